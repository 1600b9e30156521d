"""What the views share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from nicegui import ui

from riskopt.app.workbench import Workbench
from riskopt.report.words import printable
from riskopt.scenario.forms import Place

MAX_SENT_BYTES = 400_000  # of a text. The socket takes no message of more than a million, and JSON may double a text
NOT_TOML = "The text is not valid TOML at the moment. Mend it under Text, or undo the last step."


class Frame(Protocol):
    """What a view can ask of the page around it."""

    workbench: Workbench

    def show(self, place: Place) -> None:
        """Go to a place in the scenario."""

    async def run(self, only: Sequence[str] = ()) -> None:
        """Run all analyses or some, and go to the results."""


class View(ABC):
    """One tab. It makes its elements once, and `refresh` brings them up to date while it is shown."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.workbench = frame.workbench

    @abstractmethod
    def refresh(self) -> None:
        """Show the workbench as it is now."""


class Area(ui.element):
    """Elements that are made anew only if what they show has changed, so that the focus stays in them otherwise."""

    def __init__(self) -> None:
        super().__init__("div")
        self._shown: object = object()

    def show(self, what: object, make: Callable[[], object]) -> None:
        """Call `make` within the area, unless it shows `what` already."""
        if what != self._shown:
            self._shown = what
            self.clear()
            with self:
                make()


def button(label: str, on_click: Callable[[], Any] | None = None, *, is_main: bool = False) -> ui.button:
    """A button in the page's style."""
    return ui.button(label, on_click=on_click).props(f"no-caps {'unelevated' if is_main else 'outline'}")


def select(label: str, on_change: Callable[[], Any], **options: Any) -> ui.select:
    """A choice in the page's style, with nothing to choose from so far."""
    return ui.select([], label=label, on_change=on_change, **options).props("dense outlined options-dense")


def offer(choice: ui.select, options: list[str] | dict[str, str], preferred: str | None = None) -> None:
    """Give a choice its options. It keeps its value if it can, and otherwise takes the `preferred` one or the first."""
    if options != choice.options:
        values = [value for value in (choice.value, preferred, *options) if value in options]
        choice.set_options(options, value=values[0] if values else None)


def words(text: str, tag: str = "p", classes: str = "") -> ui.label:
    """Some text, as a paragraph or a heading."""
    label = ui.label(printable(text)).classes(classes)
    label.tag = tag
    return label


def block(classes: str) -> ui.element:
    """An element that only holds others."""
    return ui.element("div").classes(classes)


def escaped_html(html: str = "", classes: str = "") -> ui.html:
    """HTML from one of the templates, which have escaped all text in it."""
    return ui.html(html, sanitize=False).classes(classes)
