"""Recipes as papers write them, put in the language's own words."""

import re

from nbtorch.recipe.vocabulary import FILLER
from nbtorch.values.units import NUMBER

_COUNTS = "one two three four five six seven eight nine ten eleven twelve"
_PLAIN = rf"(?![-+]){NUMBER}"
_POLISH = r"(?:ep|bcp|etch\w*|(?:electro-?)?polish\w*|remov\w+)\b"
_KINDS = "(?:bulk|final|light|heavy|initial|flash|cold|warm|standard)"
_TIME_UNIT = r"(?:h|hrs?|hours?|min(?:ute)?s?|days?|d|s|sec(?:ond)?s?)\b"
_DEGREES = r"(?:°|deg(?:rees?)?\.?)?\s*(?:[cfk]|celsius)\b"
#: pattern: what is ignored, in words
_IGNORED = {
    rf"(?:±|\+/?-)\s*{_PLAIN}\s*%?": "the tolerance",
    rf"(?:\b(?:at|in|of|under|with|p\s*=)\s*)?[<~≤]?\s*(?<![\w.])"
    rf"(?:{_PLAIN}\s*[x\u00d7]\s*)?(?:10\^?-\d+|{_PLAIN})\s*"
    r"(?:m?torr|m?bar|h?pa)\b(?:\s+of\b)?": "the pressure",
    r"\(?\b\d(?:\.\d)?:\d(?:\.\d)?(?::\d(?:\.\d)?)?\b\)?(?![\d.])": "the acids' ratio",
    rf"\b(?:{_KINDS}\s+)+(?={_POLISH})": "the kind of polish",
    r"\(?\b(?:in|ex)[- ]situ\b\)?": "the place",
}  # fmt: skip
#: Stands for an ignored remark, until the comma that sets it off is gone too.
_REMARK = "\x00"
_REWRITTEN = {
    r"[\u2013\u2014]": "-",
    r"\b(?:deg(?:rees?)?\.?|°)\s*(c|f|k)(?:elsius|entigrade|ahrenheit|elvin)\b": r"\1",
    rf"(?<=\d)-(?={_TIME_UNIT})": " ",
    rf"(?<=[\d\s°])([cfk])(?:-|\s+-\s+)(?={_PLAIN}\s*{_TIME_UNIT})": r"\1 ",
    r"[()\[\]]": " ",
}


def _without_remarks(step: str) -> str:
    """A clause that holds nothing but remarks goes, with its comma."""

    def is_only_remarks(clause: str) -> bool:
        rest = FILLER.sub(_REMARK, clause)
        return _REMARK in rest and not rest.strip(f"{_REMARK} ()[].")

    kept = []
    for clause in step.split(","):
        remark, plus, rest = clause.partition("+")
        if not is_only_remarks(remark):
            kept.append(clause)
        elif plus:
            kept.append(rest)
    return ",".join(kept).replace(_REMARK, " ")


def in_plain_words(step: str) -> tuple[str, list[str]]:
    """The step, and what of it was ignored."""
    ignored = []
    # In "120 °C ± 2 °C" the tolerance has a unit of its own.
    tolerance = rf"(?<=[a-z])[\s,(\[]*(?:±|\+/?-)\s*{_PLAIN}\s*(?:{_DEGREES}|{_TIME_UNIT})"
    for pattern, what in {tolerance: "the tolerance", **_IGNORED}.items():
        ignored += [
            f"{what} ({found[0].strip(' ,()[]')})"
            for found in re.finditer(pattern, step, re.IGNORECASE)
        ]
        step = re.sub(pattern, _REMARK, step, flags=re.IGNORECASE)
    step = _without_remarks(step)
    for number, word in enumerate(_COUNTS.split(), start=1):
        step = re.sub(
            rf"(?i)\b{word}(?=[- ]+(?:hf\b|{_TIME_UNIT}|micro|times\b))", str(number), step
        )
    for pattern, plain in _REWRITTEN.items():
        step = re.sub(pattern, plain, step, flags=re.IGNORECASE)
    return step, ignored
