"""Which of the user's saved layouts a file was written in. Its headings tell."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from nbtorch.errors import InputError, Question
from nbtorch.io.tables import differences
from nbtorch.io.tables.blocks import MOST_BLOCKS, Block
from nbtorch.io.tables.cells import KindOf, kind_of
from nbtorch.io.tables.columns import columns_of, named_column
from nbtorch.io.tables.headings import heading_of
from nbtorch.io.tables.source import TableFile
from nbtorch.layout import Layout
from nbtorch.layout.record import ALL
from nbtorch.values.concentration import CONCENTRATION
from nbtorch.values.units import CELSIUS, HOURS, MILLIBAR, NANOMETRES, normalise

#: Gives the way to tell a cell's kind, which may depend on a layout's pattern of times.
KindFor: TypeAlias = Callable[[Layout], KindOf]

#: Each option that names a column, the option of its unit, and what that unit measures.
_UNITS_OF_COLUMNS = {
    "time_column": ("time_unit", HOURS),
    "temperature_column": ("temperature_unit", CELSIUS),
    "pressure_column": ("pressure_unit", MILLIBAR),
    "depth_column": ("depth_unit", NANOMETRES),
    "concentration_column": ("concentration_unit", CONCENTRATION),
}
#: A call that gives one of these sets aside the layout's other one.
_WAYS_TO_A_DEPTH = ("sputter_rate_nm_s", "crater_depth_nm")
#: How far down, and in how many places, headings that have moved are looked for.
_LINES_SEARCHED = 5000
_PLACES_TRIED = 10
_MOST_LAYOUTS_LISTED = 10


class Match(NamedTuple):
    #: The saved layout, if there is one, under the options of this call.
    layout: Layout
    blocks: list[Block]


def has_the_headings(block: Block, layout: Layout) -> bool:
    """A layout that remembers no headings fits any block."""
    return layout.headings is None or differences.difference_in_headings(block, layout) is None


def match_layout(
    file: TableFile, stated: Layout, saved: Sequence[Layout], kind_for: KindFor
) -> Match:
    """The file's blocks, as the options of this call and the fitting saved layout part them.

    Args:
        file: The file.
        stated: The options of this call.
        saved: The user's layouts. One that has no headings is used if no other fits.
        kind_for: Gives the way to tell a cell's kind under a layout.

    Raises:
        InputError: None of the saved layouts fits, or several that differ do.
    """
    if not saved:
        return Match(stated, file.blocks(stated, kind_for(stated)))
    matches = _matches_by_headings(file, stated, saved, kind_for)
    if matches:
        _check_only_one([match.layout for match in matches])
        match = matches[0]
    else:
        for_any_file = [_overruled(layout, stated) for layout in saved if not layout.headings]
        if not for_any_file:
            raise InputError(_why_none_fits(file, stated, saved, kind_for))
        _check_only_one(for_any_file)
        layout = for_any_file[0]
        match = Match(layout, file.blocks(layout, kind_for(layout)))
    if stated.lines is None and match.layout.lines is not None:
        differences.check_lines_fit(file.sheets(match.layout)[0], match.layout)
    return match


def _check_only_one(fitting: list[Layout]) -> None:
    if len(fitting) > 1:
        names = " and ".join(layout.name for layout in fitting[:_MOST_LAYOUTS_LISTED])
        raise InputError(f"It fits {names}, which read it differently. Give only one of them.")


def _matches_by_headings(
    file: TableFile, stated: Layout, saved: Sequence[Layout], kind_for: KindFor
) -> list[Match]:
    """One for each layout whose headings the file has. Those that read it alike count as one."""
    by_options: dict[object, Match] = {}
    for layout in saved:
        if not layout.headings:
            continue
        match = _try_layout(file, stated, layout, kind_for)
        if match:
            by_options.setdefault(tuple(match.layout.stated.items()), match)
    return list(by_options.values())


def _try_layout(file: TableFile, stated: Layout, saved: Layout, kind_for: KindFor) -> Match | None:
    layout = _overruled(saved, stated)
    may_move = stated.header_row is None and stated.lines is None
    placements = _placements(file, layout) if may_move else [layout]
    for placed in placements:
        with contextlib.suppress(InputError):
            blocks = file.blocks(placed, kind_for(placed))
            candidates = blocks[:1] if placed.header_row else blocks[:MOST_BLOCKS]
            if any(has_the_headings(block, placed) for block in candidates):
                return Match(placed, blocks)
    return None


def _placements(file: TableFile, layout: Layout) -> Iterator[Layout]:
    """The layout itself; then moved up or down, since a logger's titles vary in length."""
    yield layout
    header_row = layout.header_row
    if not header_row or not layout.headings:
        return
    with contextlib.suppress(InputError):
        lines = _lines_that_may_hold(layout.headings, file.sheets(layout)[0].text)
        lines.sort(key=lambda line: abs(line - header_row))
        for line in lines[:_PLACES_TRIED]:
            moved_lines = layout.lines.moved_by(line - header_row) if layout.lines else None
            yield replace(layout, header_row=line, lines=moved_lines)


