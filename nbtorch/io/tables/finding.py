"""Guessing where a sheet's blocks are.

The lines of data come in runs, and the lines between two runs are a gap. A gap may hold a remark,
or the same headings again, and then the block goes on. Other headings start a new block, and so
does a row of another shape after a line of words.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbtorch.errors import Question
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.cells import KindOf, kind_of
from nbtorch.io.tables.heading_rows import HeadingRows, headings_among, reads_as_headings, words_in
from nbtorch.io.tables.headings import Heading, heading_of
from nbtorch.io.tables.lines import NO_VALUE, LineRole, LineRoles, find_roles
from nbtorch.io.tables.sheet import Sheet

#: Only this many lines above a table are looked at.
_MOST_TITLES = 100
#: A table of settings, above the data, has fewer rows than this.
_MOST_SETTINGS = 64
#: A summary, such as the least and the most of each column, has no more rows than this.
_MOST_SUMMARY_ROWS = 8
_MOST_COUNTS_CHECKED = 10_000


class _Run(NamedTuple):
    """Lines of data with only blank lines among them."""

    first_line: int
    row_count: int
    #: The lines above it that are not blank, back to the run before.
    gap: list[int]
    #: The last line of the run before; 0 for the first run.
    line_above_gap: int
    is_last: bool


class _BlockStart(NamedTuple):
    line: int
    titles: list[list[str]]
    headings: HeadingRows


def find_blocks(sheet: Sheet, kind: KindOf = kind_of, header_row: int | None = None) -> list[Block]:
    """Every block. `header_row` is the line of the first headings, or 0 if there are none."""
    return blocks_with_roles(sheet, find_roles(sheet, kind), kind, header_row)


def blocks_with_roles(
    sheet: Sheet, roles: LineRoles, kind: KindOf, header_row: int | None
) -> list[Block]:
    """As `find_blocks`, from roles that are known already. It changes some of them."""
    titles_above_header_row = []
    if header_row:
        check_header_row(roles, header_row)
        titles_above_header_row = titles_above(sheet, roles, header_row)
        roles.role[:header_row] = LineRole.BLANK
        roles.role[header_row] = LineRole.WORDS
    _pass_over_counts(sheet, roles)
    # Words stay among a block's rows, as bad ones, unless they prove to be titles or headings.
    is_a_row = roles.role >= LineRole.WORDS
    starts: list[_BlockStart] = []
    for run in _runs_of_data(sheet, roles, kind):
        if header_row is not None and not starts:
            headings = _stated_headings(sheet, roles, header_row, run)
        else:
            headings = headings_among(sheet, roles, run.gap, run.first_line, kind)
        titles_end = min(headings.lines, default=run.first_line)
        titles = [words_in(sheet, line) for line in run.gap if line < titles_end]
        if not starts:
            titles = titles_above_header_row + titles
        elif _repeats_the_top(starts[-1], titles, headings):
            is_a_row[[line for line in run.gap if line <= headings.lines[-1]]] = False
            continue
        elif not _starts_another_block(run, headings, starts[-1], roles):
            continue
        damaged = _damaged_first_rows(run, headings, roles)
        is_a_row[run.gap] = False
        is_a_row[damaged] = roles.role[damaged] == LineRole.WORDS
        starts.append(_BlockStart(min([*damaged, run.first_line]), titles, headings))

    rows = np.flatnonzero(is_a_row)
    _, *rows_of_blocks = np.split(rows, np.searchsorted(rows, [start.line for start in starts]))
    return [
        Block(sheet, roles, kind, titles, headings.rows, lines, tuple(headings.lines))
        for (_, titles, headings), lines in zip(starts, rows_of_blocks, strict=True)
    ]


def check_header_row(roles: LineRoles, header_row: int) -> None:
    if header_row >= len(roles.role) or roles.role[header_row] == LineRole.BLANK:
        raise Question(f"Row {header_row} is empty, so it cannot hold the headings.", "header_row")


def titles_above(sheet: Sheet, roles: LineRoles, line: int) -> list[list[str]]:
    written = np.flatnonzero(roles.role[:line] != LineRole.BLANK)
    return [words_in(sheet, number) for number in written[-_MOST_TITLES:]]


def _pass_over_counts(sheet: Sheet, roles: LineRoles) -> None:
    """A lone whole number under a lone label counts the rows that follow, and is none of them."""
    is_lone = roles.width == 1
    if not is_lone.any():
        return
    is_a_label = is_lone & (roles.role == LineRole.WORDS)
    is_a_value = is_lone & (roles.role == LineRole.DATA)
    values_under_labels = np.flatnonzero(is_a_label[:-1] & is_a_value[1:]) + 1
    for line in values_under_labels[:_MOST_COUNTS_CHECKED]:
        if sheet.line(line).strip().isdecimal():
            roles.role[line] = LineRole.BLANK


def _runs_of_data(sheet: Sheet, roles: LineRoles, kind: KindOf) -> list[_Run]:
    written = np.flatnonzero(roles.role != LineRole.BLANK)
    is_data = roles.role[written] == LineRole.DATA
    edges = np.flatnonzero(np.diff(is_data, prepend=False, append=False)).tolist()
    # The start and the stop of each run, as places in `written`.
    spans = []
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        settings = _rows_of_settings(sheet, roles, written[start:stop], kind)
        if settings:
            spans.append((start, start + settings))
        spans.append((start + settings, stop))

    runs = []
    gap_start = 0
    for start, stop in spans:
        runs.append(
            _Run(
                first_line=int(written[start]),
                row_count=stop - start,
                gap=written[gap_start:start][-_MOST_TITLES:].tolist(),
                line_above_gap=int(written[gap_start - 1]) if gap_start else 0,
                is_last=stop == edges[-1],
            )
        )
        gap_start = stop
    return runs


def _rows_of_settings(sheet: Sheet, roles: LineRoles, lines: NDArray[np.intp], kind: KindOf) -> int:
    """How many first rows are a table of their own, which only blank lines part from the rest.

    Such a table has other widths than the rest, and has text where the rest has a number.
    """
    before_blanks = np.flatnonzero(np.diff(lines[:_MOST_SETTINGS]) > 1)
    if not len(before_blanks):
        return 0
    above, below = np.split(lines, [before_blanks[0] + 1])
    if np.isin(roles.width[below], roles.width[above]).any():
        return 0
    for upper, lower in zip(sheet.cells(above[-1]), sheet.cells(below[0]), strict=False):
        if kind(upper) == "text" and kind(lower) == "number":
            return len(above)
    return 0


def _stated_headings(sheet: Sheet, roles: LineRoles, header_row: int, run: _Run) -> HeadingRows:
    """All that is written from the stated `header_row` down to the first data."""
    if header_row == 0:
        return HeadingRows([], [])
    written = np.flatnonzero(roles.role[: run.first_line] != LineRole.BLANK)
    lines = written[:_MOST_TITLES].tolist()
    return HeadingRows(lines, [words_in(sheet, line) for line in lines])


def _repeats_the_top(block: _BlockStart, titles: list[list[str]], headings: HeadingRows) -> bool:
    """Whether these are the block's own titles and headings again, as on a new page."""
    if not headings.rows or headings.rows != block.headings.rows:
        return False
    return all(title in block.titles for title in titles)


