"""Risk-based target reliabilities and partial safety factors for structural design codes.

`__all__` is the public interface. Its names are imported on first use, so that the command starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from riskopt.version import __version__

if TYPE_CHECKING:
    pass

_HOMES = {
    "errors": "ComputationError InputError RiskoptError RiskoptWarning",
    "probability.families": "Exponential Frechet GEV Gamma Gumbel Lognormal Normal SciPy Uniform Weibull",
    "decision.states": "Branches Decision Grid Values",
    "decision.sampling": "Sampling",
    "decision.system": "System",
    "decision.costs": "Costs Serviceability",
    "decision.life_safety": "CountryValue LifeQuality LifeSafety",
    "decision.structures": "StructureClass",
    "decision.target": "optimal_target",
}
_HOME = {name: module for module, names in _HOMES.items() for name in names.split()}
__all__ = [*_HOME]


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'riskopt' has no attribute '{name}'")
    return getattr(import_module(f"riskopt.{_HOME[name]}"), name)
