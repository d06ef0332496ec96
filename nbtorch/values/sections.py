"""What a result has to say, as typed values that a terminal, a page or a notebook can draw.

Their text is plain, and never markup. A front decides only how each kind looks.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING, Self, TypeAlias

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Tone(StrEnum):
    """How a section should strike its reader. The values are also the pages' CSS classes."""

    PLAIN = ""
    PASS = "pass"
    FAIL = "fail"
    UNKNOWN = "unknown"
    #: A reason to trust the answer less.
    DOUBT = "doubt"


@dataclass(frozen=True)
class Headline:
    """An answer, which comes before the details.

    Attributes:
        text: One or more whole sentences.
        tone: "pass", "fail", "unknown" or "doubt"; empty for a plain statement.
    """

    text: str
    tone: Tone = Tone.PLAIN


class Banded(str):
    """A cell that reads `value (band)`. A front with room may set the band under the value."""

    value: str
    band: str

    def __new__(cls, value: str, band: str = "") -> Self:
        """Without a `band`, it is just the `value`."""
        cell = super().__new__(cls, f"{value} ({band})" if band else value)
        cell.value = value
        cell.band = band
        return cell


@dataclass(frozen=True)
class Table:
    """Cells of text under a row of headings. The first cell of each row names it.

    Attributes:
        headings: One for each column, with its unit.
        rows: Each has as many cells as there are headings.
        title: A sentence that introduces the table, or nothing.
        verdict_column: The place, from 0, of a column whose cells are verdicts.
        prose_column: The place, from 0, of a column whose cells are sentences.
    """

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""
    verdict_column: int | None = None
    prose_column: int | None = None


@dataclass(frozen=True)
class Notes:
    """What a reader should know beside the answer.

    Attributes:
        lines: Each is one or more whole sentences.
        tone: "doubt" for reasons to trust the answer less; otherwise empty.
    """

    lines: Sequence[str]
    tone: Tone = Tone.PLAIN


@dataclass(frozen=True)
class Picture:
    """A plot. It is drawn only by a front that can show it.

    Attributes:
        caption: A sentence that says what it shows.
        draw: Draws it on a matplotlib figure.
    """

    caption: str
    draw: Callable[["Figure"], object] = field(repr=False)


Section: TypeAlias = Headline | Table | Notes | Picture


def without_empty(sections: Iterable[Section]) -> list[Section]:
    """The sections that have something to show."""
    return [section for section in sections if not _is_empty(section)]


def _is_empty(section: Section) -> bool:
    match section:
        case Headline():
            return not section.text
        case Table():
            return not section.rows
        case Notes():
            return not section.lines
    return False
