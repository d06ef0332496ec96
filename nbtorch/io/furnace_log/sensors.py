"""Which columns, or which rows of a column, are a sensor's, and in what unit."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbtorch.errors import InputError
from nbtorch.io.furnace_log.layout import Layout
from nbtorch.io.tables.cells import (
    Cells,
    NumberStyle,
    as_text,
    clean_unit,
    read_numbers,
    read_quantities,
)
from nbtorch.io.tables.columns import Column, listed, named_column
from nbtorch.io.tables.headers import Heading
from nbtorch.values import limits
from nbtorch.values.arrays import FloatArray
from nbtorch.values.units import CELSIUS, ZERO_CELSIUS_K, normalise

ALL = "all"
MAX_SENSORS = 256
_OTHER_QUANTITIES = re.compile(
    r"press\w*|druck|vac\w*|duty|power|leistung|output|current|volt\w*|batt\w*|humid\w*|rh|flow|rate"
    r"|alarm\w*|status|state|error|flag|mode|record|index|idx|no|nr|num\w*|count\w*|scan|sweep|sample"
    r"|row|line|step|segment|cycle|year|month|rn|id"
)
_OTHER_UNITS = re.compile(
    r"%|[(\[]\s*(percent|m?bar|[hk]?pa|m?torr|[mk]?[vaw]|ohms?|hz|sccm)\s*[)\]]", re.IGNORECASE
)
_NAMES_A_SENSOR = re.compile(
    r"sensor|probe|zone|channel|chan|ch|kanal|tc|thermocouple|rtd|cell|position|location|point|input"
    r"|name|tag|tagname|id|device|label|variable"
)
_UNIT_NAMES = {(1, 0): "°C", CELSIUS.units["k"]: "K", CELSIUS.units["f"]: "°F"}


class Sensor(NamedTuple):
    name: str
    column: Column
    #: The rows of the body that are this sensor's.
    rows: NDArray[np.intp]
    #: A unit that its label gives, or a column of units.
    row_unit: str | None = None


def _sample_numbers(layout: Layout, column: Column) -> FloatArray:
    cells = np.array(layout.cells_of(column), dtype=object)
    values = read_numbers(cells, NumberStyle(".", set(), wary=False))
    return values[np.isfinite(values)]


def sensor_columns(layout: Layout, taken: Sequence[Column]) -> list[Column]:
    """Every column that could be a measured temperature, whether or not it says so."""

    def could_be(column: Column) -> bool:
        heading = column.heading
        if column in taken or heading.is_set_point:
            return False
        if heading.unit or column.cell_unit:
            return heading.measures(CELSIUS, column.cell_unit)
        if column.kind != "number" or heading.text == "#" or _OTHER_UNITS.search(heading.text):
            return False
        values = _sample_numbers(layout, column)
        if heading.names(CELSIUS):
            return heading.measures(CELSIUS)
        counts_rows = len(values) > 2 and (np.diff(values) == 1).all() and values[0] <= 1
        too_small = len(values) and np.abs(values).max() < 10
        return not (
            any(map(_OTHER_QUANTITIES.fullmatch, heading.words)) or counts_rows or too_small
        )

    numeric = [c for c in layout.columns if c.kind == "number" and c not in taken]
    return [c for c in layout.columns if could_be(c)] or [
        c for c in numeric if not c.heading.is_set_point and len(numeric) == 1
    ]


def label_columns(layout: Layout, taken: Sequence[Column]) -> list[Column]:
    """The columns that could say whose reading a row holds."""

    def could_be(column: Column) -> bool:
        if column.kind != "number" or column.heading.unit:
            return column.kind == "text"
        values = _sample_numbers(layout, column)
        return not (values % 1).any() and 3 * len(set(values)) <= max(len(values), 6)

    return [column for column in layout.columns if column not in taken and could_be(column)]


def _labels(cells: Cells) -> tuple[NDArray[np.intp], list[str]]:
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = map(as_text, distinct)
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
    named = any(map(_NAMES_A_SENSOR.fullmatch, column.heading.words))
    alternates = changes > 0.9 * len(codes) and not {"on", "true", "0"} & {n.lower() for n in names}
    return bool(named or alternates or swing.mean() > 2 * own_swing.mean() + 1)


def find_sensors(
    layout: Layout,
    cells: dict[int, Cells],
    seconds: FloatArray,
    columns: list[Column],
    suspects: list[Column],
    style: NumberStyle,
) -> list[Sensor]:
    """Those of `columns`, in the file's order. A label among `suspects` makes several of each."""
    units = next((c for c in suspects if {"unit", "units", "einheit"} & set(c.heading.words)), None)
    by_name = sorted(
        suspects, key=lambda c: not any(map(_NAMES_A_SENSOR.fullmatch, c.heading.words))
    )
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
        unit = Heading(name).unit if "(" in name or "[" in name else None
        if units:
            unit = str(pd.Series(cells[units.index][rows]).mode()[0])
        for column in columns:
            own = (
                column.name if not name else name if len(columns) == 1 else f"{name} {column.name}"
            )
            if sum(other.name == column.name for other in columns) > 1:
                own += f", column {column.index + 1}"
            sensors.append(Sensor(own, column, rows, unit))
    return sensors


