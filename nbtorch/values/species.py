"""The names that instruments and people give to an element."""

import re

from nbtorch.values.units import normalise

_NAMES = {
    "oxygen": "O", "sauerstoff": "O", "nitrogen": "N", "stickstoff": "N", "carbon": "C",
    "kohlenstoff": "C", "hydrogen": "H", "wasserstoff": "H", "niobium": "Nb", "fluorine": "F",
}  # fmt: skip
_SYMBOLS = """
    H D He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br
    Kr Rb Sr Y Zr Nb Mo Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Sm Eu Gd Tb Dy Ho Er Tm Yb
    Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Th U
"""
# The line by which XPS or an Auger spectrometer sees an element: O1s, Nb3d5/2, O KLL or O1.
_LINE = r"(?<=[A-Za-z])(?: ?[1-5][spdf](?:\d(?:/2)?)?| ?[KLM][LMNV]{2}|1)$"
_ION = re.compile(
    rf"(?i:{'|'.join(_NAMES)})"
    rf"|\^?\d{{0,3}} ?(?:(?:{'|'.join(_SYMBOLS.split())})_?\d{{0,2}}){{1,3}}(?:-1[4-8])?[-+]?"
)


def is_ion(word: str) -> bool:
    return len(word) < 20 and bool(_ION.fullmatch(re.sub(_LINE, "", word)))


def is_element_name(word: str) -> bool:
    return word.lower() in _NAMES


def ion_of(name: str) -> tuple[str, str]:
    """The mass number, if one is given, and the formula: ("16", "O") for 16O-, O-16 or ^16O+."""
    text = re.sub(r"[\s^_]", "", re.sub(_LINE, "", normalise(name)[:40])).rstrip("-+")
    match = re.fullmatch(r"(\d*)(.*?)(?:-?(1[4-8]))?", text)
    mass, formula = (match[1] or match[3] or "", match[2]) if match else ("", text)
    return mass, _NAMES.get(formula.lower(), formula.upper() if len(formula) == 1 else formula)


def element_of(name: str) -> str:
    return ion_of(name)[1]
