"""Which of a file's traces is the wanted species, and which column is its depth."""

from collections.abc import Callable

import numpy as np

from nbtorch.errors import InputError, Question
from nbtorch.io.depth_profile.labels import Label
from nbtorch.io.depth_profile.plausibility import rises_evenly
from nbtorch.io.depth_profile.traces import SpeciesTrace, find_traces
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.cells import Cells, NumberStyle, read_quantities
from nbtorch.io.tables.columns import MOST_LISTED, Column, named_column, which_column
from nbtorch.io.tables.matching import has_the_headings
from nbtorch.layout import Layout
from nbtorch.layout.fronts import option
from nbtorch.values.arrays import FloatArray
from nbtorch.values.concentration import CONCENTRATION, COUNTS
from nbtorch.values.notes import warn
from nbtorch.values.species import element_of, ion_of, is_derived
from nbtorch.values.units import NANOMETRES

_MAIN_ISOTOPES = {"O": "16", "N": "14"}
_MOST_LABELS_QUOTED = 8
#: A shorter block is more likely a list of settings than a table.
_FEWEST_ROWS_OF_A_TABLE = 9
#: Two columns hold the same depths, in different units say, if they agree to this share.
_SAME_DEPTH = 1e-3


def choose_trace(blocks: list[Block], layout: Layout, species: str) -> SpeciesTrace:
    """The one trace of this species in the file's blocks.

    Raises:
        Question: None is surely of that species, or several may be.
    """
    traces = _every_trace([block for block in blocks if has_the_headings(block, layout)], layout)
    if layout.header_row:
        first_line = blocks[0].lines[0]
        under_the_header_row = [trace for trace in traces if trace.block.lines[0] == first_line]
        traces = under_the_header_row or traces
    trace = _trace_of(species, traces, is_named=layout.concentration_column is not None)
    _warn_of_a_rare_isotope(trace, species)
    _check_what_follows(trace.block, blocks, traces)
    return trace


def _every_trace(blocks: list[Block], layout: Layout) -> list[SpeciesTrace]:
    """In the file's order. A block with none is a title or a footer, unless no block has one."""
    traces: list[SpeciesTrace] = []
    failure: InputError = Question(
        "No depth profile was found. It needs headings such as 'Depth (nm)' and 'O (at.%)', or "
        f"{option('depth_column')} and {option('concentration_column')}.",
        "depth_column",
    )
    # The longest block comes last, so that its failure is the one that is reported.
    for block in sorted(blocks, key=lambda block: len(block.data_lines)):
        try:
            traces += _traces_in(block, layout)
        except InputError as error:
            failure = error
    longest = max((len(trace.block.data_lines) for trace in traces), default=0)
    # With no headings, only a table over half as long as the longest can be a profile.
    traces = [
        trace
        for trace in traces
        if trace.block.heading_rows or 2 * len(trace.block.data_lines) > longest
    ]
    if not traces:
        raise _which_of_several_tables(blocks) or failure
    with_an_axis = [trace for trace in traces if trace.axes]
    return sorted(with_an_axis or traces, key=lambda trace: trace.block.lines[0])


def _traces_in(block: Block, layout: Layout) -> list[SpeciesTrace]:
    """All of the block's traces, or only that of the column that the user named."""
    wanted = layout.concentration_column
    by_number = str(layout.depth_column).isdecimal() and str(wanted).isdecimal()
    block = block.under_its_headings(by_number)
    if wanted is None:
        traces = find_traces(block)
    else:
        chosen = named_column(block.columns, wanted, "concentration_column")
        traces = [trace for trace in find_traces(block, chosen) if trace.values == chosen]
    numbers = [column for column in block.columns if column.kind == "number"]
    if not traces and len(numbers) > 1:
        raise which_column("Which is the concentration?", "concentration_column", numbers)
    return traces if len(block.data_lines) > 1 else []


def _which_of_several_tables(blocks: list[Block]) -> Question | None:
    """Where there are several, the trouble with any one of them is not the cause."""
    tables = [block.extent for block in blocks if len(block.data_lines) >= _FEWEST_ROWS_OF_A_TABLE]
    if len(tables) < 2:
        return None
    return _which_lines(
        f"It holds {len(tables)} tables, and none is headed as a depth profile.", tables
    )


