"""What `inspect_file` gives."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from nbtorch.errors import InputError
from nbtorch.io.atomic import check_destination
from nbtorch.layout import Layout
from nbtorch.values.display import Displayed
from nbtorch.values.sections import Headline, Notes, Section, Table, Tone, without_empty

if TYPE_CHECKING:
    import pandas as pd


class ShownLine(NamedTuple):
    """A line of a file, or a run of lines that is not shown in full.

    Attributes:
        lines: The line's number from 1, or a range of lines such as "8:480".
        role: Such as "title", "headings", "data", "remark" or "not read".
        text: The start of the line; "..." for a range.
    """

    lines: str
    role: str
    text: str


class ShownColumn(NamedTuple):
    """A column of the table that is read.

    Attributes:
        number: Its place from 1, by which an option can name it.
        heading: The start of its heading, with any unit from a row under that.
        first_value: Its first cell that is not empty.
        role: What it is read as, such as "temperature (°C)"; or "not read".
    """

    number: int
    heading: str
    first_value: str
    role: str


@dataclass(frozen=True, kw_only=True, repr=False)
class Inspection(Displayed):
    """A file as nbtorch sees it, from `inspect_file`.

    Attributes:
        path: The file.
        summary: What the file is read as, and how its text is parted.
        lines: Each line's number, role and text. A long run of one role is cut short.
        columns: Each column's number, heading, first value and role.
        notes: What was read.
        warnings: What was doubtful, but did not stop the reading.
        questions: What the user has still to say, each with the option that says it.
        layout: The complete reading, which every reader takes as `layout`. It is None while a
            question stops the file from being read.
    """

    path: Path
    summary: str
    lines: list[ShownLine]
    columns: list[ShownColumn]
    notes: list[str]
    warnings: list[str]
    questions: list[str]
    layout: Layout | None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the layout to `path`, a TOML file. That is refused if there is no layout yet."""
        check_destination(Path(path), (".toml",))
        if self.layout is None:
            raise InputError(f"No layout is saved while a question is open. {self.questions[0]}")
        self.layout.save(path)

    def line_table(self) -> list[list[str]]:
        """The `lines` as rows of text, under a row of headings."""
        return [["Line", "Role", "Text"], *map(list, self.lines)]

    def column_table(self) -> list[list[str]]:
        """The `columns` as rows of text, under a row of headings."""
        rows = [[str(cell) for cell in column] for column in self.columns]
        return [["Column", "Heading", "First value", "Role"], *rows]

    def remarks(self) -> list[str]:
        """The notes, the warnings and the open questions, as sentences."""
        return [line for notes in self._remark_sections() for line in notes.lines]

    def _remark_sections(self) -> list[Notes]:
        warnings = [f"Warning: {warning}" for warning in self.warnings]
        if self.questions:
            questions = Notes([f"Open question: {text}" for text in self.questions], Tone.DOUBT)
        else:
            questions = Notes(["There are no open questions."])
        return [Notes(self.notes), Notes(warnings, Tone.DOUBT), questions]

    def sections(self) -> list[Section]:
        """What the file is read as, then its lines, its columns and the remarks."""
        line_headings, *line_rows = self.line_table()
        column_headings, *column_rows = self.column_table()
        return without_empty(
            [
                Headline(self.summary),
                Table(line_headings, line_rows),
                Table(column_headings, column_rows),
                *self._remark_sections(),
            ]
        )

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each of the file's columns: its number, heading, first_value and role."""
        import pandas as pd

        return pd.DataFrame(self.columns, columns=list(ShownColumn._fields))
