"""A table's columns, and how a user names one."""

import re
from collections import Counter
from dataclasses import dataclass, field

from nbtorch.errors import Question
from nbtorch.io.tables.cells import VALUE_KINDS, Kind, KindOf, unit_in
from nbtorch.io.tables.headings import Heading, heading_of, shortened
from nbtorch.values.units import HOURS

_COMPACT_DATE = re.compile(r"20\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_DOTTED_CLOCK = re.compile(r"\d\d?\.[0-5]\d\.[0-5]\d")


@dataclass(frozen=True)
class Column:
    index: int
    heading: Heading
    kind: Kind
    #: A unit written in the cells themselves.
    cell_unit: str | None
    #: Its first filled cells.
    sample: list[str] = field(compare=False, repr=False)

    @property
    def name(self) -> str:
        return self.heading.text or f"column {self.index + 1}"

    def __str__(self) -> str:
        return f"'{self.name}'" if self.heading.text else self.name


def columns_of(names: list[str], rows: list[list[str]], kind: KindOf) -> list[Column]:
    # A few overlong rows are damaged rows, and make no column.
    lengths = sorted(map(len, rows))
    width = max(len(names), lengths[len(lengths) * 9 // 10])
    samples = [[row[at] for row in rows if len(row) > at and row[at]] for at in range(width)]
    names, kinds = [shortened(name.strip()) for name in names], list[Kind]()
    for cells, name in zip(samples, [*names, *[""] * width], strict=False):
        counts = Counter(map(kind, cells))
        values = [k for k, n in counts.most_common() if k in VALUE_KINDS and 10 * n >= len(cells)]
        found = values[0] if values else "text" if cells else "empty"
        if cells and not heading_of(name).unit and all(map(_COMPACT_DATE.fullmatch, cells)):
            found = "date"
        elif "date" in kinds and cells and all(map(_DOTTED_CLOCK.fullmatch, cells)):
            found = "clock"
        kinds.append(found)
    pairs = [at for at in range(width - 1) if kinds[at : at + 2] == ["date", "clock"]]
    filled = [at for at in range(width) if samples[at]]
    if pairs and len(names) == width - 1:
        # Blanks part the date from the time, though they share a heading.
        names = [*names[: pairs[0] + 1], *names[pairs[0] :]]
    elif len(names) < width and len(filled) == len(written := list(filter(None, names))):
        # The rows are lined up with more separators than the headings are.
        places = dict(zip(filled, written, strict=True))
        names = [places.get(at, "") for at in range(width)]
    has_maximum = any(heading_of(name).has("max") for name in names)
    return [
        Column(at, heading_of(name, has_maximum and _is_minimum(name)), k, unit_in(cells), cells)
        for at, (name, k, cells) in enumerate(
            zip(names + [""] * width, kinds, samples, strict=False)
        )
    ]


def _is_minimum(name: str) -> bool:
    heading = heading_of(name)
    words = heading_of(heading.stem).words
    return "min" in words and not heading.names(HOURS)


def listed(columns: list[Column]) -> str:
    return ", ".join(map(str, columns[:40]))


def which_column(problem: str, option: str, columns: list[Column]) -> Question:
    flag, numbers = f"--{option.replace('_', '-')}", [column.index + 1 for column in columns]
    return Question(f"{problem} Give {flag} with one of: {listed(columns)}.", option, numbers)


def named_column(columns: list[Column], wanted: str | int, option: str = "") -> Column:
    """By heading, by the start or a word of it, or by number from 1."""
    text = str(wanted).strip()
    part = re.compile(rf"(?<![^\W_]){re.escape(text)}(?![^\W_])", re.IGNORECASE)
    for matches in (
        [column for column in columns if column.heading.text == text and text != ""],
        [column for column in columns if str(column.index + 1) == text],
        [column for column in columns if re.split(r"\s*[(\[<]", column.heading.text)[0] == text],
        [column for column in columns if part.search(column.heading.text)],
    ):
        if len(matches) == 1:
            return matches[0]
        if matches:
            problem = f"'{text}' fits {listed(matches)}. Give the column's number, from 1."
            raise Question(problem, option, [column.index + 1 for column in matches])
    problem = f"There is no column '{text}'. The columns are {listed(columns)}."
    raise Question(problem, option, range(1, len(columns) + 1))
