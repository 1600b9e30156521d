"""The function g(u) of some rows, each with its design, as the solvers see it. Points are (variables, rows)."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from riskopt.arrays import Array, Rows, Value, length, take, take_all
from riskopt.formula.program import Program
from riskopt.reliability.space import Space

TOLERANCE = 2e-5  # on the last step of a search in u; the error of the index is of the order of its square


@dataclass(frozen=True)
class Surface:
    """A formula with exact derivatives. `program` gives g and its derivatives, and `margin` g alone."""

    margin: Program
    program: Program
    space: Space
    fixed: Mapping[str, Value]

    @property
    def count(self) -> int:
        """The number of coordinates."""
        return len(self.space.marginals)

    @property
    def tolerance(self) -> Value:
        """The step in u at which a search has converged."""
        return TOLERANCE

    @property
    def offset(self) -> Value:
        """The step in u over which a change of the gradient tells the curvature."""
        return 1e-5

    def values(self, u: Array) -> Array:
        """g."""
        return np.broadcast_to(self.margin({**self.fixed, **self.space.point(u)})[0], u.shape[1])

    def at_median(self, size: int) -> Array:
        """g at the origin."""
        if not self.space.independent:
            return self.values(np.zeros((self.count, size)))
        return np.broadcast_to(self.margin({**self.fixed, **self.space.point([0.0] * self.count)})[0], size)

    def evaluate(self, u: Array) -> tuple[Array, Array]:
        """g and its gradient with respect to u."""
        if self.space.independent:
            return self._combine(self._transform(u), u.shape[1])
        x = self.space.point(u)
        g, *partials = self.program({**self.fixed, **x})
        return np.broadcast_to(g, u.shape[1]), self.space.gradient(u, x, dict(zip(x, partials, strict=True)))

    def on_axes(self, distance: Array) -> Iterator[tuple[Array, Array]]:
        """g and its gradient at a signed distance along each axis in turn."""
        if not self.space.independent:
            return _each_axis(self, distance)
        median, ends = self._transform([0.0] * self.count), self._transform([distance] * self.count)
        return (self._combine([*median[:n], ends[n], *median[n + 1 :]], distance.size) for n in range(self.count))

    def take(self, rows: Rows) -> Self:
        """The same for some of the rows, which may repeat."""
        return replace(self, space=self.space.take(rows), fixed=take_all(self.fixed, rows))

    def used_for(self, purpose: str) -> Self:
        """The same surface. One that calls a user's model counts the calls under this name."""
        return self

    def _transform(self, u: Sequence[Value] | Array) -> list[tuple[Value, Value]]:
        return [marginal.transform(ui) for marginal, ui in zip(self.space.marginals.values(), u, strict=True)]

    def _combine(self, transformed: Sequence[tuple[Value, Value]], size: int) -> tuple[Array, Array]:
        values = dict(self.fixed)
        values.update(zip(self.space.marginals, (x for x, _ in transformed), strict=True))
        g, *partials = self.program(values)
        gradient = np.empty((len(partials), size))
        for component, partial, (_, slope) in zip(gradient, partials, transformed, strict=True):
            np.multiply(partial, slope, out=component)
        if np.isnan(gradient.sum()):  # a constant has no effect, even where the formula's slope is infinite
            for component, (_, slope) in zip(gradient, transformed, strict=True):
                component[np.broadcast_to(slope == 0, size)] = 0
        return (g if np.ndim(g) else np.full(size, g)), gradient


def _each_axis(surface: Surface, distance: Array) -> Iterator[tuple[Array, Array]]:
    return (surface.evaluate(unit[:, None] * distance) for unit in np.eye(surface.count))


_PROBE = 0.02  # the spacing in u of the points that measure the noise
_FIFTH_DIFFERENCE = np.sqrt(252)  # its standard deviation for unit noise
_QUIET = 1e-7


@dataclass(frozen=True)
class DifferencedSurface(Surface):
    """A user's model, whose gradient comes from differences.

    They are taken in u, so they suit every variable's scale. `noise` is each row's scatter of g over the length of its
    gradient, which is also about the error that it causes in the index. It sets the step, and whether that is central.
    """

    noise: Value = 0.0
    calls: Counter[str] = field(default_factory=Counter)
    purpose: str = "search"

    def measured(self, size: int) -> "DifferencedSurface":
        """The same with its noise: along a short line, high differences hold nothing else."""
        line = np.sin(np.arange(1, self.count + 1) * 2.4)[:, None] * np.arange(9) * _PROBE
        g = self._around(np.zeros((self.count, size)), np.hstack([line, 0.2 * np.eye(self.count)])[:, :, None])
        scatter = np.sqrt(np.mean(np.diff(g[:9], 5, axis=0) ** 2, axis=0)) / _FIFTH_DIFFERENCE
        slope = length(g[9:] - g[0]) / 0.2
        # Output in few digits may not move at all along the line, although the longer steps move it.
        still = np.ptp(g[:9], axis=0) == 0
        return replace(self, noise=np.where(still, 0.02, np.minimum(np.nan_to_num(scatter / slope), 0.05)))

    @property
    def _step(self) -> Value:
        return np.where(self.noise > _QUIET, np.minimum(2.5 * np.cbrt(self.noise), 0.5), 1e-6 + 2 * np.sqrt(self.noise))

    @property
    def tolerance(self) -> Value:
        """Larger than the scatter that the noise gives to a step."""
        return np.maximum(1e-3, 8 * np.sqrt(self.count) * self.noise / self._step)

    @property
    def offset(self) -> Value:
        """Long enough for a difference of differences."""
        return np.clip(4 * np.power(self.noise, 0.25), 0.01, 1)

    def values(self, u: Array) -> Array:
        """g."""
        self.calls[self.purpose] += u.shape[1]
        return super().values(u)

    def at_median(self, size: int) -> Array:
        """g at the origin."""
        return self.values(np.zeros((self.count, size)))

    def evaluate(self, u: Array) -> tuple[Array, Array]:
        """g and its gradient, from one batch of calls."""
        step, central = np.broadcast_to(self._step, u.shape[1]), np.any(self.noise > _QUIET)
        units = np.eye(self.count)
        g = self._around(u, np.hstack([np.zeros((self.count, 1)), units, *[-units] * int(central)])[:, :, None] * step)
        above = g[1 : self.count + 1]
        return g[0], (above - g[self.count + 1 :]) / (2 * step) if central else (above - g[0]) / step

    def on_axes(self, distance: Array) -> Iterator[tuple[Array, Array]]:
        """g and its gradient at a signed distance along each axis in turn."""
        return _each_axis(self, distance)

    def take(self, rows: Rows) -> Self:
        """The same for some of the rows, which may repeat."""
        return replace(super().take(rows), noise=take(self.noise, rows))

    def used_for(self, purpose: str) -> Self:
        """The same, counting its calls under this name."""
        return replace(self, purpose=purpose)

    def _around(self, u: Array, shifts: Array) -> Array:
        """g as (shifts, rows). Rows whose point is NaN are done with, and are kept from the model."""
        points = (u[:, None] + shifts).reshape(self.count, -1)
        rows, g = np.tile(np.arange(u.shape[1]), shifts.shape[1]), np.full(points.shape[1], np.nan)
        live = np.flatnonzero(np.isfinite(points).all(axis=0))
        g[live] = self.take(rows[live]).values(points[:, live])
        return g.reshape(shifts.shape[1], -1)
