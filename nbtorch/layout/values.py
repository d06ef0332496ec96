"""The values of reading options. Each is checked here, whether it comes as text or from Python."""

import re
from numbers import Integral, Real
from typing import Any, NamedTuple

from nbtorch.errors import InputError
from nbtorch.values.limits import Range
from nbtorch.values.units import NANOMETRES, NUMBER, SECONDS

DATE_ORDERS = ("dmy", "mdy", "ymd")
#: The separators that have names. The last two stand for runs of blanks.
SEPARATORS = {"tab": "\t", "comma": ",", "semicolon": ";", "space": " ", "spaces": "  "}
_OTHER_NAMES_OF_SEPARATORS = {"\\t": "tab", "blank": "space", "whitespace": "space"}
_DECIMAL_MARKS = {"point": "point", ".": "point", "comma": "comma", ",": "comma"}
_MOST_LINES = 10**7
_LONGEST_TEXT = 1000


class LineRange(NamedTuple):
    """Counted from 1, with both ends included."""

    first: int = 1
    #: None for the file's last line.
    last: int | None = None

    def __str__(self) -> str:
        return f"{self.first}:{self.last or ''}"

    def moved_by(self, lines: int) -> "LineRange":
        return LineRange(max(self.first + lines, 1), self.last and max(self.last + lines, 1))


def _whole_number(value: object) -> int | None:
    is_written = isinstance(value, str) and re.fullmatch(r"\s*[0-9]{1,9}\s*", value)
    if is_written or (isinstance(value, Integral) and not isinstance(value, bool)):
        return int(str(value))
    return None


def text(value: object) -> str:
    if not isinstance(value, str) or len(value) > _LONGEST_TEXT:
        raise InputError(f"{value!r:.60} must be a short text.")
    return value


def switch(value: object) -> bool:
    if not isinstance(value, str):
        return bool(value)
    if value.lower() not in ("true", "false"):
        raise InputError(f"'{value[:60]}' must be true or false.")
    return value.lower() == "true"


def column(value: object) -> str | int:
    """A heading, or a number from 1."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    if not isinstance(value, str):
        raise InputError(f"A column is a heading or a number from 1, not {value!r:.60}.")
    return int(value) if re.fullmatch("[1-9][0-9]{0,8}", value) else text(value)


def columns(value: Any) -> tuple[str | int, ...]:
    is_single = isinstance(value, str) or not hasattr(value, "__iter__")
    return tuple(map(column, [value] if is_single else value))


def header_row(value: object) -> int:
    line = _whole_number(value)
    if line is None or not 0 <= line < _MOST_LINES:
        raise InputError("The header row is a line's number from 1, or 0 for no headings.")
    return line


def line_range(value: object) -> LineRange:
    """From text such as "488:512", or from a pair."""
    ends = value.split(":") if isinstance(value, str) else value
    if isinstance(ends, tuple | list) and len(ends) == 2:
        is_open = [end is None or not str(end).strip() for end in ends]
        first = 1 if is_open[0] else _whole_number(ends[0])
        last = _MOST_LINES if is_open[1] else _whole_number(ends[1])
        if first is not None and last is not None and 1 <= first <= last:
            return LineRange(first, None if is_open[1] else last)
    raise InputError(
        f"{value!r:.60} is no range of lines. Write first:last, counting from 1, as in 488:512. "
        "Either end may be left out."
    )


def separator(value: object) -> str:
    """Its name, if it has one."""
    written = text(value)
    names = {mark: name for name, mark in SEPARATORS.items()} | _OTHER_NAMES_OF_SEPARATORS
    name = names.get(written.lower(), written.lower())
    if name in SEPARATORS:
        return name
    if len(written) > 3 or re.search(r'["\r\n\x000-9]', written) or written[1:].isalpha():
        raise InputError(
            f"'{written[:60]}' is no separator. Give {', '.join(SEPARATORS)}, or the character "
            "itself, such as |."
        )
    return written


def decimal_mark(value: object) -> str:
    if not isinstance(value, str) or value not in _DECIMAL_MARKS:
        raise InputError(f"The decimal mark must be point or comma, not '{value}'.")
    return _DECIMAL_MARKS[value]


def date_order(value: object) -> str:
    if value not in DATE_ORDERS:
        raise InputError(f"The date order must be one of {', '.join(DATE_ORDERS)}.")
    return str(value)


def time_format(value: object) -> str:
    if "%" not in text(value):
        raise InputError("The time format is a strftime pattern, such as '%d.%m.%Y %H:%M'.")
    return str(value)


def _number(name: str, value: object, allowed: Range) -> float:
    if isinstance(value, str) and re.fullmatch(NUMBER, value.strip()):
        value = float(value)
    if isinstance(value, str | bool | list | dict):
        raise InputError(f"{name} must be a number, not {value!r:.60}.")
    return float(allowed.check(name, float(value) if isinstance(value, Real) else value))


def sputter_rate_nm_s(value: object) -> float:
    """Text must have its units."""
    if isinstance(value, str):
        depth, per, time = value.partition("/")
        if not per:
            raise InputError(f"Write the sputter rate '{value}' with its units, as in 0.5nm/s.")
        value = NANOMETRES.parse(depth) / SECONDS.convert(1.0, time)
    return _number("The sputter rate", value, Range(1e-9, 1e6, "nm/s"))


def crater_depth_nm(value: object) -> float:
    """Text must have its unit."""
    depth_nm = NANOMETRES.parse(value) if isinstance(value, str) else value
    return _number("The crater's depth", depth_nm, Range(1e-3, 1e9, "nm"))


def counts_factor(value: object) -> float:
    return _number("The factor", value, Range(1e-30, 1e30))
