"""Constant tables, built once on the CPU and kept on each device that asks for them."""

from collections.abc import Callable, Hashable
from functools import cache

import torch
from torch import Tensor

from nbtorch.values.arrays import FloatArray

_CPU = torch.device("cpu")


def table_like(like: Tensor, build: Callable[..., object], *key: Hashable) -> Tensor:
    """`build(*key)` as a tensor with the device and dtype of `like`."""
    return _placed(build, key, like.device, like.dtype)


def table_as_numpy(build: Callable[..., object], *key: Hashable) -> FloatArray:
    """`build(*key)` as a contiguous array of float64."""
    return _placed(build, key, _CPU, torch.float64).numpy()


def apply_table(values: Tensor, build: Callable[..., object], *key: Hashable) -> Tensor:
    """`build(*key) @ values`, taken in float64, which neither autocast nor TF32 may shorten."""
    wide = values.double()
    return (table_like(wide, build, *key) @ wide).to(values.dtype)


@cache
def _placed(
    build: Callable[..., object],
    key: tuple[Hashable, ...],
    device: torch.device,
    dtype: torch.dtype,
) -> Tensor:
    # A table made in inference mode could never be used with autograd afterwards.
    with torch.inference_mode(False), torch.device("cpu"):
        return torch.as_tensor(build(*key)).contiguous().to(device, dtype)
