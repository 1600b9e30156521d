"""Telling the user something in a notice, and asking them in a dialog."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from nicegui import ui

from riskopt.app.views.common import block, button, words
from riskopt.errors import RiskoptError
from riskopt.report.words import printable

NOTICE_MILLISECONDS = {"info": 5_000, "warning": 12_000, "negative": 12_000}  # for which each kind stays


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
