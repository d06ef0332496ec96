"""A column of dates, clock times or timestamps as seconds, in each way that it can be read.

Cells are grouped by their spelling, which is worked out once for each group. NaN marks a cell that
cannot be read.
"""

import re
from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbtorch.errors import InputError, Question
from nbtorch.io.furnace_log.spelling import NO_YEAR, Field, Spelling, spelling_of
from nbtorch.io.tables.cells import Cells, as_text
from nbtorch.layout.fronts import option
from nbtorch.layout.values import DATE_ORDERS
from nbtorch.values.arrays import FloatArray
from nbtorch.values.units import normalise

DAY_S = 86_400.0
_MAX_SPELLINGS = 5000
# Passes over this many rows at a time stay in cache, and are several times as fast.
_BLOCK_ROWS = 4096
# The seconds in each field of a clock, by what its first field counts.
_FIELD_SECONDS = {"d": (DAY_S, 3600, 60, 1), "h": (3600, 60, 1), "min": (60, 1)}


class Reading(NamedTuple):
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


class _Group(NamedTuple):
    rows: NDArray[np.intp] | slice
    spelling: Spelling
    #: (digits, rows)
    digits: NDArray[np.uint8]

    def value(self, field: Field) -> NDArray[np.int64]:
        if isinstance(field, int):
            return np.full(self.digits.shape[1], field)
        total = self.digits[field[0]].astype(np.int64)
        for place in field[1:]:
            total *= 10
            total += self.digits[place]
        return total

    def total(self, counts: list[tuple[Field, float]]) -> FloatArray:
        return np.asarray(sum(self.value(field) * seconds for field, seconds in counts))


