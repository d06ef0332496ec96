"""Running a kernel over broadcast inputs, a chunk at a time, in bounded memory."""

from collections.abc import Callable
from functools import cache

import torch
from torch import Tensor

from nbtorch.solver.placement import Placement, as_tensor
from nbtorch.values.arrays import Values, common_shape
from nbtorch.values.limits import check_batch

#: Takes inputs of shape (chunk,) or (1,), and returns results whose last axis is one of those.
Kernel = Callable[[dict[str, Tensor]], dict[str, Tensor]]

# Elements in a chunk's largest temporary. A CPU wants them in cache; a GPU wants few launches.
_CPU_ELEMENTS, _GPU_ELEMENTS = 2**19, 2**23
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
    kernel: Kernel, inputs: dict[str, Values], rows: int, placement: Placement, width: int = 1
) -> dict[str, Tensor]:
    """Results have the inputs' common shape, then any axis that the kernel puts before the batch.

    `rows` sizes the chunks, and `width` is the number of values that a recipe's result holds.
    """
    shape = common_shape(inputs)
    check_batch((*shape, width))
    count = check_batch(shape)
    if count == 0:
        # One made-up recipe tells the shapes and types of the results.
        sample = kernel({name: placement.put([0.0]) for name in inputs})
        return {name: value.new_empty(*shape, *value.shape[:-1]) for name, value in sample.items()}
    _keep_freed_memory()
    slicers = {name: _slicer(value, shape, count, placement) for name, value in inputs.items()}
    elements = _CPU_ELEMENTS if placement.device.type == "cpu" else _GPU_ELEMENTS
    chunk = max(1, elements // rows)
    tracked: dict[str, list[Tensor]] = {}
    results: dict[str, Tensor] = {}
    for start in range(0, count, chunk):
        stop = min(start + chunk, count)
        for name, value in kernel({key: cut(start, stop) for key, cut in slicers.items()}).items():
            value = value.expand(*value.shape[:-1], stop - start).movedim(-1, 0)
            if value.requires_grad:
                tracked.setdefault(name, []).append(value)
                continue
            if name not in results:
                results[name] = value.new_empty(count, *value.shape[1:])
            results[name][start:stop] = value
    results |= {name: torch.cat(parts) for name, parts in tracked.items()}
    return {name: value.reshape((*shape, *value.shape[1:])) for name, value in results.items()}
