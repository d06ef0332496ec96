"""Progress on stderr, for work that proves long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from nbtorch.cli.guard import note

_QUIET_S, _LINE_EVERY_S = 1.0, 10.0


@contextmanager
def progress(doing: str, parts: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal; a line now and then elsewhere."""
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True)
    task, due = bar.add_task(doing), 0.0

    def advance(done: int, total: int) -> None:
        nonlocal due
        due = due or time.monotonic() + _QUIET_S
        bar.update(task, completed=done, total=total)
        if time.monotonic() < due or done == total:
            return
        if sys.stderr.isatty():
            bar.start()
        else:
            note(f"{doing}: {done / total:.0%} ({done} of {total} {parts})")
            due = time.monotonic() + _LINE_EVERY_S

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()
