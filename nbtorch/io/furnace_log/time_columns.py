"""Finding the columns that carry time. `timing.py` then decides how they go together."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from nbtorch.errors import InputError, Question
from nbtorch.io.furnace_log.clock_times import ClockTime
from nbtorch.io.furnace_log.numeric_times import NumericTime
from nbtorch.io.furnace_log.stamps import fits_format
from nbtorch.io.furnace_log.time_forms import CalendarDate, FormattedTime, TimeColumn, Timestamp
from nbtorch.io.furnace_log.time_units import DAY_S, HOUR_S, MINUTE_S
from nbtorch.io.furnace_log.words import meaning_of
from nbtorch.io.tables.blocks import Block, stated, stated_unit
from nbtorch.io.tables.cells import NumberStyle
from nbtorch.io.tables.columns import Column, named_column, which_column
from nbtorch.layout import Layout
from nbtorch.layout.fronts import option
from nbtorch.layout.values import DATE_ORDERS
from nbtorch.values.notes import warn
from nbtorch.values.units import HOURS

#: The headings of each part of a time, for loggers that give every part a column.
_HEADINGS_OF_PARTS = {
    "year": "year yr yyyy yy y jahr année an año anno 年",
    "month": "month mon mo monat mois mes mese 月",
    "d": "day days dd d doy julian jday yday tag jour día dia giorno 日",
    "h": "hour hours hr hrs hh h stunde std heure hora ora 時 时",
    "min": "minute minutes min mins mi mn minuto 分",
    "s": "second seconds sec secs ss s sekunde sek seconde segundo secondo 秒",
    "ms": "millisecond milliseconds ms msec millis millitm",
}
_PART_OF_WORD = {word: part for part, words in _HEADINGS_OF_PARTS.items() for word in words.split()}
#: These words do not change which part a heading names.
_FILLER_WORDS = {"elapsed", "time", "of", "utc", "local", "rtc"}
#: The seconds at which a part of the time carries into the next larger one.
_CARRY_S = {"h": DAY_S, "min": HOUR_S, "s": MINUTE_S, "ms": 1.0}
_AFTER_NOON = re.compile(r"(?<![\d:])(1[3-9]|2[0-3]):\d\d")
_MIDNIGHT = re.compile(r"\D(0?0|12):00(:00)?\b")
#: As "DD/MM/YYYY" or the German "TT.MM.JJJJ", in a title or a heading.
_DATE_PATTERN = r"\b((?:(?:dd?|tt|mm?m?|yy(?:yy)?|jj(?:jj)?)[./-]){2}(?:dd?|tt|yy+|jj+))\b"
_GERMAN_TO_ENGLISH_LETTERS = str.maketrans("tj", "dy")
#: A pattern of times is tried on this many rows, and must fit most of them.
_TRIAL_ROWS = 20


@dataclass(frozen=True)
class _TimeSearch:
    """What every stage of the search knows."""

    block: Block
    layout: Layout
    style: NumberStyle
    #: The column that the user called the time.
    named: Column | None
    #: The part of a time that each column is headed with, if any.
    parts: dict[Column, str | None]


def time_columns(block: Block, layout: Layout, style: NumberStyle) -> list[TimeColumn]:
    """Every column, or group of columns, that may carry time: from the largest unit down."""
    named = None
    if layout.time_column is not None:
        named = named_column(block.columns, layout.time_column, "time_column")
    if layout.time_format:
        return [_formatted_time(block, layout.time_format, named)]

    parts = {column: _part_of_time(column, block.columns) for column in block.columns}
    search = _TimeSearch(block, layout, style, named, parts)
    dates = [*_timestamps(search), *_calendar_dates(search)]
    undated = []
    for candidate in _clocks_and_numbers(search, dates):
        if isinstance(candidate, NumericTime) and candidate.column == named and layout.time_unit:
            # The user gave the column and its unit, so nothing is left to find.
            return [candidate]
        undated.append(candidate)
    candidates = dates + sorted(undated, key=_span_s, reverse=True)
    if not candidates:
        raise _which_time(block)
    if block.is_exact and named:
        return _those_that_complete(named, candidates)
    return candidates


def _part_of_time(column: Column, columns: list[Column]) -> str | None:
    """The key of `_HEADINGS_OF_PARTS` that a column of numbers is headed with."""
    words = [word for word in column.heading.words if word not in _FILLER_WORDS]
    names_a_sensor = re.search(r"\d|°", column.heading.text)
    if column.kind != "number" or not words or names_a_sensor or column.heading.is_minimum:
        return None
    if words in (["mm"], ["m"]) and _follows_the_hour(column, columns):
        return "min"
    if words == ["mm"]:
        return "month"
    if all(word in _PART_OF_WORD for word in words):
        return _PART_OF_WORD[words[0]]
    return None


def _follows_the_hour(column: Column, columns: list[Column]) -> bool:
    if column.index == 0:
        return False
    words = columns[column.index - 1].heading.words
    return bool(words) and _PART_OF_WORD.get(words[-1]) == "h"


def _formatted_time(block: Block, time_format: str, first: Column | None) -> FormattedTime:
    """The fewest neighbouring columns that the user's strftime pattern reads.

    The pattern may span several columns, and may have the file's separator between its fields.
    """
    rows = block.sample[:_TRIAL_ROWS]
    starts = [first.index] if first else range(len(block.columns))
    for pattern in (time_format, re.sub(r"[,;|\t]", " ", time_format)):
        for count in range(1, len(pattern.split()) + 1):
            for start in starts:
                cells = [" ".join(row[start : start + count]) for row in rows]
                if 2 * sum(fits_format(cell, pattern) for cell in cells) > len(rows):
                    return FormattedTime(block.columns[start : start + count], pattern)
    raise InputError(
        f"The time format '{time_format}' fits no column of a row such as "
        f"'{', '.join(rows[0])[:80]}'."
    )


def _timestamps(search: _TimeSearch) -> list[TimeColumn]:
    block = search.block
    date_order = search.layout.date_order or _stated_date_order(block)
    return [
        Timestamp(_with_words_beside(column, block), date_order)
        for column in block.columns
        if column.kind in ("timestamp", "date")
    ]


def _stated_date_order(block: Block) -> str | None:
    """The order that the titles and headings spell out, if they agree on one."""
    orders = set()
    for pattern in stated(block, _DATE_PATTERN):
        fields = re.split("[./-]", pattern.lower().translate(_GERMAN_TO_ENGLISH_LETTERS))
        orders.add("".join(field[0] for field in fields))
    if len(orders) == 1 and orders <= set(DATE_ORDERS):
        return orders.pop()
    return None


def _with_words_beside(column: Column, block: Block) -> list[Column]:
    """The column, and any near it that holds its AM or PM, or its zone."""
    if column.kind == "date":
        return [column]
    has_24_hours = any(_AFTER_NOON.search(cell) for cell in column.sample)
    kinds = ("zone",) if has_24_hours else ("half", "zone")
    neighbours = block.columns[max(column.index - 1, 0) : column.index + 3]
    words = [
        other
        for other in neighbours
        if other.kind == "text" and all(meaning_of(cell).kind in kinds for cell in other.sample)
    ]
    return [column, *words]


def _calendar_dates(search: _TimeSearch) -> list[TimeColumn]:
    """The date that a column of days makes with one of months or of years, if there is one."""
    leftmost: dict[str | None, Column] = {}
    for column, part in search.parts.items():
        leftmost.setdefault(part, column)
    year = leftmost.get("year")
    month = leftmost.get("month")
    day = leftmost.get("d")
    if day is None or not (year or month):
        return []
    columns = [column for column in (year, month, day) if column]
    return [CalendarDate(columns, year, month, day, search.style)]


def _clocks_and_numbers(search: _TimeSearch, dates: list[TimeColumn]) -> Iterator[TimeColumn]:
    """The other columns of time, from left to right."""
    block = search.block
    taken = [column for date in dates for column in date.columns]
    numeric = [
        column
        for column in block.columns
        if column not in taken and _counts_time(column, search.parts[column])
    ]
    for column in block.columns:
        if column.kind == "clock":
            yield ClockTime(_with_words_beside(column, block), search.layout.time_unit)
        elif column in numeric or (column == search.named and column not in taken):
            yield _numeric_time(search, column, is_alone=len(numeric) == 1, has_dates=bool(dates))


def _counts_time(column: Column, part: str | None) -> bool:
    if column.kind != "number":
        return False
    return part == "d" or part in _CARRY_S or column.heading.measures(HOURS, column.cell_unit)


def _numeric_time(
    search: _TimeSearch, column: Column, *, is_alone: bool, has_dates: bool
) -> NumericTime:
    """A column of numbers with its unit: the user's, else the column's, else a title's."""
    part = search.parts[column]
    is_named = column == search.named
    unit = part or column.heading.unit or column.cell_unit
    asked_unit = search.layout.time_unit
    # Among several columns with units, the user's unit is only for the one that they named.
    if asked_unit and (is_named or is_alone or not unit):
        if unit:
            _warn_if_overridden(column, unit, asked_unit)
        unit = asked_unit
    if not unit and not has_dates:
        unit = stated_unit(search.block, HOURS, "(?:time|zeit)")

    carry_s = _CARRY_S.get(part or "")
    if has_dates and not unit:
        # Bare numbers beside a date may be the time of day, such as 1430.
        carry_s = DAY_S
    return NumericTime([column], unit, search.style, search.block, is_named, carry_s=carry_s)


