"""From an export's columns to a `MeasuredProfile` in nm and at.%."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbtorch.errors import InputError, Question, about
from nbtorch.io.depth_profile import choice, plausibility, units
from nbtorch.io.depth_profile.labels import species_in
from nbtorch.io.depth_profile.traces import SpeciesTrace, cell_kind, role_of
from nbtorch.io.tables.blocks import MOST_BLOCKS, Block, check_row_count
from nbtorch.io.tables.cells import Cells, as_text, kind_of
from nbtorch.io.tables.columns import Column
from nbtorch.io.tables.matching import match_layout
from nbtorch.io.tables.source import TableFile
from nbtorch.layout import Layout
from nbtorch.layout.fronts import option, takes_options
from nbtorch.layout.record import Kind, LayoutSources, load_layouts, options_for
from nbtorch.steps import DEFAULT_SKIP_NM, MAX_PROFILE_POINTS, MeasuredProfile
from nbtorch.values.arrays import FloatArray
from nbtorch.values.concentration import COUNTS
from nbtorch.values.display import printable
from nbtorch.values.keywords import check_keywords
from nbtorch.values.notes import captured_messages, note, warn
from nbtorch.values.species import element_of

MAX_PROFILE_BYTES = 20_000_000
_DEFAULT_SPECIES = "O"


class ProfileRecord(NamedTuple):
    """A profile, and how it was read."""

    profile: MeasuredProfile
    #: All that the user stated, in this call and in a saved layout.
    layout: Layout
    block: Block
    #: The column of depths or of sputter times.
    axis: Column
    #: Whether the axis holds sputter times.
    is_timed: bool
    #: None for sputter times that need no unit, since the crater's depth scales them.
    axis_unit: str | None
    #: The column of concentrations or counts.
    values: Column
    values_unit: str


class _Points(NamedTuple):
    #: The line of the file that each point is from.
    lines: NDArray[np.intp]
    depth_nm: FloatArray
    at_pct: FloatArray


@takes_options(Kind.PROFILE)
def read_profile(
    path: str | os.PathLike[str],
    species: str | None = None,
    *,
    layout: LayoutSources = None,
    column: int | None = None,
    skip_nm: float = DEFAULT_SKIP_NM,
    **options: Any,
) -> MeasuredProfile:
    """One species from a CAMECA or IONTOF export, a service lab's workbook or a plain table.

    Each option overrides what would be worked out. What was taken is logged to "nbtorch" at INFO.

    Args:
        path: The file.
        species: Such as "O", "16O", "O-" or "nitrogen". The default is the layout's, or else "O".
        layout: A `Layout` or its TOML file. Of several, each file takes the one with its headings.
        column: The same as `concentration_column`.
        skip_nm: The depth of the oxide in nm, whose data are kept but not used.
        **options: Any of the options that follow.

    Returns:
        The profile in nm and at.%, for `fit` or as a recipe's first step. Its `notes` say what was
        read. Counts with no `counts_factor` stay counts, and it is then not `calibrated`.

    Raises:
        Question: The file leaves a doubt, which the option that the message names will settle.
        InputError: The file cannot be read as a depth profile.

    Example:
        >>> import nbtorch
        >>> profile = nbtorch.read_profile("docs/examples/coupon_120C.csv")
        >>> profile.species, profile.depth_nm[:3].tolist()
        ('O', [1.0, 2.5, 4.0])
    """
    check_keywords(options, options_for(Kind.PROFILE), read_profile)
    if options.get("concentration_column") is None:
        options["concentration_column"] = column
    stated = Layout(species=species, **options)
    saved = load_layouts(layout)
    with captured_messages() as messages:
        profile = read_profile_record(open_profile(Path(path)), stated, saved, skip_nm).profile
    return replace(profile, notes=(*profile.notes, *messages.warnings))


def open_profile(path: Path) -> TableFile:
    """The file, unless it is too large to be a depth profile."""
    return TableFile(path, MAX_PROFILE_BYTES, MAX_PROFILE_POINTS)


def read_profile_record(
    file: TableFile, stated: Layout, saved: Sequence[Layout] = (), skip_nm: float = DEFAULT_SKIP_NM
) -> ProfileRecord:
    """Read a profile. `stated` holds the options of this call, which win over a `saved` layout."""
    with about(file.path):
        layouts = _layouts_for_the_species(saved, stated)
        layout, blocks = match_layout(file, stated, layouts, lambda _: cell_kind)
        blocks = blocks[:MOST_BLOCKS]
        check_row_count(sum(len(block.data_lines) for block in blocks), MAX_PROFILE_POINTS)
        trace = choice.choose_trace(blocks, layout, _species_of(layout))
        _check_the_label(trace, layout, stated, file.path)
        record = _read_trace(trace, layout, file.path, skip_nm)
    is_anothers_crater = layout.made_from not in (None, file.path.name)
    if layout.crater_depth_nm and stated.crater_depth_nm is None and is_anothers_crater:
        warn(
            f"{file.path.name}: the crater's depth, {layout.crater_depth_nm:g} nm, is that of "
            f"{layout.made_from}, from {layout.name}. Give this one's {option('crater_depth_nm')}."
        )
    return record


def _species_of(layout: Layout) -> str:
    return layout.species or _DEFAULT_SPECIES


def _layouts_for_the_species(saved: Sequence[Layout], stated: Layout) -> list[Layout]:
    """A layout that names one species' column or lines must not be used for another."""
    if not saved:
        return []
    layouts = [layout for layout in saved if Kind.PROFILE in layout.kinds]
    if not layouts:
        raise InputError(f"It is read as a depth profile, but {saved[0].name} is of a log.")
    element = element_of(_species_of(stated))
    fitting = [layout for layout in layouts if _may_read(layout, element)]
    if fitting:
        return fitting
    if stated.species is None or stated.concentration_column is not None:
        # Either the layout's own species will do, or the user has named the column.
        return layouts
    raise InputError(
        f"{stated.species} was asked for, but {layouts[0].name} reads {layouts[0].species}. Make a "
        f"layout for {stated.species} too."
    )


