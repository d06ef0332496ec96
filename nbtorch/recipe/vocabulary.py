"""The names and words of the recipe language, and what to say of those that it lacks."""

import difflib
import re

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
#: word: (its units, and the quantity in an example)
_QUANTITIES = {
    "RATE": (r"°? ?[ck] ?/ ?(?:min|h)", r"1C/min"),
    "TEMPERATURE": (r"°? ?[cfk]", r"\d+C(?!/)"),
    "TIME": (r"h|hrs?|hours?|min|minutes?|s|d|days?", r"(?<![\w/.])\d+(?:h|min)"),
    "DEPTH": (r"[nuμm]m|microns?", r"20um"),
    "COUNT": (r"(?<=x\d)|(?<=x\d\d)|(?= ?(?:x|hf|rinse|times))", r"(?<=x)2"),
}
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
    for pattern, (name, nearest) in _NOT_MODELLED.items():
        if re.search(pattern, step, re.IGNORECASE):
            return f"{name} is not modelled. The nearest step is {nearest}."
    return None


def _with_own_numbers(example: str, step: str) -> str:
    """The example with the step's quantities. Where it has none of a kind, a word stands."""
    for word, (unit, in_example) in _QUANTITIES.items():
        own = re.search(rf"(?i)(?<![\d.]){NUMBER} ?(?:{unit})(?![a-z/])", step[:200])
        filler = own[0].replace(" ", "") if own else word if re.search(r"\d", step) else None
        example = re.sub(in_example, filler, example) if filler else example
    return example


def suggestion(step: str, word: str) -> str:
    """The example nearest to the whole step, to the word that failed, or to any other."""
    for text in (step, word, *re.findall(r"[^\W\d]{2,}", step)):
        if close := difflib.get_close_matches(text.lower(), _EXAMPLES, n=1, cutoff=0.66):
            is_name = close[0] in NAMED_RECIPES
            if not (is_name and re.search(r"\d", step)):
                example = _EXAMPLES[close[0]]
                return f"Did you mean '{example if is_name else _with_own_numbers(example, step)}'?"
    if not re.search(r"\d", step):
        return f"Write {FORMS}."
    example = "EP 20um" if re.search(r"(?i)\d\s*(nm|[uμ]m|micro)", step) else "120C 48h"
    return f"Did you mean '{_with_own_numbers(example, step)}'?"
