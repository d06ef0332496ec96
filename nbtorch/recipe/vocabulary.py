"""The names and words of the recipe language, and what to say of those that it lacks."""

import difflib
import re
from typing import NamedTuple

from nbtorch.values.units import NUMBER

#: name: (text, description)
NAMED_RECIPES = {
    "low-t": ("120C 48h", "the standard low-temperature bake"),
    "two-step": ("75C 4h; 120C 48h", "the 75/120 bake"),
    "75/120": ("75C 4h; 120C 48h", "the same"),
    "fast": ("145C 3h", "the fast bake"),
    "mid-t": ("300C 3h", "the mid-temperature bake"),
    "2/0": ("nitrogen 800C 2min", "a nitrogen doping; add the polish"),
    "2/6": ("nitrogen 800C 2min; 800C 6min", "a nitrogen doping; add the polish"),
    "3/60": ("nitrogen 800C 3min; 800C 60min", "a nitrogen doping; add the polish"),
    "unbaked": ("remove 0nm", "the metal as it comes"),
}
AIR = ("air", "vent")
REMOVE = ("remove", "removal", "ep", "bcp", "etch", "polish", "electropolish", "electropolishing")
NITROGEN = ("nitrogen", "n2", "n")
RAMP = ("ramp", "heat", "cool", "rampup", "rampdown", "heatup", "cooldown")
#: Words that add nothing, wherever they stand.
FILLER = re.compile(
    r"(?i)(?<![^\W\d])(?:(?:in|under)\s+)?(?:vacuum|uhv)\b|-?\b(?:bak(?:e|ed|ing|eout)|anneal(?:ing)?"
    r"|degas(?:sing)?|dop(?:e|ed|ing)|exposure)\b"
)
FORMS = (
    "'120C 48h', 'ramp to 120C at 1C/min', 'ramp to 25C in 4h', 'cool to 25C tau 2h', 'air', "
    "'EP 20um', 'HF rinse x2', 'nitrogen 800C 2min' or a name from `nbtorch recipes`, with ';' "
    "between steps"
)
#: For each word that a user may have meant, a step that uses it.
_EXAMPLES = {
    **dict.fromkeys(AIR, "air"),
    **dict.fromkeys(REMOVE, "EP 20um"),
    **dict.fromkeys(NITROGEN[:2], "nitrogen 800C 2min"),
    **dict.fromkeys(("ramp", "heat"), "ramp to 120C at 1C/min"),
    **dict.fromkeys(("cool", "tau"), "cool to 25C tau 2h"),
    **dict.fromkeys(("hf", "rinse"), "HF rinse x2"),
    **dict.fromkeys(("hold", "bake", "anneal"), "120C 48h"),
    "log": "log",
    **{name: name for name in NAMED_RECIPES},
}
#: How alike, by difflib's ratio, a word must be to one of those: two letters in three.
_LEAST_LIKENESS = 0.66
#: A suggestion looks no further into a step for the user's numbers.
_CHARACTERS_SEARCHED = 200


class _Slot(NamedTuple):
    """A place in an example that one of the user's own quantities can fill."""

    #: What stands there if the user gave no such quantity.
    placeholder: str
    #: A pattern for what follows the number in the user's step.
    unit: str
    #: A pattern for the quantity in the example.
    in_example: str


_SLOTS = (
    _Slot("RATE", r"°? ?[ck] ?/ ?(?:min|h)", r"1C/min"),
    _Slot("TEMPERATURE", r"°? ?[cfk]", r"\d+C(?!/)"),
    _Slot("TIME", r"h|hrs?|hours?|min|minutes?|s|d|days?", r"(?<![\w/.])\d+(?:h|min)"),
    _Slot("DEPTH", r"[nuμm]m|microns?", r"20um"),
    _Slot("COUNT", r"(?<=x\d)|(?<=x\d\d)|(?= ?(?:x|hf|rinse|times))", r"(?<=x)2"),
)
#: pattern: (what it is called, the nearest thing that is modelled)
_NOT_MODELLED = {
    r"anodi[sz]|oxi-?polish": ("Anodising", "the metal that it takes, as in 'remove 20nm'"),
    r"plasma": ("Plasma cleaning", "'air', which leaves a fresh oxide"),
    r"\bhpr\b|high.pressure|water|ultrason": (
        "Rinsing in water",
        "'air', which leaves a fresh oxide",
    ),
    r"\bcbp\b|tumbl|barrel|grind": ("Mechanical polishing", "its depth, as in 'remove 50um'"),
    r"infus": ("Nitrogen infusion", "'nitrogen 120C 48h', which lattice diffusion barely moves"),
    r"nb3sn|coat|\bald\b|sputter": ("A coating", "the bare metal's bake, as in '120C 48h'"),
    r"titani|getter": ("Gettering", "a plain anneal, as in '1200C 3h; BCP 20um'"),
}


def declined(step: str) -> str | None:
    """What to say of a step that names a treatment outside the model; None for any other."""
    for pattern, (name, nearest) in _NOT_MODELLED.items():
        if re.search(pattern, step, re.IGNORECASE):
            return f"{name} is not modelled. The nearest step is {nearest}."
    return None


def _has_a_digit(step: str) -> bool:
    return bool(re.search(r"\d", step))


def _with_users_numbers(example: str, step: str) -> str:
    """The example with the step's quantities, so that a suggestion never changes the bake.

    Where the step has no quantity of a kind, a placeholder stands. A step with no numbers at all
    leaves the example as it is.
    """
    if not _has_a_digit(step):
        return example
    for slot in _SLOTS:
        pattern = rf"(?i)(?<![\d.]){NUMBER} ?(?:{slot.unit})(?![a-z/])"
        quantity = re.search(pattern, step[:_CHARACTERS_SEARCHED])
        filling = quantity[0].replace(" ", "") if quantity else slot.placeholder
        example = re.sub(slot.in_example, filling, example)
    return example


def suggestion(step: str, word: str) -> str:
    """The example nearest to the whole step, to the word that failed, or to any other."""
    other_words = re.findall(r"[^\W\d]{2,}", step)
    for text in (step, word, *other_words):
        close = difflib.get_close_matches(text.lower(), _EXAMPLES, n=1, cutoff=_LEAST_LIKENESS)
        if not close:
            continue
        if close[0] not in NAMED_RECIPES:
            return f"Did you mean '{_with_users_numbers(_EXAMPLES[close[0]], step)}'?"
        # A recipe's name would drop the numbers that the user gave.
        if not _has_a_digit(step):
            return f"Did you mean '{close[0]}'?"
    if not _has_a_digit(step):
        return f"Write {FORMS}."
    has_a_depth = re.search(r"(?i)\d\s*(nm|[uμ]m|micro)", step)
    example = "EP 20um" if has_a_depth else "120C 48h"
    return f"Did you mean '{_with_users_numbers(example, step)}'?"
