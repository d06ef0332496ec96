"""Which of the user's saved layouts a file was written in. Its headings tell."""

import contextlib
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from nbtorch.errors import InputError, Question
from nbtorch.io.tables.blocks import MOST_BLOCKS, Block
from nbtorch.io.tables.cells import KindOf, kind_of
from nbtorch.io.tables.columns import columns_of, named_column
from nbtorch.io.tables.headings import heading_of
from nbtorch.io.tables.sheet import Sheet
from nbtorch.io.tables.source import TableFile
from nbtorch.layout import Layout
from nbtorch.layout.fronts import option
from nbtorch.layout.record import ALL, ANY_HEADING
from nbtorch.values.concentration import CONCENTRATION
from nbtorch.values.units import CELSIUS, HOURS, MILLIBAR, NANOMETRES, normalise

#: Each option that names a column, the option of its unit, and what that unit measures.
_UNITS_OF_COLUMNS = {
    "time_column": ("time_unit", HOURS),
    "temperature_column": ("temperature_unit", CELSIUS),
    "pressure_column": ("pressure_unit", MILLIBAR),
    "depth_column": ("depth_unit", NANOMETRES),
    "concentration_column": ("concentration_unit", CONCENTRATION),
}
_WAYS_TO_A_DEPTH = ("sputter_rate_nm_s", "crater_depth_nm")
#: How far down, and in how many places, headings that have moved are looked for.
_LINES_SEARCHED, _PLACES_TRIED = 5000, 10


class Match(NamedTuple):
    #: The saved layout, if there is one, under the options of this call.
    layout: Layout
    blocks: list[Block]


def has_the_headings(block: Block, layout: Layout) -> bool:
    return layout.headings is None or _difference(block.headings, layout.headings) is None


def match_layout(
    file: TableFile, stated: Layout, saved: Sequence[Layout], kind_for: Callable[[Layout], KindOf]
) -> Match:
    """The file's blocks, as the options of this call and the fitting saved layout part them."""
    if not saved:
        return Match(stated, file.blocks(stated, kind_for(stated)))
    matches: dict[object, Match] = {}
    for layout in saved:
        if layout.headings and (match := _fitted(file, stated, layout, kind_for)):
            matches.setdefault(tuple(match.layout.stated.items()), match)
    fitting = [match.layout for match in matches.values()]
    fitting = fitting or [_under(stated, layout) for layout in saved if not layout.headings]
    if len(fitting) > 1:
        names = " and ".join(layout.name for layout in fitting[:10])
        raise InputError(f"It fits {names}, which read it differently. Give only one of them.")
    if not fitting:
        raise InputError(_how_it_differs(file, stated, saved, kind_for))
    (layout,) = fitting
    match = next(iter(matches.values()), None) or Match(
        layout, file.blocks(layout, kind_for(layout))
    )
    if stated.lines is None:
        _check_lines_fit(file, layout)
    return match


def _under(stated: Layout, saved: Layout) -> Layout:
    """The options of this call win over a saved layout's."""
    changes = stated.stated
    for column_option, (unit_option, dimension) in _UNITS_OF_COLUMNS.items():
        # The layout's unit is that of its own columns. Another column may be headed with another.
        chosen, own = (_headings_named(layout, column_option, saved) for layout in (stated, saved))
        if any(heading_of(heading).unit_of(dimension) for heading in chosen - own):
            changes.setdefault(unit_option, None)
    if any(name in changes for name in _WAYS_TO_A_DEPTH):
        changes = dict.fromkeys(_WAYS_TO_A_DEPTH) | changes
    return replace(saved, **changes)


def _headings_named(layout: Layout, column_option: str, saved: Layout) -> set[str]:
    """Those among the `saved` layout's headings that this option names."""
    named, headings = getattr(layout, column_option), saved.headings or ()
    names = named if isinstance(named, tuple) else [named]
    if named is None or ALL in names:
        return set(headings) if named else set()
    columns = columns_of(list(headings), [[]], kind_of)
    found = set()
    for name in names:
        with contextlib.suppress(Question):
            found.add(named_column(columns, name).heading.text)
    return found


def _fitted(
    file: TableFile, stated: Layout, saved: Layout, kind_for: Callable[[Layout], KindOf]
) -> Match | None:
    layout = _under(stated, saved)
    may_move = stated.header_row is None and stated.lines is None
    with contextlib.suppress(InputError):
        for placed in _places(file, layout) if may_move else [layout]:
            with contextlib.suppress(InputError):
                blocks = file.blocks(placed, kind_for(placed))
                candidates = blocks[:1] if placed.header_row else blocks[:MOST_BLOCKS]
                if any(has_the_headings(block, placed) for block in candidates):
                    return Match(placed, blocks)
    return None


def _places(file: TableFile, layout: Layout) -> Iterator[Layout]:
    """The layout itself; then moved up or down, since a logger's titles vary in length."""
    yield layout
    if not (layout.header_row and layout.headings):
        return
    word = max((w for text in layout.headings for w in heading_of(text).words), key=len, default="")
    lines = file.sheets(layout)[0].text.split("\n", _LINES_SEARCHED)[:_LINES_SEARCHED]
    places = [number for number, line in enumerate(lines, 1) if word in normalise(line).lower()]
    for line in sorted(places, key=lambda line: abs(line - (layout.header_row or 0)))[
        :_PLACES_TRIED
    ]:
        shift = line - layout.header_row
        yield replace(layout, header_row=line, lines=layout.lines and layout.lines.moved_by(shift))


