"""What the factors on the sliders give, as HTML: a table whose rows have bars."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riskopt.app.html import filled_template, table_html
from riskopt.app.jobs.trying import Setup
from riskopt.app.tryout import Answer
from riskopt.calibration.trials import GroupFigures
from riskopt.report.words import CHANGE, ROUGH, SMALL, number
from riskopt.results import index_in_words

AXIS_MARGIN = 0.3  # of the reliability index, beyond its range
MAX_INDEX = 10  # on the axis. A larger one, or an infinite one, stands at its end


class _Bar(NamedTuple):
    low: float
    mean: float
    high: float


class _Row(NamedTuple):
    label: str
    today: str
    mean: str
    lowest: str
    material: str
    loss: str
    todays_bar: _Bar
    bar: _Bar


@dataclass(frozen=True)
class _Axis:
    """From one whole reliability index to another."""

    first: int
    last: int

    @classmethod
    def around(cls, indices: list[float]) -> "_Axis":
        finite = np.clip(indices, -MAX_INDEX, MAX_INDEX)
        return cls(math.floor(finite.min() - AXIS_MARGIN), math.ceil(finite.max() + AXIS_MARGIN))

    def position(self, beta: float) -> float:
        """In per cent of its length."""
        on_axis = np.clip(np.nan_to_num(beta), self.first, self.last)
        return round(float(100 * (on_axis - self.first) / (self.last - self.first)), 1)

    def bar(self, figures: GroupFigures, group: int) -> _Bar:
        return _Bar(*(self.position(betas[group]) for betas in (figures.min_beta, figures.mean_beta, figures.max_beta)))


def tryout_html(answer: Answer, setup: Setup, target: float | None) -> str:
    """The headline, a row for each group, and the table by two states if there are two."""
    today, tried = answer.today.by, answer.tried.by
    extremes = [beta for whole in (today[()], tried[()]) for beta in (whole.min_beta[0], whole.max_beta[0])]
    axis = _Axis.around(extremes if target is None else [*extremes, target])
    html = filled_template(
        "tryout.html",
        headline=_headline(today[()], tried[()], setup.material_measure),
        warnings=[text for text in answer.tried.warnings if text not in setup.warnings],
        scope=setup.scope,
        todays_code=answer.request.subject.todays_code,
        target=None if target is None else axis.position(target),
        ticks=[(beta, axis.position(beta)) for beta in range(axis.first, axis.last + 1)],
        has_loss=tried[()].loss is not None,
        groups={"".join(by): _rows(today[by], tried[by], axis) for by in tried if len(by) < 2},
    )
    return html + "".join(_cross_table(by, figures) for by, figures in tried.items() if len(by) == 2)


def _headline(today: GroupFigures, tried: GroupFigures, measure: str) -> list[tuple[str, str, str]]:
    """The name of each figure of the whole class, its value, and today's."""
    figures = [
        ("Mean β", index_in_words(tried.mean_beta[0]), index_in_words(today.mean_beta[0])),
        ("Lowest β", index_in_words(tried.min_beta[0]), index_in_words(today.min_beta[0])),
        ("Mean failure probability", number(tried.pf[0], ROUGH), number(today.pf[0], ROUGH)),
        (f"Mean change in material ({measure})", number(tried.material[0], CHANGE), ""),
    ]
    if tried.loss is not None:
        todays_loss = "" if today.loss is None else number(today.loss[0], SMALL)
        figures.append(("Excess cost (loss)", number(tried.loss[0], SMALL), todays_loss))
    return figures


def _rows(today: GroupFigures, tried: GroupFigures, axis: _Axis) -> list[_Row]:
    return [
        _Row(
            label="".join(label) or "The whole class",
            today=index_in_words(today.mean_beta[group]),
            mean=index_in_words(tried.mean_beta[group]),
            lowest=index_in_words(tried.min_beta[group]),
            material=number(tried.material[group], CHANGE),
            loss="" if tried.loss is None else number(tried.loss[group], SMALL),
            todays_bar=axis.bar(today, group),
            bar=axis.bar(tried, group),
        )
        for group, label in enumerate(tried.labels)
    ]


def _cross_table(by: tuple[str, ...], figures: GroupFigures) -> str:
    means = dict(zip(figures.labels, map(index_in_words, figures.mean_beta), strict=True))
    down, across = (list(dict.fromkeys(branches)) for branches in zip(*figures.labels, strict=True))
    rows = [[row, *(means.get((row, column), "") for column in across)] for row in down]
    return table_html(f"The mean β by {by[0]} and {by[1]}.", [by[0], *across], rows)
