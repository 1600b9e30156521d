"""Laying out a part of a scenario as tables and forms, from the schema and from what the file holds."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from riskopt.app.editing import parts, variables
from riskopt.app.editing.cells import cell_text, doubt_about
from riskopt.app.editing.choices import choices_at
from riskopt.app.editing.grids import Action, Cell, Column, Grid, Role, Row
from riskopt.app.editing.places import Tables, is_within, table_at, value_at
from riskopt.app.editing.shapes import Shape, shape_at
from riskopt.errors import InputError
from riskopt.formula.parse import parse
from riskopt.report.content import Formula
from riskopt.report.html import typeset
from riskopt.report.symbols import Notation
from riskopt.scenario.analysis import COMMON_KEYS
from riskopt.scenario.forms import Place

NAME = "#name"  # the key of the column of names
PLAIN = "#plain"  # that of the column for an entry that is no table, such as a limit state's formula
SEE_BELOW = "see below"  # in the cell of a key that has a table of its own
MAX_ROWS = 300  # of a table. A browser is slow with more
MAX_UNFOLDED_KEYS = 10  # a longer form shows only its first keys, and those that are required or set
FIRST_KEYS = 5

_FORMULA_KEYS = {"where", "holds", "measured", "limit_state", "survived", "penalty", "minimise", "fractile_of"}
_FILE_KEYS = {"table", "data"}
_TABLE_ACTIONS = {
    "variables": [Action.CATALOGUE, Action.FILL_FROM_FILE],
    "states": [Action.STATE_FROM_FILE],
    **{key: [Action.FILL_FROM_FILE] for key in ("branches", "alternatives", "constants", "factors")},
}


@dataclass
class Unfolded:
    """What the user has asked to see although it is empty: further `columns`, and all keys of some `forms`."""

    columns: dict[Place, list[str]] = field(default_factory=dict)
    forms: set[Place] = field(default_factory=set)


@dataclass(frozen=True)
class Layout:
    """Lays out the `tables` of a scenario. The engine's error, if any, has its `cause` at the `fault_place`."""

    tables: Tables
    unfolded: Unfolded = field(default_factory=Unfolded)
    fault_place: Place = ()
    cause: str = ""

    def of_part(self, part: str) -> list[Grid]:
        """The grids of a part, with the error at its cell."""
        grids = list(self._analyses() if part == parts.ANALYSES else self._of_keys(part))
        if self.fault_place and parts.part_of(self.fault_place) == part:
            _show_error(grids, self.fault_place, self.cause)
        return grids

    def _of_keys(self, part: str) -> Iterator[Grid]:
        shapes = {key: self._shape((key,)) for key in parts.keys_of_part(part)}
        if part == parts.GENERAL:
            unknown = [key for key in self.tables if key not in self._shape(()).keys]
            plain = [key for key, shape in shapes.items() if not shape.is_only_a_table]
            yield Grid((), "The study", "", [self._form_row((), (key,)) for key in (*plain, *unknown)])
        for key, shape in shapes.items():
            if shape.is_only_a_table and shape.keys:
                yield from self._form((key,), parts.heading(key), _first_sentence(shape.description))
            elif shape.is_only_a_table:
                yield from self._table((key,), parts.heading(key))

    def _analyses(self) -> Iterator[Grid]:
        for position, name in enumerate(table_at(self.tables, ("analyses",))):
            place = ("analyses", name)
            form, *inner = self._form(place, name, self._shape(place).description)
            form.rows.insert(0, Row(NAME, [Cell(NAME, place, Role.NAME, f"Name of {name}", name)], "Name"))
            form.actions[:0] = [Action.RUN, Action.MOVE_UP] if position else [Action.RUN]
            yield from (form, *inner)

    def _form(self, place: Place, title: str, purpose: str) -> Iterator[Grid]:
        """A form, and the tables of those keys that need one."""
        shape, written = self._shape(place), table_at(self.tables, place)
        keys = list(dict.fromkeys([*shape.keys, *written]))
        if "kind" in keys:  # of an analysis, whose own options come before those that every kind has
            keys.sort(key=lambda key: key in COMMON_KEYS and key not in ("kind", "title"))
        is_long = len(keys) > MAX_UNFOLDED_KEYS
        is_folded = is_long and place not in self.unfolded.forms
        first = [key for key in keys if key not in ("kind", "title")][:FIRST_KEYS]

        def is_shown(key: str) -> bool:
            is_needed = shape.child(key).is_required or key in written or is_within(self.fault_place, (*place, key))
            return not is_folded or is_needed or key in ("title", *first)

        rows = []
        inner = []
        for key in filter(is_shown, keys):
            child = shape.child(key)
            if child.holds_tables:
                inner.append(key)
            elif child.is_only_a_table and child.keys:
                inner_keys = dict.fromkeys([*child.keys, *table_at(written, (key,))])
                rows += [self._form_row(place, (key, inner_key)) for inner_key in inner_keys]
            else:
                rows.append(self._form_row(place, (key,)))

        actions = [Action.MORE if is_folded else Action.FEWER] if is_long else []
        if value_at(self.tables, place) is not None:
            actions.append(Action.REMOVE)
        yield Grid(place, title, purpose, rows, actions=actions)
        for key in inner:
            yield from self._table((*place, key), f"{parts.heading(key)} of {title}")

    def _form_row(self, form: Place, keys: Place) -> Row:
        place = (*form, *keys)
        words = ": ".join(map(parts.heading, keys))
        cell = self._value_cell(PLAIN, place, f"{words} of {form[-1]}" if form else words)
        is_required = self._shape(place).is_required and value_at(self.tables, place[:-1]) is not None
        return Row(".".join(keys), [cell], words, is_required)

    def _table(self, place: Place, title: str) -> Iterator[Grid]:
        """A table, and below it those of its entries' keys that need one."""
        shape, written = self._shape(place), table_at(self.tables, place)
        entry = shape.entry or Shape()
        purpose = parts.PURPOSES.get(place[-1], _first_sentence(shape.description))
        if len(written) > MAX_ROWS:
            yield Grid(place, title, f"Its {len(written):,} rows are too many to show. Edit them as text.", [])
            return

        keys = self._column_keys(place, entry)
        columns = [Column(NAME, "Name"), *(Column(key, _column_heading(key, entry)) for key in keys)]
        rows = [self._table_row(place, number, name, columns) for number, name in enumerate(written)]
        blank = [Cell(NAME, place, Role.NEW_NAME, f"New name in {title}", placeholder="Add a name")]
        blank += [Cell(key, place, Role.UNNAMED, f"{_column_heading(key, entry)} of the new row") for key in keys]
        yield Grid(
            place,
            title,
            purpose,
            [*rows, Row(str(len(rows)), blank)],
            columns,
            further_columns=[Column(key, parts.heading(key)) for key in entry.keys if key not in keys],
            is_open=entry.entry is not None,
            actions=list(_TABLE_ACTIONS.get(place[-1], ())),
        )
        for name in written:
            for key in keys:
                if _has_own_table(self.tables, (*place, name, key)):
                    yield from self._table((*place, name, key), f"{parts.heading(key)} of {name}")

    def _column_keys(self, place: Place, entry: Shape) -> list[str]:
        """The usual keys, and those that are required, set, asked for or at fault."""
        keys = [] if entry.is_only_a_table else [entry.main_key or PLAIN]
        keys += parts.USUAL_COLUMNS.get(place[-1], ())
        if entry.is_only_a_table:
            keys += [key for key, shape in entry.keys.items() if shape.is_required]
        written = table_at(self.tables, place)
        keys += [key for name in written for key in table_at(written, (name,))]
        keys += self.unfolded.columns.get(place, ())
        if is_within(self.fault_place, place):
            keys += [key for key in self.fault_place[len(place) + 1 : len(place) + 2] if key in entry.keys]
        return sorted(dict.fromkeys(keys), key=lambda key: key == "description" and key != entry.main_key)

    def _table_row(self, table: Place, number: int, name: str, columns: Sequence[Column]) -> Row:
        place = (*table, name)
        cells = [Cell(NAME, place, Role.NAME, f"Name of {name}", name)]
        for column in columns[1:]:
            label = f"{column.heading} of {name}"
            if own_place := place_of_cell(self.tables, place, column.key):
                cells.append(self._value_cell(column.key, own_place, label))
            else:
                cells.append(Cell(column.key, place, Role.FIXED, label, "" if column.key == PLAIN else SEE_BELOW))
        if table == ("variables",):
            _explain_variable(cells, table_at(self.tables, place))
        return Row(str(number), cells)

    def _value_cell(self, column: str, place: Place, label: str) -> Cell:
        shape, value = self._shape(place), value_at(self.tables, place)
        is_of_product = place[-1] in self._shape(place[:-1]).keys  # and no name of the user's
        takes_formula = "number" in shape.types or place[-1] in _FORMULA_KEYS or place[:-1] == ("limit_states",)
        choices = choices_at(self.tables, place, shape) if is_of_product else []
        help_text = shape.description or self._shape(place[:-1]).description
        return Cell(
            column,
            place,
            Role.VALUE,
            label,
            text=cell_text(value, shape),
            placeholder=cell_text(shape.default, shape),
            help=f"{help_text} Type their names, with commas between them." if shape.holds_tables else help_text,
            choices=[cell_text(choice, shape) for choice in choices],
            takes_several=shape.item is not None,
            takes_formula=takes_formula,
            takes_file=is_of_product and place[-1] in _FILE_KEYS,
            typeset=typeset_formula(value) if takes_formula and isinstance(value, str) else "",
            error=doubt_about(value),
        )

    def _shape(self, place: Place) -> Shape:
        return shape_at(self.tables, place)


