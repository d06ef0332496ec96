"""The columns that carry time, and what each could mean on its own."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from nbtorch.errors import InputError, Question
from nbtorch.io.furnace_log.stamps import (
    DAY_S,
    Reading,
    Stamps,
    day_numbers,
    fits_format,
    formatted,
)
from nbtorch.io.furnace_log.words import meaning_of
from nbtorch.io.tables.blocks import Block, stated, stated_unit
from nbtorch.io.tables.cells import Cells, NumberStyle, as_text, read_numbers, read_quantities
from nbtorch.io.tables.columns import Column, named_column, which_column
from nbtorch.layout import Layout
from nbtorch.layout.fronts import one_of, option
from nbtorch.layout.values import DATE_ORDERS
from nbtorch.values.arrays import FloatArray
from nbtorch.values.notes import warn
from nbtorch.values.units import HOURS, SECONDS

# Seconds since 1970 for the years 2001 to 2096; no bake lasts that long.
_EPOCH_S = (1e9, 4e9)
# A spreadsheet counts days from 1900; these are the years 1998 to 2064.
_SERIAL_DAYS = (36_000, 60_000)
_EPOCH_UNITS = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_PARTS = {
    "year": "year yr yyyy yy y jahr année an año anno 年",
    "month": "month mon mo monat mois mes mese 月",
    "d": "day days dd d doy julian jday yday tag jour día dia giorno 日",
    "h": "hour hours hr hrs hh h stunde std heure hora ora 時 时",
    "min": "minute minutes min mins mi mn minuto 分",
    "s": "second seconds sec secs ss s sekunde sek seconde segundo secondo 秒",
    "ms": "millisecond milliseconds ms msec millis millitm",
}
_PART_OF = {word: part for part, words in _PARTS.items() for word in words.split()}
_COUNTDOWN = r"remain\w*|left|countdown|rest\w*|verbleib\w*|togo|until"
_TIMER = r"elapsed|timer|run\w*|duration|dauer|laufzeit|stopwatch"
_OF_A_STEP = r"duration|dauer|hold\w*|halte\w*|dwell|soak|step|segment|interval|dt|delta|length"
_AFTER_NOON = re.compile(r"(?<![\d:])(1[3-9]|2[0-3]):\d\d")
_ASIDES = {"elapsed", "time", "of", "utc", "local", "rtc"}
#: The seconds at which a part of the time carries into the next larger one.
_CARRY_S = {"h": DAY_S, "min": 3600.0, "s": 60.0, "ms": 1.0}


class TimeColumn(NamedTuple):
    """One column, or several that only make sense together."""

    columns: list[Column]
    #: In words, for the note of what was read.
    kind: str
    #: Takes the cells, and whether a larger part of the time stands in other columns.
    read: Callable[[dict[int, Cells], bool], list[Reading]]
    #: Where it could be a smaller part of the time, the seconds at which it starts again.
    carry_s: float | None = None


def part_of_time(column: Column, columns: list[Column]) -> str | None:
    """The key of _PARTS that a column of numbers is headed with."""
    words = [word for word in column.heading.words if word not in _ASIDES]
    numbered = re.search(r"\d|°", column.heading.text)
    if column.kind != "number" or not words or numbered or column.heading.is_minimum:
        return None
    if words in (["mm"], ["m"]):
        before = columns[column.index - 1] if column.index else None
        after_hour = before and _PART_OF.get("".join(before.heading.words[-1:])) == "h"
        return "min" if after_hour else "month" if words == ["mm"] else None
    return _PART_OF.get(words[0]) if set(words) <= set(_PART_OF) else None


def time_columns(block: Block, layout: Layout, style: NumberStyle) -> list[TimeColumn]:
    """From the largest unit to the smallest."""
    columns = block.columns
    wanted = (
        None
        if layout.time_column is None
        else named_column(columns, layout.time_column, "time_column")
    )
    if layout.time_format:
        span, pattern = _span_of_format(block, layout.time_format, wanted)
        return [TimeColumn(span, "as formatted", partial(_formatted, span, pattern))]
    date_order = layout.date_order or _stated_date_order(block)
    parts = {column: part_of_time(column, columns) for column in columns}
    first = {part: column for column, part in reversed(parts.items())}
    found = [
        TimeColumn(own, "timestamps", partial(_timestamps, own, date_order))
        for column in columns
        if column.kind in ("timestamp", "date") and (own := _with_words(column, block))
    ]
    if "d" in first and ("year" in first or "month" in first):
        calendar: dict[str, Column] = {
            part: first[part] for part in ("year", "month", "d") if part in first
        }
        found.append(TimeColumn([*calendar.values()], "dates", partial(_calendar, calendar, style)))
    taken, dated = [column for entry in found for column in entry.columns], bool(found)
    numeric = [
        column
        for column in columns
        if column not in taken
        and column.kind == "number"
        and (parts[column] in ("d", *_CARRY_S) or column.heading.measures(HOURS, column.cell_unit))
    ]
    rest = []
    for column in columns:
        if column.kind == "clock":
            own = _with_words(column, block)
            rest.append(TimeColumn(own, "clock times", partial(_clock, own, layout), DAY_S))
        elif column in numeric or (column == wanted and column not in taken):
            unit = parts[column] or column.heading.unit or column.cell_unit
            given = layout.time_unit if column == wanted or len(numeric) == 1 or not unit else None
            if given and unit:
                _warn_if_overridden(column, unit, given)
            unit = given or unit or (None if dated else stated_unit(block, HOURS, "(?:time|zeit)"))
            carry_s = _CARRY_S.get(parts[column] or "", DAY_S if dated and not unit else None)
            read = partial(_numbers, column, unit, style, None if column == wanted else block)
            entry = TimeColumn([column], unit or "numbers", read, carry_s)
            if column == wanted and layout.time_unit:
                return [entry]
            rest.append(entry)
    found += sorted(rest, key=lambda entry: -(entry.carry_s or 2 * DAY_S * (entry.kind == "d")))
    if not found:
        problem = "Which column is the time?"
        if not block.heading_rows:
            problem = (
                f"The {len(columns)} columns have no headings, so they need "
                f"{option('temperature_column')}, {option('time_unit')} and "
                f"{option('temperature_unit')} too. {problem}"
            )
        raise which_column(problem, "time_column", columns)
    return _those_that_complete(wanted, found) if block.is_exact and wanted else found


def _those_that_complete(stated: Column, found: list[TimeColumn]) -> list[TimeColumn]:
    """Beside a stated column, only what it lacks: a clock its date, and a date its clock."""
    own = next((entry for entry in found if stated in entry.columns), None)
    if own is None or stated.kind == "number":
        return found

    def nearest(entries: list[TimeColumn]) -> list[TimeColumn]:
        # The quarter lets a column on the right win a tie, as a clock follows its date.
        return sorted(entries, key=lambda entry: abs(entry.columns[0].index - stated.index - 0.25))

    if stated.kind == "clock":
        dates = [entry for entry in found if entry.kind in ("timestamps", "dates")]
        on_the_left = [entry for entry in dates if entry.columns[0].index < stated.index]
        return [*nearest(on_the_left or dates)[:1], own]
    is_at_midnight = all(re.search(r"\D(0?0|12):00(:00)?\b", cell) for cell in stated.sample)
    if stated.kind == "timestamp" and not is_at_midnight:
        return [own]
    clocks = nearest([entry for entry in found if entry.kind == "clock times"])[:1]
    return [own, *(clocks or [entry for entry in found if entry.carry_s])]


def _warn_if_overridden(column: Column, stated: str, given: str) -> None:
    """One unit may be given for a whole series of logs, of which only some need it."""
    keys = HOURS.spelling(stated), HOURS.spelling(given)
    if keys[0] and keys[1] and HOURS.units[keys[0]] != HOURS.units[keys[1]]:
        warn(f"The file gives {column} in {stated}, but it is read in {given}, as was asked.")


def _stated_date_order(block: Block) -> str | None:
    patterns = stated(
        block, r"\b((?:(?:dd?|tt|mm?m?|yy(?:yy)?|jj(?:jj)?)[./-]){2}(?:dd?|tt|yy+|jj+))\b"
    )
    english = (pattern.lower().translate(str.maketrans("tj", "dy")) for pattern in patterns)
    orders = {"".join(part[0] for part in re.split("[./-]", pattern)) for pattern in english}
    return orders.pop() if len(orders) == 1 and orders <= set(DATE_ORDERS) else None


def _span_of_format(
    block: Block, time_format: str, first: Column | None
) -> tuple[list[Column], str]:
    """The neighbouring columns that a strftime pattern reads, and the pattern for them."""
    rows = block.sample[:20]
    for pattern in (time_format, re.sub(r"[,;|\t]", " ", time_format)):
        for count in range(1, len(pattern.split()) + 1):
            for start in [first.index] if first else range(len(block.columns)):
                cells = [" ".join(row[start : start + count]) for row in rows]
                if 2 * sum(fits_format(cell, pattern) for cell in cells) > len(rows):
                    return block.columns[start : start + count], pattern
    raise InputError(
        f"The time format '{time_format}' fits no column of a row such as "
        f"'{', '.join(rows[0])[:80]}'."
    )


def _with_words(column: Column, block: Block) -> list[Column]:
    """A clock's AM or PM, or its zone, may stand in a column beside it."""
    has_24_hours = any(_AFTER_NOON.search(cell) for cell in column.sample)
    kinds = ("zone",) if has_24_hours else ("half", "zone")
    beside = [
        other
        for other in block.columns[max(column.index - 1, 0) : column.index + 3]
        if column.kind != "date"
        and other.kind == "text"
        and all(meaning_of(cell).kind in kinds for cell in other.sample)
    ]
    return [column, *beside]


