"""Working on a CUDA card: its name, its free memory, and its agreement with the CPU."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import torch
from numpy.typing import NDArray

from nbtorch.errors import CardError
from nbtorch.values.devices import USE_THE_CPU

_Results: TypeAlias = Mapping[str, NDArray[Any]]

#: A card wants few launches, so a chunk's largest temporary has up to this many elements.
_MOST_ELEMENTS = 2**23
#: Where the free memory is not known. Such a chunk takes about 300 MB.
_CAUTIOUS_ELEMENTS = 2**20
#: With all its other temporaries, a chunk of ramps takes 275 bytes for each of those.
_BYTES_PER_ELEMENT = 300
_SHARE_OF_FREE_MEMORY = 0.5
#: How many recipes of a batch are solved again on the CPU.
CHECKED_RECIPES = 48
#: The most that rounding moves a result, as a share of the largest of its kind.
_ROUNDING = {"float64": 1e-7, "float32": 2e-3}
#: A flat peak's depth is found from a slope, which loses half of the digits.
_PEAK_DEPTHS = ("x_tilde_nm", "peak_depth_nm")
_LOOSER_FOR_PEAK_DEPTHS = 20
#: These go as 1 / concentration. In a nearly pure metal, rounding alone can take one from huge to
#: infinite, so their reciprocals are compared.
_INVERSE_TO_IMPURITIES = ("surface_mean_free_path_nm",)


def elements_in_a_chunk(device: torch.device) -> int:
    """How large a chunk's largest temporary may be, on a device other than the CPU."""
    if device.type != "cuda":
        return _MOST_ELEMENTS
    try:
        free_bytes, _ = torch.cuda.mem_get_info(device)
        # What torch holds but does not use is free too.
        free_bytes += torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
    except (AssertionError, AttributeError):  # This build of torch cannot ask.
        return _CAUTIOUS_ELEMENTS
    return min(_MOST_ELEMENTS, int(_SHARE_OF_FREE_MEMORY * free_bytes / _BYTES_PER_ELEMENT))


def name_of(device: torch.device) -> str:
    """As a dataset or a checkpoint records it."""
    if device.type != "cuda":
        return device.type
    index = torch.cuda.current_device() if device.index is None else device.index
    return f"cuda:{index} ({torch.cuda.get_device_name(index)})"


def require_agreement(on_card: _Results, on_cpu: _Results, precision: str) -> float:
    """Compare a card's results with the CPU's for the same recipes.

    Returns:
        The largest difference, as a share of the largest result of its kind.

    Raises:
        CardError: It is more than rounding.
    """
    largest = 0.0
    for name, expected in on_cpu.items():
        if expected.dtype.kind != "f":
            continue
        differences = _differences(_comparable(name, on_card[name]), _comparable(name, expected))
        allowed = _ROUNDING[precision]
        if name in _PEAK_DEPTHS:
            differences = differences[_has_one_peak(on_card, on_cpu, precision)]
            allowed *= _LOOSER_FOR_PEAK_DEPTHS
        difference = float(differences.max(initial=0))
        if difference > allowed:
            raise CardError(
                f"The CUDA card and the CPU differ by {difference:.2g} of the largest {name}, "
                f"which is more than rounding. No result is written. {USE_THE_CPU}"
            )
        largest = max(largest, difference)
    return largest


def _comparable(name: str, values: NDArray[Any]) -> NDArray[Any]:
    if name not in _INVERSE_TO_IMPURITIES:
        return values
    with np.errstate(divide="ignore", over="ignore"):
        return 1 / values


def _differences(on_card: NDArray[Any], on_cpu: NDArray[Any]) -> NDArray[Any]:
    """As shares of the CPU's largest finite value. A NaN on one side only is infinitely far off."""
    scale = np.abs(on_cpu[np.isfinite(on_cpu)]).max(initial=0) or 1.0
    with np.errstate(invalid="ignore"):
        shares = np.abs(on_card - on_cpu) / scale
    is_same = (on_card == on_cpu) | (np.isnan(on_card) & np.isnan(on_cpu))
    return np.where(is_same, 0, np.nan_to_num(shares, nan=np.inf))


def _has_one_peak(on_card: _Results, on_cpu: _Results, precision: str) -> NDArray[np.bool_]:
    """Where the buried peak clearly wins or loses. On the cliff, rounding decides x~."""
    # A sweep has J~, the larger of two currents. Training has the buried peak's own height.
    height = "j_tilde" if "j_tilde" in on_cpu else "peak_j_tilde"
    rise = np.maximum(on_card[height] - on_card["j0_tilde"], on_cpu[height] - on_cpu["j0_tilde"])
    buried_peak_wins = rise > _ROUNDING[precision]
    if height == "peak_j_tilde":
        return np.asarray(buried_peak_wins)
    surface_wins_on_both = rise == 0
    return np.asarray(buried_peak_wins | surface_wins_on_both)
