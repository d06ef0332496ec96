"""Notes and warnings for the user, and listening to them. Each thread hears only its own."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from nbtorch.errors import ValidityWarning
from nbtorch.values.display import printable

_MOST_KEPT = 1000


@dataclass
class CapturedMessages:
    #: Whether what is captured here goes no further.
    quiet: bool
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


_listeners: ContextVar[tuple[CapturedMessages, ...]] = ContextVar("listeners", default=())


@contextmanager
def captured_messages(quiet: bool = False) -> Iterator[CapturedMessages]:
    """Collect the notes and warnings that the user is shown, or with `quiet` would have been."""
    messages = CapturedMessages(quiet)
    token = _listeners.set((messages, *_listeners.get()))
    try:
        yield messages
    finally:
        _listeners.reset(token)


def _passes_on(message: str, is_warning: bool) -> bool:
    for messages in _listeners.get():
        kept = messages.warnings if is_warning else messages.notes
        if len(kept) < _MOST_KEPT and message not in kept:
            kept.append(message)
        if messages.quiet:
            return False
    return True


def note(message: str) -> None:
    """Say what was read or assumed, on the logger "nbtorch" at INFO."""
    message = printable(message)
    if _passes_on(message, is_warning=False):
        logging.getLogger("nbtorch").info("%s", message)


def warn(message: str) -> None:
    """Issue a ValidityWarning that points at the caller's own line."""
    message = printable(message)
    if not _passes_on(message, is_warning=True):
        return
    package = str(Path(__file__).parents[1])
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame = frame.f_back
        level += 1
    warnings.warn(message, ValidityWarning, stacklevel=level)
