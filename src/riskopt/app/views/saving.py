"""Saving the draft, with the questions that may take."""

from nicegui import ui

from riskopt.app.draft import WouldOverwrite
from riskopt.app.views.common import block, button, words
from riskopt.app.views.dialogs import ask, new_dialog, telling_of_errors
from riskopt.app.workbench import Workbench
from riskopt.report.words import printable

_OTHER_NAME, _OVERWRITE, _READ_AGAIN = "Save under another name", "Overwrite it", "Open it instead"


def file_in_words(workbench: Workbench) -> str:
    """The draft's file, and whether it is saved."""
    draft = workbench.draft
    if draft is None:
        return ""
    state = "saved" if draft.has_file and not draft.is_edited else "not saved"
    return printable(f"{workbench.folder.name_of(draft.path)} ({state})")


async def save(workbench: Workbench, *, ask_for_name: bool = False) -> None:
    """Save the draft. A file that the user has not seen as it is now is replaced only with their consent."""
    with telling_of_errors():
        draft = workbench.required_draft
        name = None
        if ask_for_name or not draft.has_file:
            name = await _ask_for_name(draft.path.name)
            if name is None:
                return
        try:
            draft.save(name)
        except WouldOverwrite as conflict:
            answer = await ask(str(conflict), _OTHER_NAME, *([] if name else [_READ_AGAIN]), _OVERWRITE)
            if answer == _OTHER_NAME:
                await save(workbench, ask_for_name=True)
            elif answer == _OVERWRITE:
                draft.save(name, overwrite=True)
            elif answer == _READ_AGAIN:
                draft.read_again()
        workbench.draft_changed()


async def _ask_for_name(suggested: str) -> str | None:
    with new_dialog() as dialog, ui.card():
        words("Save the scenario", "h2")
        name = ui.input("File name", value=suggested).props("outlined dense autofocus").classes("file-name")
        name.on("focus", js_handler="(event) => event.target.select()")
        name.on("keydown.enter.prevent", lambda: dialog.submit(name.value))
        with block("buttons"):
            button("Cancel", lambda: dialog.submit(None))
            button("Save", lambda: dialog.submit(name.value), is_main=True)
    return await dialog
