"""The plots of runs over constants."""

import pytest
from matplotlib.figure import Figure

import lognormal_rods
import riskopt as ro
from riskopt.report.sections import describe


def test_values_that_look_alike_when_rounded_keep_their_own_lines():
    variables = {"R": ro.Normal(mean="strength", std=0.6), "S": ro.Normal(mean="load", std=0.8)}
    rods = ro.StructureClass(constants={"strength": 5, "load": 2}, variables=variables, limit_states="R - S")
    runs = ro.vary(rods, ro.assess, {"strength": [5, 6, 7], "load": [2.00001, 2.00002]})

    figure = Figure()
    describe(runs).plots[0].draw(figure)
    lines = figure.axes[0].lines
    assert [line.get_label() for line in lines] == ["load = 2.00001", "load = 2.00002"]
    for line in lines:
        assert line.get_ydata() == pytest.approx([3, 4, 5], abs=1e-3)


def test_a_varied_comparison_shows_its_price():
    def compared(rods):
        return ro.compare(rods, {"heavy": ro.Code(5)}, reference=ro.Code(4), check=False)

    [table] = describe(ro.vary(lognormal_rods.rods(), compared, {"H": [3, 30]})).tables
    prices = [row[table.header.index("break-even of heavy")] for row in table.rows]
    light, heavy = lognormal_rods.index([4, 5])
    assert prices == pytest.approx([lognormal_rods.cost(heavy, H=H) - lognormal_rods.cost(light, H=H) for H in (3, 30)])
