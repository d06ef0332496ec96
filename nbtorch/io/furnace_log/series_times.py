"""The time of a table's rows, and of each series that has a time column of its own."""

import contextlib
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nbtorch.errors import InputError, Question
from nbtorch.io.furnace_log.body import Body
from nbtorch.io.furnace_log.summer_time import HOUR_S
from nbtorch.io.furnace_log.time_columns import TimeColumn, time_columns
from nbtorch.io.furnace_log.timing import Timing, read_time
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.cells import NumberStyle
from nbtorch.io.tables.columns import Column, named_column
from nbtorch.layout import Layout
from nbtorch.layout.fronts import option
from nbtorch.layout.record import ALL
from nbtorch.values.notes import warn


class Clocks(NamedTuple):
    shared: Timing
    #: For the columns that have their own time: those times, or why they cannot be read.
    own: dict[Column, Timing]
    faults: dict[Column, InputError]


def columns_of_time(block: Block, times: list[TimeColumn], layout: Layout) -> list[Column]:
    """Those of `times`, and those that are the time of one series alone."""
    columns = [column for entry in times for column in entry.columns]
    series_times = _time_of_each_series(block).values()
    named = named_channels(block, layout)
    return [column for column in dict.fromkeys([*columns, *series_times]) if column not in named]


def named_channels(block: Block, layout: Layout) -> list[Column]:
    """The columns that the user called sensors, or in a gauge's own file the gauge."""
    named = []
    for name in layout.sensors or [layout.pressure_column]:
        if name is None or name == ALL:
            continue
        with contextlib.suppress(Question):
            named.append(named_column(block.columns, name))
    return named


def read_clocks(
    body: Body, times: list[TimeColumn], used: list[Column], layout: Layout, style: NumberStyle
) -> Clocks:
    """For the `used` columns."""
    block = body.block
    series_times = _time_of_each_series(block)
    first_time = next(iter(series_times.values()), None)
    main_time = None
    if layout.time_column is not None:
        main_time = named_column(block.columns, layout.time_column)
    elif first_time and (first_time.kind != "number" or _are_headed_alike(series_times.values())):
        main_time = first_time
    timing = read_time(times, body.cells, main_time, layout.timezone)
    if block.is_exact:
        timing = _without_a_foreign_date(timing, main_time, body, layout)

    # A stated time stands in for the first series', unless it is another series' own.
    shared = set(timing.columns)
    is_a_series_time = layout.time_column is not None and shared & set(series_times.values())
    if first_time and not is_a_series_time:
        shared.add(first_time)
    time_of = {c: time for c, time in series_times.items() if c in used and time not in shared}
    own, faults = _own_timings(time_of, body, layout, style)
    if layout.time_column is not None:
        for column in named_channels(block, layout):
            _warn_if_apart(column, own.get(column, timing), timing, block.is_exact)
            if block.is_exact:
                own.pop(column, None)
                faults.pop(column, None)
    return Clocks(timing, own, faults)


def _are_headed_alike(times: Iterable[Column]) -> bool:
    """Timers with different headings may count different things."""
    return len({time.heading.text for time in times}) == 1


def _own_timings(
    time_of: dict[Column, Column], body: Body, layout: Layout, style: NumberStyle
) -> tuple[dict[Column, Timing], dict[Column, InputError]]:
    """For each column that has a time of its own: those times, or why they cannot be read."""
    timings: dict[Column, Timing] = {}
    faults: dict[Column, InputError] = {}
    for time in dict.fromkeys(time_of.values()):
        columns = [column for column in time_of if time_of[column] == time]
        try:
            if timing := _timing_from(time, body, layout, style):
                timings |= dict.fromkeys(columns, timing)
        except InputError as error:
            faults |= dict.fromkeys(columns, error)
    return timings, faults


def _warn_if_apart(column: Column, own: Timing, stated: Timing, is_exact: bool) -> None:
    """Of a sensor that has its own time, where the user named another."""
    if np.allclose(own.reading.seconds, stated.reading.seconds, 0, 1, equal_nan=True):
        return
    if is_exact:
        warn(f"{column} has its own times, in {own}, but it is read with {stated}, as was asked.")
    else:
        warn(
            f"{column} is read with its own times, in {own}. To read it with {stated} instead, "
            f"give {option('lines')} too."
        )


def _without_a_foreign_date(
    timing: Timing, stated: Column | None, body: Body, layout: Layout
) -> Timing:
    """A date that the user did not choose joins the stated clock only if time then runs one way."""
    steps_s = np.diff(timing.reading.seconds[np.isfinite(timing.reading.seconds)])
    turns = (steps_s < -2 * HOUR_S).any() and (steps_s > 0).any() and np.median(steps_s) > 0
    if not turns or stated in timing.parts[0].columns:
        return timing
    return read_time(timing.parts[1:], body.cells, stated, layout.timezone)


def _time_of_each_series(block: Block) -> dict[Column, Column]:
    """In a table such as "time, temperature, time, pressure": each column's own time."""
    times = [column for column in block.columns if column.holds_times]
    # The same moment, written again for another zone, is no series' own time.
    starts = [
        time
        for time in times
        if time.kind == times[0].kind
        and not (time != times[0] and time.heading.has("utc|gmt|local"))
    ]
    values = [c for c in block.columns if c not in times and c.kind != "empty"]
    if len(starts) < 2 or not values:
        return {}
    times_come_last = values[0].index < starts[0].index and values[-1].index < starts[-1].index
    time_of = {}
    for column in values:
        on_the_left = [time for time in starts if time.index < column.index]
        on_the_right = [time for time in starts if time.index > column.index]
        time_of[column] = on_the_right[0] if times_come_last or not on_the_left else on_the_left[-1]
    return time_of if len(set(time_of.values())) > 1 else {}


def _timing_from(time: Column, body: Body, layout: Layout, style: NumberStyle) -> Timing | None:
    """None if the column does not run on from row to row, as a step's timer does not."""
    of_this_time = replace(layout, time_column=time.index + 1)
    try:
        times = time_columns(body.block, of_this_time, style)
        times = [entry for entry in times if all(c.index in body.cells for c in entry.columns)]
        timing = read_time(times, body.cells, time, layout.timezone)
    except InputError:
        if time.kind == "number":
            return None
        raise
    seconds = timing.reading.seconds
    steps_s = np.diff(seconds[np.isfinite(seconds)])
    turns = min(np.count_nonzero(steps_s < 0), np.count_nonzero(steps_s > 0))
    restarts = turns > 0 and time.kind in ("number", "clock")
    stands_still = 2 * np.count_nonzero(steps_s) < len(steps_s)
    return None if restarts or stands_still else timing
