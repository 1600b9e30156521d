"""Trying partial factors by hand: what one set after another does to the reliability, the material and the loss.

The numbers are those of `assess` with the option `factors`, set against today's as `compare` does. But the reliability
is read from the class's curves, as in a calibration's search, so an answer takes a millisecond. Designs that the curves
do not hold, and classes that have none or whose method is slow, are assessed directly.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from riskopt.arrays import Array
from riskopt.assessment.assess import assess
from riskopt.assessment.assessment import Assessment
from riskopt.assessment.certain_outcomes import near_edge
from riskopt.assessment.curves import index_curves
from riskopt.assessment.pricing import TOO_LOW_TO_PRICE, losses
from riskopt.calibration.material import Material
from riskopt.codes.code import AppliedCode, Code
from riskopt.errors import as_option
from riskopt.reliability.events import COMPONENT
from riskopt.reliability.limit_state import DESIGN
from riskopt.structures.groups import Groups, group
from riskopt.structures.structure_class import StructureClass


@dataclass(frozen=True)
class GroupFigures:
    """What a set of factors gives each of some groups of situations. Every array has one entry for each group.

    Attributes
    ----------
    labels : sequence of tuples of str
        Each group's branch of every state that makes the groups.
    mean_beta, min_beta, max_beta : numpy.ndarray
        The weighted mean of the reliability index, and its extremes.
    pf : numpy.ndarray
        The mean probability of failure.
    material : numpy.ndarray
        The mean relative change of the material from today's designs: 0.08 is 8 % more.
    loss : numpy.ndarray or None
        The mean excess cost over each structure's own optimum, if that is known.
    """

    labels: Sequence[tuple[str, ...]]
    mean_beta: Array
    min_beta: Array
    max_beta: Array
    pf: Array
    material: Array
    loss: Array | None


@dataclass(frozen=True)
class TriedFactors:
    """The figures of one set of factors, by the states that make the groups. The whole class has the key `()`.

    Only a direct assessment has `warnings` of its own.
    """

    by: Mapping[tuple[str, ...], GroupFigures]
    from_curves: bool
    warnings: tuple[str, ...]


class _Solved(NamedTuple):
    """The reliability index, the material and the loss of every situation."""

    beta: Array
    material: Array
    loss: Array | None
    from_curves: bool
    warnings: tuple[str, ...] = ()


class FactorTrials:
    """A code on a class, ready to have other values of its factors tried.

    They are set against `todays_code`, if the code is a proposal that would replace another, and else against its own.

    Attributes
    ----------
    code : AppliedCode
        The code, whose `factors` have the values to start from, and the bounds.
    today : Assessment
        The assessment of today's code, with its check.
    material : Material
        The measure of material.
    """

    def __init__(
        self, structures: StructureClass, code: Code, level: str = COMPONENT.name, todays_code: Code | None = None
    ) -> None:
        self._structures = structures
        self._population = population = structures.population
        self.code = AppliedCode(code, structures)
        self._is_todays_code = todays_code in (None, code)
        self.today = assess(structures, todays_code or code, level=level)
        self.material = Material(AppliedCode(todays_code or code, structures))
        self._todays_material = self.material.of(self.today)
        is_quick = population.model.method.vectorised and not population.model.calls_python
        self._curves = index_curves(population) if population.has_curves and is_quick else None

    def tried(self, factors: Mapping[str, float], by: Sequence[Sequence[str]] = ()) -> TriedFactors:
        """The figures with other values for some factors, such as `gamma_Q.wind`, for each grouping in `by`."""
        if not factors and self._is_todays_code:
            return self.todays(by)
        with as_option("factors"):
            values = self.code.factors.changed(factors)
        return self._summed_up(self._from_curves(values) or self._directly(factors), by)

    def todays(self, by: Sequence[Sequence[str]] = ()) -> TriedFactors:
        """The figures of today's code, for each grouping in `by`."""
        return self._summed_up(self._as_solved(self.today), by)

    def _summed_up(self, solved: _Solved, by: Sequence[Sequence[str]]) -> TriedFactors:
        with as_option("by"):
            groupings = [group(self._population.scope, states) for states in ((), *by)]
        figures = {groups.by: self._figures(solved, groups) for groups in groupings}
        return TriedFactors(figures, solved.from_curves, solved.warnings)

    def _from_curves(self, values: Array) -> _Solved | None:
        """The solution by interpolation, or None if that would be inaccurate or would miss a warning."""
        population, curves, event = self._population, self._curves, self.today.event
        designs = self.code.designs(values)
        if curves is None or not curves.covers(designs[DESIGN]) or population.design_space.outside(designs):
            return None
        if near_edge(curves, event, designs, np.arange(len(population.situations))).any():
            return None
        indices = curves.reliability(designs).indices
        beta = indices[population.model.position(event)]
        is_past_span = beta.max() > curves.span[1]  # where the curves are not refined
        needs_warning = indices[population.model.position(COMPONENT)].min() < TOO_LOW_TO_PRICE
        if is_past_span or needs_warning:
            return None
        loss = None if self.today.loss is None else losses(population, population.cost(designs, indices))
        return _Solved(beta, self.material.at(designs, indices), loss, from_curves=True)

    def _directly(self, factors: Mapping[str, float]) -> _Solved:
        level = self.today.level
        return self._as_solved(assess(self._structures, self.code.code, factors=factors, level=level, check=False))

    def _as_solved(self, result: Assessment) -> _Solved:
        loss = None if result.loss is None or result.costs is None else losses(self._population, result.costs)
        return _Solved(result.indices, self.material.of(result), loss, from_curves=False, warnings=result.warnings)

    def _figures(self, solved: _Solved, groups: Groups) -> GroupFigures:
        weights = self._population.situations.weights
        with np.errstate(invalid="ignore"):  # a reliability index may be infinite
            return GroupFigures(
                labels=groups.labels,
                mean_beta=groups.mean(solved.beta, weights),
                min_beta=groups.minimum(solved.beta),
                max_beta=groups.maximum(solved.beta),
                pf=groups.mean(special.ndtr(-solved.beta), weights),
                material=groups.mean(solved.material / self._todays_material, weights) - 1,
                loss=None if solved.loss is None else groups.mean(solved.loss, weights),
            )
