"""The runs of a workbench: the latest, the latest sweep, and those that are kept under names."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime

from riskopt.app.draft import Draft
from riskopt.app.job_process import Cancelled, Fault, JobProcess
from riskopt.app.jobs import running
from riskopt.app.jobs.running import Drawn, Outcome
from riskopt.app.jobs.source import DraftSource, Stamps, are_current
from riskopt.errors import InputError, RiskoptError

LATEST = "The latest run"


@dataclass(eq=False)
class Run:
    """One run of a scenario's analyses.

    Attributes
    ----------
    source : DraftSource
        What was run.
    only : sequence of str
        The analyses that were asked for, or none for all.
    draft : Draft
        The scenario that it belongs to.
    draft_text : str
        The text of that scenario which the run is of. Until a sweep is added to it, the sweep's source has more.
    is_sweep : bool
        Whether it is a sweep.
    stamps : mapping or None
        The state of the data files, once the scenario has been read without an error.
    outcome, drawn : Outcome, Drawn or None
        The results, and then their figures and files, once they are there.
    fault : Fault or None
        The error that ended it, if one did.
    is_over : bool
        Whether nothing more will come.
    started : datetime
        When it was asked for.
    """

    source: DraftSource
    only: Sequence[str]
    draft: Draft
    draft_text: str
    is_sweep: bool = False
    stamps: Stamps | None = None
    outcome: Outcome | None = None
    drawn: Drawn | None = None
    fault: Fault | None = None
    is_over: bool = False
    started: datetime = field(default_factory=datetime.now)

    @property
    def html(self) -> str:
        """The report's sections, as far as they are there."""
        results = self.drawn or self.outcome
        return results.html if results else ""

    @property
    def is_current(self) -> bool:
        """Whether its draft and its data files are still as they were."""
        return self.draft.text == self.draft_text and are_current(self.stamps or {})


class Runs:
    """Makes one run at a time, and calls `notify` whenever one has come further."""

    def __init__(self, notify: Callable[[], None]) -> None:
        self._notify = notify
        self.process = JobProcess()
        self.under_way: Run | None = None
        self.latest: Run | None = None
        self.sweep: Run | None = None
        self.kept: dict[str, Run] = {}

    @property
    def comparable(self) -> dict[str, Run]:
        """The runs that have results, by name."""
        is_new = self.latest and self.latest.outcome and self.latest not in self.kept.values()
        return self.kept | ({LATEST: self.latest} if self.latest and is_new else {})

    async def get_ready(self) -> None:
        """Start the engine's process ahead of the first run."""
        with suppress(RiskoptError, Cancelled):
            await self.process.call(running.get_ready)

    async def make(self, run: Run) -> None:
        """Carry a run out. Whatever becomes of it is entered in it."""
        if self.under_way and self.under_way.outcome is None:  # one that is only being drawn can be waited for
            raise InputError("a run is under way: wait for it, or cancel it")
        self.under_way = run
        if run.is_sweep:
            self.sweep = run
        else:
            self.latest = run
        try:
            self._notify()
            run.stamps, outcome = await self.process.call(running.run, run.source, run.only)
            if isinstance(outcome, Fault):
                run.fault = outcome
                return
            run.outcome = outcome
            self._notify()
            # The process holds only its last results, so nothing may be awaited before it is asked to draw them.
            run.drawn = await self.process.call(running.draw)
        except RiskoptError as error:
            run.fault = Fault.of(error)
        except Cancelled:
            pass
        finally:
            run.is_over = True
            if self.under_way is run:
                self.under_way = None
            self._notify()

    def leave_scenario(self) -> None:
        """Stop and drop all runs but those that are kept, since another scenario is opened."""
        if self.under_way and self.under_way not in self.kept.values():
            self.process.cancel()
        self.latest = self.sweep = None

    def keep(self, run: Run, name: str) -> None:
        """Keep a run under a name."""
        name = name.strip()
        if not name:
            raise InputError("give the run a name")
        if name == LATEST or self.kept.get(name, run) is not run:
            raise InputError(f"another run is called '{name}' already")
        self.kept[name] = run
        self._notify()

    def forget(self, name: str) -> None:
        """Give up a run that was kept."""
        self.kept.pop(name, None)
        self._notify()
