"""A process in which the engine does jobs. A crash or a cancel ends that process, and the next job gets a new one."""

import asyncio
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from riskopt.errors import RiskoptError, RiskoptWarning
from riskopt.execution.worker import Progress, Worker, WorkerDied, request_for
from riskopt.scenario.forms import Place

T = TypeVar("T")


class Cancelled(Exception):
    """The user has stopped a job."""


@dataclass(frozen=True)
class Fault:
    """An error in the engine's own words, and the place in the scenario that it is about."""

    place: Place
    cause: str

    @classmethod
    def of(cls, error: RiskoptError) -> "Fault":
        """The fault that an error tells of."""
        return cls(error.key, error.cause)

    def as_error(self) -> RiskoptError:
        """An error that tells of it."""
        return RiskoptError(self.cause, *self.place)

    def __str__(self) -> str:
        return str(self.as_error())


class JobProcess:
    """Carries out one job at a time. A job is a function from `riskopt.app.jobs`."""

    def __init__(self) -> None:
        self._worker: Worker | None = None
        self._one_at_a_time = asyncio.Lock()
        self._cancels = 0  # so far. A job that sees the number grow has been cancelled
        self._tasks: dict[str, Progress] = {}  # those under way, from the outermost

    @property
    def is_busy(self) -> bool:
        """Whether a job is under way."""
        return self._one_at_a_time.locked()

    @property
    def progress(self) -> list[Progress]:
        """The tasks of the job that are under way, from the outermost."""
        return list(self._tasks.values())

    async def call(self, job: Callable[..., T], *arguments: Any) -> T:
        """The result of a job. It raises `Cancelled` after `cancel`, and a `RiskoptError` for any failure."""
        cancels_before = self._cancels
        async with self._one_at_a_time:
            if self._cancels > cancels_before:
                raise Cancelled
            if self._worker is None or not self._worker.is_alive:
                self._worker = Worker()
            worker = self._worker
            try:
                reply = await asyncio.to_thread(worker.call, request_for(_guarded, job, *arguments), self._note)
            except WorkerDied:
                exit_code = worker.close()
                cause = f"the computation ended its process with the exit code {exit_code}, perhaps for lack of memory"
                reply = Fault((), cause)
            finally:
                self._tasks = {}
            if self._cancels > cancels_before:
                self._worker = None
                worker.close()
                raise Cancelled
        if isinstance(reply, Fault):
            raise reply.as_error()
        return reply

    def cancel(self) -> None:
        """Stop the job that is under way, if there is one, and any that wait for it."""
        if self._worker and self.is_busy:
            self._cancels += 1
            self._worker.kill()

    def close(self) -> None:
        """End the process."""
        self.cancel()
        if self._worker and not self.is_busy:
            self._worker.close()

    def _note(self, task: str, done: int, total: int) -> None:
        """Called from the thread that waits. The dictionary is replaced, so that no reader sees it change."""
        tasks = self._tasks | {task: Progress(task, done, total)}
        if done == total:
            del tasks[task]
        self._tasks = tasks


def _guarded(job: Callable[..., T], *arguments: Any) -> T | Fault:
    """Do a job in the engine's process. Warnings are held back, since the results carry them."""
    try:
        with warnings.catch_warnings(action="ignore", category=RiskoptWarning):
            return job(*arguments)
    except RiskoptError as error:
        return Fault.of(error)
    except MemoryError:
        return Fault((), "out of memory; use fewer situations")
    except Exception as error:
        traceback.print_exc()
        return Fault((), f"riskopt has a fault of its own, whose details are in the terminal: {error!r}")
