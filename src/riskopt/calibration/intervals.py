"""Bounds on the index when numbers of the model are known only as intervals (Nadolski, Rózsás and Sýkora)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, is_dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from riskopt.arrays import Array
from riskopt.calibration.code import AppliedCode
from riskopt.decision.assessment import Assessment, solve
from riskopt.decision.population import Population
from riskopt.decision.results import Result, Summary, announced
from riskopt.decision.structures import StructureClass
from riskopt.errors import InputError, OptionError, as_option, require, suggestion
from riskopt.formula.namespace import Namespace
from riskopt.formula.parse import Quantity
from riskopt.progress import tracked

if TYPE_CHECKING:
    import pandas as pd

_LEVELS = np.linspace(0, 1, 5)
_SWEEPS = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class IndexBounds(Result):
    """Summaries of each situation's `lower` and `upper` bound, and of its index with the model as it stands."""

    level: str
    lower: Summary
    beta: Summary
    upper: Summary

    bounds: Array = field(repr=False)  # (2, situations)
    of: Assessment = field(repr=False)

    @property
    def headline(self) -> dict[str, float]:
        """The means of the bounds."""
        return {"lower": self.lower.mean, "upper": self.upper.mean}

    def to_frame(self) -> "pd.DataFrame":
        """Every situation with its bounds."""
        return self.of.structures.situations.to_frame().assign(
            lower=self.bounds[0], beta=self.of.indices, upper=self.bounds[1]
        )


def _texts(part: Any) -> Iterator[str]:
    if isinstance(part, str):
        yield part
    elif isinstance(part, Mapping | list | tuple) or is_dataclass(part):
        inner = part if isinstance(part, list | tuple) else (part if isinstance(part, Mapping) else vars(part)).values()
        for entry in inner:
            yield from _texts(entry)


def _used_by_tree(structures: StructureClass, others: Namespace) -> set[str]:
    used: set[str] = set()
    for text in _texts(structures.states):
        try:
            used |= others.expand(text).names
        except InputError:  # a word, not a formula
            continue
    return used


def index_bounds(of: Result, intervals: Mapping[str, tuple[Quantity, Quantity]]) -> IndexBounds:
    """The least and the largest index of every situation of an assessed or calibrated code.

    `intervals` gives constants or attributes a lower and an upper end, which may be formulas of the states. The code
    designs each structure anew for every trial model. Each number in turn is tried at five places in its interval,
    until no change helps: that finds the bounds exactly where the index is monotonic in each.
    """
    assessed = getattr(of, "assessment", of)
    if not isinstance(assessed, Assessment):
        raise OptionError("must be an assessment or a calibration", "of")
    structures, level = assessed.structures, assessed.level
    population, situations = structures.population, structures.situations
    constants = {name: value for name, value in structures.constants.items() if name not in intervals}
    in_tree = _used_by_tree(structures, Namespace({"constants": constants, "formulas": structures.formulas}))
    numeric = [*structures.constants, *(name for name in situations.columns if name not in situations.words)]
    if not intervals:
        raise OptionError("needs at least one interval", "intervals")
    ends = {}
    for name, (low, high) in intervals.items():
        with as_option("intervals", name), situations.naming_rows():
            if name not in numeric:
                raise InputError(f"is no constant or attribute{suggestion(name, numeric)}")
            if name in in_tree:
                raise InputError("is used inside the tree; give the interval for the attribute that uses it")
            ends[name] = population.scope.numbers(low), population.scope.numbers(high)
            require(ends[name][1] >= ends[name][0], ends[name][1], "the upper end cannot be below the lower")
    weights = situations.weights

    def index(places: Mapping[str, Array]) -> Array:
        columns = {name: low + places[name] * (high - low) for name, (low, high) in ends.items()}
        trial = Population(structures, replace(situations, columns={**situations.columns, **columns}))
        designs = assessed.designs
        if assessed.code is not None:
            code = AppliedCode(assessed.code, structures, trial)
            designs = code.designs(code.factors.changed(assessed.factors or {}))
        return solve(trial, designs).indices[trial.model.position(level)]

    bounds = np.empty((2, weights.size))
    for side, sign in enumerate((-1, 1)):
        places = {name: np.full(weights.size, 0.5) for name in ends}
        best = index(places)
        for _ in range(_SWEEPS):
            before = best
            for name in tracked(ends, "Searching the intervals"):
                for place in _LEVELS:
                    tried = index({**places, name: np.full(weights.size, place)})
                    better = sign * (tried - best) > 1e-7
                    best, places[name] = np.where(better, tried, best), np.where(better, place, places[name])
            if np.array_equal(best, before):
                break
        bounds[side] = best
    lower, upper = (Summary.of(bound, weights) for bound in bounds)
    return announced(
        IndexBounds(
            level=level,
            lower=lower,
            beta=assessed.beta,
            upper=upper,
            bounds=bounds,
            of=assessed,
            warnings=assessed.warnings,
        )
    )
