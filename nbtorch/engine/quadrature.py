"""Where in each segment of a schedule the oxide is sampled."""

from functools import cache, partial
from typing import Annotated, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from nbtorch.errors import InputError
from nbtorch.numerics.shapes import StationColumn
from nbtorch.values.arrays import FloatArray

#: The Gauss-Legendre nodes of a thin row of a log, and of any other segment. The thinnest have one.
SHORT_ORDER = 4
FULL_ORDER = 32
#: In place of the full order, where oxygen piles up at the end of a bake.
_DENSE_ORDER = 96
_MAX_STATIONS = 7_000_000


class Stations(NamedTuple):
    """Each segment's start, then its quadrature nodes. A sub-step runs from each to the next."""

    segment: Annotated[Tensor, "stations"]
    #: The station at which the next segment starts.
    following: Annotated[Tensor, "stations"]
    is_start: StationColumn
    #: Times are fractions of the segment.
    elapsed: StationColumn
    span: StationColumn
    weight: StationColumn


@cache
def _rule(order: int) -> FloatArray:
    """A row of (elapsed, span, weight) for a segment's start, and for each of its nodes."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    remaining = (1 - nodes) / 2
    weights = weights / 2
    if order >= FULL_ORDER:
        # Crowd the end, where the kernel is singular, and the start, where a hot oxide empties,
        # by the change of variable u -> u^4 (5 - 4 u).
        weights = weights * 20 * remaining**3 * (1 - remaining)
        remaining = remaining**4 * (5 - 4 * remaining)
    remaining = np.r_[1, remaining]
    spans = -np.diff(np.r_[remaining, 0])
    return np.stack([1 - remaining, spans, np.r_[0, weights]], axis=1)


def _look_up_rules(order: NDArray[np.int64], node: NDArray[np.int64]) -> FloatArray:
    """(3, stations): row `node` of `_rule(order)`, for each station."""
    size = _DENSE_ORDER + 1
    rules = np.zeros((size, size, 3))
    for known in (1, SHORT_ORDER, FULL_ORDER, _DENSE_ORDER):
        rules[known, : known + 1] = _rule(known)
    return rules.reshape(-1, 3).T.take(order * size + node, axis=1)


def place_stations(orders: NDArray[np.int8], device: torch.device, dense: bool) -> Stations:
    """The stations of segments with these quadrature orders. `dense` raises the full order."""
    if dense:
        orders = np.where(orders == FULL_ORDER, np.int8(_DENSE_ORDER), orders)
    counts = orders.astype(np.int64) + 1
    ends = np.cumsum(counts)
    if ends[-1] > _MAX_STATIONS:
        raise InputError(
            f"This schedule needs {ends[-1]:,} time steps, and the limit is {_MAX_STATIONS:,}. "
            "Its log is too long or jumps by tens of degrees between rows: check the sensor."
        )
    segment = np.repeat(np.arange(len(orders)), counts)
    node = np.arange(ends[-1]) - (ends - counts)[segment]
    elapsed, span, weight = _look_up_rules(orders.astype(np.int64)[segment], node)
    place = partial(torch.as_tensor, device=device)
    return Stations(
        segment=place(segment),
        following=place(ends[segment]),
        is_start=place((node == 0)[:, None]),
        elapsed=place(elapsed[:, None]),
        span=place(span[:, None]),
        weight=place(weight[:, None]),
    )
