"""A log's pressure, from its own file or from the gauge's, on the clock of its temperatures."""

from typing import NamedTuple

from nbtorch.errors import InputError, Question, about
from nbtorch.io.furnace_log import gauges
from nbtorch.io.furnace_log.alignment import ChannelClock, clock_of, doubt_about_clocks
from nbtorch.io.furnace_log.channel import Channel
from nbtorch.io.furnace_log.choice import log_blocks
from nbtorch.io.furnace_log.gauge_layout import GaugeFile, match_gauge_layout
from nbtorch.io.furnace_log.series_times import columns_of_time
from nbtorch.io.furnace_log.sources import Source
from nbtorch.io.furnace_log.table import LogTable, read_table
from nbtorch.io.furnace_log.time_columns import time_columns
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.columns import Column, named_column, which_column
from nbtorch.layout import Layout


class Pressure(NamedTuple):
    """The gauge that was read, or why none was. With neither, the log has no pressure."""

    gauge: Channel | None = None
    #: Where it stands in the log of temperatures, if it does.
    source: Source | None = None
    doubt: InputError | None = None
    #: Whether it was logged only when it changed.
    on_change: bool = False

    @property
    def is_apart(self) -> bool:
        """Whether the gauge has a file of its own."""
        return self.gauge is not None and self.source is None


class GaugeRecord(NamedTuple):
    """What was read from a gauge's own file."""

    layout: Layout
    table: LogTable
    source: Source
    channel: Channel


def candidate_columns(block: Block, timed: list[Column], name: str | int | None) -> list[Column]:
    """The column that the user named, or else every one that could be a gauge."""
    if name is None:
        return gauges.gauge_columns([column for column in block.columns if column not in timed])
    try:
        return [named_column(block.columns, name, "pressure_column")]
    except Question:
        # It may be the label of some rows.
        return []


def pressure_in_the_log(
    table: LogTable, columns: list[Column], sources: list[Source], sensors_clock: ChannelClock
) -> Pressure:
    """The pressure from the log's own table.

    The model does not use the pressure, so a doubt about it is kept and stops nothing. Only an
    option that cannot be followed is an error: a gauge that is not there, or a unit that is none.

    Args:
        table: The log's table.
        columns: The `candidate_columns`.
        sources: Those of the sensors' columns, since some labelled rows there may be a gauge's.
        sensors_clock: The clock that the gauge must share.
    """
    layout = table.layout
    for column in columns:
        if column.index not in table.body.cells:
            problem = f"{column} heads only a part of the file. Give every part the same headings."
            return Pressure(doubt=InputError(problem))
    source = None
    try:
        source = _gauge_among(table, columns, sources)
        if source is None:
            return Pressure()
        gauge = gauges.read_gauge(table, source, layout.pressure_unit)
    except InputError as error:
        has_a_bad_unit = layout.pressure_unit and not isinstance(error, Question)
        lacks_the_named_gauge = source is None and layout.pressure_column is not None
        if has_a_bad_unit or lacks_the_named_gauge:
            raise
        # A traceback would keep the whole table in memory.
        return Pressure(doubt=error.with_traceback(None))
    on_change = bool(layout.on_change)
    if doubt := doubt_about_clocks(sensors_clock, clock_of(table, source), on_change):
        return Pressure(doubt=doubt)
    return Pressure(gauge, source, on_change=on_change)


def pressure_apart(file: GaugeFile, sensors_clock: ChannelClock) -> Pressure:
    """The pressure from the gauge's own file."""
    with about(file.table.path):
        layout, blocks = match_gauge_layout(file)
        record = read_gauge_file(layout, blocks)
        on_change = bool(layout.on_change)
        doubt = doubt_about_clocks(sensors_clock, clock_of(record.table, record.source), on_change)
    if doubt:
        return Pressure(doubt=doubt)
    return Pressure(record.channel, on_change=on_change)


def read_gauge_file(layout: Layout, all_blocks: list[Block]) -> GaugeRecord:
    """Read a file that holds the pressure alone, from its blocks as `layout` parts them."""
    blocks = log_blocks(all_blocks, layout)
    main = blocks[0]
    style = main.number_style(layout.decimal)
    times = time_columns(main, layout, style)
    timed = columns_of_time(main, times, layout)
    columns = candidate_columns(main, timed, layout.pressure_column)
    numeric = [column for column in main.columns if column.kind == "number" and column not in timed]
    table = read_table(blocks, times, columns or numeric, [], layout, style)
    # Where no heading is a gauge's, a label may be.
    sources = [] if columns else table.sources_in(numeric)
    source = _gauge_among(table, columns, sources)
    if source is None:
        raise which_column("Which column is the pressure?", "pressure_column", numeric)
    channel = gauges.read_gauge(table, source, layout.pressure_unit)
    return GaugeRecord(layout, table, source, channel)


def _gauge_among(table: LogTable, columns: list[Column], sources: list[Source]) -> Source | None:
    """The gauge: one of the `columns`, or a labelled one among the `sources` of other columns."""
    labelled = [source for source in sources if source.label]
    if labelled:
        # The labels name sensors, so a gauge's column is written beside every sensor's reading.
        in_columns = [table.whole_column(column) for column in columns]
    else:
        in_columns = [source for column in columns for source in table.sources_in([column])]
    name = table.layout.pressure_column
    if name is not None:
        return gauges.named_gauge(in_columns + labelled, table.block.columns, name)
    candidates = in_columns + [source for source in labelled if gauges.is_a_gauge(source)]
    return gauges.only_gauge(candidates) if candidates else None
