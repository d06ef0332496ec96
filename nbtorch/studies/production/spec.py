"""What a bake is specified to be."""

import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import InitVar, dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

from nbtorch.errors import InputError, about
from nbtorch.parameters import check_names, read_versioned_toml, toml_heading
from nbtorch.studies.limits import Limit, limited_depth_nm, limits_in_words
from nbtorch.studies.production import wording
from nbtorch.studies.production.spec_values import KEYS, STEP_KEYS, read_limits
from nbtorch.values import limits
from nbtorch.values.display import show
from nbtorch.values.limits import Range, check_version

USUAL_BAND_C = 3.0
MOST_STEPS = 20
_RANGES = {
    "temperature": limits.TEMPERATURE,
    "band": Range(0, 1000, "°C"),
    "max_pressure": Range(1e-20, 1e4, "mbar"),
    "max_interruption": limits.TIME,
    "max_temperature": limits.TEMPERATURE,
    "max_ramp": Range(0, 1e6, "°C/min"),
    "max_spread": Range(0, 1000, "°C"),
    "vent_below": limits.TEMPERATURE,
}


@dataclass(frozen=True, kw_only=True)
class SpecStep:
    """One hold of a specification, as `Spec.steps` gives it.

    Attributes:
        temperature_c: The temperature of the hold, in °C. With None, it is the log's own plateau.
        band_c: How far every sensor may be from that, to either side, in °C.
        hold_h: The least and the most hours in the band.
        max_pressure_mbar: The highest pressure during the hold, in mbar.
        max_interruption_h: How many hours the hold may be out of its band, in all.
    """

    temperature_c: float | None = None
    band_c: float = USUAL_BAND_C
    hold_h: tuple[float, float] | None = None
    max_pressure_mbar: float | None = None
    max_interruption_h: float = 0.0

    def __post_init__(self) -> None:
        _check_fields(self, STEP_KEYS)

    @property
    def least_h(self) -> float:
        """The least hours in the band; 0 if none are asked for."""
        return self.hold_h[0] if self.hold_h else 0.0

    @property
    def most_h(self) -> float:
        """The most hours in the band; infinite if there is no limit."""
        return self.hold_h[1] if self.hold_h else math.inf

    def __str__(self) -> str:
        level = "its own temperature" if self.temperature_c is None else f"{self.temperature_c:g}"
        text = f"{level} ± {self.band_c:g} °C"
        if self.hold_h:
            text += f" for {wording.hours_range(*self.hold_h)}"
        if self.max_interruption_h:
            text += f", interrupted for at most {wording.duration(self.max_interruption_h)}"
        if self.max_pressure_mbar is not None:
            text += f", pressure at most {wording.pressure(self.max_pressure_mbar)}"
        return text


