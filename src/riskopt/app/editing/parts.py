"""How the workbench arranges a scenario's keys, and what it calls them.

All of this only refines what the schema gives. A key that is not here still gets its cell, under its own name.
"""

from riskopt.app.editing.shapes import shape_at
from riskopt.report.words import term
from riskopt.scenario.forms import Place

GENERAL = "General"
ANALYSES = "Analyses"
_KEYS_BY_PART = {
    "Variables": ("variables", "correlations"),
    "States": ("states",),
    "Limit states": ("limit_states", "formulas", "constants", "design_variables"),
    "Costs": ("costs", "life_safety", "serviceability"),
    "Factors and codes": ("factors", "codes"),
    "Time": ("time", "evidence"),
    ANALYSES: ("analyses",),
}
MODEL_PARTS = [*(part for part in _KEYS_BY_PART if part != ANALYSES), GENERAL]

# The columns that a table has even while they are empty, by its key. The required ones come on top.
USUAL_COLUMNS = {
    "variables": ("dist", "mean", "cov", "fractile", "period", "description"),
    "states": ("values", "weights", "from", "to", "steps", "branches", "description"),
    "branches": ("weight",),
    "constants": ("description", "unit"),
    "factors": ("per", "variable", "description"),
    "meanings": ("unit",),
    "evidence": ("holds", "measured", "value", "std", "at"),
}

# What a table is for, in the words of one who types into it. Any other has the first sentence of the schema's help.
PURPOSES = {
    "variables": "Each needs a distribution, a mean and a coefficient of variation (CoV). A fractile defines the "
    "characteristic value, such as R_k. A load that is a maximum over some years has those as its period.",
    "states": "What differs between the structures, and the designer knows. Give each state a list of values, or a "
    "range with from, to and steps, or the names of its branches, such as: steel, timber.",
    "branches": "The weight says how common a branch is. Add a column for each number that goes with the branches, "
    "such as V_R, and use its name in any formula.",
    "limit_states": "Resistance less load effect: failure is 0 or less. The designer's choice is called p.",
    "factors": "The partial factors, at today's values. With a state under 'per', a factor has a value for each "
    "branch, as in: steel = 1.1, timber = 1.3.",
    "codes": "The design equation, solved for p. It may use the factors and characteristic values such as R_k.",
}

_HEADINGS = {
    "dist": "Distribution",
    "model": "Catalogue model",
    "period": "Period",
    "table": "Spreadsheet",
    "free": "Free factors",
}


def heading(key: str) -> str:
    """What a table or a form calls a key."""
    words = _HEADINGS.get(key) or term(key)
    return words[:1].upper() + words[1:] if len(words) > 1 else words


def keys_of_part(part: str) -> list[str]:
    """The keys at the top of the file that a part shows."""
    if part != GENERAL:
        return list(_KEYS_BY_PART[part])
    return [key for key in shape_at({}, ()).keys if part_of((key,)) == GENERAL]


def part_of(place: Place) -> str:
    """The part that shows a place."""
    return next((part for part, keys in _KEYS_BY_PART.items() if place[:1] and place[0] in keys), GENERAL)