def _may_read(layout: Layout, element: str) -> bool:
    reads_any_species = layout.concentration_column is None and layout.lines is None
    return reads_any_species or element_of(layout.species or element) == element


def _check_the_label(trace: SpeciesTrace, layout: Layout, stated: Layout, path: Path) -> None:
    """The user may call any column the species. A layout may not, where a file says otherwise."""
    label = trace.label.species
    species = _species_of(layout)
    if not label or element_of(label) == element_of(species):
        return
    problem = f"{trace.values} is labelled {label}"
    # The layout's maker saw the headings, but not this file's titles.
    maker_saw_the_label = species_in(trace.values.name) or layout.made_from == path.name
    if stated.concentration_column is None and not maker_saw_the_label:
        number = trace.values.index + 1
        raise Question(
            f"{problem}, where {layout.name} has {species}. If it is {species} after all, give "
            f"{option('concentration_column', number)}.",
            "concentration_column",
            [number],
        )
    warn(f"{path.name}: {problem}, but it is read as {species}, as was asked.")


def _read_trace(trace: SpeciesTrace, layout: Layout, path: Path, skip_nm: float) -> ProfileRecord:
    """Convert the trace's cells, and keep the rows that have a depth and a positive value."""
    species = _species_of(layout)
    style = trace.block.number_style(layout.decimal)
    block = _without_last_words(trace.block)
    axis, values = choice.axis_and_values(trace, layout, style)
    is_timed = units.holds_sputter_times(axis, layout)
    times = [column for column in block.columns if role_of(column) == "time" and column != values]
    other_columns = [*times, trace.species_column] if trace.species_column else times
    cells = _read_cells(block, axis, values, other_columns)

    if is_timed:
        depth_nm, axis_unit = units.sputtered_nm(axis, times, cells, style, layout)
    else:
        depth_nm, axis_unit = units.depths_nm(axis, cells[axis.index], style, layout, block)
    is_used = np.isfinite(depth_nm)
    _warn_of_unreadable_depths(block, cells[axis.index], cells[values.index], is_used, path)
    if trace.species_column:
        is_used &= choice.rows_of_species(species, cells[trace.species_column.index], is_used)
    at_pct, values_unit = units.at_pct(values, cells[values.index], is_used, style, layout, species)

    has_a_value = is_used & (at_pct > 0)
    points = _Points(block.lines[has_a_value], depth_nm[has_a_value], at_pct[has_a_value])
    if layout.lines is None or layout.lines.last is None:
        points = _without_footer(points, path)
    plausibility.check_one_crater(*points, may_be_cycles=is_timed and not layout.is_exact)
    profile = MeasuredProfile(
        points.depth_nm,
        points.at_pct,
        species=species,
        skip_nm=skip_nm,
        calibrated=values_unit != COUNTS or layout.counts_factor is not None,
        name=path.name,
        source=path,
    )
    record = ProfileRecord(profile, layout, block, axis, is_timed, axis_unit, values, values_unit)
    left_out = int(np.count_nonzero(is_used & ~has_a_value))
    return _with_its_note(record, trace.label.species, len(points.lines), left_out)


