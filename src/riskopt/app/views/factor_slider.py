"""The controls of one number: a field that reads numbers as a cell does, and a slider with such a field."""

import math
from collections.abc import Callable

from nicegui import ui

from riskopt.app.editing.cells import number_in
from riskopt.app.jobs.trying import FactorRange
from riskopt.app.views.common import block, escaped_html, words
from riskopt.report.content import Formula
from riskopt.report.html import typeset
from riskopt.report.symbols import Notation

REACH = 0.6  # of a slider to either side, as a part of the given value. The field beside it takes any number
MIN_STEPS = 50  # from 0 to the given value. A step is a power of ten, and so 0.01 for a factor from 0.5 to 5


class NumberField:
    """Calls `on_number` with each number that is typed, and with None while the text is no number."""

    def __init__(self, label: str, on_number: Callable[[float | None], None], *, shows_label: bool = True) -> None:
        # The mark of a wrong text is on an element around the field. Any update of the field itself would bring back
        # the text that the server last heard of, and so swallow keystrokes.
        with block("number-field") as self._around:
            self._field = ui.input(label if shows_label else None, on_change=self._typed)
        self._field.props("dense outlined inputmode=decimal").props["aria-label"] = label
        self._on_number = on_number
        self._shown: float | None = None

    def show(self, number: float | None) -> None:
        """Show a number. While that stays the same, what is being typed is left alone."""
        is_news = number not in (self._shown, number_in(self._field.value or ""))
        self._shown = number
        if is_news:
            self._field.value = "" if number is None else f"{number:.10g}"

    def _typed(self) -> None:
        text = self._field.value or ""
        number = number_in(text)
        self._around.props["data-wrong"] = "not a number" if text.strip() and number is None else ""
        if number != self._shown:
            self._on_number(number)


class FactorSlider:
    """A factor's symbol, its slider and its field. It calls `on_move` when the user changes either."""

    def __init__(self, factor: FactorRange, on_move: Callable[[float], None]) -> None:
        self._on_move = on_move
        self._value = factor.given
        step, self._low, self._high = _scale(factor)
        name, _, branch = factor.label.partition(".")
        with block("factor-slider") as row:
            escaped_html(typeset(Formula(name), Notation()), "symbol")
            words(branch, "span", "branch")
            self._handle = ui.slider(min=self._low, max=self._high, step=step, value=self._position).props("dense")
            self._field = NumberField(f"Value of {factor.label}", self._typed, shows_label=False)
        row.props["title"] = factor.description
        self._handle.props["aria-label"] = factor.label
        self._handle.on_value_change(self._dragged)

    @property
    def _position(self) -> float:
        """That of the slider. Given a value beyond its ends, it would move there and report that as the user's."""
        return min(max(self._value, self._low), self._high)

    def show(self, value: float) -> None:
        """Put the slider and the field at a value."""
        self._value = value
        self._handle.value = self._position
        self._field.show(value)

    def _dragged(self) -> None:
        if self._handle.value is not None and self._handle.value != self._position:
            self._on_move(self._handle.value)

    def _typed(self, value: float | None) -> None:
        if value is not None:
            self._on_move(value)


def _scale(factor: FactorRange) -> tuple[float, float, float]:
    """The step of a slider, and its two ends, which are multiples of the step."""
    size = abs(factor.given) or 1
    decimals = -math.floor(math.log10(size / MIN_STEPS))
    low = min(max(factor.given - REACH * size, factor.lower), factor.given)
    high = max(min(factor.given + REACH * size, factor.upper), factor.given)
    return 10.0**-decimals, round(low, decimals), round(high, decimals)