def as_bytes(columns: list[Cells]) -> NDArray[np.uint8]:
    """The columns side by side as (rows, bytes), in whole 8-byte words, with NULs between."""
    blocks = []
    for cells in columns:
        if cells.dtype.kind != "S" or not as_text(cells[len(cells) // 2]).isascii():
            codes, distinct = pd.factorize(cells)
            cells = np.array([normalise(as_text(cell))[:100].encode() for cell in distinct])[codes]
        width = -(-cells.itemsize // 8)
        block = np.ascontiguousarray(cells, f"S{8 * width}").view(np.uint64).reshape(-1, width)
        while width > 1 and not block[:, width - 1].any():
            width -= 1
        blocks += [np.zeros((len(cells), 1), np.uint64), block[:, :width]]
    return np.hstack(blocks[1:]).view(np.uint8)


def _blocks(count: int) -> Iterator[slice]:
    return (slice(first, first + _BLOCK_ROWS) for first in range(0, count, _BLOCK_ROWS))


def _patterns(text: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """The text with 0 for every digit."""
    digits = text - np.uint8(ord("0"))
    return np.asarray(text - digits * (digits < 10))


def _groups(text: NDArray[np.uint8], clock_only: bool) -> Iterator[_Group]:
    changes = np.zeros(len(text) - 1, dtype=bool)
    for block in _blocks(len(changes)):
        for word in _patterns(text[block.start : block.stop + 1]).view(np.uint64).T:
            changes[block] |= word[1:] != word[:-1]
    starts = np.flatnonzero(np.r_[True, changes])
    codes = np.zeros(len(starts), dtype=np.int64)
    for word in _patterns(text[starts]).view(np.uint64).T:
        codes = pd.factorize(codes * len(starts) + pd.factorize(word)[0])[0]
    if codes.max() >= _MAX_SPELLINGS:
        problem = "The times are in a spelling that is not known."
        raise Question(f"{problem} Give {option('time_format')}.", "time_format")
    codes = np.repeat(codes.astype(np.int16), np.diff(starts, append=len(text)))
    members: list[NDArray[np.intp] | slice] = [slice(None)]
    if len(starts) > 1:
        members = [*np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])]
    for rows in members:
        pattern = _patterns(text[0 if isinstance(rows, slice) else rows[0]])
        written = " ".join(pattern.tobytes().decode(errors="replace").replace("\0", " ").split())
        if spelling := spelling_of(written, clock_only):
            own = text if isinstance(rows, slice) else text.take(rows, axis=0)
            places = np.flatnonzero(pattern == ord("0"))
            digits = np.empty((len(places), len(own)), np.uint8)
            for block in _blocks(len(own)):
                digits[:, block] = own[block].T[places] - np.uint8(ord("0"))
            yield _Group(rows, spelling, digits)


def _explained(groups: list[_Group]) -> list[_Group]:
    """A word that never changes cannot matter. One that does might be AM and PM, or a zone."""
    counts: Counter[tuple[str, ...]] = Counter()
    for group in groups:
        counts[group.spelling.unknown_words] += group.digits.shape[1]
    (usual, _), *others = counts.most_common() or [((), 0)]
    if others and others[0][1] > max(2, counts.total() / 100):
        raise InputError(
            f"The times hold the word '{(usual or others[0][0])[0]}', which is not known and is "
            f"not in every row. Give {option('time_format')}, or write them in ISO 8601."
        )
    return [group for group in groups if group.spelling.unknown_words == usual]


def _clock_seconds(group: _Group, lead: str) -> FloatArray:
    spelling, units = group.spelling, _FIELD_SECONDS[lead]
    total = group.total(spelling.counts) + np.zeros(group.digits.shape[1])
    for place, field in enumerate(spelling.clock):
        value = group.value(field)
        if place >= len(units):
            total += value / 10 ** len(field) if isinstance(field, range) else value
            continue
        if place:
            # A leap second is the 61st.
            total[value * units[place] > units[place - 1] - (units[place] > 1)] = np.nan
        elif spelling.date:
            total[value > 24] = np.nan
        if not place and spelling.half_h is not None:
            value = np.where(value > 12, value, value % 12 + spelling.half_h)
        total += value * units[place]
    if spelling.fraction:
        unit = units[min(len(spelling.clock), len(units)) - 1]
        total += group.value(spelling.fraction[:9]) * (unit / 10 ** len(spelling.fraction[:9]))
    return total - group.total(spelling.zone)


def day_numbers(year: FloatArray, month: FloatArray, day: FloatArray) -> FloatArray:
    """Days since 1970; NaN for no such date. Without a year, January may follow December."""
    if (year == NO_YEAR).any():
        leap = ((month == 2) & (day == 29)).any()
        wraps = (month == 1) & (month == 12).any()
        year = np.where(year == NO_YEAR, 2023 + leap + wraps, year)
    year = year + 2000 * (year < 100)
    sane = (year >= 1678) & (year <= 2261) & (month >= 1) & (month <= 12) & (day >= 1)
    sane &= (year % 1 == 0) & (month % 1 == 0) & (day % 1 == 0)
    months = np.where(sane, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    first, following = (
        (months + later).astype("M8[M]").astype("M8[D]").astype(np.float64) for later in (0, 1)
    )
    return np.where(sane & (first + day <= following), first + day - 1, np.nan)


class Stamps:
    def __init__(self, columns: list[Cells], clock_only: bool = False) -> None:
        self.count = len(columns[0])
        groups = _explained(list(_groups(as_bytes(columns), clock_only)))
        dated = [group for group in groups if group.spelling.date]
        self.dated = 2 * sum(group.digits.shape[1] for group in dated) > sum(
            group.digits.shape[1] for group in groups
        )
        self.groups = [group for group in groups if bool(group.spelling.date) == self.dated]
        self.spellings = [group.spelling for group in self.groups]

    def clock(self, lead: str = "h") -> FloatArray:
        """The seconds without the date. `lead` is what the clock's first field counts."""
        seconds = np.full(self.count, np.nan)
        for group in self.groups:
            # A clock that follows a count of days starts with the hours.
            seconds[group.rows] = _clock_seconds(group, "h" if group.spelling.counts else lead)
        return seconds

    def timestamps(self, date_order: str | None) -> list[Reading]:
        """One reading for each order of day, month and year that explains the most cells."""
        # Date 0 stands for every cell that has none.
        codes = np.zeros(self.count, dtype=np.int64)
        dates: list[NDArray[np.int64]] = [np.zeros((3, 1), dtype=np.int64)]
        roles: list[tuple[str, ...]] = [("",) * 3]
        for group in self.groups:
            digits = group.digits[
                [p for f in group.spelling.date if not isinstance(f, int) for p in f]
            ]
            changes = np.r_[True, (digits[:, 1:] != digits[:, :-1]).any(0)]
            firsts = group._replace(digits=group.digits[:, np.flatnonzero(changes)])
            codes[group.rows] = len(roles) + changes.cumsum() - 1
            dates.append(np.stack([firsts.value(field) for field in group.spelling.date]))
            roles += [group.spelling.roles] * dates[-1].shape[1]
        written, weights = np.hstack(dates), np.bincount(codes)
        days = {}
        for order in [date_order] if date_order else DATE_ORDERS:
            places = [[role[DATE_ORDERS.index(order)].find(p) for role in roles] for p in "ymd"]
            parts = np.where(
                np.array(places) < 0, np.nan, np.take_along_axis(written, np.array(places), 0)
            )
            days[order] = day_numbers(*parts)
        missed = {order: weights @ np.isnan(values) for order, values in days.items()}
        yearless = any(NO_YEAR in s.date for s in self.spellings)
        on_wall = not (yearless or any(s.zone for s in self.spellings))
        clock, readings = self.clock(), []
        kept: list[FloatArray] = []
        for order, values in days.items():
            same = any(np.array_equal(values, other, equal_nan=True) for other in kept)
            if missed[order] == min(missed.values()) and not same:
                kept.append(values)
                seconds = (values * DAY_S)[codes] + clock
                offset_s = self._first_offset_s(seconds)
                readings.append(Reading(seconds, order, on_wall, yearless, offset_s))
        is_day_first = len(readings) == 1 and readings[0].date_order == "dmy"
        if is_day_first and "mdy" in days and missed["mdy"] == missed["dmy"]:
            return [readings[0]._replace(date_order="")]
        return readings

    def _first_offset_s(self, seconds: FloatArray) -> float | None:
        if not any(spelling.zone for spelling in self.spellings) or np.isnan(seconds).all():
            return None
        offsets_s = np.zeros(self.count)
        for group in self.groups:
            offsets_s[group.rows] = group.total(group.spelling.zone)
        return float(offsets_s[np.nanargmin(seconds)])


def fits_format(cell: str, time_format: str) -> bool:
    try:
        datetime.strptime(cell, time_format)
    except (ValueError, re.error):
        return False
    return True


def formatted(columns: list[Cells], time_format: str) -> Reading:
    """The columns, joined by blanks, as read by a strftime pattern."""
    texts = [" ".join(as_text(cell).strip() for cell in row) for row in zip(*columns, strict=True)]
    try:
        stamps = pd.to_datetime(texts, format=time_format, utc=True, errors="coerce")
    except ValueError as error:
        raise InputError(f"The time format '{time_format}' cannot be used: {error}.") from None
    seconds = (stamps - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(seconds=1)
    has_year, has_zone = "%y" in time_format.lower(), "%z" in time_format.lower()
    offset_s = None
    if has_zone and stamps.notna().any():
        first = pd.to_datetime(texts[stamps.argmin()], format=time_format)
        offset_s = first.utcoffset().total_seconds()
    return Reading(
        np.array(seconds, dtype=np.float64),
        on_wall=has_year and not has_zone,
        lacks_year=not has_year and "%c" not in time_format and "%x" not in time_format,
        utc_offset_s=offset_s,
    )
