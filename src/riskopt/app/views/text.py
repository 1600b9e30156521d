"""The tab with the scenario's text."""

from nicegui import ui

from riskopt.app.views.common import Frame, View, words


class TextView(View):
    """An editor for the text that the tables change too, and that is saved."""

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        words(
            "The scenario file, as it will be saved. To leave the editor by keyboard, press Esc and then Tab.",
            classes="hint",
        )
        self._editor = ui.codemirror(
            language="TOML", theme="githubLight", line_wrapping=True, on_change=self._typed
        ).classes("editor")

    def refresh(self) -> None:
        self._editor.value = self.workbench.open_draft.text

    def _typed(self) -> None:
        draft = self.workbench.open_draft
        if self._editor.value != draft.text:
            draft.type(self._editor.value)
            self.workbench.draft_changed()
