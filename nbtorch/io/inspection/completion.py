"""From what a reader found in one file to a layout that states it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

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

Findings = dict[str, Any]


def _name_of(column: Column, block: Block) -> str | int:
    """Its heading, if that names no other column. Otherwise its number."""
    try:
        is_unique = named_column(block.columns, column.heading.text) == column
    except Question:
        is_unique = False
    is_a_name = is_unique and column.heading.text not in ("", ALL)
    return column.heading.text if is_a_name else column.index + 1


def _name_of_channel(source: Source, block: Block) -> str | int:
    return source.name if source.label else _name_of(source.column, block)


def _of_the_table(block: Block) -> Findings:
    style = block.number_style(None)
    marks = {".": "point", ",": "comma"}
    is_shown = len(style.seen) == 1 and not block.sheet.is_workbook
    return {
        "encoding": block.sheet.guessed_encoding,
        "separator": block.sheet.separator_name,
        "decimal": marks[next(iter(style.seen))] if is_shown else None,
    }


def _of_the_time(timing: Timing, block: Block) -> Findings:
    first = timing.columns[0]
    findings: Findings = {"time_column": _name_of(first, block)}
    findings["date_order"] = timing.reading.date_order or None
    if len(timing.columns) == 1 and first.kind == "number":
        findings["time_unit"] = first.heading.unit_of(HOURS)
    return findings


def _of_the_labels(source: Source, block: Block) -> Findings:
    return {"label_column": source.label_column and _name_of(source.label_column, block)}


def _of_the_gauge(source: Source, block: Block) -> Findings:
    return {
        "pressure_column": _name_of_channel(source, block),
        "pressure_unit": source.heading.unit_of(MILLIBAR),
    }


# A unit is saved only if it stands in a heading, which the next file must have too. One that a
# title or the cells state may differ there, and is read afresh.
def findings_in_log(record: LogRecord) -> Findings:
    block, sensors = record.blocks[0], record.sensors
    timing = next(sensor.timing for sensor in sensors if sensor.timing)
    findings = _of_the_table(block) | _of_the_time(timing, block)
    # Another file may have other labels, and a sensor that is dead here may work there.
    is_open = any(sensor.source.label or sensor.log is None for sensor in sensors)
    names = [_name_of_channel(sensor.source, block) for sensor in sensors]
    findings["temperature_column"] = ALL if is_open else names
    units = {sensor.unit for sensor in sensors}
    if len(units) == 1 and all(sensor.source.column.heading.unit_of(CELSIUS) for sensor in sensors):
        findings["temperature_unit"] = None if is_open else units.pop().lstrip("°")
    findings |= _of_the_labels(sensors[0].source, block)
    if record.pressure.source:
        findings |= _of_the_gauge(record.pressure.source, block)
    return findings


def findings_in_gauge_log(record: GaugeRecord) -> Findings:
    block = record.table.block
    of_the_time = _of_the_time(record.table.timing_of(record.source), block)
    of_the_gauge = _of_the_gauge(record.source, block) | _of_the_labels(record.source, block)
    return _of_the_table(block) | of_the_time | of_the_gauge


def findings_in_profile(record: ProfileRecord) -> Findings:
    block, axis, values = record.block, record.axis, record.values
    is_headed = axis.heading.unit_of(NANOMETRES) or axis.heading.unit_of(HOURS)
    return _of_the_table(block) | {
        "species": record.profile.species,
        "depth_column": _name_of(axis, block),
        "depth_unit": record.axis_unit if is_headed else None,
        "concentration_column": _name_of(values, block),
        "concentration_unit": record.values_unit if values.heading.unit_of(CONCENTRATION) else None,
    }


def layouts_to_try(given: Layout, findings: Findings, block: Block) -> Iterator[Layout]:
    """From the most complete to the least. `given` has what the user stated, which stays."""
    stated = given.stated
    if stated.get("temperature_column") == (ALL,):
        del stated["temperature_column"]
    complete = replace(given, **findings | stated)
    # Stated lines are counted from the headings, so that they can move with them.
    if given.lines and given.header_row is None and block.heading_lines:
        yield replace(complete, header_row=block.heading_lines[0])
    yield complete
    yield replace(complete, time_unit=given.time_unit, encoding=given.encoding)
    kept = ("temperature_column", "pressure_column", "species", "concentration_column")
    yield replace(given, **{name: findings.get(name) for name in kept} | given.stated)
    yield given
