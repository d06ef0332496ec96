"""The names that instruments and people give to an element."""

import re

from nbtorch.values.units import normalise

_NAMES = {"oxygen": "O", "sauerstoff": "O", "nitrogen": "N", "stickstoff": "N"}


def ion_of(name: str) -> tuple[str, str]:
    """The mass number, if one is given, and the formula: ("16", "O") for 16O-, O-16 or ^16O+."""
    text = re.sub(r"[\s^_]|[-+]+$", "", normalise(name))
    match = re.fullmatch(r"(\d*)(.*?)(?:-?(1[4-8]))?", text)
    mass, formula = (match[1] or match[3] or "", match[2]) if match else ("", text)
    return mass, _NAMES.get(formula.lower(), formula.upper() if len(formula) == 1 else formula)


def element_of(name: str) -> str:
    return ion_of(name)[1]
