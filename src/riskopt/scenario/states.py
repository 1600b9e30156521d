"""The table of a state. Its keys say which kind of node of the tree it is."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from riskopt.errors import InputError, located
from riskopt.probability.prose import PROSE
from riskopt.scenario import forms
from riskopt.scenario.data_files import READING_KEYS
from riskopt.scenario.distributions import STATE_KEYS, distribution
from riskopt.scenario.forms import Form, Key, Place
from riskopt.scenario.signatures import keys_of, optional, renamed
from riskopt.scenario.surroundings import Surroundings
from riskopt.scenario.table_state import read_table_state
from riskopt.structures.states import Branches, Decision, Grid, State, Table, Values


def _read_state(table: Mapping[str, Any], surroundings: Surroundings, place: Place) -> State:
    kind = _kind_of(table)
    given = forms.arguments(_KEYS_BY_KIND[kind], table, surroundings, place)
    with located(*place):
        if kind == "dist":
            return distribution(given)
        if kind == "table":
            with located("table"):
                path = surroundings.folder.file(given.pop("table"))
            weight = given.pop("weight", None)
            columns = given.pop("columns", {})
            prose = {key: given.pop(key) for key in PROSE if key in given}
            return replace(read_table_state(place[-1], path, weight, columns, given, surroundings), **prose)
        return _CLASSES[kind](**given)


# A branch holds states, which hold branches. So the table of a state is named here, and put in once it is defined.
_NESTED_STATES = forms.by_name(Form("State", _read_state))
_BRANCH = forms.table(
    "Branch",
    "A branch or an alternative. Every other key is an attribute: a number, a formula or a word that goes with it.",
    {
        "weight": Key(forms.QUANTITY, "How common the branch is. Give every branch one, or none for equal weights."),
        "states": Key(_NESTED_STATES, "The states that only this branch has, by name and in order."),
    },
    open_ended=True,
)
_DATA_FILE_KEYS = {
    "table": Key(
        forms.TEXT,
        "A CSV file or a workbook, each row of which is one value of the state. Formulas use its columns by name. The "
        "path counts from the scenario's folder.",
        required=True,
    ),
    "columns": Key(
        forms.by_name(forms.TEXT), "For a name in the formulas, the header of its column, where the two differ."
    ),
    **keys_of(Table, without=["data"]),
    **READING_KEYS,
}

# Each kind of state goes by its first key.
_CLASSES: dict[str, type[State]] = {"values": Values, "from": Grid, "branches": Branches, "alternatives": Decision}
_KEYS_BY_KIND = {
    "values": keys_of(Values),
    "from": renamed(keys_of(Grid), start="from", stop="to"),
    "dist": STATE_KEYS | {"dist": replace(STATE_KEYS["dist"], required=True)},
    "branches": keys_of(Branches, special={"branches": forms.by_name(_BRANCH)}),
    "alternatives": keys_of(Decision, special={"alternatives": forms.by_name(_BRANCH)}),
    "table": _DATA_FILE_KEYS,
}


def _kind_of(table: Mapping[str, Any]) -> str:
    distinctive = table.keys() - {"weights", "values", *PROSE}  # several kinds have each of these
    kinds = [kind for kind, keys in _KEYS_BY_KIND.items() if distinctive & keys.keys()]
    if "values" in table and not _is_tabulated(table):
        kinds.append("values")
    if len(kinds) != 1:
        raise InputError(
            "needs exactly one of 'values', 'from' with 'to' and 'steps', 'dist', 'branches', 'alternatives' "
            "and 'table'"
        )
    return kinds[0]


def _is_tabulated(table: Mapping[str, Any]) -> bool:
    """Whether a state's `values` are those of a distribution's table."""
    return "dist" in table and not table.keys().isdisjoint({"rates", "probabilities"})


def _check_keys(table: Mapping[str, Any]) -> None:
    right, wrong = ("weight", "weights") if "table" in table else ("weights", "weight")
    if wrong in table:
        raise InputError(f"unknown key; did you mean '{right}'?", wrong)
    if "probabilities" in table and "dist" not in table:
        raise InputError(f"goes only with a table as the 'dist'; did you mean '{right}'?", "probabilities")

    kind = _kind_of(table)
    keys = _KEYS_BY_KIND[kind]
    if "weights" in table and "weights" not in keys:
        raise InputError(f"does not go with '{kind}'", "weights")
    for word, key in keys.items():
        if key.required and word not in table:
            raise InputError("is missing", word)


def _keys_of_all_kinds() -> dict[str, Key]:
    merged: dict[str, Key] = {}
    for keys in _KEYS_BY_KIND.values():
        for word, key in optional(keys).items():
            merged.setdefault(word, key)
    return merged


_TABLE = forms.table(
    "State",
    "A node of the tree: `values`, a grid `from` and `to`, a `dist`, `branches`, `alternatives` or a `table`.",
    _keys_of_all_kinds(),
    check=_check_keys,
)
# Now that the table of a state exists, pydantic can put it in for the name "State" in `_NESTED_STATES`.
for _form in (_BRANCH, _TABLE):
    _form.written.model_rebuild(_types_namespace={"State": _TABLE.written})

STATE = replace(_TABLE, read=_read_state)
