"""Heating steps as a table of segments, each a straight or exponential stretch of temperature."""

import math
from collections.abc import Callable, Sequence
from typing import Annotated, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from nbtorch.engine import logs
from nbtorch.engine.quadrature import FULL_ORDER
from nbtorch.recipe import Recipe, step_values
from nbtorch.steps import Cool, Heating, Hold, Log, Nitrogen, Ramp
from nbtorch.values.arrays import Values, common_shape
from nbtorch.values.limits import TIME, check_batch

# A cool-down is cut at these numbers of time constants, so that each part has one time scale.
_COOLING_CUTS = (0.7, 4.0)


class Segment(NamedTuple):
    start_c: Values
    end_c: Values
    time_h: Values
    #: The time constants that an exponential segment spans; 0 for a straight one.
    decay: Values = 0.0


class Schedule(NamedTuple):
    #: The fields are those of Segment.
    table: Annotated[Tensor, "fields segments *batch"]
    #: The quadrature order of each segment.
    orders: NDArray[np.int8]
    end_c: Values


def compile_steps(
    steps: Sequence[Heating],
    start_c: Values,
    place: Callable[[Values], Tensor],
    condense: bool = True,
) -> Schedule:
    """`place` makes float64 tensors on the working device. `condense` shortens long logs."""
    last_c = start_c if isinstance(steps[0], Ramp | Cool) else 0.0
    last_c = last_c if isinstance(last_c, float) else place(last_c)
    shape = common_shape(step_values(Recipe(*steps)) | {"start": last_c})
    check_batch((*shape, len(steps), len(Segment._fields)))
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
    for step in steps:
        if isinstance(step, Log):
            first_c = float(step.temperature_c[0])
            add([*pending, Segment(first_c, first_c, 0.0)])
            rows = logs.condense(logs.log_rows(step)) if condense else logs.log_rows(step)
            add_block(np.vstack([*rows, np.zeros(len(rows.time_h))]))
            orders.append(logs.quadrature_orders(rows))
            pending, last_c = [], float(step.temperature_c[-1])
        else:
            pending += _segments(step, last_c, place)
            last_c = pending[-1].end_c
    if pending:
        add(pending)
    return Schedule(torch.cat(blocks, dim=1), np.concatenate(orders), last_c)


def _segments(
    step: Hold | Nitrogen | Ramp | Cool, last_c: Values, place: Callable[[Values], Tensor]
) -> list[Segment]:
    values: dict[str, Values] = {
        name: value if value is None or isinstance(value, float) else place(value)
        for name, value in vars(step).items()
    }
    target_c, time_h = values["temperature_c"], values["time_h"]
    if isinstance(step, Hold | Nitrogen):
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
