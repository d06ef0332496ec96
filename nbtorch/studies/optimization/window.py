"""The window of temperature and time around an optimum, as a specification."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nbtorch.errors import InputError
from nbtorch.layout.fronts import option
from nbtorch.recipe import Recipe
from nbtorch.studies.limits import limits_in_words
from nbtorch.studies.optimization.axis import Axis
from nbtorch.studies.optimization.problem import Problem
from nbtorch.values.arrays import FloatArray
from nbtorch.values.limits import TEMPERATURE, TIME, Range

#: Temperatures are tried this far to either side, in these steps.
_REACH_C = 30.0
_STEP_C = 0.1
#: The share by which the time may be off. The first that leaves a useful band is taken.
_TIME_SHARES = (0.04, 0.02, 0.01)
_USEFUL_BAND_C = 0.5


class _Band(NamedTuple):
    centre_c: float
    half_width_c: float


def window_around(problem: Problem, best: Recipe, loss: float) -> dict[str, object]:
    """A specification's keys for the last varied hold. All of it is within `loss` of the best."""
    Range(1e-4, 1).check("The loss", loss)
    if not problem.holds:
        raise InputError("A specification is of a hold, and none was varied.")
    time_h = best.holds[problem.holds[-1] - 1].time_h
    for share in _TIME_SHARES:
        least_h = float(f"{time_h * (1 - share):.4g}")
        most_h = float(f"{time_h * (1 + share):.4g}")
        band = _widest_band(problem, best, Axis("time_h", least_h, min(most_h, TIME.high)), loss)
        narrowest_c = _STEP_C if share == _TIME_SHARES[-1] else _USEFUL_BAND_C
        if band is None or band.half_width_c < narrowest_c:
            continue
        keys: dict[str, object] = {
            "temperature": f"{band.centre_c:g}C",
            "band": f"{band.half_width_c:g}C",
            "hold": f"{least_h:g}h:{most_h:g}h",
        }
        if problem.limits:
            keys["limits"] = limits_in_words(dict(problem.limits))
        return keys
    raise InputError(
        f"No window of {_STEP_C} °C stays within {loss:.1%} of the optimum. "
        f"Allow a larger {option('loss')}."
    )


def _widest_band(problem: Problem, best: Recipe, times: Axis, loss: float) -> _Band | None:
    """The temperatures nearest the best that are good enough at both ends and the middle time."""
    number = problem.holds[-1]
    hold = best.holds[number - 1]
    low_c = max(round(hold.temperature_c - _REACH_C, 1), TEMPERATURE.low)
    high_c = min(round(hold.temperature_c + _REACH_C, 1), TEMPERATURE.high)
    temperatures = Axis("temperature_c", low_c, high_c)
    around = replace(
        problem, recipe=best, holds=[number], axes=[temperatures, times], tolerance_c=0.0, memo={}
    )
    best_point = around.point_of([hold.temperature_c, hold.time_h])
    best_cost = around.cost(around.figures(best_point))

    positions = np.linspace(0, 1, round((high_c - low_c) / _STEP_C) + 1)
    figures = around.figures(np.array(np.meshgrid(positions, [0, 0.5, 1])))
    is_near_best = around.cost(figures) <= best_cost + loss * abs(best_cost)
    is_allowed = (is_near_best & (around.violation(figures) == 0)).all(0)
    if not is_allowed.any():
        return None
    first_c, last_c = temperatures.value(_nearest_run(positions, is_allowed, best_point[0]))
    centre_c = round((first_c + last_c) / 2, 1)
    # Rounded down to a tenth, so that all of the band was tried.
    half_width_c = np.floor(10 * min(centre_c - first_c, last_c - centre_c) + 1e-6) / 10
    return _Band(centre_c, half_width_c)


def _nearest_run(positions: FloatArray, is_allowed: FloatArray, target: float) -> FloatArray:
    """The first and the last position of the allowed run that has an end nearest to `target`."""
    edges = np.flatnonzero(np.diff(is_allowed, prepend=False, append=False))
    ends = np.column_stack([positions[edges[::2]], positions[edges[1::2] - 1]])
    return ends[np.abs(ends - target).min(axis=1).argmin()]