def _check_lines_fit(file: TableFile, layout: Layout) -> None:
    """Lines that suited one file must not cut rows off another."""
    if layout.lines is None:
        return
    first, last = layout.lines
    sheet = file.sheets(layout)[0]
    advice = f"Give this file's own {option('lines')}, or mend those of the layout."
    if layout.starts_the_table and has_rows_above(sheet, first):
        problem = f"Its rows begin above line {first}, where {layout.name} begins them."
        raise Question(f"{problem} {advice}", "lines")
    is_of_another_length = layout.line_count not in (None, sheet.line_count)
    if last and is_of_another_length and _has_rows_below(sheet, last):
        problem = f"Its rows go on past line {last}, where {layout.name} ends them."
        raise Question(f"{problem} {advice} Their end may be left open.", "lines")


def _shape(line: str) -> str:
    """What the rows of one table have in common: their separators, and whether a digit leads."""
    return re.sub(r"[^,;|\t]", "", line) + str(bool(re.match(r"\W*\d", line)))


def has_rows_above(sheet: Sheet, line: int) -> bool:
    """Whether the line before this one looks like a row of the same table."""
    if line < 2:
        return False
    above, row = [*sheet.text_from(line - 1)[:100_000].split("\n", 2), ""][:2]
    numbers_above, numbers = (len(re.findall(r"[\d.]+", text)) for text in (above, row))
    return _shape(above) == _shape(row) and 2 * numbers_above > numbers > 1


def _has_rows_below(sheet: Sheet, line: int) -> bool:
    """Whether a line soon after this one looks like a row of the same table."""
    row, *below = sheet.text_from(line)[:100_000].split("\n")[:4]
    return any(_shape(text) == _shape(row) and re.search(r"\d.+\d", text) for text in below)


def _difference(found: Sequence[str], wanted: Sequence[str], layout: str = "") -> str | None:
    """The first one, in words. `layout` is the name of what has the `wanted` headings."""
    found, wanted = _plain(found), _plain(wanted)
    if any(wanted) and not any(found):
        return f"It has no headings, where {layout} has {_listed(wanted)}."
    for number, (heading, expected) in enumerate(zip(found, wanted, strict=False), 1):
        if expected not in (heading, ANY_HEADING):
            has = _quoted(heading)
            return f"Its column {number} has {has}, where {layout} has {_quoted(expected)}."
    if len(found) > len(wanted):
        extra = f"column {len(wanted) + 1}, with {_quoted(found[len(wanted)])}"
        return f"It has a {extra}, which {layout} does not have."
    if len(found) < len(wanted):
        missing = _quoted(wanted[len(found)])
        return f"It has no column {len(found) + 1}, where {layout} has one with {missing}."
    return None


def _plain(headings: Sequence[str]) -> list[str]:
    """Columns with no heading, past the last that has one, come and go with what is in them."""
    plain = [" ".join(normalise(heading).split()) for heading in headings]
    while any(plain) and not plain[-1]:
        plain.pop()
    return plain


def _quoted(heading: str) -> str:
    return f"the heading '{heading}'" if heading else "no heading"


def _listed(headings: Sequence[str]) -> str:
    return ", ".join(f"'{heading}'" for heading in headings[:8] if heading)


def _how_it_differs(
    file: TableFile, stated: Layout, saved: Sequence[Layout], kind_for: Callable[[Layout], KindOf]
) -> str:
    """From the layout that it is nearest to."""
    problem = "It does not match its layout." if len(saved) == 1 else "It matches no layout."
    pairs: list[tuple[Layout, Block]] = []
    failure = "No table was found in it."
    for layout in saved:
        for tried in (_under(stated, layout), stated):
            try:
                blocks = file.blocks(tried, kind_for(tried))[:MOST_BLOCKS]
                pairs += [(layout, block) for block in blocks if block.headings]
            except InputError as error:
                failure = str(error) if tried is not stated else failure
    if not pairs:
        return f"{problem} {failure}"

    def likeness(pair: tuple[Layout, Block]) -> tuple[int, int]:
        layout, block = pair
        shared = set(_plain(block.headings)) & set(_plain(layout.headings or ())) - {""}
        return len(shared), len(block.data_lines)

    layout, block = max(pairs, key=likeness)
    difference = _difference(block.headings, layout.headings or (), layout.name)
    return f"{problem} {difference or _other_cause(block, layout)}"


def _other_cause(block: Block, layout: Layout) -> str:
    """For a file whose headings match, but only if it is read in another way."""
    separator = block.sheet.separator_name
    if separator and layout.separator not in (None, separator):
        return f"Its separator is {separator}, where {layout.name} has {layout.separator}."
    stated = [
        name for name in ("sheet", "encoding", "header_row", "lines") if name in layout.stated
    ]
    return f"It has the headings of {layout.name}, but not its {' or '.join(stated)}."
