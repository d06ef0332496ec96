"""Telling a log's sensors of temperature from its other channels, by their names and units.

The patterns of words are for `Heading.has`, which matches each word of a heading as a whole.
"""

import re
from collections.abc import Sequence

import numpy as np

from nbtorch.errors import InputError, Question
from nbtorch.io.furnace_log.labels import numbers_in
from nbtorch.io.furnace_log.readings import stands_for_a_reading
from nbtorch.io.furnace_log.sources import Source, with_name
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.cells import clean_unit
from nbtorch.io.tables.columns import Column, named_column, which_column
from nbtorch.io.tables.headings import heading_of
from nbtorch.layout.fronts import option
from nbtorch.values.concentration import CONCENTRATION
from nbtorch.values.units import CELSIUS, MILLIBAR

_OTHER_MEASUREMENTS = (
    r"press\w*|druck|vac\w*|duty|power|leistung|output|current|volt\w*|batt\w*|humid\w*|rh|flow"
    r"|rate|ig|ccg|pirani|penning|nitrogen|mfc|gauge|wind|angle|phase|speed|gain"
)
_NO_MEASUREMENTS = (
    r"alarm\w*|status|state|error|flag|mode|record|index|idx|no|nr|num\w*|count\w*|scan|sweep"
    r"|sample|row|line|step|segment|cycle|year|month|rn|id|valve|pump|position|quality|severity"
    r"|name|serial"
)
#: Units of other things. The long ones may end a heading, and the others count only in brackets.
_LONG_UNITS = (
    r"percent|psi[ag]?|ohms?|[km]?hz|sccm|slp?m|scfh|[lg]pm|cfm|rpm|k?oe|gauss|tesla|lx|lux|lxh"
    r"|klx|db[am]?|pp[mb]|k?wh|volts?|amps?|k?watts?|atm|inhg|[mk][vw]|[muμ]a|counts?|cps|lbs?"
)
_SHORT_UNITS = r"[mkuμµn]?[vawgjlmnΩ]|[kmμ]?ω|[cmμu]m|ph|rh|[vk]a|v[ad]c|rad|mb"
#: One unit over another, such as "K/min". "°C/°F" is no ratio, but a choice.
_RATIOS = r"(?!°?[cfk] ?/ ?°?[cfk]\b)[^()\[\]/]{1,8}/ ?[a-zμ][\w²³^]{0,4}"
_OTHER_UNITS = re.compile(
    rf"(?i)%|[(\[]\s*({_LONG_UNITS}|{_SHORT_UNITS}|{_RATIOS})\s*[)\]]"
    rf"|[\s_,/]({_LONG_UNITS})$|_[wv]$"
)
#: A thermocouple's voltage or a thermometer's resistance.
_RAW_SIGNAL = re.compile(r"(?i)(?<![a-z])([mμµu]v|emf|ohms?)(?![a-z])")
_COLD_JUNCTION = r"cjc?|junction|coldjunction|vergleichsstelle"
_IN_THE_LOGGER = rf"{_COLD_JUNCTION}|room|amb\w*|ref\w*|board|internal|panel|terminal|logger"
_OUTSIDE_THE_OVEN = (
    r"amb\w*|room\w*|raum\w*|umgebung\w*|lab|outside|outdoor|\w*water|\w*wasser|coolant|chiller"
    r"|board|internal|terminal|logger|dew\w*|turbo|pump|cabinet|dev|deviation|delta|dt|diff\w*|error"
)
#: Numbers that all stay below this are no oven's temperatures, in any unit.
_LOWEST_PEAK = 10


def sensor_columns(block: Block, taken: Sequence[Column]) -> list[Column]:
    """Every column, but those `taken`, that could be a temperature, whether or not it says so."""
    # Beside a thermocouple's own voltage, a temperature is likely that of its terminals.
    has_raw_signals = any(_RAW_SIGNAL.search(column.heading.text) for column in block.columns)
    not_the_cavity = _IN_THE_LOGGER if has_raw_signals else _COLD_JUNCTION
    others = [column for column in block.columns if column not in taken]
    likely = [
        column
        for column in others
        if not column.heading.is_set_point
        and not column.heading.has(not_the_cavity)
        and _could_be_a_sensor(column)
    ]
    numeric = [column for column in others if column.kind == "number"]
    if len(numeric) != 1 or has_raw_signals or numeric[0] in likely:
        return likely

    # The table's only numbers look like no temperature. They are still the best there is, unless
    # a dead sensor states its unit.
    with_units = [column for column in likely if column.heading.unit or column.cell_unit]
    if with_units or numeric[0].heading.is_set_point or has_a_foreign_unit(numeric[0]):
        return with_units
    return numeric


