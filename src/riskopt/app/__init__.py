"""The workbench: scenarios edited and run in a browser. It needs the extra `app`.

It only translates. What the user edits is the text of a scenario file, and every number comes from the engine's own
functions, in other processes. From the top down:

- `server.py` starts it, and `guard.py` lets only the user's own browser in.
- `views/` is the page, with a module for each tab. `html.py` and `tryout_figures.py` fill `templates/` for it.
- `workbench.py` is the state that the page shows, and that outlives a reload. Its parts are `draft.py`, `runs.py` and
  `tryout.py`. `working_folder.py` does all reading and writing, and `questions/` has the scenarios to start from.
- `jobs/` is what the other processes do, and `job_process.py` is one such process.
- `editing/` lays a text out as tables, and turns what is typed into them into a new text.
"""
