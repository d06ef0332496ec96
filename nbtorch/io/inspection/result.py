"""What `inspect_file` gives."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from nbtorch.errors import InputError
from nbtorch.io.atomic import check_destination
from nbtorch.layout import Layout
from nbtorch.values.display import Displayed


class ShownLine(NamedTuple):
    #: A line's number from 1, or a range of lines such as "8:480".
    lines: str
    role: str
    text: str


class ShownColumn(NamedTuple):
    #: From 1.
    number: int
    heading: str
    first_value: str
    role: str


@dataclass(frozen=True, kw_only=True, repr=False)
class Inspection(Displayed):
    """A file as nbtorch sees it."""

    path: Path
    #: What the file is, and how its text is parted.
    summary: str
    #: The role of its lines. A long run of one role is cut short.
    lines: list[ShownLine]
    columns: list[ShownColumn]
    #: What was read, and what was doubtful but did not stop the reading.
    notes: list[str]
    warnings: list[str]
    #: What the user has still to say.
    questions: list[str]
    #: The complete reading; None while a question stops the file from being read.
    layout: Layout | None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the layout as TOML to `path`."""
        check_destination(Path(path), (".toml",))
        if self.layout is None:
            raise InputError(f"No layout is saved while a question is open. {self.questions[0]}")
        self.layout.save(path)

    def line_table(self) -> list[list[str]]:
        """With a row of headings, as has `column_table`."""
        return [["Line", "Role", "Text"], *map(list, self.lines)]

    def column_table(self) -> list[list[str]]:
        rows = ([str(number), *rest] for number, *rest in self.columns)
        return [["Column", "Heading", "First value", "Role"], *rows]

    def remarks(self) -> list[str]:
        questions = [f"Open question: {question}" for question in self.questions]
        return [
            *self.notes,
            *(f"Warning: {warning}" for warning in self.warnings),
            *(questions or ["There are no open questions."]),
        ]

    def _display(self) -> tuple[str, list[list[str]], list[str]]:
        lines = [f"{lines:>13}  {role:<10}  {text}" for lines, role, text in self.lines]
        return self.summary, self.column_table(), [*lines, *self.remarks()]
