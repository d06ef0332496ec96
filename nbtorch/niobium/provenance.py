"""What a saved fit records of itself, and how that stands in a parameter file."""

import datetime
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from nbtorch.errors import InputError
from nbtorch.parameters import MAX_SETTINGS_BYTES
from nbtorch.values.display import printable
from nbtorch.values.text import read_text
from nbtorch.values.toml_text import toml_value

Value = TypeVar("Value")

#: How the lines of a fit's file began in version 1. They are part of that format now.
_VERSION_1_HEADING = "# Fitted by nbtorch"
_VERSION_1_COMPLAINT = "# The model does not fit"


@dataclass(frozen=True)
class CouponRecord:
    """One coupon of a fit.

    Attributes:
        name: The name of its depth profile, which is usually its file's.
        recipe: What it went through, as text.
        temperature_c: The hottest bake that shaped its profile, in °C; None if it had none.
        is_synthetic: Whether the profile was made up, as nbtorch's examples are.
    """

    name: str
    recipe: str
    temperature_c: float | None
    is_synthetic: bool = False


@dataclass(frozen=True)
class Provenance:
    """Where fitted parameters came from.

    Attributes:
        date: The day of the fit.
        coupons: What was fitted.
        complaints: The fit's reasons to distrust itself, as sentences.
    """

    date: datetime.date
    coupons: tuple[CouponRecord, ...]
    complaints: tuple[str, ...] = ()

    @property
    def is_synthetic(self) -> bool:
        """Whether any coupon was made up, so that the parameters describe no real niobium."""
        return any(coupon.is_synthetic for coupon in self.coupons)


def as_toml_lines(provenance: Provenance) -> list[str]:
    """The `[fit]` table, which ends a parameter file."""
    lines = ["[fit]", f"date = {provenance.date.isoformat()}", "complaints = ["]
    lines += [f"    {_as_toml_text(complaint)}," for complaint in provenance.complaints]
    lines.append("]")
    for coupon in provenance.coupons:
        lines += ["", "[[fit.coupons]]"]
        lines.append(f"name = {_as_toml_text(coupon.name)}")
        lines.append(f"recipe = {_as_toml_text(coupon.recipe)}")
        if coupon.temperature_c is not None:
            lines.append(f"temperature_c = {coupon.temperature_c:.1f}")
        lines.append(f"synthetic = {toml_value(coupon.is_synthetic)}")
    return lines


def _as_toml_text(text: str) -> str:
    return toml_value(printable(text))


def from_toml_table(table: object) -> Provenance:
    """The same, as tomllib gives it back."""
    fit = _of_type(table, dict, "fit")
    _check_keys(fit, ("date", "complaints", "coupons"))
    complaints = _of_type(fit.get("complaints", []), list, "fit.complaints")
    coupons = _of_type(fit.get("coupons"), list, "fit.coupons")
    return Provenance(
        date=_of_type(fit.get("date"), datetime.date, "fit.date"),
        coupons=tuple(_coupon_from(_of_type(entry, dict, "fit.coupons")) for entry in coupons),
        complaints=tuple(_of_type(entry, str, "fit.complaints") for entry in complaints),
    )


def _coupon_from(table: dict[str, Any]) -> CouponRecord:
    _check_keys(table, ("name", "recipe", "temperature_c", "synthetic"))
    temperature_c = table.get("temperature_c")
    is_a_number = type(temperature_c) in (int, float) and math.isfinite(table["temperature_c"])
    if temperature_c is not None and not is_a_number:
        raise _damaged("a coupon's temperature_c")
    return CouponRecord(
        name=_of_type(table.get("name"), str, "a coupon's name"),
        recipe=_of_type(table.get("recipe"), str, "a coupon's recipe"),
        temperature_c=temperature_c,
        is_synthetic=_of_type(table.get("synthetic"), bool, "a coupon's synthetic"),
    )


def _check_keys(table: dict[str, Any], known: tuple[str, ...]) -> None:
    """TOML puts a line that is added at the end of the file into the last table."""
    for key in table:
        if key not in known:
            raise InputError(
                f"'{printable(key)}' is no part of the record of its fit. If it is a parameter, "
                "write it above the [fit] line."
            )


def _of_type(value: object, kind: type[Value], key: str) -> Value:
    if not isinstance(value, kind):
        raise _damaged(key)
    return value


def _damaged(key: str) -> InputError:
    return InputError(
        f"The record of its fit is damaged: {key} is missing or of the wrong kind. Fit the coupons "
        "again."
    )


def complaints_in_comments(path: Path) -> tuple[str, ...]:
    """Those of a fit that was saved as version 1, which has them only as comments."""
    lines = read_text(path, max_bytes=MAX_SETTINGS_BYTES).splitlines()
    if not any(line.startswith(_VERSION_1_HEADING) for line in lines):
        return ()
    complaints = [line for line in lines if line.startswith(_VERSION_1_COMPLAINT)]
    return tuple(printable(line.removeprefix("# ")) for line in complaints)
