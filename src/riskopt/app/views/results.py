"""The tab with the latest run's results."""

from collections.abc import Callable
from functools import partial

from nicegui import ui

from riskopt.app.runs import Run
from riskopt.app.views.common import Area, Frame, View, block, button, escaped_html, words
from riskopt.app.views.dialogs import tell, telling_of_errors
from riskopt.report.outputs import REPORT, RESULTS, WORKBOOK
from riskopt.report.words import listed, plural

_DOWNLOADS = {REPORT: "Download the report", WORKBOOK: "Workbook", RESULTS: "JSON"}


class ResultsView(View):
    """Shows the latest run."""

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self._run = RunPanel(frame, lambda: self.workbench.runs.latest, "Nothing has been run so far.")

    def refresh(self) -> None:
        self._run.refresh()


class RunPanel:
    """A run's sections of the report, with the buttons to keep it and to download its files."""

    def __init__(self, frame: Frame, current: Callable[[], Run | None], while_empty: str) -> None:
        self._workbench = frame.workbench
        self._current = current
        self._while_empty = while_empty
        with block("controls") as self._controls:
            self._name = ui.input("Name of this run").props("dense outlined").on("keydown.enter", self._keep)
            button("Keep for comparing", self._keep)
            self._downloads = [button(label, partial(self._download, name)) for name, label in _DOWNLOADS.items()]
            self._time = words("", "time", "hint")
        self._remarks = Area()
        self._sections = escaped_html(classes="report")

    def refresh(self) -> None:
        """Show the run as it is now."""
        run = self._current()
        self._controls.visible = bool(run and run.outcome)
        for download_button in self._downloads:
            download_button.enabled = bool(run and run.drawn)
        if run:
            self._time.text = f"{run.source.path.name}, run at {run.started:%H:%M:%S}"
            self._time.props["datetime"] = run.started.isoformat()
        self._sections.content = run.html if run else ""
        is_current = run is not None and run.is_current
        state = run and (run, run.is_over, run.outcome is None, is_current)
        self._remarks.show(state, lambda: self._make_remarks(run, is_current))

    def _make_remarks(self, run: Run | None, is_current: bool) -> None:
        if run is None:
            words(self._while_empty, classes="hint")
            return
        if not is_current:
            words("The scenario or its data have changed since this run. Run it again.", classes="warning")
        if run.fault:
            words(f"The run has failed. {run.fault}", classes="error")
        elif run.is_over and not run.drawn:
            words("The run was cancelled" + (" before its figures were drawn." if run.outcome else "."))
        elif run.outcome is None:
            words("Running.")
        if run.outcome and run.outcome.warnings:
            words(f"This run has {count_of_warnings(run)}. Read on before you use its numbers.", classes="warning")
        if run.outcome and run.only and not run.is_sweep:
            words(f"This run is of {listed(run.only)} alone, with the analyses that it needs.", classes="hint")

    def _keep(self) -> None:
        if run := self._current():
            with telling_of_errors():
                self._workbench.runs.keep(run, self._name.value or "")
                tell(f"Kept as '{self._name.value}'. Change an input, run again, and look under Compare.")
                self._name.value = ""

    def _download(self, name: str) -> None:
        if run := self._current():
            download(run, name)


def download(run: Run, name: str) -> None:
    """Hand the browser one of a run's files."""
    if run.drawn:
        ui.download.content(run.drawn.files[name], f"{run.source.path.stem}-{name}")


def count_of_warnings(run: Run) -> str:
    """`2 warnings`."""
    count = len(run.outcome.warnings) if run.outcome else 0
    return f"{count} {plural('warning', count)}"
