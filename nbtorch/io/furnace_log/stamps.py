"""A column of dates, clock times or timestamps as seconds, in each way that it can be read.

NaN marks a cell that cannot be read.
"""

import re
from datetime import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbtorch.errors import InputError
from nbtorch.io.furnace_log.digit_groups import DigitGroup, digit_groups
from nbtorch.io.furnace_log.spelling import NO_YEAR
from nbtorch.io.furnace_log.time_units import DAY_S
from nbtorch.io.tables.cells import Cells, as_text
from nbtorch.layout.values import DATE_ORDERS
from nbtorch.values.arrays import FloatArray

#: The seconds in each field of a clock, by what its first field counts.
_FIELD_SECONDS = {"d": (DAY_S, 3600, 60, 1), "h": (3600, 60, 1), "min": (60, 1)}
#: Decimals beyond nanoseconds are dropped, since more digits could overflow an integer.
_MOST_DECIMALS = 9
#: Dates with no year are put in one of these, by whether they include a 29 February.
_COMMON_YEAR = 2023
_LEAP_YEAR = 2024
#: The whole years that a timestamp of pandas can hold.
_EARLIEST_YEAR = 1678
_LATEST_YEAR = 2261


class TimeReading(NamedTuple):
    """One way to read a log's times."""

    #: One for each row.
    seconds: FloatArray
    #: The order of day, month and year that gives this reading, if another order would not.
    date_order: str = ""
    #: Whether the seconds are a wall clock's since 1970, to which a time zone applies.
    on_wall: bool = False
    #: Whether a year was made up for them.
    lacks_year: bool = False
    #: Where the times carry a zone: its lead over UTC at the earliest of them.
    utc_offset_s: float | None = None
    #: Whether custom favours its order, so that a rival which is as plausible is no doubt.
    is_customary: bool = False

    def steps_s(self) -> FloatArray:
        """From each row that has a time to the next such row."""
        return np.diff(self.seconds[np.isfinite(self.seconds)])


class _WrittenDates(NamedTuple):
    """A column's dates. Each is kept once for the whole run of rows that share it."""

    #: For each row, which date is its own. Date 0 stands for every cell that has none.
    codes: NDArray[np.int64]
    #: The three numbers of each date as they are written, with the shape (3, dates).
    numbers: NDArray[np.int64]
    #: For each date, the `roles` of its spelling.
    roles: list[tuple[str, ...]]

    def days(self, date_order: str) -> FloatArray:
        """Each date as days since 1970; NaN if it is no date in this order."""
        order_index = DATE_ORDERS.index(date_order)
        meanings = [roles[order_index] for roles in self.roles]
        places = np.array([[meaning.find(part) for meaning in meanings] for part in "ymd"])
        year, month, day = np.where(places < 0, np.nan, np.take_along_axis(self.numbers, places, 0))
        return day_numbers(year, month, day)


class Stamps:
    """The cells of a column of times, grouped by their spelling.

    If most of the cells have dates, those with none count as unreadable, and the other way round.
    """

    def __init__(self, columns: list[Cells], clock_only: bool = False) -> None:
        self.row_count = len(columns[0])
        groups = digit_groups(columns, clock_only)
        dated = [group for group in groups if group.spelling.date]
        undated = [group for group in groups if not group.spelling.date]
        is_dated = sum(group.size for group in dated) > sum(group.size for group in undated)
        self.groups = dated if is_dated else undated
        self.spellings = [group.spelling for group in self.groups]

    @property
    def has_zone(self) -> bool:
        return any(spelling.zone for spelling in self.spellings)

    @property
    def clock_fields(self) -> int:
        """The most fields that any cell's clock has."""
        return max((len(spelling.clock) for spelling in self.spellings), default=0)

    def clock(self, leading_unit: str = "h") -> FloatArray:
        """The seconds without the date. `leading_unit` is what the clock's first field counts."""
        seconds = np.full(self.row_count, np.nan)
        for group in self.groups:
            # A clock that follows a count of days starts with the hours.
            unit = "h" if group.spelling.counts else leading_unit
            seconds[group.rows] = _clock_seconds(group, _FIELD_SECONDS[unit])
        return seconds

    def timestamps(self, date_order: str | None) -> list[TimeReading]:
        """One reading for each order of day, month and year that explains the most cells."""
        dates = self._written_dates()
        orders = [date_order] if date_order else DATE_ORDERS
        days = {order: dates.days(order) for order in orders}
        rows_of_each_date = np.bincount(dates.codes)
        unread_rows = {order: rows_of_each_date @ np.isnan(days[order]) for order in orders}
        best_orders = [order for order in orders if unread_rows[order] == min(unread_rows.values())]

        lacks_year = any(NO_YEAR in spelling.date for spelling in self.spellings)
        on_wall = not (lacks_year or self.has_zone)
        clock_s = self.clock()
        readings = []
        for order in _orders_that_differ(best_orders, days):
            seconds = (days[order] * DAY_S)[dates.codes] + clock_s
            offset_s = self._first_offset_s(seconds)
            readings.append(TimeReading(seconds, order, on_wall, lacks_year, offset_s))
        if len(readings) == 1 and "dmy" in best_orders and "mdy" in best_orders:
            # Both orders give the same dates, so this file proves neither.
            return [readings[0]._replace(date_order="")]
        return readings

    def _written_dates(self) -> _WrittenDates:
        codes = np.zeros(self.row_count, dtype=np.int64)
        numbers = [np.zeros((3, 1), dtype=np.int64)]
        roles: list[tuple[str, ...]] = [("", "", "")]
        for group in self.groups:
            fields = group.spelling.date
            if not fields:
                continue
            places = [place for field in fields if isinstance(field, range) for place in field]
            digits = group.digits[places]
            is_new_date = np.r_[True, (digits[:, 1:] != digits[:, :-1]).any(axis=0)]
            codes[group.rows] = len(roles) + is_new_date.cumsum() - 1
            first_cells = group._replace(digits=group.digits[:, np.flatnonzero(is_new_date)])
            numbers.append(np.stack([first_cells.value(field) for field in fields]))
            roles += [group.spelling.roles] * first_cells.size
        return _WrittenDates(codes, np.hstack(numbers), roles)

    def _first_offset_s(self, seconds: FloatArray) -> float | None:
        """The lead over UTC at the earliest of these times, if the cells have a zone."""
        if not self.has_zone or np.isnan(seconds).all():
            return None
        offsets_s = np.zeros(self.row_count)
        for group in self.groups:
            offsets_s[group.rows] = group.total_s(group.spelling.zone)
        return float(offsets_s[np.nanargmin(seconds)])


