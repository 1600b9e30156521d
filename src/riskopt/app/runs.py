"""The runs of a workbench: the latest, the latest sweep, and those that are kept under names."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime

from riskopt.app.draft import Draft
from riskopt.app.engine import Cancelled, Engine, Fault
from riskopt.app.jobs import running
from riskopt.app.jobs.running import Drawn, Outcome
from riskopt.app.jobs.source import Source, are_current
from riskopt.errors import InputError, RiskoptError

LATEST = "The latest run"


@dataclass(eq=False)
class Run:
    """One run of a scenario's analyses.

    Attributes
    ----------
    source : Source
        What was run.
    only : sequence of str
        The analyses that were asked for, or none for all.
    draft : Draft
        The scenario that it belongs to.
    draft_text : str
        That scenario's text at the time. A sweep's source has more than that.
    outcome, drawn : Outcome, Drawn or None
        The results, and then their figures and files, once they are there.
    fault : Fault or None
        The error that ended it, if one did.
    is_over : bool
        Whether nothing more will come.
    started : datetime
        When it was asked for.
    """

    source: Source
    only: Sequence[str]
    draft: Draft
    draft_text: str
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
        return self.draft.text == self.draft_text and (self.outcome is None or are_current(self.outcome.stamps))


class Runs:
    """Makes one run at a time, and calls `notify` whenever one has come further."""

    def __init__(self, notify: Callable[[], None]) -> None:
        self._notify = notify
        self.engine = Engine()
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
            await self.engine.call(running.get_ready)

    async def make(self, run: Run, *, is_sweep: bool = False) -> None:
        """Carry a run out. Whatever becomes of it is entered in it."""
        if self.under_way and self.under_way.outcome is None:  # one that is only being drawn can be waited for
            raise InputError("a run is under way: wait for it, or cancel it")
        self.under_way = run
        if is_sweep:
            self.sweep = run
        else:
            self.latest = run
        try:
            self._notify()
            run.outcome = await self.engine.call(running.run, run.source, run.only)
            self._notify()
            run.drawn = await self.engine.call(running.draw)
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
            self.engine.cancel()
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
