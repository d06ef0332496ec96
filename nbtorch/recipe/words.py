"""A recipe's text as a row of words, from which a parser takes words and quantities."""

import re
from typing import NoReturn, TypeVar

from nbtorch.errors import InputError
from nbtorch.recipe.vocabulary import FILLER, suggestion
from nbtorch.values.units import CELSIUS, HOURS, NUMBER, Dimension

ROOM_TEMPERATURE_C = 25.0
#: What counts as one word. At each place in the text, the first pattern that fits is taken.
_WORD_PATTERNS = (
    # The names that have two parts.
    r"(?:low|mid)[- ]?t\b|two[- ]step",
    # 75/120, or a doping such as 2/6 or 2n6. With a unit behind them they are two numbers.
    r"(?<![\d.])(?:75/120|(?:[12]?\d|30)[/n](?:\d\d?|1[0-2]0))"
    r"(?![\d.]|\s*(?:°|[a-z]{1,3}\b(?<!ep)(?<!and)))",
    r"n2\b",
    r"->",
    # A number. A plus before it may join two steps, so that is a word of its own.
    rf"(?!\+){NUMBER}",
    # A unit of temperature that runs into an x, as in 300cx3h.
    r"(?:°\s*|deg(?:rees?)?\s*)?[cfk](?=x\s*\d)",
    # Letters, with any sign of degrees before them.
    r"(?:°\s*|deg(?:rees?)?\s+)?[^\W\d_]+",
    r"\S",
)
_WORD = re.compile("|".join(_WORD_PATTERNS))
#: These may follow a number, and are not its unit.
_NOT_UNITS = ("for", "at", "in", "to", "x")

_Read = TypeVar("_Read", float, str)


class Words:
    """The words of a step, in lower case, and how far a parser has read them.

    A method that finds what it looks for moves past it. One that does not stays where it is.
    """

    def __init__(self, text: str) -> None:
        self.text = text
        plain = FILLER.sub(" ", text).lower().replace("\u00d7", "x")
        self._words: list[str] = _WORD.findall(plain)
        self._position = 0

    def peek(self, ahead: int = 0) -> str:
        """The next word, or one further `ahead`; "" past the end. -1 is the word last taken."""
        index = self._position + ahead
        return self._words[index] if index < len(self._words) else ""

    def is_finished(self) -> bool:
        """Whether nothing is left, or only a full stop."""
        return not self.peek() or (self.peek() == "." and not self.peek(1))

    def take_any(self) -> str:
        """The next word, whatever it is."""
        word = self.peek()
        self._position += 1
        return word

    def take(self, *options: str) -> str:
        """The next word if it is one of these, else ""."""
        if self.peek() in options:
            return self.take_any()
        return ""

    def expect(self, word: str) -> None:
        """Take this word, or fail."""
        if not self.take(word):
            self.fail()

    def at_number(self, ahead: int = 0) -> bool:
        return bool(re.fullmatch(NUMBER, self.peek(ahead)))

    def number(self) -> float | None:
        return float(self.take_any()) if self.at_number() else None

    def quantity_text(self, dimension: Dimension) -> str | None:
        """A number with one of the dimension's units, if that is what comes next."""
        ahead = 1 if self.peek() == "+" else 0
        if not (self.at_number(ahead) and dimension.spelling(self.peek(ahead + 1))):
            return None
        self.take("+")
        number = self.take_any()
        unit = self.take_any()
        return f"{number} {unit}"

    def quantity(self, dimension: Dimension) -> float | None:
        """The same, as a number in the dimension's base unit."""
        text = self.quantity_text(dimension)
        return None if text is None else dimension.parse(text)

    def temperature_c(self) -> float | None:
        """A temperature, or a word for the room's."""
        if self.take("rt", "room", "ambient"):
            self.take("temperature", "temp")
            return ROOM_TEMPERATURE_C
        return self.quantity(CELSIUS)

    def time_h(self) -> float | None:
        """One time, or several in falling units, such as 1h30m."""
        total_h = self.quantity(HOURS)
        if total_h is None:
            return None
        unit = self.peek(-1)
        while self.at_number() and "-" not in self.peek():
            # Alone, m might be metres. After a longer time it is minutes.
            next_unit = "min" if self.peek(1) == "m" else self.peek(1)
            if not _is_shorter(next_unit, than=unit):
                break
            total_h += HOURS.parse(f"{self.take_any()} {next_unit}")
            self.take_any()
            unit = next_unit
        return total_h

    def need(self, value: _Read | None, dimension: Dimension, missing: str) -> _Read:
        """`value`, or else the error of `refuse`."""
        if value is None:
            self.refuse(dimension, missing)
        return value

    def refuse(self, dimension: Dimension, missing: str) -> NoReturn:
        """Say why the next words are no such quantity; or, if the step ends here, `missing`."""
        if self.at_number():
            unit = self.peek(1)
            if not unit[:1].isalpha() or unit in _NOT_UNITS:
                unit = ""
            # If the unit is missing or unknown, this raises the error that says so.
            dimension.parse(self.peek() + unit)
        if self.peek() not in ("", ",", "+"):
            self.fail()
        raise InputError(missing)

    def fail(self) -> NoReturn:
        """Say that the next word cannot be read, and suggest what was meant."""
        word = self.peek() or self.text
        if re.match(r"nan|inf(inity)?[cfkh]?$", word):
            raise InputError("NaN and infinity are not allowed. Give finite numbers.")
        if self.at_number() and self.peek(1)[:1].isalpha():
            word += self.peek(1)
        raise InputError(f"Cannot read '{word}' here. {suggestion(self.text, word)}")


def _is_shorter(word: str, than: str) -> bool:
    """Whether the word is a unit of time, and a shorter one than the other."""
    return bool(HOURS.spelling(word)) and HOURS.convert(1.0, word) < HOURS.convert(1.0, than)