@dataclass(frozen=True, kw_only=True)
class Spec:
    """What a bake must be, for `check`, `make_report` and `finish_all`.

    None leaves a thing unchecked. `Spec.load` reads the same from a file, or from keys with units.

    Attributes:
        temperature_c: The temperature of the hold, in °C.
        band_c: How far every sensor may be from that, to either side, in °C.
        hold_h: The least and the most hours in the band. Either may be given as None.
        max_pressure_mbar: The highest pressure during the hold, in mbar.
        max_interruption_h: How many hours the hold may be out of its band, in all.
        max_temperature_c: The highest temperature in the whole log, in °C.
        max_ramp_c_per_min: The fastest heating or cooling over ten minutes, in °C/min.
        max_spread_c: The largest difference between the sensors during the hold, in °C.
        vent_below_c: The vacuum must last until every sensor is this cool, in °C.
        equivalent_time_h: The least and the most hours that the model may find the bake equal to,
            at the temperature of its last hold.
        limits: The least and the most of a figure of the model, by its name, as in
            `{"j_tilde": (None, 0.6)}`. Each is in the unit that its name ends in.
        step: Several holds, which must occur in this order. Each is a dictionary with the keys of
            a file's `[[step]]`. `band_c`, `max_pressure_mbar` and `max_interruption_h` then apply
            to the steps that do not give their own.
        written: The specification as a file's keys and values. As an argument it is ignored.

    Example:
        >>> import nbtorch
        >>> print(nbtorch.Spec(temperature_c=120, hold_h=(46, 50), max_pressure_mbar=1e-6))
        120 ± 3 °C for 46 to 50 h, pressure at most 1e-6 mbar
    """

    temperature_c: float | None = None
    band_c: float = USUAL_BAND_C
    hold_h: tuple[float, float] | None = None
    max_pressure_mbar: float | None = None
    max_interruption_h: float = 0.0
    max_temperature_c: float | None = None
    max_ramp_c_per_min: float | None = None
    max_spread_c: float | None = None
    vent_below_c: float | None = None
    equivalent_time_h: tuple[float, float] | None = None
    limits: dict[str, Limit] = field(default_factory=dict)
    step: Sequence[SpecStep | Mapping[str, Any]] = ()
    written: InitVar[object] = None

    def __post_init__(self, written: object) -> None:
        _check_fields(self, KEYS)
        object.__setattr__(self, "step", self._checked_steps())
        if self.equivalent_time_h and self.steps[-1].temperature_c is None:
            raise InputError("equivalent_time: It is counted at `temperature`, so give that too.")

    def _as_one_step(self) -> SpecStep:
        return SpecStep(**{KEYS[key].field: getattr(self, KEYS[key].field) for key in STEP_KEYS})

    def _checked_steps(self) -> tuple[SpecStep, ...]:
        if not isinstance(self.step, list | tuple) or len(self.step) > MOST_STEPS:
            raise InputError(f"step: Give a list of up to {MOST_STEPS} steps, as [[step]] tables.")
        if self.step and (self.temperature_c is not None or self.hold_h):
            raise InputError("With steps, `temperature` and `hold` belong in each [[step]].")
        steps = []
        for number, step in enumerate(self.step, start=1):
            with about(f"step {number}"):
                if isinstance(step, Mapping):
                    step = replace(self._as_one_step(), **_fields_of(step, STEP_KEYS))
                if not isinstance(step, SpecStep) or step.temperature_c is None:
                    raise InputError("Give each step a `temperature`.")
            steps.append(step)
        return tuple(steps)

    @property
    def steps(self) -> tuple[SpecStep, ...]:
        """The holds that it asks for. Without `step`, there is one."""
        listed = tuple(step for step in self.step if isinstance(step, SpecStep))
        return listed or (self._as_one_step(),)

    @property
    def is_empty(self) -> bool:
        """Whether it asks for nothing."""
        return self == _EMPTY

    @staticmethod
    def load(source: "SpecSource") -> "Spec":
        """Read a specification whose values are written with their units.

        Args:
            source: A TOML file, or its keys and values. A `Spec` is returned as it is, and None
                gives one that asks for nothing.

        Returns:
            The specification.

        Example:
            >>> import nbtorch
            >>> nbtorch.Spec.load({"temperature": "120C", "hold": "48h ± 2h"}).hold_h
            (46.0, 50.0)
        """
        if source is None:
            return Spec()
        if isinstance(source, Spec):
            return source
        if isinstance(source, Mapping):
            table = dict(source)
            check_version(table.pop("format_version", 1), 1, "The specification")
            return _from_table(table)
        table = read_versioned_toml(Path(source))
        with about(source):
            return _from_table(table)

    def as_toml(self, comments: Iterable[str] = ()) -> str:
        """The text of a file that `Spec.load` reads back.

        Args:
            comments: Lines to write at its top, as TOML comments.
        """
        table = _as_keys(self)
        steps = table.pop("step", [])
        lines = [*toml_heading(comments), *_toml_lines(table)]
        for step in steps:
            lines += ["", "[[step]]", *_toml_lines(step)]
        return "\n".join([*lines, ""])

    def __str__(self) -> str:
        parts = ["; then ".join(map(str, self.steps))]
        if self.max_temperature_c is not None:
            parts.append(f"temperature at most {self.max_temperature_c:g} °C")
        if self.max_ramp_c_per_min is not None:
            parts.append(f"ramp at most {show(self.max_ramp_c_per_min, 3)} °C/min")
        if self.max_spread_c is not None:
            parts.append(f"spread at most {show(self.max_spread_c, 3)} °C")
        if self.vent_below_c is not None:
            parts.append(f"vacuum until it has cooled to {self.vent_below_c:g} °C")
        if self.equivalent_time_h:
            parts.append(f"equal to {wording.hours_range(*self.equivalent_time_h)}")
        return "; ".join([*parts, *limits_in_words(self.limits)])


