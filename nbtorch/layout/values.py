"""The values of reading options. Each is checked here, whether it comes as text or from Python."""

import re
from collections.abc import Sequence
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeAlias, TypeVar

from nbtorch.errors import InputError
from nbtorch.values.limits import Range
from nbtorch.values.ranges import parse_range
from nbtorch.values.rates import NANOMETRES_PER_SECOND
from nbtorch.values.units import NANOMETRES, NUMBER

DATE_ORDERS = ("dmy", "mdy", "ymd")
#: The separators that have names. The last two stand for runs of blanks.
SEPARATORS = {"tab": "\t", "comma": ",", "semicolon": ";", "space": " ", "spaces": "  "}
_OTHER_NAMES_OF_SEPARATORS = {"\\t": "tab", "blank": "space", "whitespace": "space"}
_DECIMAL_MARKS = {"point": "point", ".": "point", "comma": "comma", ",": "comma"}
_MOST_LINES = 10**7
_LONGEST_TEXT = 1000
_LONGEST_SEPARATOR = 3


class LineRange(NamedTuple):
    """Counted from 1, with both ends included."""

    first: int = 1
    #: None for the file's last line.
    last: int | None = None

    def __str__(self) -> str:
        return f"{self.first}:{self.last or ''}"

    def moved_by(self, lines: int) -> "LineRange":
        """The same range, this many `lines` further down the file. An open end stays open."""
        first = max(self.first + lines, 1)
        if not self.last:
            return LineRange(first, self.last)
        return LineRange(first, max(self.last + lines, 1))


_Lines: TypeAlias = str | Sequence[int | None]
_Columns: TypeAlias = str | int | Sequence[str | int]
_Quantity: TypeAlias = str | float

# These tell a type checker that a field takes several forms, and holds one once it is checked.
if TYPE_CHECKING:
    _Taken = TypeVar("_Taken")
    _Held = TypeVar("_Held")

    class _Field(Generic[_Taken, _Held]):
        def __get__(self, instance: object, owner: type) -> _Held | None: ...

        def __set__(self, instance: object, value: _Taken | None) -> None: ...

    LinesField: TypeAlias = _Field[_Lines, LineRange]
    ColumnsField: TypeAlias = _Field[_Columns, tuple[str | int, ...]]
    QuantityField: TypeAlias = _Field[_Quantity, float]
else:
    LinesField = _Lines | None
    ColumnsField = _Columns | None
    QuantityField = _Quantity | None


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
    if re.fullmatch("[1-9][0-9]{0,8}", value):
        return int(value)
    return text(value)


def columns(value: Any) -> tuple[str | int, ...]:
    """One column or several, always as a tuple."""
    is_single = isinstance(value, str) or not hasattr(value, "__iter__")
    return tuple(map(column, [value] if is_single else value))


def header_row(value: object) -> int:
    line = _whole_number(value)
    if line is None or not 0 <= line < _MOST_LINES:
        raise InputError("The header row is a line's number from 1, or 0 for no headings.")
    return line


def line_range(value: object) -> LineRange:
    """From text such as "488:512" or "488-512", or from a pair."""
    try:
        first, last = _written_lines(value) if isinstance(value, str) else _pair_of_lines(value)
    except InputError:
        raise _no_range_of_lines(value) from None
    if first is None:
        first = 1
    if not 1 <= first <= (_MOST_LINES if last is None else last):
        raise _no_range_of_lines(value)
    return LineRange(first, last)


def _no_range_of_lines(value: object) -> InputError:
    return InputError(
        f"{value!r:.60} is no range of lines. Write first:last, counting from 1, as in 488:512. "
        "Either end may be left out."
    )


def _line_number(value: object, difference: bool = False) -> int:
    """It takes `difference` only so as to serve `parse_range`."""
    line = _whole_number(value)
    if line is None:
        raise _no_range_of_lines(value)
    return line


def _written_lines(written: str) -> list[int | None]:
    first, last, is_lone = parse_range(written, _line_number)
    # A lone number might be the first line, the last or a count, and a share gives no whole lines.
    if is_lone or "%" in written:
        raise _no_range_of_lines(written)
    return [None if end is None else int(end) for end in (first, last)]


def _pair_of_lines(pair: object) -> list[int | None]:
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise _no_range_of_lines(pair)
    return [None if end is None or not str(end).strip() else _line_number(end) for end in pair]


def separator(value: object) -> str:
    """Its name, if it has one."""
    written = text(value)
    names = {mark: name for name, mark in SEPARATORS.items()} | _OTHER_NAMES_OF_SEPARATORS
    name = names.get(written.lower(), written.lower())
    if name in SEPARATORS:
        return name
    is_a_word = len(written) > _LONGEST_SEPARATOR or written[1:].isalpha()
    # A quote, a line's end, a NUL or a digit already has a meaning in a table.
    is_taken = re.search(r'["\r\n\x000-9]', written)
    if is_a_word or is_taken:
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
    if isinstance(value, Real):
        value = float(value)
    return float(allowed.check(name, value))


def sputter_rate_nm_s(value: object) -> float:
    """Text must have its units."""
    if isinstance(value, str):
        value = NANOMETRES_PER_SECOND.parse(value)
    return _number("The sputter rate", value, Range(1e-9, 1e6, "nm/s"))


def crater_depth_nm(value: object) -> float:
    """Text must have its unit."""
    depth_nm = NANOMETRES.parse(value) if isinstance(value, str) else value
    return _number("The crater's depth", depth_nm, Range(1e-3, 1e9, "nm"))


def counts_factor(value: object) -> float:
    return _number("The factor", value, Range(1e-30, 1e30))
