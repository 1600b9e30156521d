"""Cells from a spreadsheet, pasted or uploaded, put into a table.

Cells without a header fill the table from the cell that has the focus, to the right and down. With a header, each
column goes to the key of its name, and each row to the entry of its name. Either way, no cell is left out in
silence: one that has no place is refused, and an unknown header becomes a key that the engine then reports.
"""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any

from riskopt.app.editing import parts
from riskopt.app.editing.cells import settled
from riskopt.app.editing.changes import renamed, with_value
from riskopt.app.editing.entering import change_for, entered, new_entry
from riskopt.app.editing.grids import Cell, Grid
from riskopt.app.editing.layout import MAX_ROWS, NAME, PLAIN, SEE_BELOW, place_of_cell
from riskopt.app.editing.places import Tables, set_in, table_at, value_at
from riskopt.app.editing.shapes import Shape, shape_at
from riskopt.errors import InputError
from riskopt.scenario.forms import Place
from riskopt.scenario.toml import parse_toml
from riskopt.tables.layout import folded, unit_of, without_unit
from riskopt.tables.numerals import evident_marks, numeral, tidy

Rows = Sequence[Sequence[str]]

_SPELT_OUT = {"coefficientofvariation": "cov", "meanvalue": "mean"}
MAX_CELLS = 3_000  # the page waits while they are put in, and so many take a few seconds


def pasted(text: str, grid: Grid, row: str, cell: Cell, clipboard: str) -> str:
    """The text after cells have been pasted at a cell of a grid, which is in the row with the key `row`."""
    try:
        lines = list(csv.reader(io.StringIO(clipboard, newline=""), delimiter="\t"))
    except csv.Error as error:
        raise InputError(f"the pasted cells cannot be read: {error}") from None
    rows = _with_decimal_points([[" ".join(tidy(one).split()) for one in line] for line in lines])
    while rows and not any(rows[-1]):
        rows.pop()
    if not rows:
        return text

    is_one_line = len(rows) == 1 or all(len(line) <= 1 for line in rows)
    if cell.takes_several and is_one_line:
        items = [one for line in rows for one in line if one]
        if cell.takes_file and _is_header_of_data(items[0], text):
            del items[0]
        return entered(text, cell, "; ".join(items))
    if not grid.columns:
        raise InputError("this cell takes one value, but several cells were pasted")
    if _has_header(rows, grid):
        return filled(text, grid.place, rows)
    return _from_cell(text, grid, int(row), cell.column, rows)


def filled(text: str, table: Place, rows: Rows) -> str:
    """The text with the rows below a header in a table. An entry that exists is changed, and any other is added."""
    tables = parse_toml(text)
    header, *body = _with_names_first([line for line in rows if any(line)], tables, table)
    _check_size(body)
    keys = [_key_for(heading, tables, table) for heading in header[1:]]
    names = [line[0] for line in body]
    if not all(names):
        raise InputError("the first column must have a name in every row")
    for what, words in (("rows", names), ("columns", [key for key in keys if key])):
        if twice := [word for word in words if words.count(word) > 1]:
            raise InputError(f"two {what} are for '{twice[0]}'")

    for name, *cells in body:
        if value_at(tables, (*table, name)) is None:
            set_in(tables, (*table, name), new_entry(tables, (*table, name)))
        for position, typed in enumerate(cells):
            if position < len(keys) and keys[position]:
                is_per_cent = unit_of(header[1 + position]) == "%" and "%" not in typed and numeral(typed)
                _put(tables, (*table, name), keys[position], f"{typed} %" if is_per_cent else typed)
            elif typed:
                raise InputError(f"'{typed}', in the row of '{name}', stands in a column without a header")
    return with_value(text, table, table_at(tables, table))


def _with_names_first(rows: Rows, tables: Tables, table: Place) -> Rows:
    """The rows with their names in the first column. Those stand under "name" or the state's name, or else first."""
    headings = [folded(without_unit(heading)) for heading in rows[0]]
    for word in ("name", *map(folded, table[-2:-1])):
        if word in headings:
            column = headings.index(word)
            return [["".join(line[column : column + 1]), *line[:column], *line[column + 1 :]] for line in rows]

    entry = shape_at(tables, table).entry or Shape()
    if _key_for(rows[0][0], tables, table) in (*entry.keys, *_keys_in_use(tables, table)):
        raise InputError(f"the first column must have the rows' names, but it is '{rows[0][0]}'. Copy the names too")
    return rows