def _lines_that_may_hold(headings: Sequence[str], text: str) -> list[int]:
    """The numbers of the lines that have the headings' longest word."""
    words = [word for heading in headings for word in heading_of(heading).words]
    longest_word = max(words, key=len, default="")
    lines = text.split("\n", _LINES_SEARCHED)[:_LINES_SEARCHED]
    return [
        number for number, line in enumerate(lines, 1) if longest_word in normalise(line).lower()
    ]


def _overruled(saved: Layout, stated: Layout) -> Layout:
    """A saved layout, with the options of this call in place of its own."""
    changes = stated.stated
    headings = saved.headings or ()
    for column_option, (unit_option, dimension) in _UNITS_OF_COLUMNS.items():
        # The layout's unit is that of its own columns. Another column may be headed with another.
        chosen_now = _headings_named(getattr(stated, column_option), headings)
        chosen_before = _headings_named(getattr(saved, column_option), headings)
        if any(heading_of(heading).unit_of(dimension) for heading in chosen_now - chosen_before):
            changes.setdefault(unit_option, None)
    if any(name in changes for name in _WAYS_TO_A_DEPTH):
        for name in _WAYS_TO_A_DEPTH:
            changes.setdefault(name, None)
    return replace(saved, **changes)


def _headings_named(
    choice: str | int | tuple[str | int, ...] | None, headings: Sequence[str]
) -> set[str]:
    """Those among the headings that an option's `choice` of columns names."""
    if choice is None:
        return set()
    names = choice if isinstance(choice, tuple) else (choice,)
    if ALL in names:
        return set(headings)
    columns = columns_of(list(headings), [[]], kind_of)
    named = set()
    for name in names:
        with contextlib.suppress(Question):
            named.add(named_column(columns, name).heading.text)
    return named


def _why_none_fits(
    file: TableFile, stated: Layout, saved: Sequence[Layout], kind_for: KindFor
) -> str:
    """A message on how the file differs from the layout that it is nearest to."""
    problem = "It does not match its layout." if len(saved) == 1 else "It matches no layout."
    pairs: list[tuple[Block, Layout]] = []
    failure = "No table was found in it."
    for layout in saved:
        overruled = _overruled(layout, stated)
        try:
            pairs += [(block, layout) for block in _blocks_with_columns(file, overruled, kind_for)]
        except InputError as error:
            failure = str(error)
        # The layout's separator or lines may be what hides the table.
        with contextlib.suppress(InputError):
            pairs += [(block, layout) for block in _blocks_with_columns(file, stated, kind_for)]
    if not pairs:
        return f"{problem} {failure}"

    def likeness(pair: tuple[Block, Layout]) -> tuple[int, int]:
        block, layout = pair
        return differences.shared_heading_count(block, layout), len(block.data_lines)

    block, layout = max(pairs, key=likeness)
    cause = differences.difference_in_headings(block, layout)
    return f"{problem} {cause or differences.difference_in_reading(block, layout)}"


def _blocks_with_columns(file: TableFile, layout: Layout, kind_for: KindFor) -> list[Block]:
    blocks = file.blocks(layout, kind_for(layout))[:MOST_BLOCKS]
    return [block for block in blocks if block.columns]
