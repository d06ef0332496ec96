"""Global minimisers for a batched merit function with kinks, jumps and several valleys."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbtorch.numerics.sobol import sobol_points
from nbtorch.values.arrays import FloatArray

#: Maps points (dimensions, ...) of the unit cube to values (...).
Merit = Callable[[FloatArray], FloatArray]

#: Each round of a zoom tries these multiples of its reach, and then keeps one step to either side.
_ZOOM = np.linspace(-1, 1, 9)
_SHRINK = 2 / (len(_ZOOM) - 1)
_GENERATIONS = 200
_SURVEY_LOG2_POINTS = 13
_POPULATION_PER_DIMENSION = 24


class Scan(NamedTuple):
    """How thoroughly a line is searched."""

    #: Evenly spaced, over the whole line.
    points: int
    #: How many of the lowest local minima are followed.
    dips: int
    rounds: int

    @property
    def batches(self) -> int:
        return 1 + self.rounds


#: Temperature has narrow valleys and the cliff. Along the valley's floor, time is smooth.
_ACROSS_THE_VALLEY = Scan(points=141, dips=3, rounds=8)
_ALONG_THE_VALLEY = Scan(points=25, dips=2, rounds=4)


def _lowest_dips(values: FloatArray, count: int) -> NDArray[np.intp]:
    """Indices along axis 0 of the lowest local minima, for values of (points, lines)."""
    padded = np.pad(values, [(1, 1), (0, 0)], constant_values=np.inf)
    is_dip = (values < padded[:-2]) & (values <= padded[2:])
    return np.argsort(np.where(is_dip, values, np.inf), axis=0, kind="stable")[:count]


def _where_least(positions: FloatArray, values: FloatArray) -> FloatArray:
    """The positions at which the values are least along axis 0."""
    return np.take_along_axis(positions, values.argmin(0)[None], axis=0)[0]


def scan_and_zoom(merit: Merit, scan: Scan, lines: int = 1) -> tuple[FloatArray, FloatArray]:
    """Minimise along several lines at once. `merit` maps positions (n, lines) in 0..1.

    A scan of the whole line finds its dips, and a grid around each then shrinks fourfold in each
    round. No gradient is used, so a cliff does no harm. Returns the best positions and values.
    """
    grid = np.linspace(0, 1, scan.points)
    scanned = merit(np.repeat(grid[:, None], lines, axis=1))
    centres = grid[_lowest_dips(scanned, scan.dips)]
    at_centres = np.zeros_like(centres)
    reach = 1 / (scan.points - 1)
    for _ in range(scan.rounds):
        trials = (centres + reach * _ZOOM[:, None, None]).clip(0, 1)
        at_trials = merit(trials.reshape(-1, lines)).reshape(trials.shape)
        centres = _where_least(trials, at_trials)
        at_centres = at_trials.min(0)
        reach *= _SHRINK
    return _where_least(centres, at_centres), at_centres.min(0)


def valley_floor(merit: Merit, second: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For each value of the second coordinate, the best first one and its merit."""

    def merit_along_first(first: FloatArray) -> FloatArray:
        return merit(np.stack(np.broadcast_arrays(first, second)))

    return scan_and_zoom(merit_along_first, _ACROSS_THE_VALLEY, lines=len(second))


def most_batches(dimensions: int) -> int:
    """How often the minimiser for this many dimensions may call its merit."""
    if dimensions == 1:
        return _ACROSS_THE_VALLEY.batches
    if dimensions == 2:
        return (_ALONG_THE_VALLEY.batches + 1) * _ACROSS_THE_VALLEY.batches
    # The survey and the first population come before the generations.
    return 2 + _GENERATIONS


def minimise_line(merit: Merit) -> FloatArray:
    """The best point of a single coordinate."""
    best, _ = scan_and_zoom(lambda positions: merit(positions[None]), _ACROSS_THE_VALLEY)
    return best


def minimise_plane(merit: Merit, second_is_free: bool) -> FloatArray:
    """Nested line searches, which follow a narrow valley where a grid would straddle it."""

    def merit_of_floor(seconds: FloatArray) -> FloatArray:
        _, floor = valley_floor(merit, seconds[:, 0])
        return floor[:, None]

    second = np.zeros(1)
    if second_is_free:
        second, _ = scan_and_zoom(merit_of_floor, _ALONG_THE_VALLEY)
    first, _ = valley_floor(merit, second)
    return np.concatenate([first, second])


def space_filling(dimensions: int, log2_count: int) -> FloatArray:
    """Seeded points (dimensions, n) in the unit cube, some of them on its faces."""
    points = sobol_points(dimensions, 2**log2_count, seed=0)
    return np.asarray((points * 1.1 - 0.05).clip(0, 1))


def minimise_cube(merit: Merit, start: FloatArray) -> FloatArray:
    """Differential evolution from the best of a wide survey. It never does worse than `start`.

    The method is that of Storn and Price, J. Global Optim. 11, 341 (1997).
    """
    from scipy.optimize import differential_evolution

    survey = np.hstack([start[:, None], space_filling(len(start), _SURVEY_LOG2_POINTS)])
    population = survey[:, np.argsort(merit(survey))[: _POPULATION_PER_DIMENSION * len(start)]]
    evolved = differential_evolution(
        merit,
        [(0, 1)] * len(start),
        strategy="randtobest1bin",
        init=population.T,
        recombination=0.95,
        maxiter=_GENERATIONS,
        tol=1e-6,
        polish=False,
        seed=0,
        vectorized=True,
        updating="deferred",
    )
    return np.asarray(evolved.x)


def pareto_front(first: FloatArray, second: FloatArray) -> NDArray[np.intp]:
    """Indices of the points that no other beats in both, in order of `first`."""
    order = np.lexsort((second, first))
    best_so_far = np.minimum.accumulate(second[order])
    improves = np.r_[True, best_so_far[1:] < best_so_far[:-1]]
    return np.asarray(order[improves])
