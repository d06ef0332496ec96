"""What a column's heading says of its meaning and its unit."""

import re
from dataclasses import dataclass

from nbtorch.io.tables.cells import clean_unit, dimension_of
from nbtorch.values.units import CELSIUS, HOURS, MILLITESLA, Dimension, normalise

_WORDS = {
    CELSIUS.name: re.compile(
        r"temp(?!s$|o$)\w*|\w*temperatur\w*|tc|thermo\w*|pv|ist(wert)?|actual|measured|sensor|probe|zone"
    ),
    HOURS.name: re.compile(
        r"\w*time\w*|elapsed|duration|\w*zeit\w*|dauer|temps|tempo|epoch|unix|date"
    ),
    MILLITESLA.name: re.compile(r"field|feld|b"),
}
_SET_POINT = re.compile(
    r"set|setp\w*|settemp\w*|sp|sv|wsp|target|soll\w*|consigne|program\w*|demand"
)
_CLOCK_PATTERN = re.compile(r"[hmsdy]{1,4}([:./ -]+[hmsdy]{1,4})+|utc|local", re.IGNORECASE)


@dataclass(frozen=True)
class Heading:
    text: str

    @property
    def words(self) -> list[str]:
        spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", normalise(self.text[:200]))
        return re.findall(r"[^\W\d_]+", spaced.lower())

    @property
    def unit(self) -> str | None:
        """A unit of temperature, time or field, in brackets or as the last word."""
        text = normalise(self.text[:200])
        bracketed = re.findall(r"[(\[{]([^)\]}]*)[)\]}]", text)
        for inside in bracketed:
            if dimension_of(inside):
                return clean_unit(inside)
        if re.search(r"[CFK]\s*/\s*(min|h|s)|\bper\b|_per_", text):
            return None
        if marked := re.search(r"(?i)(?:°|\bdeg(?:rees?)?\.?)[\s_]*([CFK])(?![^\W_])", text):
            return marked[1]
        words = Heading(re.sub(r"[(\[{][^)\]}]*[)\]}]", " ", text)).words
        if not words or re.search(r"(?i)type?[\s_-]*k\b", text):
            return None
        # Before a bracket that holds something else, only a unit in words will do.
        if bracketed and (len(words[-1]) < 3 or len(words) < 2):
            return None
        last = clean_unit(words[-1])
        # A lone T is the name of a temperature, and the C of "Sensor C" is a label.
        if last == "t" and not _WORDS[MILLITESLA.name].fullmatch(words[0] if words[1:] else ""):
            return None
        if re.search(r"(?i)(sensor|probe|zone|channel) [a-z]$|time of day", text):
            return None
        return last if dimension_of(last) else None

    @property
    def is_set_point(self) -> bool:
        return any(map(_SET_POINT.fullmatch, self.words))

    def names(self, dimension: Dimension) -> bool:
        """Whether the heading's words suggest this kind of quantity."""
        letter = re.match(r"([tT])(?:\d|\b|_)", self.text.strip())
        if letter and dimension is (HOURS if letter[1] == "t" else CELSIUS):
            return True
        return any(map(_WORDS[dimension.name].fullmatch, self.words))

    def measures(self, dimension: Dimension, cell_unit: str | None = None) -> bool:
        """By its unit if it has one, else by its words."""
        unit = self.unit or cell_unit
        if unit:
            return dimension_of(unit) is dimension
        if re.search(r"[CFK]\s*/\s*(min|h|s)|%|mbar|torr\b", self.text, re.IGNORECASE):
            return False
        return self.names(dimension)


def is_units_row(cells: list[str]) -> bool:
    filled = [cell.strip() for cell in cells if cell.strip()]
    units = [
        cell
        for cell in filled
        if (dimension_of(cell) and cell.lower() != "t")
        or cell[0] in "([-"
        or _CLOCK_PATTERN.fullmatch(cell)
    ]
    return bool(units) and not any(cell[0].isdigit() for cell in filled)


def with_units(names: list[str], units: list[str]) -> list[str]:
    """Fold a row of units into the headings above it."""
    padded = [*units, *[""] * len(names)]
    return [
        f"{name} ({unit.strip('()[] ')})" if unit.strip("()[] -") else name
        for name, unit in zip(names, padded, strict=False)
    ]
