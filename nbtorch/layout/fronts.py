"""Naming an option in the words of the front that asks: Python, a terminal or the page."""

import inspect
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum, auto
from typing import TypeVar

from nbtorch.layout.record import OPTIONS, Kind, Layout, options_for

Reader = TypeVar("Reader", bound=Callable[..., object])
#: The keywords, other than a layout's, that a terminal and the page call by another name.
_SHORT_NAMES = {
    "at_c": "at",
    "cold_tests": "with",
    "holds": "hold",
    "logs": "log",
    "removal_nm": "removal",
    "skip_nm": "skip",
}


class Front(Enum):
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
    return f"--{short_name(name).replace('_', '-')}"


def option(name: str, value: str | int | None = None) -> str:
    """For a message, as `time_unit="h"`, `--time-unit h` or `“Unit of time” h`."""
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
    return short_name(name).replace("_", " ").capitalize()


def one_of(name: str, choices: tuple[str, ...] = ()) -> str:
    """The option with its choices, as `--temperature-unit C, F or K`."""
    first, *others = choices or OPTIONS[name].choices
    if _front.get() is Front.PYTHON:
        others = [f'"{choice}"' for choice in others]
    return f"{', '.join([option(name, first), *others[:-1]])} or {others[-1]}"


def takes_options(kind: Kind) -> Callable[[Reader], Reader]:
    """Show a reader's `**options` one by one, in its signature and at the end of its docstring."""

    def document(reader: Reader) -> Reader:
        signature = inspect.signature(reader)
        *named, _ = signature.parameters.values()
        lines = [inspect.cleandoc(reader.__doc__ or "")]
        for name, declared in options_for(kind).items():
            if name in signature.parameters:
                continue
            keyword = inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
            named.append(keyword.replace(annotation=Layout.__annotations__[name]))
            choices = f" One of {', '.join(declared.choices)}." if declared.choices else ""
            text = f"{name}: {declared.help}{choices}"
            lines += textwrap.wrap(text, 96, initial_indent=" " * 4, subsequent_indent=" " * 8)
        reader.__signature__ = signature.replace(parameters=named)  # type: ignore[attr-defined]
        reader.__doc__ = "\n".join(lines)
        return reader

    return document
