"""The unit that a log's temperatures are written in. It is stated or asked for, never guessed."""

import re
from typing import NamedTuple

import numpy as np

from nbtorch.errors import Question
from nbtorch.io.furnace_log.channel import Readings
from nbtorch.io.furnace_log.labels import MAY_NAME_A_SENSOR
from nbtorch.io.furnace_log.readings import scaled
from nbtorch.io.furnace_log.sensors import has_a_foreign_unit
from nbtorch.io.furnace_log.sources import Source
from nbtorch.io.furnace_log.table import LogTable
from nbtorch.io.tables.blocks import Block, stated_unit
from nbtorch.io.tables.cells import clean_unit
from nbtorch.io.tables.columns import Column
from nbtorch.io.tables.headings import heading_of
from nbtorch.layout.fronts import one_of
from nbtorch.values.arrays import FloatArray
from nbtorch.values.limits import TEMPERATURE
from nbtorch.values.notes import warn
from nbtorch.values.units import CELSIUS, ZERO_CELSIUS_K

_ENDS_IN_A_LETTER = re.compile(r"(?P<stem>.*?)(?P<gap>[\s_(\[-]+)(?P<letter>[CFKcfk])[)\]]?")
_ENDS_IN_DEGREES = re.compile(r"(?i)(deg|degrees?|grad|°)$")
#: A few impossible readings are faults. A larger share shows that the unit is wrong.
_MOST_SHARE_TOO_COLD = 0.02


class TemperatureUnit(NamedTuple):
    #: A key of `CELSIUS.units`, and what a 1 in the column is in that unit.
    spelling: str
    factor: float


def read_celsius(table: LogTable, source: Source, asked_unit: str | None) -> tuple[Readings, str]:
    """The cells as they are written, in °C, and the key of the unit that they were in."""
    unit = _unit_of(source, table.block, asked_unit)
    _, zero_c = CELSIUS.units[unit.spelling]
    readings = table.read(source, CELSIUS, unit.spelling, was_asked_for=bool(asked_unit))
    readings = scaled(readings, unit.factor, zero_c)
    if zero_c == -ZERO_CELSIUS_K and not asked_unit:
        _check_is_kelvin(readings.values, source.column)
    return readings, unit.spelling


def _unit_of(source: Source, block: Block, asked_unit: str | None) -> TemperatureUnit:
    """The user's unit, or else the one that the file states. With neither, it is a question."""
    column = source.column
    factor, asked_unit = column.heading.scale_and_unit(asked_unit, "temperature_unit")
    file_unit = _unit_in_the_file(source, block)
    is_foreign = has_a_foreign_unit(column) and not source.label
    file_key = None if is_foreign else CELSIUS.spelling(clean_unit(file_unit or ""))
    key = CELSIUS.spelling(clean_unit(asked_unit)) if asked_unit else file_key
    if key is None:
        raise _which_unit(column)
    instead = f"but it is read in {asked_unit}, as was asked"
    if is_foreign:
        warn(f"{column} has a unit of something else, {instead}.")
    if file_key and CELSIUS.units[file_key] != CELSIUS.units[key]:
        warn(f"The file gives '{source.name}' in {file_unit}, {instead}.")
    return TemperatureUnit(key, factor)


def _unit_in_the_file(source: Source, block: Block) -> str | None:
    """From the heading, else the cells, else the rows' labels or units, else a title."""
    column = source.column
    if column.heading.unit and not _letter_is_a_name(column, block.columns):
        return column.heading.unit
    return column.cell_unit or source.row_unit or stated_unit(block, CELSIUS, "temp")


def _letter_is_a_name(column: Column, columns: list[Column]) -> bool:
    """Whether a heading's last letter is no unit: the F of "Temp F" beside "Temp E", or "TC1 K"."""
    heading = _ENDS_IN_A_LETTER.fullmatch(column.heading.text)
    if not heading or _ENDS_IN_DEGREES.search(heading["stem"]):
        return False
    stem = heading["stem"]
    with_another_letter = re.compile(rf"{re.escape(stem)}[\s_(\[-]+(?![CFKcfk])[A-Za-z][)\]]?")
    if any(with_another_letter.fullmatch(other.heading.text) for other in columns):
        return True
    is_bracketed = "(" in heading["gap"] or "[" in heading["gap"]
    words = heading_of(stem).words
    if is_bracketed or not words:
        return False
    if heading["letter"] in "Kk" and words[-1] in ("tc", "thermocouple"):
        return True
    # In "Zone C" the letter tells the zones apart. In "Zone 2 C" the number does.
    return stem[-1].isalpha() and bool(re.fullmatch(MAY_NAME_A_SENSOR, words[-1]))


def _check_is_kelvin(celsius: FloatArray, column: Column) -> None:
    """Type K is a thermocouple, so kelvin must be borne out by the readings."""
    celsius = celsius[celsius > -ZERO_CELSIUS_K]
    is_too_cold = len(celsius) > 0 and np.mean(celsius < TEMPERATURE.low) > _MOST_SHARE_TOO_COLD
    may_be_a_type = column.heading.has("tc|thermocouple") and "(K)" in column.heading.text
    saw_room_temperature = (np.abs(celsius - 25) < 25).any()
    if is_too_cold or (may_be_a_type and not saw_room_temperature):
        raise _which_unit(column)


def _which_unit(column: Column) -> Question:
    problem = f"What unit is {column} in?"
    if has_a_foreign_unit(column):
        problem = f"{column} has a unit of something else. Is it a temperature after all?"
    return Question(f"{problem} Give {one_of('temperature_unit')}.", "temperature_unit", "CFK")