def _warn_if_overridden(column: Column, file_unit: str, asked_unit: str) -> None:
    """One unit may be given for a whole series of logs, of which only some need it."""
    file_key = HOURS.spelling(file_unit)
    asked_key = HOURS.spelling(asked_unit)
    if file_key and asked_key and HOURS.units[file_key] != HOURS.units[asked_key]:
        warn(
            f"The file gives {column} in {file_unit}, but it is read in {asked_unit}, as was asked."
        )


def _span_s(candidate: TimeColumn) -> float:
    """A rank for sorting: a count of days, then hours, minutes and seconds, then plain timers."""
    if candidate.carry_s:
        return candidate.carry_s
    if isinstance(candidate, NumericTime) and candidate.unit == "d":
        return 2 * DAY_S
    return 0.0


def _which_time(block: Block) -> Question:
    problem = "Which column is the time?"
    if not block.heading_rows:
        problem = (
            f"The {len(block.columns)} columns have no headings, so they need "
            f"{option('temperature_column')}, {option('time_unit')} and "
            f"{option('temperature_unit')} too. {problem}"
        )
    return which_column(problem, "time_column", block.columns)


def _those_that_complete(named: Column, candidates: list[TimeColumn]) -> list[TimeColumn]:
    """The user's column, with only what it lacks: a clock its date, and a date its clock."""
    with_named = [candidate for candidate in candidates if named in candidate.columns]
    if not with_named or named.kind == "number":
        return candidates
    chosen = with_named[0]

    if named.kind == "clock":
        dates = [other for other in candidates if isinstance(other, Timestamp | CalendarDate)]
        on_the_left = [date for date in dates if date.column.index < named.index]
        if not dates:
            return [chosen]
        return [_nearest(on_the_left or dates, named), chosen]

    # A spreadsheet writes a bare date as that day's midnight.
    is_at_midnight = all(_MIDNIGHT.search(cell) for cell in named.sample)
    if named.kind == "timestamp" and not is_at_midnight:
        return [chosen]
    clocks = [other for other in candidates if isinstance(other, ClockTime)]
    if clocks:
        return [chosen, _nearest(clocks, named)]
    return [chosen, *(other for other in candidates if other.carry_s)]


def _nearest(candidates: Sequence[TimeColumn], column: Column) -> TimeColumn:
    """The one on the right wins a tie, as a clock follows its date."""

    def distance(candidate: TimeColumn) -> tuple[int, bool]:
        offset = candidate.column.index - column.index
        return abs(offset), offset < 0

    return min(candidates, key=distance)
