"""Where else to look: for a nearer design point than the one found, and for any at all where none was."""

import numpy as np

from riskopt.arrays import Array, dot, length
from riskopt.reliability.search import HORIZON
from riskopt.reliability.surface import Surface

_RADII = (0.5, 1.0, 2.0, 3.0, 4.5, 6.0, 9.0, 13.0, 19.0, 27.0, HORIZON)
_SCOUT_STEPS = 4
_INSIDE = 1e-3  # how far inside the failure region a point must lie to prove that there is a nearer design point


def scout(surface: Surface, beta: Array, alpha: Array, side: Array) -> tuple[Array, Array, Array]:
    """Starts from which a search might reach another design point.

    A scout sets out from both ends of every axis, on the sphere through the known design point, and moves to where the
    gradient points. One that closes in quickly on the known point is dropped. Returns the row and the position of
    each that is left, and whether it lies inside the failure region.
    """
    count = len(alpha)
    radius, home = np.abs(beta), alpha * side
    scouts, starts = [], []
    for sign in (1.0, -1.0):
        for axis, (g, gradient) in enumerate(surface.on_axes(sign * radius)):
            inside, heading, apart = _look(g, gradient, side, home)
            kept = np.flatnonzero(inside | (apart > 0.16 * (1 - sign * home[axis]) + 1e-4))
            here = sign * (np.arange(count) == axis)[:, None]
            scouts.append((kept, np.where(inside[kept], here, gradient[:, kept] * heading[kept]), apart[kept]))
            starts.append(inside[kept])
    rows, directions, before = (np.concatenate(part, axis=-1) for part in zip(*scouts, strict=True))
    proven = np.concatenate(starts)
    for _ in range(_SCOUT_STEPS):
        if not rows.size:
            break
        g, gradient = surface.take(rows).evaluate(directions * radius[rows])
        inside, heading, apart = _look(g, gradient, side[rows], home[:, rows])
        proven |= inside
        kept = np.flatnonzero(proven | (apart > 0.4 * before + 1e-4))
        directions = np.where(proven, directions, gradient * heading)[:, kept]
        rows, before, proven = rows[kept], apart[kept], proven[kept]
    return rows, directions * radius[rows], proven


def _look(g: Array, gradient: Array, side: Array, home: Array) -> tuple[Array, Array, Array]:
    """Whether a scout has failed, the factor that turns the gradient into its next direction, and 1 - cos to home."""
    heading = -side / length(gradient)
    return g * heading > _INSIDE, heading, 1 - dot(gradient, home) * heading


def sweep(surface: Surface, side: Array) -> tuple[Array, Array]:
    """Look for a change of g's sign on ever larger spheres.

    Returns a point of `g = 0` for each row (NaN where none was found), and whether g was defined everywhere on the way.
    """
    count, size = surface.count, side.size
    downhill = -side * np.nan_to_num(surface.evaluate(np.zeros((count, size)))[1])
    scattered = np.random.default_rng(0).standard_normal((16, count, 1))
    axes = np.eye(count)[:, :, None]
    fixed = [np.sign(downhill), *axes, *-axes, *scattered, *-scattered]
    found, defined, rows = np.full((count, size), np.nan), np.ones(size, dtype=bool), np.arange(size)
    for radius in _RADII:
        part = surface.take(rows)
        for number, direction in enumerate([downhill] * 6 + fixed):
            u = np.broadcast_to(direction, (count, size))[:, rows]
            usable = length(u) > 0
            u = np.where(usable, u * (radius / length(u)), 0.0)
            g, gradient = part.evaluate(u)
            defined[rows] &= ~np.isnan(g)
            new = (g * side[rows] < 0) & np.isnan(found[0, rows])
            found[:, rows[new]] = u[:, new]
            if number < 6:  # these follow the gradient round the sphere
                turned = np.nan_to_num(-side[rows] * gradient / length(gradient), posinf=0, neginf=0)
                downhill[:, rows] = u / radius + turned
        rows = rows[np.isnan(found[0, rows])]
        if not rows.size:
            break
    return crossing(surface, found, side), defined


def crossing(surface: Surface, inside: Array, side: Array) -> Array:
    """Where g changes sign on the straight way from the origin to a point of the other sign, by bisection."""
    near, far = np.zeros(side.size), np.ones(side.size)
    for _ in range(20):
        middle = (near + far) / 2
        crossed = surface.values(inside * middle) * side < 0
        near, far = np.where(crossed, near, middle), np.where(crossed, middle, far)
    return inside * far