def place_of_cell(tables: Tables, entry: Place, column: str) -> Place | None:
    """The place that a column stands for in an entry's row, or None if that cell cannot be typed into.

    An entry that is plain, as a constant may be, stands in the column of its main key.
    """
    place = (*entry, column)
    if not isinstance(value_at(tables, entry), Mapping):
        return entry if column == (shape_at(tables, entry).main_key or PLAIN) else place
    return None if column == PLAIN or _has_own_table(tables, place) else place


def _has_own_table(tables: Tables, place: Place) -> bool:
    return isinstance(value_at(tables, place), Mapping) and shape_at(tables, place).holds_tables


def typeset_formula(text: str) -> str:
    """The HTML of a formula as the report sets it. It is empty for a mere number or name, and for other text."""
    try:
        is_compound = bool(parse(text).names) and not text.strip().isidentifier()
    except InputError:
        return ""
    return typeset(Formula(text), Notation()) if is_compound else ""


def _explain_variable(cells: Sequence[Cell], variable: Tables) -> None:
    inherited = variables.inherited(variable)
    for cell in cells:
        cell.placeholder = cell_text(inherited.get(cell.column), Shape())
        cell.help = variables.help_for(inherited | dict(variable), cell.column) or cell.help


def _column_heading(key: str, entry: Shape) -> str:
    if key == PLAIN:
        return "Formula"
    return parts.heading(key) if key in entry.keys else key


def _first_sentence(text: str) -> str:
    return re.split(r"(?<=\.) ", text, maxsplit=1)[0].replace("`", "")


def _show_error(grids: Sequence[Grid], fault: Place, cause: str) -> None:
    """Put an error at the cell or the grid that is nearest to its place. Of equally near ones, a value goes first."""
    cells = [cell for grid in grids for row in grid.rows for cell in row.cells]
    candidates: list[Any] = [cell for cell in cells if cell.role == Role.VALUE]
    candidates += [*grids, *(cell for cell in cells if cell.role == Role.NAME)]
    around = [candidate for candidate in candidates if is_within(fault, candidate.place)]
    if around:
        nearest = max(around, key=lambda candidate: len(candidate.place))
        further_keys = ".".join(fault[len(nearest.place) :])
        nearest.error = nearest.error or (f"{further_keys}: {cause}" if further_keys else cause)
