"""The line under the tabs: the draft's error or its warnings, and the progress of long work."""

from nicegui import ui

from riskopt.app.views.common import Area, Frame, block, button, words

PROGRESS_SECONDS = 0.2  # between two looks at the progress


class StatusLine:
    """Says whether the draft is right, and what is being worked on."""

    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        self._workbench = frame.workbench
        with block("status-line"):
            self._findings = Area().classes("findings").props("role=status")
            with block("work") as self._work:
                self._task = words("", "span")
                self._bar = ui.linear_progress(show_value=False, size="8px").props('aria-label="Progress"')
                button("Cancel", self._workbench.cancel).props("dense")
        ui.timer(PROGRESS_SECONDS, self._show_work)

    def refresh(self) -> None:
        """Show the workbench as it is now."""
        self._show_work()
        workbench = self._workbench
        if workbench.draft is None:
            return
        findings, fault = workbench.findings, workbench.fault
        warnings = [*workbench.draft.notes, *(findings.warnings if findings else ())]
        summary = f"No error. {findings.summary}" if findings else "Checking the scenario."

        def make() -> None:
            if fault:
                words(f"Error. {fault}", "span", "error")
                if fault.place or workbench.tables is None:
                    button("Show", lambda: self._frame.show(fault.place)).props("dense")
            else:
                words(summary, "span")
            for warning in warnings:
                words(f"Warning. {warning}", "span", "caution")

        self._findings.show((fault, warnings, summary), make)
        self._findings.props["aria-busy"] = str(not workbench.is_checked).lower()

    def _show_work(self) -> None:
        runs, tryout = self._workbench.runs, self._workbench.tryout
        is_solving = tryout.process.is_busy and (tryout.answer is None or not tryout.answer.tried.from_curves)
        self._work.visible = runs.under_way is not None or is_solving
        tasks = (runs.process if runs.under_way else tryout.process).progress
        self._task.text = "; ".join(f"{one.task}: {one.done} of {one.total}" for one in tasks[-2:]) or "Working"
        self._bar.value = tasks[-1].done / tasks[-1].total if tasks else 0
