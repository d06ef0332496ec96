"""The one parser of headings: what each says of its column's meaning, unit and scale."""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import zip_longest
from typing import NamedTuple

from nbtorch.errors import Question
from nbtorch.io.tables.cells import clean_unit, dimension_of, kind_of
from nbtorch.layout.fronts import option
from nbtorch.values.concentration import CONCENTRATION, concentration_unit
from nbtorch.values.notes import warn
from nbtorch.values.units import CELSIUS, HOURS, MILLITESLA, NANOMETRES, Dimension, normalise

#: The words that suggest each kind of quantity, in English, German, French and Italian.
_WORDS = {
    CELSIUS.name: r"temp(?!s$|o$)\w*|\w*temperatur\w*|tc|thermo\w*|pv|ist(wert)?|actual|measured"
    r"|sensor|probe|zone",
    HOURS.name: r"\w*time\w*|elapsed|duration|\w*zeit\w*|dauer|temps|tempo|epoch|unix|date",
    MILLITESLA.name: r"field|feld|b",
    NANOMETRES.name: r"\w*depth|\w*tiefe|profondeur|distance",
}
#: A heading may also be a symbol, as in "T1" or "z (nm)".
_SYMBOLS = {"t": HOURS, "T": CELSIUS} | dict.fromkeys("xXzZ", NANOMETRES)
_SET_POINT = r"set|setp\w*|settemp\w*|sp|sv|wsp|target|soll\w*|consigne|program\w*|demand"
#: What stands for the unit of a column of times, as "hh:mm:ss" does.
_CLOCK_PATTERN = re.compile(r"[hmsdy]{1,4}([:./ -]+[hmsdy]{1,4})+|utc|local", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_HEATING_RATE = r"[CFK]\s*/\s*(min|h|s)"
#: As "1e-6", "10^3", "E+20", "0.1" or "100".
_POWER_OF_TEN = (
    r"(?:1(?:\.0+)?[eE][-+]?\d\d?|10 ?(?:\^|\*\*) ?[-+]?\d\d?|[eE][-+]?\d\d|0[.,]0*1|10+)"
)
#: A sign of multiplication if there is one, a factor, and a unit.
_SCALED_UNIT = re.compile(rf"([x\u00d7*] ?)?({_POWER_OF_TEN}|1)(?![\d^*/]) ?(.+)")
#: Anything that hints at a factor, as "x10", "/100", "(1e3)" and "tenths" do.
_FACTOR = re.compile(
    rf"(?i)(?:(?<!ma|bo|mu|au|de)x|[\u00d7*\u00f7]|(?<!\d)/|\btimes) ?{_POWER_OF_TEN}(?![\d:/])"
    rf"|\b10+ ?x\b|[(\[] ?{_POWER_OF_TEN} ?[)\]](?<!0\))"
    r"|\b(?:1/10+|tenths?|hundredths?|thousands|deci|centi)\b|\d\^|\d[e][-+]?\d|\b0[.,]0*1\b"
)
#: A factor over this can only multiply the unit, as in "x1e20 atoms/cm3".
_LARGEST_UNCLEAR_FACTOR = 1e9
#: For each option that gives a unit, an example of one with a factor.
_SCALED_EXAMPLES = {
    "time_unit": "10s",
    "depth_unit": "10nm",
    "temperature_unit": "0.1C",
    "pressure_unit": "1e-6mbar",
    "concentration_unit": "0.01at.%",
}
#: The place between a 10 and its raised exponent. Normalising would lower that into the number.
_BEFORE_EXPONENT = re.compile("(?<=10)(?=[\u207a\u207b\u2070\u00b9\u00b2\u00b3\u2074-\u2079])")
#: No heading or title needs more, and every pattern is quick on so little.
_LONGEST_HEADING = 200
#: With no unit, a text of more words that mentions a time or a depth is a remark.
_MOST_WORDS_OF_AN_AXIS = 3


def shortened(text: str) -> str:
    """A long heading or title without its padding, and cut short if that is not enough."""
    if len(text) <= _LONGEST_HEADING:
        return text
    return re.sub(r"([\s_])[\s_]+", r"\1", text)[:_LONGEST_HEADING].strip()


class _ScaledUnit(NamedTuple):
    factor: float
    unit: str


def _split_factor(text: str) -> _ScaledUnit:
    """A unit such as "0.1 °C" in its two parts. Any other text stays whole, with the factor 1."""
    match = _SCALED_UNIT.fullmatch(text.strip())
    if not match:
        return _ScaledUnit(1.0, text)
    times_sign, power_of_ten, unit = match.groups()
    if not dimension_of(unit):
        return _ScaledUnit(1.0, text)
    factor = float(re.sub(r"^(10 ?(\^|\*\*) ?|[eE])", "1e", power_of_ten).replace(",", "."))
    if times_sign and factor <= _LARGEST_UNCLEAR_FACTOR:
        # "x10 °C" could as well mean that the numbers were multiplied.
        return _ScaledUnit(1.0, text)
    return _ScaledUnit(factor, unit)


@dataclass(frozen=True)
class Heading:
    """A column's heading. `heading_of` makes one, and remembers what was worked out of it."""

    text: str
    #: Beside a "Max", "Min" is no unit.
    is_minimum: bool = False
    #: The user gave the lines and the columns, so that a doubt about this text stops nothing.
    yields_to_the_user: bool = False

    @cached_property
    def _plain(self) -> str:
        return normalise(_BEFORE_EXPONENT.sub("^", shortened(self.text)))

    @cached_property
    def _bracketed(self) -> list[_ScaledUnit]:
        """What each pair of brackets holds, whether or not that is a unit."""
        return [_split_factor(inside) for inside in _BRACKETS.findall(self._plain)]

    @cached_property
    def words(self) -> list[str]:
        """In lower case, and without digits. "OvenTemp_2" has the words "oven" and "temp"."""
        spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", self._plain)
        return re.findall(r"[^\W\d_]+", spaced.lower())

    @property
    def stem(self) -> str:
        """The name in lower case, without its brackets."""
        return " ".join(_BRACKETS.sub(" ", self._plain).casefold().split())

    def has(self, pattern: str) -> bool:
        """Whether the pattern matches one of its words, whole."""
        return any(re.fullmatch(pattern, word) for word in self.words)

    def unit_of(self, *dimensions: Dimension) -> str | None:
        """Its unit, if that is of one of these dimensions.

        A unit in brackets comes first, then one after a degree sign, and then the last word.
        """
        if dimensions == (CONCENTRATION,):
            return concentration_unit(self._plain)
        for inside in self._bracketed:
            unit = self._as_unit(inside.unit, dimensions)
            if unit:
                return unit
        if re.search(rf"{_HEATING_RATE}|\bper\b|_per_", self._plain):
            return None
        degrees = re.search(r"(?i)(?:°|\bdeg(?:rees?)?\.?)[\s_]*([CFK])(?![^\W_])", self._plain)
        if degrees:
            return self._as_unit(degrees[1], dimensions)
        return self._unit_in_last_word(dimensions)

    def _as_unit(self, text: str, dimensions: tuple[Dimension, ...]) -> str | None:
        is_angstrom = text.strip() == "A" and NANOMETRES in dimensions
        unit = "å" if is_angstrom else clean_unit(text)
        if self.is_minimum and unit.lower() == "min":
            return None
        if any(dimension.spelling(unit) for dimension in dimensions):
            return unit
        return None

    def _unit_in_last_word(self, dimensions: tuple[Dimension, ...]) -> str | None:
        """As in "time_h" or "Depth nm". Many a last word only looks like a unit."""
        text = self._plain
        words = heading_of(_FACTOR.sub(" ", _BRACKETS.sub(" ", text))).words
        is_a_thermocouple_type = re.search(r"(?i)type?[\s_-]*k\b", text)
        if not words or is_a_thermocouple_type:
            return None
        *name, last_word = words
        # Before a bracket that holds something else, only a unit in words will do, or "nm".
        shortest_unit = 2 if NANOMETRES in dimensions else 3
        if self._bracketed and (not name or len(last_word) < shortest_unit):
            return None
        # A T is the tesla only after the name of a field. Otherwise it is a temperature.
        if last_word == "t" and not (name and re.fullmatch(_WORDS[MILLITESLA.name], name[0])):
            return None
        # The C of "Sensor C" is a label.
        if re.search(r"(?i)(sensor|probe|zone|channel) [a-z]$|time of day", text):
            return None
        # The words are in lower case, and only a capital A is the ångström.
        if name and re.search(r"\w\w[\s_/,]+A$", text):
            last_word = "A"
        return self._as_unit(last_word, dimensions)

    @cached_property
    def unit(self) -> str | None:
        """Its unit of temperature, time or field."""
        return self.unit_of(CELSIUS, HOURS, MILLITESLA)

    @property
    def has_unit(self) -> bool:
        """Whether any unit that is known stands in brackets."""
        return any(dimension_of(inside.unit) for inside in self._bracketed)

    @property
    def factor(self) -> float:
        """The factor on the unit in brackets: 0.1 for "Oven (0.1 °C)", and otherwise 1."""
        for inside in self._bracketed:
            if inside.factor != 1:
                return inside.factor
        return 1.0

    @property
    def unclear_factor(self) -> str | None:
        """The text of a factor that could multiply or divide, as in "Oven x10 (°C)"."""
        without_clear_factors = _BRACKETS.sub(
            lambda brackets: f"({_split_factor(brackets[1]).unit})", self._plain
        )
        factor = _FACTOR.search(without_clear_factors)
        return factor[0] if factor else None

    def scale_and_unit(self, stated_unit: str | None, keyword: str) -> tuple[float, str | None]:
        """The factor on the column's numbers, and the user's unit without any factor.

        Args:
            stated_unit: The unit that the user gave, if any. A factor in it, as in "0.1C", wins
                over the heading's.
            keyword: The option that gives this column's unit.

        Raises:
            Question: The heading holds a factor that could multiply or divide.
        """
        if stated_unit:
            factor, unit = _split_factor(normalise(stated_unit))
            if unit != normalise(stated_unit):
                return factor, unit
        unclear = self.unclear_factor
        if unclear and stated_unit and self.yields_to_the_user:
            warn(
                f"'{self._plain}' seems to hold a factor, but a 1 there is read as 1 {stated_unit}."
            )
        elif unclear:
            raise Question(
                f"'{self._plain}' holds a factor ({unclear}), which could multiply or divide. Say "
                f"what a 1 in that column is, as in {option(keyword, _SCALED_EXAMPLES[keyword])}, "
                "or write that in the heading's brackets.",
                keyword,
            )
        return self.factor, stated_unit

    @property
    def is_set_point(self) -> bool:
        return self.has(_SET_POINT)

    def names(self, dimension: Dimension) -> bool:
        """Whether the heading's symbol or words suggest this kind of quantity."""
        symbol = re.match(r"([tTxXzZ])(?:\d|\b|_)", self._plain)
        if symbol and _SYMBOLS[symbol[1]] is dimension:
            return True
        return self.has(_WORDS[dimension.name])

    def measures(self, dimension: Dimension, cell_unit: str | None = None) -> bool:
        """Whether its column holds this kind of quantity: by its unit, or else by its words."""
        unit = self.unit or cell_unit
        if unit:
            return dimension_of(unit) is dimension
        if not self.names(dimension):
            return False
        has_another_unit = re.search(rf"(?i){_HEATING_RATE}|%|mbar|torr\b", self._plain)
        return not has_another_unit

    @cached_property
    def is_axis(self) -> bool:
        """Whether it reads as the heading of a time or a depth, and not as a remark."""
        if self.unit_of(HOURS, NANOMETRES):
            return True
        names_an_axis = self.names(HOURS) or self.names(NANOMETRES)
        return names_an_axis and len(self.stem.split()) <= _MOST_WORDS_OF_AN_AXIS


heading_of = lru_cache(maxsize=4096)(Heading)


def is_units_row(cells: list[str]) -> bool:
    """Whether the row gives units for the headings above it, as "s, °C, mbar" does."""
    filled = [shortened(cell.strip()) for cell in cells if cell.strip()]
    if any(map(_names_a_temperature_or_depth, filled)):
        return False
    units = [_split_factor(cell).unit for cell in filled]
    return all(kind_of(unit) == "text" for unit in units) and any(map(_looks_like_a_unit, units))


def _names_a_temperature_or_depth(cell: str) -> bool:
    # A cell as short as "T" could as well be a unit.
    if len(cell) <= 2 or _CLOCK_PATTERN.fullmatch(cell):
        return False
    heading = heading_of(cell)
    return heading.names(CELSIUS) or heading.names(NANOMETRES)


def _looks_like_a_unit(cell: str) -> bool:
    """A known unit, anything in brackets, a dash for no unit, or the pattern of a clock."""
    if dimension_of(cell) and cell.lower() != "t":
        return True
    return cell[0] in "([-" or bool(_CLOCK_PATTERN.fullmatch(cell))


def with_units(names: list[str], units: list[str]) -> list[str]:
    """Fold a row of units into the headings above it."""
    headings = []
    for name, unit in zip_longest(names, units, fillvalue=""):
        if unit.strip("()[] -"):
            headings.append(f"{name} ({unit.strip('()[] ')})".lstrip())
        else:
            headings.append(name)
    return headings
