"""Which columns, or which rows of a column, are a sensor's, and in what unit."""

import contextlib
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbtorch.errors import InputError, Question
from nbtorch.io.tables.blocks import Block, stated_unit
from nbtorch.io.tables.cells import (
    Cells,
    NumberStyle,
    as_text,
    clean_unit,
    read_numbers,
    read_quantities,
)
from nbtorch.io.tables.columns import Column, listed, named_column
from nbtorch.io.tables.headings import heading_of, shortened
from nbtorch.values import limits
from nbtorch.values.arrays import FloatArray
from nbtorch.values.units import CELSIUS, MILLIBAR, ZERO_CELSIUS_K, normalise

ALL = "all"
MAX_SENSORS = 256
_OTHER_QUANTITIES = re.compile(
    r"press\w*|druck|vac\w*|duty|power|leistung|output|current|volt\w*|batt\w*|humid\w*|rh|flow|rate"
    r"|alarm\w*|status|state|error|flag|mode|record|index|idx|no|nr|num\w*|count\w*|scan|sweep|sample"
    r"|row|line|step|segment|cycle|year|month|rn|id|ig|ccg|pirani|penning|nitrogen|mfc|valve|gauge|pump|position"
)
_OTHER_UNITS = re.compile(
    r"%|[(\[]\s*(percent|psi[ag]?|[mkuμµ]?[vaw]|ohms?|Ω|hz|sccm|slm|rpm)\s*[)\]]", re.IGNORECASE
)
_NAMES_A_SENSOR = "sensor|probe|channel|chan|ch|kanal|tc|thermocouple|rtd"
_MAY_NAME_ONE = (
    f"{_NAMES_A_SENSOR}|zone|cell|position|location|point|input|name|tag|tagname|id|device|label"
    "|variable"
)
_JUNCTION = r"cjc?|junction|coldjunction|vergleichsstelle"
_AMBIENT = rf"{_JUNCTION}|room|amb\w*|ref\w*|board|internal|panel|terminal|logger"
_RAW_SIGNAL = re.compile(r"(?i)(?<![a-z])([mμµu]v|emf|ohms?)(?![a-z])")
_UNIT_NAMES = {(1, 0): "°C", CELSIUS.units["k"]: "K", CELSIUS.units["f"]: "°F"}


class Sensor(NamedTuple):
    name: str
    column: Column
    #: The rows of the body that are this sensor's.
    rows: NDArray[np.intp]
    #: A unit that its label gives, or the commonest in a column of `units`.
    row_unit: str | None = None
    units: Column | None = None


def _sample_numbers(column: Column) -> FloatArray:
    cells = np.array(column.sample, dtype=object)
    with contextlib.suppress(ValueError):
        cells = cells.astype(np.float64)
    values = read_numbers(cells, NumberStyle(".", set(), wary=False))
    return values[np.isfinite(values)]


def sensor_columns(block: Block, taken: Sequence[Column]) -> list[Column]:
    """Every column that could be a measured temperature, whether or not it says so."""
    # Beside a thermocouple's own voltage, a temperature is likely that of its terminals.
    raw = any(_RAW_SIGNAL.search(column.heading.text) for column in block.columns)

    def could_be(column: Column) -> bool:
        heading = column.heading
        if column in taken or heading.is_set_point or heading.has(_AMBIENT if raw else _JUNCTION):
            return False
        if heading.unit or column.cell_unit:
            return heading.measures(CELSIUS, column.cell_unit)
        foreign = _OTHER_UNITS.search(heading.text) or _RAW_SIGNAL.search(heading.text)
        if column.kind != "number" or heading.text == "#" or foreign or heading.unit_of(MILLIBAR):
            return False
        values = _sample_numbers(column)
        if heading.names(CELSIUS):
            return heading.measures(CELSIUS)
        counts_rows = len(values) > 2 and (np.diff(values) == 1).all() and values[0] <= 1
        too_small = len(values) and np.abs(values).max() < 10
        return not (
            any(map(_OTHER_QUANTITIES.fullmatch, heading.words)) or counts_rows or too_small
        )

    numeric = [c for c in block.columns if c.kind == "number" and c not in taken]
    return [c for c in block.columns if could_be(c)] or [
        c for c in numeric if not (c.heading.is_set_point or raw) and len(numeric) == 1
    ]


