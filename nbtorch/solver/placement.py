"""Which device and precision a call runs in, and how its results go back to the caller."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import cast

import numpy as np
import torch
from torch import Tensor

from nbtorch.engine import backends, kernel
from nbtorch.errors import InputError
from nbtorch.layout.fronts import option
from nbtorch.values import devices
from nbtorch.values.arrays import Values, is_tensor
from nbtorch.values.devices import Device, Precision


def _is_left_open(device: Device) -> bool:
    return device is None or device == "auto"


def requested_device(device: Device) -> Device:
    """The device that the call names, or else the one that the user prefers; None if neither."""
    return cast(Device, devices.preferred()) if _is_left_open(device) else device


def pick_device(device: Device = None, suits_a_card: bool = False) -> torch.device:
    """The one that is named or preferred. Otherwise the CPU, unless the job suits a card."""
    requested = requested_device(device)
    if requested is None:
        return torch.device("cuda" if suits_a_card and torch.cuda.is_available() else "cpu")
    source = devices.where_preferred() if _is_left_open(device) else ""
    try:
        chosen = torch.device(requested)
    except (RuntimeError, TypeError):
        raise InputError(
            f"'{requested}'{source} is not a device. Use cpu, cuda or cuda:N."
        ) from None
    if chosen.type == "cuda" and (chosen.index or 0) >= torch.cuda.device_count():
        raise InputError(
            f"Device '{chosen}'{source} is not available: torch {torch.__version__} sees "
            f"{torch.cuda.device_count()} CUDA devices. Give {option('device', 'cpu')}, or "
            "install a CUDA build of torch."
        )
    if chosen.type not in ("cpu", "cuda", "meta"):
        raise InputError(f"Device '{chosen}' is not supported: the solver needs float64. Use cpu.")
    return chosen


def jobs_in_words() -> list[str]:
    """What each kind of job runs on, unless its caller names a device."""
    large_jobs = f"Sweeps, training, and batches of {devices.LARGE_BATCH:,} recipes or more"
    small_jobs = "Single bakes, searches, fits, reports and the page"
    lines = [
        f"{large_jobs}: {_default_device_in_words(suits_a_card=True)}",
        f"{small_jobs}: {_default_device_in_words(suits_a_card=False)}",
    ]
    if not torch.cuda.is_available():
        lines.append(f"torch {torch.__version__} sees no CUDA card.")
    return [*lines, "The surrogate: cpu, or the device of its tensors"]


def _default_device_in_words(suits_a_card: bool) -> str:
    device = pick_device(None, suits_a_card)
    card = f" ({torch.cuda.get_device_name(device)})" if device.type == "cuda" else ""
    return f"{device}{card}{devices.where_preferred()}"


@dataclass(frozen=True)
class Placement:
    """Where and in what precision one call computes, and what its caller gets back."""

    device: torch.device
    #: The precision of the screening. Diffusion is always solved in float64.
    dtype: torch.dtype
    #: Where tensor results go; None when the caller gets NumPy.
    home: torch.device | None
    result_dtype: torch.dtype
    #: Whether an input needs derivatives.
    tracked: bool = False

    @staticmethod
    def choose(
        values: Iterable[Values], device: Device, dtype: Precision, suits_a_card: bool = False
    ) -> "Placement":
        """Place a call with these input `values`.

        A named `device` wins. Otherwise tensors keep their own, and other values go by the job.
        Results have the named `dtype`, or else the widest among the tensors.
        """
        working_dtype = torch.float64 if dtype is None else _pick_dtype(dtype)
        tensors = [value for value in values if is_tensor(value)]
        if not tensors:
            return Placement(pick_device(device, suits_a_card), working_dtype, None, working_dtype)
        home = _common_device(tensors)
        if _is_left_open(device):
            # Apple's GPUs have no float64.
            device = "cpu" if home.type == "mps" else home
        float_dtypes = [tensor.dtype for tensor in tensors if tensor.is_floating_point()]
        result_dtype = working_dtype
        if dtype is None and float_dtypes:
            result_dtype = reduce(torch.promote_types, float_dtypes, torch.float32)
        is_tracked = any(map(_is_tracked, tensors))
        return Placement(pick_device(device), working_dtype, home, result_dtype, is_tracked)

    @cached_property
    def backend(self) -> backends.Backend:
        """The fused kernel serves in float64 on a CPU, with no derivatives to carry."""
        if self.device.type != "cpu" or self.dtype != torch.float64 or self.tracked:
            return backends.TORCH
        if kernel.instructions() is None or _is_inside_a_transform():
            return backends.TORCH
        return backends.FUSED

    @property
    def for_results(self) -> "Placement":
        """A card's results wait on the CPU if that is where they go, and so leave it room."""
        goes_to_the_host = self.home is None or self.home.type == "cpu"
        if self.device.type == "cuda" and goes_to_the_host:
            return replace(self, device=torch.device("cpu"))
        return self

    def put(self, value: Values) -> Tensor:
        """As float64 on the working device."""
        if self.device.type != "cuda":
            return as_tensor(value).to(self.device).double()
        with devices.card_errors():
            return as_tensor(value).to(self.device).double()

    def give_back(self, result: Tensor) -> Values:
        """As a tensor beside the caller's own, or else as a NumPy array or scalar."""
        if result.is_floating_point():
            result = result.to(self.result_dtype)
        if self.home is not None:
            return result.to(self.home)
        return result if result.is_meta else result.cpu().numpy()[()]


def as_tensor(value: Values) -> Tensor:
    """Without a copy, where torch allows it."""
    if isinstance(value, Tensor):
        return value
    array = np.asarray(value)
    if not array.flags.writeable or any(stride < 0 for stride in array.strides):
        array = array.copy()
    return torch.from_numpy(array)


def _pick_dtype(dtype: Precision) -> torch.dtype:
    name = getattr(dtype, "__name__", str(dtype)).removeprefix("torch.")
    if name not in ("float32", "float64"):
        raise InputError(f"dtype must be float32 or float64, not {name}.")
    return torch.float32 if name == "float32" else torch.float64


def _common_device(tensors: list[Tensor]) -> torch.device:
    homes = {tensor.device for tensor in tensors}
    if len(homes) > 1:
        # As in torch, a 0-d CPU tensor goes with any device.
        homes = {tensor.device for tensor in tensors if tensor.ndim or tensor.device.type != "cpu"}
    if len(homes) > 1:
        listed = ", ".join(sorted(map(str, homes)))
        raise InputError(f"The tensors are on different devices ({listed}). Move them to one.")
    return homes.pop()


def _is_tracked(tensor: Tensor) -> bool:
    """Whether autograd follows it, in backward or in forward mode."""
    if tensor.requires_grad and torch.is_grad_enabled():
        return True
    return torch.autograd.forward_ad.unpack_dual(tensor).tangent is not None


def _is_inside_a_transform() -> bool:
    """Under torch.func, even a new tensor has no buffer to hand over."""
    try:
        torch.zeros(1, device="cpu").neg().numpy()
    except RuntimeError:
        return True
    return False
