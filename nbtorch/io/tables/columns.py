"""A table's columns, and how a user names one."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise, zip_longest

from nbtorch.errors import Question
from nbtorch.io.tables.cells import TIME_KINDS, VALUE_KINDS, Kind, KindOf, count_shapes, unit_in
from nbtorch.io.tables.headings import Heading, heading_of, shortened
from nbtorch.layout.fronts import option
from nbtorch.values.units import HOURS

#: A message lists no more columns, tables or species than this.
MOST_LISTED = 40
#: As "20260314".
_COMPACT_DATE = re.compile(r"20\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
#: As "21.30.00".
_DOTTED_CLOCK = re.compile(r"\d\d?\.[0-5]\d\.[0-5]\d")


@dataclass(frozen=True)
class Column:
    """What a sample of its cells shows of a column. `Block.read` gives all of its cells."""

    #: Its place, from 0. Users count from 1.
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
        return self.kind in TIME_KINDS

    def __str__(self) -> str:
        return f"'{self.name}'" if self.heading.text else self.name


def columns_of(
    names: list[str], rows: list[list[str]], kind: KindOf, later_rows: Sequence[list[str]] = ()
) -> list[Column]:
    """The columns under these headings, from a table's first `rows` and some `later_rows`."""
    names = [shortened(name.strip()) for name in names]
    width = max(len(names), _usual_width(rows))
    samples = _filled_cells(rows, width)
    later_samples = _filled_cells(later_rows, width)
    kinds: list[Kind] = []
    cell_units = []
    for name, cells, later_cells in zip(_padded(names, width), samples, later_samples, strict=True):
        cell_counts = count_shapes(cells)
        later_counts = count_shapes(later_cells)
        cell_units.append(unit_in([*cell_counts, *later_counts]))
        column_kind = _kind_of_disguised_times(name, cells, follows_a_date="date" in kinds)
        column_kind = column_kind or _commonest_kind(cell_counts, kind)
        if column_kind in ("text", "empty") and later_cells:
            # A channel may be off, or open, for any number of rows before its first reading.
            column_kind = _commonest_kind(later_counts, kind)
        kinds.append(column_kind)
    names = _over_their_columns(names, kinds, samples)
    return [
        Column(
            index=index,
            heading=heading_of(name, _is_minimum(name, names)),
            kind=kinds[index],
            cell_unit=cell_units[index],
            sample=samples[index],
            later=later_samples[index],
        )
        for index, name in enumerate(names)
    ]


def _usual_width(rows: list[list[str]]) -> int:
    """The ninetieth percentile. A few overlong rows are damaged rows, and make no column."""
    widths = sorted(map(len, rows))
    return widths[len(widths) * 9 // 10]


def _padded(names: list[str], width: int) -> list[str]:
    return names + [""] * (width - len(names))


def _filled_cells(rows: Sequence[list[str]], width: int) -> list[list[str]]:
    """The cells that are not empty, of each of the first `width` columns."""
    columns = [list(filter(None, cells)) for cells in islice(zip_longest(*rows), width)]
    return columns + [[] for _ in range(width - len(columns))]


def _kind_of_disguised_times(name: str, cells: list[str], follows_a_date: bool) -> Kind | None:
    """Alone, 20260314 is a number and 21.30.00 a date. Only their whole column shows otherwise."""
    if not cells:
        return None
    if all(map(_COMPACT_DATE.fullmatch, cells)) and not heading_of(name).unit:
        return "date"
    if follows_a_date and all(map(_DOTTED_CLOCK.fullmatch, cells)):
        return "clock"
    return None


def _commonest_kind(cell_counts: dict[str, int], kind: KindOf) -> Kind:
    """The commonest kind of value, if a tenth of the cells are of it."""
    counts: Counter[Kind] = Counter()
    for cell, count in cell_counts.items():
        counts[kind(cell)] += count
    for cell_kind, count in counts.most_common():
        if cell_kind in VALUE_KINDS and 10 * count >= counts.total():
            return cell_kind
    return "text" if cell_counts else "empty"


def _over_their_columns(names: list[str], kinds: list[Kind], samples: list[list[str]]) -> list[str]:
    """A name for each column, where there are fewer headings than columns."""
    width = len(kinds)
    neighbours = list(pairwise(kinds))
    if len(names) == width - 1 and ("date", "clock") in neighbours:
        # Blanks part the date from the time, though they share a heading.
        date = neighbours.index(("date", "clock"))
        return names[: date + 1] + names[date:]
    filled_columns = [index for index in range(width) if samples[index]]
    written_names = [name for name in names if name]
    if len(names) < width and len(filled_columns) == len(written_names):
        # The rows are lined up with more separators than the headings are.
        name_of = dict(zip(filled_columns, written_names, strict=True))
        return [name_of.get(index, "") for index in range(width)]
    return _padded(names, width)


def _is_minimum(name: str, names: list[str]) -> bool:
    """Whether the "min" in a heading means the least reading, and not minutes."""
    heading = heading_of(name)
    if "min" not in heading.words or heading.names(HOURS):
        return False
    if "min" in heading_of(heading.stem).words:
        return any(heading_of(other).has("max") for other in names)
    # In brackets it is a unit, unless the same heading comes with "max" too.
    return name.lower().replace("min", "max") in map(str.lower, names)


def listed(columns: list[Column]) -> str:
    return ", ".join(map(str, columns[:MOST_LISTED]))


def _numbers_of(columns: list[Column]) -> list[int]:
    return [column.index + 1 for column in columns]


def which_column(problem: str, keyword: str, columns: list[Column]) -> Question:
    """Ask the user to choose one of the columns, with the option `keyword`."""
    choices = f" with one of: {listed(columns)}" if columns else ""
    return Question(f"{problem} Give {option(keyword)}{choices}.", keyword, _numbers_of(columns))


def named_column(columns: list[Column], wanted: str | int, keyword: str = "") -> Column:
    """The column that the user means by `wanted`, the value of the option `keyword`.

    That is its whole heading, its number from 1, its heading without the unit, or a word of its
    heading. The first of those ways that fits any column must fit only one.
    """
    text = str(wanted).strip()
    as_a_word = re.compile(rf"(?<![^\W_]){re.escape(text)}(?![^\W_])", re.IGNORECASE)
    by_heading = [column for column in columns if text and column.heading.text == text]
    by_number = [column for column in columns if str(column.index + 1) == text]
    by_name = [column for column in columns if _without_unit(column.heading.text) == text]
    by_word = [column for column in columns if as_a_word.search(column.heading.text)]
    matches = by_heading or by_number or by_name or by_word
    if not matches:
        problem = f"There is no column '{text}'. The columns are {listed(columns)}."
        raise Question(problem, keyword, range(1, len(columns) + 1))
    if len(matches) > 1:
        problem = f"'{text}' fits {listed(matches)}. Give the column's number, from 1."
        raise Question(problem, keyword, _numbers_of(matches))
    return matches[0]


def _without_unit(heading: str) -> str:
    return re.split(r"\s*[(\[<]", heading)[0]
