"""The temperature at which a log held."""

import numpy as np

from nbtorch.steps import Log


def plateau_c(log: Log) -> float:
    """The temperature at which it spent most time, in the upper half of its range."""
    middle_c, step_h = (log.temperature_c[1:] + log.temperature_c[:-1]) / 2, np.diff(log.time_h)
    coolest_c, hottest_c = log.temperature_c.min(), log.temperature_c.max()
    hot = np.flatnonzero(middle_c >= (coolest_c + hottest_c) / 2)
    if not step_h[hot].any():
        return float(hottest_c)
    hot = hot[np.argsort(middle_c[hot])]
    hours, level_c = np.r_[0, np.cumsum(step_h[hot])], middle_c[hot]
    ends = np.searchsorted(level_c, level_c + 6, "right")
    first = int(np.argmax(hours[ends] - hours[:-1]))
    median = np.searchsorted(hours, (hours[first] + hours[ends[first]]) / 2) - 1
    return float(level_c[max(int(median), first)])
