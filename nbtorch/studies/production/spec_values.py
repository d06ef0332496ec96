"""The values of a specification's keys, from text and back to text."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from nbtorch.errors import InputError
from nbtorch.studies.limits import Limit, limits_in_words, parse_limits
from nbtorch.studies.production.wording import number
from nbtorch.values.ranges import parse_range
from nbtorch.values.rates import CELSIUS_PER_MINUTE
from nbtorch.values.units import CELSIUS, HOURS, MILLIBAR, normalise

_WITH_UNITS = 'Write it in quotes and with its unit, as in hold = "46h:50h".'
#: More of a value's text is not read, so that a message which quotes it stays short.
_LONGEST_RANGE = 100
_LONGEST_RATE = 60
#: A nanohour is 3.6 µs, which no logger resolves.
_DECIMALS_OF_HOURS = 9
#: With this many significant digits, a saved value reads back as it was.
_SAVED_DIGITS = 13


def _hours_range(text: str) -> tuple[float, float]:
    """The least and the most hours. One time alone is the least, and an open end is no limit."""
    text = normalise(text)[:_LONGEST_RANGE]
    # In a stored specification, the third dot of 0.25...5h has always been a decimal point.
    written = parse_range(text.replace("...", ".. ."), HOURS.parse, decimals=_DECIMALS_OF_HOURS)
    least_h = 0.0 if written.first is None else written.first
    most_h = math.inf if written.last is None or written.is_lone else written.last
    has_no_end = written.first is None and written.last is None
    if has_no_end or not 0 <= least_h <= most_h:
        raise InputError(f"Write '{text}' as least:most, such as 46h:50h.")
    return least_h, most_h


def _difference_c(text: str) -> float:
    return CELSIUS.parse(text.lstrip("± "), difference=True)


def _rate_c_per_min(text: str) -> float:
    return CELSIUS_PER_MINUTE.parse(text.strip()[:_LONGEST_RATE].lstrip("± "))


def read_limits(written: Any) -> dict[str, Limit]:
    """One limit's text, or a list of them."""
    texts = list(written) if isinstance(written, list | tuple) else [written]
    if not all(isinstance(text, str) for text in texts):
        raise InputError('Write each in quotes, as in limits = ["j_tilde<=0.6"].')
    return parse_limits(texts)


def _from_text(parse: Callable[[str], Any]) -> Callable[[Any], Any]:
    """A reader that refuses a bare TOML number, whose unit would be a guess."""

    def read(written: Any) -> Any:
        if not isinstance(written, str):
            raise InputError(_WITH_UNITS)
        return parse(written)

    return read


def _in_unit(unit: str) -> Callable[[float], str]:
    return lambda value: f"{number(value, _SAVED_DIGITS)}{unit}"


def _hours_range_as_text(ends_h: tuple[float, float]) -> str:
    least, most = map(_in_unit("h"), ends_h)
    return least if math.isinf(ends_h[1]) else f"{least}:{most}"


def _limits_as_text(limits: dict[str, Limit]) -> list[str]:
    return limits_in_words(limits, _SAVED_DIGITS)


class Key(NamedTuple):
    """How one key of a specification's TOML file is read and written."""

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
    "limits": Key("limits", read_limits, _limits_as_text),
}
#: Those that a `[[step]]` table may have.
STEP_KEYS = ("temperature", "band", "hold", "max_pressure", "max_interruption")
