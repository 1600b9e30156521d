"""The tab that sets two runs side by side."""

from collections.abc import Iterator

from nicegui import ui

from riskopt.app.editing.differences import LEFT_OUT, differences
from riskopt.app.html import table_html
from riskopt.app.runs import Run
from riskopt.app.views.common import Area, Frame, View, block, button, escaped_html, select, words
from riskopt.app.views.dialogs import tell
from riskopt.app.views.results import count_of_warnings, download
from riskopt.report.html import typeset
from riskopt.report.outputs import REPORT
from riskopt.report.sections.common import FORMS
from riskopt.report.symbols import Notation
from riskopt.report.words import number
from riskopt.scenario.toml import parse_toml


class CompareView(View):
    """The inputs in which two runs differ, their answers, and their sections of the report."""

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        with block("controls") as self._controls:
            self._choices = [select(label, self._show_comparison) for label in ("First run", "Second run")]
        self._comparison = Area()

    def refresh(self) -> None:
        names = list(self.workbench.runs.comparable)
        self._controls.visible = len(names) > 1
        for choice, name in zip(self._choices, [None, None, *names][-2:], strict=True):  # the last two
            if names != choice.options:
                choice.set_options(names, value=name)
        self._show_comparison()

    def _show_comparison(self) -> None:
        runs = self.workbench.runs.comparable
        chosen = [(choice.value, runs[choice.value]) for choice in self._choices if choice.value in runs]
        self._comparison.show([(name, run, run.is_over) for name, run in chosen], lambda: self._make(chosen))

    def _make(self, chosen: list[tuple[str, Run]]) -> None:
        if len(chosen) < 2:
            words("Under Results, keep a run under a name. Then change an input and run again.", classes="hint")
            return
        names, (first, second) = [name for name, _ in chosen], [run for _, run in chosen]
        for name, run in chosen:
            if run.outcome and run.outcome.warnings:
                words(f"'{name}' has {count_of_warnings(run)}. Read on before you use its numbers.", classes="warning")
        tables = parse_toml(first.source.text), parse_toml(second.source.text)
        with block("side-by-side"):
            if inputs := [*differences(*tables), *self._different_files(first, second)]:
                escaped_html(table_html("The inputs that differ", ["Input", *names], inputs, naming=3))
            else:
                words("The two runs have the same inputs.")
            header = ["Analysis", "Result", *names, "Change"]
            escaped_html(table_html("The answers", header, _answers(first, second), naming=2))
            for name, run in chosen:
                self._make_column(name, run)

    def _make_column(self, name: str, run: Run) -> None:
        with ui.element("section"):
            with block("grid-head"):
                words(name, "h2")
                if run.draft is self.workbench.draft:
                    button("Go back to these inputs", lambda: self._restore(name, run)).props("dense")
                if run.drawn:
                    button("Download its report", lambda: download(run, REPORT)).props("dense")
                if name in self.workbench.runs.kept:
                    button("Forget", lambda: self.workbench.runs.forget(name)).props("dense")
            escaped_html(run.html, "report")

    def _restore(self, name: str, run: Run) -> None:
        self.workbench.edit(run.draft_text)
        tell(f"The scenario has the text of '{name}' again. Undo takes that back.")

    def _different_files(self, first: Run, second: Run) -> Iterator[list[str]]:
        stamps = first.stamps or {}, second.stamps or {}
        for path in {**stamps[0], **stamps[1]}:
            if stamps[0].get(path) != stamps[1].get(path):
                yield [f"The file {path.name}", *(str(of_run.get(path) or LEFT_OUT) for of_run in stamps)]


def _answers(first: Run, second: Run) -> Iterator[list[str]]:
    """A row for each number that answers an analysis in either run."""
    assert first.outcome and second.outcome
    both = first.outcome.answers, second.outcome.answers
    for analysis in {**both[0], **both[1]}:
        before, after = (answers.get(analysis, {}) for answers in both)
        for heading in {**before, **after}:
            values = before.get(heading), after.get(heading)
            change = None if values[0] is None or values[1] is None else values[1] - values[0]
            symbols = typeset(heading, Notation(frozenset(word for word in heading.split() if "_" in word)))
            yield [analysis, symbols, *(number(value, FORMS.get(heading)) for value in values), number(change, "+.3g")]
