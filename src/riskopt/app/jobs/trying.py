"""The jobs behind the sliders. The curves are solved once, and stay in this process until the scenario changes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riskopt.app.jobs.source import DraftSource, Stamps, are_current, stamps_of
from riskopt.calibration.trials import FactorTrials, TriedFactors
from riskopt.errors import InputError
from riskopt.report.sections.common import scope_of
from riskopt.scenario.context import required_class
from riskopt.structures.situations import Situations

MAX_BRANCHES = 30  # of a state by which the figures can be shown


class Subject(NamedTuple):
    """Whose factors are tried: those of a `code` of a scenario, at a `level`, and set against `todays_code`."""

    source: DraftSource
    code: str
    level: str
    todays_code: str


@dataclass(frozen=True)
class FactorRange:
    """One factor, or one branch of it, with the value that the scenario has `given` it and its bounds."""

    label: str
    description: str
    given: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Setup:
    """What stays the same while the sliders move.

    Attributes
    ----------
    factors : sequence of FactorRange
        The factors that the code uses.
    states : sequence of str
        The states by which the figures can be shown, with those that hold words first.
    scope : str
        What the reliability index refers to and how it is found, such as "over 50 years, by FORM".
    material_measure : str
        The formula by which material is measured.
    verdict, warnings
        The method, the outcome of its check, and the warnings, all of today's code.
    stamps : mapping
        The state of the data files that were read.
    """

    factors: Sequence[FactorRange]
    states: Sequence[str]
    scope: str
    material_measure: str
    verdict: str
    warnings: Sequence[str]
    stamps: Stamps


_prepared: dict[Subject, tuple[FactorTrials, Setup]] = {}  # the last one only


def prepare(subject: Subject) -> Setup:
    """Solve the curves and assess today's code."""
    return _trials_and_setup(subject)[1]


def todays_figures(subject: Subject, by: Sequence[Sequence[str]]) -> TriedFactors:
    """The figures of today's code."""
    return _trials_and_setup(subject)[0].todays(by)


def try_factors(subject: Subject, factors: Mapping[str, float], by: Sequence[Sequence[str]]) -> TriedFactors:
    """The figures with some factors changed."""
    return _trials_and_setup(subject)[0].tried(factors, by)


def _trials_and_setup(subject: Subject) -> tuple[FactorTrials, Setup]:
    if subject not in _prepared or not are_current(_prepared[subject][1].stamps):
        solved = _solved(subject)  # while the last is still held, so that equal curves are not solved again
        _prepared.clear()
        _prepared[subject] = solved
    return _prepared[subject]


def _solved(subject: Subject) -> tuple[FactorTrials, Setup]:
    scenario = subject.source.load()
    stamps = stamps_of(scenario)
    structures = required_class(scenario.structures)
    code, todays_code = map(scenario.spec.code, (subject.code, subject.todays_code))
    trials = FactorTrials(structures, code, subject.level, todays_code)
    factors = _factor_ranges(trials)
    if not factors:
        raise InputError("uses none of the factors, so there is nothing to try", "codes", subject.code)
    today = trials.today
    warnings = (*scenario.warnings, *today.warnings)
    states = _discrete_states(structures.situations)
    scope = f"{scope_of(today)}, by {structures.population.model.method.title}"
    return trials, Setup(factors, states, scope, trials.material.measure, today.verdict, warnings, stamps)


def _factor_ranges(trials: FactorTrials) -> list[FactorRange]:
    factors, meanings = trials.code.factors, trials.code.meanings
    numbers = zip(factors.values.tolist(), factors.lower.tolist(), factors.upper.tolist(), strict=True)
    return [
        FactorRange(label, meanings[name].description if name in meanings else "", given, lower, upper)
        for (name, _), label, (given, lower, upper) in zip(factors.entries, factors.labels, numbers, strict=True)
        if name in trials.code.rule.names
    ]


def _discrete_states(situations: Situations) -> list[str]:
    def count(name: str) -> int:
        return len(situations.words[name]) if name in situations.words else np.unique(situations.columns[name]).size

    names = dict.fromkeys([*situations.words, *situations.states])
    return [name for name in names if name not in situations.sampled and 1 < count(name) <= MAX_BRANCHES]
