"""The one parser of headings: what each says of its column's meaning, unit and scale."""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache

from nbtorch.errors import Question
from nbtorch.io.tables.cells import clean_unit, dimension_of, kind_of
from nbtorch.layout.fronts import option
from nbtorch.values.concentration import CONCENTRATION, concentration_unit
from nbtorch.values.notes import warn
from nbtorch.values.units import CELSIUS, HOURS, MILLITESLA, NANOMETRES, Dimension, normalise

_WORDS = {
    CELSIUS.name: r"temp(?!s$|o$)\w*|\w*temperatur\w*|tc|thermo\w*|pv|ist(wert)?|actual|measured"
    r"|sensor|probe|zone",
    HOURS.name: r"\w*time\w*|elapsed|duration|\w*zeit\w*|dauer|temps|tempo|epoch|unix|date",
    MILLITESLA.name: r"field|feld|b",
    NANOMETRES.name: r"\w*depth|\w*tiefe|profondeur|distance",
}
_SET_POINT = r"set|setp\w*|settemp\w*|sp|sv|wsp|target|soll\w*|consigne|program\w*|demand"
_CLOCK_PATTERN = re.compile(r"[hmsdy]{1,4}([:./ -]+[hmsdy]{1,4})+|utc|local", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_RATE = r"[CFK]\s*/\s*(min|h|s)"
_TEN = r"(?:1(?:\.0+)?[eE][-+]?\d\d?|10 ?(?:\^|\*\*) ?[-+]?\d\d?|[eE][-+]?\d\d|0[.,]0*1|10+)"
# A factor before its unit multiplies it. "x10" could as well mean that the numbers were multiplied.
_SCALED_UNIT = re.compile(rf"([x\u00d7*] ?)?({_TEN}|1)(?![\d^*/]) ?(.+)")
_FACTOR = re.compile(
    rf"(?i)(?:(?<!ma|bo|mu|au|de)x|[\u00d7*\u00f7]|(?<!\d)/|\btimes) ?{_TEN}(?![\d:/])|\b10+ ?x\b"
    rf"|[(\[] ?{_TEN} ?[)\]](?<!0\))|\b(?:1/10+|tenths?|hundredths?|thousands|deci|centi)\b|\d\^"
    r"|\d[e][-+]?\d|\b0[.,]0*1\b"
)
_SCALED_EXAMPLES = {
    "time_unit": "10s",
    "depth_unit": "10nm",
    "temperature_unit": "0.1C",
    "pressure_unit": "1e-6mbar",
    "concentration_unit": "0.01at.%",
}
_SUPERSCRIPTS = re.compile("(?<=10)(?=[\u207a\u207b\u2070\u00b9\u00b2\u00b3\u2074-\u2079])")


def shortened(text: str) -> str:
    """No heading or title needs more, and every pattern is quick on so little."""
    return text if len(text) <= 200 else re.sub(r"([\s_])[\s_]+", r"\1", text)[:200].strip()


def _scaled(text: str) -> tuple[float, str]:
    """ "0.1 °C" as its factor and its unit."""
    match = _SCALED_UNIT.fullmatch(text.strip())
    if match and dimension_of(match[3]):
        digits = re.sub(r"^(10 ?(\^|\*\*) ?|[eE])", "1e", match[2]).replace(",", ".")
        if not match[1] or float(digits) > 1e9:
            return float(digits), match[3]
    return 1.0, text


@dataclass(frozen=True)
class Heading:
    text: str
    #: Beside a "Max", "Min" is no unit.
    is_minimum: bool = False
    #: The user gave the lines and the columns, so that a doubt about this text stops nothing.
    yields_to_the_user: bool = False

    @cached_property
    def _plain(self) -> str:
        return normalise(_SUPERSCRIPTS.sub("^", shortened(self.text)))

    @cached_property
    def _bracketed(self) -> list[tuple[float, str]]:
        return [_scaled(inside) for inside in _BRACKETS.findall(self._plain)]

    @cached_property
    def words(self) -> list[str]:
        spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", self._plain)
        return re.findall(r"[^\W\d_]+", spaced.lower())

    @property
    def stem(self) -> str:
        """The name, without its brackets."""
        return " ".join(_BRACKETS.sub(" ", self._plain).casefold().split())

    def has(self, pattern: str) -> bool:
        return any(re.fullmatch(pattern, word) for word in self.words)

    def unit_of(self, *dimensions: Dimension) -> str | None:
        """One in brackets, or else the last word."""
        text = self._plain
        if dimensions == (CONCENTRATION,):
            return concentration_unit(text)

        def known(unit: str) -> str | None:
            unit = "å" if unit.strip() == "A" and NANOMETRES in dimensions else clean_unit(unit)
            fits = any(dimension.spelling(unit) for dimension in dimensions)
            return unit if fits and not (self.is_minimum and unit.lower() == "min") else None

        if found := next(filter(None, (known(unit) for _, unit in self._bracketed)), None):
            return found
        if re.search(rf"{_RATE}|\bper\b|_per_", text):
            return None
        if marked := re.search(r"(?i)(?:°|\bdeg(?:rees?)?\.?)[\s_]*([CFK])(?![^\W_])", text):
            return known(marked[1])
        outside = _FACTOR.sub(" ", _BRACKETS.sub(" ", text))
        words = heading_of(outside).words
        if not words or re.search(r"(?i)type?[\s_-]*k\b", text):
            return None
        # Before a bracket that holds something else, only a unit in words will do.
        if self._bracketed and (len(words[-1]) < 3 - (NANOMETRES in dimensions) or len(words) < 2):
            return None
        # A lone T is the name of a temperature, and the C of "Sensor C" is a label.
        if words[-1] == "t" and not (words[1:] and re.fullmatch(_WORDS[MILLITESLA.name], words[0])):
            return None
        if re.search(r"(?i)(sensor|probe|zone|channel) [a-z]$|time of day", text):
            return None
        return known("A" if words[1:] and re.search(r"\w\w[\s_/,]+A$", text) else words[-1])

    @cached_property
    def unit(self) -> str | None:
        """Of temperature, time or field."""
        return self.unit_of(CELSIUS, HOURS, MILLITESLA)

    def scale_and_unit(self, given: str | None, name: str) -> tuple[float, str | None]:
        """The factor on the numbers, and the user's unit, which the option `name` gave.

        That unit may bring a factor of its own.
        """
        factor, unit = _scaled(normalise(given or ""))
        if given and unit != normalise(given):
            return factor, unit
        rest = _BRACKETS.sub(lambda found: f"({_scaled(found[1])[1]})", self._plain)
        doubt = _FACTOR.search(rest)
        if doubt and given and self.yields_to_the_user:
            warn(f"'{self._plain}' seems to hold a factor, but a 1 there is read as 1 {given}.")
        elif doubt:
            raise Question(
                f"'{self._plain}' holds a factor ({doubt[0]}), which could multiply or divide. Say "
                f"what a 1 in that column is, as in {option(name, _SCALED_EXAMPLES[name])}, or "
                "write that in the heading's brackets.",
                name,
            )
        return next((own for own, _ in self._bracketed if own != 1), 1.0), given

    @property
    def is_set_point(self) -> bool:
        return self.has(_SET_POINT)

    def names(self, dimension: Dimension) -> bool:
        """Whether the heading's words suggest this kind of quantity."""
        letter = re.match(r"([tTxXzZ])(?:\d|\b|_)", self._plain)
        if letter and dimension is {"t": HOURS, "T": CELSIUS}.get(letter[1], NANOMETRES):
            return True
        return self.has(_WORDS[dimension.name])

    def measures(self, dimension: Dimension, cell_unit: str | None = None) -> bool:
        """By its unit if it has one, else by its words."""
        if unit := self.unit or cell_unit:
            return dimension_of(unit) is dimension
        return self.names(dimension) and not re.search(rf"(?i){_RATE}|%|mbar|torr\b", self._plain)

    @cached_property
    def is_axis(self) -> bool:
        """Whether it reads as the heading of a time or a depth, and not as a remark."""
        named = self.names(HOURS) or self.names(NANOMETRES)
        return bool(self.unit_of(HOURS, NANOMETRES) or (named and len(self.stem.split()) <= 3))

    @property
    def has_unit(self) -> bool:
        return any(dimension_of(unit) for _, unit in self._bracketed)


heading_of = lru_cache(maxsize=4096)(Heading)


def is_units_row(cells: list[str]) -> bool:
    filled = [shortened(cell.strip()) for cell in cells if cell.strip()]
    named = any(
        len(cell) > 2 and not _CLOCK_PATTERN.fullmatch(cell) and heading_of(cell).names(dimension)
        for cell in filled
        for dimension in (CELSIUS, NANOMETRES)
    )
    bare = [_scaled(cell)[1] for cell in filled]
    return (
        not named
        and all(kind_of(cell) == "text" for cell in bare)
        and any(
            (dimension_of(cell) and cell.lower() != "t")
            or cell[0] in "([-"
            or _CLOCK_PATTERN.fullmatch(cell)
            for cell in bare
        )
    )


def with_units(names: list[str], units: list[str]) -> list[str]:
    """Fold a row of units into the headings above it."""
    return [
        f"{name} ({unit.strip('()[] ')})".lstrip() if unit.strip("()[] -") else name
        for name, unit in zip(
            [*names, *[""] * len(units)], [*units, *[""] * len(names)], strict=True
        )
    ][: max(len(names), len(units))]
