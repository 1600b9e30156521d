"""Limits on input, all far above real use. Past one, the input is refused before any work is done."""

FILE_BYTES = 2_000_000
FORMULA_LENGTH = 20_000
FORMULA_DEPTH = 200
TREE_DEPTH = 30
SITUATIONS = 5_000_000
GROUPS = 1_000
MEMBERS = 100_000
STARTS = 1_000
RUNS = 2_000  # of one analysis, through `vary`
CLASSES = 20
PARTITIONED = 200_000  # situations in a partition or a ranking
