"""A state from a user's spreadsheet: its columns under the names that the scenario's formulas use.

Each row is a design situation. A column is converted only if the scenario uses its name without defining it, or names
it in `columns`, so a spreadsheet may hold remarks and other data beside them.
"""

import re
from collections.abc import Collection, Mapping, Set
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from riskopt import limits
from riskopt.arrays import Array
from riskopt.errors import located
from riskopt.formula.parse import RESERVED
from riskopt.scenario.surroundings import Surroundings
from riskopt.structures.states import Table
from riskopt.tables.layout import folded, without_unit
from riskopt.tables.opening import open_sheet
from riskopt.tables.sheet import Sheet

_WEIGHT_HEADER = "weight"
_WEIGHT_KEY = "#weight"  # the weights' name in the `Table`, which no formula can use, so no column can clash with it
# What may follow "weight" in the header of the rows' weights: punctuation, digits or "per cent", but no other unit.
_NO_UNIT = re.compile(r"[\W\d]*(per ?cent\W*)?")


class _Columns(NamedTuple):
    """The positions of the columns: `used` by the scenario's name for each, `unused` by the name it would have."""

    used: dict[str, int]
    unused: dict[str, int]


def read_table_state(
    name: str,
    path: str,
    weight: str | None,
    columns: Mapping[str, str],
    reading: dict[str, Any],
    surroundings: Surroundings,
) -> Table:
    """The state `name`, from the file at `path`.

    `weight` is the header of the rows' weights. `columns` gives the header for a name; other names find theirs in any
    case and spacing. `reading` holds the options of `read_table`.
    """
    wanted = (surroundings.used - surroundings.defined - set(RESERVED)) | {name}
    with located("table"):
        sheet = open_sheet(path, expected=[*wanted, *columns.values(), weight or _WEIGHT_HEADER], **reading)
        if sheet.rows.size > limits.TABLE_SITUATIONS:
            raise sheet.error(f"has {sheet.rows.size:,} rows; the limit is {limits.TABLE_SITUATIONS:,}")

    named = {key: sheet.find(header, "columns", key) for key, header in columns.items()}
    weight_column = _default_weight_column(sheet, named.values()) if weight is None else sheet.find(weight, "weight")

    with located("table"):
        matched = _match_columns(sheet, wanted - named.keys(), named, weight_column)
        defined_twice = matched.unused.keys() & surroundings.used & surroundings.defined
        if defined_twice:
            raise sheet.error(
                f"the column '{min(defined_twice)}' has a name that the scenario defines too: rename one of them"
            )
        if not matched.used:
            raise sheet.error(f"the scenario uses none of the columns, which are {sheet.all_headers}")

        keys_from_left_to_right = sorted(matched.used, key=lambda key: matched.used[key])
        data = {key: _read_without_gaps(sheet, matched.used[key]) for key in keys_from_left_to_right}
        if weight_column is None:
            _note_possible_weights(sheet, matched.unused.values())
            data[_WEIGHT_KEY] = np.ones(sheet.rows.size)
        else:
            data[_WEIGHT_KEY] = _read_weights(sheet, weight_column)

    surroundings.warnings.extend(sheet.notes)
    surroundings.spare_columns.extend(sheet.headers[column] for column in matched.unused.values())
    return Table(data, weight=_WEIGHT_KEY)


def _default_weight_column(sheet: Sheet, taken: Collection[int]) -> int | None:
    """The column called `weight` or `weights`, unless it is `taken` for something else.

    One with a unit is refused, because it is more likely a load.
    """
    word = _WEIGHT_HEADER if sheet.matches(_WEIGHT_HEADER) else "weights"
    if not sheet.matches(word):
        return None
    column = sheet.find(word, "weight")
    if column in taken:
        return None

    header = sheet.headers[column]
    after_word = header.strip().casefold().removeprefix(word)
    if not _NO_UNIT.fullmatch(after_word):
        raise sheet.error(
            f"the column '{header}' may be a load, or say how common each row is. If it is a load, give it a name "
            "in 'columns'; to say which column holds the rows' weights, give 'weight'",
            "table",
        )
    return column


def _match_columns(sheet: Sheet, wanted: Set[str], named: Mapping[str, int], weight_column: int | None) -> _Columns:
    """Find the columns of the `wanted` names, besides those that the user has `named` and that of the weights."""
    columns = _Columns(used=dict(named), unused={})
    for column, header in enumerate(sheet.headers):
        if not header or column == weight_column or column in named.values():
            continue

        name = _wanted_name(sheet, header, wanted)
        if name is None:
            columns.unused[as_name(header)] = column
        elif name in columns.used:
            other = sheet.headers[columns.used[name]]
            raise sheet.error(f"both '{other}' and '{header}' could be the column {name}: rename one of them")
        else:
            columns.used[name] = column
    return columns


def _wanted_name(sheet: Sheet, header: str, wanted: Set[str]) -> str | None:
    """The wanted name that a header stands for, if any: exactly, or else in any letter case and spacing."""
    own_name = as_name(header)
    if own_name in wanted:
        return own_name

    similar = sorted(name for name in wanted if folded(name) in (folded(own_name), folded(header)))
    if len(similar) > 1:
        raise sheet.error(f"the column '{header}' could be {' or '.join(similar)}: say which in 'columns'")
    return similar[0] if similar else None


def as_name(header: str) -> str:
    """A header as a formula would write it: `Roof weight (kN/m2)` becomes `Roof_weight`."""
    return re.sub(r"\W+", "_", without_unit(header)).strip("_")


def _read_without_gaps(sheet: Sheet, column: int) -> Array:
    values = sheet.numbers(column) if sheet.kind(column) == "numbers" else sheet.words(column)
    gaps = pd.isna(values)
    if gaps.any():
        raise sheet.cell_error(column, gaps, "gives no value, but every situation needs one")
    return values


def _note_possible_weights(sheet: Sheet, unused: Collection[int]) -> None:
    """Warn that a table without weights has an unused column of numbers, which may have been meant as such."""
    headers = [sheet.headers[column] for column in unused if sheet.kind(column) == "numbers"]
    if headers:
        sheet.note(f"all rows count equally; if the unused column '{headers[0]}' holds weights, name it as 'weight'")


def _read_weights(sheet: Sheet, column: int) -> Array:
    weights = sheet.numbers(column, scale_matters=False)
    valid = weights >= 0  # which is false for a missing value too
    if not valid.all():
        raise sheet.cell_error(column, ~valid, "is no weight: that must be a number from 0")
    if not weights.any():
        raise sheet.error("the weights sum to 0; at least one must be positive")
    return weights
