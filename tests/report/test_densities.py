"""The small pictures of densities, against SciPy's densities."""

import re

import numpy as np
import pytest
from scipy import stats

import riskopt as ro
from riskopt.probability.distribution import bind
from riskopt.report.densities import HEIGHT, WIDTH, density_of


def density(variable, **rest):
    return density_of("X", ro.StructureClass(variables={"X": variable}, limit_states="X", **rest).population)


@pytest.mark.parametrize(
    ("variable", "pdf"),
    [
        (ro.Normal(mean=3, std=2), stats.norm(3, 2).pdf),
        (ro.Gumbel(location=1, scale=0.5), stats.gumbel_r(1, 0.5).pdf),
        (ro.Uniform(lower=1, upper=5), stats.uniform(1, 4).pdf),
        (ro.Normal(mean=0, std=1, at_least=-1), stats.truncnorm(-1, np.inf).pdf),
    ],
)
def test_the_curve_is_the_density(variable, pdf):
    x, heights = bind(variable, float, None)[0].density_curve(np.linspace(-3, 3, 13))
    assert heights == pytest.approx(pdf(x))


def test_the_picture_has_the_peak_and_the_characteristic_value_in_their_places():
    found = density(ro.Normal(mean=10, std=1, fractile=0.05, period=1), reference_period=50)
    svg = found.svg.decode()
    points = np.array([point.split(",") for point in re.search(r'points="(.*?)"', svg)[1].split()], dtype=float)
    assert points[points[:, 1].argmin(), 0] == pytest.approx(WIDTH / 2)  # of its own period, and not of 50 years
    mark = float(re.search(rf'd="M([\d.]+) {HEIGHT + 2}v', svg)[1])
    assert mark == pytest.approx(WIDTH * (3.1 - 1.645) / 6.2, abs=1)
    assert re.findall(r">([\d.]+)</text>", svg) == ["6.9", "13.1"]
    assert "Characteristic value 8.36" in found.numbers


def test_each_case_has_a_curve_and_a_constant_has_none():
    assert density(ro.Normal(mean=1, cov="V"), states={"V": ro.Values([0.1, 0.2, 0.1])}).svg.count(b"<polyline") == 2
    assert density(ro.Normal(mean=1, std=0)) is None
