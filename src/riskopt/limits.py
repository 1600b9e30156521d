"""Limits on input, all far above real use. Past one, the input is refused before any work is done."""

FILE_BYTES = 2_000_000
FORMULA_LENGTH = 20_000
FORMULA_DEPTH = 200
TREE_DEPTH = 30
SITUATIONS = 5_000_000
GROUPS = 1_000
MEMBERS = 100_000