def label_columns(block: Block, taken: Sequence[Column]) -> list[Column]:
    """The columns that could say whose reading a row holds."""

    def could_be(column: Column) -> bool:
        if column.kind != "number" or column.heading.unit:
            return column.kind == "text"
        values = _sample_numbers(column)
        return not (values % 1).any() and 3 * len(set(values)) <= max(len(values), 6)

    return [column for column in block.columns if column not in taken and could_be(column)]


def _labels(cells: Cells) -> tuple[NDArray[np.intp], list[str]]:
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = (shortened(as_text(cell)) for cell in distinct)
    merged, names = pd.factorize(np.array(list(map(normalise, texts)), dtype=object))
    return merged[codes], list(names)


def _splits(column: Column, cells: Cells, seconds: FloatArray, values: FloatArray) -> bool:
    """Whether the rows of each label make a history, which all rows together do not."""
    usable = np.isfinite(seconds + values)
    codes, names = _labels(cells[usable])
    counts = np.bincount(codes, minlength=1)
    if (counts[[bool(name) for name in names] or [False]] > 1).sum() < 2 or len(
        names
    ) > MAX_SENSORS:
        return False
    seconds, values = seconds[usable], values[usable]
    order = np.argsort(codes, kind="stable")
    same = np.diff(codes[order]) == 0
    together, apart = np.diff(seconds), np.diff(seconds[order])[same]
    if (apart < 0).sum() > (apart > 0).sum():
        together, apart = -together, -apart
    if (together < 0).any() and (together < 0).sum() > 2 * (apart < 0).sum():
        return True
    ties = (together == 0).mean()
    changes = np.count_nonzero(np.diff(codes))
    if changes < 2 * len(names):
        return False
    if ties > 0.2 and (apart == 0).mean() < ties / 4:
        return True
    swing, own_swing = np.abs(np.diff(values)), np.abs(np.diff(values[order]))[same]
    if column.kind == "number" and not column.heading.has(_NAMES_A_SENSOR):
        # A whole-number setting that wanders splits the rows too, but into worse histories.
        return bool(np.median(swing) > 2 * np.median(own_swing) + 0.05)
    alternates = changes > 0.9 * len(codes) and not {"on", "true", "0"} & {n.lower() for n in names}
    return bool(
        column.heading.has(_MAY_NAME_ONE) or alternates or swing.mean() > 2 * own_swing.mean() + 1
    )


def _holds_units(column: Column) -> bool:
    return column.kind == "text" and all(
        CELSIUS.spelling(clean_unit(c)) for c in set(column.sample)
    )


def find_sensors(
    cells: dict[int, Cells],
    seconds: FloatArray,
    columns: list[Column],
    suspects: list[Column],
    style: NumberStyle,
) -> list[Sensor]:
    """Those of `columns`, in the file's order. A label among `suspects` makes several of each."""
    units = next(
        (c for c in suspects if c.heading.has("units?|einheit|uom|scale") or _holds_units(c)), None
    )
    by_name = sorted(
        set(suspects) - {units}, key=lambda c: (not c.heading.has(_MAY_NAME_ONE), c.index)
    )
    filled = [
        c for c in columns if c.kind != "empty" or any(map(str.strip, map(as_text, cells[c.index])))
    ]
    columns = filled or columns
    groups = {"": np.arange(len(seconds))}
    for label in by_name:
        others = [column for column in columns if column != label]
        if not others:
            continue
        values = read_quantities(cells[others[-1].index], CELSIUS, "c", style)
        if _splits(label, cells[label.index], seconds, values):
            codes, names = _labels(cells[label.index])
            real = set(codes[np.isfinite(seconds)]) if "" not in names else None
            groups = {
                name: np.flatnonzero((codes == code) | ~np.isfinite(seconds))
                for code, name in enumerate(names)
                if name
                and (real is None or code in real)
                and np.isfinite(values[codes == code]).any()
            }
            columns = others
            break
    sensors = []
    for name, rows in groups.items():
        unit = heading_of(name).unit if "(" in name or "[" in name else None
        if units:
            unit = str(pd.Series(cells[units.index][rows]).mode()[0])
        for column in columns:
            own = (
                column.name if not name else name if len(columns) == 1 else f"{name} {column.name}"
            )
            if sum(other.name == column.name for other in columns) > 1:
                own += f", column {column.index + 1}"
            sensors.append(Sensor(own, column, rows, unit, units))
    return sensors


