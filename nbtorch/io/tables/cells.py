"""What a cell of a table holds, and numbers as people write them.

A log may have millions of cells, so few of them are looked at one by one. A cell's *shape* is its
text with a 1 for every digit: "23.5" and "98.1" both have the shape "11.1". A column has only a
few shapes, and one cell of each stands for the rest.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbtorch.errors import Question
from nbtorch.layout.fronts import one_of
from nbtorch.values.arrays import FloatArray
from nbtorch.values.concentration import CONCENTRATION
from nbtorch.values.units import (
    CELSIUS,
    HOURS,
    MILLIBAR,
    MILLITESLA,
    NANOMETRES,
    Dimension,
    normalise,
)

Kind: TypeAlias = Literal["empty", "number", "clock", "date", "timestamp", "text"]
#: Tells a cell's kind. A reader may bring one of its own, to which "12C" is carbon, say.
KindOf: TypeAlias = Callable[[str], Kind]
#: Text; or for speed UTF-8 bytes, or floats where a whole column could be read as such.
Cells: TypeAlias = NDArray[Any]
TIME_KINDS = ("clock", "date", "timestamp")
VALUE_KINDS = ("number", *TIME_KINDS)
#: For `str.translate`, which then gives a text's shape.
DIGITS_TO_ONES = str.maketrans("023456789", "1" * 9)

#: As "9:05", "21:30:00.5" or "21時30分".
_CLOCK = re.compile(
    r"(?<![\d:])\d+:\d\d?(?::\d\d?)?(?::\d+)?(?:[.,]\d+)?|\d\d?[時时시] ?\d\d?[分분]"
)
#: What may stand before a clock: a count of days, or a short word.
_BEFORE_CLOCK = re.compile(r"(?i)((day ?)?\d{1,4}( ?d(ays?)?,? *|[ ,._-]+)|[^\d:-]{0,12})")
#: There is room after a clock for "PM" or a time zone.
_MOST_AFTER_CLOCK = 8
#: As "7d 12h" or "PT5H30M".
_DURATION = re.compile(r"(?i)p?t?(\d+([.,]\d+)? ?(dt?|days?|h|m|min|s)[ ,:]*){2,}")
#: As "20260314_2130" or "202603142130".
_COMPACT_STAMP = re.compile(
    r"(\d{8}|\d{6})[T_ -]\d{4,6}\S*|20\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d[0-5]\d([0-5]\d(\d{3})?)?"
)
_SHORTEST_STAMP_OF_DIGITS = len("202603142130")
#: As "14.03.", "Mar 14" or "14 March".
_YEARLESS_DATE = re.compile(r"\d\d?[./-]\d\d?\.?|[^\W\d]{3,9}\.? +\d\d?|\d\d?[ .-]+[^\W\d]{3,9}\.?")
#: As "2026-03-14", "2026年", "14-Mar-26" or "March 14th, 2026".
_DATE = re.compile(
    r"\d{1,4}([./_-]) ?\d{1,2}\1 ?\d{1,4}|\d{4}[年년]|"
    r"\d[\w.]*[ /-]?[^\W\d_]{3,9}\.?,?[ /_-]?\d\d"
    r"|[^\W\d]{3,9}\.?[ ./-]+\d{1,2}(?:st|nd|rd|th)?[, ./-]+\d\d"
)
#: The digits of a number, and whatever follows them, as in "1 234,5 mbar".
_QUANTITY = re.compile(
    r"'?((?:[-+] *)?(?:\d[\d.,]*(?:[ '\u2019]\d{3}[\d.,]*)*|[.,]\d+)(?:[eE][-+]?\d+)?)"
    r"\s*((?:[^\d\s.,:;+-].{0,12})?)"
)
#: For each decimal mark, a number that has the other mark between its thousands.
_WITH_THOUSANDS = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_OTHER_MARK = {".": ",", ",": "."}
#: A longer cell is text, which spares the patterns a slow search.
_LONGEST_VALUE = 64
_LONGEST_SHAPE = 200
#: This many distinct cells of a column are searched for its decimal mark.
_CELLS_SEARCHED = 2000
_DIMENSIONS = (CELSIUS, HOURS, MILLITESLA, NANOMETRES, MILLIBAR, CONCENTRATION)
_PLAIN_NUMBER = Dimension("number", "1.5", {"1": (1.0, 0.0)})


@lru_cache(maxsize=4096)
def clean_unit(text: str) -> str:
    """Drop brackets, and whatever stands for the degree sign, or a wrong code page made of it."""
    text = normalise(text).strip("()[]{} ")
    return re.sub(r"^(?:[^\x20-\x7e]|[?*^])+\s*(?=[CFKcfk]$)", "", text)


@lru_cache(maxsize=4096)
def dimension_of(unit: str) -> Dimension | None:
    """What the unit measures; None if it is no unit that is known."""
    for dimension in _DIMENSIONS:
        if dimension.spelling(clean_unit(unit)):
            return dimension
    return None


def as_text(cell: object) -> str:
    """One of `Cells`, in whichever of its three forms it came."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    return str(cell)


