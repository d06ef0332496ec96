"""A synthetic furnace, whose every departure from a good bake is known exactly."""

import numpy as np
import pandas as pd

START = pd.Timestamp("2026-03-02 08:00")
SPEC = {"temperature": "120C", "band": "3C", "hold": "46h:50h", "max_pressure": "1e-6mbar"}
TOP, FOOT, GAUGE = "Top (°C)", "Foot (°C)", "Pressure (mbar)"
#: Corners of a temperature's course, as (hours, °C). This one is in the band from 1.55 to 49.725 h.
GOOD = [(0, 24), (1.6, 120), (49.6, 120), (53.6, 24), (55, 24)]
TWO_STEP = [(0, 24), (1, 75), (5, 75), (6, 120), (54, 120), (58, 24), (59, 24)]


def held(hours, level_c=120):
    return [(0, 24), (1.6, level_c), (1.6 + hours, level_c), (5.6 + hours, 24), (7 + hours, 24)]


def then(first, second):
    return first + [(first[-1][0] + hours, celsius) for hours, celsius in second[1:]]


def tripped(at_h, for_h, to_c=100, course=GOOD):
    """Out of the band of 117-123 °C from just after `at_h`, for nearly `for_h`."""
    dip = [(at_h, 120), (at_h + 1 / 6, to_c), (at_h + for_h - 1 / 6, to_c), (at_h + for_h, 120)]
    return sorted(course + dip)


def run(course=GOOD, step_min=10, noise_c=0.0, seed=0, start=START, offset_c=0.0):
    """The logger's table, indexed by hours. Its cells take text as well as numbers."""
    times_h, levels_c = np.array(course, dtype=float).T
    hours = (np.arange(round(times_h[-1] * 60 / step_min) + 1) * step_min / 60).round(9)
    random = np.random.default_rng(seed)
    celsius = np.interp(hours, times_h, levels_c)
    noise = random.normal(0, 1, (3, len(hours)))
    table = {
        "Time": start + pd.to_timedelta(np.rint(hours * 3600), "s"),
        TOP: (celsius + offset_c + noise_c * noise[0]).round(2),
        FOOT: (celsius - offset_c + noise_c * noise[1]).round(2),
        GAUGE: (1e-4 * np.exp(-6 * hours) + 5e-8 * (1 + noise_c * noise[2] / 10)).round(12),
    }
    return pd.DataFrame(table, index=hours).astype({TOP: object, FOOT: object, GAUGE: object})


def put(table, start_h, end_h, columns, value):
    """A copy with `value` in these columns, in the rows from `start_h` to `end_h`."""
    table = table.astype(dict.fromkeys(np.atleast_1d(columns), object))
    table.loc[start_h:end_h, columns] = value
    return table


def cut(table, start_h, end_h):
    """A copy without the rows from `start_h` to `end_h`."""
    return table.drop(table.loc[start_h:end_h].index)


def by_rows(table):
    """The same readings, with a row for each."""
    rows = table.melt("Time", var_name="Channel", value_name="Value")
    return rows.sort_values("Time", kind="stable")


def save(table, path):
    if path.suffix == ".xlsx":
        table.to_excel(path, index=False)
    else:
        table.to_csv(path, index=False, encoding="utf-8")
    return path
