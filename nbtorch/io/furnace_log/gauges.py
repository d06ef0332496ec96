"""Which of a log's channels is the furnace's gauge, and what it read. Neither is ever guessed."""

import re
from dataclasses import replace

import numpy as np

from nbtorch.errors import Question
from nbtorch.io.furnace_log.channel import Channel, Readings
from nbtorch.io.furnace_log.nitrogen import is_nitrogen
from nbtorch.io.furnace_log.readings import scaled, within
from nbtorch.io.furnace_log.sources import Source, with_name
from nbtorch.io.furnace_log.table import LogTable
from nbtorch.io.tables.blocks import stated_unit
from nbtorch.io.tables.cells import dimension_of
from nbtorch.io.tables.columns import Column, named_column
from nbtorch.io.tables.headings import Heading
from nbtorch.layout.fronts import one_of, option
from nbtorch.layout.record import OPTIONS
from nbtorch.values.limits import Range
from nbtorch.values.notes import warn
from nbtorch.values.units import MILLIBAR

#: A gauge that is off gives 0, or a code far above an atmosphere.
_MEASURABLE = Range(1e-30, 5000, "mbar")
_PRESSURE = r"press\w*|pres|\w*druck"
_GAUGE = rf"{_PRESSURE}|vac\w*|vak\w*|gauge|pirani|penning|ig|ccg"
_NOT_THE_VACUUM = r"alarm\w*|limit|water|air|supply"
_NOT_A_READING = r"status|state|code|error|flag|on|valve|units?|current|volt\w*"
#: These read a part of the gas, or another part of the plant, so they never stand in unasked.
_NOT_THE_TOTAL = r"rga|partial|mass|amu|fore\w*|back\w*|rough\w*|vor\w*|baro\w*|atm\w*|amb\w*"
_ONE_GAS = re.compile(
    r"\b(p? ?(h2o?|o2|co2?|ar|he|ch4)|hydrogen|oxygen|helium|argon|methane|m ?/ ?[zeq]|m\d+)\b"
)
_PIRANI = r"pirani|convec\w*"
#: The lowest pressures that Pirani gauges of various makes can show.
_PIRANI_FLOOR = Range(1e-5, 2e-3, "mbar")
#: A question lists no more gauges than this.
_MOST_LISTED = 40


def _unit_in_cells(column: Column) -> str | None:
    return column.cell_unit if dimension_of(column.cell_unit or "") is MILLIBAR else None


def _names_a_pressure(heading: Heading, unit: str | None) -> bool:
    """Whether a channel is a gauge, by its heading and the `unit` in or beside its cells."""
    if heading.is_set_point or heading.has(_NOT_THE_VACUUM) or is_nitrogen(heading):
        return False
    if MILLIBAR.spelling(unit or ""):
        return True
    if heading.unit_of(MILLIBAR):
        # A heading that also has a unit of temperature or of time is no gauge's.
        return not heading.unit
    if heading.unit or unit or heading.has(rf"{_NOT_A_READING}|temp\w*"):
        return False
    if heading.has("pump"):
        return heading.has(_PRESSURE)
    return heading.has(_GAUGE) or heading.words == ["p"]


def gauge_columns(columns: list[Column]) -> list[Column]:
    """Those whose heading or unit is a gauge's. One that never gave a number is still a gauge."""
    return [
        column
        for column in columns
        if column.kind in ("number", "text", "empty")
        and _names_a_pressure(column.heading, _unit_in_cells(column))
    ]


def is_a_gauge(source: Source) -> bool:
    """For a channel whose rows are labelled."""
    return _names_a_pressure(source.heading, source.row_unit)


def named_gauge(sources: list[Source], columns: list[Column], name: str | int) -> Source:
    """The one source that the user named, by label or by column."""
    matches = with_name([source for source in sources if source.label], name)
    if not matches:
        column = named_column(columns, name, "pressure_column")
        matches = [source for source in sources if source.column == column]
        matches = [source for source in matches if is_a_gauge(source)] or matches
    if len(matches) != 1:
        raise _which_gauge("Which gauge is the furnace's pressure?", matches or sources)
    return matches[0]


