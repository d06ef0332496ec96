"""A log's table, with the cells of every column that may be needed, and a time for each row."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from nbtorch.errors import InputError
from nbtorch.io.furnace_log import sources
from nbtorch.io.furnace_log.body import Body, read_body
from nbtorch.io.furnace_log.channel import Channel, Readings
from nbtorch.io.furnace_log.clock import kind_of_clock
from nbtorch.io.furnace_log.readings import read_cells, read_cells_in_units, with_range_words
from nbtorch.io.furnace_log.series_times import columns_of_time, read_clocks
from nbtorch.io.furnace_log.sources import Source
from nbtorch.io.furnace_log.status import as_the_status_allows, status_columns
from nbtorch.io.furnace_log.time_columns import TimeColumn
from nbtorch.io.furnace_log.timeline import Timeline, timeline_of
from nbtorch.io.furnace_log.timing import Timing
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.cells import Cells, NumberStyle
from nbtorch.io.tables.columns import Column, named_column
from nbtorch.layout import Layout
from nbtorch.values.notes import warn
from nbtorch.values.units import MILLIBAR, Dimension


@dataclass(frozen=True, eq=False)
class LogTable:
    layout: Layout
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
        return sources.find_sources(
            self.body, seconds, columns, self.labels, self.style, self.layout
        )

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
        asides = [*self.timing_of(source).columns, *self.statuses, source.label_column]
        others = [c for c in self.block.columns if c not in asides and c != source.column]
        others = [c for c in others if c.kind == "number"]
        is_explained = np.zeros(len(source.rows), dtype=bool)
        for column in [c for c in others if c.index in self.body.cells]:
            cells = self.cells_of(source, column)
            is_explained |= True if cells.dtype.kind == "f" else cells.astype(bool)
        unread = [column.index for column in others if column.index not in self.body.cells]
        for row in np.flatnonzero(readings.is_blank & ~is_explained & bool(unread)):
            in_line = self.block.sheet.cells(self.body.lines[source.rows[row]])
            is_explained[row] = any(in_line[at] for at in unread if at < len(in_line))
        return readings.is_blank & is_explained

    def channel(self, source: Source, readings: Readings) -> Channel:
        """The source's rows that have a time, in order. `readings` are in the file's order."""
        timeline = self.timeline_of(source)
        rows, seconds = timeline.rows, timeline.seconds
        if (seconds[1:] < seconds[:-1]).any():
            order = np.argsort(seconds, kind="stable")
            rows, seconds = rows[order], seconds[order]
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
    block = blocks[0]
    timed = columns_of_time(block, times, layout)
    others = [column for column in block.columns if column not in timed]

    def in_every_block(columns: Sequence[Column]) -> list[Column]:
        names = [{column.name for column in other.columns} for other in blocks]
        return [column for column in columns if all(column.name in known for known in names)]

    labels = in_every_block(sources.label_columns(others))
    statuses = in_every_block(status_columns(others))
    optional = [*labels, *statuses, *in_every_block(beside)]
    if layout.label_column is not None:
        needed = [*needed, named_column(block.columns, layout.label_column, "label_column")]
    required = timed
    if layout.time_column is not None and len(blocks) == 1:
        # Another column of times may be missing in a row without harm.
        required = [named_column(block.columns, layout.time_column)]
        optional += timed
    body = read_body(blocks, [*required, *needed], optional, style, bool(layout.time_format))

    used = [column for column in [*needed, *beside] if column.index in body.cells]
    clocks = read_clocks(body, times, used, layout, style)
    return LogTable(layout, body, style, clocks.shared, clocks.own, labels, statuses, clocks.faults)