def _formatted(
    columns: list[Column], pattern: str, cells: dict[int, Cells], _: bool
) -> list[Reading]:
    reading = formatted([cells[column.index] for column in columns], pattern)
    if re.search("%[djcx]", pattern):
        return [reading]
    return _past_midnight(reading.seconds % DAY_S, DAY_S if re.search("%[HIX]", pattern) else 3600)


def _timestamps(
    columns: list[Column], date_order: str | None, cells: dict[int, Cells], _: bool
) -> list[Reading]:
    readings = Stamps([cells[column.index] for column in columns]).timestamps(date_order)
    if re.match(r"\d\d?\. ?\d\d?\.", as_text(cells[columns[0].index][0])):
        # Dates with dots are day first, unless the history says otherwise.
        return [reading._replace(is_customary=True) for reading in readings]
    return readings


def _plain(column: Column, cells: dict[int, Cells], style: NumberStyle) -> FloatArray:
    return read_numbers(cells[column.index], style)


def _calendar(
    parts: dict[str, Column], style: NumberStyle, cells: dict[int, Cells], _: bool
) -> list[Reading]:
    values = {part: _plain(column, cells, style) for part, column in parts.items()}
    one = np.ones_like(values["d"])
    year = values.get("year", -one)
    if "month" in values:
        days = day_numbers(year, values["month"], values["d"])
    else:
        days = day_numbers(year, one, one) + values["d"] - 1
    return [Reading(days * DAY_S, "", "year" in values and "month" in values, "year" not in values)]


