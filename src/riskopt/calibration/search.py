"""One local search for the factors, under bounds and constraints."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from riskopt.arrays import Array
from riskopt.calibration.constraints import Condition
from riskopt.calibration.objectives import Evaluation
from riskopt.calibration.response import Point

FEASIBLE = 1e-5  # in the units of a margin
UNIT = 0.05  # the relative change of a factor by which objectives are scaled
_WORKING_SET = 40
_RESTARTS = 12
_INVALID = 1e6
_OVERFLOW = 1e290


@dataclass(frozen=True)
class Minimum:
    """Where a search ended. `scale` is how much the objective changes there when a factor changes by 5 %."""

    x: Array
    value: float
    scale: float
    violation: float
    converged: bool

    @property
    def usable(self) -> bool:
        """Whether this is a minimum that meets the constraints."""
        return self.converged and self.violation <= FEASIBLE


@dataclass(frozen=True)
class Problem:
    """An objective over the unknowns. With `worst` it gives many values, of which the largest counts.

    With `anchor`, a slight pull towards that point picks the nearest of equally good solutions.
    """

    response: Callable[[Array], Point]
    objective: Evaluation
    worst: bool
    conditions: Sequence[Condition]
    lower: Array
    upper: Array
    anchor: Array | None = None

    def value(self, x: Array) -> float:
        """The objective; infinite where the code gives no valid design."""
        with np.errstate(all="ignore"):
            value = float(np.max(self.objective(self.response(x))[0]))
        return value if np.isfinite(value) else np.inf

    def shortfalls(self, x: Array) -> list[float]:
        """By how much each condition is missed; negative where it holds with room to spare."""
        with np.errstate(all="ignore"):
            margins = [(condition, condition.margins(self.response(x))[0]) for condition in self.conditions]
        worst = [np.abs(margin).max() if condition.equal else -margin.min() for condition, margin in margins]
        return [float(value) if np.isfinite(value) else np.inf for value in worst]

    def at(self, x: Array, scale: float = 1.0, *, converged: bool = True) -> Minimum:
        """A given point, scored."""
        return Minimum(x, self.value(x), scale, max([0.0, *self.shortfalls(x)]), converged)

    def solve(self, start: Array, scale: float | None = None) -> Minimum:
        """Sequential quadratic programming, scaled anew and restarted until it moves no more.

        Penalties differ by many orders of magnitude, and so does one penalty along a search. Without the restarts the
        search would stop early, and claim success. A known `scale` saves measuring it.
        """
        here = self.at(np.clip(start, self.lower, self.upper), converged=False)
        watched: dict[int, Array] = {}
        for _ in range(_RESTARTS):
            if not abs(here.value) < _OVERFLOW:  # so near to overflow, no step could be told from another
                break
            size = scale or self._scale(here)
            x, settled = self._run(here, size, watched)
            new = self.at(x, size, converged=False)
            feasible = max(here.violation, new.violation) <= FEASIBLE
            if feasible and self.anchor is None and new.value > here.value - 1e-9 * size:
                return replace(new if new.value < here.value else here, scale=size, converged=True)
            if settled and scale and new.violation <= FEASIBLE and not self.worst:
                return replace(new, converged=True)
            if np.allclose(new.x, here.x, rtol=1e-6, atol=1e-9):
                return replace(new, converged=True)
            here = new
        return here

    def _scale(self, here: Minimum) -> float:
        steps = np.diag(steps_of(here.x))
        changes = np.array([[abs(self.value(here.x + sign * step) - here.value) for sign in (1, -1)] for step in steps])
        # The gentler side counts: on the other, an exponential penalty says nothing about what is left to gain.
        gentle, steep = (
            side[np.isfinite(side)].max(initial=0.0) for side in (changes.min(axis=1), changes.max(axis=1))
        )
        return float(gentle if gentle > 1e-12 * abs(here.value) else steep) or 1.0

    def _run(self, here: Minimum, scale: float, watched: dict[int, Array]) -> tuple[Array, bool]:
        """One search in scaled unknowns `z`. For `worst`, one more unknown is a ceiling over all the values."""
        from scipy.optimize import minimize

        unit, count = steps_of(here.x), here.x.size
        extra = int(self.worst)

        def point(z: Array) -> Point:
            return self.response(np.clip(here.x + unit * z[:count], self.lower, self.upper))

        def objective(z: Array) -> tuple[float, Array]:
            if self.worst:
                value, slopes = z[-1], np.append(np.zeros(count), 1.0)
            else:
                raw, raw_slopes = self.objective(point(z))
                value, slopes = (raw - here.value) / scale, raw_slopes * unit / scale
                if value > 1:  # an exponential penalty would overwhelm the line search
                    value, slopes = 1 + np.log(value), slopes / value
            if self.anchor is not None:
                apart = (here.x + unit * z[:count] - self.anchor) / unit.mean()
                value, slopes = (
                    value + 1e-5 * apart @ apart,
                    slopes + np.pad(2e-5 * apart * unit / unit.mean(), (0, extra)),
                )
            valid = np.isfinite(value) and np.isfinite(slopes).all()
            return (float(value), slopes) if valid else (_INVALID, np.zeros(z.size))

        def ceiling(at: Point) -> tuple[Array, Array]:
            values, slopes = self.objective(at)
            return (here.value - values) / scale, -slopes / scale

        def constraint(number: int, condition: Condition, lift: int) -> dict[str, Any]:
            # Of a margin for every situation, only those that have been the tightest so far are passed on.
            tightest = np.argsort(condition.margins(point(np.zeros(count)))[0], kind="stable")[:_WORKING_SET]
            rows = watched[number] = np.union1d(watched.get(number, tightest), tightest)

            def margins(z: Array) -> Array:
                return np.nan_to_num(condition.margins(point(z))[0][rows], nan=-_INVALID) + lift * z[-1]

            def jacobian(z: Array) -> Array:
                slopes = np.nan_to_num(condition.margins(point(z))[1][:, rows].T * unit)
                return np.pad(slopes, ((0, 0), (0, extra)), constant_values=lift)

            return {"type": "eq" if condition.equal else "ineq", "fun": margins, "jac": jacobian}

        bounds = [
            *zip((self.lower - here.x) / unit, (self.upper - here.x) / unit, strict=True),
            *[(None, None)] * extra,
        ]
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            constraints = [constraint(number, condition, 0) for number, condition in enumerate(self.conditions)]
            constraints += [constraint(-1, Condition("", ceiling), 1)] if self.worst else []
            options = {"ftol": 1e-13 if self.anchor is not None else 1e-11, "maxiter": 200}
            start = np.zeros(count + extra)
            result = minimize(
                objective, start, jac=True, method="SLSQP", bounds=bounds, constraints=constraints, options=options
            )
        x = np.clip(here.x + unit * result.x[:count], self.lower, self.upper)
        if self.worst and self.value(x) > here.value + (result.x[-1] + 1e-6) * scale:
            return self._widen(x, watched, here, scale), False
        return (x, bool(result.success)) if np.isfinite(self.value(x)) else (here.x, False)

    def _widen(self, x: Array, watched: dict[int, Array], here: Minimum, scale: float) -> Array:
        """A value that was not watched has become the largest: watch it too, and search again."""
        values = np.nan_to_num(self.objective(self.response(x))[0], nan=np.inf)
        wider = np.union1d(watched[-1], np.argsort(-values, kind="stable")[:_WORKING_SET])
        if wider.size == watched[-1].size:
            return here.x
        watched[-1] = wider
        return self._run(here, scale, watched)[0]


def steps_of(x: Array) -> Array:
    """A small but telling change of each factor."""
    return UNIT * np.maximum(np.abs(x), 0.2)