def _which_lines(problem: str, tables: list[str]) -> Question:
    advice = f"Give {option('lines')} with one of: {', '.join(tables[:MOST_LISTED])}."
    return Question(f"{problem} {advice}", "lines", tables)


def _check_what_follows(block: Block, blocks: list[Block], traces: list[SpeciesTrace]) -> None:
    """Rows of the same shape, under headings that make no profile, may be the rest of this one."""
    later_blocks = [other for other in blocks if other.lines[0] > block.lines[0]]
    if not later_blocks:
        return
    following = later_blocks[0]
    kinds = [column.kind for column in block.columns]
    if [column.kind for column in following.columns] != kinds or len(following.data_lines) <= 2:
        return
    # A block that was stripped of its headings is a copy, which shares the array of lines.
    its_traces = [trace for trace in traces if trace.block.lines is following.lines]
    if any(trace.axes and trace.label.species for trace in its_traces or find_traces(following)):
        return
    raise Question(
        f"The rows from row {following.lines[0]} on may go on with the profile, but stand "
        f"under other headings. Mend those, or give {option('lines', block.extent)} to "
        "read the first table alone.",
        "lines",
        [block.extent],
    )


def _mass_number(trace: SpeciesTrace) -> str:
    """As its label writes it; empty if the label has none."""
    mass_number, _ = ion_of(trace.label.species)
    return mass_number


def _trace_of(species: str, traces: list[SpeciesTrace], is_named: bool) -> SpeciesTrace:
    """The one of this species. `is_named` says that the user named the column of values."""
    mass_number, element = ion_of(species)
    candidates = [trace for trace in traces if element_of(trace.label.species) == element]
    if mass_number:
        candidates = [trace for trace in candidates if _mass_number(trace) in ("", mass_number)]
    if candidates:
        candidates = _preferred(candidates, species)
    elif _any_may_be_meant(traces, is_named):
        # Traces that each have their own depth are of different species. With no label, a better
        # unit says nothing of which is the wanted one.
        share_their_depths = len({tuple(trace.axes) for trace in traces}) == 1
        candidates = _preferred(traces, species) if share_their_depths else traces
    if len(candidates) != 1:
        raise _which_trace(candidates, traces, species)
    return candidates[0]


def _any_may_be_meant(traces: list[SpeciesTrace], is_named: bool) -> bool:
    """Whether a trace may be taken though none is labelled with the wanted species."""
    if all(trace.label == Label() for trace in traces):
        return True
    return is_named and (len(traces) == 1 or not all(trace.label.species for trace in traces))


def _preferred(candidates: list[SpeciesTrace], species: str) -> list[SpeciesTrace]:
    """Narrow them down by each preference in turn, unless it would leave none."""
    mass_number, element = ion_of(species)
    best_isotope = mass_number or _MAIN_ISOTOPES.get(element)
    preferences: list[Callable[[SpeciesTrace], bool]] = [
        lambda trace: trace.values.heading.unit_of(CONCENTRATION) != COUNTS,
        lambda trace: _mass_number(trace) in (best_isotope, ""),
        lambda trace: trace.label.species == species,
        lambda trace: not is_derived(trace.label.species),
    ]
    for is_preferred in preferences:
        candidates = list(filter(is_preferred, candidates)) or candidates
    return candidates


def _warn_of_a_rare_isotope(trace: SpeciesTrace, species: str) -> None:
    mass_number, element = ion_of(species)
    label = trace.label.species
    if mass_number or element not in _MAIN_ISOTOPES or element_of(label) != element:
        return
    if _mass_number(trace) not in ("", _MAIN_ISOTOPES[element]):
        warn(f"Only {label} was measured. It is taken to stand for all {element}.")


