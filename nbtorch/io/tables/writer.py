"""Writing rows as CSV or xlsx, so that text never turns into a formula."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TextIO

from nbtorch.io.atomic import atomic_path

TABLE_SUFFIXES = (".csv", ".xlsx")
#: The start of what a spreadsheet would run. A signed number is no formula.
_FORMULA = re.compile(r"\s*[=@]|\s*[-+](?![\d.,]*(?:[eE][-+]?\d+)?\s*$)|[\t\r]")


def _inert(value: object) -> object:
    """A spreadsheet takes whatever follows an apostrophe as text."""
    if isinstance(value, str) and _FORMULA.match(value):
        return f"'{value}"
    return value


def write_csv(rows: Iterable[Sequence[object]], stream: TextIO) -> None:
    csv.writer(stream, lineterminator="\n").writerows(map(_inert, row) for row in rows)


def write_table(rows: Iterable[Sequence[object]], path: Path) -> None:
    with atomic_path(path) as scratch:
        if path.suffix.lower() == ".xlsx":
            from nbtorch.io.tables.workbook import write_workbook

            write_workbook(rows, scratch)
        else:
            with scratch.open("w", encoding="utf-8", newline="") as stream:
                write_csv(rows, stream)
