"""How a time cell is spelt: which of its digits are which field. Every digit must have a place.

A spelling is worked out from a cell's pattern, which is the cell with every digit written as 0.
So `14.03.2026 21:30` has the pattern `00.00.0000 00:00`, and its year is `range(4, 8)`.
"""

import re
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from nbtorch.io.furnace_log.words import WORD, meaning_of
from nbtorch.layout.values import DATE_ORDERS
from nbtorch.values.units import HOURS, normalise

#: Which digits of the cell, counted from 0; or a value that the spelling itself fixes.
Field: TypeAlias = range | int

#: Stands for the year in a date that has none.
NO_YEAR = -1

#: Chinese, Japanese and Korean put a mark after each field. These separators take their place.
_EAST_ASIAN_MARKS = {"[年년月월]": "-", "[日일]": " ", "[時时시点點分분]": ":", "[秒초]": ""}
#: As `1d 2h 30min`, or ISO 8601's `P1DT2H30M`.
_DURATION = re.compile(r"p?t?(?:0+(?:[.,]0+)?\s*[a-z]+[\s,:]*)+")
_PART_OF_A_DURATION = re.compile(r"0+(?:[.,](?P<decimals>0+))?\s*(?P<unit>[a-z]+)")
#: The "dt" is ISO 8601's D for days, run together with the T that follows it.
_UNITS_IN_A_DURATION = {"m": "min", "dt": "d"}
#: Longer text is no duration, and would make its regular expression slow.
_LONGEST_DURATION = 39

# In each pattern of a clock, groups 1 to 4 are its fields, and group 5 is the last one's decimals.
_FIELD_GROUPS = (1, 2, 3, 4)
_FRACTION_GROUP = 5
_FRACTION = r"(?:[.,](0+))?"
#: As `21:30`, `21:30:05.2` or `1:21:30:05`.
_CLOCK = re.compile(rf"(?<![0:])(0+):(00?)(?::(00?))?(?::(0+))?{_FRACTION}(?![0:])")
#: With no colons, the clock is what follows a whole date, as in `20260314_213005`.
_CLOCK_AFTER_A_DATE = re.compile(
    r"^\W*(?:0{8}[t_ -]*|0{6}[t_ -]+|0{1,4}[./_-] ?(?:00?|\w{3,})[./_-] ?0{1,4}\.?[t_ ,-]+)"
    rf"(00?)[-._h]?(00)(?:[-._m]?(00))?(?:[-_]?(000))?{_FRACTION}(?!0)"
)
#: As `21.30.05` or `21h30`, in a column that is known to hold no dates.
_DOTTED_CLOCK = re.compile(rf"^[^0]*(00?)[.h](00)(?:\.(00))?(){_FRACTION}[^0]*$")
#: As `+01:00` or `GMT-5`, after a clock.
_UTC_OFFSET = re.compile(
    r"[^0+-]*?(?:utc|gmt)?\s*(?P<sign>[-+])(?P<hours>00?):?(?P<minutes>00)?(?!0)"
)
#: Words that may follow a count of days or a clock, and add nothing to it.
_UNIT_WORDS = re.compile(r"(?<![a-z])(d|days?|tage?|h|uhr|s)(?![a-z])")
#: A lone number beside a clock counts days, unless it has the digits of a date such as 260314.
_SHORTEST_DATE = 6


class Term(NamedTuple):
    """A field, and the seconds that one of it adds to a time."""

    field: Field
    unit_s: float


@dataclass
class Spelling:
    """The meaning of each digit in the cells that share one pattern."""

    #: Three fields as they are written, or none.
    date: tuple[Field, ...] = ()
    #: For each of DATE_ORDERS, what those fields then mean, such as "dmy". Empty where the
    #: spelling rules that order out.
    roles: tuple[str, ...] = DATE_ORDERS
    #: The fields of a clock, from the largest.
    clock: tuple[range, ...] = ()
    #: The decimals of the clock's last field.
    fraction: range = range(0)
    #: Fields whose unit is written beside them.
    counts: list[Term] = field(default_factory=list)
    #: 0 for AM and 12 for PM.
    half_h: int | None = None
    #: These add up to the lead over UTC.
    zone: list[Term] = field(default_factory=list)
    unknown_words: tuple[str, ...] = ()


def spelling_of(pattern: str, clock_only: bool = False) -> Spelling | None:
    """The spelling of a cell with every digit written as 0. None if it is no date or time.

    The clock is taken out first, then the words. The numbers that remain must be the date.
    """
    text = _plain_text(pattern)
    if text.count("0") != pattern.count("0") or text.startswith(("-", "#")):
        return None
    if counts := _terms_of_duration(text):
        return Spelling(counts=counts)

    spelling = Spelling()
    rest = _take_clock(text, spelling, clock_only)
    numbers = [_digits(text, number.span()) for number in re.finditer("0+", rest)]
    month = _take_words(_UNIT_WORDS.sub(" ", rest), spelling, len(numbers))
    is_one_short_number = len(numbers) == 1 and len(numbers[0]) < _SHORTEST_DATE
    if is_one_short_number and spelling.clock and month is None:
        spelling.counts = [Term(numbers[0], 86_400)]
    elif numbers and not _take_date(numbers, month, spelling):
        return None
    return spelling if spelling.clock or spelling.date else None


