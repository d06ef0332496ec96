"""The time of a table's rows, and of each series that has a time column of its own.

Most tables have one time for all their columns. Some put whole series side by side, as in "time,
temperature, time, pressure", and there each column is read with the time beside it.
"""

import contextlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nbtorch.errors import InputError, Question
from nbtorch.io.furnace_log.body import Body
from nbtorch.io.furnace_log.time_columns import time_columns
from nbtorch.io.furnace_log.time_forms import TimeColumn
from nbtorch.io.furnace_log.time_units import HOUR_S
from nbtorch.io.furnace_log.timing import Timing, count_reversals, read_time
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.cells import NumberStyle
from nbtorch.io.tables.columns import Column, named_column
from nbtorch.layout import Layout
from nbtorch.layout.fronts import option
from nbtorch.layout.record import ALL
from nbtorch.values.notes import warn

#: The end of summer time takes a clock back one hour. A longer step back has another cause.
_LONGEST_STEP_BACK_S = 2 * HOUR_S


class TableTimings(NamedTuple):
    """The times of all a table's columns."""

    shared: Timing
    #: For the columns that have their own time: those times, or why they cannot be read.
    of_series: dict[Column, Timing]
    faults: dict[Column, InputError]

    def of_column(self, column: Column) -> Timing:
        """A series' times that cannot be read are an error only now, when the series is used."""
        if column in self.faults:
            raise self.faults[column]
        return self.of_series.get(column, self.shared)


def columns_of_time(block: Block, times: list[TimeColumn], layout: Layout) -> list[Column]:
    """Those of `times`, and those that are the time of one series alone."""
    columns = [column for time in times for column in time.columns]
    columns += _time_of_each_series(block).values()
    named = named_channels(block, layout)
    return [column for column in dict.fromkeys(columns) if column not in named]


def named_channels(block: Block, layout: Layout) -> list[Column]:
    """The columns that the user called sensors, or in a gauge's own file the gauge."""
    named = []
    for name in layout.sensors or [layout.pressure_column]:
        if name is None or name == ALL:
            continue
        with contextlib.suppress(Question):
            named.append(named_column(block.columns, name))
    return named


def read_timings(
    body: Body, times: list[TimeColumn], used: list[Column], layout: Layout, style: NumberStyle
) -> TableTimings:
    """The table's time, and that of each of the `used` columns that has another."""
    block = body.block
    time_of = _time_of_each_series(block)
    series_times = list(time_of.values())
    main_time = _main_time(block, series_times, layout)
    shared = read_time(times, body.cells, main_time, layout.timezone)
    if block.is_exact:
        shared = _without_a_foreign_date(shared, main_time, body, layout)

    # A stated time stands in for the first series', unless it is another series' own.
    covered = set(shared.columns)
    is_a_series_time = layout.time_column is not None and not covered.isdisjoint(series_times)
    if series_times and not is_a_series_time:
        covered.add(series_times[0])
    separate = {
        column: time for column, time in time_of.items() if column in used and time not in covered
    }
    timings = _with_series_timings(shared, separate, body, layout, style)
    if layout.time_column is not None:
        for column in named_channels(block, layout):
            _warn_if_apart(column, timings.of_series.get(column, shared), shared, block.is_exact)
            if block.is_exact:
                timings.of_series.pop(column, None)
                timings.faults.pop(column, None)
    return timings


def _main_time(block: Block, series_times: list[Column], layout: Layout) -> Column | None:
    """The user's column of time, or else the first series'. None if all must be compared."""
    if layout.time_column is not None:
        return named_column(block.columns, layout.time_column)
    if not series_times:
        return None
    # Timers with different headings may count different things.
    are_headed_alike = len({time.heading.text for time in series_times}) == 1
    if series_times[0].kind != "number" or are_headed_alike:
        return series_times[0]
    return None


def _with_series_timings(
    shared: Timing, time_of: dict[Column, Column], body: Body, layout: Layout, style: NumberStyle
) -> TableTimings:
    """Read each time column in `time_of` once, for all the columns that it serves."""
    timings: dict[Column, Timing] = {}
    faults: dict[Column, InputError] = {}
    for time in dict.fromkeys(time_of.values()):
        columns = [column for column in time_of if time_of[column] == time]
        try:
            if timing := _timing_from(time, body, layout, style):
                timings |= dict.fromkeys(columns, timing)
        except InputError as error:
            faults |= dict.fromkeys(columns, error)
    return TableTimings(shared, timings, faults)


def _warn_if_apart(column: Column, beside: Timing, stated: Timing, is_exact: bool) -> None:
    """Warn if the time beside a sensor is over a second from the one that the user named."""
    if np.allclose(beside.reading.seconds, stated.reading.seconds, rtol=0, atol=1, equal_nan=True):
        return
    if is_exact:
        warn(
            f"{column} has its own times, in {beside}, but it is read with {stated}, as was asked."
        )
    else:
        warn(
            f"{column} is read with its own times, in {beside}. To read it with {stated} instead, "
            f"give {option('lines')} too."
        )


def _without_a_foreign_date(
    timing: Timing, stated: Column | None, body: Body, layout: Layout
) -> Timing:
    """A date that the user did not choose joins the stated clock only if time then runs one way."""
    steps_s = timing.reading.steps_s()
    leaps_back = (steps_s < -_LONGEST_STEP_BACK_S).any()
    turns_back = leaps_back and (steps_s > 0).any() and np.median(steps_s) > 0
    if not turns_back or stated in timing.parts[0].columns:
        return timing
    return read_time(timing.parts[1:], body.cells, stated, layout.timezone)


def _time_of_each_series(block: Block) -> dict[Column, Column]:
    """Each column's own time, if the table has series side by side. Otherwise it is empty."""
    times = [column for column in block.columns if column.holds_times]
    series_times = [time for time in times if _may_time_a_series(time, times[0])]
    values = [column for column in block.columns if column not in times and column.kind != "empty"]
    if len(series_times) < 2 or not values:
        return {}
    times_come_last = (
        values[0].index < series_times[0].index and values[-1].index < series_times[-1].index
    )
    time_of = {}
    for column in values:
        on_the_left = [time for time in series_times if time.index < column.index]
        on_the_right = [time for time in series_times if time.index > column.index]
        if times_come_last or not on_the_left:
            time_of[column] = on_the_right[0]
        else:
            time_of[column] = on_the_left[-1]
    return time_of if len(set(time_of.values())) > 1 else {}


def _may_time_a_series(time: Column, first_time: Column) -> bool:
    if time == first_time:
        return True
    # The same moment, written again for another zone, is no series' own time.
    return time.kind == first_time.kind and not time.heading.has("utc|gmt|local")


def _timing_from(time: Column, body: Body, layout: Layout, style: NumberStyle) -> Timing | None:
    """None if the column does not run on from row to row, as a step's timer does not."""
    with_this_time = replace(layout, time_column=time.index + 1)
    try:
        candidates = [
            candidate
            for candidate in time_columns(body.block, with_this_time, style)
            if all(column.index in body.cells for column in candidate.columns)
        ]
        timing = read_time(candidates, body.cells, time, layout.timezone)
    except InputError:
        if time.kind == "number":
            return None
        raise
    steps_s = timing.reading.steps_s()
    restarts = count_reversals(steps_s) > 0 and time.kind in ("number", "clock")
    stands_still = 2 * np.count_nonzero(steps_s) < len(steps_s)
    return None if restarts or stands_still else timing