def _as_keys(spec: Spec) -> dict[str, Any]:
    """The specification as the keys and values of its file."""
    table = _table_of(spec, KEYS, unless_as_in=_EMPTY)
    if spec.step:
        shared = spec._as_one_step()
        table["step"] = [_table_of(step, STEP_KEYS, unless_as_in=shared) for step in spec.steps]
    return table


# It is worked out from the fields, so that the two can never disagree.
Spec.written = property(_as_keys)  # type: ignore[attr-defined]

SpecSource: TypeAlias = Spec | Mapping[str, Any] | str | os.PathLike[str] | None


def _table_of(
    source: Spec | SpecStep, keys: Iterable[str], unless_as_in: Spec | SpecStep
) -> dict[str, Any]:
    """The keys of a file for `source`, without those whose values `unless_as_in` has too."""
    table = {}
    for key in keys:
        name = KEYS[key].field
        value = getattr(source, name)
        # A temperature means little to a reader without its band.
        goes_with_temperature = key == "band" and "temperature" in table
        if value != getattr(unless_as_in, name) or goes_with_temperature:
            table[key] = KEYS[key].write(value)
    return table


def _toml_lines(table: dict[str, Any]) -> list[str]:
    return [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in table.items()]


def _fields_of(table: Mapping[str, Any], known_keys: Iterable[str]) -> dict[str, Any]:
    check_names(map(str, table), list(known_keys))
    fields = {}
    for key, written in table.items():
        with about(key):
            fields[KEYS[key].field] = KEYS[key].read(written)
    return fields


def _from_table(table: dict[str, Any]) -> Spec:
    check_names(map(str, table), [*KEYS, "step"])
    steps = table.pop("step", ())
    return Spec(**_fields_of(table, KEYS), step=steps)


def _check_fields(record: Spec | SpecStep, keys: Iterable[str]) -> None:
    """Refuse what no file could say, and store the rest as plain numbers."""
    for key in keys:
        name = KEYS[key].field
        value = getattr(record, name)
        if value is None:
            value = _value_if_left_out(key)
        elif key == "limits":
            with about(key):
                value = _checked_limits(value)
        elif key in _RANGES:
            value = _checked_number(key, value, _RANGES[key])
        else:
            value = _checked_hours(key, value)
        object.__setattr__(record, name, value)


def _value_if_left_out(key: str) -> object:
    defaults = {"band": USUAL_BAND_C, "max_interruption": 0.0, "limits": {}}
    return defaults.get(key)


def _checked_number(key: str, value: Any, allowed: Range) -> float:
    checked = allowed.check(key, value)
    if getattr(checked, "ndim", 0):
        raise InputError(f"{key} must be one number.")
    return float(checked)


def _checked_hours(key: str, ends_h: Any) -> tuple[float, float]:
    try:
        least_h, most_h = ends_h
        least_h = 0.0 if least_h is None else float(least_h)
        most_h = math.inf if most_h is None else float(most_h)
    except (TypeError, ValueError):
        least_h = most_h = math.nan
    if isinstance(ends_h, str) or not (0 <= least_h <= most_h and math.isfinite(least_h)):
        raise InputError(f"{key}: Give the least and the most hours, such as (46, 50).")
    return least_h, most_h


def _checked_limits(stated: Any) -> dict[str, Limit]:
    checked = dict(stated) if isinstance(stated, Mapping) else read_limits(stated)
    for name in checked:
        # This refuses a name that cannot be limited.
        limited_depth_nm(name)
    return checked


_EMPTY = Spec()
