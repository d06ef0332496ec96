"""Ranges written as text: `46h:50h`, `46-50h`, `46 to 50 h`, `46..50h` or `48h ± 2h`.

This is the one parser for all of them. It says what was written, and leaves the meaning to its
caller: a lone value is "at least" in a specification, but "fixed" in a search.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from nbtorch.errors import InputError
from nbtorch.values.units import CELSIUS, NUMBER, normalise, without_float_noise

_PLUS_OR_MINUS = re.compile(r"±|\+/?-")
#: A dash, "to" or two dots. The minus of an exponent, as in 1e-3, joins nothing.
_JOIN = re.compile(r"(?<![\d.]e)[-\u2013\u2014]|\bto\b|\.\.", re.IGNORECASE)


class WrittenRange(NamedTuple):
    """The ends of a range, in the order in which they were written.

    Attributes:
        first: None if it was left open, as in `:50h`.
        last: None if it was left open, as in `46h:`.
        is_lone: Whether the text was a single value, which is then both ends.
    """

    first: float | None
    last: float | None
    is_lone: bool = False


def parse_range(
    text: str, parse: Callable[..., float], *, decimals: int | None = None
) -> WrittenRange:
    """Read a range, or a lone value.

    A bare first number takes the unit of what follows, as in `46-50h` and `48 ± 2h`. It does not
    before a colon, since `1:30h` might be a time on a clock. Only a colon may have an open end,
    since `-20C` is a temperature.

    Args:
        text: What the user wrote.
        parse: Reads one value, as `Dimension.parse` does. For a margin it is given
            `difference=True`, so that `120C ± 3K` runs from 117 to 123 °C.
        decimals: The ends that follow from a margin are rounded to this many. By default they
            keep 13 significant digits, however small they are.
    """
    text = normalise(text)
    if ":" in text:
        return _with_colon(text, parse)
    if sides := _split(text, _PLUS_OR_MINUS):
        first, last = _about_a_middle(*sides, parse)
        if decimals is None:
            return WrittenRange(without_float_noise(first), without_float_noise(last))
        return WrittenRange(round(first, decimals), round(last, decimals))
    if "..." in text:
        raise InputError(
            f"'{text}' is unclear, since the last dot may be a decimal point. Join the ends with "
            "'to'."
        )
    if sides := _split(text, _JOIN):
        first_text, last_text = sides
        return WrittenRange(parse(_with_unit_of(last_text, first_text)), parse(last_text))
    value = parse(text)
    return WrittenRange(value, value, is_lone=True)


def _with_colon(text: str, parse: Callable[..., float]) -> WrittenRange:
    ends = [end.strip() for end in text.split(":")]
    if len(ends) > 2:
        raise InputError(f"Write '{text}' as one value or as lowest:highest.")
    first, last = [parse(end) if end else None for end in ends]
    return WrittenRange(first, last)


def _split(text: str, mark: re.Pattern[str]) -> tuple[str, str] | None:
    """What stands on each side of the first mark, if both sides hold something."""
    # The search passes over the first character, where a minus is a sign.
    match = mark.search(text, pos=1)
    if not match or match.end() == len(text):
        return None
    return text[: match.start()].strip(), text[match.end() :].strip()


def _about_a_middle(
    middle_text: str, margin_text: str, parse: Callable[..., float]
) -> tuple[float, float]:
    if "%" in margin_text:
        middle = parse(middle_text)
        margin = abs(middle) * _share_of(middle_text, margin_text)
    else:
        middle = parse(_with_unit_of(margin_text, middle_text))
        margin = parse(margin_text, difference=True)
    if margin < 0:
        raise InputError(f"The margin '{margin_text}' must not be negative.")
    return middle - margin, middle + margin


def _share_of(middle_text: str, margin_text: str) -> float:
    percent = re.fullmatch(rf"({NUMBER})\s*%", margin_text)
    if not percent:
        raise InputError(f"Write '{margin_text}' as a share, such as 5%.")
    if CELSIUS.spelling(_unit_of(middle_text)):
        raise InputError(
            f"Give the margin of '{middle_text}' in degrees, as in 120C ± 3C. A share of a "
            "temperature depends on its scale."
        )
    return float(percent[1]) / 100


def _unit_of(quantity: str) -> str:
    return re.sub(NUMBER, "", quantity, count=1)


def _with_unit_of(other: str, quantity: str) -> str:
    """`quantity` as it is, or with the unit of the `other` if it is a bare number."""
    if re.fullmatch(NUMBER, quantity):
        return quantity + _unit_of(other)
    return quantity
