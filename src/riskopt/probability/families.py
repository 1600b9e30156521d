"""The families of distributions. A new one is a class here and an entry in `FAMILIES`."""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from scipy import special

from riskopt.arrays import Value
from riskopt.errors import InputError, require
from riskopt.formula.parse import Quantity
from riskopt.probability import marginal
from riskopt.probability.distribution import Distribution, Parameters
from riskopt.probability.marginal import Marginal, Standard

_GUMBEL_STD = math.pi / math.sqrt(6)


@dataclass(frozen=True, kw_only=True)
class _LocationScale(Distribution):
    location: Quantity | None = None
    scale: Quantity | None = None

    _own = ("location", "scale")


@dataclass(frozen=True, kw_only=True)
class Normal(_LocationScale):
    """The normal distribution. `location` and `scale` are its mean and standard deviation."""

    def _from_moments(self, mean: Value, std: Value, numbers: Parameters) -> Marginal:
        return Marginal(marginal.normal, mean, std)

    def _from_parameters(self, numbers: Parameters) -> Marginal:
        return Marginal(marginal.normal, numbers["location"], numbers["scale"])


@dataclass(frozen=True, kw_only=True)
class Lognormal(_LocationScale):
    """The lognormal distribution. `location` and `scale` are the mean and standard deviation of the logarithm."""

    def _from_moments(self, mean: Value, std: Value, numbers: Parameters) -> Marginal:
        require((mean > 0) | (std == 0), mean, "must be positive", "mean")
        variance = np.where(std == 0, 0.0, np.log1p((std / mean) ** 2))[()]
        return Marginal(marginal.lognormal, 0.0, mean * np.exp(-variance / 2), np.sqrt(variance))

    def _from_parameters(self, numbers: Parameters) -> Marginal:
        return Marginal(marginal.lognormal, 0.0, np.exp(numbers["location"]), numbers["scale"])


@dataclass(frozen=True, kw_only=True)
class Gumbel(_LocationScale):
    """The Gumbel distribution of maxima, `F = exp(-exp(-(x - location) / scale))`."""

    def _from_moments(self, mean: Value, std: Value, numbers: Parameters) -> Marginal:
        scale = std / _GUMBEL_STD
        return Marginal(marginal.gumbel, mean - np.euler_gamma * scale, scale)

    def _from_parameters(self, numbers: Parameters) -> Marginal:
        return Marginal(marginal.gumbel, numbers["location"], numbers["scale"])


@dataclass(frozen=True, kw_only=True)
class GEV(_LocationScale):
    """The generalised extreme value distribution, `F = exp(-(1 + shape * (x - location) / scale) ** (-1 / shape))`.

    A positive `shape` is a heavy tail: the opposite of SciPy's `c`. It is needed with the moments too.
    """

    shape: Quantity | None = None

    _always = ("shape",)

    def _from_moments(self, mean: Value, std: Value, numbers: Parameters) -> Marginal:
        shape = numbers["shape"]
        require(shape < 0.5, shape, "must be below 0.5 for a standard deviation to exist", "shape")
        first, second = special.gamma(1 - shape), special.gamma(1 - 2 * shape)
        # Near the Gumbel limit the closed forms cancel; their first-order expansions take over.
        near = np.abs(shape) < 1e-4
        unit_mean = np.where(near, np.euler_gamma + 0.989056 * shape, (first - 1) / shape)
        unit_std = np.where(near, _GUMBEL_STD + 1.677548 * shape, np.sqrt(second - first**2) / np.abs(shape))
        return Marginal(marginal.extreme_value, mean - std / unit_std * unit_mean, std / unit_std, shape)

    def _from_parameters(self, numbers: Parameters) -> Marginal:
        return Marginal(marginal.extreme_value, numbers["location"], numbers["scale"], numbers["shape"])


@dataclass(frozen=True)
class Uniform(Distribution):
    """The uniform distribution between `lower` and `upper`."""

    lower: Quantity | None = None
    upper: Quantity | None = None

    _own = ("lower", "upper")

    def _from_moments(self, mean: Value, std: Value, numbers: Parameters) -> Marginal:
        return Marginal(marginal.uniform, mean - math.sqrt(3) * std, math.sqrt(12) * std)

    def _from_parameters(self, numbers: Parameters) -> Marginal:
        lower, upper = numbers["lower"], numbers["upper"]
        require(upper >= lower, upper, "cannot be below 'lower'", "upper")
        return Marginal(marginal.uniform, lower, upper - lower)


@dataclass(frozen=True, kw_only=True)
class Exponential(_LocationScale):
    """The exponential distribution above `location` (default 0). The mean alone will do; a scatter shifts it."""

    def _complete(self, moments: list[str], own: list[str]) -> bool:
        return "mean" in moments or "scale" in own

    def _from_moments(self, mean: Value, std: Value, numbers: Parameters) -> Marginal:
        if std is None:
            require(mean >= 0, mean, "cannot be negative", "mean")
            std = mean
        return Marginal(marginal.weibull, mean - std, std, 1.0)

    def _from_parameters(self, numbers: Parameters) -> Marginal:
        return Marginal(marginal.weibull, numbers.get("location", 0.0), numbers["scale"], 1.0)


