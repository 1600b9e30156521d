"""The tab with the scenario's text.

NiceGUI's editor sends the server each change by its position. If the server replaces the text at the same moment, as
after an undo, the two apply the change to different texts, and the file would not be what the editor shows. So the
draft takes only the editor's whole text, and only if that was typed into the server's latest *edition* of it.
"""

from nicegui import ui
from nicegui.events import GenericEventArguments

from riskopt.app.views.common import MAX_SENT_BYTES, Frame, View, words

_HINT = "The scenario file, as it will be saved. To leave the editor by keyboard, press Esc and then Tab."
_TOO_LONG = "This text is too long to be edited here. Use the tables, or another editor."


class TextView(View):
    """An editor for the text that the tables change too, and that is saved."""

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self._hint = words(_HINT, classes="hint")
        self._editor = ui.codemirror(language="TOML", theme="githubLight", line_wrapping=True).classes("editor")
        self._editor.props["data-edition"] = self._edition = 0
        self._in_editor: str | None = ""  # or None if that is not known
        in_browser = f"getElement({self._editor.id})"
        send_all = f"() => emit({in_browser}.editor.state.doc.toString(), Number({in_browser}.$el.dataset.edition))"
        self._editor.on("update:value", self._typed, js_handler=send_all)

    def refresh(self) -> None:
        text = self.workbench.required_draft.text
        if text != self._in_editor:
            self._edition += 1
            self._in_editor = self._editor.value = text
            self._editor.props["data-edition"] = self._edition
            self._editor.enabled = len(text.encode(errors="replace")) <= MAX_SENT_BYTES
            self._hint.text = _HINT if self._editor.enabled else _TOO_LONG

    def _typed(self, event: GenericEventArguments) -> None:
        text, edition = event.args
        if edition == self._edition:
            self._in_editor = text
            self.workbench.required_draft.type(text)
        else:
            self._in_editor = None
        self.workbench.draft_changed()
