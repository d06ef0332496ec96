"""How a time cell is spelt: which of its digits are which field. Every digit must have a place."""

import re
from dataclasses import dataclass, field
from typing import TypeAlias

from nbtorch.io.furnace_log.words import WORD, meaning_of
from nbtorch.layout.values import DATE_ORDERS
from nbtorch.values.units import HOURS, normalise

#: Which digits of the cell, counted from 0; or a value that the spelling itself fixes.
Field: TypeAlias = range | int

#: Stands for the year in a date that has none.
NO_YEAR = -1

_MARKS = {"[年년月월]": "-", "[日일]": " ", "[時时시点點分분]": ":", "[秒초]": ""}
_DURATION = re.compile(r"p?t?(?:0+(?:[.,]0+)?\s*[a-z]+[\s,:]*)+")
_FRACTION = r"(?:[.,](0+))?"
_CLOCK = re.compile(rf"(?<![0:])(0+):(00?)(?::(00?))?(?::(0+))?{_FRACTION}(?![0:])")
# With no colons, the clock is what follows a whole date.
_BARE_CLOCK = re.compile(
    r"^\W*(?:0{8}[t_ -]*|0{6}[t_ -]+|0{1,4}[./_-] ?(?:00?|\w{3,})[./_-] ?0{1,4}\.?[t_ ,-]+)"
    rf"(00?)[-._h]?(00)(?:[-._m]?(00))?(?:[-_]?(000))?{_FRACTION}(?!0)"
)
_DOTTED_CLOCK = re.compile(rf"^[^0]*(00?)[.h](00)(?:\.(00))?(){_FRACTION}[^0]*$")
_OFFSET = re.compile(r"[^0+-]*?(?:utc|gmt)?\s*([-+])(00?):?(00)?(?!0)")
_DAY_WORDS = re.compile(r"(?<![a-z])(d|days?|tage?|h|uhr|s)(?![a-z])")


@dataclass
class Spelling:
    #: Three fields, and for each of DATE_ORDERS what they then mean.
    date: tuple[Field, ...] = ()
    roles: tuple[str, ...] = DATE_ORDERS
    #: The fields of a clock, from the largest.
    clock: tuple[Field, ...] = ()
    fraction: range = range(0)
    #: Fields whose unit is written beside them, with the seconds in that unit.
    counts: list[tuple[Field, float]] = field(default_factory=list)
    #: 0 for AM and 12 for PM.
    half_h: int | None = None
    #: Fields and seconds, as in `counts`, that add up to the lead over UTC.
    zone: list[tuple[Field, float]] = field(default_factory=list)
    unknown_words: tuple[str, ...] = ()


def _digits(pattern: str, start: int, end: int) -> range:
    return range(pattern.count("0", 0, start), pattern.count("0", 0, end))


def spelling_of(pattern: str, clock_only: bool = False) -> Spelling | None:
    """`pattern` is a cell with every digit written as 0. None if it is no date or time."""
    text = normalise(pattern).casefold().replace('"', " ").strip(" '")
    for marks, plain in _MARKS.items():
        text = re.sub(rf"(?<=0){marks} ?", plain, text)
    text = re.sub(r"\b([ap])\.\s+m\b", r"\1m", text).rstrip(": ")
    if text.count("0") != pattern.count("0") or re.match(r"-|#", text):
        return None
    found = Spelling()
    if len(text) < 40 and _DURATION.fullmatch(text) and _read_duration(text, found):
        return found
    clock = _CLOCK.search(text) or (_DOTTED_CLOCK if clock_only else _BARE_CLOCK).search(text)
    # Taken digits turn into blanks in `rest`, so that places stay as they are in `text`.
    rest = text
    if clock:
        found.clock = tuple(_digits(text, *clock.span(n)) for n in range(1, 5) if clock[n])
        found.fraction = _digits(text, *clock.span(5)) if clock[5] else range(0)
        end = max(clock.end(n) for n in range(1, 6))
        rest = text[: clock.start(1)].ljust(end) + text[end:]
        if offset := _OFFSET.match(text, end):
            sign = 1 if offset[1] == "+" else -1
            found.zone = [
                (_digits(text, *offset.span(n)), sign * seconds)
                for n, seconds in ((2, 3600), (3, 60))
                if offset[n]
            ]
            rest = rest[: offset.start(1)].ljust(offset.end()) + rest[offset.end() :]
    numbers = [_digits(text, *number.span()) for number in re.finditer("0+", rest)]
    month = _read_words(_DAY_WORDS.sub(" ", rest), found, len(numbers))
    if len(numbers) == 1 and len(numbers[0]) < 6 and clock and month is None:
        found.counts = [(numbers[0], 86_400)]
    elif numbers and not _read_date(numbers, month, found):
        return None
    return found if clock or found.date else None


def _read_duration(text: str, found: Spelling) -> bool:
    counts: list[tuple[Field, float]] = []
    for part in re.finditer(r"(0+)(?:[.,](0+))?\s*([a-z]+)", text):
        unit = HOURS.spelling({"m": "min", "dt": "d"}.get(part[3], part[3]))
        if unit is None:
            return False
        seconds = 3600 * HOURS.convert(1.0, unit) / 10 ** len(part[2] or "")
        counts.append((_digits(text, *part.span()), seconds))
    found.counts = counts
    return True


def _read_words(rest: str, found: Spelling, numbers: int) -> int | None:
    """Note the half of the day and the zone, and return the month if one is named."""
    month = None
    for word in WORD.findall(rest):
        kind, value = meaning_of(word)
        if kind == "half" and found.clock and not (word == "de" and numbers == 2):
            found.half_h = value
        elif kind == "month" and numbers in (1, 2):
            # A weekday such as the Spanish "mar" comes before the month.
            month = value
        elif kind == "zone":
            found.zone = found.zone or [(value, 3600)]
        elif kind == "unknown":
            found.unknown_words += (word,)
    return month


def _read_date(numbers: list[range], month: int | None, found: Spelling) -> bool:
    if len(numbers) == 1 and len(numbers[0]) in (6, 8):
        whole = numbers[0]
        numbers = [whole[:-4], whole[-4:-2], whole[-2:]]
    if any(len(number) not in (1, 2, 4) for number in numbers):
        return False
    if month is not None:
        found.date = (numbers[0], month, numbers[1] if numbers[1:] else NO_YEAR)
        found.roles = ("dmy", "dmy", "ymd" if numbers[1:] else "dmy")
    elif len(numbers) == 2 and found.clock:
        found.date, found.roles = (*numbers, NO_YEAR), ("dmy", "mdy", "mdy")
    elif len(numbers) == 3:
        found.date = tuple(numbers)
    else:
        return False
    if len(numbers[0]) == 4:
        found.roles = ("ymd",) * 3
    elif len(numbers[-1]) == 4:
        found.roles = (*found.roles[:2], "")
    return True
