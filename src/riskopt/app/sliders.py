"""The factors that are being tried by hand, and what the engine says of them."""

from collections.abc import Callable
from typing import NamedTuple

from riskopt.app.engine import Cancelled, Engine, Fault
from riskopt.app.jobs import trying
from riskopt.app.jobs.source import are_current
from riskopt.app.jobs.trying import Bench, Subject
from riskopt.calibration.trials import TriedFactors
from riskopt.errors import RiskoptError

STATES_AT_FIRST = 2  # by which the figures are shown, such as the material and the load


class Question(NamedTuple):
    """What the sliders ask: the `factors` that differ from today's, and the `states` by which to show the answer."""

    subject: Subject
    factors: tuple[tuple[str, float], ...]
    states: tuple[str, ...]

    @property
    def groupings(self) -> list[tuple[str, ...]]:
        """Each state by itself, and the first two together."""
        return [*((state,) for state in self.states), *([self.states[:2]] if len(self.states) > 1 else [])]


class Answer(NamedTuple):
    """The figures of `today`'s factors and of those `tried`, in answer to a `question`."""

    question: Question
    today: TriedFactors
    tried: TriedFactors


class Sliders:
    """Follows the sliders, and skips the positions that they pass while an answer is being worked out.

    Attributes
    ----------
    subject : Subject or None
        Whose factors are tried.
    bench : Bench or None
        The sliders, once the subject has been solved.
    moved : dict of str to float
        The factors that differ from today's. They stay where they are when the scenario is edited.
    states : list of str or None
        The states that the user has chosen to see the figures by.
    target : float or None
        A reliability index to mark in the figures.
    answer, fault : Answer, Fault or None
        The latest answer, or else why there is none.
    """

    def __init__(self, notify: Callable[[], None]) -> None:
        self._notify = notify
        self._is_following = False
        self.engine = Engine()
        self.subject: Subject | None = None
        self.bench: Bench | None = None
        self.moved: dict[str, float] = {}
        self.states: list[str] | None = None
        self.target: float | None = None
        self.answer: Answer | None = None
        self.fault: Fault | None = None

    @property
    def question(self) -> Question | None:
        """What the sliders ask now, if they are there."""
        if self.subject is None or self.bench is None:
            return None
        today = {slider.label: slider.today for slider in self.bench.sliders}
        factors = tuple(
            (label, self.moved[label]) for label in today if self.moved.get(label, today[label]) != today[label]
        )
        states = self.bench.states[:STATES_AT_FIRST] if self.states is None else self.states
        return Question(self.subject, factors, tuple(state for state in states if state in self.bench.states))

    def turn_to(self, subject: Subject) -> bool:
        """Try the factors of this subject from now on. Returns whether it has to be solved first."""
        if subject == self.subject and (self.bench is None or are_current(self.bench.stamps)):
            return False
        self.subject, self.bench, self.answer, self.fault = subject, None, None, None
        return True

    def forget(self) -> None:
        """Put the sliders back, for another scenario."""
        self.subject = self.bench = self.answer = self.fault = self.states = self.target = None
        self.moved = {}

    async def follow(self) -> None:
        """Work until the answer is to the question as it stands."""
        if self._is_following:
            return
        self._is_following = True
        try:
            while self.subject and (self.answer is None or self.answer.question != self.question):
                asked = (self.subject, self.question)
                has_succeeded = await self._next_step(self.subject)
                self._notify()
                if not has_succeeded and asked == (self.subject, self.question):
                    break
        finally:
            self._is_following = False

    async def _next_step(self, subject: Subject) -> bool:
        """Solve the subject, or else answer the question. What comes for a subject that has been left is dropped."""
        self.fault = None
        try:
            if question := self.question:
                answer = await self._answer_to(question)
                self.answer = answer if subject == self.subject else None
            else:
                bench = await self.engine.call(trying.prepare, subject)
                self.bench = bench if subject == self.subject else None
        except (RiskoptError, Cancelled) as error:
            self.answer = None
            self.fault = Fault.of(error) if isinstance(error, RiskoptError) else Fault((), "Cancelled.")
            return False
        return True

    async def _answer_to(self, question: Question) -> Answer:
        subject, groupings = question.subject, question.groupings
        if self.answer and self.answer.question.states == question.states:
            today = self.answer.today
        else:
            today = await self.engine.call(trying.try_factors, subject, {}, groupings)
        tried = await self.engine.call(trying.try_factors, subject, dict(question.factors), groupings)
        return Answer(question, today, tried)
