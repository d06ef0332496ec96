"""The words in a timestamp, in the languages that loggers are sold in. Babel supplies them."""

import re
from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING, Literal, NamedTuple

from nbtorch.values.units import normalise

if TYPE_CHECKING:
    from babel import Locale

_LANGUAGES = """
    en de fr es it pt nl sv da nb fi pl cs sk hu ro ru uk el tr ar he hi th vi id ms ja ko zh
    zh_Hant
"""
#: The lead of each zone over UTC.
_ZONES_H = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1,
    "mesz": 2, "eet": 2, "eest": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12,
    "nzdt": 13, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8,
    "pdt": -7,
}  # fmt: skip
#: As in "2026-03-14T21:30" and "14th of March at 9:30".
_FILLERS = ("t", "at", "of", "st", "nd", "rd", "th")
#: Common spellings that Babel may lack.
_OTHER_MONTHS = {"mrz": 3, "sept": 9}
#: Letters, with the dots and combining marks that a word may hold.
WORD = re.compile(r"[^\d\s,;:/_()\[\]'\"+.-][^\d\s,;:/_()\[\]'\"+-]*")


class Meaning(NamedTuple):
    """What a word says of a time. A "half" is AM or PM, and a "filler" says nothing."""

    kind: Literal["half", "month", "zone", "filler", "unknown"]
    #: Hours for a half of the day or a zone, and the number of a month.
    value: int = 0


def _key(word: str) -> str:
    return re.sub(r"[.\s]", "", normalise(word).casefold())


@cache
def _vocabulary(languages: str) -> dict[str, Meaning]:
    """Where a word has two meanings, the first entry wins."""
    from babel import Locale

    locales = [Locale.parse(language) for language in languages.split()]
    entries = [(zone, Meaning("zone", hours)) for zone, hours in _ZONES_H.items()]
    entries += [(word, Meaning("filler")) for word in _FILLERS]
    entries += [(name, Meaning("month", number)) for name, number in _OTHER_MONTHS.items()]
    for locale in locales:
        entries += _halves_of_the_day(locale)
    for locale in locales:
        entries += _months_and_weekdays(locale)
    vocabulary: dict[str, Meaning] = {}
    for word, meaning in entries:
        vocabulary.setdefault(_key(word), meaning)
    return vocabulary


def _halves_of_the_day(locale: "Locale") -> Iterator[tuple[str, Meaning]]:
    for names in locale.day_periods["format"].values():
        for half, hours in (("am", 0), ("pm", 12)):
            if half in names:
                yield names[half], Meaning("half", hours)


def _months_and_weekdays(locale: "Locale") -> Iterator[tuple[str, Meaning]]:
    for context in ("format", "stand-alone"):
        for width in ("wide", "abbreviated"):
            for number, month in locale.months[context][width].items():
                yield month, Meaning("month", number)
            for weekday in locale.days[context][width].values():
                yield weekday, Meaning("filler")


def meaning_of(word: str) -> Meaning:
    """English is tried first, so that most logs never wait for the other languages to load."""
    key = _key(word)
    return _vocabulary("en").get(key) or _vocabulary(_LANGUAGES).get(key, Meaning("unknown"))
