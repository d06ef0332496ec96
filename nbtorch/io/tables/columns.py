"""A table's columns, and how a user names one."""

import re
from dataclasses import dataclass

from nbtorch.errors import InputError
from nbtorch.io.tables.cells import Kind
from nbtorch.io.tables.headers import Heading


@dataclass(frozen=True)
class Column:
    index: int
    heading: Heading
    kind: Kind
    #: A unit written in the cells themselves.
    cell_unit: str | None

    @property
    def name(self) -> str:
        return self.heading.text or f"column {self.index + 1}"

    def __str__(self) -> str:
        return f"'{self.name}'" if self.heading.text else self.name


def listed(columns: list[Column]) -> str:
    return ", ".join(map(str, columns))


def named_column(columns: list[Column], wanted: str | int) -> Column:
    """By heading, by the start or a word of it, or by number from 1."""
    text = str(wanted).strip()
    part = re.compile(rf"(?<![^\W_]){re.escape(text)}(?![^\W_])", re.IGNORECASE)
    for matches in (
        [column for column in columns if column.heading.text == text and text != ""],
        [column for column in columns if str(column.index + 1) == text],
        [column for column in columns if re.split(r"\s*[(\[<]", column.heading.text)[0] == text],
        [column for column in columns if part.search(column.heading.text)],
    ):
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(f"'{text}' fits {listed(matches)}. Give the column's number, from 1.")
    raise InputError(f"There is no column '{text}'. The columns are {listed(columns)}.")
