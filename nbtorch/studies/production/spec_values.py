"""The values of a specification's keys, from text and back to text."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from nbtorch.errors import InputError
from nbtorch.studies.limits import Limit, limits_in_words, parse_limits
from nbtorch.studies.production.wording import number
from nbtorch.values.units import CELSIUS, HOURS, MILLIBAR, NUMBER, normalise

_WITH_UNITS = 'Write it in quotes and with its unit, as in hold = "46h:50h".'


def _hours_range(text: str) -> tuple[float, float]:
    """`46h:50h`, `46-50h`, `46 to 50 h` or `48h ± 2h`. One time alone is the least."""
    text = normalise(text)[:100]
    if match := re.fullmatch(r"(.+?)\s*(?:±|\+/?-)\s*(.+)", text):
        middle_h = _hours_in_unit_of(match[1], match[2])
        margin_h = middle_h * _share(match[2]) if "%" in match[2] else HOURS.parse(match[2])
        return _checked_range(text, round(middle_h - margin_h, 9), round(middle_h + margin_h, 9))
    if match := re.fullmatch(r"(.*?[^eE])\s*(?:[-\u2013\u2014]|\bto\b|\.\.)\s*(.+)", text):
        return _checked_range(text, _hours_in_unit_of(match[1], match[2]), HOURS.parse(match[2]))
    least, _, most = (part.strip() for part in text.partition(":"))
    least_h = HOURS.parse(least) if least or not most else 0.0
    most_h = HOURS.parse(most) if most else math.inf
    return _checked_range(text, least_h, most_h)


def _hours_in_unit_of(text: str, other: str) -> float:
    """A bare number has the unit of the `other` time, as the 46 of `46-50h` does."""
    if re.fullmatch(NUMBER, text.strip()):
        text += re.sub(NUMBER, "", other, count=1)
    return HOURS.parse(text)


def _share(text: str) -> float:
    match = re.fullmatch(rf"({NUMBER})\s*%", text)
    if not match:
        raise InputError(f"Write '{text}' as a share, such as 5%.")
    return float(match[1]) / 100


def _checked_range(text: str, least_h: float, most_h: float) -> tuple[float, float]:
    if not 0 <= least_h <= most_h:
        raise InputError(f"Write '{text}' as least:most, such as 46h:50h.")
    return least_h, most_h


def _difference_c(text: str) -> float:
    return CELSIUS.parse(text.lstrip("± "), difference=True)


def _rate_c_per_min(text: str) -> float:
    match = re.fullmatch(r"([^/]+?)\s*(?:/|per)\s*(\w+)", text.strip()[:60])
    if not match:
        raise InputError(f"Write '{text}' as a rate, such as 2C/min.")
    return _difference_c(match[1]) / (60 * HOURS.convert(1.0, match[2]))


def read_limits(written: Any) -> dict[str, Limit]:
    """One limit's text, or a list of them."""
    texts = list(written) if isinstance(written, list | tuple) else [written]
    if not all(isinstance(text, str) for text in texts):
        raise InputError('Write each in quotes, as in limits = ["j_tilde<=0.6"].')
    return parse_limits(texts)


def _from_text(parse: Callable[[str], Any]) -> Callable[[Any], Any]:
    def read(written: Any) -> Any:
        if not isinstance(written, str):
            raise InputError(_WITH_UNITS)
        return parse(written)

    return read


def _in_unit(unit: str) -> Callable[[float], str]:
    return lambda value: f"{number(value, 13)}{unit}"


def _hours_range_as_text(ends_h: tuple[float, float]) -> str:
    least, most = map(_in_unit("h"), ends_h)
    return least if math.isinf(ends_h[1]) else f"{least}:{most}"


class Key(NamedTuple):
    #: The field of `Spec` that holds it.
    field: str
    read: Callable[[Any], Any]
    write: Callable[[Any], Any]


KEYS = {
    "temperature": Key("temperature_c", _from_text(CELSIUS.parse), _in_unit("C")),
    "band": Key("band_c", _from_text(_difference_c), _in_unit("C")),
    "hold": Key("hold_h", _from_text(_hours_range), _hours_range_as_text),
    "max_pressure": Key("max_pressure_mbar", _from_text(MILLIBAR.parse), _in_unit("mbar")),
    "max_interruption": Key("max_interruption_h", _from_text(HOURS.parse), _in_unit("h")),
    "max_temperature": Key("max_temperature_c", _from_text(CELSIUS.parse), _in_unit("C")),
    "max_ramp": Key("max_ramp_c_per_min", _from_text(_rate_c_per_min), _in_unit("C/min")),
    "max_spread": Key("max_spread_c", _from_text(_difference_c), _in_unit("C")),
    "vent_below": Key("vent_below_c", _from_text(CELSIUS.parse), _in_unit("C")),
    "equivalent_time": Key("equivalent_time_h", _from_text(_hours_range), _hours_range_as_text),
    "limits": Key("limits", read_limits, lambda limits: limits_in_words(limits, 13)),
}
#: Those that a `[[step]]` table may have.
STEP_KEYS = ("temperature", "band", "hold", "max_pressure", "max_interruption")
