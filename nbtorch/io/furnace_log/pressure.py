"""A log's pressure, from its own file or from the gauge's, on the clock of its temperatures."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nbtorch.errors import InputError, Question, about
from nbtorch.io.furnace_log import gauges
from nbtorch.io.furnace_log.channel import Channel
from nbtorch.io.furnace_log.clock import ClockKind, kind_of_clock
from nbtorch.io.furnace_log.layout import log_blocks
from nbtorch.io.furnace_log.options import LogOptions
from nbtorch.io.furnace_log.sources import Source
from nbtorch.io.furnace_log.summer_time import HOUR_S
from nbtorch.io.furnace_log.table import LogTable, columns_of_time, read_table
from nbtorch.io.furnace_log.time_columns import TimeColumn, time_columns
from nbtorch.io.furnace_log.timeline import Timeline
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.cells import NumberStyle
from nbtorch.io.tables.columns import Column, named_column, which_column
from nbtorch.io.tables.sheet import Sheet
from nbtorch.values.units import HOURS

#: Two logs with no dates are of the same days if they start and end within this of each other.
_SAME_RUN_S = 2 * HOUR_S


class Pressure(NamedTuple):
    """The gauge that was read, or why none was. With neither, the log has no pressure."""

    gauge: Channel | None = None
    #: Where it stands in the log of temperatures, if it does.
    column: Column | None = None
    doubt: InputError | None = None

    @property
    def is_apart(self) -> bool:
        """Whether the gauge has a file of its own."""
        return self.gauge is not None and self.column is None


class Times(NamedTuple):
    """A channel's clock."""

    kind: ClockKind
    timeline: Timeline


def times_of(table: LogTable, source: Source) -> Times:
    return Times(kind_of_clock(table.timing_of(source)), table.timeline_of(source))


def candidate_columns(block: Block, timed: list[Column], wanted: str | int | None) -> list[Column]:
    """The column that the user named, or else every one that could be a gauge."""
    if wanted is None:
        return gauges.gauge_columns([column for column in block.columns if column not in timed])
    try:
        return [named_column(block.columns, wanted, "pressure_column")]
    except Question:
        # It may be the label of some rows.
        return []


def gauge_among(
    table: LogTable, columns: list[Column], sources: list[Source], wanted: str | int | None
) -> Source | None:
    """From the gauges' `columns`, and the labelled ones among the `sources` of other columns."""
    labelled = [source for source in sources if source.label]
    whole = [source for column in columns for source in _sources_in(table, column, bool(labelled))]
    if wanted is not None:
        return gauges.named_gauge(whole + labelled, table.block.columns, wanted)
    candidates = whole + [source for source in labelled if gauges.is_a_gauge(source)]
    return gauges.only_gauge(candidates) if candidates else None


def _sources_in(table: LogTable, column: Column, labels_name_sensors: bool) -> list[Source]:
    if labels_name_sensors:
        # The gauge is then written beside every sensor's reading.
        return [Source(column.name, column, np.arange(len(table.body.lines)))]
    return table.sources_in([column])


def pressure_in_the_log(
    table: LogTable, columns: list[Column], sources: list[Source], main: Times, options: LogOptions
) -> Pressure:
    """A doubt about the pressure stops nothing, unless the user named a gauge that is not there."""
    for column in columns:
        if column.index not in table.body.cells:
            problem = f"{column} heads only a part of the file. Give every part the same headings."
            return Pressure(doubt=InputError(problem))
    source = None
    try:
        source = gauge_among(table, columns, sources, options.pressure_column)
        if source is None:
            return Pressure()
        gauge = gauges.read_gauge(table, source, options.pressure_unit)
    except Question as question:
        if source is None and options.pressure_column is not None:
            raise
        return Pressure(doubt=question.with_traceback(None))
    doubt = _doubt_about_clocks(main, times_of(table, source))
    return Pressure(doubt=doubt) if doubt else Pressure(gauge, source.column)


