"""Quantities written as text, such as `125 °C` or `480min`."""

import re
import unicodedata
from dataclasses import dataclass

from nbtorch.errors import InputError
from nbtorch.values.arrays import Values

#: A decimal number. Its quantifiers are possessive, so a long row of digits is read only once.
NUMBER = r"[-+]?(?:\d++(?:\.\d*+)?|\.\d++)(?:[eE][-+]?\d+)?"


def _from_escaped_bytes(escaped: re.Match[str]) -> str:
    return escaped[0].encode(errors="surrogateescape").decode(errors="replace")


def normalise(text: str) -> str:
    """Fold look-alike characters (℃, º, a typographic minus, odd spaces) into plain ones."""
    if not text.isascii():
        # In an ASCII locale, the UTF-8 bytes of an argument arrive as surrogates.
        text = re.sub("[\udc80-\udcff]+", _from_escaped_bytes, text)
        text = text.replace("º", "°").replace("˚", "°").replace("\u2212", "-")
        text = unicodedata.normalize("NFKC", text)
    return text.strip()


def without_float_noise(value: float) -> float:
    """Round to 13 significant digits, which makes 398.15 K and 125 °C the same number."""
    return float(f"{value:.13g}")


@dataclass(frozen=True, eq=False)
class Dimension:
    """A kind of quantity. `units` maps each spelling to (scale, offset) into the base unit."""

    name: str
    example: str
    units: dict[str, tuple[float, float]]

    def spelling(self, unit: str) -> str | None:
        """The key of `units` that `unit` stands for, if there is one."""
        if unit in self.units:  # Only their case tells mPa from MPa.
            return unit
        key = re.sub(r"^(°|degrees?|deg\.?|grad)[\s_]*", "", normalise(unit).lower())
        return key if key in self.units else None

    def convert(self, value: Values, unit: str) -> Values:
        """From `unit` into the base unit."""
        key = self.spelling(unit)
        if key is None:
            raise InputError(f"'{unit}' is not a unit of {self.name}. Write it as {self.example}.")
        scale, offset = self.units[key]
        return value * scale + offset

    def parse(self, text: str, *, difference: bool = False) -> float:
        """Read one quantity. As a `difference`, 3 K is 3 °C and not -270.15 °C."""
        match = re.fullmatch(rf"({NUMBER})\s*+([^\d,.]*)", normalise(text))
        if not match:
            raise InputError(f"'{text}' is not a {self.name}. Write it as {self.example}.")
        number, unit = match.groups()
        if not unit:
            raise InputError(f"The {self.name} '{text}' has no unit. Write it as {self.example}.")
        value = self.convert(float(number), unit)
        if difference:
            value -= self.convert(0.0, unit)
        return without_float_noise(value)


def _spelt(*groups: tuple[str, float, float]) -> dict[str, tuple[float, float]]:
    """A dimension's `units`. Each group has spellings between blanks, a scale and an offset."""
    return {name: (scale, offset) for names, scale, offset in groups for name in names.split()}


# CODATA 2022. scipy.constants takes a third of a second to import.
MU_0_H_M = 1.25663706127e-6
PLANCK_J_S = 6.62607015e-34
BOLTZMANN_J_K = 1.380649e-23
ZERO_CELSIUS_K = 273.15
SECONDS_PER_HOUR = 3600.0
#: 1,000 over the gas constant, which is exact in the SI.
KELVIN_PER_KJ_MOL = 1e3 / 8.31446261815324

CELSIUS = Dimension(
    "temperature",
    "125C, 398.15K or 257F",
    _spelt(
        ("c celsius oc", 1, 0),
        ("k kelvin", 1, -ZERO_CELSIUS_K),
        ("f fahrenheit", 5 / 9, -160 / 9),
    ),
)
KELVIN = Dimension("temperature", "2K", _spelt(("k kelvin", 1, 0), ("c", 1, ZERO_CELSIUS_K)))
HOURS = Dimension(
    "time",
    "8h, 480min, 10s or 2d",
    _spelt(
        ("ms msec millisecond milliseconds", 1e-3 / SECONDS_PER_HOUR, 0),
        ("s sec secs second seconds sek sekunden", 1 / SECONDS_PER_HOUR, 0),
        ("min mins minute minutes minuten", 1 / 60, 0),
        ("h hr hrs hour hours std stunden", 1, 0),
        ("d day days tage", 24, 0),
    ),
)
MINUTES = Dimension(
    HOURS.name, HOURS.example, {unit: (60 * hours, 0) for unit, (hours, _) in HOURS.units.items()}
)
SECONDS = Dimension(
    HOURS.name,
    HOURS.example,
    {unit: (round(hours * SECONDS_PER_HOUR, 9), 0) for unit, (hours, _) in HOURS.units.items()},
)
MILLITESLA = Dimension("field", "100mT or 0.1T", _spelt(("mt", 1, 0), ("t", 1e3, 0)))
#: In a table's heading, G or Oe could mean anything, so these are for the command line.
CGS_FIELD_UNITS = _spelt(("oe g gauss", 0.1, 0), ("koe kg", 100, 0))
NANOMETRES = Dimension(
    "length",
    "150nm or 2um",
    _spelt(
        ("å angstrom angstroms ang", 0.1, 0),
        ("nm nanometre nanometres nanometer nanometers", 1, 0),
        ("um μm micron microns micrometre micrometres micrometer micrometers", 1e3, 0),
        ("mm", 1e6, 0),
    ),
)
MILLIBAR = Dimension(
    "pressure",
    "1e-6mbar, 1e-6Torr or 1e-4Pa",
    _spelt(
        ("pbar", 1e-9, 0),
        ("nbar", 1e-6, 0),
        ("ubar μbar microbar", 1e-3, 0),
        ("mbar millibar hpa hpascal hectopascal", 1, 0),
        ("bar", 1000, 0),
        ("npa", 1e-11, 0),
        ("upa μpa", 1e-8, 0),
        ("mPa", 1e-5, 0),
        ("pa pascal", 0.01, 0),
        ("kpa", 10, 0),
        ("MPa", 1e4, 0),
        ("ntorr", 1.33322e-9, 0),
        ("utorr μtorr", 1.33322e-6, 0),
        ("torr mmhg", 1.33322, 0),
        ("mtorr millitorr micron microns", 1.33322e-3, 0),
    ),
)
GIGAHERTZ = Dimension(
    "frequency", "1.3GHz or 650MHz", _spelt(("ghz", 1, 0), ("mhz", 1e-3, 0), ("hz", 1e-9, 0))
)
NANOOHMS = Dimension(
    "resistance",
    "5nOhm or 270Ohm",
    _spelt(("nohm nω", 1, 0), ("uohm μohm μω", 1e3, 0), ("ohm ω", 1e9, 0)),
)
