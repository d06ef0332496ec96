"""A log's table, with the cells of every column that may be needed, and a time for each row."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from nbtorch.io.furnace_log.body import Body, read_body
from nbtorch.io.furnace_log.channel import Channel, Readings
from nbtorch.io.furnace_log.clock import kind_of_clock
from nbtorch.io.furnace_log.labels import label_columns, unit_column_of, unit_columns
from nbtorch.io.furnace_log.readings import read_cells, read_cells_in_units, with_range_words
from nbtorch.io.furnace_log.series_times import TableTimings, columns_of_time, read_timings
from nbtorch.io.furnace_log.sources import Source, find_sources
from nbtorch.io.furnace_log.status import as_the_status_allows, status_columns
from nbtorch.io.furnace_log.time_forms import TimeColumn
from nbtorch.io.furnace_log.timeline import ChannelTimeline, timeline_of
from nbtorch.io.furnace_log.timing import Timing
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.cells import Cells, NumberStyle
from nbtorch.io.tables.columns import Column, named_column
from nbtorch.layout import Layout
from nbtorch.values.notes import warn
from nbtorch.values.units import MILLIBAR, Dimension


@dataclass(frozen=True, eq=False)
class LogTable:
    """The table from which each sensor and gauge is read.

    A channel is found by `sources_in`. Its cells then pass through `read`, `qualified` and
    `channel`, in that order.
    """

    layout: Layout
    body: Body
    style: NumberStyle
    timings: TableTimings
    #: The columns that could hold labels or units, and those that say if readings are valid.
    labels: list[Column]
    statuses: list[Column]
    #: Those made so far, by the index of their first time column and by their label.
    _timelines: dict[tuple[int, str], ChannelTimeline] = field(default_factory=dict)

    @property
    def block(self) -> Block:
        return self.body.block

    @property
    def timing(self) -> Timing:
        """The time of each row, for every column that has none of its own."""
        return self.timings.shared

    def those_read(self, columns: list[Column]) -> list[Column]:
        """A column that only some of the file's blocks have was not read."""
        return [column for column in columns if column.index in self.body.cells]

    def cells_of(self, source: Source, column: Column | None = None) -> Cells:
        """The source's own cells, or those of another `column` in the same rows."""
        cells = self.body.cells[(column or source.column).index]
        return cells if len(source.rows) == len(cells) else cells[source.rows]

    def sources_in(self, columns: list[Column]) -> list[Source]:
        """The channels in these columns: one each, or several where the rows have labels."""
        seconds = self.timing.reading.seconds
        return find_sources(self.body, seconds, columns, self.labels, self.style, self.layout)

    def whole_column(self, column: Column) -> Source:
        """The column as one channel, whatever labels its rows have."""
        return Source(column.name, column, np.arange(len(self.body.lines)))

    def timing_of(self, source: Source) -> Timing:
        return self.timings.of_column(source.column)

    def timeline_of(self, source: Source) -> ChannelTimeline:
        """Channels that share their rows and their time share this too."""
        timing = self.timing_of(source)
        key = (timing.columns[0].index, source.label)
        if key not in self._timelines:
            seconds = timing.reading.seconds[source.rows]
            lines = self.body.lines[source.rows]
            self._timelines[key] = timeline_of(seconds, lines, kind_of_clock(timing))
        return self._timelines[key]

    def read(
        self, source: Source, dimension: Dimension, unit: str, was_asked_for: bool
    ) -> Readings:
        """The source's cells, as values and written bounds.

        A column of units overrides `unit`, unless that `was_asked_for` along with the lines and
        the columns.
        """
        cells = self.cells_of(source)
        units = unit_column_of(source.column, unit_columns(self.labels))
        if units and dimension.spelling(source.row_unit or ""):
            unit_cells = self.cells_of(source, units)
            unit_changes = len(set(unit_cells) - {""}) > 1
            if unit_changes and was_asked_for and self.block.is_exact:
                warn(f"{units} holds several units, but '{source.name}' is read in one, as asked.")
            elif unit_changes:
                return read_cells_in_units(cells, unit_cells, dimension, unit, self.style)
        return read_cells(cells, dimension, unit, self.style)

    def qualified(self, source: Source, dimension: Dimension, readings: Readings) -> Readings:
        """The readings, with what the logger says of their range and their validity."""
        readings = with_range_words(readings, self.cells_of(source))
        if self.layout.on_change:
            readings = replace(readings, is_blank=self._in_rows_of_others(source, readings))
        if not self.statuses:
            return readings
        statuses = {status: self.cells_of(source, status) for status in self.statuses}
        is_gauge = dimension is MILLIBAR
        columns = self.block.columns
        valid = as_the_status_allows(readings, source.column, is_gauge, statuses, columns)
        # Zero is what most loggers write in place of an invalid reading.
        is_flagged = ~valid.is_reading & (readings.low != 0)
        valid = replace(valid, flagged=np.where(is_flagged, readings.values, np.nan))
        if self.layout.on_change and readings.is_blank.any():
            # An archiver may write no value at all beside the word that it lost the channel.
            filled = Readings.of_values(np.zeros(len(readings.low)))
            allowed = as_the_status_allows(filled, source.column, is_gauge, statuses, columns)
            valid = replace(valid, is_blank=valid.is_blank & allowed.is_reading)
        return valid

    def _in_rows_of_others(self, source: Source, readings: Readings) -> NDArray[np.bool_]:
        """The blanks in whose row another channel changed. Any other blank is a lost reading."""
        timing = self.timing_of(source)
        excluded = [source.column, source.label_column, *timing.columns, *self.statuses]
        others = [
            column
            for column in self.block.columns
            if column.kind == "number" and column not in excluded
        ]
        is_explained = np.zeros(len(source.rows), dtype=bool)
        for column in self.those_read(others):
            cells = self.cells_of(source, column)
            if cells.dtype.kind == "f":
                # A column that was parsed as numbers is taken to have one in every row.
                return readings.is_blank
            is_explained |= cells.astype(bool)
        unread = [column.index for column in others if column.index not in self.body.cells]
        if unread:
            for place in np.flatnonzero(readings.is_blank & ~is_explained):
                line = self.block.sheet.cells(self.body.lines[source.rows[place]])
                is_explained[place] = any(line[index] for index in unread if index < len(line))
        return readings.is_blank & is_explained

    def channel(self, source: Source, readings: Readings) -> Channel:
        """The source's rows that have a time, in order. `readings` are in the file's order."""
        timeline = self.timeline_of(source)
        rows = timeline.rows
        seconds = timeline.seconds
        if (seconds[1:] < seconds[:-1]).any():
            order = np.argsort(seconds, kind="stable")
            rows = rows[order]
            seconds = seconds[order]
        return Channel(source.name, seconds, readings.take(rows), timeline.jumps_s)


