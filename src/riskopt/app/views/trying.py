"""The tab with a slider for each partial factor."""

from functools import partial
from typing import Any

from nicegui import ui

from riskopt.app.editing.places import table_at
from riskopt.app.editing.tried_factors import with_tried_factors
from riskopt.app.jobs.running import Proposal
from riskopt.app.jobs.trying import Setup
from riskopt.app.tryout_figures import tryout_html
from riskopt.app.views.common import NOT_TOML, Area, Frame, View, block, button, escaped_html, select, words
from riskopt.app.views.dialogs import tell, telling_of_errors
from riskopt.app.views.factor_slider import FactorSlider, NumberField
from riskopt.reliability.events import LEVELS


class TryingView(View):
    """The sliders on the left, and on the right what they give. All that it shows is the workbench's `tryout`."""

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self._tryout = self.workbench.tryout
        self._slider_by_label: dict[str, FactorSlider] = {}
        self._owner_of_sliders: object = None
        self._is_refreshing = False  # a choice is then set from the state, and must not set it in turn
        with block("trying"):
            with block("factors"):
                with block("controls"):
                    self._code = self._choice("Code to try", "code")
                    self._todays_code = self._choice("Today's code", "todays_code")
                    self._level = self._choice("Level", "level")
                    self._states = self._choice("Show by", "states", multiple=True)
                    self._target = NumberField("Target β", partial(self._set, "target"))
                self._sliders = Area()
                self._buttons = Area().classes("buttons")
            with block("figures"):
                self._message = Area()
                self._figures = escaped_html().props("aria-live=polite")
                self._method = Area()

    def _choice(self, label: str, attribute: str, **options: Any) -> ui.select:
        """A choice that sets an attribute of the tryout."""

        def chosen() -> None:
            if not self._is_refreshing:
                self._set(attribute, choice.value)

        choice = select(label, chosen, **options)
        return choice

    def refresh(self) -> None:
        if self._tryout.take_up(self.workbench.source, self.workbench.tables or {}):
            self._follow()
        self._is_refreshing = True
        try:
            self._refresh_choices()
        finally:
            self._is_refreshing = False
        self._refresh_sliders()
        self._refresh_figures()

    def _refresh_choices(self) -> None:
        tryout, tables = self._tryout, self.workbench.tables or {}
        self._target.show(tryout.target)
        codes = list(table_at(tables, ("codes",)))
        self._code.visible = self._todays_code.visible = len(codes) > 1
        self._level.visible = tryout.subject is not None and "system" in tables
        if tryout.subject:
            _show(self._code, codes, tryout.subject.code)
            _show(self._todays_code, codes, tryout.subject.todays_code)
            _show(self._level, list(LEVELS), tryout.subject.level)
        if tryout.setup and tryout.request:
            _show(self._states, list(tryout.setup.states), list(tryout.request.states))

    def _refresh_sliders(self) -> None:
        """While the same code is solved again after a change, its sliders stay, and so keep the focus."""
        tryout, setup = self._tryout, self._tryout.setup
        owner = tryout.subject and (self.workbench.draft, tryout.subject.code)
        if setup:
            self._sliders.show(setup.factors, lambda: self._make_sliders(setup))
            for factor in setup.factors:
                self._slider_by_label[factor.label].show(tryout.moved.get(factor.label, factor.given))
            proposals = self._proposals()
            self._buttons.show(proposals, lambda: self._make_buttons(proposals))
            self._owner_of_sliders = owner
        for control in (self._states, self._sliders, self._buttons):
            control.visible = owner is not None and owner == self._owner_of_sliders

    def _refresh_figures(self) -> None:
        tryout = self._tryout
        setup, answer = tryout.setup, tryout.answer
        state = (self.workbench.tables is None, tryout.subject is None, tryout.fault, answer is None)
        self._message.show(state, self._make_message)
        self._figures.content = tryout_html(answer, setup, tryout.target) if setup and answer else ""
        self._figures.props["aria-busy"] = str(answer is None or answer.request != tryout.request).lower()
        self._method.show(setup and (setup.verdict, setup.warnings), lambda: _make_method(setup))

    def _make_message(self) -> None:
        if self.workbench.tables is None:
            words(NOT_TOML, classes="warning")
        elif self._tryout.subject is None:
            words("This needs a code and its factors. Give them under Model.", classes="hint")
        elif self._tryout.fault:
            words(str(self._tryout.fault), classes="error")
            button("Try again", self._follow)
        elif self._tryout.answer is None:
            words("Solving the class.")

    def _make_sliders(self, setup: Setup) -> None:
        self._slider_by_label = {one.label: FactorSlider(one, partial(self._move, one.label)) for one in setup.factors}

    def _make_buttons(self, proposals: dict[str, Proposal]) -> None:
        button("As under Model", lambda: self._set("moved", {}))
        for name, proposal in proposals.items():
            button(f"As in '{name}'", partial(self._move_to, proposal))
        button("Add to the scenario", self._add)

    def _proposals(self) -> dict[str, Proposal]:
        """The calibrations of this code in the latest run, if that was of the scenario as it is."""
        run, subject = self.workbench.runs.latest, self._tryout.subject
        if not subject or not run or not run.outcome or not run.is_current:
            return {}
        return {name: proposal for name, proposal in run.outcome.proposals.items() if proposal.code == subject.code}

    def _follow(self) -> None:
        self.workbench.in_background(self._tryout.follow())

    def _changed(self) -> None:
        self.workbench.notify()
        self._follow()

    def _set(self, attribute: str, value: object) -> None:
        setattr(self._tryout, attribute, value)
        self._changed()

    def _move(self, label: str, value: float) -> None:
        self._tryout.moved[label] = value
        self._changed()

    def _move_to(self, proposal: Proposal) -> None:
        self._tryout.move_to(proposal)
        self._changed()

    def _add(self) -> None:
        if request := self._tryout.request:
            _, code, level, todays_code = request.subject
            with telling_of_errors():
                text = self.workbench.required_draft.text
                self.workbench.edit(
                    with_tried_factors(text, code, dict(request.factors), todays_code, level, request.states)
                )
                tell("The scenario now assesses these factors, and compares them with today's. Run it to check them.")


def _show(choice: ui.select, options: list[str], value: object) -> None:
    if (choice.options, choice.value) != (options, value):
        choice.set_options(options, value=value)


def _make_method(setup: Setup | None) -> None:
    if setup is None:
        return
    unchecked = "The factors on the sliders are not checked until they are run."
    words(f"Today's code: {setup.verdict} {unchecked}", classes="hint")
    for warning in setup.warnings:
        words(f"Warning on today's code. {warning}", classes="warning")
