"""Errors and warnings as one-line messages on stderr."""

import io
import os
import sys
import warnings

import typer

from nbtorch.errors import CardError, InputError, ValidityWarning
from nbtorch.values.devices import card_errors
from nbtorch.values.display import printable

#: The warnings of the command that is running.
_warnings_shown: set[str] = set()


def note(message: str) -> None:
    print(*map(printable, message.split("\n")), sep="\n", file=sys.stderr)


def was_just_shown(sentence: str) -> bool:
    """Whether a reader of stdout has seen this as a warning. One who redirects it has not."""
    if sentence not in _warnings_shown:
        return False
    try:
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (OSError, ValueError):
        return False


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    if str(message) not in _warnings_shown:
        _warnings_shown.add(str(message))
        note(f"Warning: {message}")


def _write_any_text() -> None:
    """UTF-8 into a file or a pipe, whatever the locale; to a terminal, what it can show."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")


def run_guarded(app: typer.Typer, name: str, arguments: list[str] | None = None) -> None:
    """Exit with 2 for bad input and 1 for a failure of the system, without a traceback."""
    _write_any_text()
    _warnings_shown.clear()
    with warnings.catch_warnings():
        warnings.simplefilter("always", ValidityWarning)
        warnings.showwarning = _show_warning
        try:
            with card_errors():
                app(arguments, prog_name=name)
        except InputError as error:
            note(f"Error: {error}")
            sys.exit(2)
        except CardError as error:
            note(f"Error: {error} That is --device cpu.")
            sys.exit(1)
        except OSError as error:
            note(f"Error: {error}")
            sys.exit(1)
