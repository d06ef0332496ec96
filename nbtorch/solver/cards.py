"""Working on a CUDA card: its failures, its free memory, and its agreement with the CPU."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from nbtorch.errors import CardError
from nbtorch.values.devices import USE_THE_CPU

#: A card wants few launches, so a chunk's largest temporary has up to this many elements.
_MOST_ELEMENTS = 2**23
#: With all its other temporaries, a chunk of ramps takes 275 bytes for each of those.
_BYTES_PER_ELEMENT = 300
_SHARE_OF_FREE_MEMORY = 0.5
#: How many recipes of a batch are solved again on the CPU.
CHECKED_RECIPES = 48
#: The most that rounding moves a result, as a share of the largest of its kind.
_ROUNDING = {"float64": 1e-7, "float32": 2e-3}
#: A flat peak's place is found from a slope, which loses half of the digits.
_PLACES = ("x_tilde_nm", "peak_depth_nm")
_LOOSER_FOR_PLACES = 20


def elements_in_a_chunk(device: torch.device) -> int:
    if device.type != "cuda":
        return _MOST_ELEMENTS
    try:
        free_bytes, _ = torch.cuda.mem_get_info(device)
        # What torch holds but does not use is free too.
        free_bytes += torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
    except (AssertionError, AttributeError):  # This build of torch cannot ask.
        return _MOST_ELEMENTS // 8
    return min(_MOST_ELEMENTS, int(_SHARE_OF_FREE_MEMORY * free_bytes / _BYTES_PER_ELEMENT))


def name_of(device: torch.device) -> str:
    """As a dataset or a checkpoint records it."""
    if device.type != "cuda":
        return device.type
    index = torch.cuda.current_device() if device.index is None else device.index
    return f"cuda:{index} ({torch.cuda.get_device_name(index)})"


def require_agreement(
    on_card: Mapping[str, NDArray[Any]], on_cpu: Mapping[str, NDArray[Any]], precision: str
) -> float:
    """The largest difference, as a share of the largest result of its kind.

    Raises:
        CardError: It is more than rounding.
    """
    largest = 0.0
    for name, expected in on_cpu.items():
        if expected.dtype.kind != "f":
            continue
        is_compared = _has_one_peak(on_card, on_cpu, precision) if name in _PLACES else True
        scale = np.abs(expected[np.isfinite(expected)]).max(initial=0) or 1.0
        with np.errstate(invalid="ignore"):
            shares = np.abs(on_card[name] - expected) / scale
        is_same = (on_card[name] == expected) | (np.isnan(expected) & np.isnan(on_card[name]))
        share = float(
            np.max(np.nan_to_num(shares, nan=np.inf), where=is_compared & ~is_same, initial=0)
        )
        if share > _ROUNDING[precision] * (_LOOSER_FOR_PLACES if name in _PLACES else 1):
            raise CardError(
                f"The CUDA card and the CPU differ by {share:.2g} of the largest {name}, which is "
                f"more than rounding. No result is written. {USE_THE_CPU}"
            )
        largest = max(largest, share)
    return largest


def _has_one_peak(
    on_card: Mapping[str, NDArray[Any]], on_cpu: Mapping[str, NDArray[Any]], precision: str
) -> NDArray[np.bool_]:
    """Where the buried peak clearly wins or loses. On the cliff, rounding decides x~."""
    height = "j_tilde" if "j_tilde" in on_cpu else "peak_j_tilde"
    rises = [found[height] - found["j0_tilde"] for found in (on_card, on_cpu)]
    highest = np.maximum(*rises)
    return np.asarray((highest > _ROUNDING[precision]) | ((highest == 0) & (height == "j_tilde")))
