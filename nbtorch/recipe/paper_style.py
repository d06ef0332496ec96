"""Recipes as papers write them, put in the language's own words."""

import re

from nbtorch.recipe.vocabulary import FILLER
from nbtorch.values.units import NUMBER

_COUNTS = "one two three four five six seven eight nine ten eleven twelve"
_UNSIGNED = rf"(?![-+]){NUMBER}"
_POLISH = r"(?:ep|bcp|etch\w*|(?:electro-?)?polish\w*|remov\w+)\b"
_KIND_OF_POLISH = "(?:bulk|final|light|heavy|initial|flash|cold|warm|standard)"
_TIME_UNIT = r"(?:h|hrs?|hours?|min(?:ute)?s?|days?|d|s|sec(?:ond)?s?)\b"
_DEGREES = r"(?:°|deg(?:rees?)?\.?)?\s*(?:[cfk]|celsius)\b"
_MARGIN = rf"(?:±|\+/?-)\s*{_UNSIGNED}\s*"
#: What a paper may say that the model has no use for: a pattern, and its name in a note.
_IGNORED = {
    # "120 °C ± 2 °C", where the tolerance has a unit of its own, which goes with it.
    rf"(?<=[a-z])[\s,(\[]*{_MARGIN}(?:{_DEGREES}|{_TIME_UNIT})": "the tolerance",
    # "120 ± 2 °C", where the unit is the value's too, and stays.
    rf"{_MARGIN}%?": "the tolerance",
    # "at 1x10^-8 mbar" or "in 25 mTorr of"
    rf"(?:\b(?:at|in|of|under|with|p\s*=)\s*)?[<~≤]?\s*(?<![\w.])"
    rf"(?:{_UNSIGNED}\s*[x\u00d7]\s*)?(?:10\^?-\d+|{_UNSIGNED})\s*"
    r"(?:m?torr|m?bar|h?pa)\b(?:\s+of\b)?": "the pressure",
    # "(1:1:2)"
    r"\(?\b\d(?:\.\d)?:\d(?:\.\d)?(?::\d(?:\.\d)?)?\b\)?(?![\d.])": "the acids' ratio",
    rf"\b(?:{_KIND_OF_POLISH}\s+)+(?={_POLISH})": "the kind of polish",
    r"\(?\b(?:in|ex)[- ]situ\b\)?": "the place",
}  # fmt: skip
#: Stands for an ignored remark, until the comma that sets it off is gone too.
_REMARK = "\x00"
#: A paper's spelling, and what replaces it.
_REWRITTEN = {
    # Long dashes.
    r"[\u2013\u2014]": "-",
    # "degrees Celsius"
    r"\b(?:deg(?:rees?)?\.?|°)\s*(c|f|k)(?:elsius|entigrade|ahrenheit|elvin)\b": r"\1",
    # "48-hour"
    rf"(?<=\d)-(?={_TIME_UNIT})": " ",
    # "120C-48h", whose dash is no minus.
    rf"(?<=[\d\s°])([cfk])(?:-|\s+-\s+)(?={_UNSIGNED}\s*{_TIME_UNIT})": r"\1 ",
    # Brackets.
    r"[()\[\]]": " ",
}


def in_plain_words(step: str) -> tuple[str, list[str]]:
    """The step as the parser reads it, and the names of what was ignored."""
    step, ignored = _with_remarks_marked(step)
    step = _without_remarks(step)
    step = _with_counts_as_digits(step)
    for pattern, plain in _REWRITTEN.items():
        step = re.sub(pattern, plain, step, flags=re.IGNORECASE)
    return step, ignored


def _with_remarks_marked(step: str) -> tuple[str, list[str]]:
    ignored = []
    for pattern, name in _IGNORED.items():
        for remark in re.finditer(pattern, step, re.IGNORECASE):
            ignored.append(f"{name} ({remark[0].strip(' ,()[]')})")
        step = re.sub(pattern, _REMARK, step, flags=re.IGNORECASE)
    return step, ignored


def _without_remarks(step: str) -> str:
    """A clause that holds nothing but remarks goes, with its comma."""
    kept = []
    for clause in step.split(","):
        # In "120C 48h, in situ + HF rinse", the next step shares the remark's clause.
        start, plus, next_step = clause.partition("+")
        if not _is_only_remarks(start):
            kept.append(clause)
        elif plus:
            kept.append(next_step)
    return ",".join(kept).replace(_REMARK, " ")


def _is_only_remarks(clause: str) -> bool:
    marked = FILLER.sub(_REMARK, clause)
    return _REMARK in marked and not marked.strip(f"{_REMARK} ()[].")


def _with_counts_as_digits(step: str) -> str:
    """As in "two HF rinses" and "two days", but not in the name "two-step"."""
    counted = rf"[- ]+(?:hf\b|{_TIME_UNIT}|micro|times\b)"
    for number, word in enumerate(_COUNTS.split(), start=1):
        step = re.sub(rf"(?i)\b{word}(?={counted})", str(number), step)
    return step
