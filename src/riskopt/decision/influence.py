"""What each variable does to the index: the omission factor, and the derivatives by its mean and its scatter."""

from copy import copy
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from riskopt.arrays import Array
from riskopt.decision.population import Population
from riskopt.errors import InputError
from riskopt.probability.distribution import Distribution, bind
from riskopt.probability.families import FAMILIES, Normal
from riskopt.progress import tracked
from riskopt.reliability.methods import FORM

if TYPE_CHECKING:
    from riskopt.decision.assessment import Assessment

_STEP = 2e-3  # of the standard deviation
_NOISY_STEP = 0.1


@dataclass(frozen=True)
class Influence:
    """Weighted means, by FORM and with the designs fixed.

    `omission` is the factor by which the index would grow if the variable were fixed at its median:
    `1 / sqrt(1 - alpha**2)`. `by_mean` and `by_std` are the index's derivatives, per unit of the variable as it is
    given, each with the other moment fixed. A variable that cannot be given by its moments has none.
    """

    omission: float
    by_mean: float | None = None
    by_std: float | None = None


def influences(assessed: "Assessment") -> dict[str, Influence]:
    """The influence of each variable."""
    population, found = assessed.structures.population, {}
    for name, alpha in tracked(zip(population.model.variables, assessed.solution.alpha, strict=True), "Influences"):
        with np.errstate(divide="ignore"):
            omission = population.situations.mean(1 / np.sqrt(np.maximum(1 - alpha**2, 0)))
        try:
            found[name] = Influence(omission, *_derivatives(assessed, name))
        except InputError:  # the family has no such moments, or its parameters are random
            found[name] = Influence(omission)
    return found


def _by_moments(given: Distribution) -> Distribution:
    own = dict.fromkeys(type(given)._own)
    return replace(given, mean="moved_mean_", std="moved_std_", cov=None, **own)


def _derivatives(assessed: "Assessment", name: str) -> list[float]:
    structures, population = assessed.structures, assessed.structures.population
    given, situations = population.distributions[name], population.situations
    if type(given) not in FAMILIES.values():
        return []
    untruncated = replace(given, at_least=None, at_most=None)
    mean, std = bind(untruncated, population.scope.numbers, None)[0].moments()
    if given.mean is not None:  # exact, where quadrature would not be for a heavy tail
        mean = population.scope.numbers(given.mean)
        std = std if given.cov is None else np.abs(mean) * population.scope.numbers(given.cov)
        std = std if given.std is None else population.scope.numbers(given.std)
    certain = np.all(std < 1e-12 * np.abs(mean))
    moved = Normal(mean="moved_mean_", std=0) if certain else _by_moments(given)
    step = (_NOISY_STEP if population.model.calls else _STEP) * np.where(std > 0, std, 0.05 * np.abs(mean) + 1e-9)
    columns = {"kept_characteristic_": population.scope.characteristic.get(f"{name}_k", 0.0)}
    if f"{name}_k" in population.scope.characteristic:
        moved = replace(moved, fractile=None, characteristic="kept_characteristic_")
    # The new moments differ by situation and enter as columns, so the changed class cannot be checked without them.
    changed = copy(structures)
    vars(changed).update(variables={**structures.variables, name: moved}, method=FORM)

    def index(mean_shift: Array, std_shift: Array) -> Array:
        numbers = columns | {"moved_mean_": mean + mean_shift, "moved_std_": np.abs(std + std_shift)}
        spread = {key: np.broadcast_to(value, len(situations)) for key, value in numbers.items()}
        model = Population(changed, replace(situations, columns={**situations.columns, **spread})).model
        return model.solve(np.arange(len(situations)), assessed.designs).indices[model.position(assessed.level)]

    return [situations.mean((index(*shift) - index(*-shift)) / (2 * step)) for shift in np.eye(2)[:, :, None] * step]