def _clock(
    columns: list[Column], layout: Layout, cells: dict[int, Cells], is_part: bool
) -> list[Reading]:
    column = columns[0]
    stamps = Stamps([cells[column.index] for column in columns], clock_only=True)
    unit = layout.time_unit or column.heading.unit
    if pattern := re.search(r"(d+):h|(h+):m|(m+):s", column.heading.text, re.IGNORECASE):
        unit = layout.time_unit or ("d", "h", "min")[(pattern.lastindex or 1) - 1]
    lead = {24.0: "d", 1.0: "h", 1 / 60: "min"}.get(HOURS.convert(1.0, unit)) if unit else None
    fields = max((len(spelling.clock) for spelling in stamps.spellings), default=0)
    if fields > 2 and not pattern and not layout.time_unit:
        # A heading such as "Time (min)" says nothing of a clock with hours in it.
        lead = None
    plain = not any(s.half_h is not None or s.counts for s in stamps.spellings)
    if is_part or not plain:
        lead = "h"
    elif lead is None and fields == 4:
        # The fourth field is seconds, or a fraction of them.
        by_days = stamps.clock("d")
        fits = np.isfinite(by_days).sum() >= np.isfinite(stamps.clock()).sum()
        lead = (
            "d" if fits and all(len(np.ravel(s.clock[-1])) < 3 for s in stamps.spellings) else "h"
        )
    elif lead is None and fields == 2 and any(s.fraction for s in stamps.spellings):
        lead = "min"
    seconds = stamps.clock(lead or "h")
    seconds = np.fmax.reduce(seconds) - seconds if _counts_down(column) else seconds
    known = seconds[np.isfinite(seconds)]
    if is_part or len(known) < 2:
        return [Reading(seconds, on_wall=not any(s.zone for s in stamps.spellings))]
    if lead is None and fields == 2:
        passes_midnight = known.max() < DAY_S and (np.abs(np.diff(known)) > DAY_S / 2).any()
        if not passes_midnight and not 0 < known.min() <= known.max() < DAY_S:
            raise Question(
                f"'{as_text(cells[column.index][np.nanargmax(seconds)])}' could be hours:minutes "
                f"or minutes:seconds. Say which with {one_of('time_unit', ('h', 'min'))}.",
                "time_unit",
                ("h", "min"),
            )
    is_timer = column.heading.has(_TIMER) or _counts_down(column)
    readings = _past_midnight(seconds, 3600 if lead == "min" else DAY_S, is_timer or lead == "min")
    if plain and not is_timer and lead != "min" and 3600 <= known.min() <= known.max() < 13 * 3600:
        readings += _past_midnight(seconds % (DAY_S / 2), DAY_S / 2)
    return readings