def _without_last_words(block: Block) -> Block:
    """Words under the last row of data are a footer, and no damaged rows."""
    return replace(block, lines=block.lines[block.lines <= block.data_lines[-1]])


def _read_cells(
    block: Block, axis: Column, values: Column, other_columns: list[Column]
) -> dict[int, Cells]:
    """These columns' cells, by index. A row of data with a number past the last one is refused."""
    past_the_last = len(block.columns)
    places = [column.index for column in (axis, values, *other_columns)]
    cells = block.read([*places, past_the_last], max(axis.index, values.index), {})
    if block.is_exact:
        return cells
    extra_cells = cells[past_the_last]
    for row in np.flatnonzero(extra_cells != ""):
        if kind_of(extra_cells[row]) == kind_of(cells[axis.index][row]) == "number":
            raise Question(
                f"Row {block.lines[row]} has more cells than the others."
                f"{block.hint_on_decimal_commas()} To read it as it stands, give "
                f"{option('lines')} and both columns.",
                "lines",
            )
    return cells


def _warn_of_unreadable_depths(
    block: Block, depths: Cells, values: Cells, has_a_depth: NDArray[np.bool_], path: Path
) -> None:
    """A row that is empty in both columns belongs to a longer trace beside this one."""
    rows = [
        row for row in np.flatnonzero(~has_a_depth) if kind_of(as_text(values[row])) == "number"
    ]
    if rows:
        warn(
            f"{path.name}: left out {len(rows):,} row(s) whose depth cannot be read. The first "
            f"is row {block.lines[rows[0]]}, which holds '{as_text(depths[rows[0]])[:40]}'."
        )


def _without_footer(points: _Points, path: Path) -> _Points:
    count = plausibility.footer_rows(*points)
    if not count:
        return points
    warn(
        f"{path.name}: the rows from {points.lines[-count]} on do not follow from "
        "the profile. They are left out, as a footer."
    )
    return _Points(points.lines[:-count], points.depth_nm[:-count], points.at_pct[:-count])


def _with_its_note(record: ProfileRecord, label: str, kept: int, left_out: int) -> ProfileRecord:
    """Say what was read, and keep that with the profile. `kept` and `left_out` count rows."""
    profile = record.profile
    summary = (
        f"{profile.name}: {label or profile.species} from {record.values} ({record.values_unit}) "
        f"against {record.axis}; {kept:,} points from {profile.depth_nm[0]:.4g} to "
        f"{profile.depth_nm[-1]:.4g} nm."
    )
    if left_out:
        summary += f" Left out {left_out:,} that are zero, negative, blank or not numbers."
    note(summary)
    return record._replace(profile=replace(profile, notes=(printable(summary),)))
