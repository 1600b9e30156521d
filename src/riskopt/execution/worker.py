"""One local worker process.

A worker is a new Python interpreter, which reads pickled calls from its standard input and writes their results to its
standard output. Before a result it may write how far the call has come. It ends with its parent, even during a call.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, NamedTuple

from riskopt.progress import Listener, listening

_STDIN, _STDOUT, _STDERR = range(3)  # the file descriptors
# A worker's program. Its arguments are the parent's `sys.path`, so that both import the same modules.
_WORKER_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


class WorkerDied(Exception):
    """The process ended before it gave the result of a call."""


class Progress(NamedTuple):
    """How far a call has come: `done` of the `total` steps of a `task`."""

    task: str
    done: int
    total: int


class Worker:
    """A process in a group of its own, which Ctrl-C does not reach and which can be ended as a whole."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", _WORKER_PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same on Windows
        )

    @property
    def is_alive(self) -> bool:
        """Whether the process is still there."""
        return self._process.poll() is None

    def call(self, request: bytes, listener: Listener | None = None) -> Any:
        """Make a call that `request_for` has pickled, and wait for its result. The `listener` hears of its progress."""
        assert self._process.stdin and self._process.stdout
        try:
            _send((request, listener is not None), self._process.stdin)
            while isinstance(reply := pickle.load(self._process.stdout), Progress):
                assert listener
                listener(*reply)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise WorkerDied from None
        return reply

    def kill(self) -> None:
        """End the process at once, whatever it is doing. A call that is under way raises `WorkerDied`."""
        if self._process.returncode is None:  # otherwise its id may be another process's by now
            _kill_process_group(self._process.pid)

    def close(self) -> int:
        """Make sure that the process has ended, close its pipes, and return its exit code."""
        self.kill()
        for pipe in (self._process.stdin, self._process.stdout):
            if pipe is not None:
                with suppress(OSError):
                    pipe.close()
        return self._process.wait()


def request_for(function: Callable[..., Any], *arguments: Any) -> bytes:
    """A call of a function that a worker can import."""
    return pickle.dumps((function, arguments))


def _kill_process_group(pid: int) -> None:
    """End a worker, and any solver that its model has started."""
    with suppress(OSError):
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(pid)], capture_output=True)
        else:
            os.killpg(pid, signal.SIGKILL)


def _send(message: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def serve() -> None:
    """The main loop of a worker process: receive a call, make it, and send back the result."""
    # The pipes are moved away from the standard streams, so that a model that reads or prints cannot disturb them.
    requests = os.fdopen(os.dup(_STDIN), "rb")
    replies = os.fdopen(os.dup(_STDOUT), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), _STDIN)
    os.dup2(_STDERR, _STDOUT)

    one_reply_at_a_time = threading.Lock()

    def report(task: str, done: int, total: int) -> None:
        with one_reply_at_a_time:
            _send(Progress(task, done, total), replies)

    calls = queue.SimpleQueue[tuple[bytes, bool]]()
    threading.Thread(target=_receive, args=(requests, calls), daemon=True).start()
    while True:
        request, wants_progress = calls.get()
        function, arguments = pickle.loads(request)
        with listening(report if wants_progress else None):
            result = function(*arguments)
        sys.stdout.flush()
        _send(result, replies)


def _receive(requests: IO[bytes], calls: queue.SimpleQueue[tuple[bytes, bool]]) -> None:
    """Queue the parent's calls. This has its own thread, to end the worker even during a call if the parent dies."""
    try:
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                calls.put(pickle.load(requests))
    finally:
        _kill_process_group(os.getpid())
