"""Which bakes stand apart from the rest of their series, whatever the specification."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nbtorch.studies.production import wording
from nbtorch.studies.production.verdict import JudgedBake

#: Iglewicz and Hoaglin's limit on the deviation from the median, in robust standard deviations.
_MOST_DEVIATIONS = 3.5
#: The standard deviation of a normal distribution, over its median absolute deviation.
_SIGMA_PER_MAD = 1.4826


class Measure(NamedTuple):
    name: str
    #: As the subject of a sentence.
    words: str
    of: Callable[[JudgedBake], float | None]
    show: Callable[[float], str]
    #: Takes the series' median. Without this, a series of near twins would be full of outliers.
    least_sigma: Callable[[float], float]


def _log_pressure(bake: JudgedBake) -> float | None:
    return math.log10(bake.max_pressure_mbar) if bake.max_pressure_mbar else None


_MEASURES = [
    Measure(
        "coldest sensor",
        "Its coldest sensor's plateau",
        lambda bake: min(bake.plateaus_c.values()),
        wording.temperature,
        lambda _: 1.0,
    ),
    Measure(
        "hottest sensor",
        "Its hottest sensor's plateau",
        lambda bake: max(bake.plateaus_c.values()),
        wording.temperature,
        lambda _: 1.0,
    ),
    Measure(
        "peak", "Its peak temperature", lambda bake: bake.peak_c, wording.temperature, lambda _: 1.5
    ),
    Measure(
        "time held",
        "Its time on its plateau",
        lambda bake: bake.own_hold.hours,
        lambda hours: wording.duration(round(hours, 1)),
        lambda usual_h: max(0.025 * usual_h, 0.05),
    ),
    Measure(
        "pressure",
        "Its highest pressure",
        _log_pressure,
        lambda decades: wording.pressure(10**decades),
        lambda _: 0.3,
    ),
]


def mark_outliers(bakes: list[JudgedBake]) -> None:
    """Each outlier gets the names of its measures, and a sentence on the first."""
    for measure in _MEASURES:
        known = [(bake, value) for bake in bakes if (value := measure.of(bake)) is not None]
        if len(known) < 3:
            continue
        values = np.array([value for _, value in known])
        usual = float(np.median(values))
        deviations = np.abs(values - usual)
        sigma = max(_SIGMA_PER_MAD * float(np.median(deviations)), measure.least_sigma(usual))
        for at in np.flatnonzero(deviations > _MOST_DEVIATIONS * sigma):
            bake, value = known[at]
            bake.outlier = f"{bake.outlier}, {measure.name}" if bake.outlier else measure.name
            side = "above" if value > usual else "below"
            bake.outlier_reason = bake.outlier_reason or (
                f"{measure.words}, {measure.show(value)}, is far {side} the series' usual "
                f"{measure.show(usual)}."
            )
