"""The tab in which an analysis is repeated over the values of one input."""

import numpy as np
from nicegui import ui

from riskopt import limits
from riskopt.app.editing.cells import number_in
from riskopt.app.editing.places import table_at
from riskopt.app.editing.sweeps import Input, inputs_of, is_overridden
from riskopt.app.views.common import Frame, View, block, button, offer, select, words
from riskopt.app.views.dialogs import tell, telling_of_errors
from riskopt.app.views.results import RunPanel
from riskopt.errors import InputError

SUGGESTED_SPREAD = 0.2  # of an input's value, to either side
SUGGESTED_STEPS = 5
DIGITS = 10  # to which the values are rounded, so that the file has 0.3 and not 0.30000000000000004


class SweepView(View):
    """Chooses the analysis, the input and its range, and shows the report's section on the runs."""

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self._inputs: dict[str, Input] = {}
        words(
            "Repeat an analysis for a range of one input. A number within a formula must first be made a constant.",
            classes="hint",
        )
        with block("controls"):
            self._analysis = select("Analysis", self.refresh)
            self._input = select("Input", self._suggest_range, with_input=True).classes("long")
            self._range = [
                ui.input(label).props("dense outlined").classes("short") for label in ("From", "To", "Steps")
            ]
            button("Run the sweep", self._sweep, is_main=True)
            self._add_button = button("Add it to the scenario", self._add)
        self._overridden = words("The analysis has its own value for this input, and keeps it.", classes="warning")
        self._run = RunPanel(frame, lambda: self.workbench.runs.sweep, "")

    def refresh(self) -> None:
        tables = self.workbench.tables or {}
        analyses = list(table_at(tables, ("analyses",)))
        offer(self._analysis, analyses, preferred=analyses[-1] if analyses else None)
        inputs = inputs_of(tables, self._analysis.value) if analyses else []
        self._inputs = {one.label: one for one in inputs}
        offer(self._input, {label: f"{one.in_words} = {one.value:g} ({label})" for label, one in self._inputs.items()})
        chosen = self._inputs.get(self._input.value)
        self._overridden.visible = chosen is not None and is_overridden(tables, self._analysis.value, chosen)
        sweep = self.workbench.runs.sweep
        self._add_button.enabled = bool(sweep and sweep.outcome and sweep.is_current)
        self._run.refresh()

    def _suggest_range(self) -> None:
        if chosen := self._inputs.get(self._input.value):
            for field, number in zip(self._range, _range_around(chosen.value), strict=True):
                field.value = str(number) if isinstance(number, int) else f"{number:.4g}"
        self.refresh()

    def _values(self) -> list[float]:
        first, last, steps = (number_in(field.value or "") for field in self._range)
        if first is None or last is None or first == last:
            raise InputError("'From' and 'To' must be two different numbers")
        if not isinstance(steps, int) or not 2 <= steps <= limits.RUNS:
            raise InputError(f"'Steps' must be a whole number from 2 to {limits.RUNS:,}")
        return [float(f"{value:.{DIGITS}g}") for value in np.linspace(first, last, steps)]

    async def _sweep(self) -> None:
        with telling_of_errors():
            if self._input.value not in self._inputs:
                raise InputError("choose an analysis and an input")
            await self.workbench.sweep(self._analysis.value, self._inputs[self._input.value], self._values())

    def _add(self) -> None:
        sweep = self.workbench.runs.sweep
        if sweep and sweep.is_current:
            sweep.draft_text = sweep.source.text
            self.workbench.edit(sweep.source.text)
            tell(f"The scenario now has the analysis '{sweep.only[0]}'.")


def _range_around(value: float) -> tuple[float, float, int]:
    """The ends and the number of steps to suggest. A whole number may be a count, and so gets whole steps."""
    if isinstance(value, int) and value > 1:
        step = max(round(SUGGESTED_SPREAD * value), 1)
        return value - step, value + step, 3
    spread = SUGGESTED_SPREAD * abs(value) or 1
    return value - spread, value + spread, SUGGESTED_STEPS