def only_gauge(candidates: list[Source]) -> Source:
    """The one candidate, if it can be the furnace's total pressure. Otherwise a question."""
    if len(candidates) > 1:
        raise _which_gauge("Which gauge is the furnace's pressure?", candidates)
    (gauge,) = candidates
    names_a_gas = _ONE_GAS.search(gauge.heading.stem.replace("_", " "))
    if (names_a_gas or gauge.heading.has(_NOT_THE_TOTAL)) and not gauge.heading.has("total"):
        raise _which_gauge(f"'{gauge.name}' may not be the furnace's total pressure.", candidates)
    return gauge


def _which_gauge(problem: str, candidates: list[Source]) -> Question:
    listed = candidates[:_MOST_LISTED]
    have_distinct_names = len({source.name for source in candidates}) == len(candidates)
    if have_distinct_names:
        names = ", ".join(f"'{source.name}'" for source in listed)
    else:
        names = ", ".join(str(source.column.index + 1) for source in listed)
    choices = [source.name if source.label else source.column.index + 1 for source in candidates]
    among = f" with one of: {names}" if candidates else ""
    message = f"{problem} Give {option('pressure_column')}{among}."
    return Question(message, "pressure_column", choices)


def _unit_of(table: LogTable, source: Source, asked: str | None) -> tuple[str, float]:
    """The user's unit, or else the one that the file states; and the factor on the numbers."""
    column = source.column
    factor, asked_unit = column.heading.scale_and_unit(asked, "pressure_unit")
    if asked_unit:
        # This refuses a unit that is not one of pressure.
        MILLIBAR.convert(1.0, asked_unit)
    cell_unit = _unit_in_cells(column)
    row_unit = source.row_unit if MILLIBAR.spelling(source.row_unit or "") else None
    file_unit = source.heading.unit_of(MILLIBAR) or cell_unit or row_unit
    file_unit = file_unit or stated_unit(table.block, MILLIBAR, "(?:press|vac)")
    unit = asked_unit or file_unit
    if unit is None:
        problem = f"What unit is '{source.name}' in? Give {one_of('pressure_unit')}."
        raise Question(problem, "pressure_unit", OPTIONS["pressure_unit"].choices)
    if not file_unit or MILLIBAR.convert(1.0, file_unit) == MILLIBAR.convert(1.0, unit):
        return unit, factor

    if cell_unit or (row_unit and not table.block.is_exact):
        warn(f"Each row of '{source.name}' has its own unit, so none is read in {asked}.")
        file_factor, _ = column.heading.scale_and_unit(None, "pressure_unit")
        return file_unit, file_factor
    warn(f"The file gives '{source.name}' in {file_unit}, but it is read in {asked}, as was asked.")
    return unit, factor


def _with_floor_as_bound(readings: Readings) -> Readings:
    """A Pirani gauge shows its lowest pressure for every pressure below that."""
    if not readings.is_value.any():
        return readings
    floor_mbar = np.nanmin(readings.values)
    if not _PIRANI_FLOOR.holds(floor_mbar):
        return readings
    # A gauge at its floor drifts, by up to a factor of two.
    is_at_floor = readings.is_value & (readings.low <= 2 * floor_mbar)
    return replace(readings, low=np.where(is_at_floor, -np.inf, readings.low))


def read_gauge(table: LogTable, source: Source, asked_unit: str | None) -> Channel:
    """Every row of the gauge, in mbar."""
    unit, factor = _unit_of(table, source, asked_unit)
    as_written = table.read(source, MILLIBAR, unit, was_asked_for=bool(asked_unit))
    readings = within(scaled(as_written, factor), _MEASURABLE)
    # In a row that lacks a cell, the gauge's column may hold another column's number.
    has_moved = np.isin(table.body.lines[source.rows], table.body.shifted_lines(source.column))
    readings = table.qualified(source, MILLIBAR, readings.without(has_moved))
    if source.heading.has(_PIRANI):
        readings = _with_floor_as_bound(readings)
    return table.channel(source, readings)
