"""The frame of the page: the file's buttons, the tabs, and the line that says how the scenario stands."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from nicegui import ui

from riskopt.app.editing import parts
from riskopt.app.html import filled_template
from riskopt.app.views import saving
from riskopt.app.views.analyses import AnalysesView
from riskopt.app.views.common import MAX_SENT_BYTES, Frame, View, block, button, words
from riskopt.app.views.compare import CompareView
from riskopt.app.views.dialogs import telling_of_errors
from riskopt.app.views.model import ModelView
from riskopt.app.views.results import ResultsView
from riskopt.app.views.start import StartView
from riskopt.app.views.status import StatusLine
from riskopt.app.views.sweep import SweepView
from riskopt.app.views.text import TextView
from riskopt.app.views.trying import TryingView
from riskopt.app.workbench import Workbench
from riskopt.report import style
from riskopt.scenario.forms import Place

START, MODEL, TEXT, ANALYSES, RESULTS = "Start", "Model", "Text", "Analyses", "Results"
_VIEWS: dict[str, Callable[[Frame], View]] = {
    START: StartView,
    MODEL: ModelView,
    ANALYSES: AnalysesView,
    TEXT: TextView,
    RESULTS: ResultsView,
    "Try factors": TryingView,
    "Sweep": SweepView,
    "Compare": CompareView,
}


class Page:
    """One open page. It follows the workbench for as long as it lives."""

    def __init__(self, workbench: Workbench) -> None:
        self.workbench = workbench
        ui.colors(primary=style.BLUE, negative="#b3261e", warning="#8a3c00", info="#444")
        ui.add_css(filled_template("workbench.css"))
        script = Path(__file__).with_name("page.js").read_text(encoding="utf-8")
        ui.add_head_html(f"<script>const MAX_SENT_BYTES = {MAX_SENT_BYTES};\n{script}</script>")

        with ui.element("header").classes("frame"):
            self._make_top_bar()
            self._status = StatusLine(self)
        self._panels: dict[str, ui.element] = {}
        self._views: dict[str, View] = {}
        for name, view in _VIEWS.items():
            with block("view") as self._panels[name]:
                self._views[name] = view(self)
            self._panels[name].props.update({"role": "tabpanel", "aria-label": name, "tabindex": -1})

        for shortcut, action in {"save": self._save, "run": self.run, "undo": self._undo, "redo": self._redo}.items():
            ui.on(f"shortcut-{shortcut}", partial(action))
        ui.on("came-back", workbench.draft_changed)  # perhaps from changing a data file
        workbench.observers.append(self.refresh)
        ui.context.client.on_delete(self._stop_following)
        self._tabs.value = workbench.positions.get("tab", MODEL) if workbench.draft else START
        self.refresh()

    def _make_top_bar(self) -> None:
        with block("top-bar"):
            words("riskopt", "h1")
            self._file = words("", "span", "file")
            with block("buttons"):
                self._undo_button = button("Undo", self._undo)
                self._redo_button = button("Redo", self._redo)
                self._save_buttons = [button("Save", self._save), button("Save as", self._save_as)]
                self._run_button = button("Run all", partial(self.run), is_main=True)
        with ui.tabs(on_change=self._change_tab).props("dense no-caps align=left active-color=primary") as self._tabs:
            self._tab_by_name = {name: ui.tab(name) for name in _VIEWS}

    def refresh(self) -> None:
        """Show the workbench as it is now. A view that is hidden catches up when it is shown."""
        draft = self.workbench.draft
        self._file.text = saving.file_in_words(self.workbench)
        self._undo_button.enabled = bool(draft and draft.can_undo)
        self._redo_button.enabled = bool(draft and draft.can_redo)
        self._run_button.enabled = draft is not None
        for save_button in self._save_buttons:
            save_button.enabled = draft is not None
        for name, tab in self._tab_by_name.items():
            tab.enabled = draft is not None or name == START
            self._panels[name].visible = name == self._tabs.value
        self._status.refresh()
        self._views[str(self._tabs.value)].refresh()

    def show(self, place: Place) -> None:
        """Go to a place in the scenario. What has no place, such as a fault of the TOML, is looked at as text."""
        if self.workbench.tables is None:
            self._tabs.value = TEXT
            return
        name = ANALYSES if parts.part_of(place) == parts.ANALYSES else MODEL
        view = self._views[name]
        assert isinstance(view, AnalysesView | ModelView)
        self._tabs.value = name
        view.reveal(place)

    async def run(self, only: Sequence[str] = ()) -> None:
        """Run all analyses or some, and go to the results."""
        with telling_of_errors():
            if self.workbench.draft:
                self._tabs.value = RESULTS
            await self.workbench.run(only)

    def _change_tab(self) -> None:
        self.workbench.positions["tab"] = str(self._tabs.value)
        self.refresh()
        ui.run_javascript("enterTab()")

    def _stop_following(self) -> None:
        if self.refresh in self.workbench.observers:
            self.workbench.observers.remove(self.refresh)

    def _undo(self) -> None:
        if self.workbench.draft:
            self.workbench.draft.undo()
            self.workbench.draft_changed()

    def _redo(self) -> None:
        if self.workbench.draft:
            self.workbench.draft.redo()
            self.workbench.draft_changed()

    async def _save(self) -> None:
        await saving.save(self.workbench)

    async def _save_as(self) -> None:
        await saving.save(self.workbench, ask_for_name=True)
