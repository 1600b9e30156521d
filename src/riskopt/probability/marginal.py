"""A distribution as the solvers see it: a transformation from a standard normal variable `u` to the variable `x`.

The reliability methods work in standard normal space. A variable with the distribution function F is reached from
there by `x = F^-1(Phi(u))`, where Phi is the standard normal distribution function. This is the isoprobabilistic
transformation of, for example, Ditlevsen and Madsen, "Structural Reliability Methods". Each family has a *standard
form*, a function that transforms `u` to the member `z` with location 0 and scale 1. Truncation, absence, maxima and
minima are further transformations of `u`, which come before it. Each step also returns its derivative, for the chain
rule.

Both tails are reached through logarithms and survival functions, never through `1 - F`. The transformations thus keep
their digits up to |u| = 37, beyond which the tail probability leaves the range of floating-point numbers.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import special

from riskopt.arrays import Array, Rows, Value, bisect, take
from riskopt.probability.interpolation import HermiteTable

# A family's standard form: (u, shape) -> (z, dz/du). A family with two shape parameters takes both.
Standard: TypeAlias = Callable[..., tuple[Value, Value]]

# The tail probability is 6e-300 here, close to the smallest floating-point number.
MAX_U = 37.0
# Halvings of the range from -MAX_U to MAX_U, which narrow it to 6e-17.
BISECTIONS = 60
# The points of the Gauss-Hermite quadrature for the moments. They reach out to |u| = 12.7.
QUADRATURE_POINTS = 48
# A very heavy tail is held at this logarithm (1e87), so that products of a few such variables do not overflow.
MAX_LOG = 200.0

_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
_WINDOW_MARGIN = 1e-12  # in u, so that rounding takes no point of a window across a jump at its end


def log_density(u: Value) -> Value:
    """The logarithm of the standard normal density."""
    return -0.5 * u * u - _LOG_ROOT_2PI


def maximum_to_single(u: Value, count: Value) -> tuple[Value, Value]:
    """From the `u` of the largest of `count` independent values to the `v` of a single one. Returns `v` and `dv/du`.

    Both stand for the same `x`, so `Phi(v) ** count = Phi(u)`.
    """
    log_cdf = special.log_ndtr(u)
    log_single_cdf = log_cdf / count
    v = special.ndtri_exp(log_single_cdf)
    return v, np.exp(log_density(u) - log_density(v) + log_single_cdf - log_cdf) / count


def _truncated_normal(u: Value, floor: Value, ceiling: Value) -> tuple[Value, Value]:
    """From `u` to a standard normal variable `v` that is truncated to a range. Returns `v` and `dv/du`.

    With `mass` the probability between the bounds, `Phi(v) = Phi(floor) + mass * Phi(u)`.
    """
    # Phi is accurate in the lower tail only, so a range in the upper tail is mirrored to find its probability.
    mirrored = floor > 0
    log_cdf_high = special.log_ndtr(np.where(mirrored, -floor, ceiling))
    log_cdf_low = special.log_ndtr(np.where(mirrored, -ceiling, floor))
    log_mass = log_cdf_high + np.log1p(-np.exp(log_cdf_low - log_cdf_high))

    # For the same reason, v is found from the smaller of the probabilities below it and above it.
    log_below = np.logaddexp(special.log_ndtr(floor), log_mass + special.log_ndtr(u))
    log_above = np.logaddexp(special.log_ndtr(-ceiling), log_mass + special.log_ndtr(-u))
    sign = np.where(log_below < log_above, 1, -1)
    v = sign * special.ndtri_exp(np.minimum(log_below, log_above))
    return v, np.exp(log_mass + log_density(u) - log_density(v))


def _from_top_share(u: Value, absent: Value) -> tuple[Value, Value, Value]:
    """From `u` to the `v` of a load when it is present, if its absences all rank below it: `Phi(-u) = present Phi(-v)`.

    Returns `v`, `dv/du`, and whether there is such a `v`.
    """
    with np.errstate(all="ignore"):
        log_present = np.log1p(-absent)
        log_above = special.log_ndtr(-u) - log_present
        exists = log_above < 0
        v = np.where(exists, -special.ndtri_exp(log_above), 0.0)
        return v, np.exp(log_density(u) - log_density(v) - log_present), exists


class Piecewise(ABC):
    """A standard form that is smooth only between some values, its `corners`."""

    @property
    @abstractmethod
    def corners(self) -> Array:
        """Those values, in rising order. The lowest may have a probability of its own."""

    @abstractmethod
    def log_cdf(self, z: Value) -> Value:
        """The logarithm of the probability of a value below `z`."""


class HeavyTailed(ABC):
    """A standard form that lacks some moments, because of its upper tail or of both."""

    in_both_tails: bool

    @abstractmethod
    def order_of_moments(self, shape: Value) -> Value:
        """The order below which its moments exist."""


class Window(NamedTuple):
    """A range of the standard normal variable."""

    low: Value
    high: Value

    @property
    def probability(self) -> Value:
        """The probability of the range. One in the upper tail is mirrored, since Phi is accurate in the lower."""
        mirrored = special.ndtr(-self.low) - special.ndtr(-self.high)
        return np.where(self.low > 0, mirrored, special.ndtr(self.high) - special.ndtr(self.low))

    def within(self, u: Value) -> Value:
        """The value that is the same fractile of the range as `u` is of the whole standard normal distribution."""
        with np.errstate(all="ignore"):
            v, _ = _truncated_normal(u, self.low, self.high)
        return np.clip(v, np.maximum(self.low + _WINDOW_MARGIN, -MAX_U), np.minimum(self.high - _WINDOW_MARGIN, MAX_U))


@dataclass(frozen=True)
class Marginal:
    """The distribution of one variable in every row, as a transformation of a standard normal variable `u`.

    In the simplest case, `x = location + scale * standard(u, shape)`. That variable may then be truncated, be absent at
    times, the largest of several such values taken, and the smallest of several of those, in this order. Every number
    is a scalar or an array over the rows, and None leaves its step out.

    Attributes
    ----------
    standard : callable
        The family's standard form, such as `gumbel`.
    location, scale, shape : float or numpy.ndarray
        The family's parameters.
    repeats : float, numpy.ndarray or None
        The variable is the largest of so many independent values. The number need not be whole.
    u_scale : float, numpy.ndarray or None
        A factor on `u`, applied before all else. With `1 / sqrt(n)`, the variable stands for n equal members that
        all take the same value: their joint distance from the origin is then `u`.
    floor, ceiling : float, numpy.ndarray or None
        The bounds of truncation, as values of the standard normal variable. Either both are given or neither.
    minimum_of : float, numpy.ndarray or None
        The variable is the smallest of so many independent values.
    absent : float, numpy.ndarray or None
        The probability that a single value is 0 instead.
    second_shape : float, numpy.ndarray or None
        The second shape parameter of a family that has two.

    Examples
    --------
    >>> Marginal(normal, location=10.0, scale=2.0).transform(1.5)
    (13.0, 2.0)
    """

    standard: Standard
    location: Value = 0.0
    scale: Value = 1.0
    shape: Value = 0.0
    repeats: Value = None
    u_scale: Value = None
    floor: Value = None
    ceiling: Value = None
    minimum_of: Value = None
    absent: Value = None
    second_shape: Value = None

    def transform(self, u: Value) -> tuple[Value, Value]:
        """The value `x` at `u`, and the derivative `dx/du`."""
        slope = self.scale
        if self.u_scale is not None:
            u = u * self.u_scale
            slope = slope * self.u_scale

        if self.minimum_of is not None:
            mirrored, step_slope = maximum_to_single(-u, self.minimum_of)  # a minimum is a maximum, mirrored
            u = -mirrored
            slope = slope * step_slope

        if self.repeats is not None:
            u, step_slope = maximum_to_single(u, self.repeats)
            slope = slope * step_slope

        if self.absent is None:
            return self._when_present(u, slope)

        # In the order of size, the absences lie between the negative values and the positive ones.
        v_above, slope_above, exists_above = _from_top_share(u, self.absent)
        mirrored, slope_below, exists_below = _from_top_share(-u, self.absent)
        with np.errstate(all="ignore"):
            above, slope_above = self._when_present(v_above, slope * slope_above)
            below, slope_below = self._when_present(-mirrored, slope * slope_below)
        sides = [exists_above & (above > 0), exists_below & (below < 0), np.isnan(u)]
        return np.select(sides, [above, below, np.nan])[()], np.select(sides, [slope_above, slope_below, np.nan])[()]

    def _when_present(self, u: Value, slope: Value) -> tuple[Value, Value]:
        """The last steps of `transform`, after those whose derivatives make up `slope`."""
        if self.floor is not None:
            u, step_slope = _truncated_normal(u, self.floor, self.ceiling)
            slope = slope * step_slope

        shapes = (self.shape,) if self.second_shape is None else (self.shape, self.second_shape)
        z, dz = self.standard(u, *shapes)
        x = self.scale * z
        if not _is_scalar_zero(self.location):  # saves a pass over the rows for every lognormal variable
            x = self.location + x
        return x, slope * dz

    def value(self, u: Value) -> Value:
        """The value `x` at `u`."""
        steps = (self.u_scale, self.minimum_of, self.repeats, self.absent, self.floor)
        if any(step is not None for step in steps) or self.standard not in _WITHOUT_SLOPE:
            return self.transform(u)[0]
        x = self.scale * _WITHOUT_SLOPE[self.standard](u, self.shape)
        return x if _is_scalar_zero(self.location) else self.location + x

    def density_curve(self, u: Array) -> tuple[Array, Array]:
        """The values `x` at `u`, and the probability density there. That is infinite where `x` does not vary."""
        x, slope = self.transform(u)
        return np.broadcast_to(x, u.shape), np.exp(-(u**2) / 2) / (np.sqrt(2 * np.pi) * slope)

    @property
    def has_cdf(self) -> bool:
        """Whether `log_cdf` is known, as it is for the usual families of loads unless they are truncated."""
        is_known = self.standard in _LOG_CDFS or isinstance(self.standard, Piecewise)
        return is_known and all(step is None for step in (self.u_scale, self.minimum_of, self.floor))

    def log_cdf(self, x: Value) -> Value:
        """The logarithm of the probability of a value below `x`."""
        z = (x - self.location) / self.scale
        if isinstance(self.standard, Piecewise):
            log_cdf = self.standard.log_cdf(z)
        else:
            log_cdf = _LOG_CDFS[self.standard](z, self.shape)
        if self.absent is not None:
            present = 1 - self.absent
            log_cdf = np.where(x > 0, np.log1p(present * np.expm1(log_cdf)), np.log(present) + log_cdf)
        return log_cdf if self.repeats is None else log_cdf * self.repeats

    @property
    def is_smooth(self) -> bool:
        """Whether the transformation has no corner, no jump and no level stretch."""
        return self.absent is None and not isinstance(self.standard, Piecewise)

    @property
    def probability_of_absence(self) -> Value:
        """The probability that all the values of which the variable is the largest are absent."""
        if self.absent is None:
            return 0.0
        return self.absent if self.repeats is None else self.absent**self.repeats

    def corners(self) -> Array:
        """The values of `u` at which the transformation is not smooth, in rising order, as (corners,) or by rows."""
        values: list[Value] = []
        if self.absent is not None:
            values += [0.0, np.finfo(float).tiny]  # where the absences begin, and where they end
        if isinstance(self.standard, Piecewise):
            lowest, *others = (self.location + self.scale * corner for corner in self.standard.corners)
            values += [lowest, np.nextafter(lowest, np.inf), *others]
        if not values:
            return np.empty(0)
        rows = np.broadcast_shapes(*map(np.shape, self.numbers))
        return np.sort(self.standardised(np.array([np.broadcast_to(value, rows) for value in values])), axis=0)

    def standardised(self, x: Value) -> Value:
        """The `u` of a value `x`, by bisection. It is infinite where the variable does not reach that value."""
        with np.errstate(all="ignore"):
            low, high = bisect(lambda u: self.value(u) >= x, np.array(-MAX_U), np.array(MAX_U), BISECTIONS)
        u = np.where(low <= -MAX_U, -np.inf, high)
        return np.where(high >= MAX_U, np.inf, u)[()]

    def quantile(self, probability: Value) -> Value:
        """The value that is not exceeded with this probability."""
        with np.errstate(all="ignore"):
            return self.value(special.ndtri(probability))

    def moments(self) -> tuple[Value, Value]:
        """The mean and the standard deviation, by Gauss-Hermite quadrature. One that does not exist is NaN."""
        points, weights = special.roots_hermitenorm(QUADRATURE_POINTS)
        if not self.is_smooth:  # quadrature needs a smooth function, so it is applied between the corners
            windows = windows_between(self.corners())
            weights = np.array([window.probability * weight for window in windows for weight in weights])
            points = np.array([np.nan_to_num(window.within(u)) for window in windows for u in points])
        with np.errstate(all="ignore"):
            values = np.array([self.value(u) for u in points])
            mean = np.average(values, axis=0, weights=weights)
            variance = np.average((values - mean) ** 2, axis=0, weights=weights)
        order = self.order_of_moments
        return np.where(order > 1, mean, np.nan)[()], np.where(order > 2, np.sqrt(variance), np.nan)[()]

    @property
    def order_of_moments(self) -> Value:
        """The order below which the moments exist: a mean needs more than 1, and a standard deviation more than 2."""
        order: Value = np.inf
        has_two_heavy_tails = False
        if isinstance(self.standard, HeavyTailed):
            order = self.standard.order_of_moments(self.shape)
            has_two_heavy_tails = self.standard.in_both_tails
        elif self.standard is frechet:
            order = self.shape
        elif self.standard in (pareto, extreme_value):
            order = 1 / np.maximum(self.shape, np.finfo(float).tiny)

        is_bounded = self.scale == 0
        if self.floor is not None:
            is_bounded = is_bounded | (
                np.isfinite(self.ceiling) & (np.isfinite(self.floor) | (not has_two_heavy_tails))
            )
        return np.where(is_bounded, np.inf, order)

    def maximum(self, repeats: Value) -> "Marginal":
        """The largest of `repeats` independent values: the distribution function to that power, whole or not."""
        if np.all(repeats == 1):
            return self
        if self.standard is gumbel and self.floor is None and self.absent is None:
            # The largest of Gumbel variables is a Gumbel variable with the same scale.
            return replace(self, location=self.location + self.scale * np.log(repeats))
        if self.repeats is not None:
            repeats = repeats * self.repeats
        return replace(self, repeats=repeats)

    def take(self, rows: Rows) -> "Marginal":
        """The same for some of the rows."""
        return Marginal(self.standard, *(take(value, rows) for value in self.numbers))

    @property
    def numbers(self) -> tuple[Value, ...]:
        """All fields but `standard`, in their order."""
        return (
            self.location,
            self.scale,
            self.shape,
            self.repeats,
            self.u_scale,
            self.floor,
            self.ceiling,
            self.minimum_of,
            self.absent,
            self.second_shape,
        )


def windows_between(corners: Array) -> list[Window]:
    """The ranges into which some rising values cut the standard normal variable, without those that are empty."""
    endless = np.full(corners.shape[1:], np.inf)
    return [Window(low, high) for low, high in pairwise([-endless, *corners, endless]) if np.any(low < high)]


def _is_scalar_zero(value: Value) -> bool:
    return np.ndim(value) == 0 and value == 0


# The standard forms. Each returns z and dz/du, and takes a `shape` whether or not its family has one.


def normal(u: Value, shape: Value) -> tuple[Value, Value]:
    """The standard normal variable itself."""
    return u, 1.0


def lognormal(u: Value, shape: Value) -> tuple[Value, Value]:
    """The lognormal variable with median 1, whose logarithm has the standard deviation `shape`."""
    z = 1.0 if _is_scalar_zero(u) else np.exp(shape * u)  # the median needs no exponential in each row
    return z, shape * z


def uniform(u: Value, shape: Value) -> tuple[Value, Value]:
    """The uniform variable between 0 and 1."""
    return special.ndtr(u), np.exp(log_density(u))


def _exact_gumbel(u: Value) -> tuple[Value, Value]:
    minus_log_cdf = -special.log_ndtr(u)
    return -np.log(minus_log_cdf), np.exp(log_density(u) + minus_log_cdf) / minus_log_cdf


# Most loads, and all the extreme value families below, go through this function, so it is read from a table.
_GUMBEL_TABLE = HermiteTable(_exact_gumbel, MAX_U)


def gumbel(u: Value, shape: Value) -> tuple[Value, Value]:
    """The Gumbel variable, with `F = exp(-exp(-z))`."""
    return _GUMBEL_TABLE(u)


# The commonest families without their derivatives, which sampling does not need. It spends much of its time here.
_WITHOUT_SLOPE: dict[Standard, Callable[[Value, Value], Value]] = {
    normal: lambda u, shape: u,
    lognormal: lambda u, shape: np.exp(shape * u),
    gumbel: lambda u, shape: _GUMBEL_TABLE.value(u),
}


def extreme_value(u: Value, shape: Value) -> tuple[Value, Value]:
    """The generalised extreme value variable, with `F = exp(-(1 + shape * z) ** (-1 / shape))`."""
    y, dy = gumbel(u, shape)
    z = y * special.exprel(shape * y)  # (exp(shape * y) - 1) / shape, in a form that holds for a shape of 0 too
    return z, np.exp(shape * y) * dy


def frechet(u: Value, shape: Value) -> tuple[Value, Value]:
    """The Fréchet variable, with `F = exp(-z ** -shape)`. Its logarithm is a Gumbel variable."""
    y, dy = gumbel(u, shape)
    z = np.exp(y / shape)
    return z, z * dy / shape


def exponential(u: Value) -> tuple[Value, Value]:
    """The exponential variable, with `F = 1 - exp(-z)`."""
    z = -special.log_ndtr(-u)
    return z, np.exp(log_density(u) + z)


def pareto(u: Value, shape: Value) -> tuple[Value, Value]:
    """The generalised Pareto variable, with `F = 1 - (1 + shape * z) ** (-1 / shape)`."""
    y, dy = exponential(u)
    return y * special.exprel(shape * y), np.exp(shape * y) * dy


def _without_shape(z: Value, shape: Value) -> Value:
    """The Gumbel variable behind a generalised extreme value one, or the exponential behind a generalised Pareto."""
    return np.where(shape == 0, z, np.log1p(np.maximum(shape * z, -1)) / np.where(shape == 0, 1, shape))


_LOG_CDFS: dict[Standard, Callable[[Value, Value], Value]] = {
    normal: lambda z, shape: special.log_ndtr(z),
    lognormal: lambda z, shape: special.log_ndtr(np.log(np.maximum(z, 0)) / shape),
    gumbel: lambda z, shape: -np.exp(-z),
    frechet: lambda z, shape: -(np.maximum(z, 0) ** -shape),
    extreme_value: lambda z, shape: -np.exp(-_without_shape(z, shape)),
    pareto: lambda z, shape: np.log1p(-np.exp(-_without_shape(np.maximum(z, 0), shape))),
}


def weibull(u: Value, shape: Value) -> tuple[Value, Value]:
    """The Weibull variable, with `F = 1 - exp(-z ** shape)`. It is the reciprocal of a Fréchet variable."""
    z, dz = frechet(-u, -shape)
    return z, -dz


def gumbel_of_minima(u: Value, shape: Value) -> tuple[Value, Value]:
    """The mirrored Gumbel variable, with `F = 1 - exp(-exp(z))`."""
    z, dz = gumbel(-u, shape)
    return -z, dz


def gamma(u: Value, shape: Value) -> tuple[Value, Value]:
    """The gamma variable, with a density proportional to `z ** (shape - 1) * exp(-z)`."""
    u, shape = np.broadcast_arrays(u, shape)
    tail_probability = special.ndtr(-np.abs(u))
    upper = u > 0

    z = np.empty(u.shape)
    z[upper] = special.gammainccinv(shape[upper], tail_probability[upper])
    z[~upper] = special.gammaincinv(shape[~upper], tail_probability[~upper])

    log_pdf = special.xlogy(shape - 1, z) - z - special.gammaln(shape)
    return z, np.where(z == 0, 0.0, np.exp(log_density(u) - log_pdf))
