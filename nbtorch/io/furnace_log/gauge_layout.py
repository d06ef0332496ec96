"""How to read a gauge's own file, when the user's options may be meant for the log beside it."""

from dataclasses import replace
from typing import NamedTuple

from nbtorch.errors import InputError, Question
from nbtorch.io.furnace_log.choice import cell_kind_for, log_blocks
from nbtorch.io.furnace_log.time_columns import time_columns
from nbtorch.io.tables.matching import Match, match_layout
from nbtorch.io.tables.source import TableFile
from nbtorch.layout import Layout
from nbtorch.layout.record import Kind
from nbtorch.values.units import HOURS

#: The options of a call that apply to a gauge's file even if it has a saved layout of its own.
_FOR_BOTH_FILES = ("timezone", "on_change", "pressure_column", "pressure_unit")
#: Those that place the log's table, and so do not apply even to a file with no layout.
_FOR_THE_LOG_ALONE = ("sheet", "separator", "header_row", "lines", "time_column", "label_column")


class GaugeFile(NamedTuple):
    """A file that holds the pressure alone, and what the user said in the call that reads it."""

    table: TableFile
    stated: Layout
    saved: tuple[Layout, ...]


def match_gauge_layout(file: GaugeFile) -> Match:
    """The layout that applies to the file, and its blocks under that layout."""
    return _in_a_saved_layout(file) or _in_the_logs_options(file)


def _in_a_saved_layout(file: GaugeFile) -> Match | None:
    """The layout of a log with a gauge serves too, if the file has its headings."""
    layouts = [
        layout.only_for(Kind.GAUGE)
        for layout in file.saved
        if layout.is_for_a_gauge or (layout.pressure_column is not None and layout.headings)
    ]
    if not layouts:
        return None
    stated = Layout(**{name: getattr(file.stated, name) for name in _FOR_BOTH_FILES})
    try:
        return match_layout(file.table, stated, layouts, cell_kind_for)
    except InputError:
        if any(layout.is_for_a_gauge for layout in file.saved):
            raise
        return None


def _in_the_logs_options(file: GaugeFile) -> Match:
    """The options for the log's time apply only where the gauge's file needs them."""
    stated = file.stated.only_for(Kind.GAUGE)
    layout = replace(stated, **dict.fromkeys(_FOR_THE_LOG_ALONE))
    if not _fits_the_time_format(file.table, layout):
        layout = replace(layout, time_format=None)
    blocks = file.table.blocks(layout, cell_kind_for(layout))
    main = log_blocks(blocks, layout)[0]
    if any(column.heading.unit_of(HOURS) for column in main.columns):
        layout = replace(layout, time_unit=None)
    try:
        time_columns(main, layout, main.number_style(layout.decimal))
    except Question:
        layout = replace(layout, time_column=stated.time_column)
    return Match(layout, blocks)


def _fits_the_time_format(file: TableFile, layout: Layout) -> bool:
    if layout.time_format is None:
        return False
    try:
        main = log_blocks(file.blocks(layout, cell_kind_for(layout)), layout)[0]
        time_columns(main, layout, main.number_style(layout.decimal))
    except InputError:
        return False
    return True
