"""Recipes as tables of segments, each a straight or exponential stretch of temperature."""

import math
from collections.abc import Callable
from typing import Annotated, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from nbtorch.engine import logs
from nbtorch.engine.quadrature import FULL_ORDER
from nbtorch.recipe import ROOM_TEMPERATURE_C, Recipe
from nbtorch.steps import Air, Cool, Hold, Log, Ramp
from nbtorch.values.arrays import Values, has_data, to_numpy
from nbtorch.values.limits import TIME, check_batch, warn

# A cool-down is cut at these numbers of time constants, so that each part has one time scale.
_COOLING_CUTS = (0.7, 4.0)
_WARMEST_IN_AIR_C = 50.0


class Segment(NamedTuple):
    start_c: Values
    end_c: Values
    time_h: Values
    #: The time constants that an exponential segment spans; 0 for a straight one.
    decay: Values = 0.0
    #: Exposures to air just before the segment.
    airings: Values = 0.0


class Schedule(NamedTuple):
    #: The fields are those of Segment.
    table: Annotated[Tensor, "fields segments *batch"]
    #: The quadrature order of each segment.
    orders: NDArray[np.int8]
    has_air: bool


def compile_recipe(
    recipe: Recipe, place: Callable[[Values], Tensor], condense: bool = True
) -> Schedule:
    """`place` makes float64 tensors on the working device. `condense` shortens long logs."""
    shape = recipe.shape
    check_batch((*shape, len(recipe.steps), len(Segment._fields)))
    blocks: list[Tensor] = []
    orders: list[NDArray[np.int8]] = []

    def add(segments: list[Segment]) -> None:
        if all(isinstance(value, float) for segment in segments for value in segment):
            add_block(np.array(segments).T)
        else:
            rows = [torch.stack([place(value).expand(shape) for value in row]) for row in segments]
            blocks.append(torch.stack(rows, dim=1))
        orders.append(np.full(len(segments), FULL_ORDER, dtype=np.int8))

    def add_block(block: NDArray[np.float64]) -> None:
        blocks.append(place(block).reshape(*block.shape, *[1] * len(shape)).expand(-1, -1, *shape))

    pending: list[Segment] = []
    last_c: Values = ROOM_TEMPERATURE_C
    airings = 0.0
    for step in recipe.steps:
        if isinstance(step, Air):
            airings += 1
            continue
        if isinstance(step, Log):
            first_c = float(step.temperature_c[0])
            add([*pending, Segment(first_c, first_c, 0.0, airings=airings)])
            rows = logs.condense(logs.log_rows(step)) if condense else logs.log_rows(step)
            add_block(np.vstack([*rows, np.zeros((2, len(rows.time_h)))]))
            orders.append(logs.quadrature_orders(rows))
            pending, last_c = [], float(step.temperature_c[-1])
        else:
            if airings and not isinstance(step, Hold):
                _check_cold_start(last_c)
            first, *rest = _segments(step, last_c, place)
            pending += [first._replace(airings=airings), *rest]
            last_c = pending[-1].end_c
        airings = 0.0
    if airings:
        pending.append(Segment(last_c, last_c, 0.0, airings=airings))
    if pending:
        add(pending)
    has_air = any(isinstance(step, Air) for step in recipe.steps)
    return Schedule(torch.cat(blocks, dim=1), np.concatenate(orders), has_air)


def _check_cold_start(last_c: Values) -> None:
    if has_data(last_c) and (to_numpy(last_c) > _WARMEST_IN_AIR_C).any():
        warn(
            "The ramp after 'air' starts from the last temperature, which is hot. "
            "To start it cold, put a cool-down or '25C 0h' before it."
        )


def _segments(
    step: Hold | Ramp | Cool, last_c: Values, place: Callable[[Values], Tensor]
) -> list[Segment]:
    values: dict[str, Values] = {
        name: value if value is None or isinstance(value, float) else place(value)
        for name, value in vars(step).items()
    }
    target_c, time_h = values["temperature_c"], values["time_h"]
    if isinstance(step, Hold):
        return [Segment(target_c, target_c, time_h)]
    if isinstance(step, Ramp):
        if time_h is None:
            time_h = abs(target_c - last_c) / (60 * values["rate_c_per_min"])
            TIME.check("The ramp's duration", time_h, "Give a faster rate.")
        return [Segment(last_c, target_c, time_h)]
    constant_h = values["time_constant_h"]
    total = 10.0 if time_h is None else time_h / constant_h
    cuts = [
        min(total, cut) if isinstance(total, float) else total.clamp(max=cut)
        for cut in _COOLING_CUTS
    ]
    segments, start_c, start = [], last_c, 0.0
    for end in (*cuts, total):
        end_c = target_c + (last_c - target_c) * math.e**-end
        segments.append(Segment(start_c, end_c, (end - start) * constant_h, end - start))
        start_c, start = end_c, end
    return segments
