"""A ready-made distribution with some of its fields replaced."""

from dataclasses import fields
from typing import Any

from riskopt.errors import InputError, choose, suggestion
from riskopt.formula.parse import Quantity
from riskopt.probability.distribution import Distribution, quantities
from riskopt.probability.families import FAMILIES

_MOMENTS = ("mean", "cov", "std")
_RIVALS = {"cov": "std", "std": "cov", "fractile": "characteristic", "characteristic": "fractile"}


def overridden(base: Distribution, *, dist: str | None = None, **changes: Quantity) -> Distribution:
    """`base`, which is given by `mean` and `cov`, with other numbers or as another family.

    A new `mean` only changes the unit: `cov` stays, and a characteristic value keeps its ratio to the mean.
    """
    family = type(base) if dist is None else choose(dist, FAMILIES, "distribution", "dist")
    known = [field.name for field in fields(family)]
    for key in (key for key in changes if key not in known):
        raise InputError(f"is no parameter of this distribution{suggestion(key, ['dist', *known])}", key)
    kept: dict[str, Any] = quantities(base)
    replaced = {_RIVALS.get(key) for key in changes}
    if family is not type(base):
        replaced.add("shape")
    if changes.keys() & {"scale", "lower", "upper"}:
        replaced |= {*_MOMENTS, "characteristic"}
    if "mean" in changes and "characteristic" in kept:
        ratio, mean = kept["characteristic"] / kept["mean"], changes["mean"]
        kept["characteristic"] = f"{ratio!r} * ({mean})" if isinstance(mean, str) else ratio * mean
    return family(**{key: value for key, value in kept.items() if key not in replaced} | changes)
