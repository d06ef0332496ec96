"""Which columns of a furnace log hold the time and the measured temperature, and in what unit."""

import re
from typing import NamedTuple

import numpy as np

from nbtorch.errors import InputError
from nbtorch.io.furnace_log.layout import Column
from nbtorch.io.furnace_log.timestamps import clock_hours, timestamp_hours
from nbtorch.io.tables.cells import Cells, NumberStyle, read_quantities
from nbtorch.values.arrays import FloatArray
from nbtorch.values.units import CELSIUS, HOURS

# Seconds since 1970 for the years 2001 to 2096; no bake lasts that long.
_EPOCH_S = (1e9, 4e9)
# A spreadsheet counts days from 1900; these are the years 1998 to 2064.
_SERIAL_DAYS = (36_000, 60_000)
_EPOCH_UNITS = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_UNIT_NAMES = {(1, 0): "°C", CELSIUS.units["k"]: "K", CELSIUS.units["f"]: "°F"}


class Reading(NamedTuple):
    values: FloatArray
    #: The columns and unit, in words.
    source: str


def listed(columns: list[Column]) -> str:
    return ", ".join(map(str, columns))


def named_column(columns: list[Column], wanted: str | int) -> Column:
    """By heading, by the start or a word of it, or by number from 1."""
    text = str(wanted).strip()
    part = re.compile(rf"(?<![^\W_]){re.escape(text)}(?![^\W_])", re.IGNORECASE)
    for matches in (
        [column for column in columns if column.heading.text == text and text != ""],
        [column for column in columns if str(column.index + 1) == text],
        [column for column in columns if re.split(r"\s*[(\[]", column.heading.text)[0] == text],
        [column for column in columns if part.search(column.heading.text)],
    ):
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(f"'{text}' fits {listed(matches)}. Give the column's number, from 1.")
    raise InputError(f"There is no column '{text}'. The columns are {listed(columns)}.")


def time_candidates(columns: list[Column], wanted: str | int | None) -> list[list[Column]]:
    """Each is one column, or a date with its time of day."""
    dates, clocks = ([c for c in columns if c.kind == kind] for kind in ("date", "clock"))
    pair = (
        [[dates[0], min(clocks, key=lambda c: abs(c.index - dates[0].index))]]
        if dates and clocks
        else []
    )
    if wanted is not None:
        chosen = named_column(columns, wanted)
        return pair if pair and chosen in pair[0] else [[chosen]]
    found = pair + [
        [column]
        for column in columns
        if column.kind in ("timestamp", "clock") and not (pair and column in pair[0])
    ]
    numeric = [c for c in columns if c.kind == "number" and c.heading.measures(HOURS, c.cell_unit)]
    found += [[column] for column in numeric]
    if not found:
        headed = any(column.heading.text for column in columns)
        raise InputError(
            f"Which column is the time? The columns are {listed(columns)}. Give --time-column."
            if headed
            else f"The {len(columns)} columns have no headings. Give --time-column and "
            "--temperature-column (numbers from 1), --time-unit and --temperature-unit."
        )
    return found


def temperature_column(
    columns: list[Column], times: list[list[Column]], wanted: str | int | None
) -> Column:
    taken = [column for group in times for column in group]
    if wanted is not None:
        chosen = named_column(columns, wanted)
        if [[chosen]] == times:
            raise InputError(f"{chosen} cannot be both the time and the temperature.")
        return chosen
    rest = [column for column in columns if column not in taken]
    thermal = [
        c
        for c in rest
        if c.heading.measures(CELSIUS, c.cell_unit) and (c.kind == "number" or c.heading.unit)
    ]
    numeric = [column for column in rest if column.kind == "number"]
    measured = [column for column in thermal if not column.heading.is_set_point]
    measured = measured or [column for column in numeric if not column.heading.is_set_point]
    if len(measured) == 1:
        return measured[0]
    raise InputError(
        f"Which sensor is the cavity's temperature? Give --temperature-column with one of: "
        f"{listed(measured or rest or columns)}."
    )


def read_temperature(column: Column, cells: Cells, unit: str | None, style: NumberStyle) -> Reading:
    unit = unit or column.heading.unit or column.cell_unit
    spelling = CELSIUS.spelling(unit or "")
    if spelling is None:
        raise InputError(f"What unit is {column} in? Give --temperature-unit C, F or K.")
    values = read_quantities(cells, CELSIUS, spelling, style)
    return Reading(values, f"{column} ({_UNIT_NAMES[CELSIUS.units[spelling]]})")


def read_time(
    group: list[Column],
    cells: dict[int, Cells],
    unit: str | None,
    date_order: str | None,
    style: NumberStyle,
) -> Reading:
    column, own = group[0], cells[group[0].index]
    if len(group) == 2:
        joined = np.where(cells[group[1].index] == "", "", own + " " + cells[group[1].index])
        return Reading(timestamp_hours(joined, date_order), f"{column} and {group[1]} (timestamps)")
    if column.kind in ("timestamp", "date"):
        return Reading(timestamp_hours(own, date_order), f"{column} (timestamps)")
    unit = unit or column.heading.unit or column.cell_unit
    if column.kind == "clock":
        pattern = re.search(r"(h+):m|(m+):s", column.heading.text, re.IGNORECASE)
        unit = unit or (pattern and ("h" if pattern[1] else "min"))
        lead = {1.0: "h", 1 / 60: "min"}.get(HOURS.convert(1.0, unit)) if unit else None
        return Reading(clock_hours(own, lead), f"{column} (clock times)")
    if unit:
        return Reading(read_quantities(own, HOURS, unit, style), f"{column} ({unit})")
    values = read_quantities(own, HOURS, "h", style)
    typical = np.median(np.nan_to_num(values))
    for name, per_second in _EPOCH_UNITS.items():
        if _EPOCH_S[0] < typical / per_second < _EPOCH_S[1]:
            return Reading(
                HOURS.convert((values - typical) / per_second, "s"), f"{column} (epoch {name})"
            )
    is_dated = {"date", "datum", "timestamp", "datetime"} & set(column.heading.words)
    days = values[np.isfinite(values)]
    if (
        is_dated
        and (days % 1).any()
        and _SERIAL_DAYS[0] < days.min() < days.max() < _SERIAL_DAYS[1]
    ):
        return Reading(HOURS.convert(values - typical, "d"), f"{column} (spreadsheet dates)")
    raise InputError(f"What unit is {column} in? Give --time-unit s, min, h or d.")
