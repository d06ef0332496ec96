"""The errors and warnings that nbtorch raises on purpose."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path


class InputError(ValueError):
    """Bad input. The message names the cause and the mend."""


class Question(InputError):
    """A doubt about a file, which one of a reader's options settles."""

    def __init__(self, message: str, option: str = "", choices: Iterable[object] = ()) -> None:
        super().__init__(message)
        self.option, self.choices = option, list(choices)


class CardError(RuntimeError):
    """A CUDA card is full, busy or too old, or disagrees with the CPU. The message is one line."""


class ValidityWarning(UserWarning):
    """A result was computed, but there is a reason not to trust it."""


@contextmanager
def about(source: object) -> Iterator[None]:
    """Say which file an error is in, unless it starts by saying so."""
    try:
        yield
    except InputError as error:
        if not (isinstance(source, Path) and str(error).startswith(f"{source} ")):
            error.args = (f"{source}: {error}",)
        raise