def choose(sensors: list[Sensor], block: Block, wanted: Sequence[str | int]) -> list[Sensor]:
    """By label or by column, in the file's order."""
    if not wanted or ALL in wanted:
        thermal = [
            sensor
            for sensor in sensors
            if not heading_of(sensor.name).is_set_point
            and (not sensor.row_unit or CELSIUS.spelling(clean_unit(sensor.row_unit)))
        ]
        return thermal or sensors
    chosen: set[str] = set()
    for entry in wanted:
        text = str(entry).strip().casefold()
        found = [
            s
            for s in sensors
            if text in (s.name.casefold(), re.split(r"\s*[(\[]", s.name.casefold())[0])
        ]
        if not found or all(sensor.name.startswith(sensor.column.name) for sensor in sensors):
            try:
                column = named_column(block.columns, entry, "temperature_column")
            except InputError as error:
                labels = [s.name for s in sensors if not s.name.startswith(s.column.name)]
                hint = f" The sensors are {', '.join(labels)}." if labels else ""
                raise Question(
                    f"{error}{hint}", "temperature_column", [s.name for s in sensors]
                ) from None
            found = [sensor for sensor in sensors if sensor.column == column]
        if not found:
            raise InputError(f"'{entry}' is the time or a label, and cannot be the temperature.")
        chosen |= {sensor.name for sensor in found}
    return [sensor for sensor in sensors if sensor.name in chosen]


def which_sensor(names: Sequence[str], columns: list[Column]) -> Question:
    return Question(
        "Which sensor is the cavity's temperature? Give --temperature-column with one of: "
        f"{', '.join(f'{name!r}' for name in names) or listed(columns)}"
        + ("; or all." if names else "."),
        "temperature_column",
        names or [column.index + 1 for column in columns],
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
    return not bracketed and stem[-1:].isalpha() and bool(re.fullmatch(_MAY_NAME_ONE, word))


class Temperatures(NamedTuple):
    celsius: FloatArray
    #: As the file has them, where a sensor's code can be recognised.
    written: FloatArray
    unit: str


def read_temperatures(
    sensor: Sensor, block: Block, cells: dict[int, Cells], given: str | None, style: NumberStyle
) -> Temperatures:
    column = sensor.column
    headed = None if _letter_is_a_name(column, block.columns) else column.heading.unit
    factor, given = column.heading.scale_and_unit(given, "temperature_unit")
    unit = (
        given
        or headed
        or column.cell_unit
        or sensor.row_unit
        or stated_unit(block, CELSIUS, "temp")
    )
    spelling = CELSIUS.spelling(clean_unit(unit or ""))
    question = Question(
        f"What unit is {column} in? Give --temperature-unit C, F or K.", "temperature_unit", "CFK"
    )
    if spelling is None:
        raise question
    own, (scale, offset) = cells[column.index][sensor.rows], CELSIUS.units[spelling]
    celsius = read_quantities(own, CELSIUS, spelling, style)
    if sensor.units and sensor.row_unit and CELSIUS.spelling(clean_unit(sensor.row_unit)):
        codes, units = _labels(cells[sensor.units.index][sensor.rows])
        for code, other in enumerate(units if len(set(units) - {""}) > 1 else []):
            at = codes == code
            celsius[at] = read_quantities(own[at], CELSIUS, clean_unit(other) or spelling, style)
    celsius = celsius if factor == 1 else (celsius - offset) * factor + offset
    if offset == -ZERO_CELSIUS_K and not given:
        # Type K is a thermocouple, so kelvin must be borne out by the readings.
        kelvin = celsius[celsius > offset] - offset
        too_cold = len(kelvin) and np.mean(kelvin + offset < limits.TEMPERATURE.low) > 0.02
        typed = {"tc", "thermocouple"} & set(column.heading.words) and "(K)" in column.heading.text
        if too_cold or (typed and not (np.abs(kelvin - 298) < 25).any()):
            raise question
    return Temperatures(celsius, (celsius - offset) / scale, _UNIT_NAMES[scale, offset])
