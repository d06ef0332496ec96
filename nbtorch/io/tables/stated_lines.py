"""The one block in the lines that the user stated."""

import numpy as np
from numpy.typing import NDArray

from nbtorch.errors import Question
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.cells import DIGITS_TO_ONES, KindOf
from nbtorch.io.tables.finding import blocks_with_roles, check_header_row, titles_above
from nbtorch.io.tables.heading_rows import HeadingRows, words_in
from nbtorch.io.tables.headings import is_units_row
from nbtorch.io.tables.lines import NO_VALUE, LineRole, LineRoles, find_roles, value_places
from nbtorch.io.tables.sheet import Sheet
from nbtorch.layout.values import LineRange

#: A row of units is looked for in this many lines under the headings.
_LINES_SEARCHED_FOR_UNITS = 2
_MOST_REPEATS_CHECKED = 10_000


def stated_block(
    sheet: Sheet, kind: KindOf, lines: LineRange, header_row: int | None, is_exact: bool
) -> Block:
    """The rows in these lines. Unless `header_row` says otherwise, they keep their headings.

    The `sheet` ends where the lines do. `is_exact` says that the user stated the columns too.
    """
    roles = find_roles(sheet, kind)
    _count_rows_as_data(sheet, roles, lines.first, kind, is_exact)
    if header_row:
        check_header_row(roles, header_row)
        roles.role[header_row] = LineRole.WORDS
    rows = lines.first + np.flatnonzero(roles.role[lines.first :] >= LineRole.WORDS)
    data_lines = rows[roles.role[rows] == LineRole.DATA]
    if not len(data_lines):
        raise Question(f"The lines {lines} hold no rows of numbers.", "lines")

    if header_row:
        titles = titles_above(sheet, roles, header_row)
        headings = _headings_with_units(sheet, roles, header_row, int(data_lines[0]))
    else:
        titles, headings = _guessed_top(sheet, roles, kind, data_lines)
    if header_row == 0:
        headings = HeadingRows([], [])

    # The range may take in the titles and the headings, and both again on every page.
    is_under_the_headings = rows > max(headings.lines, default=data_lines[0])
    is_a_damaged_row = is_under_the_headings & (roles.lead[rows] != NO_VALUE)
    rows = rows[(rows >= data_lines[0]) | is_a_damaged_row]
    usual_lead = np.median(roles.lead[data_lines])
    odd_rows = rows[(roles.role[rows] == LineRole.WORDS) | (roles.lead[rows] != usual_lead)]
    rows = np.setdiff1d(rows, _repeats_of_the_top(sheet, kind, odd_rows, titles, headings))
    return Block(sheet, roles, kind, titles, headings.rows, rows, tuple(headings.lines), is_exact)


def _count_rows_as_data(
    sheet: Sheet, roles: LineRoles, first_line: int, kind: KindOf, is_exact: bool
) -> None:
    """A row that starts with a word or a # is no remark if most do, or the columns are stated."""
    # This is a view, so that it changes with `roles`, and they with it.
    role = roles.role[first_line:]
    comments = first_line + np.flatnonzero(role == LineRole.COMMENT)
    if is_exact or len(comments) > np.count_nonzero(role >= LineRole.WORDS):
        with_values = [
            line for line in comments.tolist() if len(value_places(sheet.cells(line), kind)) >= 2
        ]
        roles.role[with_values] = LineRole.DATA
    is_words_with_a_value = (role == LineRole.WORDS) & (roles.lead[first_line:] != NO_VALUE)
    if np.count_nonzero(is_words_with_a_value) > np.count_nonzero(role == LineRole.DATA):
        role[is_words_with_a_value] = LineRole.DATA


def _headings_with_units(
    sheet: Sheet, roles: LineRoles, header_row: int, first_data_line: int
) -> HeadingRows:
    """The stated line of headings, and that of their units if one follows."""
    lines = [header_row]
    for line in range(header_row + 1, first_data_line)[:_LINES_SEARCHED_FOR_UNITS]:
        if roles.role[line] != LineRole.DATA and is_units_row(words_in(sheet, line)):
            lines.append(line)
            break
    return HeadingRows(lines, [words_in(sheet, line) for line in lines])


def _guessed_top(
    sheet: Sheet, roles: LineRoles, kind: KindOf, data_lines: NDArray[np.intp]
) -> tuple[list[list[str]], HeadingRows]:
    """The titles and the headings of the block in which these rows would be found to start.

    If narrower rows stand between them, the headings belong to another table.
    """
    roles_to_change = roles._replace(role=roles.role.copy())
    for block in blocks_with_roles(sheet, roles_to_change, kind, None):
        if data_lines[0] not in block.lines:
            continue
        rows_above = block.data_lines[block.data_lines < data_lines[0]]
        if (roles.width[rows_above] >= roles.width[data_lines].min()).all():
            return block.titles, HeadingRows(list(block.heading_lines), block.heading_rows)
    return [], HeadingRows([], [])


def _repeats_of_the_top(
    sheet: Sheet,
    kind: KindOf,
    lines: NDArray[np.intp],
    titles: list[list[str]],
    headings: HeadingRows,
) -> list[int]:
    """Those of these lines that repeat a heading, or a title but for its digits."""

    def shape_of(row: list[str]) -> str:
        return " ".join(row).translate(DIGITS_TO_ONES)

    title_shapes = {shape_of(title) for title in titles if kind(title[0]) == "text"}
    repeats = []
    for line in lines[:_MOST_REPEATS_CHECKED].tolist():
        cells = words_in(sheet, line)
        if cells in headings.rows or shape_of(cells) in title_shapes:
            repeats.append(line)
    return repeats
