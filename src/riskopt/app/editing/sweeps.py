"""A sweep over any number of a scenario, written as an analysis of the file.

A sweep is the option `vary`, which takes constants. So any other number is first made into a constant.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from riskopt.app.editing.changes import with_value
from riskopt.app.editing.parts import heading
from riskopt.app.editing.places import Tables, leaves, table_at, unused_name, value_at
from riskopt.app.editing.shapes import shape_at
from riskopt.report.words import term
from riskopt.scenario.forms import Place
from riskopt.scenario.toml import parse_toml

# The keys that are left out where an input is named: `states.load.branches.wind.V_Q` becomes `load_wind_V_Q`.
_NOT_IN_NAMES = {"variables", "states", "branches", "alternatives", "costs", "factors", "analyses", "value", "formulas"}
_NOT_IN_NAMES |= {"constants", "codes"}
# Below these keys a number has a name of the user's, such as `V_Q`, and not one of the product's, such as `cov`.
_HOLDING_NAMES = {"constants", "formulas", "factors", "branches", "alternatives"}


class Input(NamedTuple):
    """A number of the scenario. If it stands in a list, `position` is its place there, from 0."""

    place: Place
    position: int | None
    value: float

    @property
    def label(self) -> str:
        """Its keys, as an error would name them."""
        return ".".join([*self.place, *([] if self.position is None else [str(self.position + 1)])])

    @property
    def in_words(self) -> str:
        """What a plot calls it, such as `CoV of R`."""
        *owners, last = [key for key in self.place if key not in _NOT_IN_NAMES] or self.place[-1:]
        is_users_name = last != self.place[-1] or not _HOLDING_NAMES.isdisjoint(self.place)
        words = last if is_users_name else heading(last)
        if self.position is not None:
            words += f", no. {self.position + 1},"
        return f"{words} of {owners[-1]}" if owners else words


def inputs_of(tables: Tables, analysis: str) -> list[Input]:
    """The numbers that can be swept for an analysis: those of the model, and the options of it and of earlier ones."""
    names = list(table_at(tables, ("analyses",)))
    until_it = names[: names.index(analysis) + 1]

    def counts(place: Place) -> bool:
        return place[0] != "analyses" or (place[1] in until_it and place[2:3] != ("vary",))

    return [one for place, value in leaves(tables) if counts(place) for one in _numbers_at(tables, place, value)]


def _numbers_at(tables: Tables, place: Place, value: Any) -> Iterator[Input]:
    """The number at a place, or those in a list there, if a formula may stand for them."""
    shape = shape_at(tables, place)
    is_list = isinstance(value, list)
    takes = (shape.item or shape) if is_list else shape
    if {"number", "string"} <= takes.types and place[-1] != "missing":  # a mark for no value is not a quantity
        for position, entry in enumerate(value if is_list else [value]):
            if isinstance(entry, int | float) and not isinstance(entry, bool):
                yield Input(place, position if is_list else None, entry)


def is_overridden(tables: Tables, analysis: str, swept: Input) -> bool:
    """Whether an input is a constant or a factor to which the analysis gives a value of its own."""
    return swept.place[0] in ("constants", "factors") and swept.place[1] in table_at(
        tables, ("analyses", analysis, swept.place[0])
    )


def with_sweep(text: str, analysis: str, swept: Input, values: Sequence[float]) -> tuple[str, str]:
    """The text with a further analysis that repeats one for some values of an input, and the name of the new one.

    Each of its runs gives what editing the input would.
    """
    if swept.place[0] == "constants" and not is_overridden(parse_toml(text), analysis, swept):
        constant = swept.place[1]
    else:
        text, constant = _as_constant(text, swept)

    analyses = table_at(parse_toml(text), ("analyses",))
    name = unused_name(f"{analysis}_by_{constant}", analyses)
    place = ("analyses", name)
    repeated = {key: value for key, value in table_at(analyses, (analysis,)).items() if key != "description"}
    title = f"{repeated.pop('title', analysis)}, by {swept.in_words}"
    text = with_value(text, place, {"kind": repeated.get("kind", ""), "title": title} | repeated)
    return with_value(text, (*place, "vary", constant), list(values)), name


def _as_constant(text: str, swept: Input) -> tuple[str, str]:
    """The text with a new constant in place of a number, and the constant's name, such as `R_cov`."""
    words = [key for key in swept.label.split(".") if key not in _NOT_IN_NAMES]
    wanted = re.sub(r"\W+", "_", term("_".join(words)), flags=re.ASCII).strip("_")
    in_use = set(re.findall(r"\w+", text))
    is_single_word = "_" not in wanted  # which may be a function, or a column of a table
    name = unused_name(
        f"swept_{wanted}" if is_single_word or wanted in in_use or wanted[0].isdigit() else wanted, in_use
    )

    replacement: Any = name
    if swept.position is not None:
        replacement = list(value_at(parse_toml(text), swept.place))
        replacement[swept.position] = name
    text = with_value(text, ("constants", name), {"value": swept.value, "description": swept.in_words})
    return with_value(text, swept.place, replacement), name
