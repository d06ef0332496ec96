"""Where a furnace log's data starts, and what each of its columns looks like."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cache

from nbtorch.errors import InputError
from nbtorch.io.tables.cells import VALUE_KINDS, Kind, is_comment, kind_of, unit_in
from nbtorch.io.tables.columns import Column
from nbtorch.io.tables.headers import Heading, is_units_row, with_units
from nbtorch.io.tables.sheet import SAMPLE_ROWS, Sheet, likeliest
from nbtorch.values.units import CELSIUS, HOURS

_COMPACT_DATE = re.compile(r"20\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_CHANNEL = re.compile(r"\d+ ?[(\[].*")
_DOTTED_CLOCK = re.compile(r"\d\d?\.[0-5]\d\.[0-5]\d")

_KindOf = Callable[[str], Kind]


@dataclass(frozen=True)
class Layout:
    sheet: Sheet
    first_line: int
    columns: list[Column]
    sample: list[list[str]]
    #: The rows of the heading, which a logger may repeat further down.
    heading_rows: list[list[str]]

    def cells_of(self, column: Column) -> list[str]:
        """The column's filled cells in the sample."""
        return _filled(self.sample, column.index)

    def span_of_format(self, time_format: str, first: Column | None) -> tuple[list[Column], str]:
        """The neighbouring columns that a strftime pattern reads, and the pattern for them."""
        rows = self.sample[:20]
        for pattern in (time_format, re.sub(r"[,;|\t]", " ", time_format)):
            for count in range(1, len(pattern.split()) + 1):
                for start in [first.index] if first else range(len(self.columns)):
                    cells = [" ".join(row[start : start + count]) for row in rows]
                    if 2 * sum(_fits(cell, pattern) for cell in cells) > len(rows):
                        return self.columns[start : start + count], pattern
        raise InputError(
            f"The time format '{time_format}' fits no column of a row such as "
            f"'{', '.join(rows[0])[:80]}'."
        )


def _filled(rows: list[list[str]], index: int) -> list[str]:
    return [row[index] for row in rows if len(row) > index and row[index]]


def _fits(cell: str, time_format: str) -> bool:
    try:
        datetime.strptime(cell, time_format)
    except (ValueError, re.error):
        return False
    return True


def _data_rows(rows: list[list[str]], kind: _KindOf) -> list[int]:
    """The rows that have the commonest pattern of values, or enough of it to be damaged data."""
    kinds = [[] if is_comment(row[0]) else [kind(cell) for cell in row] for row in rows]
    for row, own in zip(rows, kinds, strict=True):
        if own[:1] == ["text"]:
            # Beside a name, "101 (C)" is a numbered channel's heading.
            own[:] = ["text" if _CHANNEL.fullmatch(c) else k for c, k in zip(row, own, strict=True)]
    shapes = [{(at, kind) for at, kind in enumerate(row) if kind in VALUE_KINDS} for row in kinds]
    counts: Counter[frozenset[tuple[int, Kind]]] = Counter()
    for shape in shapes:
        # Rows with a time in them outweigh a longer table of settings.
        timed = any(kind != "number" for _, kind in shape)
        counts[frozenset(shape)] += (len(shape) >= 2) * (4 if timed else 1)
    if not counts.total():
        raise InputError(
            "No rows with a time and a temperature were found. If the times have an unusual "
            "spelling, give --time-format; if the data start far down, give --header-row."
        )
    usual = counts.most_common(1)[0][0]
    lead, lead_kind = min(usual)
    # A spreadsheet shows midnight as a bare date.
    leads = {(lead, lead_kind), (lead, "date" if lead_kind == "timestamp" else lead_kind)}
    data = [at for at, shape in enumerate(shapes) if shape & leads]
    names = {
        at
        for at, row in enumerate(kinds)
        if row.count("text") >= 2 and not shapes[at] and rows[at] not in rows[:at]
    }
    # Titles and tables of settings may look like data, but then the headings are still to come.
    first_usual = shapes.index(set(usual))
    full = [at for at in names if at < first_usual and len(rows[at]) > max(usual)[0]]
    data = [at for at in data if at > max(full, default=-1)]
    start = next(
        (at for at in data if at > data[0] + 2 or not _headed_later(at, names, rows)), data[0]
    )
    data = [at for at in data if at >= start]
    # First rows that have lost their time are data too, if there are headings above them.
    while any(at < start - 1 for at in names) and shapes[start - 1] >= usual - leads:
        start -= 1
        data.insert(0, start)
    return data


