"""Which of a log's channels are sensors of temperature, and in what unit."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nbtorch.errors import InputError, Question
from nbtorch.io.furnace_log.readings import stands_for_a_reading
from nbtorch.io.furnace_log.sources import MAY_NAME_A_SENSOR, Source, numbers_in
from nbtorch.io.tables.blocks import Block, stated_unit
from nbtorch.io.tables.cells import clean_unit
from nbtorch.io.tables.columns import Column, named_column, which_column
from nbtorch.io.tables.headings import heading_of
from nbtorch.layout.fronts import one_of, option
from nbtorch.values.concentration import CONCENTRATION
from nbtorch.values.notes import warn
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
#: Units of other things. Those of one or two letters count only in brackets.
_LONG_UNITS = (
    r"percent|psi[ag]?|ohms?|[km]?hz|sccm|slp?m|scfh|[lg]pm|cfm|rpm|k?oe|gauss|tesla|lx|lux|lxh"
    r"|klx|db[am]?|pp[mb]|k?wh|volts?|amps?|k?watts?|atm|inhg|[mk][vw]|[muμ]a|counts?|cps|lbs?"
)
_OTHER_UNITS = re.compile(
    rf"(?i)%|[(\[]\s*({_LONG_UNITS}|[mkuμµn]?[vawgjlmnΩ]|[kmμ]?ω|[cmμu]m|ph|rh|[vk]a|v[ad]c|rad|mb"
    rf"|(?!°?[cfk] ?/ ?°?[cfk]\b)[^()\[\]/]{{1,8}}/ ?[a-zμ][\w²³^]{{0,4}})\s*[)\]]"
    rf"|[\s_,/]({_LONG_UNITS})$|_[wv]$"
)
_JUNCTION = r"cjc?|junction|coldjunction|vergleichsstelle"
_IN_THE_LOGGER = rf"{_JUNCTION}|room|amb\w*|ref\w*|board|internal|panel|terminal|logger"
_OUTSIDE_THE_OVEN = (
    r"amb\w*|room\w*|raum\w*|umgebung\w*|lab|outside|outdoor|\w*water|\w*wasser|coolant|chiller"
    r"|board|internal|terminal|logger|dew\w*|turbo|pump|cabinet|dev|deviation|delta|dt|diff\w*|error"
)
_RAW_SIGNAL = re.compile(r"(?i)(?<![a-z])([mμµu]v|emf|ohms?)(?![a-z])")


def sensor_columns(block: Block, taken: Sequence[Column]) -> list[Column]:
    """Every column that could be a measured temperature, whether or not it says so."""
    # Beside a thermocouple's own voltage, a temperature is likely that of its terminals.
    has_voltages = any(_RAW_SIGNAL.search(column.heading.text) for column in block.columns)
    not_the_cavity = _IN_THE_LOGGER if has_voltages else _JUNCTION
    free = [c for c in block.columns if c not in taken and not c.heading.is_set_point]
    likely = [c for c in free if not c.heading.has(not_the_cavity) and _could_be_a_sensor(c)]
    numeric = [c for c in block.columns if c.kind == "number" and c not in taken]
    if len(numeric) == 1 and not has_voltages and not any(c.kind == "number" for c in likely):
        stated = [c for c in likely if c.heading.unit or c.cell_unit]
        return stated or [c for c in numeric if c in free and not has_a_foreign_unit(c)]
    return likely


def has_a_foreign_unit(column: Column) -> bool:
    """Whether it states a unit, and not one of temperature."""
    heading = column.heading
    if unit := heading.unit or column.cell_unit:
        return not CELSIUS.spelling(clean_unit(unit))
    has_other_unit = _OTHER_UNITS.search(heading.text) or _RAW_SIGNAL.search(heading.text)
    return bool(has_other_unit or heading.unit_of(MILLIBAR) or heading.unit_of(CONCENTRATION))


def _could_be_a_sensor(column: Column) -> bool:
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
    first_values = numbers_in(column.sample)
    counts_rows = len(first_values) > 2 and (np.diff(first_values) == 1).all()
    counts_rows = counts_rows and first_values[0] <= 1
    values = np.r_[first_values, numbers_in(column.later)]
    too_small = len(values) and np.abs(values).max() < 10
    return not (is_something_else or counts_rows or too_small)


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


def labelled(sources: list[Source], wanted: str | int) -> list[Source]:
    """Those whose name, with or without its unit, is `wanted`."""
    text = str(wanted).strip().casefold()
    return [
        source
        for source in sources
        if text in (source.name.casefold(), re.split(r"\s*[(\[]", source.name.casefold())[0])
    ]


def named_sensors(sources: list[Source], block: Block, wanted: Sequence[str | int]) -> list[Source]:
    """By label or by column, in the file's order."""
    labels = [source.name for source in sources if source.label]
    chosen: set[Source] = set()
    for entry in wanted:
        matches = labelled(sources, entry) if labels else []
        if not matches:
            try:
                column = named_column(block.columns, entry, "temperature_column")
            except InputError as error:
                hint = f" The sensors are {', '.join(labels)}." if labels else ""
                names = [source.name for source in sources]
                raise Question(f"{error}{hint}", "temperature_column", names) from None
            matches = [source for source in sources if source.column == column]
            matches = [source for source in matches if is_a_temperature(source)] or matches
        if not matches:
            raise InputError(f"'{entry}' is the time or a label, and cannot be the temperature.")
        chosen.update(matches)
    return [source for source in sources if source in chosen]


