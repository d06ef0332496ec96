"""Which device a job runs on where its caller names none, and a card's failures. No torch here."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, TypeAlias

from nbtorch.errors import CardError

if TYPE_CHECKING:
    from torch import device as TorchDevice
    from torch import dtype as TorchDtype
else:

    class TorchDevice:
        """Stands for `torch.device` in annotations, so that they load no torch."""

    class TorchDtype:
        """The same for `torch.dtype`."""


#: "cpu", "cuda" or "cuda:N". None and "auto" leave the choice to nbtorch.
Device: TypeAlias = TorchDevice | str | None
#: float64 or float32, by name or as the type of torch or NumPy. None is float64.
Precision: TypeAlias = TorchDtype | str | type | None

#: A card takes up to seconds to start. Two cores solve this many constant bakes in a third of one.
LARGE_BATCH = 1_000_000
USE_THE_CPU = 'To do without it, choose the device "cpu".'
_VARIABLE = "NBTORCH_DEVICE"
#: What torch says, and what that means.
_FAILURES = {
    r"out of memory|ALLOC_FAILED": "is full",
    r"busy or unavailable|exclusive": "is busy",
    r"no kernel image|too old|insufficient for CUDA|not compatible|ARCH_MISMATCH": "is too old for "
    "this build of torch, or its driver is",
}
_IS_FROM_CUDA = re.compile(r"CUDA|CUBLAS_|CUSOLVER_|cusolver|NVIDIA driver")

_preferred: ContextVar[object] = ContextVar("device", default=None)


@contextmanager
def preferring(device: object) -> Iterator[None]:
    """Work that names no device runs on this one meanwhile. None changes nothing."""
    if device in (None, "auto"):
        device = _preferred.get()
    token = _preferred.set(device)
    try:
        yield
    finally:
        _preferred.reset(token)


def preferred() -> object:
    """The device of `preferring`, or else of NBTORCH_DEVICE. None leaves it to the job."""
    named = _preferred.get() or os.environ.get(_VARIABLE, "").strip().lower()
    return None if named in ("", "auto") else named


def where_preferred() -> str:
    """To follow a device's name in a message, if it came from the environment."""
    return f" (from {_VARIABLE})" if _preferred.get() is None and preferred() else ""


@contextmanager
def card_errors() -> Iterator[None]:
    """Turn torch's pages about a card into one line."""
    try:
        yield
    except CardError:
        raise
    except RuntimeError as error:
        text = str(error).strip()
        if not _IS_FROM_CUDA.search(text):
            raise
        state = _state_of_card(text)
        first_sentence = re.split(r"\n|\. ", text)[0][:160].rstrip(".")
        raise CardError(f"The CUDA card {state} ({first_sentence}). {USE_THE_CPU}") from None


def _state_of_card(torch_message: str) -> str:
    for pattern, state in _FAILURES.items():
        if re.search(pattern, torch_message):
            return state
    return "failed"
