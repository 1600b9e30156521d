"""The factors that are being tried by hand, and what the engine says of them."""

from collections.abc import Callable
from typing import NamedTuple

from riskopt.app.editing.places import Tables, table_at
from riskopt.app.job_process import Cancelled, Fault, JobProcess
from riskopt.app.jobs import trying
from riskopt.app.jobs.running import Proposal
from riskopt.app.jobs.source import DraftSource, are_current
from riskopt.app.jobs.trying import Setup, Subject
from riskopt.calibration.trials import TriedFactors
from riskopt.errors import RiskoptError
from riskopt.reliability.events import COMPONENT

STATES_AT_FIRST = 2  # by which the figures are shown, such as the material and the load
SIGNIFICANT_DIGITS = 4  # of a calibrated factor that is put on a slider


class Request(NamedTuple):
    """What the sliders ask: the `factors` that have been moved, and the `states` by which to show the answer."""

    subject: Subject
    factors: tuple[tuple[str, float], ...]
    states: tuple[str, ...]

    @property
    def groupings(self) -> list[tuple[str, ...]]:
        """Each state by itself, and the first two together."""
        return [*((state,) for state in self.states), *([self.states[:2]] if len(self.states) > 1 else [])]


class Answer(NamedTuple):
    """The figures of `today`'s factors and of those `tried`, in answer to a `request`."""

    request: Request
    today: TriedFactors
    tried: TriedFactors


class Tryout:
    """Follows the sliders, and skips the positions that they pass while an answer is being worked out.

    The user sets the first six attributes, which stay as they are when the scenario is edited.

    Attributes
    ----------
    code, todays_code : str or None
        The code whose factors are tried, and the one that they are set against. If the scenario has none of such a
        name, the code that it first assesses is taken.
    level : str
        What the reliability index refers to, if the scenario has a system.
    moved : dict of str to float
        The factors that have been moved.
    states : list of str or None
        The states by which to show the figures, if not by the first ones.
    target : float or None
        A reliability index to mark in the figures. It goes back to the scenario's if that or the period changes.
    subject : Subject or None
        The scenario, the code and the level that are being solved, or have been.
    setup : Setup or None
        What solving the subject has given.
    answer, fault : Answer, Fault or None
        The latest answer, or else why there is none.
    """

    def __init__(self, notify: Callable[[], None]) -> None:
        self._notify = notify
        self._is_following = False
        self.process = JobProcess()
        self.forget()

    def forget(self) -> None:
        """Put everything back, for another scenario."""
        self.code: str | None = None
        self.todays_code: str | None = None
        self.level = COMPONENT.name
        self.moved: dict[str, float] = {}
        self.states: list[str] | None = None
        self.target: float | None = None
        self._basis_of_target: object = None
        self.subject: Subject | None = None
        self.setup: Setup | None = None
        self.answer: Answer | None = None
        self.fault: Fault | None = None

    @property
    def request(self) -> Request | None:
        """What the sliders ask now, once the subject is solved."""
        if self.subject is None or self.setup is None:
            return None
        positions = {factor.label: self.moved.get(factor.label, factor.given) for factor in self.setup.factors}
        changed = [factor.label for factor in self.setup.factors if positions[factor.label] != factor.given]
        states = self.setup.states[:STATES_AT_FIRST] if self.states is None else self.states
        return Request(
            self.subject,
            tuple((label, positions[label]) for label in changed),
            tuple(state for state in states if state in self.setup.states),
        )

    def take_up(self, source: DraftSource, tables: Tables) -> bool:
        """Try the factors in the draft as it stands. Returns whether there is something to solve, for `follow`."""
        subject = self._subject_in(source, tables)
        if subject == self.subject and (self.setup is None or are_current(self.setup.stamps)):
            return False
        self.subject, self.setup, self.answer, self.fault = subject, None, None, None
        if subject is None:
            return False
        own_target = _target_for(subject.code, tables)
        basis = (own_target, subject.level, tables.get("reference_period"))
        if basis != self._basis_of_target:
            self.target, self._basis_of_target = own_target, basis
        return True

    def _subject_in(self, source: DraftSource, tables: Tables) -> Subject | None:
        codes = list(table_at(tables, ("codes",)))
        if not codes:
            return None
        assessed = (one.get("code") for one in _analyses(tables) if one.get("kind") == "assess")
        usual = next((name for name in assessed if name in codes), codes[0])
        code, todays_code = (name if name and name in codes else usual for name in (self.code, self.todays_code))
        return Subject(source, code, self.level if "system" in tables else COMPONENT.name, todays_code)

    def move_to(self, proposal: Proposal) -> None:
        """Put the sliders at the factors of a calibration."""
        given = {factor.label: factor.given for factor in self.setup.factors} if self.setup else {}
        changed = {label: value for label, value in proposal.factors.items() if value != given.get(label)}
        self.moved = {label: float(f"{value:.{SIGNIFICANT_DIGITS}g}") for label, value in changed.items()}
        if proposal.target is not None:
            self.target = round(proposal.target, 2)

    async def follow(self) -> None:
        """Work until the answer is to the request as it stands."""
        if self._is_following:
            return
        self._is_following = True
        try:
            while self.subject and (self.answer is None or self.answer.request != self.request):
                asked = (self.subject, self.request)
                has_succeeded = await self._next_step(self.subject)
                self._notify()
                if not has_succeeded and asked == (self.subject, self.request):
                    break
        finally:
            self._is_following = False

    async def _next_step(self, subject: Subject) -> bool:
        """Solve the subject, or else answer the request. What comes for a subject that has been left is dropped."""
        self.fault = None
        try:
            if request := self.request:
                answer = await self._answer_to(request)
                self.answer = answer if subject is self.subject else None
            else:
                setup = await self.process.call(trying.prepare, subject)
                self.setup = setup if subject is self.subject else None
        except (RiskoptError, Cancelled) as error:
            self.answer = None
            self.fault = Fault.of(error) if isinstance(error, RiskoptError) else Fault((), "Cancelled.")
            return False
        return True

    async def _answer_to(self, request: Request) -> Answer:
        subject, groupings = request.subject, request.groupings
        if self.answer and self.answer.request.states == request.states:
            today = self.answer.today
        else:
            today = await self.process.call(trying.todays_figures, subject, groupings)
        tried = await self.process.call(trying.try_factors, subject, dict(request.factors), groupings)
        return Answer(request, today, tried)


def _analyses(tables: Tables) -> list[Tables]:
    return [table_at(tables, ("analyses", name)) for name in table_at(tables, ("analyses",))]


def _target_for(code: str, tables: Tables) -> float | None:
    """The target of the first calibration of a code, if that is given as a number."""
    calibrations = (one for one in _analyses(tables) if "free" in one and one.get("code", code) == code)
    target = next(calibrations, {}).get("target")
    return target if isinstance(target, int | float) else None
