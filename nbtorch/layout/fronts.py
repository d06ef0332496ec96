"""Naming an option in the words of the front that asks: Python, a terminal or the page."""

import inspect
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum, auto
from typing import TypeVar

from nbtorch.layout.record import OPTIONS, Kind, Layout, docstring_entries, options_for
from nbtorch.values.display import listed

Reader = TypeVar("Reader", bound=Callable[..., object])
#: The keywords, other than a layout's, that a terminal and the page call by another name.
_SHORT_NAMES = {
    "at_c": "at",
    "cold_tests": "with",
    "holds": "hold",
    "logs": "log",
    "removal_nm": "removal",
    "skip_nm": "skip",
    "tolerance_c": "tolerance",
}
#: The page's labels for such keywords, where they are not the keywords' own words.
_LABELS = {"rrr": "RRR", "tolerance_c": "How far it may be off"}


class Front(Enum):
    """Where a request came from."""

    PYTHON = auto()
    TERMINAL = auto()
    PAGE = auto()


_front: ContextVar[Front] = ContextVar("front", default=Front.PYTHON)


@contextmanager
def asked_from(front: Front) -> Iterator[None]:
    """Messages that this thread writes meanwhile are in the words of this front."""
    token = _front.set(front)
    try:
        yield
    finally:
        _front.reset(token)


def asking_front() -> Front:
    return _front.get()


def short_name(name: str) -> str:
    """An option's name in the page's requests, from which its flag is made."""
    if name in OPTIONS:
        return OPTIONS[name].alias or name
    return _SHORT_NAMES.get(name, name)


def flag_of(name: str) -> str:
    """The command line's flag for a keyword."""
    return f"--{short_name(name).replace('_', '-')}"


def option(name: str, value: str | int | None = None) -> str:
    """An option, with any value, as a message should spell it for the front that asks.

    That is a keyword in Python (`time_unit="h"`), a flag in a terminal, and a field's label on the
    page (`“Unit of time” h`).
    """
    front = _front.get()
    if front is Front.PYTHON:
        if name in OPTIONS and OPTIONS[name].is_switch:
            return f"{name}=True"
        written = f'"{value}"' if isinstance(value, str) else value
        return f"{name}=" if value is None else f"{name}={written}"
    spelt = flag_of(name) if front is Front.TERMINAL else f"“{_label_of(name)}”"
    if value is None or value is True:
        return spelt
    return f"{spelt} {value}"


def _label_of(name: str) -> str:
    if name in OPTIONS:
        return OPTIONS[name].label
    return _LABELS.get(name) or short_name(name).replace("_", " ").capitalize()


def one_of(name: str, choices: tuple[str, ...] = ()) -> str:
    """The option with its choices, as `temperature_unit="C", "F" or "K"`."""
    first, *others = choices or OPTIONS[name].choices
    if _front.get() is Front.PYTHON:
        others = [f'"{choice}"' for choice in others]
    return listed([option(name, first), *others], "or")


def takes_options(kind: Kind) -> Callable[[Reader], Reader]:
    """Show a reader's `**options` one by one, in its signature and at the end of its `Args:`."""

    def document(reader: Reader) -> Reader:
        signature = inspect.signature(reader)
        *named, _ = signature.parameters.values()
        names = [name for name in options_for(kind) if name not in signature.parameters]
        parameters = [*named, *map(_as_keyword, names)]
        reader.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        reader.__doc__ = _with_more_arguments(reader.__doc__ or "", docstring_entries(names))
        return reader

    return document


def _as_keyword(name: str) -> inspect.Parameter:
    annotation = Layout.__annotations__[name]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def _with_more_arguments(docstring: str, entries: str) -> str:
    docstring = inspect.cleandoc(docstring)
    arguments = re.search(r"(?m)^Args:(\n .*)*", docstring)
    end = arguments.end() if arguments else len(docstring)
    return f"{docstring[:end]}\n{entries}{docstring[end:]}"
