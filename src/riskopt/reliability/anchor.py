"""Where on the scale of `p` a situation's index is near 0, whatever the units."""

import numpy as np

from riskopt.arrays import Array, length
from riskopt.formula.calculus import derivative
from riskopt.formula.nodes import name
from riskopt.formula.program import Program
from riskopt.reliability.limit_state import DESIGN, LimitState

_LOG_P = np.arange(-60.0, 61.0)  # p from 1e-26 to 1e26


def anchor(state: LimitState, rows: Array) -> tuple[Array, Array, Array]:
    """For each row: `log p` to start from, +1 or -1 as safety rises or falls with `p`, and the index's slope there.

    The start is where the median point just fails. Where no `p` makes it fail, the start is where `p` begins to
    matter. It is NaN in a row that `p` does not affect.
    """
    if state.models:
        return _from_one(state, rows)
    values = {name: value[rows] if np.ndim(value) else value for name, value in state.data.items()}
    values |= {name: marginal.take(rows).quantile(0.5) for name, marginal in state.variables.items()}
    margin = Program([state.formula])
    effect = Program([name(DESIGN) * derivative(state.formula, DESIGN)])

    def safe(log_p: Array | float) -> Array:
        return np.broadcast_to(margin(values | {DESIGN: np.exp(log_p)})[0] > 0, rows.size)

    def slope(log_p: Array | float) -> Array:
        surface = state.surface(rows, {DESIGN: np.exp(log_p)})
        scatter = length(surface.evaluate(np.zeros((len(state.variables), rows.size)))[1])
        return effect(values | {DESIGN: np.exp(log_p)})[0] / scatter

    with np.errstate(all="ignore"):
        stands = np.array([safe(log_p) for log_p in _LOG_P])
        rises, falls = stands[1:] & ~stands[:-1], stands[:-1] & ~stands[1:]
        rising = rises.any(axis=0)
        low = _LOG_P[np.where(rising, rises.argmax(axis=0), falls.argmax(axis=0))]
        high = low + 1
        for _ in range(24):
            middle = (low + high) / 2
            passed = safe(middle) == rising
            low, high = np.where(passed, low, middle), np.where(passed, middle, high)
        start, direction = np.where(rising, high, low), np.where(rising, 1.0, -1.0)
        never = ~(rising | falls.any(axis=0))
        if never.any():
            slopes = np.nan_to_num([slope(log_p) for log_p in _LOG_P], posinf=0, neginf=0)
            steepest = np.abs(slopes).max(axis=0)
            onset = (np.abs(slopes) >= np.minimum(1, steepest / 2)).argmax(axis=0)
            start = np.where(never, np.where(steepest > 0, _LOG_P[onset], np.nan), start)
            direction = np.where(never, np.sign(slopes[onset, np.arange(rows.size)]), direction)
        return start, direction, np.abs(slope(start))


def _from_one(state: LimitState, rows: Array) -> tuple[Array, Array, Array]:
    """The same for a user's model, which may be slow or refuse absurd designs: walk from p = 1 towards g = 0."""

    def margin(log_p: Array, part: Array) -> Array:
        return state.surface(rows[part], {DESIGN: np.exp(log_p)}, measure=False).at_median(part.size)

    every, near = np.arange(rows.size), np.zeros(rows.size)
    first = margin(near, every)
    direction = np.sign(margin(near + 0.5, every) - first)
    step, open_rows = np.where(first > 0, -direction, direction), every[direction != 0]
    for _ in range(_LOG_P.size // 4):
        open_rows = open_rows[(margin(near[open_rows] + step[open_rows], open_rows) > 0) == (first[open_rows] > 0)]
        near[open_rows] += step[open_rows]
    for _ in range(8):
        step /= 2
        near += np.where((margin(near + step, every) > 0) == (first > 0), step, 0)
    near[open_rows] = 0  # the median point never changes sides
    return np.where(direction == 0, np.nan, near), direction, np.full(rows.size, 10.0)
