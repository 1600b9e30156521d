"""The jobs that bring a spreadsheet's cells into the scenario itself."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from riskopt.app.editing.cells import settled
from riskopt.app.editing.changes import with_value
from riskopt.app.editing.layout import MAX_ROWS
from riskopt.app.editing.places import table_at
from riskopt.app.jobs.source import DraftSource
from riskopt.errors import InputError
from riskopt.probability.prose import PROSE
from riskopt.report.words import ROUND_OFF
from riskopt.scenario.context import required_class
from riskopt.scenario.table_state import as_name
from riskopt.structures.situations import Situations
from riskopt.structures.states import Table
from riskopt.tables.numerals import UNCOMPUTED, UNCOMPUTED_ADVICE, evident_marks, numeral, tidy
from riskopt.tables.opening import open_sheet
from riskopt.tables.sheet import Sheet


def read_cells(path: Path, expected: Sequence[str]) -> tuple[list[list[str]], list[str]]:
    """The header and the rows of a file as texts, and the reader's notes. The `expected` names help find the header."""
    sheet = open_sheet(path, expected=expected)
    if sheet.rows.size > MAX_ROWS:
        raise sheet.error(f"has {sheet.rows.size:,} rows, but a table takes at most {MAX_ROWS}")
    columns = [[header, *_texts(sheet, column)] for column, header in enumerate(sheet.headers)]
    filled = [column for column in columns if any(column)]
    return [list(row) for row in zip(*filled, strict=True)], sheet.notes


def _texts(sheet: Sheet, column: int) -> list[str]:
    """A column's cells, which may mix numbers and formulas."""
    cells = sheet.columns[column].tolist()
    if UNCOMPUTED in cells:
        raise sheet.error(f"a formula in the column '{sheet.headers[column]}' has no result: {UNCOMPUTED_ADVICE}")
    marks = sheet.decimal_marks | evident_marks(numeral(cell) for cell in cells if isinstance(cell, str))

    def text(cell: Any) -> str:
        if sheet.is_missing(cell):
            return ""
        return (
            repr(cell).removesuffix(".0") if isinstance(cell, float) else settled(" ".join(tidy(cell).split()), marks)
        )

    return [text(cell) for cell in cells]


def name_of_state(path: Path) -> str:
    """A name for the state whose values are a file's rows: that of its first column, if that holds words."""
    sheet = open_sheet(path)
    return as_name(sheet.headers[0]) if sheet.kind(0) == "words" and as_name(sheet.headers[0]) else "row"


def rows_as_branches(source: DraftSource, name: str) -> str:
    """The text in which a state has branches of its own in place of the rows of a spreadsheet."""
    scenario = source.load()
    structures = required_class(scenario.structures)
    state = structures.states[name]
    assert isinstance(state, Table) and state.weight
    if len(state) > MAX_ROWS:
        raise InputError(f"has {len(state):,} rows, but a table takes at most {MAX_ROWS}", "states", name)

    columns = {"weight": state.data[state.weight], **state.columns}
    names = columns.pop(name, np.arange(1, len(state) + 1)).tolist()
    rows = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
    branches = {str(label): dict(zip(columns, row, strict=True)) for label, row in zip(names, rows, strict=True)}
    prose = {key: text for key, text in table_at(scenario.spec.tables, ("states", name)).items() if key in PROSE}
    text = with_value(source.text, ("states", name), prose | {"branches": branches})

    changed = required_class(replace(source, text=text).load().structures)
    if not _are_alike(structures.situations, changed.situations, but_for=name):
        cause = "its rows would not give the same situations as branches, which need a name of their own each"
        raise InputError(cause, "states", name)
    return text


def _are_alike(before: Situations, after: Situations, but_for: str) -> bool:
    """Whether the weights and the columns are the same, but for one column."""
    if len(before) != len(after) or not np.allclose(before.weights, after.weights, rtol=ROUND_OFF, atol=0):
        return False
    names = [name for name in before.columns if name != but_for]
    return before.to_frame()[names].equals(after.to_frame().reindex(columns=names))
