"""Editing a scenario's text through tables. Nothing here knows the browser, and nothing solves anything.

The text is all the state there is. *Grids*, the tables and forms of the page, are laid out from it, and whatever is
typed into them becomes a new text. `Tables` are the text's parsed content, and `places.py` finds the way in them.

- `shapes.py`: what the file's schema allows at each place.
- `cells.py`: a value as the text of a cell, and back.
- `layout.py`: the tables and forms that show a part of the scenario. `grids.py` has their types, `parts.py` says which
  there are, `choices.py` which words a cell suggests, and `variables.py` what a variable's row adds.
- `entering.py`, `pasting.py`: from what is typed or pasted into cells to changes of the text.
- `changes.py`, `blocks.py`: those changes, with the comments and the order kept.
- `sweeps.py`, `tried_factors.py`: a sweep, or factors tried by hand, written as analyses of the file.
- `differences.py`: the inputs in which two scenarios differ.
"""
