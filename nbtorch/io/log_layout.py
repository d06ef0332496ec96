"""Where a furnace log's data starts, and what each of its columns looks like."""

from collections import Counter
from dataclasses import dataclass

from nbtorch.errors import InputError
from nbtorch.io.cells import VALUE_KINDS, Kind, kind_of, unit_in
from nbtorch.io.headers import Heading, is_units_row, with_units
from nbtorch.io.sheet import Sheet

_SAMPLE_ROWS = 300
COMMENT_MARKS = ("#", "//", "%")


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


def find_layout(candidates: list[Sheet]) -> Layout:
    sheet = max(candidates, key=_fitness)
    numbers, rows = zip(*sheet.head(_SAMPLE_ROWS) or [(1, [""])], strict=True)
    kinds = [[kind_of(cell) for cell in row] for row in rows]
    is_comment = [row[0].startswith(COMMENT_MARKS) for row in rows]
    shapes = Counter(
        tuple((index, kind) for index, kind in enumerate(row) if kind in VALUE_KINDS)
        for row, comment in zip(kinds, is_comment, strict=True)
        if not comment and sum(kind in VALUE_KINDS for kind in row) >= 2
    )
    if not shapes:
        raise InputError("No rows with a time and a temperature were found.")
    lead, lead_kind = shapes.most_common(1)[0][0][0]
    # A spreadsheet shows midnight as a bare date.
    alike = (lead_kind, "date") if lead_kind == "timestamp" else (lead_kind,)
    is_data = [
        not comment and len(row) > lead and row[lead] in alike
        for row, comment in zip(kinds, is_comment, strict=True)
    ]
    is_names = [
        not comment
        and row.count("text") >= 2
        and len(row) > lead
        and row[lead] == "text"
        and cells not in rows[:at]
        for at, (row, cells, comment) in enumerate(zip(kinds, rows, is_comment, strict=True))
    ]
    # A title row may look like data, but then the headings are still to come.
    starts = [at for at, data in enumerate(is_data) if data]
    start = next((at for at in starts if not any(is_names[at + 1 : at + 4])), starts[0])
    sample = [row for row, data in zip(rows[start:], is_data[start:], strict=True) if data]
    width = Counter(map(len, sample)).most_common(1)[0][0]
    heading_rows = _heading_rows(list(rows[:start]), width)
    names = heading_rows[0] if heading_rows else []
    if len(heading_rows) == 2:
        names = with_units(names, heading_rows[1])
    return Layout(sheet, numbers[start], _columns(names, sample), sample, heading_rows)


def _heading_rows(above: list[list[str]], width: int) -> list[list[str]]:
    """The names, and the row of units if there is one."""
    plain = [row for row in above if not row[0].startswith(COMMENT_MARKS)]
    commented = [[row[0].lstrip("#/% "), *row[1:]] for row in above if row not in plain]
    for rows in (plain, commented):
        rows = [row for row in rows if len(row) >= min(2, width)]
        if len(rows) >= 2 and is_units_row(rows[-1]) and len(rows[-2]) >= len(rows[-1]):
            return rows[-2:]
        if rows:
            return rows[-1:]
    return []


def _columns(names: list[str], sample: list[list[str]]) -> list[Column]:
    width = max(len(names), *map(len, sample))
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
