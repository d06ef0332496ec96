"""A table's columns, and how a user names one."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest

from nbtorch.errors import Question
from nbtorch.io.tables.cells import VALUE_KINDS, Kind, KindOf, alike_cells, unit_in
from nbtorch.io.tables.headings import Heading, heading_of, shortened
from nbtorch.layout.fronts import option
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
    #: Filled cells from all over the rest of the table.
    later: list[str] = field(compare=False, repr=False)

    @property
    def name(self) -> str:
        return self.heading.text or f"column {self.index + 1}"

    @property
    def holds_times(self) -> bool:
        if self.kind == "number":
            return self.heading.measures(HOURS, self.cell_unit)
        return self.kind in ("timestamp", "date", "clock")

    def __str__(self) -> str:
        return f"'{self.name}'" if self.heading.text else self.name


def columns_of(
    names: list[str], rows: list[list[str]], kind: KindOf, later_rows: Sequence[list[str]] = ()
) -> list[Column]:
    """The columns under these headings, from a table's first `rows` and some `later_rows`."""
    # A few overlong rows are damaged rows, and make no column.
    lengths = sorted(map(len, rows))
    width = max(len(names), lengths[len(lengths) * 9 // 10])
    samples, laters = _filled_cells(rows, width), _filled_cells(later_rows, width)
    names = [shortened(name.strip()) for name in names]
    kinds: list[Kind] = []
    cell_units = []
    for cells, later, name in zip(samples, laters, [*names, *[""] * width], strict=False):
        examples, later_examples = alike_cells(cells), alike_cells(later)
        cell_units.append(unit_in([*examples, *later_examples]))
        column_kind = _kind_of_column(examples, kind)
        if cells and not heading_of(name).unit and all(map(_COMPACT_DATE.fullmatch, cells)):
            column_kind = "date"
        elif "date" in kinds and cells and all(map(_DOTTED_CLOCK.fullmatch, cells)):
            column_kind = "clock"
        elif column_kind in ("text", "empty") and later:
            # A channel may be off, or open, for any number of rows before its first reading.
            column_kind = _kind_of_column(later_examples, kind)
        kinds.append(column_kind)
    names = _over_their_columns(names, kinds, samples)
    return [
        Column(
            index=at,
            heading=heading_of(name, _is_minimum(name, names)),
            kind=kinds[at],
            cell_unit=cell_units[at],
            sample=samples[at],
            later=laters[at],
        )
        for at, name in enumerate(names)
    ]


def _filled_cells(rows: Sequence[list[str]], width: int) -> list[list[str]]:
    """For each of the first `width` columns."""
    columns = [list(filter(None, cells)) for cells in islice(zip_longest(*rows), width)]
    return columns + [[] for _ in range(width - len(columns))]


def _kind_of_column(examples: dict[str, int], kind: KindOf) -> Kind:
    """The commonest kind of value, if a tenth of the cells are of it."""
    counts: Counter[Kind] = Counter()
    for cell, count in examples.items():
        counts[kind(cell)] += count
    for cell_kind, count in counts.most_common():
        if cell_kind in VALUE_KINDS and 10 * count >= counts.total():
            return cell_kind
    return "text" if examples else "empty"


def _over_their_columns(names: list[str], kinds: list[Kind], samples: list[list[str]]) -> list[str]:
    """A name for each column, where there are fewer headings than columns."""
    width = len(kinds)
    pairs = [at for at in range(width - 1) if kinds[at : at + 2] == ["date", "clock"]]
    filled = [at for at in range(width) if samples[at]]
    written = [name for name in names if name]
    if pairs and len(names) == width - 1:
        # Blanks part the date from the time, though they share a heading.
        return [*names[: pairs[0] + 1], *names[pairs[0] :]]
    if len(names) < width and len(filled) == len(written):
        # The rows are lined up with more separators than the headings are.
        places = dict(zip(filled, written, strict=True))
        return [places.get(at, "") for at in range(width)]
    return names + [""] * (width - len(names))


def _is_minimum(name: str, names: list[str]) -> bool:
    """Whether the "min" in a heading means the least reading, and not minutes."""
    heading = heading_of(name)
    if "min" not in heading.words or heading.names(HOURS):
        return False
    if "min" in heading_of(heading.stem).words:
        return any(heading_of(other).has("max") for other in names)
    return name.lower().replace("min", "max") in map(str.lower, names)


def listed(columns: list[Column]) -> str:
    return ", ".join(map(str, columns[:40]))


def which_column(problem: str, name: str, columns: list[Column]) -> Question:
    """`name` is the option that settles it."""
    choices = f" with one of: {listed(columns)}" if columns else ""
    numbers = [column.index + 1 for column in columns]
    return Question(f"{problem} Give {option(name)}{choices}.", name, numbers)


def named_column(columns: list[Column], wanted: str | int, name: str = "") -> Column:
    """By heading, by the start or a word of it, or by number from 1. `name` is the option."""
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
            raise Question(problem, name, [column.index + 1 for column in matches])
    problem = f"There is no column '{text}'. The columns are {listed(columns)}."
    raise Question(problem, name, range(1, len(columns) + 1))
