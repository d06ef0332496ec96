"""What a cell of a table holds, and numbers as people write them."""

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
KindOf: TypeAlias = Callable[[str], Kind]
#: Text; or for speed UTF-8 bytes, or floats where a whole column could be read as such.
Cells: TypeAlias = NDArray[Any]
VALUE_KINDS = ("number", "clock", "date", "timestamp")

_CLOCK = re.compile(
    r"(?<![\d:])\d+:\d\d?(?::\d\d?)?(?::\d+)?(?:[.,]\d+)?|\d\d?[時时시] ?\d\d?[分분]"
)
# What may stand around a clock: a count of days before it, and a short word on either side.
_BEFORE_CLOCK = re.compile(r"(?i)((day ?)?\d{1,4}( ?d(ays?)?,? *|[ ,._-]+)|[^\d:-]{0,12})")
_DURATION = re.compile(r"(?i)p?t?(\d+([.,]\d+)? ?(dt?|days?|h|m|min|s)[ ,:]*){2,}")
_COMPACT_STAMP = re.compile(
    r"(\d{8}|\d{6})[T_ -]\d{4,6}\S*|20\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d[0-5]\d([0-5]\d(\d{3})?)?"
)
_YEARLESS = re.compile(r"\d\d?[./-]\d\d?\.?|[^\W\d]{3,9}\.? +\d\d?|\d\d?[ .-]+[^\W\d]{3,9}\.?")
_DATE = re.compile(
    r"\d{1,4}([./_-]) ?\d{1,2}\1 ?\d{1,4}|\d{4}[年년]|"
    r"\d[\w.]*[ /-]?[^\W\d_]{3,9}\.?,?[ /_-]?\d\d"
    r"|[^\W\d]{3,9}\.?[ ./-]+\d{1,2}(?:st|nd|rd|th)?[, ./-]+\d\d"
)
_QUANTITY = re.compile(
    r"'?((?:[-+] *)?(?:\d[\d.,]*(?:[ '\u2019]\d{3}[\d.,]*)*|[.,]\d+)(?:[eE][-+]?\d+)?)"
    r"\s*((?:[^\d\s.,:;+-].{0,12})?)"
)
_LONGEST_VALUE = 64
#: The digits of a cell rarely matter to its kind, and without them few cells differ.
ALL_ONES = str.maketrans("023456789", "1" * 9)
_PLAIN = Dimension("number", "1.5", {"1": (1.0, 0.0)})
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}


@lru_cache(maxsize=4096)
def clean_unit(text: str) -> str:
    """Drop brackets, and whatever stands for the degree sign, or a wrong code page made of it."""
    text = normalise(text).strip("()[]{} ")
    return re.sub(r"^(?:[^\x20-\x7e]|[?*^])+\s*(?=[CFKcfk]$)", "", text)


def as_text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)


def is_comment(first_cell: str) -> bool:
    """Spreadsheet errors such as #N/A start like comments, but stand for lost values."""
    return bool(re.match(r"//|%|#(?![A-Z/0]+[!?]$|N/A$|#{3,}$)", first_cell))


def _split_quantity(cell: str) -> tuple[str, str] | None:
    """The digits, and the unit that follows them."""
    match = len(cell) <= _LONGEST_VALUE and _QUANTITY.fullmatch(normalise(cell))
    if not match or (match[2] not in "°" and not dimension_of(match[2])):
        return None
    return re.sub("[ '\u2019]", "", match[1]), match[2]


def kind_of(cell: str) -> Kind:
    dated = len(cell) > 11 and cell.isdigit()
    return _kind_of(cell if dated or "m" in cell else cell[:200].translate(ALL_ONES))


@lru_cache(maxsize=4096)
def _kind_of(cell: str) -> Kind:
    cell = normalise(cell)
    if not cell:
        return "empty"
    if len(cell) > _LONGEST_VALUE:
        return "text"
    if _COMPACT_STAMP.fullmatch(cell):
        return "timestamp"
    clock = _CLOCK.search(cell)
    rest = _CLOCK.sub("", cell, count=1).strip(" ,")
    if date := _DATE.search(rest):
        return "timestamp" if clock or re.search(r"\d.?\d\d", rest[date.end() :]) else "date"
    if clock and (_YEARLESS.fullmatch(rest) or re.fullmatch(r"\d{8}", rest)):
        return "timestamp"
    if clock and _BEFORE_CLOCK.fullmatch(cell[: clock.start()]):
        return "clock" if len(cell) - clock.end() <= 8 else "text"
    if _DURATION.fullmatch(cell):
        return "clock"
    return "number" if _split_quantity(cell) else "text"


@lru_cache(maxsize=4096)
def dimension_of(unit: str) -> Dimension | None:
    every = (CELSIUS, HOURS, MILLITESLA, NANOMETRES, MILLIBAR, CONCENTRATION)
    return next((d for d in every if d.spelling(clean_unit(unit))), None)


