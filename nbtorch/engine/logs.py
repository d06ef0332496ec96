"""A recorded log as few segments, and how finely each must be sampled."""

from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from nbtorch.engine.quadrature import FULL_ORDER, SHORT_ORDER
from nbtorch.steps import Log
from nbtorch.values.arrays import FloatArray
from nbtorch.values.units import ZERO_CELSIUS_K

# Between the barriers of diffusion and of the first reaction. It only sets weights and orders, with
# wide margins, so it need not match the user's material.
_TYPICAL_BARRIER_K = 14_500.0
# A run of rows is condensed only if it is this thin on the clock, this narrow and this short.
_RUN_THICKNESS, _RUN_SPREAD_C, _RUN_ROWS = 2e-3, 25.0, 256


class Rows(NamedTuple):
    start_c: FloatArray
    end_c: FloatArray
    time_h: FloatArray


def log_rows(log: Log) -> Rows:
    return Rows(log.temperature_c[:-1], log.temperature_c[1:], np.diff(log.time_h))


def _exponent(temperature_c: FloatArray) -> FloatArray:
    return -_TYPICAL_BARRIER_K / (temperature_c + ZERO_CELSIUS_K)


def _age(gained: FloatArray) -> FloatArray:
    """The share of the log's diffusion that is still to come at the start of each row."""
    age = np.cumsum(gained[::-1])[::-1] + 1e-300
    return age / age[0]


def _clock(age: FloatArray) -> FloatArray:
    """Like ln(age) at first, but slower toward the end, where little oxygen is released."""
    return 8 * np.sqrt(np.sqrt(np.sqrt(age)))


def quadrature_orders(rows: Rows) -> NDArray[np.int8]:
    """Few nodes for a row that is a sliver of the diffusion still to come; many for the rest."""
    start, end = _exponent(rows.start_c), _exponent(rows.end_c)
    change, gained = np.abs(end - start), rows.time_h * np.exp(np.maximum(start, end))
    clock = _clock(np.r_[_age(gained), 0])
    thickness = -np.diff(clock)
    orders = np.ones(len(gained), dtype=np.int8)
    orders[(thickness > 2e-4) | (change > 1)] = SHORT_ORDER
    orders[(thickness > np.minimum(0.01, 0.02 * clock[:-1])) | (change > 3)] = FULL_ORDER
    return orders


def condense(rows: Rows) -> Rows:
    """Replace each run of rows by two holds: the Gauss rule of its Arrhenius-weighted temperatures.

    That keeps the run's integral of any rate with a barrier near the typical one, noise included,
    which a mean temperature would not. Order matters little within so thin a run.
    """
    middle_c, offset_c = (rows.start_c + rows.end_c) / 2, (rows.end_c - rows.start_c) / 12**0.5
    exponents = [_exponent(middle_c - offset_c), _exponent(middle_c + offset_c)]
    # torch's exp is vectorised on every CPU, and NumPy's is not.
    weights = [torch.from_numpy(own).exp().numpy() * (rows.time_h / 2) for own in exponents]
    gained = weights[0] + weights[1]
    shell = np.floor(_clock(_age(gained)) / _RUN_THICKNESS)
    # A row that crosses from one shell of age to the next stands alone, since it may be thick.
    crosses = np.r_[shell[1:] != shell[:-1], True]
    begins = crosses | np.roll(crosses, 1)
    begins[::_RUN_ROWS] = True
    first = np.flatnonzero(begins)
    counts = np.diff(first, append=len(gained))
    last = first + counts - 1

    hottest_c = np.maximum(np.maximum.reduceat(rows.start_c, first), rows.end_c[last])
    coolest_c = np.minimum(np.minimum.reduceat(rows.start_c, first), rows.end_c[last])
    total = np.add.reduceat(gained, first)
    merged = (counts > 2) & (hottest_c - coolest_c < _RUN_SPREAD_C) & (total > 0)

    origin = exponents[0][first]
    sums = np.zeros((3, len(first)))
    for exponent, term in zip(exponents, weights, strict=True):
        exponent -= np.repeat(origin, counts)
        for power in range(3):
            term *= exponent
            sums[power] += np.add.reduceat(term, first)
    mean, square, cube = sums[:, merged] / total[merged]
    variance = np.maximum(square - mean**2, 1e-12)
    skew = (cube - 3 * mean * square + 2 * mean**3) / (2 * variance)
    rising = np.where(rows.end_c[last] >= rows.start_c[first], 1, -1)[merged]
    nodes = skew + np.sqrt(skew**2 + variance) * np.stack([-rising, rising])
    shares = variance / (variance + nodes**2)
    nodes += mean + origin[merged]
    hold_c = -_TYPICAL_BARRIER_K / nodes - ZERO_CELSIUS_K
    hold_h = shares * total[merged] * np.exp(-nodes)

    # The holds take the places of each run's first two rows.
    kept, places = np.repeat(~merged, counts), first[merged] + np.arange(2)[:, None]
    kept[places] = True
    condensed = np.stack([column[kept] for column in rows])
    condensed[:, np.searchsorted(np.flatnonzero(kept), places)] = hold_c, hold_c, hold_h
    # A step of no length keeps the peak, on which the model's validity depends.
    peak = [[hottest_c.max()], [hottest_c.max()], [0.0]]
    return Rows(*np.hstack([peak, condensed]))
