"""Using the machine's cores. Work is always cut into the same parts, so results never depend on how many there are."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")

_MOST = 4  # beyond this, threads only wait for Python's lock


def available() -> int:
    """The number of cores to use."""
    return min(_MOST, len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)


def in_threads(work: Callable[[T], R], parts: Sequence[T]) -> list[R]:
    """Map over parts whose time goes on large arrays, for which NumPy releases Python's lock."""
    if min(len(parts), available()) < 2:
        return [work(part) for part in parts]
    with ThreadPoolExecutor(available()) as pool:
        return list(pool.map(work, parts))


_inherited: list[Callable[[], Any]] = []  # the jobs, which a forked process has without their being pickled


def _run(position: int) -> Any:
    return _inherited[position]()


@contextmanager
def in_forks(jobs: Sequence[Callable[[], R]]) -> Iterator[Sequence[Callable[[], R]]]:
    """Start jobs in copies of this process, and give for each a function that waits for its result.

    Forking is safe only on Linux and without other threads. Otherwise, or if a copy dies, a job runs on demand.
    """
    if sys.platform != "linux" or threading.active_count() > 1 or min(len(jobs), available()) < 2:
        yield jobs
        return
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    def result(position: int) -> R:
        try:
            return futures[position].result()
        except BrokenExecutor:
            return jobs[position]()

    _inherited[:] = jobs
    pool = None
    try:
        try:
            deaf = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
            pool = ProcessPoolExecutor(available(), multiprocessing.get_context("fork"), deaf)
            futures = [pool.submit(_run, position) for position in range(len(jobs))]
            waiting: Sequence[Callable[[], R]] = [partial(result, position) for position in range(len(jobs))]
        except (OSError, BrokenExecutor):  # the system allows no further process
            waiting = jobs
        yield waiting
    finally:
        if pool:
            pool.shutdown(cancel_futures=True)
        _inherited.clear()
