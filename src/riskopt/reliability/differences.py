"""The surface of a user's model, whose gradient comes from differences."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from riskopt.arrays import Array, Rows, Value, length, take
from riskopt.reliability.surface import Surface, each_axis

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
        return each_axis(self, distance)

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
