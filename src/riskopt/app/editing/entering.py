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
    name = " ".join(typed.split())
    if cell.role == Role.NAME and not name:
        raise InputError("a name cannot be empty; to remove the row, use the button at its end")
    if cell.role == Role.NAME:
        return renamed(text, cell.place, name)
    if not name:
        return text
    if cell.role == Role.NEW_NAME:
        return with_entry(text, cell.place, name)
    raise InputError("give the row a name first")


def with_entry(text: str, table: Place, name: str) -> str:
    """The text with a new, empty entry in a table of the user's own names."""
    return with_value(text, (*table, name), new_entry(parse_toml(text), (*table, name)))


def new_entry(tables: Tables, place: Place) -> Any:
    """The value of an entry that has only its name so far, which must be a new one."""
    if value_at(tables, place) is not None:
        raise InputError(f"there is a '{place[-1]}' already")
    return {} if shape_at(tables, place).is_only_a_table else ""


def with_typed(text: str, place: Place, typed: str) -> str:
    """The text with what a cell's text stands for at a place."""
    place, value = change_for(parse_toml(text), place, typed)
    return without_and_pruned(text, place) if value is None else with_value(text, place, value)


def change_for(tables: Tables, place: Place, typed: str) -> tuple[Place, Any]:
    """What a cell's text means: a value and its place. An empty cell leaves its key out, and gives None."""
    shape, outer_shape = shape_at(tables, place), shape_at(tables, place[:-1])
    if shape.holds_tables:
        value: Any = {str(name): {} for name in cell_value(typed, _NAMES) or ()} or None
    else:
        value = cell_value(typed, shape)
    if value is None:
        is_whole_row = not outer_shape.keys and _is_shown_as_table(tables, place[:-1])
        return place, "" if is_whole_row else None

    # A plain entry, such as a constant that is just a number, becomes a table when it needs to.
    outer = value_at(tables, place[:-1])
    if outer is not None and not isinstance(outer, Mapping) and outer_shape.main_key and outer != "":
        return place[:-1], {outer_shape.main_key: outer, place[-1]: value}
    if isinstance(value, Mapping) and shape.main_key and value.keys().isdisjoint(shape.keys):  # a factor by branch
        return place, {shape.main_key: value}
    return place, value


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
