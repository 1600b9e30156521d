"""What typing into a cell does to the scenario's text."""

from collections.abc import Mapping
from typing import Any

from riskopt.app.editing.cells import cell_value
from riskopt.app.editing.changes import renamed, with_value, without
from riskopt.app.editing.grids import Cell, Role
from riskopt.app.editing.places import Tables, value_at
from riskopt.app.editing.shapes import Shape, shape_at
from riskopt.errors import InputError
from riskopt.scenario.forms import Place
from riskopt.scenario.toml import parse_toml

_NAMES = Shape({"type": "array", "items": {"type": "string"}})


def entered(text: str, cell: Cell, typed: str) -> str:
    """The text after something has been typed into a cell."""
    if cell.role == Role.VALUE:
        return with_typed(text, cell.place, typed)
    if cell.role == Role.NAME and not typed.strip():
        raise InputError("a name cannot be empty; to remove the row, use the button at its end")
    if cell.role == Role.NAME:
        return renamed(text, cell.place, typed.strip())
    if not typed.strip():
        return text
    if cell.role == Role.NEW_NAME:
        return with_entry(text, cell.place, typed.strip())
    raise InputError("give the row a name first")


def with_entry(text: str, table: Place, name: str) -> str:
    """The text with a new, empty entry in a table of the user's own names."""
    tables = parse_toml(text)
    if value_at(tables, (*table, name)) is not None:
        raise InputError(f"there is a '{name}' already")
    return with_value(text, (*table, name), {} if shape_at(tables, (*table, name)).is_only_a_table else "")


def with_typed(text: str, place: Place, typed: str) -> str:
    """The text with what a cell's text stands for at a place. An empty cell leaves its key out."""
    tables = parse_toml(text)
    shape = shape_at(tables, place)
    if shape.holds_tables:
        names = cell_value(typed, _NAMES) or ()
        return _with(text, tables, place, {str(name): {} for name in names} or None)
    return _with(text, tables, place, cell_value(typed, shape))


def _with(text: str, tables: Tables, place: Place, value: Any) -> str:
    shape, outer_shape = shape_at(tables, place), shape_at(tables, place[:-1])
    if value is None:
        is_whole_row = not outer_shape.keys and _is_shown_as_table(tables, place[:-1])
        return with_value(text, place, "") if is_whole_row else without_and_pruned(text, place)

    # A plain entry, such as a constant that is just a number, becomes a table when it needs to.
    outer = value_at(tables, place[:-1])
    if outer is not None and not isinstance(outer, Mapping) and outer_shape.main_key and outer != "":
        return with_value(text, place[:-1], {outer_shape.main_key: outer, place[-1]: value})
    if isinstance(value, Mapping) and shape.main_key and value.keys().isdisjoint(shape.keys):  # a factor by branch
        return with_value(text, place, {shape.main_key: value})
    return with_value(text, place, value)


def _is_shown_as_table(tables: Tables, place: Place) -> bool:
    """Whether the entries at a place have rows of their own, and not only cells in a row of an outer table."""
    return len(place) == 1 or shape_at(tables, place).holds_tables


def without_and_pruned(text: str, place: Place) -> str:
    """The text without what stands at a place, and without a table of the product's that is then empty."""
    text = without(text, place)
    tables, outer = parse_toml(text), place[:-1]
    if outer and value_at(tables, outer) == {} and outer[-1] in shape_at(tables, outer[:-1]).keys:
        return without_and_pruned(text, outer)
    return text
