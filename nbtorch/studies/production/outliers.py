"""Which bakes stand apart from the rest of their series, whatever the specification.

A bake is an outlier in a measure x if its modified z-score, |x - median| / (1.4826 MAD), is over
3.5, where MAD is the median absolute deviation from the median (Iglewicz and Hoaglin, "How to
Detect and Handle Outliers", 1993). Unlike a mean and a standard deviation, the median and the MAD
are not moved by the outliers themselves.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nbtorch.studies.production import wording
from nbtorch.studies.production.verdict import JudgedBake

_MOST_Z_SCORE = 3.5
#: The standard deviation of a normal distribution, over its median absolute deviation.
_SIGMA_PER_MAD = 1.4826
#: Of two bakes that differ, neither is the usual one.
_FEWEST_BAKES = 3


class Measure(NamedTuple):
    """One number in which the bakes of a series are compared."""

    name: str
    #: To start a sentence.
    subject: str
    #: None where a log does not have it.
    value_of: Callable[[JudgedBake], float | None]
    in_words: Callable[[float], str]
    #: The standard deviation is taken as at least this, and at least this share of the median.
    #: Otherwise trifles would be outliers in a series whose bakes are nearly the same.
    least_sigma: float
    least_sigma_share: float = 0.0


def _log10_pressure(bake: JudgedBake) -> float | None:
    return math.log10(bake.max_pressure_mbar) if bake.max_pressure_mbar else None


_MEASURES = [
    Measure(
        name="coldest sensor",
        subject="Its coldest sensor's plateau",
        value_of=lambda bake: min(bake.plateaus_c.values()),
        in_words=wording.temperature,
        least_sigma=1.0,
    ),
    Measure(
        name="hottest sensor",
        subject="Its hottest sensor's plateau",
        value_of=lambda bake: max(bake.plateaus_c.values()),
        in_words=wording.temperature,
        least_sigma=1.0,
    ),
    Measure(
        name="peak",
        subject="Its peak temperature",
        value_of=lambda bake: bake.peak_c,
        in_words=wording.temperature,
        least_sigma=1.5,
    ),
    Measure(
        name="time held",
        subject="Its time on its plateau",
        value_of=lambda bake: bake.own_hold.hours,
        in_words=lambda hours: wording.duration(round(hours, 1)),
        least_sigma=0.05,
        least_sigma_share=0.025,
    ),
    # Pressures differ by factors, so they are compared in decades. 0.3 is a factor of two.
    Measure(
        name="pressure",
        subject="Its highest pressure",
        value_of=_log10_pressure,
        in_words=lambda decades: wording.pressure(10**decades),
        least_sigma=0.3,
    ),
]


def mark_outliers(bakes: list[JudgedBake]) -> None:
    """Give each outlier the names of its measures, and a sentence on the first of them."""
    for measure in _MEASURES:
        measured = [bake for bake in bakes if measure.value_of(bake) is not None]
        if len(measured) < _FEWEST_BAKES:
            continue
        values = np.array([measure.value_of(bake) for bake in measured])
        median = float(np.median(values))
        deviations = np.abs(values - median)
        sigma = max(
            _SIGMA_PER_MAD * float(np.median(deviations)),
            measure.least_sigma,
            measure.least_sigma_share * median,
        )
        for place in np.flatnonzero(deviations > _MOST_Z_SCORE * sigma):
            _mark(measured[place], measure, float(values[place]), median)


def _mark(bake: JudgedBake, measure: Measure, value: float, median: float) -> None:
    if bake.outlier:
        bake.outlier += f", {measure.name}"
        return
    side = "above" if value > median else "below"
    bake.outlier = measure.name
    bake.outlier_reason = (
        f"{measure.subject}, {measure.in_words(value)}, is far {side} the series' usual "
        f"{measure.in_words(median)}."
    )
