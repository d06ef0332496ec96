"""A sweep on a card solves some of each block's recipes again on the CPU, before it keeps any."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from nbtorch.io.datasets.files import Block, Box, Grid
from nbtorch.studies.sweeping.plan import Plan

#: A block from a card holds these two beside its results: the difference, and the card's name.
DIFFERENCE, CARD = "cpu_difference", "card"


def device_for(plan: Plan, device: Any) -> Any:
    """A sweep is what a card is for. The surrogate needs none, and nor does it need torch."""
    if plan.model is not None:
        return None
    from nbtorch.solver.placement import pick_device

    return pick_device(device, suits_a_card=True)


def checked_block(plan: Plan, box: Box, device: Any) -> Block:
    block = plan.compute(box, device)
    if device is None or device.type != "cuda":
        return block
    from nbtorch.solver import cards

    in_grid, in_block = _sample_of(box, plan.grid.shape, cards.CHECKED_RECIPES)
    on_card = {name: values[in_block] for name, values in block.items()}
    precision = plan.grid.attributes["dtype"]
    difference = cards.require_agreement(on_card, plan.compute(in_grid, "cpu"), precision)
    name = np.frombuffer(cards.name_of(device).encode(), np.uint8)
    return block | {DIFFERENCE: np.array([difference]), CARD: name}


def _sample_of(box: Box, shape: tuple[int, ...], count: int) -> tuple[Box, Box]:
    """About `count` recipes, evenly spread: their places in the whole grid, and in the box."""
    ranges = [range(length)[part] for part, length in zip(box, shape, strict=True)]
    steps = [1] * len(ranges)
    shortest_first = sorted(range(len(ranges)), key=lambda axis: len(ranges[axis]))
    for done, axis in enumerate(shortest_first):
        length = len(ranges[axis])
        wanted = min(length, max(2, round(count ** (1 / (len(ranges) - done)))))
        steps[axis] = max(1, (length - 1) // max(wanted - 1, 1))
        count = math.ceil(count / wanted)
    pairs = list(zip(ranges, steps, strict=True))
    return (
        tuple(slice(part.start, part.stop, step) for part, step in pairs),
        tuple(slice(None, None, step) for _, step in pairs),
    )


def with_devices(grid: Grid, blocks: Iterable[Block]) -> Grid:
    """The grid, whose attributes now say where these blocks were computed, and how well."""
    names = {}
    differences: list[float] = []
    for block in blocks:
        names[block[CARD].tobytes().decode(errors="replace") if CARD in block else "cpu"] = True
        differences += block[DIFFERENCE].tolist() if DIFFERENCE in block else []
    attributes: dict[str, Any] = {"device": ", ".join(names)}
    if differences:
        attributes[DIFFERENCE] = max(differences)
    return replace(grid, attributes=grid.attributes | attributes)