def which_sensor(names: Sequence[str], columns: list[Column]) -> Question:
    """Among these sensors; or, with none, among the `columns` that could be one."""
    problem, name = "Which sensor is the cavity's temperature?", "temperature_column"
    if names:
        choices = f"{', '.join(map(repr, names))}; or all"
        return Question(f"{problem} Give {option(name)} with one of: {choices}.", name, names)
    numeric = [column for column in columns if column.kind == "number"]
    possible = [column for column in numeric if not has_a_foreign_unit(column)]
    if possible:
        return which_column(problem, name, possible)
    cause = "Its other columns have units of other things" if numeric else "It has no other numbers"
    return Question(
        f"It has times, but no temperatures. {cause}. If one column is the temperature after all, "
        f"give {option(name)} and {option('temperature_unit')}.",
        name,
    )


def _letter_is_a_name(column: Column, columns: list[Column]) -> bool:
    """As the F of "Temp F" beside "Temp E", and the K of "TC1 K"."""
    match = re.fullmatch(r"(.*?)([\s_(\[-]+)([CFKcfk])[)\]]?", column.heading.text)
    if not match or re.search(r"(?i)(deg|degrees?|grad|°)$", match[1]):
        return False
    stem, bracketed = match[1], bool(re.search(r"[(\[]", match[2]))
    sibling = re.compile(rf"{re.escape(stem)}[\s_(\[-]+(?![CFKcfk])[A-Za-z][)\]]?")
    if any(sibling.fullmatch(other.heading.text) for other in columns):
        return True
    word = "".join(heading_of(stem).words[-1:])
    if match[3] in "Kk" and word in ("tc", "thermocouple"):
        return not bracketed
    return not bracketed and stem[-1:].isalpha() and bool(re.fullmatch(MAY_NAME_A_SENSOR, word))


class TemperatureUnit(NamedTuple):
    #: A key of `CELSIUS.units`, and what a 1 in the column is in that unit.
    spelling: str
    factor: float


def which_unit(column: Column) -> Question:
    problem = f"What unit is {column} in?"
    if has_a_foreign_unit(column):
        problem = f"{column} has a unit of something else. Is it a temperature after all?"
    return Question(f"{problem} Give {one_of('temperature_unit')}.", "temperature_unit", "CFK")


def unit_of(source: Source, block: Block, given: str | None) -> TemperatureUnit:
    """The user's unit, or else the one that the file states. With neither, it is a question."""
    column = source.column
    factor, given = column.heading.scale_and_unit(given, "temperature_unit")
    headed = None if _letter_is_a_name(column, block.columns) else column.heading.unit
    stated = headed or column.cell_unit or source.row_unit or stated_unit(block, CELSIUS, "temp")
    is_foreign = has_a_foreign_unit(column) and not source.label
    stated_spelling = None if is_foreign else CELSIUS.spelling(clean_unit(stated or ""))
    spelling = CELSIUS.spelling(clean_unit(given)) if given else stated_spelling
    if spelling is None:
        raise which_unit(column)
    if is_foreign:
        warn(f"{column} has a unit of something else, but it is read in {given}, as was asked.")
    if stated_spelling and CELSIUS.units[stated_spelling] != CELSIUS.units[spelling]:
        warn(
            f"The file gives '{source.name}' in {stated}, but it is read in {given}, as was asked."
        )
    return TemperatureUnit(spelling, factor)
