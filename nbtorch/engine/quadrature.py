"""Where in each segment of a schedule the oxide is sampled."""

from functools import cache
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from nbtorch.arrays import FloatArray
from nbtorch.errors import InputError
from nbtorch.units import ZERO_CELSIUS_K

FULL_ORDER = 32
_SHORT_ORDER = 4
_MAX_STATIONS = 7_000_000
# Only used to choose orders, with wide margins, so it need not match the user's material.
_TYPICAL_BARRIER_K = 13_200.0


class Stations(NamedTuple):
    """Each segment's start, then its quadrature nodes. A sub-step runs from each to the next."""

    segment: Tensor
    #: The station at which the next segment starts.
    following: Tensor
    #: The rest are columns (stations, 1). Times are fractions of the segment.
    is_start: Tensor
    elapsed: Tensor
    span: Tensor
    weight: Tensor


@cache
def _rule(order: int) -> FloatArray:
    """Rows of (elapsed, span, weight)."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    left, weights = (1 - nodes) / 2, weights / 2
    if order == FULL_ORDER:
        # Crowd the end, where the kernel is singular, and the start, where a hot oxide empties.
        left, weights = left**4 * (5 - 4 * left), weights * 20 * left**3 * (1 - left)
    left = np.r_[1, left]
    return np.stack([1 - left, -np.diff(np.r_[left, 0]), np.r_[0, weights]], axis=1)


def place_stations(orders: NDArray[np.int8], device: torch.device) -> Stations:
    counts = orders.astype(np.int64) + 1
    ends = np.cumsum(counts)
    if ends[-1] > _MAX_STATIONS:
        raise InputError(
            f"This schedule needs {ends[-1]:,} time steps, and the limit is {_MAX_STATIONS:,}. "
            "Its log is too long or jumps by tens of degrees between rows: check the sensor."
        )
    segment = np.repeat(np.arange(len(orders)), counts)
    within = np.arange(ends[-1]) - (ends - counts)[segment]
    rules = np.zeros((FULL_ORDER + 1, FULL_ORDER + 1, 3))
    for order in (1, _SHORT_ORDER, FULL_ORDER):
        rules[order, : order + 1] = _rule(order)
    rows = orders.astype(np.int64)[segment] * (FULL_ORDER + 1) + within
    columns = [within == 0, *rules.reshape(-1, 3).T.take(rows, axis=1)]
    arrays = [segment, ends[segment], *(column[:, None] for column in columns)]
    return Stations(*(torch.as_tensor(array, device=device) for array in arrays))


def log_orders(span_h: FloatArray, temperature_c: FloatArray) -> NDArray[np.int8]:
    """Few nodes for a row that is a sliver of the diffusion still to come; many for the rest."""
    exponent = -_TYPICAL_BARRIER_K / (temperature_c + ZERO_CELSIUS_K)
    change = np.abs(np.diff(exponent))
    gained = span_h * np.exp(np.maximum(exponent[:-1], exponent[1:]))
    age = np.cumsum(gained[::-1])[::-1]
    orders = np.ones(len(span_h), dtype=np.int8)
    orders[(gained > 2e-4 * age) | (change > 1)] = _SHORT_ORDER
    orders[(gained > 0.01 * age) | (change > 3)] = FULL_ORDER
    return orders
