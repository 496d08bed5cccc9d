"""Lets the slow set-up of a code say how far it has got."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_watcher: ContextVar[Callable[[float], None]] = ContextVar("watcher", default=lambda share: None)


@contextmanager
def watching(done: Callable[[float], None]) -> Iterator[None]:
    """`done` is told what share of each code's set-up is done."""
    token = _watcher.set(done)
    try:
        yield
    finally:
        _watcher.reset(token)


def report_set_up(share: float) -> None:
    _watcher.get()(share)