def is_comment(first_cell: str) -> bool:
    """Spreadsheet errors such as #N/A start like comments, but stand for lost values."""
    return bool(re.match(r"//|%|#(?![A-Z/0]+[!?]$|N/A$|#{3,}$)", first_cell))


def _split_quantity(cell: str) -> tuple[str, str] | None:
    """The digits, and the unit that follows them; None if the cell is not a number."""
    if len(cell) > _LONGEST_VALUE:
        return None
    match = _QUANTITY.fullmatch(normalise(cell))
    if not match:
        return None
    digits, unit = match.groups()
    if unit not in ("", "°") and not dimension_of(unit):
        return None
    return re.sub("[ '\u2019]", "", digits), unit


def kind_of(cell: str) -> Kind:
    """Whether the cell holds a number, a time of some kind, text or nothing."""
    # The shape is enough, and hits the cache. But only its digits tell 202603142130 from a number,
    # and a unit with an m in it may have digits of its own, as cm3 has.
    may_be_a_stamp = len(cell) >= _SHORTEST_STAMP_OF_DIGITS and cell.isdigit()
    if may_be_a_stamp or "m" in cell:
        return _cached_kind_of(cell)
    return _cached_kind_of(cell[:_LONGEST_SHAPE].translate(DIGITS_TO_ONES))


@lru_cache(maxsize=4096)
def _cached_kind_of(cell: str) -> Kind:
    cell = normalise(cell)
    if not cell:
        return "empty"
    if len(cell) > _LONGEST_VALUE:
        return "text"
    kind = _kind_of_time(cell)
    if kind:
        return kind
    return "number" if _split_quantity(cell) else "text"


def _kind_of_time(cell: str) -> Kind | None:
    """None if the cell has no date, clock or duration. A clock that leads a remark is text."""
    if _COMPACT_STAMP.fullmatch(cell):
        return "timestamp"
    clock = _CLOCK.search(cell)
    rest = _CLOCK.sub("", cell, count=1).strip(" ,")
    date = _DATE.search(rest)
    if date:
        # A time of day may also be written without a colon, as in "21.30".
        has_time_of_day = clock or re.search(r"\d.?\d\d", rest[date.end() :])
        return "timestamp" if has_time_of_day else "date"
    if clock and (_YEARLESS_DATE.fullmatch(rest) or re.fullmatch(r"\d{8}", rest)):
        return "timestamp"
    if clock and _BEFORE_CLOCK.fullmatch(cell[: clock.start()]):
        return "clock" if len(cell) - clock.end() <= _MOST_AFTER_CLOCK else "text"
    if _DURATION.fullmatch(cell):
        return "clock"
    return None


def shapes_of(texts: list[str]) -> list[str]:
    """The shape of each text. One pass over them all is much faster than one each."""
    shapes = "\x00".join(texts).translate(DIGITS_TO_ONES).split("\x00")
    if len(shapes) == len(texts):
        return shapes
    # A text holds the character that joined them.
    return [text.translate(DIGITS_TO_ONES) for text in texts]


def count_shapes(texts: list[str]) -> dict[str, int]:
    """One text of each shape, with the number of texts that have that shape."""
    shapes = shapes_of(texts)
    examples = dict(zip(shapes, texts, strict=True))
    return {examples[shape]: count for shape, count in Counter(shapes).items()}


def _ways_of_writing(cells: Iterable[str]) -> Iterable[str]:
    """One cell of each shape. A leading 0 counts too, since it rules out a thousands separator."""
    cells = list(cells)
    text = "\x00" + "\x00".join(cells)
    for sign in ("", "-", "+", "'"):
        text = text.replace(f"\x00{sign}0", f"\x00{sign}zero")
    shapes = text.translate(DIGITS_TO_ONES).split("\x00")[1:]
    if len(shapes) != len(cells):
        return cells
    return dict(zip(shapes, cells, strict=True)).values()


