"""A log's pressure, from its own file or from the gauge's, on the clock of its temperatures."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nbtorch.errors import InputError, Question, about
from nbtorch.io.furnace_log import gauges
from nbtorch.io.furnace_log.channel import Channel
from nbtorch.io.furnace_log.choice import cell_kind_for, log_blocks
from nbtorch.io.furnace_log.clock import ClockKind, kind_of_clock
from nbtorch.io.furnace_log.series_times import columns_of_time
from nbtorch.io.furnace_log.sources import Source
from nbtorch.io.furnace_log.summer_time import HOUR_S
from nbtorch.io.furnace_log.table import LogTable, read_table
from nbtorch.io.furnace_log.time_columns import time_columns
from nbtorch.io.furnace_log.timeline import Timeline
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.columns import Column, named_column, which_column
from nbtorch.io.tables.matching import Match, match_layout
from nbtorch.io.tables.source import TableFile
from nbtorch.layout import Layout
from nbtorch.layout.fronts import option
from nbtorch.layout.record import Kind
from nbtorch.values.units import HOURS

#: Two logs with no dates are of the same days if they start and end within this of each other.
_SAME_RUN_S = 2 * HOUR_S
#: Of the options of a call: those that also apply to a gauge's file with a layout of its own; and
#: those that do not apply even to one without.
_FOR_BOTH_FILES = ("timezone", "on_change", "pressure_column", "pressure_unit")
_FOR_THE_LOG_ALONE = ("sheet", "separator", "header_row", "lines", "time_column", "label_column")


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
    table: LogTable, columns: list[Column], sources: list[Source], main: Times, layout: Layout
) -> Pressure:
    """A doubt about the pressure stops nothing, unless the user named a gauge that is not there."""
    for column in columns:
        if column.index not in table.body.cells:
            problem = f"{column} heads only a part of the file. Give every part the same headings."
            return Pressure(doubt=InputError(problem))
    source = None
    try:
        source = gauge_among(table, columns, sources, layout.pressure_column)
        if source is None:
            return Pressure()
        gauge = gauges.read_gauge(table, source, layout.pressure_unit)
    except InputError as error:
        is_a_bad_option = layout.pressure_unit and not isinstance(error, Question)
        if is_a_bad_option or (source is None and layout.pressure_column is not None):
            raise
        return Pressure(doubt=error.with_traceback(None))
    if doubt := _doubt_about_clocks(main, times_of(table, source), layout):
        return Pressure(doubt=doubt)
    return Pressure(gauge, source, on_change=bool(layout.on_change))


class GaugeFile(NamedTuple):
    """A file that holds the pressure alone, and what the user said in the call that reads it."""

    table: TableFile
    stated: Layout
    saved: tuple[Layout, ...]


class GaugeRecord(NamedTuple):
    """What was read from a gauge's own file."""

    layout: Layout
    table: LogTable
    source: Source
    channel: Channel


def read_gauge_file(layout: Layout, found: list[Block]) -> GaugeRecord:
    """`found` holds the file's blocks, as `layout` parts them."""
    blocks = log_blocks(found, layout)
    block = blocks[0]
    style = block.number_style(layout.decimal)
    times = time_columns(block, layout, style)
    timed = columns_of_time(block, times, layout)
    columns = candidate_columns(block, timed, layout.pressure_column)
    numeric = [c for c in block.columns if c.kind == "number" and c not in timed]
    table = read_table(blocks, times, columns or numeric, [], layout, style)
    sources = [] if columns else table.sources_in(numeric)
    source = gauge_among(table, columns, sources, layout.pressure_column)
    if source is None:
        raise which_column("Which column is the pressure?", "pressure_column", numeric)
    return GaugeRecord(
        layout, table, source, gauges.read_gauge(table, source, layout.pressure_unit)
    )


def pressure_apart(file: GaugeFile, main: Times) -> Pressure:
    """From the gauge's own file."""
    with about(file.table.path):
        record = read_gauge_file(*(_in_its_own_layout(file) or _in_the_logs_options(file)))
        doubt = _doubt_about_clocks(main, times_of(record.table, record.source), record.layout)
    on_change = bool(record.layout.on_change)
    return Pressure(doubt=doubt) if doubt else Pressure(record.channel, on_change=on_change)


def _in_its_own_layout(file: GaugeFile) -> Match | None:
    """The layout of a log with a gauge serves too, if the file has its headings."""
    layouts = [
        layout.only_for(Kind.GAUGE)
        for layout in file.saved
        if layout.is_for_a_gauge or (layout.pressure_column is not None and layout.headings)
    ]
    stated = Layout(**{name: getattr(file.stated, name) for name in _FOR_BOTH_FILES})
    try:
        return match_layout(file.table, stated, layouts, cell_kind_for) if layouts else None
    except InputError:
        if any(layout.is_for_a_gauge for layout in file.saved):
            raise
        return None


def _in_the_logs_options(file: GaugeFile) -> Match:
    """Those that place the log's table do not apply. Those of its time do where they are needed."""
    stated = file.stated.only_for(Kind.GAUGE)
    layout = replace(stated, **dict.fromkeys(_FOR_THE_LOG_ALONE))
    if not _fits_the_time_format(file.table, layout):
        layout = replace(layout, time_format=None)
    found = file.table.blocks(layout, cell_kind_for(layout))
    block = log_blocks(found, layout)[0]
    if any(column.heading.unit_of(HOURS) for column in block.columns):
        layout = replace(layout, time_unit=None)
    try:
        time_columns(block, layout, block.number_style(layout.decimal))
    except Question:
        layout = replace(layout, time_column=stated.time_column)
    return Match(layout, found)


def _fits_the_time_format(file: TableFile, layout: Layout) -> bool:
    if layout.time_format is None:
        return False
    try:
        block = log_blocks(file.blocks(layout, cell_kind_for(layout)), layout)[0]
        time_columns(block, layout, block.number_style(layout.decimal))
    except InputError:
        return False
    return True


def _doubt_about_clocks(main: Times, gauge: Times, layout: Layout) -> InputError | None:
    """Why a moment in the gauge's rows may be another moment in the sensors', if it may."""
    if gauge.timeline is main.timeline:
        return None
    problem = "The pressure and the temperature cannot be lined up"
    if gauge.kind is not main.kind:
        kinds = f"The gauge has {gauge.kind.value}, and the sensors have {main.kind.value}."
        if {gauge.kind, main.kind} == {ClockKind.LOCAL, ClockKind.UTC}:
            return Question(f"{problem}. {kinds} Give {option('timezone')}.", "timezone")
        return InputError(f"{problem}. {kinds} Give both dates, or both the time since one start.")
    gauge_s, main_s = gauge.timeline.seconds, main.timeline.seconds
    if len(gauge_s) < (1 if layout.on_change else 2):
        return InputError(f"{problem}, since the gauge's times cannot be read.")
    if layout.on_change and gauge_s.max() < main_s.min() - _SAME_RUN_S:
        early_h = (main_s.min() - gauge_s.max()) / HOUR_S
        return InputError(
            f"{problem}, since the gauge's rows end {early_h:.4g} h before the log begins. Check "
            "that its file is of this bake."
        )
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
            cause = "since only one clock is put back for the winter"
            return Question(f"{problem}, {cause}. Give {option('timezone')}.", "timezone")
    # Rows that were written twice do no harm. Any other time that runs back does.
    _, first_places = np.unique(gauge_s, return_index=True)
    if (np.diff(first_places) < 0).any():
        return InputError(f"{problem}, since the gauge's time runs back. Sort or mend its rows.")
    return None
