"""Running a kernel over broadcast inputs, a chunk at a time, in bounded memory."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, TypeVar

import torch
from torch import Tensor

from nbtorch.engine.records import Cut, by_name
from nbtorch.solver import cards
from nbtorch.solver.placement import Placement, as_tensor
from nbtorch.values.arrays import Values
from nbtorch.values.limits import check_batch
from nbtorch.values.watching import raise_if_cancelled

#: A named tuple of tensors, some of which may be None.
Record = TypeVar("Record", bound=tuple[Any, ...])

# Elements in a chunk's largest temporary. A CPU wants them in cache.
_CPU_ELEMENTS = 2**19
_LARGEST_COPY = 2**21


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from returning each chunk's temporaries to the system, only to fault them back.

    It raises its trimming threshold to twice the largest block freed, for blocks up to 32 MiB.
    """
    torch.empty(2**25 - 2**16, dtype=torch.uint8, device="cpu")


def _slicer(
    value: Values, shape: tuple[int, ...], count: int, placement: Placement
) -> Callable[[int, int], Tensor]:
    tensor = as_tensor(value)
    if tensor.numel() == 1:
        single = placement.put(tensor.reshape(1))
        return lambda start, stop: single
    spread = tensor.expand(shape)
    if spread.is_contiguous() or count <= _LARGEST_COPY or spread.requires_grad:
        flat = spread.reshape(-1)
        return lambda start, stop: placement.put(flat[start:stop])
    return lambda start, stop: placement.put(
        spread.take(torch.arange(start, stop, device=spread.device))
    )


def run_chunked(
    kernel: Callable[[Cut], Record],
    shape: tuple[int, ...],
    rows: int,
    placement: Placement,
    width: int = 1,
    kept_on: torch.device | None = None,
) -> Record:
    """Results have the batch's `shape`, then any axis that the kernel puts before its chunk's.

    `rows` sizes the chunks, and `width` is the number of values that a recipe's result holds. The
    results are `kept_on` that device; by default the one that computes them.
    """
    check_batch((*shape, width))
    count = check_batch(shape)
    if count == 0:
        # One made-up recipe tells the shapes and types of the results.
        sample: Any = kernel(lambda _: placement.put([0.0]))
        empty = {
            name: v.new_empty(*shape, *v.shape[:-1], device=kept_on)
            for name, v in by_name(sample).items()
        }
        return sample._replace(**empty)
    _keep_freed_memory()
    # Holding each value keeps its id from being used again.
    slicers: dict[int, tuple[Values, Callable[[int, int], Tensor]]] = {}

    def cut(start: int, stop: int, value: Values) -> Tensor:
        if id(value) not in slicers:
            slicers[id(value)] = value, _slicer(value, shape, count, placement)
        return slicers[id(value)][1](start, stop)

    device = placement.device
    elements = _CPU_ELEMENTS if device.type == "cpu" else cards.elements_in_a_chunk(device)
    chunk = max(1, elements // rows)
    pieces: dict[str, list[Tensor]] = {}
    results: dict[str, Tensor] = {}
    for start in range(0, count, chunk):
        raise_if_cancelled()
        stop = min(start + chunk, count)
        record: Any = kernel(partial(cut, start, stop))
        for name, value in by_name(record).items():
            # A lone chunk's result needs no copy, unless it shares its memory.
            is_whole = value.shape == (count,) and count > 1 and not value._is_view()
            value = value.expand(*value.shape[:-1], stop - start).movedim(-1, 0)
            value = value.to(kept_on) if kept_on else value
            if is_whole:
                results[name] = value
                continue
            if value.requires_grad:
                pieces.setdefault(name, []).append(value)
                continue
            if name not in results:
                results[name] = value.new_empty(count, *value.shape[1:])
            results[name][start:stop] = value
    results |= {name: torch.cat(parts) for name, parts in pieces.items()}
    return record._replace(**{n: v.reshape((*shape, *v.shape[1:])) for n, v in results.items()})
