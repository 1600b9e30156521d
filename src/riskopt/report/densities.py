"""A random variable's probability density as a picture that fits into a row of a table.

It is written as SVG directly, since Matplotlib would take longer for each than checking the whole scenario does.
"""

from dataclasses import dataclass

import numpy as np

from riskopt.arrays import Array
from riskopt.probability.marginal import Marginal
from riskopt.reliability.hashing import row_codes
from riskopt.report import style
from riskopt.report.stochastic_model import CHARACTERISTIC, VariableAsGiven
from riskopt.report.words import number, range_of
from riskopt.structures.population import Population

MAX_CURVES = 6  # for a variable whose numbers differ between design situations
STANDARD_NORMAL_VALUES = np.linspace(-3.1, 3.1, 63)  # a curve runs from the 0.1 % fractile to the 99.9 % one
WIDTH, HEIGHT, AXIS_HEIGHT = 150, 30, 12  # pixels


@dataclass(frozen=True)
class Density:
    """The picture, as `svg`, and the variable's `numbers` in words."""

    svg: bytes
    numbers: str


def density_of(name: str, population: Population) -> Density | None:
    """The density of a variable over its own period, as the report's table has it, with the characteristic value.

    There is none if the variable depends on the design, or does not vary.
    """
    variable = VariableAsGiven(name, population.distributions[name], population)
    if variable.depends_on_design:
        return None
    marginal = variable.marginal()
    rows = _distinct_rows(marginal, len(population.situations))
    curves = [curve for row in rows if (curve := _curve(marginal, row)).shape[1] > 1]
    if not curves:
        return None
    quantities = variable.quantities()
    marks = quantities[CHARACTERISTIC][rows] if CHARACTERISTIC in quantities else np.empty(0)
    numbers = "; ".join(f"{heading} {number(range_of(values), '.3g')}" for heading, values in quantities.items())
    return Density(_svg(curves, marks[np.isfinite(marks)]), f"{variable.in_words()}. {numbers}")


def _distinct_rows(marginal: Marginal, count: int) -> Array:
    """Some design situations in which the distribution differs, from all over the class."""
    _, rows = np.unique(row_codes(marginal.numbers, count), return_index=True)
    rows.sort()
    return rows[np.linspace(0, rows.size - 1, min(rows.size, MAX_CURVES)).astype(int)]


def _curve(marginal: Marginal, row: int) -> Array:
    """Values in one situation, and their densities. A value that has a probability of its own is left out."""
    with np.errstate(all="ignore"):
        curve = np.array(marginal.take(np.array([row])).density_curve(STANDARD_NORMAL_VALUES))
    return curve[:, np.isfinite(curve).all(axis=0)]


def _svg(curves: list[Array], marks: Array) -> bytes:
    values, densities = np.concatenate(curves, axis=1)
    low, high = min([values.min(), *marks]), max([values.max(), *marks])

    def across(x: Array) -> Array:
        return 1 + (WIDTH - 2) * (x - low) / (high - low or 1)

    parts = [f'<path d="M0 {HEIGHT}H{WIDTH}" stroke="{style.GREY}"/>']
    for x, density in curves:
        heights = HEIGHT - (HEIGHT - 1) * density / densities.max()
        points = " ".join(f"{left:.1f},{top:.1f}" for left, top in zip(across(x), heights, strict=True))
        parts.append(f'<polyline points="{points}" fill="none" stroke="{style.BLUE}" stroke-width="1.2"/>')
    parts += [f'<path d="M{left:.1f} {HEIGHT + 2}v-10" stroke="{style.VERMILION}"/>' for left in across(marks)]
    bottom = HEIGHT + AXIS_HEIGHT - 1
    parts.append(f'<text y="{bottom}">{number(low, ".3g")}</text>')
    parts.append(f'<text x="{WIDTH}" y="{bottom}" text-anchor="end">{number(high, ".3g")}</text>')
    size = f'width="{WIDTH}" height="{HEIGHT + AXIS_HEIGHT}"'
    font = 'font-family="sans-serif" font-size="10" fill="#444"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size} {font}>{"".join(parts)}</svg>'.encode()