def _is_header_of_data(first: str, text: str) -> bool:
    """Whether the first of some pasted values is their header: it has no digit, and is no name of the scenario's."""
    tables = parse_toml(text)
    is_defined = any(first in table_at(tables, (key,)) for key in ("constants", "formulas"))
    return not is_defined and not re.search(r"\d", without_unit(first)) and unit_of(first) != "%"


def _from_cell(text: str, grid: Grid, first_row: int, first_column: str, rows: Rows) -> str:
    """The text with cells put in by their positions. Rows past the table's end need names, in the first column."""
    _check_size(rows)
    all_keys = [column.key for column in grid.columns]
    keys = all_keys[all_keys.index(first_column) :]
    if any(one for line in rows for one in line[len(keys) :]):
        raise InputError(
            f"{max(map(len, rows))} columns were pasted where there is room for {len(keys)}. Add columns first, or "
            "copy the cells with their header"
        )
    if first_column == NAME:
        rows = [line for line in rows if any(line)]

    cells_by_row = [dict(zip(keys, line, strict=False)) for line in rows]
    old_names = list(table_at(parse_toml(text), grid.place))[first_row:]
    for old_name, cells in zip(old_names, cells_by_row, strict=False):
        cells[NAME] = cells.get(NAME) or old_name
        if cells[NAME] != old_name:
            text = renamed(text, (*grid.place, old_name), cells[NAME])

    tables = parse_toml(text)
    for number, cells in enumerate(cells_by_row):
        entry = (*grid.place, cells.pop(NAME, ""))
        if not entry[-1]:
            raise InputError("more rows were pasted than the table has. Copy them with their names")
        if number >= len(old_names):
            set_in(tables, entry, new_entry(tables, entry))
        for key, typed in cells.items():
            _put(tables, entry, key, typed)
    return with_value(text, grid.place, table_at(tables, grid.place))


def _put(tables: dict[str, Any], entry: Place, column: str, typed: str) -> None:
    """Change the tables as typing into a cell would."""
    if place := place_of_cell(tables, entry, column):
        set_in(tables, *change_for(tables, place, typed))
    elif typed not in ("", SEE_BELOW):
        raise InputError(f"'{typed}' would stand in a cell of '{entry[-1]}' that cannot be typed into")


def _check_size(rows: Rows) -> None:
    if len(rows) > MAX_ROWS or sum(map(len, rows)) > MAX_CELLS:
        raise InputError(
            f"a table takes at most {MAX_ROWS} rows and {MAX_CELLS:,} cells at once. A state can read any number from "
            "a spreadsheet"
        )


def _has_header(rows: Rows, grid: Grid) -> bool:
    """Whether the first row names columns: it has no number, and one of its cells is what a column is called."""
    first = rows[0]
    columns = [*grid.columns, *grid.further_columns]
    known = {folded(word) for column in columns for word in (column.key, column.heading)}
    if len(rows) < 2 or len(first) < 2 or any(map(numeral, first)):
        return False
    has_numbers_below = any(map(numeral, rows[1]))
    return any(folded(without_unit(one)) in known for one in first if one) or (grid.is_open and has_numbers_below)


def _key_for(heading: str, tables: Tables, table: Place) -> str:
    """The key that a header stands for: a column of the table, in any spelling, or else a new name of the user's."""
    entry = shape_at(tables, table).entry or Shape()
    bare = "_".join(without_unit(heading).split())
    word = _SPELT_OUT.get(folded(bare), folded(bare))
    if word == "formula" and not entry.is_only_a_table:
        return entry.main_key or PLAIN
    if word in ("weight", "weights") and "weight" in entry.keys and entry.entry:  # of a branch
        if unit_of(heading) not in ("", "%", "-"):
            raise InputError(f"the column '{heading}' may be a load, or say how common each row is: rename it")
        return "weight"

    known = dict.fromkeys([*entry.keys, *_keys_in_use(tables, table)])
    alike = [key for key in known if word in (folded(key), folded(parts.heading(key)))]
    if bare in known or not alike:
        return bare
    if len(alike) > 1:
        raise InputError(f"the column '{heading}' could be {' or '.join(alike)}")
    return alike[0]


def _keys_in_use(tables: Tables, table: Place) -> list[str]:
    return [key for name in table_at(tables, table) for key in table_at(tables, (*table, name))]


def _with_decimal_points(rows: Rows) -> list[list[str]]:
    """Cells in which a number such as `1,234` or `1.234` is settled by the decimal mark that the others show."""
    marks = evident_marks(numeral(one) for line in rows for one in line)
    if len(marks) > 1:
        raise InputError("some of the pasted numbers have a decimal point, and others a decimal comma")
    return [[settled(one, marks) for one in line] for line in rows]
