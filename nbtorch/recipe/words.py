"""A recipe's text as a row of words, from which a parser takes words and quantities."""

import re
from typing import NoReturn

from nbtorch.errors import InputError
from nbtorch.recipe.vocabulary import FILLER, suggestion
from nbtorch.values.units import CELSIUS, HOURS, NUMBER, Dimension

ROOM_TEMPERATURE_C = 25.0
_WORD = re.compile(
    r"(?:low|mid)[- ]?t\b|two[- ]step|(?<![\d.])(?:75/120|(?:[12]?\d|30)[/n](?:\d\d?|1[0-2]0))"
    r"(?![\d.]|\s*(?:°|[a-z]{1,3}\b(?<!ep)(?<!and)))"
    rf"|n2\b|->|(?!\+){NUMBER}|(?:°\s*|deg(?:rees?)?\s*)?[cfk](?=x\s*\d)|(?:°\s*|deg(?:rees?)?\s+)?[^\W\d_]+|\S"
)


class Words:
    def __init__(self, text: str) -> None:
        self.text = text
        plain = FILLER.sub(" ", text).lower().replace("\u00d7", "x")
        self.words: list[str] = _WORD.findall(plain)
        self.at = 0

    def peek(self, ahead: int = 0) -> str:
        return self.words[self.at + ahead] if self.at + ahead < len(self.words) else ""

    def take(self, *options: str) -> str:
        """The next word if it is one of these, else ""."""
        word = self.peek()
        self.at += word in options
        return word if word in options else ""

    def at_number(self, ahead: int = 0) -> bool:
        return bool(re.fullmatch(NUMBER, self.peek(ahead)))

    def number(self) -> float | None:
        if not self.at_number():
            return None
        self.at += 1
        return float(self.peek(-1))

    def quantity(self, dimension: Dimension, *, difference: bool = False) -> float | None:
        """A number with one of the dimension's units, if that is what comes next."""
        signed = int(self.peek() == "+")
        if not (self.at_number(signed) and dimension.spelling(self.peek(signed + 1))):
            return None
        self.at += signed + 2
        return dimension.parse(f"{self.peek(-2)} {self.peek(-1)}", difference=difference)

    def temperature_c(self) -> float | None:
        if self.take("rt", "room", "ambient"):
            self.take("temperature", "temp")
            return ROOM_TEMPERATURE_C
        return self.quantity(CELSIUS)

    def time_h(self) -> float | None:
        """One time, or falling units such as 1h30m."""
        total_h = self.quantity(HOURS)
        while total_h is not None and self.at_number():
            last_h = HOURS.convert(1.0, self.peek(-1))
            unit = "min" if self.peek(1) == "m" else self.peek(1)
            if not HOURS.spelling(unit) or HOURS.convert(1.0, unit) >= last_h or "-" in self.peek():
                break
            self.words[self.at + 1] = unit
            total_h += self.quantity(HOURS) or 0.0
        return total_h

    def need(self, value: float | None, dimension: Dimension, missing: str) -> float:
        """`value`, or an error that says why the next words are no such quantity."""
        if value is not None:
            return value
        if self.at_number():
            unit = self.peek(1)
            is_unit = unit[:1].isalpha() and unit not in ("for", "at", "in", "to", "x")
            dimension.parse(self.peek() + unit * is_unit)
        if self.peek() not in ("", ",", "+"):
            self.fail()
        raise InputError(missing)

    def fail(self) -> NoReturn:
        word = self.peek() or self.text
        if re.match(r"nan|inf(inity)?[cfkh]?$", word):
            raise InputError("NaN and infinity are not allowed. Give finite numbers.")
        if self.at_number() and self.peek(1)[:1].isalpha():
            word += self.peek(1)
        raise InputError(f"Cannot read '{word}' here. {suggestion(self.text, word)}")
