"""Lets a caller stop long work. Each thread has its own watcher."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_watcher: ContextVar[Callable[[], None] | None] = ContextVar("watcher", default=None)


@contextmanager
def watched(watcher: Callable[[], None]) -> Iterator[None]:
    """`watcher` is called between pieces of the work, and may raise to end it."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def raise_if_cancelled() -> None:
    """Long work calls this between its pieces. The watcher, if there is one, may raise."""
    if watcher := _watcher.get():
        watcher()
