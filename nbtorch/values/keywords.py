"""Refusing a misspelt keyword, which `**options` would otherwise take in silence."""

import difflib
import functools
import inspect
from collections.abc import Callable, Collection, Iterable
from typing import Any, TypeVar

Record = TypeVar("Record")


def check_keywords(
    keywords: Iterable[str], options: Collection[str], function: Callable[..., object] | None = None
) -> None:
    """Raise a TypeError, as Python would, for the first of the `keywords` that is not an option.

    Args:
        keywords: The names that a function's `**options` took.
        options: The names that it may take.
        function: The function that the user called. The message names it, and its own arguments
            count too in the search for the nearest right name.
    """
    unknown = [keyword for keyword in keywords if keyword not in options]
    if not unknown:
        return
    problem = f"There is no keyword argument '{unknown[0]}'."
    right_names = list(options)
    if function is not None:
        problem = f"{function.__name__}() takes no keyword argument '{unknown[0]}'."
        right_names += _named_arguments(function)
    nearest = difflib.get_close_matches(unknown[0].lower(), right_names, n=1)
    if nearest:
        raise TypeError(f"{problem} Did you mean '{nearest[0]}'?")
    raise TypeError(problem)


def checks_keywords(record: type[Record]) -> type[Record]:
    """Let a dataclass answer a misspelt keyword with the nearest of its fields."""
    construct = record.__init__
    fields = set(_named_arguments(record))

    @functools.wraps(construct)
    def construct_if_known(self: Record, *arguments: Any, **keywords: Any) -> None:
        check_keywords(keywords, fields, record)
        construct(self, *arguments, **keywords)

    record.__init__ = construct_if_known  # type: ignore[method-assign,assignment]
    return record


def _named_arguments(function: Callable[..., object]) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    return [parameter.name for parameter in parameters if parameter.kind != parameter.VAR_KEYWORD]
