"""The state of a workbench. There is one, which every open page shows, so a reload loses nothing."""

import asyncio
from collections.abc import AsyncIterable, Callable, Coroutine, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from riskopt.app.draft import Draft
from riskopt.app.editing.layout import Unfolded
from riskopt.app.editing.places import Tables
from riskopt.app.editing.sweeps import Input, with_sweep
from riskopt.app.job_process import Cancelled, Fault, JobProcess
from riskopt.app.jobs import checking
from riskopt.app.jobs.checking import Findings
from riskopt.app.jobs.source import DraftSource
from riskopt.app.runs import Run, Runs
from riskopt.app.tryout import Tryout
from riskopt.app.working_folder import SCENARIO_ENDING, WorkingFolder
from riskopt.errors import InputError, RiskoptError
from riskopt.scenario.examples import Example
from riskopt.scenario.spec import FORMAT
from riskopt.scenario.toml import parse_toml

# A check that is still under way after so many seconds is stopped if the text has changed. A quicker one is left to
# finish, since starting another process takes about as long.
PATIENCE = 3.0

_QUESTIONS = ("how-safe", "which-factors", "simpler-code", "keep-or-upgrade", "factor-from-tests")


def questions() -> list[Example]:
    """A small scenario for each of the usual questions."""
    return [Example.at(Path(__file__).with_name("questions") / f"{name}{SCENARIO_ENDING}") for name in _QUESTIONS]


@lru_cache(maxsize=1)  # every refresh of every page asks for the same text, as while a slider moves
def _tables_of(text: str) -> Tables | None:
    with suppress(InputError):
        return parse_toml(text)
    return None


class Workbench:
    """A draft, what the engine says of it, and the runs. The `observers` are called after every change.

    Attributes
    ----------
    draft : Draft or None
        The scenario that is open.
    findings : Findings or None
        The outcome of the latest check, which may be of an earlier text.
    unfolded : Unfolded
        The empty columns and keys that the user has asked to see.
    positions : dict of str to str
        Where the user is on the page, such as the tab.
    """

    def __init__(self, folder: WorkingFolder, *, allow_python: bool = False) -> None:
        self.folder = folder
        self.observers: list[Callable[[], None]] = []
        self.draft: Draft | None = None
        self.findings: Findings | None = None
        self.unfolded = Unfolded()
        self.positions: dict[str, str] = {}
        self.runs = Runs(self.notify)
        self.tryout = Tryout(self.notify)
        self.checker = JobProcess()
        self._allow_python = allow_python
        self._needs_check = asyncio.Event()
        self._tasks: set[asyncio.Task[Any]] = set()

    def start(self) -> None:
        """Begin to check the draft whenever it changes. This needs a running event loop."""
        self.in_background(self._keep_checking())
        self.in_background(self.runs.get_ready())

    def close(self) -> None:
        """End the engine's processes."""
        self.observers.clear()
        for task in self._tasks:
            task.cancel()
        for process in (self.checker, self.runs.process, self.tryout.process):
            process.close()

    def in_background(self, work: Coroutine[Any, Any, Any]) -> None:
        """Start some work that nobody waits for."""
        task = asyncio.create_task(work)
        self._tasks.add(task)  # the event loop alone would not keep it alive
        task.add_done_callback(self._tasks.discard)

    def notify(self) -> None:
        """Tell the observers that something has changed."""
        for observer in list(self.observers):
            observer()

    @property
    def required_draft(self) -> Draft:
        """The draft, for what cannot do without one."""
        if self.draft is None:
            raise InputError("no scenario is open")
        return self.draft

    @property
    def source(self) -> DraftSource:
        """The draft as it stands, for a job."""
        return self.source_of(self.required_draft.text)

    def source_of(self, text: str) -> DraftSource:
        """Another text in the draft's place, for a job."""
        return DraftSource(text, self.required_draft.path, self.folder.root, self._allow_python)

    @property
    def tables(self) -> Tables | None:
        """The content of the draft, unless its text is not TOML at the moment. It must not be changed."""
        return _tables_of(self.draft.text) if self.draft else None

    @property
    def is_checked(self) -> bool:
        """Whether the `findings` are of the draft as it stands."""
        return self.findings is not None and self.findings.source == self.source

    @property
    def fault(self) -> Fault | None:
        """The draft's error: that of its latest check, or else one that only its run has met."""
        if self.findings and self.findings.fault:
            return self.findings.fault
        latest = self.runs.latest
        return latest.fault if latest and latest.stamps is not None and latest.is_current else None

    def open_file(self, name: str | Path) -> None:
        """Open a scenario file."""
        self._open(Draft.open(self.folder, Path(name)))

    def open_example(self, example: Example) -> None:
        """Open a copy of an example. Only the files that it names are written so far."""
        self.folder.copy_data_of(example)
        self._open(Draft(self.folder, self.folder.free_path(self.folder.root / example.path.name), example.text))

    def open_empty(self) -> None:
        """Open a scenario that has nothing in it."""
        path = self.folder.free_path(self.folder.root / f"scenario{SCENARIO_ENDING}")
        self._open(Draft(self.folder, path, f"format = {FORMAT}\n"))

    def _open(self, draft: Draft) -> None:
        self.draft, self.findings, self.unfolded = draft, None, Unfolded()
        self.runs.leave_scenario()
        self.tryout.forget()
        self.draft_changed()

    def edit(self, text: str) -> None:
        """Give the draft another text, as one step that can be undone."""
        self.required_draft.change(text)
        self.draft_changed()

    def draft_changed(self) -> None:
        """Have the draft checked, and shown anew."""
        if self.draft:
            self._needs_check.set()
        self.notify()

    async def receive(self, name: str, size: int, pieces: AsyncIterable[bytes]) -> Path:
        """Store an upload: a scenario in the working folder, and a table beside the draft."""
        is_table = not name.casefold().endswith(SCENARIO_ENDING)
        folder = self.draft.path.parent if is_table and self.draft else self.folder.root
        return await self.folder.receive(folder, name, size, pieces)

    def rescue_edits(self) -> Path | None:
        """Write edits that have not been saved to a file of their own, if there are any."""
        return self.draft.rescue() if self.draft and self.draft.is_edited else None

    async def run(self, only: Sequence[str] = ()) -> None:
        """Run the draft's analyses: all of them, or `only` some and those that they need."""
        await self.runs.make(Run(self.source, only, self.required_draft, self.required_draft.text))

    async def sweep(self, analysis: str, swept: Input, values: Sequence[float]) -> None:
        """Run an analysis for some values of an input. The draft stays as it is."""
        text, name = with_sweep(self.required_draft.text, analysis, swept, values)
        await self.runs.make(
            Run(self.source_of(text), [name], self.required_draft, self.required_draft.text, is_sweep=True)
        )

    def cancel(self) -> None:
        """Stop the run, and the solving for the sliders."""
        if self.runs.under_way:
            self.runs.process.cancel()
        self.tryout.process.cancel()

    async def _keep_checking(self) -> None:
        while True:
            await self._needs_check.wait()
            self._needs_check.clear()
            source = self.source
            with suppress(Cancelled):
                findings = await self._checked(source)
                if self.source == source:
                    self.findings = findings
                    self.notify()

    async def _checked(self, source: DraftSource) -> Findings:
        check = asyncio.ensure_future(self.checker.call(checking.check, source))
        while not check.done():
            await asyncio.wait([check], timeout=PATIENCE)
            if not check.done() and self.source != source:
                self.checker.cancel()
        try:
            return check.result()
        except RiskoptError as error:
            return Findings(source, Fault.of(error))