def _which_trace(
    candidates: list[SpeciesTrace], traces: list[SpeciesTrace], species: str
) -> Question:
    """`candidates` holds those of the `traces` that could be the species: none, or several."""
    column_numbers_tell = len({trace.values.index for trace in candidates}) == len(candidates)
    if not column_numbers_tell:
        tables = list(dict.fromkeys(trace.block.extent for trace in candidates))
        return _which_lines(f"Several tables could be {species}.", tables)
    unlabelled = [trace for trace in traces if not trace.label.species]
    column = option("concentration_column")
    if candidates:
        message = f"Several columns could be {species}: {_listed(candidates)}. Give {column}."
    elif unlabelled:
        labels = dict.fromkeys(
            f"'{trace.label.unknown or trace.values.name}'"
            for trace in unlabelled[:_MOST_LABELS_QUOTED]
        )
        message = (
            f"No column is surely {species}: what the file calls {', '.join(labels)} is not "
            f"understood, or does not line up with its columns. If one is {species}, give {column} "
            f"with its number: {_listed(unlabelled)}."
        )
    else:
        message = (
            f"It has no {species}, only {_listed(traces)}. Give {option('species')}, or {column}."
        )
    offered = candidates or unlabelled or traces
    numbers = dict.fromkeys(trace.values.index + 1 for trace in offered)
    return Question(message, "concentration_column", numbers)


def _listed(traces: list[SpeciesTrace]) -> str:
    return ", ".join(
        f"{trace.label.species or trace.values.name} (column {trace.values.index + 1})"
        for trace in traces[:MOST_LISTED]
    )


def axis_and_values(
    trace: SpeciesTrace, layout: Layout, style: NumberStyle
) -> tuple[Column, Column]:
    """The column of depths or sputter times, and that of the values.

    In a table of just two columns, the one that was taken for the values may prove to be the depth.
    """
    columns, values = trace.block.columns, trace.values
    may_swap = layout.concentration_column is None and len(columns) == 2
    if layout.depth_column is not None:
        axis = named_column(columns, layout.depth_column, "depth_column")
        if axis != values:
            return axis, values
        if may_swap:
            return axis, columns[1 - axis.index]
        raise which_column(f"{axis} cannot be the depth too.", "concentration_column", columns)
    axis = _only_axis(trace, style)
    if not (may_swap and _seem_swapped(axis, values, style)):
        return axis, values
    problem = f"The headings seem to be the wrong way round, since only {values} rises evenly."
    if axis.heading.has_unit or values.heading.has_unit:
        raise which_column(
            f"{problem} Name both columns by number, and their units.", "depth_column", columns
        )
    warn(f"{problem} {values} is taken as the depth.")
    return values, axis


def _first_depths_nm(column: Column, style: NumberStyle) -> FloatArray:
    unit = column.heading.unit_of(NANOMETRES) or "nm"
    return read_quantities(np.array(column.sample, dtype=object), NANOMETRES, unit, style)


def _only_axis(trace: SpeciesTrace, style: NumberStyle) -> Column:
    """The first of the trace's axes, if they all hold the same depths."""
    depths_nm = [_first_depths_nm(axis, style) for axis in trace.axes]
    if depths_nm and all(_are_the_same(other, depths_nm[0]) for other in depths_nm):
        return trace.axes[0]
    other_numbers = [
        column
        for column in trace.block.columns
        if column.kind == "number" and column != trace.values
    ]
    problem = f"Which column is the depth of {trace.values}?"
    raise which_column(problem, "depth_column", trace.axes or other_numbers)


def _are_the_same(first_nm: FloatArray, second_nm: FloatArray) -> bool:
    if first_nm.shape != second_nm.shape:
        return False
    return np.allclose(first_nm, second_nm, rtol=_SAME_DEPTH, equal_nan=True)


def _seem_swapped(axis: Column, values: Column, style: NumberStyle) -> bool:
    """Whether the values rise evenly, while the depths fall somewhere and do not do so evenly."""
    depth_nm = _first_depths_nm(axis, style)
    if not (np.diff(depth_nm) < 0).any():
        return False
    return rises_evenly(_first_depths_nm(values, style)) and not rises_evenly(depth_nm[::-1])


def rows_of_species(species: str, labels: Cells, has_a_depth: Cells) -> Cells:
    """Which rows are of this species, where a column of `labels` names that of each row."""
    mass_number, element = ion_of(species)
    isotopes = (mass_number or _MAIN_ISOTOPES.get(element), "")
    names = list(dict.fromkeys(labels[has_a_depth]))
    fitting = [
        name for name in names if element_of(name) == element and ion_of(name)[0] in isotopes
    ]
    if len(fitting) != 1:
        raise Question(
            f"Its rows are of {', '.join(names[:MOST_LISTED])}. Give {option('species')} with one "
            "of those.",
            "species",
            names,
        )
    return labels == fitting[0]