def choose(sensors: list[Sensor], layout: Layout, wanted: Sequence[str | int]) -> list[Sensor]:
    """By label or by column, in the file's order."""
    if not wanted or ALL in wanted:
        thermal = [
            sensor
            for sensor in sensors
            if not Heading(sensor.name).is_set_point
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
                column = named_column(layout.columns, entry)
            except InputError as error:
                labels = [s.name for s in sensors if not s.name.startswith(s.column.name)]
                hint = f" The sensors are {', '.join(labels)}." if labels else ""
                raise InputError(f"{error}{hint}") from None
            found = [sensor for sensor in sensors if sensor.column == column]
        if not found:
            raise InputError(f"'{entry}' is the time or a label, and cannot be the temperature.")
        chosen |= {sensor.name for sensor in found}
    return [sensor for sensor in sensors if sensor.name in chosen]


def which_sensor(names: Sequence[str], columns: list[Column]) -> InputError:
    return InputError(
        "Which sensor is the cavity's temperature? Give --temperature-column with one of: "
        f"{', '.join(f'{name!r}' for name in names) or listed(columns)}"
        + ("; or all." if names else ".")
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
    word = "".join(Heading(stem).words[-1:])
    if match[3] in "Kk" and word in ("tc", "thermocouple"):
        return not bracketed
    return not bracketed and stem[-1:].isalpha() and bool(_NAMES_A_SENSOR.fullmatch(word))


class Temperatures(NamedTuple):
    celsius: FloatArray
    #: As the file has them, where a sensor's code can be recognised.
    written: FloatArray
    unit: str


def read_temperatures(
    sensor: Sensor, layout: Layout, cells: Cells, given: str | None, style: NumberStyle
) -> Temperatures:
    column = sensor.column
    headed = None if _letter_is_a_name(column, layout.columns) else column.heading.unit
    spelling = CELSIUS.spelling(
        clean_unit(given or headed or column.cell_unit or sensor.row_unit or "")
    )
    question = InputError(f"What unit is {column} in? Give --temperature-unit C, F or K.")
    if spelling is None:
        raise question
    celsius = read_quantities(cells[sensor.rows], CELSIUS, spelling, style)
    scale, offset = CELSIUS.units[spelling]
    if offset == -ZERO_CELSIUS_K and not given:
        # Type K is a thermocouple, so kelvin must be borne out by the readings.
        kelvin = celsius[celsius > offset] - offset
        too_cold = len(kelvin) and np.mean(kelvin + offset < limits.TEMPERATURE.low) > 0.02
        typed = {"tc", "thermocouple"} & set(column.heading.words) and "(K)" in column.heading.text
        if too_cold or (typed and not (np.abs(kelvin - 298) < 25).any()):
            raise question
    return Temperatures(celsius, (celsius - offset) / scale, _UNIT_NAMES[scale, offset])
