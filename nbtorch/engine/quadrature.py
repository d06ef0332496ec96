"""Where in each segment of a schedule the oxide is sampled."""

from functools import cache
from typing import Annotated, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from nbtorch.errors import InputError
from nbtorch.numerics.shapes import StationColumn
from nbtorch.values.arrays import FloatArray

SHORT_ORDER, FULL_ORDER, _DENSE_ORDER = 4, 32, 96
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
    """Rows of (elapsed, span, weight)."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    left, weights = (1 - nodes) / 2, weights / 2
    if order >= FULL_ORDER:
        # Crowd the end, where the kernel is singular, and the start, where a hot oxide empties.
        left, weights = left**4 * (5 - 4 * left), weights * 20 * left**3 * (1 - left)
    left = np.r_[1, left]
    return np.stack([1 - left, -np.diff(np.r_[left, 0]), np.r_[0, weights]], axis=1)


def place_stations(orders: NDArray[np.int8], device: torch.device, dense: bool) -> Stations:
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
    within = np.arange(ends[-1]) - (ends - counts)[segment]
    rules = np.zeros((_DENSE_ORDER + 1, _DENSE_ORDER + 1, 3))
    for order in (1, SHORT_ORDER, FULL_ORDER, _DENSE_ORDER):
        rules[order, : order + 1] = _rule(order)
    rows = orders.astype(np.int64)[segment] * (_DENSE_ORDER + 1) + within
    columns = [within == 0, *rules.reshape(-1, 3).T.take(rows, axis=1)]
    arrays = [segment, ends[segment], *(column[:, None] for column in columns)]
    return Stations(*(torch.as_tensor(array, device=device) for array in arrays))
