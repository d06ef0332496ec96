"""The window of temperature and time around an optimum, as a specification."""

from dataclasses import replace

import numpy as np

from nbtorch.errors import InputError
from nbtorch.layout.fronts import option
from nbtorch.recipe import Recipe
from nbtorch.studies.limits import limits_in_words
from nbtorch.studies.optimization.objective import DIRECTIONS, Axis, Problem
from nbtorch.values import limits

_REACH_C, _STEP_C = 30.0, 0.1
#: The share by which the time may be off. The first that leaves a useful band is taken.
_TIME_SHARES, _USEFUL_BAND_C = (0.04, 0.02, 0.01), 0.5


def window_around(problem: Problem, best: Recipe, loss: float) -> dict[str, object]:
    """A specification's keys for the last varied hold. All of it is within `loss` of the best."""
    limits.Range(1e-4, 1).check("The loss", loss)
    if not problem.holds:
        raise InputError("A specification is of a hold, and none was varied.")
    number, sign = problem.holds[-1], DIRECTIONS[problem.objective]
    hold = best.holds[number - 1]
    low_c, high_c = (round(hold.temperature_c + side * _REACH_C, 1) for side in (-1, 1))
    low_c, high_c = max(low_c, limits.TEMPERATURE.low), min(high_c, limits.TEMPERATURE.high)
    unit = np.linspace(0, 1, round((high_c - low_c) / _STEP_C) + 1)
    for share in _TIME_SHARES:
        least_h, most_h = (float(f"{hold.time_h * (1 + side * share):.4g}") for side in (-1, 1))
        axes = [
            Axis("temperature_c", low_c, high_c),
            Axis("time_h", least_h, min(most_h, limits.TIME.high)),
        ]
        around = replace(problem, recipe=best, holds=[number], axes=axes, tolerance_c=0.0, memo={})
        at = np.array([axes[0].position(hold.temperature_c), axes[1].position(hold.time_h)])
        reference = around.worst(sign * around.figures(at)[problem.objective])
        figures = around.figures(np.array(np.meshgrid(unit, [0, 0.5, 1])))
        near = around.worst(sign * figures[problem.objective]) <= reference + loss * abs(reference)
        allowed = (near & (around.violation(figures) == 0)).all(0)
        runs = np.flatnonzero(np.diff(allowed, prepend=False, append=False)).reshape(-1, 2)
        runs[:, 1] -= 1
        if not len(runs):
            continue
        first_c, last_c = axes[0].value(unit[runs[np.abs(unit[runs] - at[0]).min(1).argmin()]])
        centre_c = round((first_c + last_c) / 2, 1)
        band_c = np.floor(10 * min(centre_c - first_c, last_c - centre_c) + 1e-6) / 10
        if band_c >= _USEFUL_BAND_C or (band_c > 0 and share == _TIME_SHARES[-1]):
            keys = {
                "temperature": f"{centre_c:g}C",
                "band": f"{band_c:g}C",
                "hold": f"{least_h:g}h:{most_h:g}h",
            }
            return {
                **keys,
                **({"limits": limits_in_words(dict(problem.limits))} if problem.limits else {}),
            }
    raise InputError(
        f"No window of 0.1 °C stays within {loss:.1%} of the optimum. "
        f"Allow a larger {option('loss')}."
    )
