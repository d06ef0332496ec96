"""What a bake is specified to be."""

import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from nbtorch.errors import InputError, about
from nbtorch.parameters import check_names, read_versioned_toml, toml_heading
from nbtorch.recipe import Recipe
from nbtorch.studies.limits import Limit, limited_depth_nm, parse_limits
from nbtorch.values import limits
from nbtorch.values.limits import Range, check_version
from nbtorch.values.units import CELSIUS, HOURS, MILLIBAR

KEYS = (
    "temperature", "band", "hold", "max_pressure", "max_temperature", "max_ramp", "max_spread",
    "equivalent_time", "limits",
)  # fmt: skip
USUAL_BAND_C = 3.0
#: A target names no tolerance. Its hold may be off by this share.
_TARGET_SHARE = 0.05
_SPREAD = Range(0, 1000, "°C")


@dataclass(frozen=True, kw_only=True)
class Spec:
    """A specification, as `load` reads it. None leaves a thing unchecked."""

    temperature_c: float | None = None
    #: To either side of the temperature.
    band_c: float = USUAL_BAND_C
    hold_h: tuple[float, float] | None = None
    max_pressure_mbar: float | None = None
    max_temperature_c: float | None = None
    max_ramp_c_per_min: float | None = None
    max_spread_c: float | None = None
    equivalent_time_h: tuple[float, float] | None = None
    limits: dict[str, Limit] = field(default_factory=dict)
    #: The keys as they were written.
    written: dict[str, Any] = field(default_factory=dict, compare=False)

    @staticmethod
    def load(source: "SpecSource") -> "Spec":
        """From `source`: a TOML file, or its keys and values."""
        if source is None or isinstance(source, Spec):
            return source or Spec()
        if isinstance(source, Mapping):
            table = dict(source)
            check_version(table.pop("format_version", 1), 1, "The specification")
            return _from_table(table)
        table = read_versioned_toml(Path(source))
        with about(source):
            return _from_table(table)

    def as_toml(self, comments: Iterable[str] = ()) -> str:
        """Its file's text, under any `comments`."""
        import json

        lines = [
            f"{key} = {json.dumps(value, ensure_ascii=False)}"
            for key, value in self.written.items()
        ]
        return "\n".join([*toml_heading(comments), *lines, ""])

    def __str__(self) -> str:
        level = "its own temperature" if self.temperature_c is None else f"{self.temperature_c:g}"
        parts = [
            f"{level} ± {self.band_c:g} °C"
            + (f" for {in_hours(self.hold_h)}" if self.hold_h else "")
        ]
        for key, given in self.written.items():
            if key.startswith("max_"):
                parts.append(f"{key.removeprefix('max_')} at most {given}")
        if self.equivalent_time_h:
            parts.append(f"equal to {in_hours(self.equivalent_time_h)}")
        return "; ".join([*parts, *self.written.get("limits", [])])


def in_hours(ends: tuple[float, float]) -> str:
    return f"at least {ends[0]:g} h" if math.isinf(ends[1]) else f"{ends[0]:g} to {ends[1]:g} h"


SpecSource: TypeAlias = Spec | Mapping[str, Any] | str | os.PathLike[str] | None


def spec_of_target(target: Recipe) -> Spec | None:
    """Its last hold, within the usual band and 5 % of its time."""
    holds = [hold for hold in target.holds if hold.time_h > 0]
    if not holds:
        return None
    low, high = (holds[-1].time_h * (1 + sign * _TARGET_SHARE) for sign in (-1, 1))
    return _from_table(
        {
            "temperature": f"{holds[-1].temperature_c:g}C",
            "band": f"{USUAL_BAND_C:g}C",
            "hold": f"{low:.4g}h:{high:.4g}h",
        }
    )


def _hours(text: str) -> tuple[float, float]:
    """`least:most`, with either left out. One time alone is the least."""
    least, _, most = (part.strip() for part in text.partition(":"))
    ends = (
        HOURS.parse(least) if least or not most else 0.0,
        HOURS.parse(most) if most else math.inf,
    )
    if not 0 <= ends[0] <= ends[1]:
        raise InputError(f"Write '{text}' as least:most, such as 46h:50h.")
    return ends


def _rate(text: str) -> float:
    match = re.fullmatch(r"([^/]+?)\s*(?:/|per)\s*(\w+)", text.strip()[:60])
    if not match:
        raise InputError(f"Write '{text}' as a rate, such as 2C/min.")
    return _difference(match[1]) / (60 * HOURS.convert(1.0, match[2]))


def _difference(text: str) -> float:
    return float(_SPREAD.check("It", CELSIUS.parse(text.lstrip("± "), difference=True)))


def _temperature(text: str) -> float:
    return float(limits.TEMPERATURE.check("It", CELSIUS.parse(text)))


def _pressure(text: str) -> float:
    return float(Range(1e-20, 1e4, "mbar").check("It", MILLIBAR.parse(text)))


_READERS: dict[str, tuple[str, Any]] = {
    "temperature": ("temperature_c", _temperature),
    "band": ("band_c", _difference),
    "hold": ("hold_h", _hours),
    "max_pressure": ("max_pressure_mbar", _pressure),
    "max_temperature": ("max_temperature_c", _temperature),
    "max_ramp": ("max_ramp_c_per_min", _rate),
    "max_spread": ("max_spread_c", _difference),
    "equivalent_time": ("equivalent_time_h", _hours),
    "limits": ("limits", parse_limits),
}


def _from_table(table: dict[str, Any]) -> Spec:
    check_names(table, list(KEYS))
    values = {}
    for key, given in table.items():
        name, read = _READERS[key]
        with about(key):
            texts = given if isinstance(given, list) and key == "limits" else [given]
            if not all(isinstance(text, str) for text in texts):
                raise InputError('Write it in quotes and with its unit, as in hold = "46h:50h".')
            values[name] = read(texts if key == "limits" else given)
            for limited in values.get("limits", ()):
                limited_depth_nm(limited)
    if "equivalent_time" in table and "temperature" not in table:
        raise InputError("equivalent_time: It is counted at `temperature`, so give that too.")
    return Spec(**values, written=table)
