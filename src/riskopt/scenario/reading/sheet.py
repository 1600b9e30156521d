"""A user's table, whose columns are read as numbers, words or times when they are asked for."""

import inspect
import os
import re
import warnings
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from riskopt.arrays import Array
from riskopt.errors import InputError, RiskoptWarning
from riskopt.scenario.reading.dates import is_date
from riskopt.scenario.reading.grid import read_grid
from riskopt.scenario.reading.layout import filled, folded, holds_data, holds_units, unit_of, without_unit
from riskopt.scenario.reading.numerals import MISSING, marks_shown, numeral, tidy
from riskopt.scenario.reading.times import read_times

_TOTALS = {"total", "totals", "totalt", "grandtotal", "sum", "summe", "gesamt"}
_MEANS = {"mean", "average", "mittel", "mittelwert", "max", "maximum"}  # which a column of words may well hold


@dataclass(eq=False)
class Sheet:
    """Columns of raw cells under their headers. Whatever is left out or assumed is said in `notes`."""

    name: str
    headers: list[str]
    columns: list[Array]
    rows: Array  # their numbers in the file
    decimal: str | None = None
    day_first: bool | None = None
    missing: frozenset[str] = MISSING
    delimiter: str = ""
    assumed_encoding: str | None = None
    notes: list[str] = field(default_factory=list)
    _read: dict[object, tuple[Array, list[str]]] = field(default_factory=dict)

    def fresh(self) -> "Sheet":
        """The same table for another analysis, which gathers its own notes but need not read a column again."""
        return replace(self, notes=list(self.notes))

    def _once(self, key: object, read: "Callable[[Sheet], Array]") -> Array:
        if key not in self._read:
            reader = replace(self, notes=[])
            self._read[key] = read(reader), reader.notes
        values, notes = self._read[key]
        self.notes += [note for note in notes if note not in self.notes]
        return values

    def error(self, cause: str, *key: str) -> InputError:
        """An error about this table."""
        return InputError(f"{self.name}: {cause}", *key)

    def cell_error(self, column: int, where: Array, cause: str) -> InputError:
        """An error about the first cell of a column at which `where` is true."""
        row = int(np.argmax(where))
        text = tidy(self.columns[column][row])[:60]
        shown = f"'{text}'" if text else "the cell"
        return self.error(f"row {self.rows[row]}, column '{self.headers[column]}': {shown} {cause}")

    def note(self, text: str) -> None:
        """Record a warning."""
        if (text := f"{self.name}: {text}.") not in self.notes:
            self.notes.append(text)

    def listed(self, where: Array) -> str:
        """Some rows, for a message."""
        rows = self.rows[where]
        more = f" and {rows.size - 5:,} more" * (rows.size > 5)
        return f"row{'s' * (rows.size > 1)} {', '.join(map(str, rows[:5]))}{more}"

    def matches(self, name: str) -> list[int]:
        """The columns of this name: as written, or else in any case and spacing, or else with a unit after it."""
        wanted = folded(name)
        for forms, sought in (
            (self.headers, name),
            ([folded(header) for header in self.headers], wanted),
            ([folded(without_unit(header)) for header in self.headers], wanted),
        ):
            if sought and (found := [column for column, form in enumerate(forms) if form == sought]):
                return found
        return []

    def find(self, name: str, *key: str) -> int:
        """The one column of this name."""
        found = self.matches(name)
        if len(found) > 1:
            raise self.error(f"the columns {' and '.join(str(c + 1) for c in found)} are all called '{name}'", *key)
        if not found:
            advice = "; if letters look wrong, set 'encoding'" if self.assumed_encoding else ""
            raise self.error(f"there is no column '{name}'; the columns are {self.all_headers}{advice}", *key)
        return found[0]

    @property
    def all_headers(self) -> str:
        """The headers, for a message."""
        return ", ".join(f"'{header[:40]}'" for header in self.headers[:50] if header) + ", ..." * (
            len(self.headers) > 50
        )

    def row(self, number: int) -> list[Any]:
        """The cells of a row, counted from 0 among those that are kept."""
        return [column[number] for column in self.columns]

    def is_missing(self, cell: Any) -> bool:
        """Whether a cell says that there is no value."""
        return tidy(cell).casefold() in self.missing

    def sample(self, column: int) -> list[Any]:
        """Some cells with a value, from all parts of a column."""
        cells = self.columns[column]
        return [cell for cell in cells[:: cells.size // 200 + 1].tolist() if not self.is_missing(cell)]

    def kind(self, column: int) -> str:
        """What most of a column's cells are: `numbers`, `times` or `words`."""
        if (dtype := self.columns[column].dtype.kind) != "O":
            return "times" if dtype == "M" else "numbers"
        cells = self.sample(column)
        if 2 * sum(numeral(cell) is not None for cell in cells) >= len(cells):
            return "numbers"
        return "times" if 2 * sum(map(is_date, cells)) > len(cells) else "words"

    @cached_property
    def _marks(self) -> set[str]:
        samples = (self.sample(column) for column in range(len(self.columns)) if self.kind(column) == "numbers")
        return marks_shown(numeral(cell) for sample in samples for cell in sample)

    def times(self, columns: Sequence[int]) -> Array:
        """The times that one column or several give. A missing one is NaT."""
        return self._once(tuple(columns), lambda sheet: read_times(sheet, columns))

    def numbers(self, column: int) -> Array:
        """A column of numbers. A missing one is NaN, and a percentage is a fraction."""
        return self._once(column, lambda sheet: sheet._numbers(column))

    def _numbers(self, column: int) -> Array:
        cells, header = self.columns[column], self.headers[column]
        if cells.dtype.kind == "M":
            raise self.error(f"the column '{header}' holds times, not numbers")
        if cells.dtype != object:
            values, percent = cells.astype(float), np.array(False)
        else:
            codes, distinct = pd.factorize(cells, use_na_sentinel=False)
            values, percent = self._plain(distinct), np.array(False)
            if values is None:
                values, percent = self._spelled(column, codes, distinct)
            if unit_of(header) == "%" and np.any(~percent & ~np.isnan(values)):
                self.note(f"the column '{header}' is in per cent, so its numbers are divided by 100")
                values = np.where(percent, values, values / 100)
            elif percent.any() and np.any(bare := ~percent & (np.abs(values) > 1)):
                raise self.cell_error(column, bare[codes], "has no per cent sign, although others in the column have")
            values = values[codes]
        if np.isinf(values).any():
            raise self.cell_error(column, np.isinf(values), "is not a finite number")
        markers: list[Any] = [found.point or found.comma or 0 for text in self.missing if (found := numeral(text))]
        return np.where(np.isin(values, markers), np.nan, values) if markers else values

    def _plain(self, distinct: Array) -> Any:
        """The values if there are many and all are written as a program would, which is the case worth being quick."""
        if distinct.size > 5_000 and self.decimal != "," and self._marks == {"."}:
            with suppress(ValueError, TypeError):
                if "_" not in "".join(distinct):  # which Python allows in a number
                    return np.where(pd.Index(distinct).isin(["", "NA", "N/A", "null", "-"]), "nan", distinct).astype(
                        float
                    )
        return None

    def _spelled(self, column: int, codes: Array, distinct: Array) -> tuple[Array, Array]:
        numerals = {code: numeral(cell) for code, cell in enumerate(distinct) if not self.is_missing(cell)}
        shown = marks_shown(numerals.values()) or self._marks
        mark = self.decimal or (next(iter(shown)) if len(shown) == 1 else None)
        hundreds = any(
            found and found.point == found.comma and (found.point or 0) >= 100 for found in numerals.values()
        )
        values, percent = np.full(distinct.size, np.nan), np.zeros(distinct.size, dtype=bool)
        for code, found in numerals.items():
            if found is None:
                raise self.cell_error(
                    column, codes == code, "is not a number; if it means no value, list it in 'missing'"
                )
            if found.ambiguous and mark is None:
                if "," in distinct[code] or shown:
                    advice = 'may have a decimal mark or a thousands separator: set decimal = "," or decimal = "."'
                    raise self.cell_error(column, codes == code, advice)
                if self.delimiter == ";" or (hundreds and self.delimiter != ","):
                    self.note("a point before three digits is read as a decimal point; 'decimal' settles it")
            value = found.given(mark or ".")
            if value is None and self.decimal:
                raise self.cell_error(column, codes == code, f"is not a number with the decimal mark '{self.decimal}'")
            if value is None:
                value = found.comma if found.point is None else found.point
            values[code], percent[code] = value, found.percent
        return values, percent

    def words(self, column: int) -> Array:
        """A column of words. An empty cell is None."""
        codes, distinct = pd.factorize(self.columns[column], use_na_sentinel=False)
        texts = [" ".join(tidy(cell).split()) for cell in distinct]
        usual: dict[str, str] = {}
        for code in np.argsort(-np.bincount(codes), kind="stable"):
            text = texts[code]
            # Short codes, such as the classes A and a, are told apart by their case.
            texts[code] = usual.setdefault(text.casefold().rstrip(".") if len(text) > 2 else text, text)
            if texts[code] != text:
                self.note(f"in the column '{self.headers[column]}', '{text}' is read as '{texts[code]}'")
        if self.assumed_encoding and (odd := next((text for text in texts if not text.isascii()), None)):
            self.note(
                f"the file is not UTF-8 and was read as {self.assumed_encoding}; if '{odd}' is wrong, set 'encoding'"
            )
        return np.array([text or None for text in texts], dtype=object)[codes]


def open_sheet(
    path: str | os.PathLike[str],
    *,
    expected: Collection[str] = (),
    sheet: str | None = None,
    header: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
    missing: str | float | Sequence[str | float] = (),
) -> Sheet:
    """Read a file with the options of `read_table`. The `expected` names help to find the header and the sheet."""
    if decimal not in (None, ".", ","):
        raise InputError(f"""'decimal' must be "." or ",", but is '{decimal}'""")
    path = Path(path)
    try:
        grid = read_grid(path, expected, sheet=sheet, header=header, delimiter=delimiter, encoding=encoding)
    except InputError as error:
        raise InputError(f"{path}: {error.cause}") from None
    markers = {str(text).strip().casefold() for text in ([missing] if np.isscalar(missing) else missing)}  # type: ignore[union-attr]
    found = Sheet(
        path.name, grid.headers, grid.columns, grid.rows, decimal, day_first, MISSING | markers, grid.delimiter,
        grid.assumed_encoding,
    )  # fmt: skip
    for text in grid.notes:
        found.note(text)
    _keep_data_rows(found)
    return found


def _keep_data_rows(sheet: Sheet) -> None:
    """Leave out empty rows, and with a note each: comments, repeated headers, and units and remarks at the ends."""
    used = np.zeros(sheet.rows.size, dtype=bool)
    for whole in sheet.columns:
        rest = np.flatnonzero(~used)
        used[rest] = whole[rest] != "" if whole.dtype == object else ~np.isnat(whole[rest])
    odd = np.zeros_like(used)
    for number in (number for number in _suspects(sheet) if used[number]):
        cells = sheet.row(number)
        used[number] = bool(filled(cells))
        comment = tidy(cells[0]).startswith("#") and not sheet.is_missing(cells[0]) and not holds_data(cells[1:])
        odd[number] = comment or list(map(tidy, cells)) == sheet.headers
    numbers = np.flatnonzero(used & ~odd)
    if numbers.size > 1 and holds_units(units := sheet.row(numbers[0])) and holds_data(sheet.row(numbers[1])):
        odd[numbers[0]] = True
        for column, unit in enumerate(tidy(unit).strip("()[]") for unit in units):
            sheet.headers[column] += f" ({unit})" * (unit not in ("", "-") and not unit_of(sheet.headers[column]))
    for number in numbers[:0:-1][:20].tolist():
        _refuse_total(sheet, number)
        if not _is_remark(sheet, number):
            break
        odd[number] = True
    if odd.any():
        sheet.note(f"left out as a remark, a line of units or a repeated header: {sheet.listed(odd)}")
    kept = used & ~odd
    if not kept.any():
        raise sheet.error(f"has no rows under its header ({sheet.all_headers})")
    if not kept.all():
        sheet.columns, sheet.rows = [column[kept] for column in sheet.columns], sheet.rows[kept]


def _suspects(sheet: Sheet) -> list[int]:
    """The rows that begin with a space, with # or as the header does."""
    first, start = sheet.columns[0], re.compile(rf"\n(?:[#\ufeff]|[^\S\n]|{re.escape(sheet.headers[0]) or '#'})")
    with suppress(TypeError):  # one look at all of a long text column usually finds none
        if first.dtype != object or not start.search("\n".join(["", *first])):
            return []
    return [number for number, cell in enumerate(first) if isinstance(cell, str) and start.match(f"\n{cell}")]


def _refuse_total(sheet: Sheet, number: int) -> None:
    for column, cell in enumerate(map(tidy, sheet.row(number))):
        if folded(cell) in _TOTALS or (folded(cell) in _MEANS and sheet.kind(column) != "words"):
            raise sheet.error(f"row {sheet.rows[number]} looks like a summary ('{cell}'), not like data: remove it")


def _is_remark(sheet: Sheet, number: int) -> bool:
    text, *others = sheet.row(number)
    if holds_data([text]) or sheet.is_missing(text) or filled(others):
        return False
    return bool(others) or (" " in tidy(text) and sheet.kind(0) != "words")


def as_sheet(data: Any, expected: Collection[str] = (), **reading: Any) -> Sheet:
    """A file, a data frame, a series, columns by name or a list of numbers. An index of times or years is a column."""
    known = [name for name in inspect.signature(read_table).parameters if name != "path"]
    for key in (key for key in reading if key not in known):
        raise TypeError(f"unexpected keyword argument '{key}'")
    if isinstance(data, str | os.PathLike):
        return open_sheet(data, expected=expected, **reading)
    if reading:
        raise InputError(f"'{min(reading)}' is an option for reading a file, but the data are not one")
    if isinstance(data, Sheet):
        return data
    try:
        frame = pd.DataFrame(data if hasattr(data, "items") else {"value": data})
    except (TypeError, ValueError):
        raise InputError("must be a file, a data frame, a series or a list of numbers") from None
    index = frame.index.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame.index
    named = [(str(name), values) for name, values in frame.items()]
    if index.nlevels == 1 and (index.name is not None or index.dtype.kind == "M"):
        named.insert(0, (str(index.name or "time"), index.to_series()))
    columns = []
    for _, values in named:
        if values.dtype.kind == "M":
            columns.append(values.dt.tz_localize(None).to_numpy())
        elif values.dtype.kind in "iuf":
            columns.append(values.to_numpy(dtype=float, na_value=np.nan))
        else:
            columns.append(values.to_numpy(dtype=object, na_value=""))
    return Sheet("the data", [name for name, _ in named], columns, np.arange(1, len(frame) + 1))


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    header: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
    missing: str | float | Sequence[str | float] = (),
) -> pd.DataFrame:
    """A CSV, TSV or xlsx file as a data frame of numbers, words and times, however it was saved.

    The options are needed only where a file is ambiguous, and the error then names the one that settles it: the
    workbook's `sheet`, the number of the `header` row, the `delimiter`, the `decimal` mark, whether dates have the
    `day_first`, the `encoding`, and further texts or numbers that stand for a `missing` value.
    """
    found = open_sheet(
        path, sheet=sheet, header=header, delimiter=delimiter, decimal=decimal, day_first=day_first, encoding=encoding,
        missing=missing,
    )  # fmt: skip
    readers: dict[str, Any] = {
        "numbers": found.numbers,
        "words": found.words,
        "times": lambda c: found.times([c]),
    }
    columns = {
        found.headers[found.find(name)]: readers[found.kind(column)](column)
        for column, name in enumerate(found.headers)
        if name
    }
    for text in found.notes:
        warnings.warn(text, RiskoptWarning, stacklevel=2)
    return pd.DataFrame(columns)
