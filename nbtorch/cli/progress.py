"""Progress on stderr, for work that proves long."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from nbtorch.cli.guard import note

#: Work that ends sooner shows nothing.
_QUIET_S = 1.0
_LINE_EVERY_S = 10.0


@contextmanager
def progress(doing: str, parts: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal; a line now and then elsewhere."""
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True)
    task = bar.add_task(doing)
    # When to show something next. The clock starts at the first report.
    due = 0.0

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


@contextmanager
def busy(doing: str, also_in_a_pipe: bool = True) -> Iterator[None]:
    """For work of unknown length: a spinner and a clock on a terminal, and one line elsewhere."""
    on_terminal = sys.stderr.isatty()
    with ExitStack() as stack:
        show: Callable[[], object] = partial(note, f"{doing}...")
        if on_terminal:
            from rich import progress as rich
            from rich.console import Console

            columns = (rich.SpinnerColumn(), doing, rich.TimeElapsedColumn())
            spinner = rich.Progress(
                *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            spinner.add_task(doing, total=None)
            show = partial(stack.enter_context, spinner)
        timer = threading.Timer(_QUIET_S if on_terminal else 2 * _QUIET_S, show)
        if on_terminal or also_in_a_pipe:
            timer.start()
            stack.callback(timer.join)
        try:
            yield
        finally:
            timer.cancel()
