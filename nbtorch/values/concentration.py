"""Units of concentration. Amounts are per niobium atom, which suits a dilute impurity."""

import re
from dataclasses import dataclass

from nbtorch.values.units import Dimension, normalise

NIOBIUM_PER_CM3, NIOBIUM_G_MOL = 5.555e22, 92.906
_G_MOL = {"H": 1.008, "C": 12.011, "N": 14.007, "O": 15.999}
COUNTS = "counts"
CHOICES = ("at.%", "ppma", "wt ppm", "atoms/cm3", COUNTS)
# Patterns for lower-case text, with all but letters, digits, % and / as blanks.
_AT, _WT = r"(at|atom|atoms|atomic|mol)", r"(wt|weight|mass)"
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


def _plain(text: str) -> str:
    return " ".join(re.sub(r"[^\w%/]|_", " ", normalise(text).lower()).split())


def concentration_unit(text: str) -> str | None:
    """One that stands anywhere in the text."""
    plain = _plain(text)
    for unit, pattern in _SPELLINGS.items():
        if re.search(rf"(?<![a-z])({pattern})(?![a-z0-9])", plain):
            return unit
    return None


@dataclass(frozen=True, eq=False)
class _Concentration(Dimension):
    def spelling(self, unit: str) -> str | None:
        plain = _plain(unit)
        spelt = (key for key in self.units if key == unit or re.fullmatch(_SPELLINGS[key], plain))
        return next(spelt, None)


#: For telling that a unit is one of concentration. `in_one_unit` gives the factors.
CONCENTRATION = _Concentration("concentration", "0.3at.%", dict.fromkeys(_SPELLINGS, (1.0, 0.0)))


def at_pct_per(unit: str | None, element: str) -> float | None:
    """None if the unit does not settle it."""
    if unit in ("wt ppm", "wt%") and element in _G_MOL:
        return NIOBIUM_G_MOL / _G_MOL[element] * (1e-4 if unit == "wt ppm" else 1.0)
    factors = {"at.%": 1.0, "ppma": 1e-4, "fraction": 100.0, "atoms/cm3": 100 / NIOBIUM_PER_CM3}
    return factors.get(unit or "")


def in_one_unit(unit: str) -> Dimension:
    """Takes cells in this unit, or with its short form such as %, and no others."""
    short = [key for key in ("%", "ppm") if key in unit]
    return _Concentration(CONCENTRATION.name, unit, dict.fromkeys([unit, *short], (1.0, 0.0)))