def _past_midnight(seconds: FloatArray, period_s: float, is_timer: bool = False) -> list[Reading]:
    good = np.isfinite(seconds)
    steps = np.diff(seconds[good])
    if not len(steps) or np.ptp(seconds[good]) > period_s:
        return [Reading(seconds)]
    if len(steps) == 1 and steps[0] < 0:
        raise InputError("Two clock times do not show whether midnight passed. Add the dates.")
    # Take each step the short way round the clock.
    unwrapped = seconds.copy()
    unwrapped[good] = np.unwrap(seconds[good], period=period_s)
    wraps = np.abs(np.diff(unwrapped[good]))[np.abs(steps) > period_s / 2]
    # A timer that leaps back to its start was restarted, after a pause that is not known.
    usual_s = np.median(np.abs(steps))
    from_start = seconds[good][0] <= usual_s and (wraps > 5 * usual_s).any()
    counts_on = seconds[good].max() >= period_s and (wraps == 0).any()
    restarted = from_start or (is_timer and (counts_on or (wraps > 1.5 * usual_s).any()))
    return [Reading(seconds if restarted else unwrapped)]


def _counts_down(column: Column) -> bool:
    return column.heading.has(_COUNTDOWN) or "to go" in column.heading.stem


def _check_elapsed(column: Column, seconds: FloatArray, block: Block) -> None:
    """A programme lists how long each step takes, which reads like a short log."""
    steps = np.diff(known := seconds[np.isfinite(seconds)])
    numbered = any(other.heading.has("step|segment|stage|schritt") for other in block.columns)
    says_so = column.heading.has(_OF_A_STEP) and not column.heading.has("elapsed|total|cumul\\w*")
    regular = len(steps) > 2 and steps.min() > 0 and steps.max() < 1.5 * steps.min()
    if len(steps) and len(steps) < 30 and not regular and (says_so or (numbered and known[0] > 0)):
        raise Question(
            f"{column} could be the duration of each step, not the time since the start. If so, "
            "write the steps as a recipe, such as '75C 4h; 120C 48h'. If it is elapsed time, "
            f"confirm that with {option('time_column', column.index + 1)}.",
            "time_column",
            [column.index + 1],
        )


