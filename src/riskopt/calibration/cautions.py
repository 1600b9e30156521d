"""What a reader of a calibration must be told."""

from typing import TYPE_CHECKING

import numpy as np

from riskopt.arrays import Value
from riskopt.calibration.design_values import VALID_RATIOS
from riskopt.calibration.objectives import OBJECTIVES, Setting
from riskopt.decision.designing import curves_covering, out_of_reach
from riskopt.decision.population import Population, log_slope
from riskopt.decision.results import percent
from riskopt.reliability.limit_state import DESIGN

if TYPE_CHECKING:
    from riskopt.calibration.calibrate import Calibration


def check_reach(population: Population, target: Value, level: str) -> list[str]:
    """Refuse a target that the class cannot reach on average, and warn of one that a part of it cannot."""
    if target is None or population.design_variables != [DESIGN]:
        return []
    curves, mean = curves_covering(population, np.min(target), np.max(target)), population.situations.mean
    reach = np.minimum(curves.reach(level)[1], curves.span[1])
    if np.all(reach >= target):
        return []
    error = out_of_reach(population, curves, level, target)
    if mean(reach) <= mean(target):
        raise error
    return [f"For {percent(mean(reach < target))} of the class {error.cause}."]


def cautions(result: "Calibration", setting: Setting) -> list[str]:
    """The warnings on a finished calibration."""
    population, notes = setting.ideal.population, []
    if not result.unique:
        moves = (
            "; ".join(f"{name} by {change:+.2f}" for name, change in way.items()) for way in result.free_directions
        )
        notes.append(
            f"The factors are not unique: others do equally well in the direction ({') or ('.join(moves)}). "
            "These are the nearest to today's. Fix a factor to settle it."
        )
    bounds = [name for name in result.active if " bound of " in name]
    if bounds and result.target is not None and abs(result.beta.mean - result.target) > 0.1:
        notes.append(
            f"The target {result.target:.2f} is out of reach at the {' and the '.join(bounds)}: "
            f"the mean index gets to {result.beta.mean:.2f}."
        )
    vanished = [label for label, low in zip(setting.unknowns.labels, setting.unknowns.lower, strict=True) if low == 0]
    for label in (label for label in vanished if f"lower bound of {label}" in bounds):
        notes.append(f"{label} has fallen to 0, so the code ignores what it multiplies. Give it a lower bound.")
    if result.objective in OBJECTIVES and OBJECTIVES[result.objective].outright:
        tied = {variable for variables in setting.ideal.tied.values() for variable in variables}
        if bare := [name for name in population.model.variables if name not in tied]:
            notes.append(f"No factor is tied to {', '.join(bare)}, so this method leaves out that scatter.")
    if result.objective == "standard-sensitivities":
        notes += outside_validity(population, setting.ideal.scatter_ratio())
    if population.life and result.objective == "cost" and population.design_variables == [DESIGN]:
        curves, p = population.curves(), result.assessment.designs[DESIGN]
        worth = population.situations.mean(log_slope(population.life_cost, curves, p) * curves.direction) < -1e-9
        if worth:
            notes.append(
                "These factors do not meet the life-safety limit on average. Add the constraint "
                'floor = "life-safety", or calibrate to the target.'
            )
    return notes


def outside_validity(population: Population, ratio: Value) -> list[str]:
    """A warning if EN 1990's standard sensitivities are used outside their range."""
    share = population.situations.mean((ratio <= VALID_RATIOS[0]) | (ratio >= VALID_RATIOS[1]))
    return [
        f"For {percent(share)} of the class the ratio of the loads' to the resistance's scatter lies outside "
        f"{VALID_RATIOS[0]} to {VALID_RATIOS[1]}, where the standard sensitivities hold."
    ] * (share > 0)
