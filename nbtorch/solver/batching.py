"""Running a kernel over broadcast inputs, a chunk at a time, in bounded memory.

The engine works on flat batches. So the inputs are broadcast and flattened, cut into chunks, and
the chunks' results are put together again in the batch's shape.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any, TypeAlias, TypeVar

import torch
from torch import Tensor

from nbtorch.engine.records import Cut, by_name
from nbtorch.solver import cards
from nbtorch.solver.placement import Placement, as_tensor
from nbtorch.values.arrays import Values
from nbtorch.values.limits import check_batch
from nbtorch.values.watching import raise_if_cancelled

#: A named tuple of tensors, some of which may be None.
TensorTuple = TypeVar("TensorTuple", bound=tuple[Any, ...])
#: Gives the members of one flattened input from `start` to `stop`, on the working device.
_Slicer: TypeAlias = Callable[[int, int], Tensor]

#: Elements in a chunk's largest temporary. A CPU wants them in cache.
_CPU_ELEMENTS = 2**19
#: A broadcast input with more elements than this is never flattened whole, to save memory.
_LARGEST_COPY = 2**21
#: Just under 32 MiB, the largest block that moves glibc's threshold for trimming.
_TRIMMING_BLOCK_BYTES = 2**25 - 2**16


def run_chunked(
    kernel: Callable[[Cut], TensorTuple],
    shape: tuple[int, ...],
    rows: int,
    placement: Placement,
    width: int = 1,
    kept_on: torch.device | None = None,
) -> TensorTuple:
    """Run `kernel` on every chunk of a batch, and join what it returns.

    Args:
        kernel: Solves one chunk. It gets a function that cuts any input down to that chunk, and
            returns tensors whose last axis runs along the chunk.
        shape: The shape that all inputs broadcast to.
        rows: How many values the kernel's largest temporary has for each recipe. It sizes the
            chunks.
        placement: Where to compute.
        width: How many values one of a recipe's results holds.
        kept_on: Where the results are kept; by default on the device that computes them.

    Returns:
        The kernel's results, each with the batch's shape and then any axes of its own.
    """
    check_batch((*shape, width))
    count = check_batch(shape)
    if count == 0:
        return _empty_results(kernel, shape, placement, kept_on)
    _keep_freed_memory()
    inputs = _BatchInputs(shape, placement)
    results = _BatchResults(shape, kept_on)
    chunk_size = _recipes_in_a_chunk(rows, placement.device)
    for start in range(0, count, chunk_size):
        raise_if_cancelled()
        stop = min(start + chunk_size, count)
        chunk: Any = kernel(partial(inputs.cut, start, stop))
        for name, value in by_name(chunk).items():
            results.store(name, value, start, stop)
    return chunk._replace(**results.joined())


def _recipes_in_a_chunk(rows: int, device: torch.device) -> int:
    elements = _CPU_ELEMENTS if device.type == "cpu" else cards.elements_in_a_chunk(device)
    return max(1, elements // rows)


def _empty_results(
    kernel: Callable[[Cut], TensorTuple],
    shape: tuple[int, ...],
    placement: Placement,
    kept_on: torch.device | None,
) -> TensorTuple:
    """The results of a batch with no members. One made-up recipe tells their shapes and types."""
    sample: Any = kernel(lambda _: placement.put([0.0]))
    empty = {
        name: value.new_empty(*shape, *value.shape[:-1], device=kept_on)
        for name, value in by_name(sample).items()
    }
    return sample._replace(**empty)


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from returning each chunk's temporaries to the system, only to fault them back.

    It raises its trimming threshold to twice the largest block freed, for blocks up to 32 MiB.
    """
    torch.empty(_TRIMMING_BLOCK_BYTES, dtype=torch.uint8, device="cpu")


class _BatchInputs:
    """Cuts inputs into chunks. Each is flattened once, when the kernel first asks for it."""

    def __init__(self, shape: tuple[int, ...], placement: Placement) -> None:
        self._shape = shape
        self._placement = placement
        # By the input's id. Holding the input too keeps that id from being used again.
        self._slicers: dict[int, tuple[Values, _Slicer]] = {}

    def cut(self, start: int, stop: int, value: Values) -> Tensor:
        if id(value) not in self._slicers:
            self._slicers[id(value)] = (value, self._slicer_of(as_tensor(value)))
        _, slicer = self._slicers[id(value)]
        return slicer(start, stop)

    def _slicer_of(self, tensor: Tensor) -> _Slicer:
        put = self._placement.put
        if tensor.numel() == 1:
            single = put(tensor.reshape(1))
            return lambda start, stop: single
        spread = tensor.expand(self._shape)
        if spread.is_contiguous() or spread.numel() <= _LARGEST_COPY or spread.requires_grad:
            flat = spread.reshape(-1)
            return lambda start, stop: put(flat[start:stop])
        return lambda start, stop: put(spread.take(torch.arange(start, stop, device=spread.device)))


class _BatchResults:
    """Collects the chunks' results, with as few copies as their gradients allow."""

    def __init__(self, shape: tuple[int, ...], kept_on: torch.device | None) -> None:
        self._shape = shape
        self._count = math.prod(shape)
        self._kept_on = kept_on
        self._flat: dict[str, Tensor] = {}
        # Results with gradients are joined at the end: filling in place would slow their backward.
        self._tracked_chunks: dict[str, list[Tensor]] = {}

    def store(self, name: str, value: Tensor, start: int, stop: int) -> None:
        # A lone chunk's result needs no copy, unless it shares its memory.
        is_whole = value.shape == (self._count,) and self._count > 1 and not value._is_view()
        value = value.expand(*value.shape[:-1], stop - start).movedim(-1, 0)
        if self._kept_on:
            value = value.to(self._kept_on)
        if is_whole:
            self._flat[name] = value
        elif value.requires_grad:
            self._tracked_chunks.setdefault(name, []).append(value)
        else:
            if name not in self._flat:
                self._flat[name] = value.new_empty(self._count, *value.shape[1:])
            self._flat[name][start:stop] = value

    def joined(self) -> dict[str, Tensor]:
        tracked = {name: torch.cat(chunks) for name, chunks in self._tracked_chunks.items()}
        return {
            name: flat.reshape((*self._shape, *flat.shape[1:]))
            for name, flat in (self._flat | tracked).items()
        }
