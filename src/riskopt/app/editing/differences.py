"""The inputs in which two scenarios differ."""

from typing import Any, NamedTuple

from riskopt.app.editing.cells import cell_text
from riskopt.app.editing.places import Tables, leaves
from riskopt.app.editing.shapes import shape_at
from riskopt.scenario.forms import Place

LEFT_OUT = "(not given)"


class Difference(NamedTuple):
    """An input, and what each of two scenarios has for it."""

    label: str
    first: str
    second: str


def differences(first: Tables, second: Tables) -> list[Difference]:
    """The inputs that differ, in the order of the files. Comments and the way of writing do not count."""
    in_first, in_second = _inputs(first), _inputs(second)

    def shown(tables: Tables, place: Place, value: Any) -> str:
        return LEFT_OUT if value is None else cell_text(value, shape_at(tables, place))

    return [
        Difference(
            ".".join(place), shown(first, place, in_first.get(place)), shown(second, place, in_second.get(place))
        )
        for place in in_first | in_second
        if in_first.get(place) != in_second.get(place)
    ]


def _inputs(tables: Tables) -> dict[Place, Any]:
    """Every value by its place. A constant or a factor is the same input whether or not it has a description."""
    return {
        place[:-1] if place[-1] == "value" and shape_at(tables, place[:-1]).main_key else place: value
        for place, value in leaves(tables)
    }
