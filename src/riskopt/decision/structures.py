"""A class of structures, as the user describes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from riskopt.decision.costs import Costs, Serviceability
from riskopt.decision.life_safety import LifeSafety
from riskopt.decision.population import Population
from riskopt.decision.sampling import Sampling
from riskopt.decision.situations import Situations
from riskopt.decision.system import System
from riskopt.errors import InputError, suggestion
from riskopt.formula.parse import Quantity


@dataclass(frozen=True, kw_only=True, eq=False)
class StructureClass:
    """The states, random variables, limit states, system and costs of a class. One structure is a class without states.

    The arguments are the tables of a scenario file, under the same names. They are checked at once. Failure is
    `g <= 0`, and `p` is the design variable. Every index and probability refers to `reference_period`, in years.
    `design_variables` names several design variables in place of `p`, each with its lower and upper bound. `where` is
    a condition that keeps only some of the situations.

    >>> import riskopt as ro
    >>> beams = ro.StructureClass(
    ...     states={"a": ro.Grid(0.1, 0.9, steps=9)},
    ...     variables={"R": ro.Lognormal(mean=1, cov=0.15), "Q": ro.Gumbel(mean=1, cov=0.4)},
    ...     limit_states="p * R - (1 - a) - a * Q",
    ... )
    >>> len(beams.situations)
    9
    """

    limit_states: str | Mapping[str, str]
    variables: Mapping[str, Any]
    states: Mapping[str, Any] = field(default_factory=dict)
    constants: Mapping[str, Quantity] = field(default_factory=dict)
    formulas: Mapping[str, Quantity] = field(default_factory=dict)
    design_variables: Mapping[str, tuple[Quantity, Quantity]] = field(default_factory=dict)
    system: System | None = None
    costs: Costs | None = None
    serviceability: Mapping[str, Serviceability] = field(default_factory=dict)
    life_safety: LifeSafety | None = None
    reference_period: Quantity = 1
    sampling: Sampling = field(default_factory=Sampling)
    where: str | None = None

    # The engine's working form of all this; no part of the public interface.
    population: Population = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "population", Population(self))

    @property
    def situations(self) -> Situations:
        """The leaves of the tree: `len()` counts them, and `to_frame()` lists them."""
        return self.population.situations

    def with_constants(self, constants: Mapping[str, Quantity]) -> "StructureClass":
        """The same class with other values for some of its constants."""
        check_constants(list(constants), self.constants)
        return replace(self, constants={**self.constants, **constants})


def check_constants(names: Sequence[str], constants: Mapping[str, Quantity]) -> None:
    """Refuse to set what is not a constant."""
    for name in names:
        if name not in constants:
            raise InputError(f"there is no constant '{name}' to set{suggestion(name, constants)}")