def _starts_another_block(
    run: _Run, headings: HeadingRows, block: _BlockStart, roles: LineRoles
) -> bool:
    """Whether the run is a table of its own. Otherwise its gap is a remark among `block`'s rows."""
    if not run.gap:
        # Only a table of settings ends without a gap.
        return True
    if _changes_shape_after_words(run, roles):
        return True
    # Headings in a comment need more proof than those in plain words.
    are_plain_words = bool(headings.lines) and roles.role[headings.lines[0]] == LineRole.WORDS
    if are_plain_words and (_follows_settings(run, block) or _is_a_summary(run)):
        return True
    names = _names_in(headings)
    if {name.stem for name in names} & {name.stem for name in _names_in(block.headings)}:
        return True
    return any(name.has_unit or (are_plain_words and name.is_axis) for name in names)


def _changes_shape_after_words(run: _Run, roles: LineRoles) -> bool:
    above, below = run.line_above_gap, run.first_line
    if roles.lead[above] == roles.lead[below] and roles.width[above] == roles.width[below]:
        return False
    return bool(roles.width[below] > 1 and (roles.role[run.gap] == LineRole.WORDS).any())


def _follows_settings(run: _Run, block: _BlockStart) -> bool:
    """Whether the block so far is short, and has no headings that name an axis or a unit."""
    is_short = run.line_above_gap - block.line < _MOST_SETTINGS
    return is_short and not any(map(reads_as_headings, block.headings.rows))


def _is_a_summary(run: _Run) -> bool:
    """Whether it is a few rows at the end of the file, which a blank line sets apart."""
    is_set_apart = run.gap[0] > run.line_above_gap + 1
    return run.is_last and run.row_count <= _MOST_SUMMARY_ROWS and is_set_apart


def _names_in(headings: HeadingRows) -> list[Heading]:
    if not headings.rows:
        return []
    return [heading_of(cell) for cell in headings.rows[0] if cell]


def _damaged_first_rows(run: _Run, headings: HeadingRows, roles: LineRoles) -> list[int]:
    """Words with a value in them, straight under the headings, are a damaged row."""
    if not headings.lines:
        return []
    last_heading = max(headings.lines)
    return [line for line in run.gap if line > last_heading and roles.lead[line] != NO_VALUE]
