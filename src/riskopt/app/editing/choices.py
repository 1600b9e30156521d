"""The words that a cell suggests, by its key: those of the product, and the names in the scenario."""

from riskopt.app.editing.places import Tables, table_at
from riskopt.app.editing.shapes import Shape
from riskopt.calibration.objectives import OBJECTIVES
from riskopt.probability.families import FAMILIES
from riskopt.reliability.events import LEVELS
from riskopt.reliability.methods import METHODS
from riskopt.scenario.forms import Place
from riskopt.structures.system import LAYOUTS

_OWN_WORDS = {"method": METHODS, "check": METHODS, "objective": OBJECTIVES, "level": LEVELS, "layout": LAYOUTS}

# The tables of the scenario whose names a key takes.
_NAMES_FROM = {
    "code": ["codes"],
    "codes": ["codes", "analyses"],
    "reference": ["codes", "analyses"],
    "free": ["factors"],
    "by": ["states"],
    "per": ["states"],
    "along": ["states"],
    "variable": ["variables"],
    "independent": ["variables"],
    "present": ["constants"],
    "of": ["analyses"],
    "fit": ["analyses"],
    "target": ["analyses"],
    "no_lighter_than": ["analyses"],
}


def choices_at(tables: Tables, place: Place, shape: Shape) -> list[str | bool]:
    """The values to suggest for a cell."""
    key = place[-1]
    is_in_analysis = place[0] == "analyses"
    choices: list[str | bool] = [*_OWN_WORDS.get(key, ())]
    if key == "dist" and not is_in_analysis:  # a fit takes only some families, which its help lists
        choices += FAMILIES
    for source in _NAMES_FROM.get(key, ()):
        names = list(table_at(tables, (source,)))
        if source == "analyses" and is_in_analysis:
            names = names[: names.index(place[1])]  # only an earlier one can be named
        choices += names
    if "boolean" in shape.types:
        choices += [False] if "string" in shape.types else [True, False]
    return choices