def _plain_text(pattern: str) -> str:
    """In lower case, with no quotes, and with Western separators."""
    text = normalise(pattern).casefold().replace('"', " ").strip(" '")
    for marks, separator in _EAST_ASIAN_MARKS.items():
        text = re.sub(rf"(?<=0){marks} ?", separator, text)
    # Spanish writes "p. m." as two words.
    text = re.sub(r"\b([ap])\.\s+m\b", r"\1m", text)
    return text.rstrip(": ")


def _digits(text: str, span: tuple[int, int]) -> range:
    """Which of the text's digits lie in this span of its characters."""
    start, end = span
    return range(text.count("0", 0, start), text.count("0", 0, end))


def _blanked(text: str, start: int, end: int) -> str:
    """With blanks for these characters, so that the others keep their places."""
    return text[:start].ljust(end) + text[end:]


def _terms_of_duration(text: str) -> list[Term]:
    """Empty unless the text is a duration in known units."""
    if len(text) > _LONGEST_DURATION or not _DURATION.fullmatch(text):
        return []
    terms = []
    for part in _PART_OF_A_DURATION.finditer(text):
        unit = HOURS.spelling(_UNITS_IN_A_DURATION.get(part["unit"], part["unit"]))
        if unit is None:
            return []
        # The digits are read as one whole number, so each decimal makes the unit ten times less.
        unit_s = 3600 * HOURS.convert(1.0, unit) / 10 ** len(part["decimals"] or "")
        terms.append(Term(_digits(text, part.span()), unit_s))
    return terms


def _take_clock(text: str, spelling: Spelling, clock_only: bool) -> str:
    """Put the clock and its offset from UTC into `spelling`, and return the text without them."""
    without_colons = _DOTTED_CLOCK if clock_only else _CLOCK_AFTER_A_DATE
    clock = _CLOCK.search(text) or without_colons.search(text)
    if clock is None:
        return text
    spans = [clock.span(group) for group in _FIELD_GROUPS if clock[group]]
    spelling.clock = tuple(_digits(text, span) for span in spans)
    if clock[_FRACTION_GROUP]:
        spelling.fraction = _digits(text, clock.span(_FRACTION_GROUP))
    end = max(clock.end(group) for group in (*_FIELD_GROUPS, _FRACTION_GROUP))
    rest = _blanked(text, clock.start(1), end)

    offset = _UTC_OFFSET.match(text, end)
    if offset is None:
        return rest
    sign = 1 if offset["sign"] == "+" else -1
    spelling.zone = [Term(_digits(text, offset.span("hours")), sign * 3600)]
    if offset["minutes"]:
        spelling.zone.append(Term(_digits(text, offset.span("minutes")), sign * 60))
    return _blanked(rest, offset.start("sign"), offset.end())


def _take_words(text: str, spelling: Spelling, number_count: int) -> int | None:
    """Put the half of the day and the zone into `spelling`, and return the month if one is named.

    `number_count` is how many numbers the text holds beside its clock.
    """
    month = None
    for word in WORD.findall(text):
        kind, value = meaning_of(word)
        # "de" is AM in Hungarian, but joins the parts of a date in "14 de marzo de 2026".
        joins_a_date = word == "de" and number_count == 2
        if kind == "half" and spelling.clock and not joins_a_date:
            spelling.half_h = value
        elif kind == "month" and number_count in (1, 2):
            # The last one wins, since a weekday such as the Spanish "mar" comes before the month.
            month = value
        elif kind == "zone" and not spelling.zone:
            spelling.zone = [Term(value, 3600)]
        elif kind == "unknown":
            spelling.unknown_words += (word,)
    return month


def _take_date(numbers: list[range], month: int | None, spelling: Spelling) -> bool:
    """Put these numbers into `spelling` as its date, and return whether they make one."""
    if len(numbers) == 1 and len(numbers[0]) in (6, 8):
        # As 260314 or 20260314.
        whole = numbers[0]
        numbers = [whole[:-4], whole[-4:-2], whole[-2:]]
    if any(len(number) not in (1, 2, 4) for number in numbers):
        return False

    if month is not None and len(numbers) == 1:
        spelling.date = (numbers[0], month, NO_YEAR)
        spelling.roles = ("dmy", "dmy", "dmy")
    elif month is not None:
        spelling.date = (numbers[0], month, numbers[1])
        spelling.roles = ("dmy", "dmy", "ymd")
    elif len(numbers) == 2 and spelling.clock:
        spelling.date = (*numbers, NO_YEAR)
        spelling.roles = ("dmy", "mdy", "mdy")
    elif len(numbers) == 3:
        spelling.date = tuple(numbers)
    else:
        return False
    spelling.roles = _roles_with_a_long_year(spelling.roles, numbers)
    return True


def _roles_with_a_long_year(roles: tuple[str, ...], numbers: list[range]) -> tuple[str, ...]:
    """Four digits can only be the year, which settles whether the year comes first."""
    if len(numbers[0]) == 4:
        return ("ymd", "ymd", "ymd")
    if len(numbers[-1]) == 4:
        if_day_first, if_month_first, _ = roles
        return (if_day_first, if_month_first, "")
    return roles
