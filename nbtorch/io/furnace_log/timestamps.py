"""Clock times and timestamps, in the usual spellings, as hours. NaN marks an unreadable cell."""

import datetime
import re

import numpy as np
import pandas as pd
from dateutil import parser as dateutil_parser

from nbtorch.errors import InputError
from nbtorch.io.tables.cells import CLOCK, Cells
from nbtorch.values.arrays import FloatArray
from nbtorch.values.units import SECONDS_PER_HOUR, normalise

DATE_ORDERS = ("dmy", "mdy", "ymd")
ISO_STAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]|\d{8}T")
_NUMERIC_DATE = re.compile(r"(\d{1,4})([./-]) ?(\d{1,2})\2 ?(\d{1,4})")
_OFFSET = re.compile(r"\s*(?:UTC|GMT)?([-+])(\d\d):?(\d\d)?\b")
_ZONE = re.compile(r"Z$|\b[A-Z]{2,4}T\b|\bUTC\b|\bMES?Z\b")
_ZONES_H = {
    "Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "JST": 9,
    "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}  # fmt: skip
_GERMAN_MONTHS = {"mär": "mar", "mrz": "mar", "mai": "may", "okt": "oct", "dez": "dec"}
_YEAR_H = 24 * 360


def _hour_of_day(clock: re.Match[str]) -> float:
    hours, minutes, seconds, fraction, half = clock.groups()
    hour = int(hours) % 12 + 12 * (half in "pP") if half else int(hours)
    if int(minutes) > 59 or int(seconds or 0) > 60:
        return np.nan
    second = int(seconds or 0) + (float(f".{fraction[1:]}") if fraction else 0)
    return hour + int(minutes) / 60 + second / SECONDS_PER_HOUR


def clock_hours(cells: Cells, lead_unit: str | None) -> FloatArray:
    """Times of day, unwrapped past midnight, or durations such as 30:15:00.

    `lead_unit` is "h" or "min": what the first field counts when there are only two.
    """
    codes, distinct = pd.factorize(cells)
    values = np.full(len(distinct), np.nan)
    two_fields, has_half = True, False
    for index, cell in enumerate(map(normalise, distinct)):
        clock = CLOCK.search(cell)
        days = clock and re.fullmatch(r"(?:(\d+) ?d(?:ays?)?,? *)?", cell[: clock.start()])
        if clock and days:
            values[index] = _hour_of_day(clock) + 24 * int(days[1] or 0)
            two_fields, has_half = two_fields and not clock[3], has_half or bool(clock[5])
    hours: FloatArray = values[codes]
    good = ~np.isnan(hours)
    if good.sum() < 2:
        return hours
    steps, period = np.diff(hours[good]), 24.0
    if two_fields and not has_half and lead_unit != "h":
        passes_midnight = np.nanmax(hours) < 24 and (np.abs(steps) > 12).any()
        if lead_unit == "min":
            hours, steps, period = hours / 60, steps / 60, 1.0
        elif not passes_midnight and not 0 < np.nanmin(hours) <= np.nanmax(hours) < 24:
            raise InputError(
                f"'{cells[good][-1]}' could be hours:minutes or minutes:seconds. "
                "Say which with --time-unit h or --time-unit min."
            )
    if np.nanmax(hours) <= period and (steps < 0).any() and (steps > 0).any():
        # Take each step the short way round the clock.
        hours[good] = np.unwrap(hours[good], period=period)
    elif np.nanmax(hours) <= period and len(steps) == 1 and steps[0] < 0:
        raise InputError("Two clock times do not show whether midnight passed. Add the dates.")
    return hours


def _day_number(text: str, order: str) -> float:
    try:
        if match := _NUMERIC_DATE.search(text):
            fields = (int(match[1]), int(match[3]), int(match[4]))
            parts = dict(zip("ymd" if len(match[1]) == 4 else order, fields, strict=True))
            year = parts["y"] + 2000 * (parts["y"] < 100)
            return datetime.date(year, parts["m"], parts["d"]).toordinal()
        text = re.sub("[年月]", "-", text.lower()).replace("日", "")
        # The first three letters are enough for most languages' months.
        text = re.sub(r"[^\W\d]{3,}", lambda m: _GERMAN_MONTHS.get(m[0][:3], m[0][:3]), text)
        if len(re.findall(r"\d+", text)) < 2:
            return np.nan
        return dateutil_parser.parse(
            text, dayfirst="-" not in text[:5] or not text[:4].isdigit(), ignoretz=True
        ).toordinal()
    except (ValueError, OverflowError):
        return np.nan


def _split_zone(after_clock: str) -> tuple[str, float]:
    if offset := _OFFSET.match(after_clock):
        hours = int(offset[2]) + int(offset[3] or 0) / 60
        return after_clock[offset.end() :], hours if offset[1] == "+" else -hours
    if zone := _ZONE.search(after_clock):
        return _ZONE.sub("", after_clock), _ZONES_H.get(zone[0], np.nan)
    return after_clock, 0.0


def _iso_hours(cells: Cells) -> FloatArray | None:
    if cells.dtype.kind == "M":
        return np.asarray((cells - cells[~np.isnat(cells)].min()) / np.timedelta64(1, "h"))
    if not ISO_STAMP.match(cells[len(cells) // 2]):
        return None
    stamps = pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce")
    missed = cells[stamps.isna()]
    if len(missed) > 10_000 or any(CLOCK.search(cell) for cell in missed):
        return None
    return np.asarray((stamps - stamps.min()) / pd.Timedelta(hours=1), dtype=np.float64)


def timestamp_hours(cells: Cells, order: str | None) -> FloatArray:
    """Hours from an arbitrary origin. `order` is one of DATE_ORDERS, or None to work it out."""
    if (fast := _iso_hours(cells)) is not None:
        return fast
    of_day = np.zeros(len(cells))
    dates = np.empty(len(cells), dtype=object)
    for index, cell in enumerate(cells):
        cell = (cell if cell.isascii() else normalise(cell))[:100]
        if clock := CLOCK.search(cell):
            rest, zone_h = (
                _split_zone(cell[clock.end() :]) if clock.end() < len(cell) else ("", 0.0)
            )
            of_day[index] = _hour_of_day(clock) - zone_h
            cell = f"{cell[: clock.start()].removesuffix('T')} {rest}"
        dates[index] = cell
    codes, distinct = pd.factorize(dates)
    if len(distinct) > 20_000:
        raise InputError("The timestamps are in a spelling that is not known. Use ISO 8601.")
    dotted = any(re.match(r"\s*\d\d?\. ?\d\d?\.", date) for date in distinct)
    readings = {}
    for candidate in [order] if order else ["dmy"] if dotted else DATE_ORDERS:
        days = np.array([_day_number(date, candidate) for date in distinct], dtype=np.float64)
        readings[candidate] = (days - np.nanmin([*days, 4e6]))[codes] * 24 + of_day
    return _only_reading(readings, cells)


def _only_reading(readings: dict[str, FloatArray], cells: Cells) -> FloatArray:
    def demerit(hours: FloatArray) -> tuple[int, bool]:
        good = hours[~np.isnan(hours)]
        return len(hours) - len(good), bool((np.abs(np.diff(good)) > _YEAR_H).any())

    demerits = {order: demerit(hours) for order, hours in readings.items()}
    first, *others = (order for order in readings if demerits[order] == min(demerits.values()))
    for order in others:
        if not np.allclose(readings[order], readings[first], equal_nan=True):
            example = cells[~np.isnan(readings[first])][0].strip()
            raise InputError(
                f"Dates such as '{example}' could be day first or month first, and the duration "
                f"depends on it. Say which with --date-order {first} or --date-order {order}."
            )
    return readings[first]
