"""Global minimisers for a batched merit function with kinks, jumps and several valleys."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from nbtorch.numerics.sobol import sobol_points
from nbtorch.values.arrays import FloatArray

#: Maps points (dimensions, ...) of the unit cube to values (...).
Merit = Callable[[FloatArray], FloatArray]

_GENERATIONS = 200
_ZOOM = np.linspace(-1, 1, 9)
_SHRINK = 2 / (len(_ZOOM) - 1)


def _best_dips(values: FloatArray, count: int) -> NDArray[np.intp]:
    """Indices along axis 0 of the lowest local minima."""
    padded = np.pad(values, [(1, 1)] + [(0, 0)] * (values.ndim - 1), constant_values=np.inf)
    is_dip = (values < padded[:-2]) & (values <= padded[2:])
    return np.argsort(np.where(is_dip, values, np.inf), axis=0, kind="stable")[:count]


def scan_and_zoom(
    merit: Callable[[FloatArray], FloatArray], scan: int, dips: int, rounds: int, lines: int = 1
) -> tuple[FloatArray, FloatArray]:
    """Minimise along each of `lines` lines at once. `merit` maps positions (n, lines) in 0..1.

    Returns each line's best position and value. No gradient is used, so a cliff does no harm.
    """
    grid = np.linspace(0, 1, scan)
    centres = grid[_best_dips(merit(np.repeat(grid[:, None], lines, axis=1)), dips)]
    reach, values = 1 / max(scan - 1, 1), np.zeros_like(centres)
    for _ in range(rounds):
        trials = (centres + reach * _ZOOM[:, None, None]).clip(0, 1)
        found = merit(trials.reshape(-1, lines)).reshape(trials.shape)
        centres = np.take_along_axis(trials, found.argmin(0)[None], axis=0)[0]
        reach, values = reach * _SHRINK, found.min(0)
    return np.take_along_axis(centres, values.argmin(0)[None], axis=0)[0], values.min(0)


def valley_floor(merit: Merit, second: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For each value of the second coordinate, the best first one and its merit."""
    return scan_and_zoom(
        lambda first: merit(np.stack(np.broadcast_arrays(first, second))),
        scan=141,
        dips=3,
        rounds=8,
        lines=len(second),
    )


def most_batches(dimensions: int) -> int:
    """How often the minimiser for this many dimensions may call its merit."""
    return _GENERATIONS + 2 if dimensions > 2 else (9, 54)[dimensions - 1]


def minimise_line(merit: Merit) -> FloatArray:
    return valley_floor(lambda points: merit(points[:1]), np.zeros(1))[0]


def minimise_plane(merit: Merit, second_is_free: bool) -> FloatArray:
    """Nested line searches, which follow a narrow valley where a grid would straddle it."""
    second = np.zeros(1)
    if second_is_free:
        second, _ = scan_and_zoom(
            lambda trials: valley_floor(merit, trials[:, 0])[1][:, None], scan=25, dips=2, rounds=4
        )
    return np.concatenate([valley_floor(merit, second)[0], second])


def space_filling(dimensions: int, log2_count: int) -> FloatArray:
    """Seeded points (dimensions, n) in the unit cube, some of them on its faces."""
    points = sobol_points(dimensions, 2**log2_count, seed=0)
    return np.asarray((points * 1.1 - 0.05).clip(0, 1))


def minimise_cube(merit: Merit, start: FloatArray) -> FloatArray:
    """Differential evolution from the best of a wide survey. It never does worse than `start`."""
    from scipy.optimize import differential_evolution

    survey = np.hstack([start[:, None], space_filling(len(start), 13)])
    population = survey[:, np.argsort(merit(survey))[: 24 * len(start)]]
    found = differential_evolution(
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
    return np.asarray(found.x)


def pareto_front(first: FloatArray, second: FloatArray) -> NDArray[np.intp]:
    """Indices of the points that no other beats in both, in order of `first`."""
    order = np.lexsort((second, first))
    best_so_far = np.minimum.accumulate(second[order])
    return np.asarray(order[np.r_[True, best_so_far[1:] < best_so_far[:-1]]])