def _as_dotted_clock(seconds: FloatArray) -> FloatArray | None:
    """For hours such as 7.40, 7.50, 8.00, whose decimals can only be minutes."""
    hours, rest_s = np.divmod(seconds.round(3), 3600)
    minutes = rest_s / 36
    is_timed = np.isfinite(seconds)
    if not ((minutes < 60) & (minutes % 1 == 0))[is_timed].all():
        return None
    as_clock = hours * 3600 + minutes * 60
    steps_s = np.diff(as_clock[is_timed]) % DAY_S
    passes_an_hour = np.diff(hours[is_timed]) != 0
    if passes_an_hour.all() or not passes_an_hour.any() or len(steps_s) < 6:
        return None
    usual_s = np.median(steps_s[~passes_an_hour])
    is_even = usual_s > 0 and np.mean(steps_s[passes_an_hour] == usual_s) > 0.8
    return as_clock if is_even else None


def _numbers(
    column: Column,
    unit: str | None,
    style: NumberStyle,
    unconfirmed_in: Block | None,
    cells: dict[int, Cells],
    is_part: bool,
) -> list[Reading]:
    scale, unit = column.heading.scale_and_unit(unit, "time_unit")
    if unit:
        HOURS.convert(1.0, unit)
        seconds = read_quantities(cells[column.index], SECONDS, unit, style) * scale
        if HOURS.convert(scale, unit) == 1 and (of_day := _as_dotted_clock(seconds)) is not None:
            warn(f"{column} is read as hours.minutes, since only then are its steps even.")
            return [Reading(of_day, on_wall=is_part)]
        if unconfirmed_in and not is_part and len(seconds) < 100:
            _check_elapsed(column, seconds, unconfirmed_in)
        return [Reading(-seconds if _counts_down(column) else seconds, on_wall=is_part)]
    values = _plain(column, cells, style)
    known = values[np.isfinite(values)]
    typical = np.median(known) if len(known) else 0.0
    for per_second in _EPOCH_UNITS.values():
        if _EPOCH_S[0] < typical / per_second < _EPOCH_S[1]:
            if len(known) > 3 and not (known / per_second % 1000).any():
                raise InputError(
                    f"The times in {column} are rounded to {len(np.unique(known))} values, as a "
                    "spreadsheet rounds long numbers. Use the logger's own file, or give another "
                    f"{option('time_column')}."
                )
            return [Reading(values / per_second)]
    if len(known) and (is_part or "hhmm" in column.heading.text.lower()):
        if known.max() < 1:
            return [Reading(values * DAY_S, on_wall=True)]
        hhmmss = values * (1 if known.max() > 2400 or "ss" in column.heading.text.lower() else 100)
        hours, minutes, seconds = hhmmss // 10_000, hhmmss // 100 % 100, hhmmss % 100
        if np.nanmax(minutes) < 60 and np.nanmax(seconds) < 60 and np.nanmax(hours) >= 1:
            of_day = (hours * 60 + minutes) * 60 + seconds
            return [Reading(of_day, on_wall=True)] if is_part else _past_midnight(of_day, DAY_S)
    is_dated = {"date", "datum", "timestamp", "datetime"} & set(column.heading.words)
    if is_dated and len(known) and _SERIAL_DAYS[0] < known.min() <= known.max() < _SERIAL_DAYS[1]:
        return [Reading((values - 25_569) * DAY_S, on_wall=True)]
    raise Question(
        f"What unit is {column} in? Give {one_of('time_unit', ('s', 'min', 'h', 'd'))}.",
        "time_unit",
        ("s", "min", "h", "d"),
    )
