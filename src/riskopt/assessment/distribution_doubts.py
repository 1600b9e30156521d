"""Warnings about the distributions of a solved model: where a result rests on a part of one that is in doubt.

Several of them ask where the failures lie along one variable. That is judged from the tangent plane at the design
point. Given failure, the distance along `alpha` is a standard normal variable that is truncated at `beta`, and all
directions across it stay standard normal. That gives the mean and the standard deviation of each coordinate.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from riskopt.arrays import Array, first
from riskopt.assessment.assessment import Assessment
from riskopt.errors import InputError
from riskopt.formula.nodes import number, substitute
from riskopt.probability.tabulated import TableStandard
from riskopt.reliability.form.solver import form
from riskopt.reliability.survival import hazard
from riskopt.structures.population import Population

# A part of a distribution matters if it holds this share of the failures, which changes a reliability index by 0.01.
_NOTABLE_SHARE = 0.05
# No usual model has a coefficient of variation this large, but many have it in per cent.
_SUSPECT_COV = 2
_ROUNDING = 1e-9
_HELPS = -0.01  # a variable with a sensitivity factor below this acts as a resistance


def distribution_doubts(assessment: Assessment) -> list[str]:
    """A warning for each distribution that is probably mistyped, or that cannot bear the result."""
    population = assessment.structures.population
    doubts = list(covs_in_per_cent(population))
    for name in population.model.variables:
        marginal = population.variables[name]
        if not marginal.is_smooth:
            lowest, highest = _range_in_failures(assessment, name)
            doubts += _rough_approximation(assessment, name, lowest)
            doubts += _past_the_table(population, name, highest)
            doubts += _at_start_of_table(assessment, name)
    return doubts


def covs_in_per_cent(population: Population) -> Iterator[str]:
    """A warning for each coefficient of variation that looks like a percentage. This needs no solution."""
    states = {step.name: step.state for step in population.steps}
    for name, distribution in (population.distributions | states).items():
        if (given := getattr(distribution, "cov", None)) is None:
            continue
        try:
            cov = np.max(population.scope.numbers(given))
        except InputError:  # it is random, or belongs to one branch
            continue
        if cov >= _SUSPECT_COV:
            yield (
                f"'{name}' has a cov of {cov:g}, which is {100 * cov:,.0f} %. For {cov:g} %, write {cov / 100:g}. "
                "If it is meant, give 'std' instead."
            )


def _range_in_failures(assessment: Assessment, name: str) -> tuple[Array, Array]:
    """For each situation, the values of a variable below and above which lies a notable share of the failures.

    They are NaN where the variable has no part in the limit state that governs.
    """
    model, solution = assessment.structures.population.model, assessment.solution
    axis = model.variables.index(name)

    # Where failure is likelier than not, it is the survivals that decide the reliability index.
    distance = np.abs(solution.distance)
    mean_distance = hazard(distance)
    variance_along = 1 + mean_distance * (distance - mean_distance)
    mean = np.where(solution.distance < 0, -1, 1) * mean_distance * solution.alpha
    std = np.sqrt(np.maximum(1 - solution.alpha[axis] ** 2 * (1 - variance_along), 0))

    ends = np.full((2, distance.size), np.nan)
    for position, limit_state in enumerate(model.limit_states.values()):
        rows = np.flatnonzero(solution.governing == position)
        if name not in limit_state.variables or not rows.size:
            continue
        space = limit_state.whole.for_names(model.variables).take(rows)
        for end, share in zip(ends, (_NOTABLE_SHARE, 1 - _NOTABLE_SHARE), strict=True):
            u = mean[:, rows]
            u[axis] += special.ndtri(share) * std[rows]
            with np.errstate(all="ignore"):
                end[rows] = space.point(u)[name]
    return ends[0], ends[1]


def _rough_approximation(assessment: Assessment, name: str, lowest: Array) -> Iterator[str]:
    """A plane or a paraboloid cannot follow the corner at which a load sets in, if the failures reach that far.

    A load that helps is at its worst when it is absent, which no gradient leads to.
    """
    population = assessment.structures.population
    method = population.model.method
    absent = population.variables[name].absent
    if method.estimates_error or absent is None:
        return
    helps = assessment.solution.alpha[population.model.variables.index(name)] < _HELPS
    is_sampled = assessment.solution.error[population.model.position(assessment.event)] > 0
    is_rough = (helps | (lowest <= 0)) & (absent > 0) & (~is_sampled | population.model.calls_python)
    if is_rough.any():
        yield (
            f"'{name}' may be absent, which puts a corner into the limit state{_where(population, is_rough)}. "
            f"{method.title} can then be off by more than 0.1 in the reliability index; the methods 'full' and 'exact' "
            "allow for it."
        )


def _past_the_table(population: Population, name: str, highest: Array) -> Iterator[str]:
    table = population.variables[name].standard
    if not isinstance(table, TableStandard):
        return
    last = table.values[-1]
    advice = "There its last segment is only extended. Add rows for higher values."
    if np.any(highest > last):
        yield (
            f"The result rests on values of '{name}' past the last of its table, {last:g}"
            f"{_where(population, highest > last)}. {advice}"
        )
    characteristic = np.max(population.scope.characteristic.get(f"{name}_k", 0.0))
    if population.distributions[name].fractile is not None and characteristic > last:
        yield f"The characteristic value of '{name}', {characteristic:.4g}, lies past the last of its table. {advice}"


def _at_start_of_table(assessment: Assessment, name: str) -> Iterator[str]:
    """A table's first value has all the probability that its rows leave over, though a load is usually far below it."""
    population = assessment.structures.population
    marginal = population.variables[name]
    if not isinstance(marginal.standard, TableStandard):
        return
    start = marginal.standard.values[0]
    advice = "It stands for all lower values too, so add rows for those."
    usually_at_start = marginal.quantile(0.5) <= start
    if np.any(usually_at_start):
        fails_there = usually_at_start & (_share_failing_at(assessment, name, start) > _NOTABLE_SHARE)
        if fails_there.any():
            where = _where(population, fails_there)
            yield f"The result rests on the first value of the table of '{name}', {start:g}{where}. {advice}"
    characteristic = np.min(population.scope.characteristic.get(f"{name}_k", np.inf))
    if population.distributions[name].fractile is not None and characteristic <= start * (1 + _ROUNDING):
        yield f"The characteristic value of '{name}' is the first of its table, {start:g}. {advice}"


def _share_failing_at(assessment: Assessment, name: str, value: float) -> Array:
    """To first order, the probability of a member's failure if a variable had one value, over the actual one."""
    model = assessment.structures.population.model
    rows = np.arange(model.size)
    lowest = np.full(model.size, np.inf)
    for limit_state in model.limit_states.values() if not model.calls_python else ():
        if name in limit_state.variables:
            fixed = limit_state.changed(substitute(limit_state.formula, {name: number(value)}))
            if fixed.variables:
                lowest = np.fmin(lowest, form(fixed, rows, assessment.designs).beta)
    with np.errstate(invalid="ignore"):
        return np.exp(special.log_ndtr(-lowest) - special.log_ndtr(-assessment.solution.member_indices))


def _where(population: Population, is_so: Array) -> str:
    example = population.situations.describe(first(is_so))
    return f" (first where {example})" if example else ""