def with_ones(cells: list[str]) -> list[str]:
    """Each cell with 1 for every digit. One pass over them all is much faster than one each."""
    shapes = "\x00".join(cells).translate(ALL_ONES).split("\x00")
    return shapes if len(shapes) == len(cells) else [cell.translate(ALL_ONES) for cell in cells]


def alike_cells(cells: list[str]) -> dict[str, int]:
    """One cell for each set that differs only in its digits, with the size of that set."""
    shapes = with_ones(cells)
    examples = dict(zip(shapes, cells, strict=True))
    return {examples[shape]: count for shape, count in Counter(shapes).items()}


def _shapes(cells: Iterable[str]) -> Iterable[str]:
    """One cell for each way of writing a number. A leading 0 rules out a thousands separator."""
    cells = list(cells)
    text = "\x00" + "\x00".join(cells)
    for sign in ("", "-", "+", "'"):
        text = text.replace(f"\x00{sign}0", f"\x00{sign}zero")
    spellings = text.translate(ALL_ONES).split("\x00")[1:]
    if len(spellings) != len(cells):
        return cells
    return dict(zip(spellings, cells, strict=True)).values()


def unit_in(cells: Iterable[str]) -> str | None:
    """The first unit that is written in the cells themselves."""
    lettered = (cell for cell in cells if not cell[-1:].isdigit() or "m" in cell)
    return next(
        (p[1] for p in map(_split_quantity, _shapes(lettered)) if p and p[1].strip("°")), None
    )


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that these cells can only be using as decimal marks."""
    marks = set()
    for parts in map(_split_quantity, _shapes(cells)):
        if parts and (found := re.findall("[.,]", parts[0])):
            mark, other = found[-1], {".": ",", ",": "."}[found[-1]]
            if not _GROUPED[other].fullmatch(parts[0]):
                marks.add(mark)
            elif len(found) > 1:
                marks.add(other)
    return marks


class NumberStyle(NamedTuple):
    """The decimal mark that the user gave, and those seen elsewhere in the file."""

    given: str | None
    seen: set[str]
    #: The file hints at decimal commas, so 1.200 cannot be taken at face value.
    wary: bool

    @property
    def certain_mark(self) -> str | None:
        """The decimal mark, where there is no doubt of it."""
        if self.given or len(self.seen) == 1:
            return self.given or next(iter(self.seen))
        return None if self.seen or self.wary else "."


def read_quantities(
    cells: Cells, dimension: Dimension, unit: str | None, style: NumberStyle
) -> FloatArray:
    """Values in the dimension's base unit, or NaN. A unit in a cell overrides the column's."""
    if unit and (cells.dtype.kind == "f" or style.certain_mark == "."):
        try:
            return np.asarray(dimension.convert(cells.astype(np.float64), unit))
        except ValueError:
            pass
    codes, distinct = pd.factorize(cells)
    distinct = list(map(as_text, distinct))
    mark = style.given or _decimal_mark(distinct, style)
    values = np.full(len(distinct), np.nan)
    for index, cell in enumerate(distinct):
        # A duration such as "7d 12h" is the sum of its parts.
        compound = len(cell) <= _LONGEST_VALUE and _DURATION.fullmatch(cell)
        terms = (
            re.findall(r"[\d.,]+ ?[a-zA-Z]+", re.sub(r"(?<=[\d ])m\b", "min", cell))
            if compound
            else [cell]
        )
        try:
            values[index] = sum(_quantity(term, dimension, unit, mark) for term in terms)
        except ValueError:
            continue
    return np.asarray(values[codes])


def _quantity(cell: str, dimension: Dimension, unit: str | None, mark: str) -> float:
    digits, own_unit = _split_quantity(cell) or ("nan", "")
    if _GROUPED[mark].fullmatch(digits):
        digits = digits.replace("," if mark == "." else ".", "")
    own_unit = clean_unit(own_unit).rstrip("°") or unit or ""
    return dimension.convert(float(digits.replace(",", ".")), own_unit)


def read_numbers(cells: Cells, style: NumberStyle) -> FloatArray:
    """Values whose unit is the caller's business, or NaN."""
    return read_quantities(cells, _PLAIN, "1", style)


def _decimal_mark(distinct: Iterable[str], style: NumberStyle) -> str:
    marked = [cell for cell in distinct if ("," in cell or "." in cell) and _split_quantity(cell)]
    if not marked:
        return "."
    own = decimal_marks(marked[:2000])
    for marks in (own, style.seen):
        if len(marks) == 1:
            return next(iter(marks))
    doubtful = [cell for cell in marked if not decimal_marks([cell])]
    if not doubtful or not (style.wary or own or any("," in cell for cell in doubtful)):
        return "."
    raise Question(
        f"'{doubtful[0]}' could hold a decimal mark or a thousands separator. "
        f"Say which with {one_of('decimal')}.",
        "decimal",
        ("point", "comma"),
    )