def pressure_apart(path: Path, sheets: list[Sheet], main: Times, options: LogOptions) -> Pressure:
    """From the gauge's own file. The options that place columns are the main log's."""
    own_options = replace(options, time_column=None, header_row=None, sensors=())
    with about(path):
        if not _fits_the_time_format(sheets, own_options):
            own_options = replace(own_options, time_format=None)
        blocks = log_blocks(sheets, own_options)
        block = blocks[0]
        style = block.number_style(options.decimal)
        own_options, times = _time_options(block, own_options, options, style)
        timed = columns_of_time(block, times)
        columns = candidate_columns(block, timed, options.pressure_column)
        numeric = [c for c in block.columns if c.kind == "number" and c not in timed]
        table = read_table(blocks, times, columns or numeric, [], own_options, style)
        sources = [] if columns else table.sources_in(numeric)
        source = gauge_among(table, columns, sources, options.pressure_column)
        if source is None:
            raise which_column("Which column is the pressure?", "pressure_column", block.columns)
        gauge = gauges.read_gauge(table, source, options.pressure_unit)
    doubt = _doubt_about_clocks(main, times_of(table, source))
    return Pressure(doubt=doubt) if doubt else Pressure(gauge)


def _fits_the_time_format(sheets: list[Sheet], options: LogOptions) -> bool:
    if options.time_format is None:
        return False
    try:
        block = log_blocks(sheets, options)[0]
        time_columns(block, options, block.number_style(options.decimal))
    except InputError:
        return False
    return True


def _time_options(
    block: Block, own_options: LogOptions, given: LogOptions, style: NumberStyle
) -> tuple[LogOptions, list[TimeColumn]]:
    """What the user said of the time applies to this file only where the file leaves it open."""
    if any(column.heading.unit_of(HOURS) for column in block.columns):
        own_options = replace(own_options, time_unit=None)
    try:
        return own_options, time_columns(block, own_options, style)
    except Question:
        own_options = replace(own_options, time_column=given.time_column)
        return own_options, time_columns(block, own_options, style)


def _doubt_about_clocks(main: Times, gauge: Times) -> InputError | None:
    """Why a moment in the gauge's rows may be another moment in the sensors', if it may."""
    if gauge.timeline is main.timeline:
        return None
    problem = "The pressure and the temperature cannot be lined up"
    if gauge.kind is not main.kind:
        kinds = f"The gauge has {gauge.kind.value}, and the sensors have {main.kind.value}."
        if {gauge.kind, main.kind} == {ClockKind.LOCAL, ClockKind.UTC}:
            return Question(f"{problem}. {kinds} Give --timezone.", "timezone")
        return InputError(f"{problem}. {kinds} Give both dates, or both the time since one start.")
    gauge_s, main_s = gauge.timeline.seconds, main.timeline.seconds
    if len(gauge_s) < 2:
        return InputError(f"{problem}, since the gauge's times cannot be read.")
    if gauge.kind is ClockKind.TIME_OF_DAY:
        apart_s = np.abs(gauge_s[[0, -1]] - main_s[[0, -1]])
        if apart_s.max() > _SAME_RUN_S:
            return InputError(
                f"{problem}. Their clock times have no dates, and they do not start and end "
                "together. Give both dates."
            )
    for one, other in ((main.timeline, gauge.timeline), (gauge.timeline, main.timeline)):
        missed_it = one.set_back_s is not None and other.set_back_s is None
        if missed_it and other.seconds[-1] > (one.set_back_s or 0) - HOUR_S:
            message = (
                f"{problem}, since only one clock is put back for the winter. Give --timezone."
            )
            return Question(message, "timezone")
    # Rows that were written twice do no harm. Any other time that runs back does.
    _, first_places = np.unique(gauge_s, return_index=True)
    if (np.diff(first_places) < 0).any():
        return InputError(f"{problem}, since the gauge's time runs back. Sort or mend its rows.")
    return None
