"""Running a view on a thread of its own, so that it can be cancelled and blocks nothing."""

import logging
import shutil
import threading
from collections.abc import Callable, Iterator
from contextvars import copy_context
from importlib import import_module
from pathlib import Path
from typing import Any

from nbtorch.errors import CardError, InputError
from nbtorch.layout.fronts import Front, asked_from
from nbtorch.values.devices import card_errors
from nbtorch.values.notes import captured_messages
from nbtorch.values.watching import watched
from nbtorch.web.submission import Submission

#: Something to show. static/show.js draws each kind.
Part = dict[str, Any]
#: The module that holds each view. They import torch, so the page is up before they are.
VIEWS = {
    "log": "logs", "report": "logs", "finish": "logs", "series": "logs", "fit": "coupons",
    "niobium": "recipes", "compare": "recipes", "best": "recipes", "explorer": "recipes",
}  # fmt: skip
_imported = threading.Event()


class _Cancelled(BaseException):
    """Not an Exception, so that nothing on the way takes it for a fault."""


def most_bytes(view: str) -> int:
    """For all of a request's files together, beyond the few that hold parameters."""
    if VIEWS[view] == "recipes":
        return 0
    _imported.wait()
    from nbtorch.io.furnace_log.reader import MAX_LOG_BYTES

    return MAX_LOG_BYTES


def _parts(view: str, submission: Submission) -> Iterator[Part]:
    yield from getattr(import_module(f"nbtorch.web.{VIEWS[view]}"), view)(submission)


def warm_up(examples: Path) -> None:
    """Import and fill the solver's tables while the user is still choosing a file."""
    try:
        for module in dict.fromkeys(VIEWS.values()):
            import_module(f"nbtorch.web.{module}")
    finally:
        _imported.set()
    submission = Submission({"recipes": ["120C 48h"]}, {"log": [examples / "oven.csv"]}, examples)
    with captured_messages(quiet=True):
        for view in ("compare", "report"):
            list(_parts(view, submission))


def _run(
    view: str, submission: Submission, put: Callable[[Part], None], watch: Callable[[], None]
) -> None:
    """Whatever goes wrong becomes a part too."""
    _imported.wait()
    try:
        with (
            asked_from(Front.PAGE),
            card_errors(),
            watched(watch),
            captured_messages(quiet=True) as submission.messages,
        ):
            for part in _parts(view, submission):
                put(part)
                watch()
    except InputError as error:
        put(submission.complaint(error))
    except CardError as error:
        put(submission.complaint(InputError(str(error))))
    except _Cancelled:
        pass
    except Exception as error:
        logging.getLogger("uvicorn.error").critical("A view failed", exc_info=True)
        put(submission.complaint(InputError(f"nbtorch failed, by a fault of its own: {error!r}")))


def start(view: str, submission: Submission, put: Callable[[Part | None], None]) -> threading.Event:
    """`put` gets each part, then None. Setting the event that comes back ends the work."""
    cancelled = threading.Event()

    def watch() -> None:
        if cancelled.is_set():
            raise _Cancelled

    def progress(done: int, total: int) -> None:
        watch()
        put({"kind": "progress", "done": done, "total": total})

    def work() -> None:
        submission.progress = progress
        try:
            _run(view, submission, put, watch)
        finally:
            shutil.rmtree(submission.folder, ignore_errors=True)
            put(None)

    threading.Thread(target=copy_context().run, args=[work], daemon=True).start()
    return cancelled
