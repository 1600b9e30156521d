"""Places in a scenario's tables."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from riskopt.scenario.forms import Place

Tables: TypeAlias = Mapping[str, Any]  # the plain content of a scenario file


def value_at(tables: Tables, place: Place) -> Any:
    """The value at a place, or None if there is none."""
    value: Any = tables
    for key in place:
        value = value.get(key) if isinstance(value, Mapping) else None
    return value


def table_at(tables: Tables, place: Place) -> Tables:
    """The table at a place. It is empty if there is none, or if something else stands there."""
    value = value_at(tables, place)
    return value if isinstance(value, Mapping) else {}


def set_in(tables: dict[str, Any], place: Place, value: Any) -> None:
    """Put a value at a place, with the tables that lead there, or remove what is there if the value is None."""
    if value is None and value_at(tables, place) is None:
        return
    for key in place[:-1]:
        if not isinstance(tables.get(key), dict):
            tables[key] = {}
        tables = tables[key]
    if value is None:
        del tables[place[-1]]
    else:
        tables[place[-1]] = value


def is_within(place: Place, outer: Place) -> bool:
    """Whether a place is `outer` itself, or lies inside it."""
    return place[: len(outer)] == outer


def leaves(tables: Tables, place: Place = ()) -> Iterator[tuple[Place, Any]]:
    """Every value that is no table, and every empty table, with its place."""
    for key, value in tables.items():
        if isinstance(value, Mapping) and value:
            yield from leaves(value, (*place, key))
        else:
            yield (*place, key), value


def unused_name(wanted: str, taken: Tables | set[str]) -> str:
    """A name, with a number after it if it is taken."""
    name, count = wanted, 1
    while name in taken:
        count += 1
        name = f"{wanted}_{count}"
    return name