def _headed_later(at: int, names: set[int], rows: list[list[str]]) -> bool:
    """Whether one of the next rows names a time, as a remark among the data would not."""
    below = names & {at + 1, at + 2, at + 3}
    unheaded = not any(row < at for row in names)
    return any(unheaded or Heading(cell).measures(HOURS) for row in below for cell in rows[row])


def find_layout(candidates: list[Sheet], header_row: int | None, time_format: str | None) -> Layout:
    @cache
    def kind(cell: str) -> Kind:
        plain = kind_of(cell)
        return (
            "timestamp" if plain == "text" and time_format and _fits(cell, time_format) else plain
        )

    first_line = header_row or 1
    sheet = likeliest(candidates, first_line, kind)
    head = sheet.head(SAMPLE_ROWS, first_line)
    numbers, rows = [number for number, _ in head], [cells for _, cells in head]
    if header_row and numbers[:1] != [header_row]:
        raise InputError(f"Row {header_row} is empty, so it cannot hold the headings.")
    skipped = 1 if header_row else 0
    data = [at + skipped for at in _data_rows(rows[skipped:], kind)]
    start, sample = data[0], [rows[at] for at in data]
    if header_row is None:
        heading_rows = _heading_rows(rows[:start])
    else:
        heading_rows = [_uncommented(row) for row in rows[: start * skipped]]
    names = heading_rows[0] if heading_rows else []
    if units := next(filter(_holds_units, heading_rows[1:]), None):
        names = with_units(names, units)
    return Layout(sheet, numbers[start], _columns(names, sample, kind), sample, heading_rows)


def _uncommented(row: list[str]) -> list[str]:
    return [row[0].lstrip("#/% "), *row[1:]]


def _holds_units(row: list[str]) -> bool:
    named = any(len(cell) > 2 and Heading(cell).names(CELSIUS) for cell in row)
    return is_units_row(row) and not named


def _heading_rows(above: list[list[str]]) -> list[list[str]]:
    """The names, and any rows of units or of processing under them."""
    # A lone "#" heads a column of row numbers.
    plain = [row for row in above if not is_comment(row[0]) or (row[0] == "#" and row[2:])]
    for rows in (plain, [_uncommented(row) for row in above if row not in plain]):
        rows = [row for row in rows if len(row) >= 2]
        for count in (3, 2):
            if len(rows) < count:
                continue
            names, *below = rows[-count:]
            asides = all(
                _holds_units(row) or not row[0] or len(set(row)) < len(row) for row in below
            )
            renamed = count == 3 and any(Heading(cell).names(HOURS) for cell in below[0])
            fits = len(names) >= max(map(len, below))
            if asides and fits and any(map(_holds_units, below)) and not renamed:
                return rows[-count:]
        if rows:
            return rows[-1:]
    return []


def _columns(names: list[str], sample: list[list[str]], kind: _KindOf) -> list[Column]:
    # A few overlong rows are damaged rows, and make no column.
    lengths = sorted(map(len, sample))
    width = max(len(names), lengths[len(lengths) * 9 // 10])
    cells = [_filled(sample, index) for index in range(width)]
    kinds: list[Kind] = []
    for column, name in zip(cells, [*names, *[""] * width], strict=False):
        counts = Counter(map(kind, column))
        values = [k for k, n in counts.most_common() if k in VALUE_KINDS and 10 * n >= len(column)]
        found = values[0] if values else "text" if column else "empty"
        if column and not Heading(name).unit and all(map(_COMPACT_DATE.fullmatch, column)):
            found = "date"
        elif "date" in kinds and column and all(map(_DOTTED_CLOCK.fullmatch, column)):
            found = "clock"
        kinds.append(found)
    pairs = [at for at in range(width - 1) if kinds[at : at + 2] == ["date", "clock"]]
    if pairs and len(names) == width - 1:
        # Blanks part the date from the time, though they share a heading.
        names = [*names[: pairs[0] + 1], *names[pairs[0] :]]
    if names and any(kind == "number" for kind in kinds[len(names) :]):
        raise InputError(
            f"The rows have more cells than the {len(names)} headings. If commas are both the "
            "decimal mark and the separator, save the file with semicolons. If the headings are "
            "in another row, give --header-row."
        )
    names = [*names, *[""] * width]
    return [Column(at, Heading(names[at]), kinds[at], unit_in(cells[at])) for at in range(width)]