def has_a_foreign_unit(column: Column) -> bool:
    """Whether it states a unit, and not one of temperature."""
    heading = column.heading
    if unit := heading.unit or column.cell_unit:
        return not CELSIUS.spelling(clean_unit(unit))
    has_other_unit = _OTHER_UNITS.search(heading.text) or _RAW_SIGNAL.search(heading.text)
    return bool(has_other_unit or heading.unit_of(MILLIBAR) or heading.unit_of(CONCENTRATION))


def _could_be_a_sensor(column: Column) -> bool:
    """A unit settles it. Without one the heading does, and failing that the numbers."""
    heading = column.heading
    if heading.unit or column.cell_unit:
        return heading.measures(CELSIUS, column.cell_unit)
    if has_a_foreign_unit(column) or heading.text == "#":
        return False
    is_something_else = heading.has(f"{_OTHER_MEASUREMENTS}|{_NO_MEASUREMENTS}")
    if column.kind != "number":
        return not is_something_else and _is_a_dead_sensor(column)
    if heading.names(CELSIUS):
        return heading.measures(CELSIUS) and not heading.has("status")
    return not is_something_else and _has_the_numbers_of_a_sensor(column)


def _has_the_numbers_of_a_sensor(column: Column) -> bool:
    """They are not the numbers of the rows, and not all small."""
    first_values = numbers_in(column.sample)
    counts_up = len(first_values) > 2 and (np.diff(first_values) == 1).all()
    if counts_up and first_values[0] <= 1:
        return False
    values = np.concatenate([first_values, numbers_in(column.later)])
    return len(values) == 0 or bool(np.abs(values).max() >= _LOWEST_PEAK)


def _is_a_dead_sensor(column: Column) -> bool:
    """Whether a column with no numbers in it was meant to hold temperatures."""
    cells = set(column.sample + column.later)
    if column.heading.names(CELSIUS) and not column.heading.has("zone|units?|type|name"):
        return all(map(stands_for_a_reading, cells))
    # Only a thermocouple is open all the time. A door or a valve would be named.
    is_open = bool(cells) and all(cell.lower() in ("open", "burnout") for cell in cells)
    return is_open and not column.heading.has("door|shutter|gate|vent|relay|switch|contact")


def is_a_temperature(source: Source) -> bool:
    """Whether a source in a sensor's column is one. Its label or its unit may say otherwise."""
    if heading_of(source.name).is_set_point:
        return False
    if source.label and source.row_unit:
        return bool(CELSIUS.spelling(source.row_unit))
    heading = source.heading
    if not source.label or heading.has(r"temp\w*"):
        return True
    return not (heading.has(_OTHER_MEASUREMENTS) or _OTHER_UNITS.search(heading.text))


def is_outside_the_oven(source: Source) -> bool:
    """Whether its name says that it measures the room, other equipment or a difference."""
    return source.heading.has(_OUTSIDE_THE_OVEN)


def is_a_setting(source: Source) -> bool:
    return source.heading.has(r"limit|alarm|threshold|trip|cutout|grenz\w*")


def named_sensors(sources: list[Source], block: Block, names: Sequence[str | int]) -> list[Source]:
    """The sources that the user named, by label or by column, in the file's order."""
    has_labels = any(source.label for source in sources)
    chosen: set[Source] = set()
    for name in names:
        matches = with_name(sources, name) if has_labels else []
        chosen.update(matches or _sensors_in_column(sources, block, name))
    return [source for source in sources if source in chosen]


def _sensors_in_column(sources: list[Source], block: Block, name: str | int) -> list[Source]:
    try:
        column = named_column(block.columns, name, "temperature_column")
    except InputError as error:
        labels = [source.name for source in sources if source.label]
        hint = f" The sensors are {', '.join(labels)}." if labels else ""
        choices = [source.name for source in sources]
        raise Question(f"{error}{hint}", "temperature_column", choices) from None
    in_column = [source for source in sources if source.column == column]
    if not in_column:
        raise InputError(f"'{name}' is the time or a label, and cannot be the temperature.")
    return [source for source in in_column if is_a_temperature(source)] or in_column


def which_sensor(names: Sequence[str], columns: list[Column]) -> Question:
    """The question among these sensors; or, with none, among the `columns` that could be one."""
    problem = "Which sensor is the cavity's temperature?"
    keyword = "temperature_column"
    if names:
        choices = f"{', '.join(map(repr, names))}; or all"
        return Question(f"{problem} Give {option(keyword)} with one of: {choices}.", keyword, names)
    numeric = [column for column in columns if column.kind == "number"]
    possible = [column for column in numeric if not has_a_foreign_unit(column)]
    if possible:
        return which_column(problem, keyword, possible)
    cause = "Its other columns have units of other things" if numeric else "It has no other numbers"
    return Question(
        f"It has times, but no temperatures. {cause}. If one column is the temperature after all, "
        f"give {option(keyword)} and {option('temperature_unit')}.",
        keyword,
    )
