"""Units of concentration. Amounts are per niobium atom, which suits a dilute impurity."""

import re
from dataclasses import dataclass

from nbtorch.values.units import Dimension, normalise

NIOBIUM_PER_CM3 = 5.555e22
NIOBIUM_G_MOL = 92.906
_G_MOL = {"H": 1.008, "C": 12.011, "N": 14.007, "O": 15.999}
COUNTS = "counts"
CHOICES = ("at.%", "ppma", "wt ppm", "atoms/cm3", COUNTS)
# Patterns for lower-case text, with all but letters, digits, % and / as blanks.
_AT = r"(at|atom|atoms|atomic|mol)"
_WT = r"(wt|weight|mass)"
_SPELLINGS = {
    "atoms/cm3": r"((at|atoms?|1) ?)?(/ ?|per )(cm ?3|cc)|(atoms? )?cm 3",
    "at.%": rf"{_AT} ?(%|pct|percent)|% ?at",
    "wt%": rf"{_WT} ?(%|pct|percent)",
    "ppma": rf"ppma|appm|{_AT} ?ppm|ppm ?{_AT}",
    "wt ppm": rf"ppmw|wppm|{_WT} ?ppm|ppm (by )?{_WT}|ppmwt|[uμ]g/g",
    "fraction": rf"{_AT} fraction",
    "ppm": "ppm",
    "%": "%",
    COUNTS: r"counts?(/s(ec)?)?|c(n?ts?)?/s(ec)?|cps|cts|intensity|a u|arb",
}
_AT_PCT_PER_UNIT = {
    "at.%": 1.0,
    "ppma": 1e-4,
    "fraction": 100.0,
    "atoms/cm3": 100 / NIOBIUM_PER_CM3,
}
_WT_PCT_PER_UNIT = {"wt%": 1.0, "wt ppm": 1e-4}


def _plain(text: str) -> str:
    return " ".join(re.sub(r"[^\w%/]|_", " ", normalise(text).lower()).split())


def concentration_unit(text: str) -> str | None:
    """The usual name of a unit of concentration that stands anywhere in the text."""
    plain = _plain(text)
    for unit, pattern in _SPELLINGS.items():
        if re.search(rf"(?<![a-z])({pattern})(?![a-z0-9])", plain):
            return unit
    return None


@dataclass(frozen=True, eq=False)
class _Concentration(Dimension):
    """A dimension whose units are known by their patterns, since they have so many spellings."""

    def spelling(self, unit: str) -> str | None:
        plain = _plain(unit)
        for key in self.units:
            if key == unit or re.fullmatch(_SPELLINGS[key], plain):
                return key
        return None


#: For telling that a unit is one of concentration. `at_pct_per` gives the factors.
CONCENTRATION = _Concentration("concentration", "0.3at.%", dict.fromkeys(_SPELLINGS, (1.0, 0.0)))


def at_pct_per(unit: str | None, element: str) -> float | None:
    """The at.% of the element that one of this unit is. None for counts, or a bare % or ppm."""
    if unit in _WT_PCT_PER_UNIT and element in _G_MOL:
        return NIOBIUM_G_MOL / _G_MOL[element] * _WT_PCT_PER_UNIT[unit]
    return _AT_PCT_PER_UNIT.get(unit or "")


def in_one_unit(unit: str) -> Dimension:
    """Takes cells in this unit, or with its short form such as %, and no others."""
    short = [key for key in ("%", "ppm") if key in unit]
    return _Concentration(CONCENTRATION.name, unit, dict.fromkeys([unit, *short], (1.0, 0.0)))
