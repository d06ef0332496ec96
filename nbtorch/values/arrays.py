"""Telling tensors from NumPy values without importing torch."""

import sys
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nbtorch.errors import InputError

#: A number, a nested sequence of numbers, a NumPy array or a torch tensor.
Values: TypeAlias = Any
FloatArray: TypeAlias = NDArray[np.float64]


def is_tensor(value: object) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(value, torch.Tensor)


def has_data(value: Values) -> bool:
    """False for a tensor on the `meta` device, which has a shape and nothing else."""
    return not (is_tensor(value) and value.is_meta)


def size(value: Values) -> int:
    return int(value.numel() if is_tensor(value) else np.size(value))


def to_numpy(value: Values) -> NDArray[Any]:
    return np.asarray(value.detach().cpu() if is_tensor(value) else value)


def as_real(name: str, value: Values) -> Values:
    """Return a tensor as it is, and any other real numbers as a float64 array."""
    if is_tensor(value):
        if not value.is_complex() and str(value.dtype) != "torch.bool":
            return value
    elif not np.ma.is_masked(value):
        try:
            array = np.asarray(value)
        except (ValueError, RuntimeError, TypeError):
            array = np.asarray(None)
        if array.dtype.kind in "fiu":
            return array.astype(np.float64, copy=False)
    raise InputError(f"{name} must be a real number or an array of them, not {value!r:.60}.")


def common_shape(values: dict[str, Values]) -> tuple[int, ...]:
    shapes = {name: tuple(getattr(value, "shape", ())) for name, value in values.items()}
    distinct = set(shapes.values())
    try:
        return distinct.pop() if len(distinct) == 1 else np.broadcast_shapes(*distinct)
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
        raise InputError(
            f"These shapes do not broadcast: {listed}. For a grid, add an axis, as in a[:, None]."
        ) from None
