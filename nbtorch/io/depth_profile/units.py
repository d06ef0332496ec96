"""The units that a depth profile's headings give."""

import re

from nbtorch.errors import InputError
from nbtorch.values.units import NANOMETRES, SECONDS, Dimension, normalise

NIOBIUM_PER_CM3, NIOBIUM_G_MOL = 5.555e22, 92.906
_G_MOL = {"H": 1.008, "C": 12.011, "N": 14.007, "O": 15.999}
COUNTS = "counts"
_CHOICES = "at.%, ppma, wt ppm, atoms/cm3 or counts"
# Patterns for a heading's lower-case text, with all but letters, digits, % and / as blanks.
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


def concentration_unit(text: str) -> str | None:
    plain = " ".join(re.sub(r"[^\w%/]|_", " ", normalise(text).lower()).split())
    for unit, pattern in _SPELLINGS.items():
        if re.search(rf"(?<![a-z])({pattern})(?![a-z0-9])", plain):
            return unit
    return None


def at_pct_per(unit: str | None, element: str, heading: str) -> float:
    """Amounts are per niobium atom, which suits a dilute impurity."""
    if unit in ("wt ppm", "wt%") and element in _G_MOL:
        return NIOBIUM_G_MOL / _G_MOL[element] * (1e-4 if unit == "wt ppm" else 1.0)
    factors = {"at.%": 1.0, "ppma": 1e-4, "fraction": 100.0, "atoms/cm3": 100 / NIOBIUM_PER_CM3}
    if unit in factors:
        return factors[unit]
    doubt = f"'{unit}' could be by atoms or by weight. " if unit in ("ppm", "%") else ""
    raise InputError(f"{doubt}What unit is '{heading}' in? Give --concentration-unit {_CHOICES}.")


def unit_of(text: str, dimension: Dimension) -> str | None:
    """One in brackets, or else the last word. A bracketed A is taken for an angstrom."""
    text = normalise(text)
    for word in [*re.findall(r"[(\[]\s*([^)\]]*?)\s*[)\]]", text), re.split(r"[\s_/,]+", text)[-1]]:
        word = "å" if word == "A" and text != word else word
        if dimension.spelling(word):
            return word
    return None


def split_unit(cell: str) -> tuple[str, str]:
    """A cell such as "12 nm" or "0.3%" as its number and its unit. Any other stays whole."""
    match = re.fullmatch(r"([-+]?[\d.,]+(?:[eE][-+]?\d+)?)\s*([^\d\s.,eE+-].{0,12})", cell)
    return (match[1], match[2]) if match and _any_unit(f"({match[2]})") else (cell, "")


def _any_unit(text: str) -> object:
    for dimension in (NANOMETRES, SECONDS):
        if unit := unit_of(text, dimension):
            return dimension.name, dimension.convert(1.0, unit)
    return concentration_unit(text)


def heading_with(heading: str, unit: str) -> str | None:
    """The heading for cells that carry this unit; None if it states another."""
    stated, own = _any_unit(heading), _any_unit(f"({unit})")
    if stated is None:
        return f"{heading} ({unit})".strip()
    return heading if stated == own or (own in ("%", "ppm") and str(own) in str(stated)) else None
