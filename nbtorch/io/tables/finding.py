"""Finding a sheet's blocks: by guessing, or from the lines that the user stated.

In guessing, a repeat of the same heading is skipped. Another heading starts a new block, and so
does a row of another shape after a line of words.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbtorch.errors import Question
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.cells import KindOf, kind_of, with_ones
from nbtorch.io.tables.heading_rows import headings_among, reads_as_headings, words_in
from nbtorch.io.tables.headings import heading_of, is_units_row
from nbtorch.io.tables.lines import Lines, Role, find_roles, value_places
from nbtorch.io.tables.sheet import Sheet
from nbtorch.layout.values import LineRange

_MOST_TITLES = 100
#: A table of settings has fewer rows than this.
_MOST_SETTINGS = 64


class _Start(NamedTuple):
    line: int
    titles: list[list[str]]
    headings: list[list[str]]
    heading_lines: list[int]


def _heads_anew(headings: list[list[str]], last: _Start, plain: bool) -> bool:
    """Whether words among the rows are new headings, not a remark. A comment needs more proof."""
    names, before = (
        [heading_of(c) for row in h[:1] for c in row if c] for h in (headings, last.headings)
    )
    shared = {name.stem for name in names} & {name.stem for name in before}
    return bool(shared) or any(name.has_unit or (plain and name.is_axis) for name in names)


def _check_header_row(roles: Lines, header_row: int) -> None:
    if header_row >= len(roles.role) or roles.role[header_row] == Role.BLANK:
        raise Question(f"Row {header_row} is empty, so it cannot hold the headings.", "header_row")


def _titles_above(sheet: Sheet, roles: Lines, line: int) -> list[list[str]]:
    written = np.flatnonzero(roles.role[:line] != Role.BLANK)
    return [words_in(sheet, number) for number in written[-_MOST_TITLES:]]


def _pass_over_counts(sheet: Sheet, roles: Lines) -> None:
    """A lone whole number under a lone label counts the rows that follow, and is none of them."""
    is_lone = roles.width == 1
    if not is_lone.any():
        return
    under_a_label = is_lone[1:] & is_lone[:-1] & (roles.role[:-1] == Role.WORDS)
    for line in np.flatnonzero(under_a_label & (roles.role[1:] == Role.DATA))[:10_000] + 1:
        if sheet.line(line).strip().isdecimal():
            roles.role[line] = Role.BLANK


def _runs_of_data(
    sheet: Sheet, roles: Lines, written: NDArray[np.intp], kind: KindOf
) -> list[tuple[int, int]]:
    """The start and the stop of each, as places in `written`."""
    is_data = roles.role[written] == Role.DATA
    edges = np.flatnonzero(np.diff(is_data, prepend=False, append=False)).tolist()
    runs = []
    for first, stop in zip(edges[::2], edges[1::2], strict=True):
        ends = _end_of_settings(sheet, roles, written[first:stop], kind)
        runs += [(first, first + ends), (first + ends, stop)] if ends else [(first, stop)]
    return runs


def _end_of_settings(sheet: Sheet, roles: Lines, run: NDArray[np.intp], kind: KindOf) -> int:
    """How many first rows are a table of their own, which only blank lines part from the rest."""
    for before in np.flatnonzero(np.diff(run[:_MOST_SETTINGS]) > 1)[:1]:
        above, below = run[: before + 1], run[before + 1 :]
        if np.isin(roles.width[below], roles.width[above]).any():
            continue
        pairs = zip(sheet.cells(above[-1]), sheet.cells(below[0]), strict=False)
        if any((kind(upper), kind(lower)) == ("text", "number") for upper, lower in pairs):
            return len(above)
    return 0


def find_blocks(sheet: Sheet, kind: KindOf = kind_of, header_row: int | None = None) -> list[Block]:
    """`header_row` is the line of the first headings, or 0 if there are none."""
    return _blocks_of(sheet, find_roles(sheet, kind), kind, header_row)


def _blocks_of(sheet: Sheet, roles: Lines, kind: KindOf, header_row: int | None) -> list[Block]:
    first_titles = []
    if header_row:
        _check_header_row(roles, header_row)
        first_titles = _titles_above(sheet, roles, header_row)
        roles.role[:header_row], roles.role[header_row] = Role.BLANK, Role.WORDS
    _pass_over_counts(sheet, roles)
    written = np.flatnonzero(roles.role != Role.BLANK)
    counted = roles.role >= Role.WORDS
    starts: list[_Start] = []
    runs = _runs_of_data(sheet, roles, written, kind)
    for (_, gap_start), (first, stop) in zip([(0, 0), *runs], runs, strict=False):
        gap, below = written[gap_start:first][-_MOST_TITLES:].tolist(), int(written[first])
        lines, headings = headings_among(sheet, roles, gap, below, kind)
        if header_row is not None and not starts:
            lines = written[:first][:_MOST_TITLES].tolist() if header_row else []
            headings = [words_in(sheet, line) for line in lines]
        titles = [words_in(sheet, line) for line in gap if line < min(lines, default=below)]
        if starts and gap:
            last, above = starts[-1], int(written[gap_start - 1])
            plain = bool(lines) and roles.role[lines[0]] == Role.WORDS
            is_short = above - last.line < _MOST_SETTINGS
            settings = is_short and not any(map(reads_as_headings, last.headings))
            summary = stop == runs[-1][1] < first + 9 and gap[0] > above + 1
            reshaped = any(own[above] != own[below] for own in (roles.lead, roles.width))
            worded = reshaped and roles.width[below] > 1 and any(roles.role[gap] == Role.WORDS)
            if headings and headings == last.headings and all(t in last.titles for t in titles):
                counted[[line for line in gap if line <= lines[-1]]] = False
                continue
            if not (
                worded or (plain and (settings or summary)) or _heads_anew(headings, last, plain)
            ):
                continue
        # Words with a value in them, straight under the headings, are a damaged row.
        damaged = [n for n in gap if n > max(lines, default=below) and roles.lead[n] >= 0]
        counted[gap] = False
        counted[damaged] = roles.role[damaged] == Role.WORDS
        titles = titles if starts else first_titles + titles
        starts.append(_Start(min([*damaged, below]), titles, headings, lines))
    numbers = np.flatnonzero(counted)
    parts = np.split(numbers, np.searchsorted(numbers, [start.line for start in starts]))[1:]
    return [
        Block(sheet, roles, kind, start.titles, start.headings, own, tuple(start.heading_lines))
        for start, own in zip(starts, parts, strict=True)
    ]


def stated_block(
    sheet: Sheet, kind: KindOf, lines: LineRange, header_row: int | None, is_exact: bool
) -> Block:
    """The rows in these lines. Unless `header_row` says otherwise, they keep their headings."""
    roles = find_roles(sheet, kind)
    _count_rows_as_data(sheet, roles, lines, kind, is_exact)
    if header_row:
        _check_header_row(roles, header_row)
        roles.role[header_row] = Role.WORDS
    rows = lines.first + np.flatnonzero(roles.role[lines.first :] >= Role.WORDS)
    data = rows[roles.role[rows] == Role.DATA]
    if not len(data):
        raise Question(f"The lines {lines} hold no rows of numbers.", "lines")
    if header_row:
        titles = _titles_above(sheet, roles, header_row)
        heading_lines = _with_rows_under(sheet, roles, header_row, int(data[0]))
        headings = [words_in(sheet, line) for line in heading_lines]
    else:
        titles, headings, heading_lines = _found_above(sheet, roles, kind, data)
    if header_row == 0:
        headings, heading_lines = [], []
    # The range may take in the titles and the headings, and both again on every page.
    is_damaged = (roles.lead[rows] >= 0) & (rows > max(heading_lines, default=data[0]))
    rows = rows[(rows >= data[0]) | is_damaged]
    is_odd = (roles.role[rows] == Role.WORDS) | (roles.lead[rows] != np.median(roles.lead[data]))
    words = rows[is_odd][:10_000]
    known_titles = set(with_ones([" ".join(row) for row in titles if kind(row[0]) == "text"]))

    def is_repeated(line: int) -> bool:
        cells = words_in(sheet, line)
        return cells in headings or with_ones([" ".join(cells)])[0] in known_titles

    rows = np.setdiff1d(rows, list(filter(is_repeated, words.tolist())))
    return Block(sheet, roles, kind, titles, headings, rows, tuple(heading_lines), is_exact)


def _count_rows_as_data(
    sheet: Sheet, roles: Lines, lines: LineRange, kind: KindOf, is_exact: bool
) -> None:
    """A row that starts with a word or a # is no remark if most do, or the columns are stated."""
    role = roles.role[lines.first :]
    comments = lines.first + np.flatnonzero(role == Role.COMMENT)
    if is_exact or len(comments) > np.count_nonzero(role >= Role.WORDS):
        with_values = [n for n in comments.tolist() if value_places(sheet.cells(n), kind)[1:]]
        roles.role[with_values] = Role.DATA
    has_a_value = (role == Role.WORDS) & (roles.lead[lines.first :] >= 0)
    if np.count_nonzero(has_a_value) > np.count_nonzero(role == Role.DATA):
        role[has_a_value] = Role.DATA


def _with_rows_under(sheet: Sheet, roles: Lines, header_row: int, first_data: int) -> list[int]:
    """The line of the headings, and that of their units if one follows."""
    under = range(header_row + 1, min(header_row + 3, first_data))
    units = [n for n in under if roles.role[n] != Role.DATA and is_units_row(words_in(sheet, n))]
    return [header_row, *units[:1]]


def _found_above(
    sheet: Sheet, roles: Lines, kind: KindOf, data: NDArray[np.intp]
) -> tuple[list[list[str]], list[list[str]], list[int]]:
    """The titles, the headings and the headings' lines, of the block in which these rows start."""
    blocks = _blocks_of(sheet, roles._replace(role=roles.role.copy()), kind, None)
    for block in blocks:
        if data[0] in block.lines:
            rows_above = block.data_lines[block.data_lines < data[0]]
            if (roles.width[rows_above] >= roles.width[data].min()).all():
                return block.titles, block.heading_rows, list(block.heading_lines)
    return [], [], []
