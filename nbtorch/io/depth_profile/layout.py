"""Finding each species' columns in an export: side by side, or in one block below another."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from nbtorch.io.depth_profile.units import concentration_unit, heading_with, split_unit, unit_of
from nbtorch.io.tables.cells import Kind, is_comment, kind_of
from nbtorch.io.tables.sheet import SAMPLE_ROWS
from nbtorch.values.units import HOURS, NANOMETRES, normalise

_HEADING_ROWS = 6
_ION = re.compile(
    r"(?i:oxygen|nitrogen|carbon|hydrogen|niobium|sauerstoff|stickstoff)"
    r"|\^?\d{0,3} ?([A-Z][a-z]?_?\d?){1,3}(-?1[4-8])?[-+]?"
)
_AXIS_WORDS = {"depth": "depth|tiefe|profondeur|distance|^[xz]\\b", "time": "time|zeit"}
_ASIDES = re.compile(r"(?i)err|std|sigma|uncert|dose|fluence|point|cycle|index|±")
_GENERIC = re.compile(r"(?i)conc\w*|content|intensity|signal|counts")

Role = Literal["depth", "time", "value", "other"]


class Track(NamedTuple):
    """One column of a block."""

    number: int
    heading: str
    cells: list[str]


class Series(NamedTuple):
    #: Empty if the file does not say.
    species: str
    values: Track
    axis: Track
    is_timed: bool
    #: The last time of each series in the block, since the crater is as deep as the latest.
    end_cells: list[str]


@dataclass
class _Block:
    above: list[list[str]]
    rows: list[list[str]] = field(default_factory=list)


def cell_kind(cell: str) -> Kind:
    return kind_of(split_unit(cell)[0])


def _role(heading: str) -> Role:
    text = normalise(heading).lower()
    if re.search(_AXIS_WORDS["depth"], text) and "penetration" not in text:
        return "depth"
    if re.search(_AXIS_WORDS["time"], text):
        return "time"
    if _ASIDES.search(text):
        return "other"
    if concentration_unit(heading) or _GENERIC.search(text) or _species_in(heading):
        return "value"
    if re.fullmatch(r"\W*\w+\W*", text):
        return (
            "depth"
            if unit_of(heading, NANOMETRES)
            else "time"
            if unit_of(heading, HOURS)
            else "other"
        )
    return "other"


def _species_in(heading: str) -> str:
    text = re.sub(r"\[(\d*[A-Z][a-z]?)\]", r"\1", normalise(heading))
    words = re.split(r"[\s,/]+|_(?=[A-Za-z])", re.sub(r"[(\[].*?[)\]]", " ", text))
    ions = [word for word in words if _ION.fullmatch(word) and not _GENERIC.fullmatch(word)]
    return ions[-1] if ions else ""


def _blocks(rows: list[list[str]]) -> list[_Block]:
    blocks: list[_Block] = []
    between: list[list[str]] = []
    for row in rows:
        numbers = [cell_kind(cell) == "number" for cell in [cell for cell in row if cell][:6]]
        # A row whose value is blank counts among the data, or straight under their headings.
        goes_on = (
            len(between[-1]) > 1 and "depth" in map(_role, between[-1]) if between else bool(blocks)
        )
        if is_comment(row[0]) or not (sum(numbers) >= 2 or (goes_on and numbers[0])):
            between.append(row)
            continue
        # A remark among the rows, or the same headings again, starts no new block.
        remark = len(between) == 1 and not any(_role(cell) == "depth" for cell in between[0])
        again = bool(blocks) and all(line in blocks[-1].above[-2:] for line in between)
        if not blocks or not (again or (remark and len(row) == len(blocks[-1].rows[-1]))):
            blocks.append(_Block(between[-_HEADING_ROWS:]))
        blocks[-1].rows.append(row)
        between = []
    return blocks


def _cells(row: list[str]) -> list[str]:
    """Without a comment mark, and with "[um] [c/s]" as two cells."""
    row = [row[0].lstrip("#%/ "), *row[1:]]
    return re.split(r"(?<=[\])])\s+(?=[\[(])", row[0]) if len(row) == 1 else row


def _headings(block: _Block, width: int) -> tuple[list[str], list[list[str]]]:
    """A heading for each column, and the rows above those."""
    above = [_cells(row) for row in block.above]
    axes = [
        at
        for at, row in enumerate(above)
        if len(row) >= 2 and any(_role(cell) in ("depth", "time") for cell in row)
    ]
    if not axes:
        return [""] * width, above
    # A row of units under the names also looks like a row of axes.
    first = (
        axes[-2] if axes[-2:-1] == [axes[-1] - 1] and not _names_axis(above[axes[-1]]) else axes[-1]
    )
    headings = [""] * width
    for row in above[first:]:
        filled = [cell for cell in row if cell]
        # CAMECA pads its headings, so that they no longer stand over their columns.
        for at, cell in enumerate((filled if len(row) > width == len(filled) else row)[:width]):
            bracketed = f"({cell})" if headings[at] and cell and cell[0] not in "([" else cell
            headings[at] = f"{headings[at]} {bracketed}".strip()
    return headings, above[:first]


def _names_axis(row: list[str]) -> bool:
    return any(re.search("|".join(_AXIS_WORDS.values()), cell.lower()) for cell in row)


def _species_names(headings: list[str], above: list[list[str]]) -> list[str]:
    own = [_species_in(heading) for heading in headings]
    # C and I head a concentration and an intensity, unless they stand among other elements.
    if set(own) - {"", "C", "I"}:
        return own
    for row in reversed(above):
        names = [re.sub(r"(?i)^(element|species)\W*", "", cell) for cell in row if cell]
        names = [name for name in names if name]
        ions = sum(bool(_ION.fullmatch(name)) for name in names)
        if len(names) == len(headings) and 2 * ions >= len(names) > 0 < ions:
            return names
    return own if len(own) > 1 else [""]


def _move_units_up(block: _Block, headings: list[str]) -> None:
    """A unit that a column writes in its cells goes to its heading, unless the two disagree."""
    for at, heading in enumerate(headings):
        rows = [row for row in block.rows if at < len(row)]
        if not any(split_unit(row[at])[1] for row in rows[:SAMPLE_ROWS]):
            continue
        numbers, units = zip(*(split_unit(row[at]) for row in rows), strict=True)
        unit, *others = set(units) - {""}
        if not others and (joined := heading_with(heading, unit)):
            headings[at] = joined
            for row, number in zip(rows, numbers, strict=True):
                row[at] = number


def find_series(rows: list[list[str]]) -> Iterator[Series]:
    for block in _blocks(rows):
        width = max(map(len, block.rows))
        headings, above = _headings(block, width)
        bare = not any(headings)
        _move_units_up(block, headings)
        roles = [_role(heading) for heading in headings]
        if width == 2 and len(block.rows) > 2 and bare:
            roles = ["depth", "value"]
        elif "value" not in roles and roles.count("other") == 1:
            roles[roles.index("other")] = "value"

        def track(at: int, block: _Block = block, headings: list[str] = headings) -> Track:
            cells = [row[at] if at < len(row) else "" for row in block.rows]
            return Track(at + 1, headings[at] or f"column {at + 1}", cells)

        axes = {at: track(at) for at, role in enumerate(roles) if role in ("depth", "time")}
        axes = {at: axis for at, axis in axes.items() if any(axis.cells)}
        ends = [
            next(filter(None, axis.cells[::-1])) for at, axis in axes.items() if roles[at] == "time"
        ]
        values = [at for at, role in enumerate(roles) if role == "value"]
        names = _species_names([headings[at] for at in values], above)
        for at, name in zip(values, names, strict=False):
            # Its axes are the nearest ones to its left, with no other species between them.
            nearest = max((a for a in axes if a < at), default=min(axes, default=None))
            if nearest is None:
                continue
            start = max((v for v in values if v < nearest), default=-1)
            own = [a for a in axes if start < a <= nearest]
            axis = next((a for a in own if roles[a] == "depth"), nearest)
            yield Series(name, track(at), axes[axis], roles[axis] == "time", ends)
