"""One cubic spline for each row, each with its own number of nodes, in flat arrays."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_banded

from riskopt.arrays import Array


@dataclass(frozen=True)
class Splines:
    """Row `r` owns the nodes `first[r]` to `first[r + 1] - 1`. `y` and `slope` have the shape (curves, nodes)."""

    first: Array
    x: Array
    y: Array
    slope: Array

    @classmethod
    def through(cls, row: Array, x: Array, y: Array) -> "Splines":
        """Interpolate nodes that are sorted by row and x; every row has at least two."""
        first = np.flatnonzero(np.diff(row, prepend=-1, append=-1))
        starts, ends = first[:-1], first[1:] - 1
        width = np.diff(x.astype(float))
        width[ends[:-1]] = 1.0
        secant = np.diff(y, axis=1) / width
        before, after = np.append(1.0, width), np.append(width, 1.0)
        left, right = np.pad(secant, ((0, 0), (1, 0))), np.pad(secant, ((0, 0), (0, 1)))
        left[:, starts], right[:, ends] = right[:, starts], left[:, ends]
        lower, diagonal, upper = after.copy(), 2 * (before + after), before.copy()
        known = 3 * (after * left + before * right)
        # All but a parabola in the outer intervals; an exact one would leave a row of two nodes undetermined.
        for edge, inward, outward in ((starts, upper, lower), (ends, lower, upper)):
            diagonal[edge], inward[edge], outward[edge], known[:, edge] = 1.0, 0.99, 0.0, 1.99 * left[:, edge]
        slope = solve_banded((1, 1), np.array([np.roll(upper, 1), diagonal, np.roll(lower, -1)]), known.T).T
        # Hyman's filter keeps monotone data monotone, and stops the ringing beside a jump.
        most = np.where(left * right > 0, 3 * np.minimum(np.abs(left), np.abs(right)), 0.0)
        return cls(first, x, y, np.sign(left) * np.clip(slope * np.sign(left), 0, most))

    def at(self, rows: Array, x: Array) -> tuple[Array, Array]:
        """The values and slopes of all curves. Beyond a row's nodes they go on in a straight line."""
        start, end = self.first[rows], self.first[rows + 1] - 1
        node = _interval(self.x, start, end, x)
        origin, width, (y0, c1, c2, c3) = self._cubic(node, slice(None))
        beyond = (x - origin) / width
        t = np.clip(beyond, 0, 1)
        rate = c1 + t * (2 * c2 + 3 * t * c3)
        return y0 + t * (c1 + t * (c2 + t * c3)) + rate * (beyond - t), rate / width

    def inverse(self, curve: int, rows: Array, last: Array, y: Array) -> Array:
        """Where a curve that rises up to the node `last` has the value `y`, or the nearer end if it never has."""
        node = _interval(self.y[curve], self.first[rows], np.maximum(last, self.first[rows] + 1), y)
        origin, width, (y0, c1, c2, c3) = self._cubic(node, curve)
        with np.errstate(all="ignore"):
            t = np.clip(np.nan_to_num((y - y0) / (c1 + c2 + c3)), 0, 1)
            for _ in range(4):
                step = (y0 + t * (c1 + t * (c2 + t * c3)) - y) / (c1 + t * (2 * c2 + 3 * t * c3))
                t = np.clip(t - np.where(np.isfinite(step), step, 0), 0, 1)
        return origin + t * width

    def peaks(self, curve: int) -> Array:
        """For each row, the first node at which a curve is highest."""
        y, starts = self.y[curve], self.first[:-1]
        highest = np.flatnonzero(y == np.repeat(np.maximum.reduceat(y, starts), np.diff(self.first)))
        return highest[np.searchsorted(highest, starts)]

    def _cubic(self, node: Array, curves: int | slice) -> tuple[Array, Array, tuple[Array, Array, Array, Array]]:
        origin = self.x[node].astype(float)
        width = self.x[node + 1] - origin
        y0 = self.y[curves].take(node, axis=-1).astype(float)
        rise = self.y[curves].take(node + 1, axis=-1) - y0
        s0, s1 = (self.slope[curves].take(node + shift, axis=-1) * width for shift in (0, 1))
        return origin, width, (y0, s0, 3 * rise - 2 * s0 - s1, s0 + s1 - 2 * rise)


def _interval(nodes: Array, low: Array, high: Array, value: Array) -> Array:
    """Bisect each row's nodes for the one at which the interval that holds `value` begins."""
    for _ in range(int((high - low).max(initial=1) - 1).bit_length()):
        middle = (low + high) >> 1
        above = nodes[middle] <= value
        low, high = np.where(above, middle, low), np.where(above, high, np.maximum(middle, low + 1))
    return low
