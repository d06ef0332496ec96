"""Which of the lines above a table are its headings."""

import re

from nbtorch.io.tables.cells import KindOf, dimension_of
from nbtorch.io.tables.headings import heading_of, is_units_row, shortened
from nbtorch.io.tables.lines import Lines, Role, numbers_its_channels, value_places
from nbtorch.io.tables.sheet import Sheet, trimmed
from nbtorch.values.units import HOURS


def words_in(sheet: Sheet, line: int) -> list[str]:
    """A line's cells, without the mark of a comment."""
    first, *rest = trimmed(sheet.cells(line)) or [""]
    first = (
        first
        if first == "#" and rest[1:] and rest[0]
        else re.sub(r"^[#/% ]+(?<!^%)|^%(?=.)", "", first)
    )
    return [shortened(cell) for cell in (first, *rest)]


def reads_as_headings(row: list[str]) -> bool:
    return any(heading_of(cell).is_axis or heading_of(cell).has_unit for cell in row[:50] if cell)


def _parted_otherwise(sheet: Sheet, line: int, width: int) -> list[str] | None:
    """Headings may have another separator than their rows."""
    text = shortened(sheet.line(line).lstrip("#/% ").replace('"', "").strip())
    for pattern in (",", ";", r"\|", r"\t+| {2,}", r"(?<=[)\]])\s+", r"\s+(?![\s(\[])"):
        cells = [" ".join(cell.split()) for cell in re.split(pattern, text)]
        # Bare words between blanks are a title.
        bare = pattern.startswith(r"\s") and not all(
            heading_of(c).has_unit or "_" in c for c in cells
        )
        if len(cells) == width > 1 and reads_as_headings(cells) and not bare:
            return cells
    return None


def _label_the_axes(rows: list[list[str]]) -> bool:
    """As where "Sputter Time(min)" and "Intensity" each have a line of their own."""
    return all(
        len(row) == 1 and (reads_as_headings(row) or (at > 0 and dimension_of(row[0])))
        for at, row in enumerate(rows)
    )


def _says_the_same_of_all(row: list[str], above: list[str]) -> bool:
    """Such a row tells no column from another, so the names are those above it."""
    filled = [cell for cell in row if cell]
    repeats = len(filled) > 1 and len(set(filled)) == 1 and not reads_as_headings(row)
    return repeats and len(above) == len(row) and len(set(filter(None, above))) > 1


def headings_among(
    sheet: Sheet, roles: Lines, gap: list[int], below: int, kind: KindOf
) -> tuple[list[int], list[list[str]]]:
    """Among the lines above the data at `below`: those that are its headings, and their cells."""
    width = sum(map(bool, sheet.cells(below)))
    rows = {line: words_in(sheet, line) for line in gap}
    labels = [rows[line] for line in gap[-width:]]
    if len(labels) == width > 1 and _label_the_axes(labels):
        return gap[-width:], [[row[0] for row in labels]]
    for line in gap[-3:]:
        if sum(map(bool, rows[line])) != width:
            rows[line] = _parted_otherwise(sheet, line, width) or rows[line]

    def names(row: list[str]) -> bool:
        values = value_places(row, kind)
        timed = any(heading_of(cell).names(HOURS) for cell in row[:2])
        numbered = numbers_its_channels(row, values) and (timed or len(values) > 1)
        return is_units_row(row) or (len(row) >= 2 and (not values or numbered))

    for role in (Role.WORDS, Role.COMMENT):
        own = [line for line in gap if roles.role[line] == role and names(rows[line])]
        for count in (3, 2):
            top, *under = [rows[line] for line in own[-count:]] or [[]]
            asides = all(is_units_row(r) or not r[0] or len(set(r)) < len(r) for r in under)
            renamed = count == 3 and any(
                heading_of(c).is_axis and len(c) > 3 for r in under[:1] for c in r
            )
            fits = len(under) == count - 1 and gap.index(own[-1]) - gap.index(own[-count]) < count
            fits = fits and len(top) >= max(map(len, under))
            if (
                fits
                and asides
                and any(map(is_units_row, under))
                and not (renamed and not is_units_row(under[0]))
            ):
                return own[-count:], [top, *under]
        if len(own) > 1 and _says_the_same_of_all(rows[own[-1]], rows[own[-2]]):
            return own[-2:], [rows[own[-2]], rows[own[-1]]]
        later = role == Role.WORDS and any(
            roles.role[line] == Role.COMMENT
            and line > max(own, default=0)
            and reads_as_headings(rows[line])
            for line in gap
        )
        if own and not (later and not reads_as_headings(rows[own[-1]])):
            return own[-1:], [rows[own[-1]]]
    return [], []
