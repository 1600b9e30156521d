"""An executor of local worker processes.

One thread for each worker sends it the calls and waits for the results.

The standard library's process pool would not do. It needs a guard in the user's script, breaks as a whole when one
worker dies, passes Ctrl-C to each of them, and cannot stop a call that has begun.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any

from riskopt.execution.worker import Worker, WorkerDied, request_for

MAX_ATTEMPTS = 3  # a worker may die by chance, but a call that kills this many is taken to be the cause


class WorkerLost(Exception):
    """A call got no result, because every worker that tried it died or the executor was shut down."""


class Workers(Executor):
    """Up to `count` worker processes, started when needed. If one dies, a new one takes over its call."""

    def __init__(self, count: int) -> None:
        self._threads = ThreadPoolExecutor(count)
        self._this_thread = threading.local()  # its `worker` is the one that the thread talks to
        self._lock = threading.Lock()  # guards the two attributes below
        self._workers: set[Worker] = set()
        self._closed = False

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future[Any]:  # type: ignore[override]
        """Call a function that a worker can import."""
        return self._threads.submit(self._call, request_for(function, *arguments))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """End the workers at once, whatever they are doing."""
        with self._lock:
            self._closed = True
            for worker in self._workers:
                worker.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in list(self._workers):
            self._clean_up(worker)

    def _call(self, request: bytes) -> Any:
        for _ in range(MAX_ATTEMPTS):
            worker = self._worker_of_this_thread()
            try:
                return worker.call(request)
            except WorkerDied:
                exit_code = self._clean_up(worker)
        raise WorkerLost(f"ended its process {MAX_ATTEMPTS} times, the last with the exit code {exit_code}")

    def _worker_of_this_thread(self) -> Worker:
        """The calling thread's worker, which is started if the thread has none or its last one has died."""
        with self._lock:
            if self._closed:
                raise WorkerLost("stopped")
            if getattr(self._this_thread, "worker", None) not in self._workers:
                self._this_thread.worker = Worker()
                self._workers.add(self._this_thread.worker)
            return self._this_thread.worker

    def _clean_up(self, worker: Worker) -> int:
        """Give a worker up, and return its exit code."""
        with self._lock:
            self._workers.discard(worker)
        return worker.close()
