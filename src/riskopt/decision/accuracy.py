"""What must be said of a solution's accuracy: its warnings, and the confidence intervals of sampling."""

import numpy as np
from scipy import special

from riskopt.decision.population import Population
from riskopt.probability.marginal import log_density
from riskopt.reliability.curves import ACCURACY
from riskopt.reliability.form import Status, form
from riskopt.reliability.methods import FORM, SAMPLING
from riskopt.reliability.model import Solution

_Z = float(special.ndtri(0.975))

_SURPRISE = 1e-3  # a survival less likely than this casts doubt on the model

_WARNINGS = {
    Status.SEVERAL_POINTS: "The limit state has several design points{where}. The nearest is used, so the true "
    "probability of failure is larger than the index says. The method 'sampling' counts them all.",
    Status.IMPRECISE: "The method '{method}' fell short of its accuracy{where}: an index may be {error:.1g} off.",
    Status.PARTLY_UNDEFINED: "The limit state is not a number at some samples{where}. They were counted as failures.",
}


def cautions(population: Population, solution: Solution) -> tuple[str, ...]:
    """The warnings that a solution calls for."""
    model, notes = population.model, []
    for status, text in _WARNINGS.items():
        rows = np.flatnonzero(solution.status == status)
        if rows.size:
            first = population.situations.describe(int(rows[0]))
            where = f" in {rows.size:,} of {solution.status.size:,} situations (first where {first})" if first else ""
            notes.append(text.format(where=where, method=model.method.name, error=solution.error[:, rows].max()))
    if model.method.name in (FORM, "sorm") and solution.error.max() > ACCURACY:
        notes.append(f"The Python model is noisy, which scatters the index by about {solution.error.max():.1g}.")
    if model.method.name not in (FORM, SAMPLING) and model.members and np.any(model.members.count > 1):
        notes.append(
            f"The method '{model.method.name}' solves one member. The system's indices keep the distance from the "
            "member's that FORM finds; 'sampling' solves the whole system."
        )
    if model.survived and model.survived.formula.names.isdisjoint(population.design_variables):
        chance = special.ndtr(form(model.survived, np.arange(model.size), {}).beta)
        if np.any(chance < _SURPRISE):
            notes.append(
                f"The model gave the structure a chance of only {np.nanmin(chance):.0e} to pass 'survived'. Check that "
                "margin and its units: the index rests on the far tails of the distributions."
            )
    return tuple(notes)


def intervals(population: Population, solution: Solution, level: str) -> dict[str, tuple[float, float]]:
    """The 95 % confidence intervals of the mean index and probability. Situations are sampled independently."""
    if population.model.method.name != SAMPLING:
        return {}
    position, weights = population.model.position(level), population.situations.weights
    beta, error = solution.indices[position], solution.error[position].astype(float)
    mean, pf = weights @ beta, weights @ special.ndtr(-beta)
    half = _Z * np.linalg.norm(weights * error)
    ratio = np.exp(_Z * np.linalg.norm(weights * error * np.exp(log_density(beta) - np.log(pf))))
    return {
        "beta_interval": (float(mean - half), float(mean + half)),
        "pf_interval": (float(pf / ratio), float(min(pf * ratio, 1))),
    }
