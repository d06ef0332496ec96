"""A log's table, with the cells of every column that may be needed, and a time for each row."""

import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from nbtorch.errors import InputError, Question
from nbtorch.io.furnace_log import sources
from nbtorch.io.furnace_log.body import Body, read_body
from nbtorch.io.furnace_log.channel import Channel, Readings
from nbtorch.io.furnace_log.clock import kind_of_clock
from nbtorch.io.furnace_log.readings import read_cells, read_cells_in_units, with_range_words
from nbtorch.io.furnace_log.sources import Source
from nbtorch.io.furnace_log.status import as_the_status_allows, status_columns
from nbtorch.io.furnace_log.summer_time import HOUR_S
from nbtorch.io.furnace_log.time_columns import TimeColumn, time_columns
from nbtorch.io.furnace_log.timeline import Timeline, timeline_of
from nbtorch.io.furnace_log.timing import Timing, read_time
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.cells import Cells, NumberStyle
from nbtorch.io.tables.columns import Column, named_column
from nbtorch.layout import Layout
from nbtorch.layout.record import ALL
from nbtorch.values.notes import warn
from nbtorch.values.units import HOURS, MILLIBAR, Dimension


@dataclass(frozen=True, eq=False)
class LogTable:
    body: Body
    style: NumberStyle
    #: The time of each row; and the times of the columns that have their own.
    timing: Timing
    own_timings: dict[Column, Timing]
    labels: list[Column]
    statuses: list[Column]
    #: Why the times of some series cannot be read. That matters only if such a series is used.
    time_faults: dict[Column, InputError]
    _timelines: dict[tuple[int, str], Timeline] = field(default_factory=dict)

    @property
    def block(self) -> Block:
        return self.body.block

    def cells_of(self, source: Source, column: Column | None = None) -> Cells:
        """The source's own cells, or those of another `column` in the same rows."""
        cells = self.body.cells[(column or source.column).index]
        return cells if len(source.rows) == len(cells) else cells[source.rows]

    def sources_in(self, columns: list[Column]) -> list[Source]:
        seconds = self.timing.reading.seconds
        return sources.find_sources(self.body, seconds, columns, self.labels, self.style)

    def timing_of(self, source: Source) -> Timing:
        if source.column in self.time_faults:
            raise self.time_faults[source.column]
        return self.own_timings.get(source.column, self.timing)

    def timeline_of(self, source: Source) -> Timeline:
        """Channels that share their rows and their time share this too."""
        timing = self.timing_of(source)
        key = (timing.columns[0].index, source.label)
        if key not in self._timelines:
            seconds, lines = timing.reading.seconds[source.rows], self.body.lines[source.rows]
            self._timelines[key] = timeline_of(seconds, lines, kind_of_clock(timing))
        return self._timelines[key]

    def read(self, source: Source, dimension: Dimension, unit: str, is_given: bool) -> Readings:
        """Its cells, as values and written bounds.

        A column of units overrides `unit`, unless that `is_given` with the lines and the columns.
        """
        cells = self.cells_of(source)
        units = sources.unit_column_of(source.column, sources.unit_columns(self.labels))
        if units and dimension.spelling(source.row_unit or ""):
            unit_cells = self.cells_of(source, units)
            changes = len(set(unit_cells) - {""}) > 1
            if changes and is_given and self.block.is_exact:
                warn(f"{units} holds several units, but '{source.name}' is read in one, as asked.")
            elif changes:
                return read_cells_in_units(cells, unit_cells, dimension, unit, self.style)
        return read_cells(cells, dimension, unit, self.style)

    def qualified(self, source: Source, dimension: Dimension, readings: Readings) -> Readings:
        """The readings, with what the logger says of their range and their validity."""
        readings = with_range_words(readings, self.cells_of(source))
        if not self.statuses:
            return readings
        statuses = {status: self.cells_of(source, status) for status in self.statuses}
        is_gauge = dimension is MILLIBAR
        valid = as_the_status_allows(
            readings, source.column, is_gauge, statuses, self.block.columns
        )
        # Zero is what most loggers write in place of an invalid reading.
        is_flagged = ~valid.is_reading & (readings.low != 0)
        return replace(valid, flagged=np.where(is_flagged, readings.values, np.nan))

    def channel(self, source: Source, readings: Readings) -> Channel:
        """The source's rows that have a time, in order. `readings` are in the file's order."""
        timeline = self.timeline_of(source)
        rows, seconds = timeline.rows, timeline.seconds
        if (seconds[1:] < seconds[:-1]).any():
            order = np.argsort(seconds, kind="stable")
            rows, seconds = rows[order], seconds[order]
        return Channel(source.name, seconds, readings.take(rows), timeline.jumps_s)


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


def read_table(
    blocks: list[Block],
    times: list[TimeColumn],
    needed: list[Column],
    beside: Sequence[Column],
    layout: Layout,
    style: NumberStyle,
) -> LogTable:
    """Read the times, the `needed` columns, and those `beside` them that every block has."""
    block = blocks[0]
    timed = columns_of_time(block, times, layout)
    others = [column for column in block.columns if column not in timed]

    def in_every_block(columns: Sequence[Column]) -> list[Column]:
        names = [{column.name for column in other.columns} for other in blocks]
        return [column for column in columns if all(column.name in known for known in names)]

    labels = in_every_block(sources.label_columns(others))
    statuses = in_every_block(status_columns(others))
    optional = [*labels, *statuses, *in_every_block(beside)]
    required = timed
    if layout.time_column is not None and len(blocks) == 1:
        # Another column of times may be missing in a row without harm.
        required = [named_column(block.columns, layout.time_column)]
        optional += timed
    body = read_body(blocks, [*required, *needed], optional, style, bool(layout.time_format))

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

    # Where the user chose a later series' time, the first series still has its own.
    shared = set(timing.columns)
    if layout.time_column is None or not shared & set(series_times.values()):
        shared |= {first_time} if first_time else set()
    used = [column for column in [*needed, *beside] if column.index in body.cells]
    own_timings, faults = _own_timings(
        {c: series_times[c] for c in used if series_times.get(c, timing.columns[0]) not in shared},
        body,
        layout,
        style,
    )
    named = named_channels(block, layout)
    if layout.time_column is not None and all(c in own_timings or c in faults for c in named):
        # The user put these very columns beside that time.
        for column in named:
            faults.pop(column, None)
            _warn_if_apart(column, own_timings.pop(column, timing), timing)
    return LogTable(body, style, timing, own_timings, labels, statuses, faults)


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


def _warn_if_apart(column: Column, own: Timing, stated: Timing) -> None:
    if not np.allclose(own.reading.seconds, stated.reading.seconds, 0, 1, equal_nan=True):
        warn(
            f"{column} stands beside the times in {own}, but it is read with those in {stated}, "
            "as was asked."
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

    def is_time(column: Column) -> bool:
        if column.kind == "number":
            return column.heading.measures(HOURS, column.cell_unit)
        return column.kind in ("timestamp", "date", "clock")

    times = [column for column in block.columns if is_time(column)]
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
