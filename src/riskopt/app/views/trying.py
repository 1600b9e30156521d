"""The tab with a slider for each partial factor."""

from functools import partial

from riskopt.app.editing.derived_analyses import with_tried_factors
from riskopt.app.editing.places import Tables, table_at, value_at
from riskopt.app.jobs.running import Proposal
from riskopt.app.jobs.trying import Bench, Subject
from riskopt.app.trial_figures import trial_html
from riskopt.app.views.common import (
    Area,
    Frame,
    View,
    block,
    button,
    escaped_html,
    offer,
    select,
    tell,
    telling_of_errors,
    words,
)
from riskopt.app.views.lever import Lever, NumberField
from riskopt.reliability.events import LEVELS

SIGNIFICANT_DIGITS = 4  # of a calibrated factor that is put on a slider


class TryingView(View):
    """The sliders on the left, and on the right what they give."""

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self._sliders = self.workbench.sliders
        self._lever_by_label: dict[str, Lever] = {}
        self._is_refreshing = False  # the controls are then set from the state, and must not set it in turn
        with block("trying"):
            with block("levers"):
                with block("controls"):
                    self._code = select("Code", self._choose_subject)
                    self._level = select("Level", self._choose_subject)
                    self._states = select("Show by", self._choose_states, multiple=True)
                    self._target = NumberField("Target β", self._choose_target)
                self._levers = Area()
                self._buttons = Area().classes("buttons")
            with block("figures"):
                self._message = Area()
                self._figures = escaped_html().props("aria-live=polite")
                self._method = Area()

    def refresh(self) -> None:
        self._is_refreshing = True
        try:
            self._refresh_subject()
            self._refresh_controls()
            self._refresh_figures()
        finally:
            self._is_refreshing = False

    def _refresh_subject(self) -> None:
        tables, earlier = self.workbench.tables or {}, self._sliders.subject
        offer(self._code, list(table_at(tables, ("codes",))), earlier.code if earlier else None)
        offer(self._level, list(LEVELS) if "system" in tables else list(LEVELS)[:1], earlier.level if earlier else None)
        self._level.visible = "system" in tables
        if earlier is None:  # the controls may still be those of another scenario
            self._levers.show(None, lambda: None)
            self._buttons.show(None, lambda: None)
            self._sliders.target = _first_target(tables)
        if self._code.value is None:
            self._sliders.forget()
        elif self._sliders.turn_to(Subject(self.workbench.source, self._code.value, self._level.value)):
            self._follow()

    def _refresh_controls(self) -> None:
        """While the class is solved again, the controls stay as they are, and so keep the focus."""
        sliders = self._sliders
        bench, question = sliders.bench, sliders.question
        self._target.show(sliders.target)
        for control in (self._states, self._levers, self._buttons):
            control.visible = sliders.subject is not None and (bench is not None or sliders.fault is None)
        if bench is None or question is None:
            return

        self._levers.show(bench.sliders, lambda: self._make_levers(bench))
        proposals = self._proposals()
        self._buttons.show(proposals, lambda: self._make_buttons(proposals))
        if (self._states.options, self._states.value) != (list(bench.states), list(question.states)):
            self._states.set_options(list(bench.states), value=list(question.states))
        for slider in bench.sliders:
            self._lever_by_label[slider.label].show(sliders.moved.get(slider.label, slider.today))

    def _refresh_figures(self) -> None:
        sliders = self._sliders
        bench, answer = sliders.bench, sliders.answer
        self._message.show((sliders.subject is None, sliders.fault, answer is None), self._make_message)
        self._figures.content = trial_html(answer, bench, sliders.target) if bench and answer else ""
        self._figures.props["aria-busy"] = str(answer is None or answer.question != sliders.question).lower()
        self._method.show(bench and (bench.verdict, bench.warnings), lambda: _make_method(bench))

    def _make_message(self) -> None:
        if self._sliders.subject is None:
            words("This needs a code and its factors. Give them under Model.", classes="hint")
        elif self._sliders.fault:
            words(str(self._sliders.fault), classes="error")
            button("Try again", self._follow)
        elif self._sliders.answer is None:
            words("Solving the class.")

    def _make_levers(self, bench: Bench) -> None:
        self._lever_by_label = {one.label: Lever(one, partial(self._move, one.label)) for one in bench.sliders}

    def _make_buttons(self, proposals: dict[str, Proposal]) -> None:
        button("Back to today's", partial(self._set_all, None))
        for name, proposal in proposals.items():
            button(f"As in '{name}'", partial(self._set_all, proposal))
        button("Add to the scenario", self._add)

    def _proposals(self) -> dict[str, Proposal]:
        """The calibrations of this code in the latest run, if that was of the scenario as it is."""
        run = self.workbench.runs.latest
        if not run or not run.outcome or not run.is_current:
            return {}
        return {name: one for name, one in run.outcome.proposals.items() if one.code == self._code.value}

    def _follow(self) -> None:
        self.workbench.in_background(self._sliders.follow())

    def _choose_subject(self) -> None:
        if not self._is_refreshing:
            self.refresh()

    def _choose_states(self) -> None:
        if not self._is_refreshing:
            self._sliders.states = list(self._states.value)
            self._follow()

    def _choose_target(self, target: float | None) -> None:
        self._sliders.target = target
        self.refresh()

    def _move(self, label: str, value: float) -> None:
        self._sliders.moved[label] = value
        self._follow()
        self.refresh()

    def _set_all(self, proposal: Proposal | None) -> None:
        today = {slider.label: slider.today for slider in self._sliders.bench.sliders} if self._sliders.bench else {}
        changed = (
            {label: value for label, value in proposal.factors.items() if value != today.get(label)} if proposal else {}
        )
        self._sliders.moved = {label: float(f"{value:.{SIGNIFICANT_DIGITS}g}") for label, value in changed.items()}
        if proposal and proposal.target is not None:
            self._sliders.target = round(proposal.target, 2)
        self._follow()
        self.refresh()

    def _add(self) -> None:
        if question := self._sliders.question:
            code, level = question.subject.code, question.subject.level
            with telling_of_errors():
                text = self.workbench.open_draft.text
                self.workbench.edit(with_tried_factors(text, code, level, dict(question.factors), question.states))
                tell("The scenario now assesses these factors, and compares them with today's. Run it to check them.")


def _first_target(tables: Tables) -> float | None:
    """The first target of a calibration that is given as a number."""
    analyses = table_at(tables, ("analyses",))
    targets = [value_at(analyses, (name, "target")) for name in analyses if value_at(analyses, (name, "free"))]
    return next((target for target in targets if isinstance(target, int | float)), None)


def _make_method(bench: Bench | None) -> None:
    if bench is None:
        return
    words(
        f"With today's factors: {bench.verdict} The factors on the sliders are not checked until they are run.",
        classes="hint",
    )
    for warning in bench.warnings:
        words(f"Warning, with today's factors. {warning}", classes="warning")
