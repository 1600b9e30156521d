"""The best set of factors on a grid, by branch and bound. Rounding each factor alone can be far worse."""

import heapq
from dataclasses import replace
from itertools import count

import numpy as np

from riskopt.arrays import Array
from riskopt.calibration.constraints import Condition
from riskopt.calibration.response import Point
from riskopt.calibration.search import FEASIBLE, Minimum, Problem
from riskopt.errors import OptionError

MEAN_TOLERANCE = 0.02  # no set on a grid has exactly a given mean index
_MOST_SEARCHES = 3000


def _loosened(condition: Condition) -> Condition:
    def both_sides(point: Point) -> tuple[Array, Array]:
        margins, slopes = condition.margins(point)
        return MEAN_TOLERANCE + np.concatenate([margins, -margins]), np.concatenate([slopes, -slopes], axis=1)

    return Condition(condition.name, both_sides) if condition.equal else condition


def best_on_grid(problem: Problem, optimum: Minimum, step: float) -> tuple[Minimum, bool]:
    """The best multiples of `step` within a quarter or four steps of each optimal factor, and whether it is proven."""
    if not np.isfinite(step):
        raise OptionError("must be a finite number", "rounding")
    problem = replace(problem, conditions=[_loosened(condition) for condition in problem.conditions])
    radius = np.maximum(4 * step, np.abs(optimum.x) / 4)
    low = np.ceil(np.maximum(problem.lower, optimum.x - radius) / step - 1e-9)
    high = np.floor(np.minimum(problem.upper, optimum.x + radius) / step + 1e-9)
    best: Minimum | None = None
    ticket = count()
    boxes: list[tuple[float, int, Array, Array, Array]]
    boxes = [(-np.inf, next(ticket), low, high, optimum.x)] if np.all(low <= high) else []
    searches = 0
    while boxes and (best is None or boxes[0][0] < best.value - 1e-7 * optimum.scale) and searches < _MOST_SEARCHES:
        _, _, low, high, start = heapq.heappop(boxes)
        searches += 1
        box = replace(problem, lower=low * step, upper=high * step)
        relaxed = box.at(box.lower) if np.all(low == high) else box.solve(start, optimum.scale)
        if relaxed.violation > FEASIBLE or not np.isfinite(relaxed.value):
            continue
        steps = relaxed.x / step
        rounded = problem.at((np.round(steps) * step).round(12), optimum.scale)
        if rounded.usable and np.isfinite(rounded.value) and (best is None or rounded.value < best.value):
            best = rounded
        off = np.abs(steps - np.round(steps))
        if off.max() > 1e-6:
            split = np.arange(off.size) == off.argmax()
            for part in ((low, np.where(split, np.floor(steps), high)), (np.where(split, np.ceil(steps), low), high)):
                heapq.heappush(boxes, (relaxed.value, next(ticket), *part, relaxed.x))
    if best is None:
        raise OptionError(f"no multiples of {step:g} near the optimum meet the bounds and the constraints", "rounding")
    return best, searches < _MOST_SEARCHES
