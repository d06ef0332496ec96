"""Which device and precision a call runs in, and how its results go back to the caller."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import TypeAlias

import numpy as np
import torch
from torch import Tensor

from nbtorch.engine import backends, kernel
from nbtorch.errors import InputError
from nbtorch.values.arrays import Values, is_tensor

Device: TypeAlias = torch.device | str | None
Precision: TypeAlias = torch.dtype | str | type | None


if hasattr(os, "register_at_fork"):
    # A forked child has none of torch's OpenMP threads, and would wait for them forever.
    os.register_at_fork(after_in_child=lambda: torch.set_num_threads(1))


def pick_device(device: Device = None) -> torch.device:
    """CUDA where there is a card, else the CPU, unless one is asked for."""
    if device is None or device == "auto":
        return torch.device("cuda" if torch.cuda.is_available() else "cpu")
    try:
        chosen = torch.device(device)
    except (RuntimeError, TypeError):
        raise InputError(f"'{device}' is not a device. Use cpu, cuda or cuda:N.") from None
    if chosen.type == "cuda" and (chosen.index or 0) >= torch.cuda.device_count():
        raise InputError(
            f"Device '{chosen}' is not available: torch {torch.__version__} sees "
            f"{torch.cuda.device_count()} CUDA devices. Use cpu, or install a CUDA build of torch."
        )
    if chosen.type not in ("cpu", "cuda", "meta"):
        raise InputError(f"Device '{chosen}' is not supported: the solver needs float64. Use cpu.")
    return chosen


def _pick_dtype(dtype: Precision) -> torch.dtype:
    name = getattr(dtype, "__name__", str(dtype)).removeprefix("torch.")
    if name not in ("float32", "float64"):
        raise InputError(f"dtype must be float32 or float64, not {name}.")
    return torch.float32 if name == "float32" else torch.float64


def _is_tracked(tensor: Tensor) -> bool:
    backward = tensor.requires_grad and torch.is_grad_enabled()
    return backward or torch.autograd.forward_ad.unpack_dual(tensor).tangent is not None


def _inside_a_transform() -> bool:
    """Under torch.func, even a new tensor has no buffer to hand over."""
    try:
        torch.zeros(1, device="cpu").neg().numpy()
    except RuntimeError:
        return True
    return False


@dataclass(frozen=True)
class Placement:
    device: torch.device
    dtype: torch.dtype
    #: Where tensor results go; None when the caller gets NumPy.
    home: torch.device | None
    result_dtype: torch.dtype
    #: Whether an input needs derivatives.
    tracked: bool = False

    @cached_property
    def backend(self) -> backends.Backend:
        """The fused kernel serves in float64 on a CPU, with no derivatives to carry."""
        plain = self.device.type == "cpu" and self.dtype == torch.float64 and not self.tracked
        fuses = plain and kernel.instructions() is not None and not _inside_a_transform()
        return backends.FUSED if fuses else backends.TORCH

    @staticmethod
    def choose(values: Iterable[Values], device: Device, dtype: Precision) -> "Placement":
        working = torch.float64 if dtype is None else _pick_dtype(dtype)
        tensors = [value for value in values if is_tensor(value)]
        if not tensors:
            return Placement(pick_device(device), working, None, working)
        homes = {tensor.device for tensor in tensors}
        if len(homes) > 1:
            # As in torch, a 0-d CPU tensor goes with any device.
            homes = {t.device for t in tensors if t.ndim or t.device.type != "cpu"}
        if len(homes) > 1:
            listed = ", ".join(sorted(map(str, homes)))
            raise InputError(f"The tensors are on different devices ({listed}). Move them to one.")
        home = homes.pop()
        if device is None:
            device = "cpu" if home.type == "mps" else home
        floats = [tensor.dtype for tensor in tensors if tensor.is_floating_point()]
        result_dtype = working
        if dtype is None and floats:
            result_dtype = reduce(torch.promote_types, floats, torch.float32)
        return Placement(
            pick_device(device), working, home, result_dtype, any(map(_is_tracked, tensors))
        )

    def put(self, value: Values) -> Tensor:
        """As float64 on the working device."""
        return as_tensor(value).to(self.device).double()

    def give_back(self, result: Tensor) -> Values:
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
