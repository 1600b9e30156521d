"""How long work tells whoever listens how far it has come. The engine itself never prints."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias, TypeVar

T = TypeVar("T")
Listener: TypeAlias = Callable[[str, int, int], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Call `listener(task, done, total)` as the work inside proceeds."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def tracked(items: Iterable[T], task: str) -> Iterator[T]:
    """Yield the items, and report each as a step of `task`."""
    steps = list(items)
    listener = _listener.get() or (lambda task, done, total: None)
    for done, item in enumerate(steps):
        listener(task, done, len(steps))
        yield item
    listener(task, len(steps), len(steps))
