"""Which device and precision a call runs in, and how its results go back to the caller."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import TypeAlias, cast

import numpy as np
import torch
from torch import Tensor

from nbtorch.engine import backends, kernel
from nbtorch.errors import InputError
from nbtorch.layout.fronts import option
from nbtorch.values import devices
from nbtorch.values.arrays import Values, is_tensor

Device: TypeAlias = torch.device | str | None
Precision: TypeAlias = torch.dtype | str | type | None


def pick_device(device: Device = None, suits_a_card: bool = False) -> torch.device:
    """The one that is named or preferred. Otherwise the CPU, unless the job suits a card."""
    source = ""
    if device is None or device == "auto":
        device, source = cast(Device, devices.preferred()), devices.where_preferred()
    if device is None:
        return torch.device("cuda" if suits_a_card and torch.cuda.is_available() else "cpu")
    try:
        chosen = torch.device(device)
    except (RuntimeError, TypeError):
        raise InputError(f"'{device}'{source} is not a device. Use cpu, cuda or cuda:N.") from None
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
    large = f"Sweeps, training, and batches of {devices.LARGE_BATCH:,} recipes or more"
    jobs = {large: True, "Single bakes, searches, fits, reports and the page": False}
    lines = []
    for job, suits_a_card in jobs.items():
        device = pick_device(None, suits_a_card)
        name = torch.cuda.get_device_name(device) if device.type == "cuda" else ""
        lines.append(f"{job}: {device}{f' ({name})' if name else ''}{devices.where_preferred()}")
    if not torch.cuda.is_available():
        lines.append(f"torch {torch.__version__} sees no CUDA card.")
    return [*lines, "The surrogate: cpu, or the device of its tensors"]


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
    def choose(
        values: Iterable[Values], device: Device, dtype: Precision, suits_a_card: bool = False
    ) -> "Placement":
        """`device` wins. Otherwise tensors keep their own, and other values go by the job."""
        working = torch.float64 if dtype is None else _pick_dtype(dtype)
        tensors = [value for value in values if is_tensor(value)]
        if not tensors:
            return Placement(pick_device(device, suits_a_card), working, None, working)
        homes = {tensor.device for tensor in tensors}
        if len(homes) > 1:
            # As in torch, a 0-d CPU tensor goes with any device.
            homes = {t.device for t in tensors if t.ndim or t.device.type != "cpu"}
        if len(homes) > 1:
            listed = ", ".join(sorted(map(str, homes)))
            raise InputError(f"The tensors are on different devices ({listed}). Move them to one.")
        home = homes.pop()
        if device is None or device == "auto":
            device = "cpu" if home.type == "mps" else home
        floats = [tensor.dtype for tensor in tensors if tensor.is_floating_point()]
        result_dtype = working
        if dtype is None and floats:
            result_dtype = reduce(torch.promote_types, floats, torch.float32)
        return Placement(
            pick_device(device), working, home, result_dtype, any(map(_is_tracked, tensors))
        )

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
