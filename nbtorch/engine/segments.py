"""Heating steps as a table of segments, each a straight or exponential stretch of temperature."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from nbtorch.engine import logs
from nbtorch.engine.quadrature import FULL_ORDER
from nbtorch.recipe import Recipe, step_values
from nbtorch.steps import Continuing, Cool, Heating, Hold, Log, Nitrogen, Ramp
from nbtorch.values.arrays import Values, common_shape
from nbtorch.values.limits import TIME, check_batch

# A cool-down is cut at these numbers of time constants, so that each part has one time scale.
_COOLING_CUTS = (0.7, 4.0)
#: One with no stated duration lasts this many time constants.
_WHOLE_COOLING = 10.0

#: Makes float64 tensors on the working device.
Place: TypeAlias = Callable[[Values], Tensor]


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
    #: The temperature at which the last step ends.
    end_c: Values


def compile_steps(
    steps: Sequence[Heating],
    start_c: Values,
    place: Place,
    condense: bool = True,
) -> Schedule:
    """The segments of `steps`. A first ramp or cool-down starts from `start_c`.

    `condense` shortens long logs.
    """
    last_c = _placed(start_c, place) if isinstance(steps[0], Continuing) else 0.0
    shape = common_shape(step_values(Recipe(*steps)) | {"start": last_c})
    check_batch((*shape, len(steps), len(Segment._fields)))
    table = _TableBuilder(shape, place)
    # Neighbouring steps are added together, since each addition is a copy to the device.
    pending: list[Segment] = []
    for step in steps:
        if isinstance(step, Log):
            first_c = float(step.temperature_c[0])
            table.add_segments([*pending, Segment(first_c, first_c, 0.0)])
            rows = logs.log_rows(step)
            table.add_log(logs.condense(rows) if condense else rows)
            pending = []
            last_c = float(step.temperature_c[-1])
        else:
            pending += _segments(step, last_c, place)
            last_c = pending[-1].end_c
    if pending:
        table.add_segments(pending)
    return Schedule(torch.cat(table.blocks, dim=1), np.concatenate(table.orders), last_c)


class _TableBuilder:
    """The fields of a `Schedule` for a batch of this `shape`, a few segments at a time."""

    def __init__(self, shape: tuple[int, ...], place: Place) -> None:
        self.shape = shape
        self.place = place
        self.blocks: list[Tensor] = []
        self.orders: list[NDArray[np.int8]] = []

    def add_segments(self, segments: list[Segment]) -> None:
        if all(isinstance(value, float) for segment in segments for value in segment):
            self._add_shared(np.array(segments).T)
        else:
            self.blocks.append(torch.stack([self._stacked(each) for each in segments], dim=1))
        self.orders.append(np.full(len(segments), FULL_ORDER, dtype=np.int8))

    def add_log(self, rows: logs.LogRows) -> None:
        no_decay = np.zeros(len(rows.time_h))
        self._add_shared(np.vstack([*rows, no_decay]))
        self.orders.append(logs.quadrature_orders(rows))

    def _stacked(self, segment: Segment) -> Tensor:
        return torch.stack([self.place(value).expand(self.shape) for value in segment])

    def _add_shared(self, block: NDArray[np.float64]) -> None:
        """`block` is (fields, segments), and the same for the whole batch."""
        batch_axes = (1,) * len(self.shape)
        shared = self.place(block).reshape(*block.shape, *batch_axes)
        self.blocks.append(shared.expand(-1, -1, *self.shape))


def _placed(value: Values, place: Place) -> Values:
    """Plain numbers stay as they are, since arithmetic on them is far faster than on tensors."""
    return value if value is None or isinstance(value, float) else place(value)


def _segments(step: Hold | Nitrogen | Ramp | Cool, last_c: Values, place: Place) -> list[Segment]:
    target_c = _placed(step.temperature_c, place)
    time_h = _placed(step.time_h, place)
    if isinstance(step, Cool):
        return _cooling(last_c, target_c, _placed(step.time_constant_h, place), time_h)
    if isinstance(step, Ramp):
        if time_h is None:
            time_h = abs(target_c - last_c) / (60 * _placed(step.rate_c_per_min, place))
            TIME.check("The ramp's duration", time_h, "Give a faster rate.")
        return [Segment(last_c, target_c, time_h)]
    return [Segment(target_c, target_c, time_h)]


def _cooling(
    first_c: Values, target_c: Values, time_constant_h: Values, time_h: Values | None
) -> list[Segment]:
    """T = target + (first - target) exp(-u), in pieces. u is the time in time constants."""
    whole = _WHOLE_COOLING if time_h is None else time_h / time_constant_h
    if isinstance(whole, float):
        cuts = [min(whole, cut) for cut in _COOLING_CUTS]
    else:
        cuts = [whole.clamp(max=cut) for cut in _COOLING_CUTS]
    segments = []
    start_c = first_c
    for start, end in pairwise([0.0, *cuts, whole]):
        # A power of e works on numbers and on tensors alike.
        end_c = target_c + (first_c - target_c) * math.e**-end
        segments.append(Segment(start_c, end_c, (end - start) * time_constant_h, end - start))
        start_c = end_c
    return segments