def unit_in(cells: Iterable[str]) -> str | None:
    """The first unit that is written in the cells themselves."""
    # Only a unit such as cm3 ends in a digit.
    may_have_a_unit = (cell for cell in cells if not cell[-1:].isdigit() or "m" in cell)
    for cell in _ways_of_writing(may_have_a_unit):
        _, unit = _split_quantity(cell) or ("", "")
        if unit.strip("°"):
            return unit
    return None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that these cells can only be using as decimal marks."""
    marks = set()
    for cell in _ways_of_writing(cells):
        digits, _ = _split_quantity(cell) or ("", "")
        written = re.findall("[.,]", digits)
        if not written:
            continue
        last_mark = written[-1]
        other_mark = _OTHER_MARK[last_mark]
        if not _WITH_THOUSANDS[other_mark].fullmatch(digits):
            marks.add(last_mark)
        elif len(written) > 1:
            # 1,200 could be either, but the commas of 1,200,000 must part thousands.
            marks.add(other_mark)
    return marks


class NumberStyle(NamedTuple):
    """What is known of a file's decimal mark, which is "." or ","."""

    #: The mark that the user gave.
    given: str | None
    #: The marks that the file's numbers prove to be decimal marks.
    seen: set[str]
    #: The file hints at decimal commas, so 1.200 cannot be taken at face value.
    wary: bool

    @property
    def certain_mark(self) -> str | None:
        """The decimal mark, where there is no doubt of it."""
        if self.given:
            return self.given
        if len(self.seen) == 1:
            (mark,) = self.seen
            return mark
        if self.seen or self.wary:
            return None
        return "."


def read_numbers(cells: Cells, style: NumberStyle) -> FloatArray:
    """Values whose unit is the caller's business, or NaN."""
    return read_quantities(cells, _PLAIN_NUMBER, "1", style)


def read_quantities(
    cells: Cells, dimension: Dimension, unit: str | None, style: NumberStyle
) -> FloatArray:
    """Values in the dimension's base unit, or NaN. A unit in a cell overrides the column's.

    Raises:
        Question: The decimal mark is in doubt, and it matters.
    """
    if unit and (cells.dtype.kind == "f" or style.certain_mark == "."):
        try:
            return np.asarray(dimension.convert(cells.astype(np.float64), unit))
        except ValueError:
            pass  # Some cell is no plain number, so each distinct one is read on its own.
    codes, distinct = pd.factorize(cells)
    texts = [as_text(cell) for cell in distinct]
    mark = style.given or _decimal_mark_of_column(texts, style)
    values = np.full(len(texts), np.nan)
    for index, text in enumerate(texts):
        try:
            values[index] = sum(_value_of(term, dimension, unit, mark) for term in _terms_of(text))
        except ValueError:
            continue
    return np.asarray(values[codes])


def _terms_of(cell: str) -> list[str]:
    """A duration such as "7d 12h" is the sum of its parts. Any other cell is one term."""
    if len(cell) > _LONGEST_VALUE or not _DURATION.fullmatch(cell):
        return [cell]
    with_minutes_spelt_out = re.sub(r"(?<=[\d ])m\b", "min", cell)
    return re.findall(r"[\d.,]+ ?[a-zA-Z]+", with_minutes_spelt_out)


def _value_of(term: str, dimension: Dimension, column_unit: str | None, mark: str) -> float:
    digits, cell_unit = _split_quantity(term) or ("nan", "")
    if _WITH_THOUSANDS[mark].fullmatch(digits):
        digits = digits.replace(_OTHER_MARK[mark], "")
    unit = clean_unit(cell_unit).rstrip("°") or column_unit or ""
    return dimension.convert(float(digits.replace(",", ".")), unit)


def _decimal_mark_of_column(cells: Iterable[str], style: NumberStyle) -> str:
    """The mark that the column's own numbers prove, or else that of the rest of the file."""
    marked = [cell for cell in cells if ("," in cell or "." in cell) and _split_quantity(cell)]
    if not marked:
        return "."
    column_marks = decimal_marks(marked[:_CELLS_SEARCHED])
    for marks in (column_marks, style.seen):
        if len(marks) == 1:
            (mark,) = marks
            return mark
    ambiguous = [cell for cell in marked if not decimal_marks([cell])]
    may_have_decimal_commas = style.wary or column_marks or any("," in cell for cell in ambiguous)
    if ambiguous and may_have_decimal_commas:
        raise Question(
            f"'{ambiguous[0]}' could hold a decimal mark or a thousands separator. "
            f"Say which with {one_of('decimal')}.",
            "decimal",
            ("point", "comma"),
        )
    return "."
