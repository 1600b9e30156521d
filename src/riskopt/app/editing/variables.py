"""What the row of a random variable can say beyond the schema, once its family or its catalogue model is known."""

from contextlib import suppress
from functools import cache
from typing import Any

from riskopt.app.editing.places import Tables
from riskopt.errors import InputError, choose
from riskopt.probability.catalogue import model
from riskopt.probability.distribution import Distribution, as_written
from riskopt.probability.families import FAMILIES, SPELLINGS
from riskopt.scenario.forms import Key
from riskopt.scenario.signatures import keys_of


def inherited(variable: Tables) -> dict[str, Any]:
    """The family and the numbers that a variable takes from the catalogue, if it names a model there."""
    if "model" in variable:
        with suppress(InputError, TypeError):  # the variable's other keys may hold anything so far
            distribution = model(variable["model"], **{key: one for key, one in variable.items() if key != "model"})
            [family] = [name for name, family in FAMILIES.items() if family is type(distribution)]
            return {"dist": family, **as_written(distribution)}
    return {}


def help_for(variable: Tables, key: str) -> str:
    """What a key means for the variable's own family, if that is known. The schema's help is for all of them."""
    with suppress(InputError, KeyError):
        return _keys(choose(variable.get("dist", ""), SPELLINGS, "distribution"))[key].description
    return ""


@cache
def _keys(family: type[Distribution]) -> dict[str, Key]:
    return keys_of(family)
