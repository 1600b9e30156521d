"""Published stochastic models by name. A new one is a line in `MODELS`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from riskopt.errors import choose
from riskopt.formula.parse import Quantity
from riskopt.probability.distribution import Distribution, quantities
from riskopt.probability.families import Gumbel, Lognormal, Normal
from riskopt.probability.overrides import overridden

if TYPE_CHECKING:
    import pandas as pd

_THESIS = 'Baravalle, "Risk and Reliability Based Calibration of Structural Design Codes"'
_EUROCODES, _WIND = f"{_THESIS}, table B.2", f"{_THESIS}, table 6.3"
_STEEL = 'Nadolski, Rózsás and Sýkora, "Calibrating Partial Factors", table 3'


@dataclass(frozen=True)
class Entry:
    """A model and where it is published."""

    distribution: Distribution
    source: str


def _strength(cov: float) -> Entry:
    return Entry(Lognormal(mean=1, cov=cov, fractile=0.05), _EUROCODES)


def _model_factor(mean: float, cov: float, source: str = _EUROCODES) -> Entry:
    return Entry(Lognormal(mean=mean, cov=cov, characteristic=1), source)


def _weight(cov: float) -> Entry:
    return Entry(Normal(mean=1, cov=cov, fractile=0.5), _EUROCODES)


def _yearly(cov: float, source: str = _EUROCODES) -> Entry:
    return Entry(Gumbel(mean=1, cov=cov, period=1, fractile=0.98), source)


MODELS: dict[str, Entry] = {
    # The source's characteristic value is the mean less two standard deviations, which is this fractile.
    "steel yield strength": Entry(Lognormal(mean=1, cov=0.07, fractile=0.0169), _EUROCODES),
    "concrete compressive strength": _strength(0.15),
    "rebar yield strength": _strength(0.07),
    "glulam bending strength": _strength(0.15),
    "timber bending strength": _strength(0.20),
    "masonry compressive strength": _strength(0.16),
    "steel resistance model": _model_factor(1, 0.05),
    "concrete resistance model": _model_factor(1, 0.10),
    "rebar resistance model": _model_factor(1, 0.10),
    "glulam resistance model": _model_factor(1, 0.10),
    "timber resistance model": _model_factor(1, 0.10),
    # The table names the mean as the characteristic value, but the source's indices need 1.
    "masonry resistance model": _model_factor(1.16, 0.175),
    "steel compression model": _model_factor(1.15, 0.05, _WIND),
    "concrete compression model": _model_factor(1.20, 0.15, _WIND),
    "load effect model": _model_factor(1, 0.10, _STEEL),
    "steel self-weight": _weight(0.04),
    "concrete self-weight": _weight(0.05),
    "timber self-weight": _weight(0.10),
    "masonry self-weight": _weight(0.065),
    "permanent load": _weight(0.10),
    "uncertain permanent load": Entry(Normal(mean=1, cov=0.20, fractile=0.95), _EUROCODES),
    "imposed load": _yearly(0.53),
    "imposed load over five years": Entry(Gumbel(mean=1, cov=1.1, period=5, fractile=0.995), f"{_STEEL}, midpoint"),
    "imposed load model": _model_factor(1, 0.10),
    "snow on a roof": _yearly(0.40),
    "snow on the ground": _yearly(0.55, f"{_STEEL}, midpoint"),
    "snow load model": Entry(Lognormal(mean=1, cov=0.30, characteristic=1.3), _EUROCODES),
    "wind pressure": _yearly(0.25),
    "wind time-invariant part": Entry(Lognormal(mean=0.79, cov=0.24, characteristic=1.095), _EUROCODES),
    "wind roughness factor": _model_factor(0.80, 0.15, _WIND),
    "wind gust factor": _model_factor(1, 0.15, _WIND),
    "wind pressure coefficient": Entry(Gumbel(mean=1, cov=0.25, fractile=0.80), _WIND),
    "wind map error": Entry(Lognormal(mean=0.96, cov=0.14), _WIND),
    "wind load model": Entry(Normal(mean=0.80, cov=0.20), _WIND),
}


def model(name: str, *, dist: str | None = None, **changes: Quantity) -> Distribution:
    """A stochastic model from the catalogue. Any of its fields can be replaced, and a new `mean` keeps the `cov`.

    >>> steel = model("steel yield strength", mean=400)
    >>> steel.mean, steel.cov
    (400, 0.07)
    """
    return overridden(choose(name, MODELS, "model", "model").distribution, dist=dist, **changes)


def catalogue() -> "pd.DataFrame":
    """The models that `model` knows, one a row, with their numbers and sources."""
    import pandas as pd

    rows = [
        {"dist": type(entry.distribution).__name__.lower(), **quantities(entry.distribution), "source": entry.source}
        for entry in MODELS.values()
    ]
    columns = ["dist", "mean", "cov", "fractile", "characteristic", "period", "source"]
    return pd.DataFrame(rows, index=pd.Index(MODELS, name="model"), columns=columns)
