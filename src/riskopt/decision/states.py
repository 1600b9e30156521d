"""The nodes of the tree: what the designer will know and the code writer does not.

A continuous state is a `Distribution`. Every number may be a formula of constants and earlier states.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from riskopt.errors import InputError
from riskopt.formula.parse import Quantity
from riskopt.probability.distribution import Distribution


@dataclass(frozen=True)
class Values:
    """A state that takes one of some numbers or words. The weights are equal unless given, and need not sum to 1."""

    values: Sequence[Quantity]
    weights: Sequence[Quantity] | None = None

    def __post_init__(self) -> None:
        if isinstance(self.values, str) or not len(self.values):
            raise InputError("needs a list of at least one value", "values")
        if self.weights is not None and len(self.weights) != len(self.values):
            raise InputError(f"there are {len(self.weights)} weights for {len(self.values)} values", "weights")


@dataclass(frozen=True)
class Grid:
    """A state that takes `steps` equally spaced values from `start` to `stop`, both ends included."""

    start: Quantity
    stop: Quantity
    steps: Quantity
    weights: Sequence[Quantity] | None = None


@dataclass(frozen=True)
class Branches:
    """A state with named branches. Each has a `weight`, attributes for formulas to use, and perhaps its own `states`.

    >>> _ = Branches({"steel": {"weight": 3, "V_R": 0.07}, "timber": {"weight": 1, "V_R": 0.2}})
    """

    branches: Mapping[str, Mapping[str, Any]]

    def __post_init__(self) -> None:
        if not self.branches:
            raise InputError("needs at least one branch")


@dataclass(frozen=True)
class Decision:
    """A choice between named alternatives, each with attributes and perhaps its own `states`.

    Whoever chooses knows the states that stand before it, and none that stand after it.
    """

    alternatives: Mapping[str, Mapping[str, Any]]

    def __post_init__(self) -> None:
        if not self.alternatives:
            raise InputError("needs at least one alternative")


State: TypeAlias = Values | Grid | Branches | Decision | Distribution
