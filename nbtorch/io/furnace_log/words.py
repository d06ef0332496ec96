"""The words in a timestamp, in the languages that loggers are sold in. Babel supplies them."""

import re
from functools import cache
from typing import Literal, NamedTuple

from nbtorch.values.units import normalise

_LANGUAGES = """
    en de fr es it pt nl sv da nb fi pl cs sk hu ro ru uk el tr ar he hi th vi id ms ja ko zh
    zh_Hant
"""
_ZONES_H = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1,
    "mesz": 2, "eet": 2, "eest": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12,
    "nzdt": 13, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8,
    "pdt": -7,
}  # fmt: skip
#: Letters, with the dots and combining marks that a word may hold.
WORD = re.compile(r"[^\d\s,;:/_()\[\]'\"+.-][^\d\s,;:/_()\[\]'\"+-]*")


class Meaning(NamedTuple):
    kind: Literal["half", "month", "zone", "filler", "unknown"]
    #: Hours for a half of the day or a zone, and the number of a month.
    value: int = 0


def _key(word: str) -> str:
    return re.sub(r"[.\s]", "", normalise(word).casefold())


@cache
def _vocabulary(languages: str) -> dict[str, Meaning]:
    from babel import Locale

    locales = [Locale.parse(language) for language in languages.split()]
    # Where a word has two meanings, the first entry wins.
    entries = [(zone, Meaning("zone", hours)) for zone, hours in _ZONES_H.items()]
    entries += [(word, Meaning("filler")) for word in ("t", "at", "of", "st", "nd", "rd", "th")]
    entries += [("mrz", Meaning("month", 3)), ("sept", Meaning("month", 9))]
    for locale in locales:
        for names in locale.day_periods["format"].values():
            for half, hours in (("am", 0), ("pm", 12)):
                entries += [(names[half], Meaning("half", hours))] if half in names else []
    for locale in locales:
        for context in ("format", "stand-alone"):
            for width in ("wide", "abbreviated"):
                for number, name in locale.months[context][width].items():
                    entries.append((name, Meaning("month", number)))
                entries += [(n, Meaning("filler")) for n in locale.days[context][width].values()]
    return {_key(word): meaning for word, meaning in reversed(entries)}


def meaning_of(word: str) -> Meaning:
    key = _key(word)
    return _vocabulary("en").get(key) or _vocabulary(_LANGUAGES).get(key, Meaning("unknown"))