def read_table(
    blocks: list[Block],
    times: list[TimeColumn],
    needed: list[Column],
    beside: Sequence[Column],
    layout: Layout,
    style: NumberStyle,
) -> LogTable:
    """Read the times, the `needed` columns, and those `beside` them that every block has."""
    main = blocks[0]
    timed = columns_of_time(main, times, layout)
    others = [column for column in main.columns if column not in timed]
    labels = _in_every_block(label_columns(others), blocks)
    statuses = _in_every_block(status_columns(others), blocks)
    optional = [*labels, *statuses, *_in_every_block(beside, blocks)]
    if layout.label_column is not None:
        needed = [*needed, named_column(main.columns, layout.label_column, "label_column")]
    needed_times = timed
    if layout.time_column is not None and len(blocks) == 1:
        # Another column of times may be missing in a row without harm.
        needed_times = [named_column(main.columns, layout.time_column)]
        optional += timed
    # A strftime pattern reads text, even where the cells look like numbers.
    keeps_text = bool(layout.time_format)
    body = read_body(blocks, [*needed_times, *needed], optional, style, keeps_text)

    used = [column for column in [*needed, *beside] if column.index in body.cells]
    timings = read_timings(body, times, used, layout, style)
    return LogTable(layout, body, style, timings, labels, statuses)


def _in_every_block(columns: Sequence[Column], blocks: list[Block]) -> list[Column]:
    names_by_block = [{column.name for column in block.columns} for block in blocks]
    return [column for column in columns if all(column.name in names for names in names_by_block)]
