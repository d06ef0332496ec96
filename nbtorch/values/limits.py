"""What nbtorch accepts, and where its model holds."""

import dataclasses
import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from nbtorch.errors import InputError
from nbtorch.values.arrays import Values, as_real, has_data, is_tensor, size, to_numpy
from nbtorch.values.notes import warn

#: The paper's applied field, which is its Bc.
DEFAULT_FIELD_MT = 199.3
#: Diffusion over less than this is no continuum process.
LATTICE_CONSTANT_NM = 0.33
#: Above this, oxygen is no dilute impurity.
DILUTE_LIMIT_AT_PCT = 1.0
HOTTEST_MODELLED_C = 400.0
#: The slack keeps a field of Bc, rounded to float32, from counting as above it.
MOST_FIELD_OVER_CRITICAL = 1 + 1e-7
#: An oven at or under this is not baking.
COLD_C = 50.0
#: Removing this much takes away what a hot step or a nitride left on the surface.
CLEANSING_REMOVAL_NM = 1000.0
MAX_BATCH = 200_000_000

Checked = TypeVar("Checked")


@dataclass(frozen=True)
class Range:
    """The values that a quantity may take, with both ends included."""

    low: float
    high: float
    unit: str = ""

    def __str__(self) -> str:
        return f"{self.low:,.10g} to {self.high:,.10g} {self.unit}".rstrip()

    def holds(self, values: Values) -> Values:
        """Which of the values lie in the range. NaN does not."""
        return (values >= self.low) & (values <= self.high)

    def check(self, name: str, value: Values, advice: str = "") -> Values:
        """Return `value` as an array or tensor, or refuse it."""
        if isinstance(value, float | int) and self.low <= value <= self.high:
            return as_real(name, value)
        value = as_real(name, value)
        if size(value) == 0 or not has_data(value):
            return value
        plain = value.detach() if is_tensor(value) else value
        for extreme in (float(plain.min()), float(plain.max())):
            if math.isnan(extreme):
                raise InputError(f"{name} is NaN. Give a number from {self}.")
            if not self.low <= extreme <= self.high:
                shown = f"{extreme:,.10g} {self.unit}".rstrip()
                raise InputError(f"{name} is {shown}, but must be from {self}. {advice}".rstrip())
        return value


TEMPERATURE = Range(-50, 1200, "°C")
TIME = Range(0, 10_000, "h")
FIELD = Range(0, 500, "mT")
DEPTH = Range(0, 1e9, "nm")
REMOVAL = Range(0, 1e6, "nm")
DOPING_TEMPERATURE = Range(600, 1000, "°C")


def checked_again(record: Checked) -> Checked:
    """Repeat a frozen record's checks, since its tensors and arrays can change in place."""
    if any(is_tensor(value) or isinstance(value, np.ndarray) for value in vars(record).values()):
        dataclasses.replace(record)  # type: ignore[type-var]
    return record


def check_version(stated: object, newest: int, source: object) -> None:
    """Refuse a stored file whose format this release does not know."""
    try:
        version = float(stated)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        version = math.nan
    if not (version >= 1 and version.is_integer()):
        raise InputError(f"{source} gives {stated!r:.40} as its format version. Write {newest}.")
    if version > newest:
        raise InputError(
            f"{source} has format version {version:g}, and this release reads {newest}. "
            "Upgrade nbtorch."
        )


def check_batch(shape: tuple[int, ...]) -> int:
    """The number of values in a batch of this shape, which is refused if it is too large."""
    count = math.prod(shape)
    if count > MAX_BATCH:
        raise InputError(
            f"{count:,} values are too many to hold in memory (the limit is {MAX_BATCH:,}). "
            "Use fewer, or let a sweep stream them to a file."
        )
    return count


#: What each bit of a recipe's faults stands for, from the lowest.
FAULT_REASONS = (
    f"the diffusion length is under a lattice constant ({LATTICE_CONSTANT_NM} nm)",
    f"surface oxygen is above {DILUTE_LIMIT_AT_PCT:g} at.% (no longer dilute)",
    "the field exceeds the critical field Bc",
    f"the temperature is above {HOTTEST_MODELLED_C:g} °C, with under 1 um removed afterwards",
    f"nitrogen is given below {DOPING_TEMPERATURE.low:g} °C, and lattice diffusion cannot explain "
    "infusion (48 h moves nitrogen 0.05 nm at 120 °C and 0.44 nm at 160 °C)",
    f"nitrogen is given above {DOPING_TEMPERATURE.high:,g} °C, where its solubility is not known",
    "the polish after nitrogen is missing or under 1 um, so nitrides remain (add one, as in "
    "'EP 5um')",
)
_FIRST_NITROGEN_BIT = 4


def validity_faults(
    diffusion_length_nm: Values,
    surface_oxygen_at_pct: Values,
    field_over_critical: Values,
    peak_temperature_c: Values,
) -> Values:
    """One bit for each way in which a recipe leaves the model; 0 where the model holds."""
    checks = (
        diffusion_length_nm < LATTICE_CONSTANT_NM,
        surface_oxygen_at_pct > DILUTE_LIMIT_AT_PCT,
        field_over_critical > MOST_FIELD_OVER_CRITICAL,
        peak_temperature_c > HOTTEST_MODELLED_C,
    )
    return _as_bits(checks, first=0)


def nitrogen_faults(temperature_c: Values, removed_later_nm: Values) -> Values:
    """The bits of a nitrogen step, which follow those of `validity_faults`."""
    too_cool = temperature_c < DOPING_TEMPERATURE.low
    too_hot = temperature_c > DOPING_TEMPERATURE.high
    unpolished = (removed_later_nm < CLEANSING_REMOVAL_NM) & ~too_cool
    return _as_bits((too_cool, too_hot, unpolished), first=_FIRST_NITROGEN_BIT)


def _as_bits(checks: tuple[Values, ...], first: int) -> Values:
    """Pack arrays of truth values into one byte for each recipe, from the bit `first` up."""
    bits = 0
    for bit, failed in enumerate(checks, start=first):
        as_bytes = failed.byte() if is_tensor(failed) else failed.view("u1")
        bits = bits + as_bytes * (1 << bit)
    return bits


def warn_of_faults(bits: int, invalid: int, total: int) -> None:
    """One warning for a batch of `total` recipes, with the reason for each bit that is set."""
    reasons = "; ".join(text for bit, text in enumerate(FAULT_REASONS) if bits & (1 << bit))
    which = "this recipe" if total == 1 else f"{invalid:,} of {total:,} recipes"
    warn(f"The model does not hold for {which} (marked valid = false): {reasons}.")


def mark_valid(faults: Values) -> Values:
    """Turn fault bits into the `valid` mark, with one warning for the whole batch."""
    valid = faults == 0
    if has_data(valid) and not valid.all():
        bits_of_each = to_numpy(faults).ravel()
        bits_of_any = int(np.bitwise_or.reduce(bits_of_each))
        warn_of_faults(bits_of_any, int(np.count_nonzero(bits_of_each)), bits_of_each.size)
    return valid
