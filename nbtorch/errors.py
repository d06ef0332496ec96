"""The errors and warnings that nbtorch raises on purpose."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path


class InputError(ValueError):
    """Bad input: a value, a recipe or a file. The message names the cause, and how to mend it.

    Example:
        >>> import nbtorch
        >>> try:
        ...     nbtorch.Hold(temperature_c=120, time_h=-1)
        ... except nbtorch.InputError as error:
        ...     print(error)
        time_h is -1 h, but must be from 0 to 10,000 h.
    """


class Question(InputError):
    """A doubt about a file, which one of a reader's options settles.

    A reader asks rather than guess. Call it again with one of the `choices` as that `option`.

    Attributes:
        option: The reader's keyword that answers the question; empty if no single one does.
        choices: The values that would answer it; empty if they cannot be listed.

    Example:
        >>> import nbtorch
        >>> try:
        ...     nbtorch.read_log("docs/examples/sensors.csv")
        ... except nbtorch.Question as question:
        ...     answer = {question.option: question.choices[0]}
        >>> list(answer)
        ['temperature_column']
        >>> log = nbtorch.read_log("docs/examples/sensors.csv", **answer)
    """

    def __init__(self, message: str, option: str = "", choices: Iterable[object] = ()) -> None:
        super().__init__(message)
        self.option = option
        self.choices = list(choices)


class CardError(RuntimeError):
    """A CUDA card is full, busy or too old, or disagrees with the CPU. The message is one line.

    The input is not at fault, so the same call works on the CPU.

    Example:
        >>> import nbtorch
        >>> try:
        ...     solution = nbtorch.solve(120, 48)
        ... except nbtorch.CardError:
        ...     solution = nbtorch.solve(120, 48, device="cpu")
    """


class ValidityWarning(UserWarning):
    """A result was computed, but there is a reason not to trust it.

    The recipe may lie outside the model, a file may be damaged, or a fit may have complained.
    The filters of Python's `warnings` silence it, or turn it into an error.

    Example:
        >>> import warnings
        >>> import nbtorch
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("ignore", nbtorch.ValidityWarning)
        ...     too_hot = nbtorch.solve(500, 3)
        >>> bool(too_hot.valid)
        False
    """


@contextmanager
def about(source: object) -> Iterator[None]:
    """Say which file an error is in, unless it starts by saying so."""
    try:
        yield
    except InputError as error:
        names_the_file = isinstance(source, Path) and str(error).startswith(f"{source} ")
        if not names_the_file:
            error.args = (f"{source}: {error}",)
        raise
