"""Tables and forms as plain data, which `views/grids.js` draws.

A *table* has a row for each entry that the user has named, such as a variable, and a column for each key. A *form* has
a row for each key of one table of the file, such as the costs. Both are a `Grid`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum

from riskopt.scenario.forms import Place


class Role(StrEnum):
    """What typing into a cell does."""

    VALUE = "value"  # it sets the value at the cell's place
    NAME = "name"  # it renames the entry at that place
    NEW_NAME = "new name"  # it adds an entry to the table at that place
    UNNAMED = "unnamed"  # nothing, until the row has a name
    FIXED = "fixed"  # the cell cannot be typed into


class Action(StrEnum):
    """What a button above a grid does. The value is its label."""

    CATALOGUE = "Add from the catalogue"
    FILL_FROM_FILE = "Fill from a spreadsheet"
    STATE_FROM_FILE = "Add a state from a spreadsheet"
    COPY_ROWS = "Edit these rows here"
    RUN = "Run this"
    MOVE_UP = "Move up"
    MORE = "More options"
    FEWER = "Fewer options"
    REMOVE = "Remove"


@dataclass
class Cell:
    """One cell.

    Attributes
    ----------
    column : str
        The key of its column.
    place : tuple of str
        Its place in the scenario.
    label : str
        What a screen reader calls it.
    text, placeholder : str
        What it holds, and what it shows while it is empty.
    help : str
        What its key means.
    choices : sequence of str
        Texts that it may take. If it `takes_several`, they are added to what it holds.
    takes_formula, takes_file : bool
        Whether a formula is typeset as it is typed, and whether a file can be uploaded for it.
    typeset : str
        The HTML of its formula, if it holds one.
    error : str
        The engine's error, if that is about this cell.
    """

    column: str
    place: Place
    role: Role
    label: str
    text: str = ""
    placeholder: str = ""
    help: str = ""
    choices: Sequence[str] = ()
    takes_several: bool = False
    takes_formula: bool = False
    takes_file: bool = False
    typeset: str = ""
    error: str = ""


@dataclass
class Row:
    """One row. Its `key` is its number in a table, and its key in a form, where it has a `heading` too.

    The `picture` of a variable's density has the variable's numbers as its `caption`.
    """

    key: str
    cells: list[Cell]
    heading: str = ""
    is_required: bool = False
    picture: str = ""
    caption: str = ""


@dataclass(frozen=True)
class Column:
    """One column of a table."""

    key: str
    heading: str


@dataclass
class Grid:
    """A table or a form for a place in the scenario.

    Attributes
    ----------
    place : tuple of str
        The table of the file that it shows.
    title, help : str
        Its heading, and a sentence on what it is for.
    columns : list of Column
        The columns of a table. A form has none.
    further_columns : list of Column
        Those that may be added. If the table `is_open`, the user may name others too.
    has_pictures : bool
        Whether its rows have room for a picture.
    error : str
        The engine's error, if that is about this grid and none of its cells.
    """

    place: Place
    title: str
    help: str
    rows: list[Row]
    columns: list[Column] = field(default_factory=list)
    further_columns: list[Column] = field(default_factory=list)
    is_open: bool = False
    has_pictures: bool = False
    actions: list[Action] = field(default_factory=list)
    error: str = ""

    def cell(self, row: str, column: str) -> Cell | None:
        """The cell with these keys, if it is still there."""
        return next((cell for one in self.rows if one.key == row for cell in one.cells if cell.column == column), None)
