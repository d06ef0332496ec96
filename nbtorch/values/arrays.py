"""Telling tensors from NumPy values without importing torch."""

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nbtorch.errors import InputError


class Array(Protocol):
    """A NumPy array or scalar, a torch tensor, or a column of pandas or xarray."""

    def __array__(self) -> NDArray[Any]: ...


#: What a physical argument may be. It broadcasts against the others.
Numbers: TypeAlias = float | Sequence[float] | Sequence[Sequence[float]] | Array
#: A NumPy value or a tensor, in code that works on either, as the caller's input decided.
Values: TypeAlias = Any

if TYPE_CHECKING:

    class NumbersField:
        """A dataclass's field that takes `Numbers`, and once checked holds `Values`."""

        def __get__(self, instance: object, owner: type) -> Values: ...

        def __set__(self, instance: object, value: Numbers | None) -> None: ...

else:
    NumbersField = Numbers

FloatArray: TypeAlias = NDArray[np.float64]


def loaded_torch() -> Any:
    """None until torch is imported, and while another thread is still importing it."""
    torch = sys.modules.get("torch")
    return None if torch is None or getattr(torch.__spec__, "_initializing", False) else torch


def is_tensor(value: object) -> bool:
    """If torch is not loaded, nothing can be a tensor."""
    torch = loaded_torch()
    return torch is not None and isinstance(value, torch.Tensor)


def has_data(value: Values) -> bool:
    """False for a tensor on the `meta` device, which has a shape and nothing else."""
    return not (is_tensor(value) and value.is_meta)


def size(value: Values) -> int:
    return int(value.numel() if is_tensor(value) else np.size(value))


def to_numpy(value: Values) -> NDArray[Any]:
    """The numbers as an array on the CPU, with no gradient."""
    if not is_tensor(value):
        return np.asarray(value)
    try:
        return np.asarray(value.detach().cpu())
    except RuntimeError:
        # Inside a torch.func transform a tensor has no storage, but still gives up its numbers.
        numbers = [number.item() for number in value.detach().reshape(-1)]
        return np.array(numbers).reshape(value.shape)


class _Labelled(np.ndarray[Any, np.dtype[np.float64]]):
    """An xarray input's values, which remember its (dimension, coordinates) for each axis."""

    axes: tuple[tuple[str, Any], ...] = ()

    def __array_finalize__(self, source: Any) -> None:
        if getattr(source, "shape", None) == self.shape:
            self.axes = getattr(source, "axes", ())


def _keeping_labels(array: FloatArray, source: Values) -> FloatArray:
    """The array, with the names of its axes if its `source` was an xarray."""
    if isinstance(source, _Labelled):
        return source
    if not (array.ndim and hasattr(source, "dims") and hasattr(source, "indexes")):
        return array
    labelled = array.view(_Labelled)
    labelled.axes = tuple((dim, source.indexes.get(dim)) for dim in source.dims)
    return labelled


class _NamedAxis(NamedTuple):
    """One axis of an xarray input."""

    input_name: str
    #: Counted from the last axis, which is -1, as broadcasting lines axes up.
    position: int
    dimension: str
    coordinates: Any


def _named_axes(name: str, value: _Labelled) -> list[_NamedAxis]:
    """An axis of length 1 is left out, since it broadcasts against any other."""
    return [
        _NamedAxis(name, axis - value.ndim, dimension, coordinates)
        for axis, (dimension, coordinates) in enumerate(value.axes)
        if value.shape[axis] != 1
    ]


def _check_labels(values: dict[str, Values]) -> None:
    """Broadcasting goes by position, so refuse xarray inputs whose names say otherwise."""
    earlier_axes: list[_NamedAxis] = []
    for name, value in values.items():
        if not isinstance(value, _Labelled):
            continue
        for axis in _named_axes(name, value):
            for earlier in earlier_axes:
                _check_agreement(earlier, axis)
            earlier_axes.append(axis)


def _check_agreement(first: _NamedAxis, second: _NamedAxis) -> None:
    same_position = first.position == second.position
    same_dimension = first.dimension == second.dimension
    if same_position != same_dimension:
        raise InputError(
            f"{first.input_name} runs along '{first.dimension}' and {second.input_name} along "
            f"'{second.dimension}', but inputs broadcast by position. Pass them through "
            "xarray.broadcast first."
        )
    if not same_dimension or first.coordinates is None or second.coordinates is None:
        return
    if not second.coordinates.equals(first.coordinates):
        raise InputError(
            f"{first.input_name} and {second.input_name} have different '{second.dimension}' "
            "coordinates. Pass them through xarray.align first."
        )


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
            return _keeping_labels(array.astype(np.float64, copy=False), value)
    raise InputError(f"{name} must be a real number or an array of them, not {value!r:.60}.")


def common_shape(values: dict[str, Values]) -> tuple[int, ...]:
    """The shape to which the values broadcast. If there is none, the error gives their names."""
    _check_labels(values)
    shapes = {name: tuple(getattr(value, "shape", ())) for name, value in values.items()}
    distinct = set(shapes.values())
    try:
        return distinct.pop() if len(distinct) == 1 else np.broadcast_shapes(*distinct)
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
        raise InputError(
            f"These shapes do not broadcast: {listed}. For a grid, add an axis, as in a[:, None]."
        ) from None
