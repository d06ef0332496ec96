"""The temperature at which a log held."""

import numpy as np

from nbtorch.steps import Log

#: The width of the usual band of a hold, ± 3 °C.
_WINDOW_C = 6


def plateau_c(log: Log) -> float:
    """The temperature at which a log spent most time, in the upper half of its range.

    Each interval between two rows counts with its length, at its mean temperature. A window of
    6 °C slides over these, and the plateau is the median, by time, of the window that holds most.
    Unlike a mean, that is not moved by the ramps, an overshoot or a trip.
    """
    interval_c = (log.temperature_c[1:] + log.temperature_c[:-1]) / 2
    interval_h = np.diff(log.time_h)
    hottest_c = log.temperature_c.max()
    midway_c = (log.temperature_c.min() + hottest_c) / 2
    hot = np.flatnonzero(interval_c >= midway_c)
    if not interval_h[hot].any():
        return float(hottest_c)

    by_temperature = hot[np.argsort(interval_c[hot])]
    levels_c = interval_c[by_temperature]
    hours_below = np.r_[0, np.cumsum(interval_h[by_temperature])]
    window_ends = np.searchsorted(levels_c, levels_c + _WINDOW_C, "right")
    first = int(np.argmax(hours_below[window_ends] - hours_below[:-1]))
    halfway_h = (hours_below[first] + hours_below[window_ends[first]]) / 2
    median = int(np.searchsorted(hours_below, halfway_h)) - 1
    return float(levels_c[max(median, first)])