def _orders_that_differ(orders: list[str], days: dict[str, FloatArray]) -> list[str]:
    """Without those that give the same days as an earlier one."""
    distinct: list[str] = []
    for order in orders:
        if not any(np.array_equal(days[order], days[other], equal_nan=True) for other in distinct):
            distinct.append(order)
    return distinct


def _clock_seconds(group: DigitGroup, units_s: tuple[float, ...]) -> FloatArray:
    """Each cell's time without its date, in UTC if it has a zone. `units_s` is for each field."""
    spelling = group.spelling
    seconds = group.total_s(spelling.counts) + np.zeros(group.size)
    for place, field in enumerate(spelling.clock):
        value = group.value(field)
        if place >= len(units_s):
            # A field after the seconds is their fraction, as in 21:30:05:250.
            seconds += value / 10 ** len(field)
            continue
        if place > 0:
            seconds[value > _largest_value(units_s[place], units_s[place - 1])] = np.nan
        elif spelling.date:
            seconds[value > 24] = np.nan
        if place == 0 and spelling.half_h is not None:
            value = np.where(value > 12, value, value % 12 + spelling.half_h)
        seconds += value * units_s[place]
    if spelling.fraction:
        decimals = spelling.fraction[:_MOST_DECIMALS]
        last_unit_s = units_s[min(len(spelling.clock), len(units_s)) - 1]
        seconds += group.value(decimals) * (last_unit_s / 10 ** len(decimals))
    return seconds - group.total_s(spelling.zone)


def _largest_value(unit_s: float, larger_unit_s: float) -> int:
    """23 for hours and 59 for minutes. For seconds it is 60, which is a leap second."""
    count = int(larger_unit_s // unit_s)
    return count if unit_s == 1 else count - 1


def day_numbers(year: FloatArray, month: FloatArray, day: FloatArray) -> FloatArray:
    """Days since 1970; NaN for no such date. Without a year, January may follow December."""
    if (year == NO_YEAR).any():
        has_leap_day = ((month == 2) & (day == 29)).any()
        first_year = _LEAP_YEAR if has_leap_day else _COMMON_YEAR
        is_in_next_year = (month == 1) & (month == 12).any()
        year = np.where(year == NO_YEAR, first_year + is_in_next_year, year)
    year = np.where(year < 100, year + 2000, year)
    is_valid = (year >= _EARLIEST_YEAR) & (year <= _LATEST_YEAR)
    is_valid &= (month >= 1) & (month <= 12) & (day >= 1)
    is_valid &= (year % 1 == 0) & (month % 1 == 0) & (day % 1 == 0)
    months_since_1970 = np.where(is_valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    month_start = _first_day(months_since_1970)
    is_valid &= month_start + day <= _first_day(months_since_1970 + 1)
    return np.where(is_valid, month_start + day - 1, np.nan)


def _first_day(months_since_1970: NDArray[np.int64]) -> FloatArray:
    """The start of each month, in days since 1970."""
    return months_since_1970.astype("datetime64[M]").astype("datetime64[D]").astype(np.float64)


def fits_format(cell: str, time_format: str) -> bool:
    try:
        datetime.strptime(cell, time_format)
    except (ValueError, re.error):
        return False
    return True


def formatted(columns: list[Cells], time_format: str) -> TimeReading:
    """The columns, joined by blanks, as read by a strftime pattern."""
    texts = [" ".join(as_text(cell).strip() for cell in row) for row in zip(*columns, strict=True)]
    try:
        stamps = pd.to_datetime(texts, format=time_format, utc=True, errors="coerce")
    except ValueError as error:
        raise InputError(f"The time format '{time_format}' cannot be used: {error}.") from None
    seconds = (stamps - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(seconds=1)
    has_year = "%y" in time_format.lower()
    has_zone = "%z" in time_format.lower()
    has_locales_date = "%c" in time_format or "%x" in time_format
    offset_s = None
    if has_zone and stamps.notna().any():
        earliest = pd.to_datetime(texts[stamps.argmin()], format=time_format)
        offset_s = earliest.utcoffset().total_seconds()
    return TimeReading(
        np.array(seconds, dtype=np.float64),
        on_wall=has_year and not has_zone,
        lacks_year=not has_year and not has_locales_date,
        utc_offset_s=offset_s,
    )
