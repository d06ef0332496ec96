"""Excel workbooks, read and written as cells of text."""

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from nbtorch.errors import InputError, Question

_MAX_UNPACKED_BYTES = 300_000_000


def _text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if value is None else str(value)


def _rows(sheet: Any) -> Iterator[tuple[object, ...]]:
    # Some writers state a wrong size, which would cut the sheet short.
    sheet.reset_dimensions()
    yield from sheet.iter_rows(values_only=True)


def _pick_sheet(book: Any, name: str | None, path: Path) -> str:
    names = [sheet.title for sheet in book.worksheets]
    if name is None:
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        widths = {
            sheet.title: [sum(cell is not None for cell in row) for row in islice(_rows(sheet), 60)]
            for sheet in visible
        }
        tables = [title for title, counts in widths.items() if sum(n > 1 for n in counts) > 1]
        names = tables or [title for title, counts in widths.items() if any(counts)] or names[:1]
        if len(names) == 1:
            return str(names[0])
    elif name in names:
        return name
    raise Question(
        f"Which sheet of {path}? Give --sheet with one of: {', '.join(names)}.", "sheet", names
    )


def workbook_as_csv(data: bytes, path: Path, sheet: str | None, keep_formulas: bool) -> str:
    """With `keep_formulas`, a formula that has no stored value gives its own text."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{path} unpacks to over {_MAX_UNPACKED_BYTES / 1e6:g} MB. Save it as CSV."
                )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            title = _pick_sheet(book, sheet, path)
            rows: Iterable[Iterable[object]] = _rows(book[title])
            if keep_formulas:
                written = _rows(openpyxl.load_workbook(io.BytesIO(data), read_only=True)[title])
                rows = (
                    [
                        formula if value is None else value
                        for value, formula in zip(*pair, strict=True)
                    ]
                    for pair in zip(rows, written, strict=True)
                )
            out, width = io.StringIO(), 0
            writer = csv.writer(out, lineterminator="\n")
            for cells in ([*map(_text, row)] for row in rows):
                # A workbook omits empty cells at a row's end, and that shifts no column.
                width = min(max(width, len(cells)), 1000)
                writer.writerow(cells + [""] * (width - len(cells)))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise.
        raise InputError(f"{path} is not a readable xlsx workbook ({error}).") from None
    return out.getvalue()


def write_workbook(rows: Iterable[Sequence[object]], path: Path) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("nbtorch")

    def cell(value: object) -> object:
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
        text.data_type = "s"
        return text

    for row in rows:
        sheet.append([cell(value) for value in row])
    book.save(path)
