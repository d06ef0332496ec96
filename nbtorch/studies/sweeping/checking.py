"""A sweep on a card solves some of each block's recipes again on the CPU, before it keeps any."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from nbtorch.io.datasets.files import Box, ResultBlock
from nbtorch.studies.sweeping.plan import SweepPlan
from nbtorch.values.devices import Device
from nbtorch.values.notes import note

if TYPE_CHECKING:
    import torch


_DIFFERENCE = "cpu_difference"
_CARD = "card"
#: A block from a card holds these beside its results: the difference, and the card's name in UTF-8.
CHECK_KEYS = (_DIFFERENCE, _CARD)


def device_for(plan: SweepPlan, device: Device) -> "torch.device | None":
    """A sweep is what a card is for. The surrogate needs none, and nor does it need torch."""
    if plan.model is not None:
        return None
    from nbtorch.solver.placement import pick_device

    return pick_device(device, suits_a_card=True)


def checked_block(plan: SweepPlan, box: Box, device: "torch.device | None") -> ResultBlock:
    """The results in one box. From a card, they come with the record of their check."""
    block = plan.compute(box, device)
    if device is None or device.type != "cuda":
        return block
    from nbtorch.solver import cards

    in_grid, in_block = _sample_of(box, plan.grid.shape, cards.CHECKED_RECIPES)
    on_card = {name: values[in_block] for name, values in block.items()}
    on_cpu = plan.compute(in_grid, "cpu")
    difference = cards.require_agreement(on_card, on_cpu, plan.grid.attributes["dtype"])
    card_name = np.frombuffer(cards.name_of(device).encode(), np.uint8)
    return block | {_DIFFERENCE: np.array([difference]), _CARD: card_name}


def _sample_of(box: Box, shape: tuple[int, ...], count: int) -> tuple[Box, Box]:
    """About `count` recipes, evenly spread: their places in the whole grid, and in the box."""
    ranges = [range(length)[part] for part, length in zip(box, shape, strict=True)]
    strides = _strides([len(indices) for indices in ranges], count)
    in_grid = tuple(
        slice(indices.start, indices.stop, stride)
        for indices, stride in zip(ranges, strides, strict=True)
    )
    in_box = tuple(slice(None, None, stride) for stride in strides)
    return in_grid, in_box


def _strides(lengths: list[int], count: int) -> list[int]:
    """A stride for each axis, so that together they take about `count` points.

    Each of n axes takes the nth root of the count, and at least two points if it has them. The
    shortest go first, so that the longer ones get the points that those cannot use.
    """
    strides = [1] * len(lengths)
    axes_left = len(lengths)
    for axis in np.argsort(lengths, kind="stable"):
        fair_share = round(count ** (1 / axes_left))
        points = min(lengths[axis], max(2, fair_share))
        strides[axis] = max(1, (lengths[axis] - 1) // max(points - 1, 1))
        count = math.ceil(count / points)
        axes_left -= 1
    return strides


def check_of(block: ResultBlock) -> ResultBlock:
    """The record of a block's check, which is empty if the CPU computed it."""
    return {key: block[key] for key in CHECK_KEYS if key in block}


def device_attributes(checks: Iterable[ResultBlock]) -> dict[str, str | float]:
    """Where the blocks with these checks were computed, and how well. A card also gets a note."""
    names = []
    differences: list[float] = []
    for check in checks:
        if _CARD in check:
            names.append(check[_CARD].tobytes().decode(errors="replace"))
            differences += check[_DIFFERENCE].tolist()
        else:
            names.append("cpu")
    devices = ", ".join(dict.fromkeys(names))
    if not differences:
        return {"device": devices}
    largest = max(differences)
    note(f"Solved on {devices}. Recipes solved again on the CPU differ by at most {largest:.1e}.")
    return {"device": devices, _DIFFERENCE: largest}