@dataclass(frozen=True, kw_only=True)
class _BoundedBelow(Distribution):
    """A family with `scale` and `shape` above the bound `location`, which is 0 unless given."""

    location: Quantity | None = None
    scale: Quantity | None = None
    shape: Quantity | None = None

    _own = ("scale", "shape")
    _standard: ClassVar[Standard]

    def _shape_and_mean(self, cov: Value) -> tuple[Value, Value]:
        """The shape with this coefficient of variation, and the mean that it has at scale 1."""
        raise NotImplementedError

    def _from_moments(self, mean: Value, std: Value, numbers: Parameters) -> Marginal:
        bound, constant = numbers.get("location", 0.0), std == 0
        require((mean > bound) | constant, mean, "must be above the lower bound ('location', or 0)", "mean")
        shape, unit_mean = self._shape_and_mean(np.where(constant, 0.1, std / (mean - bound)))
        scale = np.where(constant, 0.0, (mean - bound) / unit_mean)
        location: Value = np.where(constant, mean, bound)
        return Marginal(type(self)._standard, location[()], scale[()], shape[()])

    def _from_parameters(self, numbers: Parameters) -> Marginal:
        require(numbers["shape"] > 0, numbers["shape"], "must be positive", "shape")
        return Marginal(type(self)._standard, numbers.get("location", 0.0), numbers["scale"], numbers["shape"])


def _power_of_exponential(cov: Value, extreme: float) -> tuple[Value, Value]:
    """Find t between 0 and `extreme` for which E**t, with E exponential, has this scatter. Returns 1/|t|, the mean."""
    from scipy.optimize import elementwise

    def excess(t: Value, log_variance: Value) -> Value:
        exact = special.gammaln(1 + 2 * t) - 2 * special.gammaln(1 + t)
        series = special.zeta(2) * t**2 - 2 * special.zeta(3) * t**3  # where the exact form cancels
        return np.sqrt(np.where(np.abs(t) < 1e-4, series, exact)) - np.sqrt(log_variance)

    t = elementwise.find_root(excess, (min(0, extreme), max(0, extreme)), args=(np.log1p(cov**2),)).x
    return 1 / np.abs(t), special.gamma(1 + t)


@dataclass(frozen=True, kw_only=True)
class Weibull(_BoundedBelow):
    """The Weibull distribution of minima, `F = 1 - exp(-((x - location) / scale) ** shape)`."""

    _standard = marginal.weibull

    def _shape_and_mean(self, cov: Value) -> tuple[Value, Value]:
        return _power_of_exponential(cov, 50.0)


@dataclass(frozen=True, kw_only=True)
class Frechet(_BoundedBelow):
    """The Fréchet distribution of maxima, `F = exp(-((x - location) / scale) ** -shape)`."""

    _standard = marginal.frechet

    def _shape_and_mean(self, cov: Value) -> tuple[Value, Value]:
        return _power_of_exponential(cov, -0.5 + 1e-12)


@dataclass(frozen=True, kw_only=True)
class Gamma(_BoundedBelow):
    """The gamma distribution, with the mean `location + shape * scale`."""

    _standard = marginal.gamma

    def _shape_and_mean(self, cov: Value) -> tuple[Value, Value]:
        return 1 / cov**2, 1 / cov**2


@dataclass(frozen=True, eq=False)
class SciPy(Distribution):
    """Any continuous SciPy distribution, given with its parameters: `SciPy(stats.t(5, loc=1), fractile=0.98)`.

    Its tails are as accurate as SciPy's own `ppf` and `isf`.
    """

    distribution: Any = field(compare=False)

    def __post_init__(self) -> None:
        continuous = hasattr(self.distribution, "logpdf") and not callable(self.distribution)
        if not continuous or not (hasattr(self.distribution, "ppf") or hasattr(self.distribution, "icdf")):
            raise InputError(f"must be a continuous distribution with its parameters, but is {self.distribution!r}")
        if self._given().keys() & {"mean", "cov", "std"}:
            raise InputError("a SciPy distribution brings its own parameters: leave out 'mean', 'cov' and 'std'")
        super().__post_init__()

    def _from_parameters(self, numbers: Parameters) -> Marginal:
        return Marginal(marginal.from_scipy(self.distribution))


FAMILIES: dict[str, type[Distribution]] = {
    "normal": Normal,
    "lognormal": Lognormal,
    "gumbel": Gumbel,
    "weibull": Weibull,
    "gamma": Gamma,
    "uniform": Uniform,
    "exponential": Exponential,
    "frechet": Frechet,
    "gev": GEV,
}


def as_distribution(given: object) -> Distribution:
    """One of our distributions as it is, or a SciPy one wrapped."""
    return given if isinstance(given, Distribution) else SciPy(given)
