"""Results for people: the terminal's tables, the report, its figures, and the files beside it."""
