"""Factors tried by hand, against the closed form of lognormal rods."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special

import lognormal_rods
import riskopt as ro
from riskopt.calibration.trials import FactorTrials

SIZES, WEIGHTS = np.array([2.0, 3.0]), np.array([0.25, 0.75])
CODE = ro.Code("gamma * size", {"gamma": ro.Factor(1.2, per="kind")})


@pytest.fixture(scope="module")
def trials():
    kinds = ro.Branches({"light": {"weight": 1, "size": 2}, "heavy": {"weight": 3, "size": 3}})
    return FactorTrials(lognormal_rods.rods(states={"kind": kinds}), CODE)


@given(st.floats(0.9, 2.5), st.floats(0.9, 2.5))
@settings(max_examples=25, derandomize=True, deadline=None)
def test_the_curves_give_the_reliability_the_material_and_the_loss(trials, light, heavy):
    tried = trials.tried({"gamma.light": light, "gamma.heavy": heavy}, [["kind"]])
    factors = np.array([light, heavy])
    beta = lognormal_rods.index(factors * SIZES)
    least = optimize.minimize_scalar(lognormal_rods.cost, bounds=(2, 6), method="bounded").fun
    by_kind, whole = tried.by["kind",], tried.by[()]

    assert tried.from_curves
    assert by_kind.labels == [("light",), ("heavy",)]
    assert by_kind.mean_beta == pytest.approx(beta, abs=1e-3)
    assert by_kind.material == pytest.approx(factors / 1.2 - 1)
    assert by_kind.loss == pytest.approx(lognormal_rods.cost(beta) - least, rel=2e-3, abs=1e-7)
    assert (whole.min_beta, whole.mean_beta, whole.max_beta) == pytest.approx(
        (beta.min(), WEIGHTS @ beta, beta.max()), abs=1e-3
    )
    assert whole.pf == pytest.approx(WEIGHTS @ special.ndtr(-beta), rel=5e-3)


@pytest.mark.filterwarnings("ignore::riskopt.RiskoptWarning")
@pytest.mark.parametrize("gamma", [0.05, 0.4, 30])
def test_designs_beyond_the_curves_or_the_cost_model_are_solved_directly(trials, gamma):
    tried = trials.tried({"gamma": gamma})
    assert not tried.from_curves
    assert tried.by[()].mean_beta == pytest.approx(WEIGHTS @ lognormal_rods.index(gamma * SIZES), abs=1e-5)
    assert any("cost model does not hold" in text for text in tried.warnings) == (gamma < 1)


@pytest.mark.filterwarnings("ignore::riskopt.RiskoptWarning")
def test_a_bounded_load_near_and_past_the_design_that_cannot_fail():
    tie = ro.StructureClass(variables={"S": ro.Uniform(lower=1, upper=2)}, limit_states="p - S")
    trials = FactorTrials(tie, ro.Code("gamma", {"gamma": 1.8}))
    found = [trials.tried({"gamma": gamma}).by[()].mean_beta[0] for gamma in (1.9, 1.9999, 2.1)]
    assert found == pytest.approx(special.ndtri([0.9, 0.9999, 1]), abs=1e-3)


def test_a_class_without_curves_is_assessed_directly():
    beams = ro.StructureClass(
        design_variables={"b": (0.1, 10), "h": (0.1, 10)},
        variables={"S": ro.Normal(mean=1, std=0.2)},
        limit_states="b * h - S",
    )
    code = ro.Code(ro.Rules(["b * h >= gamma", "h == 2 * b"], minimise="b * h"), {"gamma": 1.5})
    tried = FactorTrials(beams, code).tried({"gamma": 1.8})
    assert not tried.from_curves
    assert (tried.by[()].mean_beta[0], tried.by[()].material[0]) == pytest.approx((4, 0.2), abs=1e-4)


def test_a_proposal_is_set_against_todays_code():
    trials = FactorTrials(lognormal_rods.rods(), ro.Code("2 * gamma", {"gamma": 2}), todays_code=ro.Code(3.2))
    today, as_given = trials.todays().by[()], trials.tried({}).by[()]
    assert (today.mean_beta[0], as_given.mean_beta[0]) == pytest.approx(lognormal_rods.index([3.2, 4]), abs=1e-3)
    assert (today.material[0], as_given.material[0]) == pytest.approx((0, 0.25))


def test_an_unknown_factor_is_refused(trials):
    with pytest.raises(ro.InputError, match="did you mean 'gamma'"):
        trials.tried({"gama": 1})
