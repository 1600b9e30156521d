"""What the views share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Protocol

from nicegui import ui

from riskopt.app.workbench import Workbench
from riskopt.errors import RiskoptError
from riskopt.report.words import printable
from riskopt.scenario.forms import Place

NOTICE_MILLISECONDS = {"info": 5_000, "warning": 12_000, "negative": 12_000}  # for which each kind stays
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


@contextmanager
def telling_of_errors() -> Iterator[None]:
    """Show an error as a notice."""
    try:
        yield
    except RiskoptError as error:
        tell(str(error), "negative")


def tell(text: str, kind: Any = "info") -> None:
    """Show a notice for a while."""
    timeout = NOTICE_MILLISECONDS[kind]
    ui.notify(printable(text), type=kind, close_button="Close", timeout=timeout, position="bottom-right")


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


def new_dialog() -> ui.dialog:
    """A dialog to be awaited once. It belongs to the page, and not to a view that may be made anew or hidden."""
    with ui.context.client.content:
        dialog = ui.dialog()
    return dialog.on("hide", dialog.delete, args=[])


async def ask(question: str, *answers: str) -> str | None:
    """Ask in a dialog. Returns the answer that was chosen, or None if it was cancelled."""
    with new_dialog() as dialog, ui.card():
        words(question)
        with block("buttons"):
            button("Cancel", lambda: dialog.submit(None)).props("autofocus")
            for answer in answers:
                button(answer, lambda answer=answer: dialog.submit(answer))  # type: ignore[misc]
    return await dialog
