"""The controls of one number: a field that reads numbers as a cell does, and a slider with such a field."""

import math
from collections.abc import Callable

from nicegui import ui

from riskopt.app.editing.cells import number_in
from riskopt.app.jobs.trying import Slider
from riskopt.app.views.common import block, escaped_html, words
from riskopt.report.content import Formula
from riskopt.report.html import typeset
from riskopt.report.symbols import Notation

REACH = 0.6  # of a slider to either side, as a part of today's value. The field beside it takes any number
STEPS_IN_A_DECADE = 100  # so a factor between 0.5 and 5 moves by 0.01


class NumberField(ui.input):
    """Calls `on_number` with each number that is typed, and with None while its text is none."""

    def __init__(self, label: str | None, on_number: Callable[[float | None], None]) -> None:
        super().__init__(label, on_change=self._typed)
        self.props("dense outlined hide-bottom-space no-error-icon inputmode=decimal")
        self._on_number = on_number
        self._shown: float | None = None

    def show(self, number: float | None) -> None:
        """Show a number. While that stays the same, what is being typed is left alone."""
        if number != self._shown and number != number_in(self.value or ""):
            self._shown = number
            self.value = "" if number is None else f"{number:.10g}"
        self._shown = number

    def _typed(self) -> None:
        number = number_in(self.value or "")
        self.props["error"] = bool(self.value) and number is None
        if number != self._shown:
            self._on_number(number)


class Lever:
    """A factor's symbol, its slider and its field. It calls `on_move` when the user changes either."""

    def __init__(self, slider: Slider, on_move: Callable[[float], None]) -> None:
        self._on_move = on_move
        self._value = slider.today
        step, low, high = _scale(slider)
        name, _, branch = slider.label.partition(".")
        with block("lever") as row:
            escaped_html(typeset(Formula(name), Notation()), "symbol")
            words(branch, "span", "branch")
            self._handle = ui.slider(min=low, max=high, step=step, value=slider.today).props("dense")
            self._field = NumberField(None, self._moved)
        row.props["title"] = slider.description
        self._handle.props["aria-label"] = slider.label
        self._field.props["aria-label"] = f"Value of {slider.label}"
        self._handle.on_value_change(lambda event: self._moved(event.value))

    def show(self, value: float) -> None:
        """Put the slider and the field at a value."""
        self._value = value
        self._handle.value = value
        self._field.show(value)

    def _moved(self, value: float | None) -> None:
        if value is not None and value != self._value:
            self._on_move(value)


def _scale(slider: Slider) -> tuple[float, float, float]:
    """The step of a slider, and its two ends."""
    size = abs(slider.today) or 1
    step = 10 ** math.floor(math.log10(2 * size)) / STEPS_IN_A_DECADE
    low = min(max(slider.today - REACH * size, slider.lower), slider.today)
    high = max(min(slider.today + REACH * size, slider.upper), slider.today)
    return step, round(round(low / step) * step, 12), round(round(high / step) * step, 12)
