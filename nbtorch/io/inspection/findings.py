"""What a reader worked out of one file, as a layout that states it.

A unit is stated only if it stands in a heading, which the next file must have too. One that a
title or the cells give may differ there, and is read afresh.
"""

from dataclasses import replace

from nbtorch.errors import Question
from nbtorch.io.depth_profile.reader import ProfileRecord
from nbtorch.io.furnace_log.pressure import GaugeRecord
from nbtorch.io.furnace_log.record import LogRecord
from nbtorch.io.furnace_log.sources import Source
from nbtorch.io.furnace_log.timing import Timing
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.columns import Column, named_column
from nbtorch.layout import Layout
from nbtorch.layout.record import ALL
from nbtorch.values.concentration import CONCENTRATION
from nbtorch.values.units import CELSIUS, HOURS, MILLIBAR, NANOMETRES

_NAMES_OF_MARKS = {".": "point", ",": "comma"}


def findings_in_log(record: LogRecord) -> Layout:
    block = record.blocks[0]
    timings = [sensor.timing for sensor in record.sensors if sensor.timing]
    layout = _with_time(_of_the_table(block), timings[0], block)
    layout = _with_sensors(layout, record, block)
    layout = _with_labels(layout, record.sensors[0].source, block)
    if record.pressure.source:
        layout = _with_gauge(layout, record.pressure.source, block)
    return layout


def findings_in_gauge_log(record: GaugeRecord) -> Layout:
    block = record.table.block
    layout = _with_time(_of_the_table(block), record.table.timing_of(record.source), block)
    layout = _with_labels(layout, record.source, block)
    return _with_gauge(layout, record.source, block)


def findings_in_profile(record: ProfileRecord) -> Layout:
    block, axis, values = record.block, record.axis, record.values
    axis_has_a_unit = axis.heading.unit_of(NANOMETRES) or axis.heading.unit_of(HOURS)
    values_have_a_unit = values.heading.unit_of(CONCENTRATION)
    return replace(
        _of_the_table(block),
        species=record.profile.species,
        depth_column=_name_of(axis, block),
        depth_unit=record.axis_unit if axis_has_a_unit else None,
        concentration_column=_name_of(values, block),
        concentration_unit=record.values_unit if values_have_a_unit else None,
    )


def _name_of(column: Column, block: Block) -> str | int:
    """Its heading, if that names no other column. Otherwise its number."""
    heading = column.heading.text
    try:
        is_unique = named_column(block.columns, heading) == column
    except Question:
        is_unique = False
    if is_unique and heading not in ("", ALL):
        return heading
    return column.index + 1


def _name_of_channel(source: Source, block: Block) -> str | int:
    return source.name if source.label else _name_of(source.column, block)


def _of_the_table(block: Block) -> Layout:
    sheet = block.sheet
    marks = block.number_style(None).seen
    decimal = None
    if len(marks) == 1 and not sheet.is_workbook:
        (mark,) = marks
        decimal = _NAMES_OF_MARKS[mark]
    return Layout(encoding=sheet.guessed_encoding, separator=sheet.separator_name, decimal=decimal)


def _with_time(layout: Layout, timing: Timing, block: Block) -> Layout:
    column = timing.columns[0]
    is_elapsed_time = len(timing.columns) == 1 and column.kind == "number"
    return replace(
        layout,
        time_column=_name_of(column, block),
        time_unit=column.heading.unit_of(HOURS) if is_elapsed_time else None,
        date_order=timing.reading.date_order or None,
    )


def _with_sensors(layout: Layout, record: LogRecord, block: Block) -> Layout:
    sensors = record.sensors
    # Another file may have other labels, and a sensor that is dead here may work there.
    if any(sensor.source.label or sensor.log is None for sensor in sensors):
        return replace(layout, temperature_column=(ALL,))
    names = tuple(_name_of_channel(sensor.source, block) for sensor in sensors)
    units = {sensor.unit for sensor in sensors}
    all_are_headed = all(sensor.source.column.heading.unit_of(CELSIUS) for sensor in sensors)
    unit = units.pop().lstrip("°") if len(units) == 1 and all_are_headed else None
    return replace(layout, temperature_column=names, temperature_unit=unit)


def _with_labels(layout: Layout, source: Source, block: Block) -> Layout:
    if source.label_column is None:
        return layout
    return replace(layout, label_column=_name_of(source.label_column, block))


def _with_gauge(layout: Layout, source: Source, block: Block) -> Layout:
    return replace(
        layout,
        pressure_column=_name_of_channel(source, block),
        pressure_unit=source.heading.unit_of(MILLIBAR),
    )
