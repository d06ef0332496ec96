"""The names that instruments and people give to an element."""

import re

from nbtorch.values.units import normalise

_NAMES = {
    "oxygen": "O", "sauerstoff": "O", "nitrogen": "N", "stickstoff": "N", "carbon": "C",
    "kohlenstoff": "C", "hydrogen": "H", "wasserstoff": "H", "niobium": "Nb", "fluorine": "F",
    "deuterium": "D", "boron": "B", "silicon": "Si", "phosphorus": "P", "sulfur": "S",
    "sulphur": "S", "chlorine": "Cl", "titanium": "Ti", "tantalum": "Ta", "aluminium": "Al",
    "aluminum": "Al", "arsenic": "As", "sodium": "Na",
}  # fmt: skip
_SYMBOLS = """
    H D He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br
    Kr Rb Sr Y Zr Nb Mo Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Sm Eu Gd Tb Dy Ho Er Tm Yb
    Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Th U
"""
_SYMBOL = "|".join(sorted(_SYMBOLS.split(), key=len, reverse=True))
# The line by which XPS or an Auger spectrometer sees an element: O1s, Nb3d5/2, O KLL or O1.
_LINE = r"(?<=[A-Za-z])(?: ?[1-5][spdf](?:\d(?:/2)?)?| ?[KLM][LMNV]{2}|1)$"
#: An element's name, or a formula with any mass number and charge: oxygen, 16O-, O-18 or NbO2+.
_ION = re.compile(
    rf"(?i:{'|'.join(_NAMES)})|\^?\d{{0,3}} ?(?:(?:{_SYMBOL})_?\d{{0,2}}){{1,3}}(?:-1[4-8])?[-+]?"
)
#: A service lab's arrow points to the axis on which a species is drawn.
_ARROW = re.compile("^(<[-\u2013\u2014]*|←) ?| ?([-\u2013\u2014]*>|→)$")
#: Atoms that each have their mass number, as in "93Nb 16O".
_CLUSTER = re.compile(rf"(?:\d{{1,3}}(?:{_SYMBOL})\d?[ +]?){{2,4}}[-+]?")
#: The primary beam's caesium, which carries an atom into the detector.
_CAESIUM = re.compile(
    r"^(133)?Cs_?[23]?[ +]?(?=\d*[A-Z])|(?<=[A-Za-z\d])[ +]?(133)?Cs_?[23]?[-+]?$"
)
_LONGEST_LABEL = 30
_LONGEST_NAME = 40


def _measured_ion(label: str) -> str:
    """The label without what does not change its species: an arrow, a reference, or caesium."""
    text = re.sub(_LINE, "", _ARROW.sub("", label))
    signal, stroke, reference = (part.strip() for part in text.partition("/"))
    if stroke and _ION.fullmatch(_without_caesium(reference)):
        text = re.sub(_LINE, "", signal)
    return _without_caesium(text)


def _without_caesium(text: str) -> str:
    text = _CAESIUM.sub("", text.replace("133Cs", " Cs").replace("  ", " ").strip())
    if not _CLUSTER.fullmatch(text):
        return text
    # Without its mass numbers and blanks, "93Nb 16O" is the formula NbO.
    return re.sub(r"(?<![A-Za-z])\d+|[ +](?=\d)", "", text)


def is_ion(label: str) -> bool:
    """Whether a column's label names a species that an instrument measured."""
    return len(label) < _LONGEST_LABEL and bool(_ION.fullmatch(_measured_ion(label)))


def is_element_name(word: str) -> bool:
    return word.lower() in _NAMES


def is_derived(label: str) -> bool:
    """Whether it is a species' cluster with caesium, or its ratio to another."""
    return "Cs" in label or "/" in re.sub(_LINE, "", label)


def ion_of(name: str) -> tuple[str, str]:
    """The mass number, if one is given, and the formula.

    That is ("16", "O") for 16O-, O-16, ^16O+, 16O 133Cs and 16O-/93Nb-.
    """
    ion = _measured_ion(normalise(name)[:_LONGEST_NAME])
    ion = re.sub(r"[\s^_]", "", ion).rstrip("-+")
    # A mass number may follow the formula only if it is one of nitrogen's or oxygen's.
    match = re.fullmatch(r"(\d*)(.*?)(?:-?(1[4-8]))?", ion)
    if not match:
        return "", _as_symbol(ion)
    mass_before, formula, mass_after = match.groups(default="")
    return mass_before or mass_after, _as_symbol(formula)


def _as_symbol(formula: str) -> str:
    """O for "oxygen" or "o". A longer formula keeps its case, which tells CO from Co."""
    if formula.lower() in _NAMES:
        return _NAMES[formula.lower()]
    return formula.upper() if len(formula) == 1 else formula


def element_of(name: str) -> str:
    """The formula alone, as O for 16O-."""
    _, formula = ion_of(name)
    return formula
