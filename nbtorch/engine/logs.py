"""A recorded log as few segments, and how finely each must be sampled.

Both depend on a row's *age*: the share of the log's diffusion that is still to come at its start.
The profile is smooth in the log of the age, so rows that hardly change the age need little care.
"""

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
_RUN_THICKNESS = 2e-3
_RUN_SPREAD_C = 25.0
_RUN_ROWS = 256


class LogRows(NamedTuple):
    """The straight segments from each reading of a log to the next."""

    start_c: FloatArray
    end_c: FloatArray
    time_h: FloatArray


class _Runs(NamedTuple):
    """Neighbouring rows, taken together. Every row is in one run."""

    first_row: NDArray[np.intp]
    length: NDArray[np.intp]

    @property
    def last_row(self) -> NDArray[np.intp]:
        return self.first_row + self.length - 1

    def sums(self, of_the_rows: FloatArray) -> FloatArray:
        return np.add.reduceat(of_the_rows, self.first_row)


def log_rows(log: Log) -> LogRows:
    return LogRows(log.temperature_c[:-1], log.temperature_c[1:], np.diff(log.time_h))


def _exponent(temperature_c: FloatArray) -> FloatArray:
    """ln of a typical rate, but for its prefactor."""
    return -_TYPICAL_BARRIER_K / (temperature_c + ZERO_CELSIUS_K)


def _age(exposure: FloatArray) -> FloatArray:
    """At the start of each row, given each row's integral of the typical rate."""
    still_to_come = np.cumsum(exposure[::-1])[::-1] + 1e-300
    return still_to_come / still_to_come[0]


def _clock(age: FloatArray) -> FloatArray:
    """8 age^(1/8): like ln(age) at first, but slower toward the end, where little is released."""
    return 8 * np.sqrt(np.sqrt(np.sqrt(age)))


def quadrature_orders(rows: LogRows) -> NDArray[np.int8]:
    """Few nodes for a row that is a sliver of the diffusion still to come; many for the rest."""
    start = _exponent(rows.start_c)
    end = _exponent(rows.end_c)
    log_rate_change = np.abs(end - start)
    most_exposure = rows.time_h * np.exp(np.maximum(start, end))
    clock = _clock(np.r_[_age(most_exposure), 0])
    thickness = -np.diff(clock)
    orders = np.ones(len(thickness), dtype=np.int8)
    orders[(thickness > 2e-4) | (log_rate_change > 1)] = SHORT_ORDER
    orders[(thickness > np.minimum(0.01, 0.02 * clock[:-1])) | (log_rate_change > 3)] = FULL_ORDER
    return orders


def condense(rows: LogRows) -> LogRows:
    """Replace each run of rows by two holds: the Gauss rule of its Arrhenius-weighted temperatures.

    That keeps the run's integral of any rate with a barrier near the typical one, noise included,
    which a mean temperature would not. Order matters little within so thin a run.
    """
    exponents, weights = _two_points_a_row(rows)
    exposure = weights[0] + weights[1]
    runs = _thin_runs(exposure)
    last_c = rows.end_c[runs.last_row]
    hottest_c = np.maximum(np.maximum.reduceat(rows.start_c, runs.first_row), last_c)
    coolest_c = np.minimum(np.minimum.reduceat(rows.start_c, runs.first_row), last_c)
    run_exposure = runs.sums(exposure)
    is_merged = (runs.length > 2) & (hottest_c - coolest_c < _RUN_SPREAD_C) & (run_exposure > 0)

    # Moments about a run's own first point lose no digits.
    origin = exponents[0][runs.first_row]
    moments = _moment_sums(runs, exponents, weights, origin)[:, is_merged] / run_exposure[is_merged]
    is_rising = last_c >= rows.start_c[runs.first_row]
    nodes, shares = _two_point_rule(moments, is_rising[is_merged])
    nodes += moments[0] + origin[is_merged]
    hold_c = -_TYPICAL_BARRIER_K / nodes - ZERO_CELSIUS_K
    hold_h = shares * run_exposure[is_merged] * np.exp(-nodes)

    condensed = _with_holds(rows, runs, is_merged, hold_c, hold_h)
    # A step of no length keeps the peak, on which the model's validity depends.
    peak = [[hottest_c.max()], [hottest_c.max()], [0.0]]
    return LogRows(*np.hstack([peak, condensed]))


def _two_points_a_row(rows: LogRows) -> tuple[list[FloatArray], list[FloatArray]]:
    """The exponent at each row's two Gauss-Legendre points, and the exposure of each."""
    middle_c = (rows.start_c + rows.end_c) / 2
    offset_c = (rows.end_c - rows.start_c) / 12**0.5
    exponents = [_exponent(middle_c - offset_c), _exponent(middle_c + offset_c)]
    # torch's exp is vectorised on every CPU, and NumPy's is not.
    rates = (torch.from_numpy(exponent).exp().numpy() for exponent in exponents)
    return exponents, [rate * (rows.time_h / 2) for rate in rates]


def _thin_runs(exposure: FloatArray) -> _Runs:
    """Group the rows that lie in the same thin shell of age."""
    shell = np.floor(_clock(_age(exposure)) / _RUN_THICKNESS)
    # A row that crosses from one shell to the next stands alone, since it may be thick.
    crosses = np.r_[shell[1:] != shell[:-1], True]
    begins_a_run = crosses | np.roll(crosses, 1)
    begins_a_run[::_RUN_ROWS] = True
    first_row = np.flatnonzero(begins_a_run)
    return _Runs(first_row, np.diff(first_row, append=len(exposure)))


def _moment_sums(
    runs: _Runs, exponents: list[FloatArray], weights: list[FloatArray], origin: FloatArray
) -> FloatArray:
    """(3, runs): the sums of weight (exponent - origin)^n, for n = 1, 2 and 3.

    A log can be long, so this works in place, and spoils `exponents` and `weights`.
    """
    sums = np.zeros((3, len(origin)))
    for exponent, term in zip(exponents, weights, strict=True):
        exponent -= np.repeat(origin, runs.length)
        for power in range(3):
            term *= exponent
            sums[power] += runs.sums(term)
    return sums


def _two_point_rule(
    moments: FloatArray, is_rising: NDArray[np.bool_]
) -> tuple[FloatArray, FloatArray]:
    """Two nodes, counted from the mean, and their shares, which have these first three moments.

    With variance v and s = (third central moment) / 2v, the nodes are x = s ± (s² + v)^½, and their
    shares v / (v + x²). The lower comes first where the run is rising.
    """
    mean, square, cube = moments
    variance = np.maximum(square - mean**2, 1e-12)
    skew = (cube - 3 * mean * square + 2 * mean**3) / (2 * variance)
    direction = np.where(is_rising, 1, -1)
    nodes = skew + np.sqrt(skew**2 + variance) * np.stack([-direction, direction])
    return nodes, variance / (variance + nodes**2)


def _with_holds(
    rows: LogRows,
    runs: _Runs,
    is_merged: NDArray[np.bool_],
    hold_c: FloatArray,
    hold_h: FloatArray,
) -> FloatArray:
    """The fields of `rows`, in which two holds take the place of each merged run."""
    rows_of_holds = runs.first_row[is_merged] + np.arange(2)[:, None]
    is_kept = np.repeat(~is_merged, runs.length)
    is_kept[rows_of_holds] = True
    condensed = np.stack([field[is_kept] for field in rows])
    condensed[:, np.searchsorted(np.flatnonzero(is_kept), rows_of_holds)] = hold_c, hold_c, hold_h
    return condensed
