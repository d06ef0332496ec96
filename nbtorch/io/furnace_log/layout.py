"""Where a furnace log's data starts, and what each of its columns looks like."""

from collections import Counter
from dataclasses import dataclass

from nbtorch.errors import InputError
from nbtorch.io.tables.cells import VALUE_KINDS, Kind, is_comment, kind_of, unit_in
from nbtorch.io.tables.headers import Heading, is_units_row, with_units
from nbtorch.io.tables.sheet import Sheet

_SAMPLE_ROWS = 300


@dataclass(frozen=True)
class Column:
    index: int
    heading: Heading
    kind: Kind
    #: A unit written in the cells themselves.
    cell_unit: str | None

    def __str__(self) -> str:
        return f"'{self.heading.text}'" if self.heading.text else f"column {self.index + 1}"


@dataclass(frozen=True)
class Layout:
    sheet: Sheet
    first_line: int
    columns: list[Column]
    sample: list[list[str]]
    #: The rows of the heading, which a logger may repeat further down.
    heading_rows: list[list[str]]


def _fitness(sheet: Sheet) -> tuple[float, int]:
    """How much of the text falls into values, in rows that have at least two."""
    covered = rows = 0
    for _, cells in sheet.head(_SAMPLE_ROWS):
        values = [cell for cell in cells if kind_of(cell) in VALUE_KINDS]
        if len(values) >= 2:
            rows += 1
            covered += sum(character.isdigit() for cell in values for character in cell)
    return (covered if isinstance(sheet.separator, str) else 0.9 * covered), rows


def _data_rows(rows: list[list[str]]) -> list[int]:
    """The rows that have the commonest pattern of values, or enough of it to be damaged data."""
    kinds = [[] if is_comment(row[0]) else [kind_of(cell) for cell in row] for row in rows]
    shapes = [{(at, kind) for at, kind in enumerate(row) if kind in VALUE_KINDS} for row in kinds]
    counts = Counter(frozenset(shape) for shape in shapes if len(shape) >= 2)
    if not counts:
        raise InputError("No rows with a time and a temperature were found.")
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
    # A title row may look like data, but then the headings are still to come.
    start = next((at for at in data if not names & {at + 1, at + 2, at + 3}), data[0])
    data = [at for at in data if at >= start]
    # First rows that have lost their time are data too, if there are headings above them.
    while any(at < start - 1 for at in names) and shapes[start - 1] >= usual - leads:
        start -= 1
        data.insert(0, start)
    return data


def find_layout(candidates: list[Sheet]) -> Layout:
    sheet = max(candidates, key=_fitness)
    head = sheet.head(_SAMPLE_ROWS)
    numbers, rows = [number for number, _ in head], [cells for _, cells in head]
    data = _data_rows(rows)
    start, sample = data[0], [rows[at] for at in data]
    width = Counter(map(len, sample)).most_common(1)[0][0]
    heading_rows = _heading_rows(rows[:start], width)
    names = heading_rows[0] if heading_rows else []
    if len(heading_rows) == 2:
        names = with_units(names, heading_rows[1])
    return Layout(sheet, numbers[start], _columns(names, sample), sample, heading_rows)


def _heading_rows(above: list[list[str]], width: int) -> list[list[str]]:
    """The names, and the row of units if there is one."""
    plain = [row for row in above if not is_comment(row[0])]
    commented = [[row[0].lstrip("#/% "), *row[1:]] for row in above if row not in plain]
    for rows in (plain, commented):
        rows = [row for row in rows if len(row) >= min(2, width)]
        if len(rows) >= 2 and is_units_row(rows[-1]) and len(rows[-2]) >= len(rows[-1]):
            return rows[-2:]
        if rows:
            return rows[-1:]
    return []


def _columns(names: list[str], sample: list[list[str]]) -> list[Column]:
    # A few overlong rows are damaged rows, and make no column.
    lengths = sorted(map(len, sample))
    width = max(len(names), lengths[len(lengths) * 9 // 10])
    cells = [
        [row[index] for row in sample if len(row) > index and row[index]] for index in range(width)
    ]
    kinds: list[Kind] = []
    for column in cells:
        counts = Counter(map(kind_of, column))
        values = [
            kind
            for kind, n in counts.most_common()
            if kind in VALUE_KINDS and 10 * n >= len(column)
        ]
        kinds.append(values[0] if values else "text" if column else "empty")
    pairs = [at for at in range(width - 1) if kinds[at : at + 2] == ["date", "clock"]]
    if pairs and len(names) == width - 1:
        # Blanks part the date from the time, though they share a heading.
        names = [*names[: pairs[0] + 1], *names[pairs[0] :]]
    if names and any(kind == "number" for kind in kinds[len(names) :]):
        raise InputError(
            f"The rows have more cells than the {len(names)} headings. If commas are both the "
            "decimal mark and the separator, save the file with semicolons."
        )
    names = [*names, *[""] * width]
    return [Column(at, Heading(names[at]), kinds[at], unit_in(cells[at])) for at in range(width)]
