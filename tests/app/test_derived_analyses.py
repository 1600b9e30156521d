"""A sweep gives what editing the input would, and tried factors can be run from the file."""

import tomllib
from pathlib import Path

import pytest

import lognormal_rods
from riskopt.app.editing.changes import with_value
from riskopt.app.editing.places import value_at
from riskopt.app.editing.sweeps import inputs_of, with_sweep
from riskopt.app.editing.tried_factors import with_tried_factors
from riskopt.app.workbench import questions
from riskopt.scenario.loading import load_text
from riskopt.scenario.run import run_scenario

pytestmark = pytest.mark.filterwarnings("ignore::riskopt.RiskoptWarning")

TEXT = """\
format = 1
reference_period = 5
constants = { H = { value = 4, unit = "EUR" }, C = 0.01 }
[states]
a = { values = [0.3, 0.6], weights = [1, 2] }
span = { from = 1, to = 2, steps = 2 }
m.branches = { steel = { weight = 3, V = 0.07 }, oak = { weight = 1, V = 0.2 } }
[variables]
R = { dist = "lognormal", mean = 1, cov = "V", fractile = 0.05 }
Q = { model = "snow load model", mean = 1.1, period = 1 }
[limit_states]
g = "p * R - 1 + a - a * Q"
[costs]
construction = "1 + C * p"
failure = "H"
interest = 0.03
[factors]
gamma = { value = { steel = 1.6, oak = 1.9 }, per = "m" }
k = 1.1
[codes]
c = "gamma * k * Q_k / R_k"
[analyses.today]
kind = "assess"
factors = { k = 1.2 }
check = false
[analyses.x]
kind = "calibrate"
free = "k"
target = "today"
constants = { H = 9 }
starts = 1
check = false
"""
INPUTS = inputs_of(tomllib.loads(TEXT), "x")


def results(text, only=()):
    return run_scenario(load_text(text, Path("a.toml")), only)


def test_every_number_but_the_format_is_an_input():
    numbers = "reference_period constants.H.value states.a.weights.2 states.m.branches.oak.V variables.Q.mean"
    labels = [one.label for one in INPUTS]
    assert set(numbers.split()) | {"factors.gamma.value.oak", "analyses.today.factors.k"} < set(labels)
    assert len(labels) == 25
    assert "analyses.x.starts" not in [one.label for one in inputs_of(tomllib.loads(TEXT), "today")]


@pytest.mark.parametrize("swept", INPUTS, ids=lambda one: one.label)
def test_a_sweep_is_the_same_as_editing_the_input(swept):
    value = swept.value + 1 if isinstance(swept.value, int) else 1.2 * swept.value
    edited = value
    if swept.position is not None:
        edited = value_at(tomllib.loads(TEXT), swept.place)
        edited[swept.position] = value
    by_hand = with_value(TEXT, swept.place, edited)

    text, name = with_sweep(TEXT, "x", swept, [value])
    found, expected = results(text, name)[name].runs[0].result, results(by_hand, "x")["x"]
    assert (found.headline["k"], found.index, found.cost) == pytest.approx(
        (expected.headline["k"], expected.index, expected.cost), rel=1e-9
    )


@pytest.mark.parametrize("analysis", ["today", "rod"])
def test_tried_factors_are_run_from_the_file(analysis):
    text = f"""format = 1
        variables.R = {{ dist = "lognormal", mean = 1, cov = 0.15 }}
        variables.S = {{ dist = "lognormal", mean = 1, cov = 0.3 }}
        limit_states.g = "p * R - S"
        factors.gamma = 3
        codes = {{ rod = "gamma", proposal = "2 * gamma" }}
        analyses.{analysis} = {{ kind = "assess", code = "rod", factors = {{ gamma = 5 }} }}
    """
    study = results(with_tried_factors(text, "proposal", {"gamma": 1.8}, "rod", "component", []))
    assert study["tried"].index == pytest.approx(lognormal_rods.index(3.6))
    assert study["tried_compared"].codes["tried"].over_design.mean == pytest.approx(0.2)


@pytest.mark.parametrize("question", questions(), ids=lambda question: question.path.stem)
def test_a_question_runs_without_a_warning(question):
    study = results(question.text)
    assert study.results and not study.warnings
