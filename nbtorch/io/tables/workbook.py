"""Workbooks, read and written as cells of text.

openpyxl reads xlsx a row at a time, and sees formulas. calamine reads what openpyxl cannot: xls,
ods, and the xlsx of programs such as LabVIEW.
"""

import csv
import io
import json
import os
import subprocess
import sys
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from nbtorch.errors import InputError, Question
from nbtorch.io.tables import calamine_process
from nbtorch.io.tables.sheet_text import MAX_UNPACKED, TOO_LARGE, as_csv
from nbtorch.layout.fronts import option

#: A sheet holds a table if two of its first rows have several cells.
_FIRST_ROWS = 60
_LONGEST_READ_S = 300

Rows = Iterable[Iterable[object]]


def workbook_as_csv(data: bytes, path: Path, sheet: str | None, keep_formulas: bool) -> str:
    """The named sheet, or else the only likely one, as CSV.

    With `keep_formulas`, a formula in an xlsx that has no stored value gives its own text.
    """
    is_a_zip_archive = data.startswith(b"PK")
    try:
        if not is_a_zip_archive:
            return _read_by_calamine(data, path, sheet)
        _check_unpacked_size(data, path)
        try:
            return _read_by_openpyxl(data, path, sheet, keep_formulas)
        except (InputError, OverflowError, MemoryError):
            raise
        except Exception:  # openpyxl lets through whatever its zip and XML parsers raise.
            return _read_by_calamine(data, path, sheet)
    except OverflowError:
        raise InputError(f"{path} {TOO_LARGE}") from None


def _unreadable(path: Path, cause: object) -> InputError:
    return InputError(
        f"{path} is not a readable xlsx, xls or ods workbook ({str(cause)[:200]}). It may be "
        "damaged, or need a password."
    )


def _check_unpacked_size(data: bytes, path: Path) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise _unreadable(path, error) from None
    if unpacked > MAX_UNPACKED:
        raise OverflowError


def _pick_sheet(
    names: list[str], visible: Mapping[str, Rows], wanted: str | None, path: Path
) -> str:
    """The name of the sheet that the user asked for, or else of the only likely one."""
    if wanted is not None and wanted in names:
        return wanted
    if not names:
        raise InputError(f"{path} has no sheet of cells.")
    if wanted is not None:
        raise _which_sheet(f"{path} has no sheet '{wanted}'.", names)
    likely = _likely_sheets(visible) or names[:1]
    if len(likely) > 1:
        raise _which_sheet(f"{path} has several sheets.", likely)
    return likely[0]


def _likely_sheets(visible: Mapping[str, Rows]) -> list[str]:
    """Those that hold a table, or else those that hold anything."""
    with_tables, with_cells = [], []
    for name, rows in visible.items():
        widths = [sum(cell not in (None, "") for cell in row) for row in islice(rows, _FIRST_ROWS)]
        if sum(width > 1 for width in widths) >= 2:
            with_tables.append(name)
        if any(widths):
            with_cells.append(name)
    return with_tables or with_cells


def _which_sheet(problem: str, names: list[str]) -> Question:
    advice = f"Give {option('sheet')} with one of: {', '.join(names)}."
    return Question(f"{problem} {advice}", "sheet", names)


def _rows(sheet: Any) -> Iterator[tuple[object, ...]]:
    # Some writers state a wrong size, which would cut the sheet short.
    sheet.reset_dimensions()
    yield from sheet.iter_rows(values_only=True)


def _read_by_openpyxl(data: bytes, path: Path, wanted: str | None, keep_formulas: bool) -> str:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        names = [sheet.title for sheet in book.worksheets]
        visible = {
            sheet.title: _rows(sheet) for sheet in book.worksheets if sheet.sheet_state == "visible"
        }
        title = _pick_sheet(names, visible, wanted, path)
        if not keep_formulas:
            return as_csv(_rows(book[title]))
        # openpyxl gives either the stored values or the formulas, so the book is opened twice.
        book_of_formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
        rows = _values_or_formulas(_rows(book[title]), _rows(book_of_formulas[title]))
        return as_csv(rows, keep_line_breaks=True)


def _values_or_formulas(value_rows: Rows, formula_rows: Rows) -> Iterator[list[object]]:
    for values, formulas in zip(value_rows, formula_rows, strict=True):
        cells = zip(values, formulas, strict=True)
        yield [formula if value is None else value for value, formula in cells]


def _read_by_calamine(data: bytes, path: Path, wanted: str | None) -> str:
    sheets = json.loads(_run_calamine(data, path))
    texts: dict[str, str] = {name: text for name, _, text in sheets}
    visible = {name: csv.reader(io.StringIO(text)) for name, is_shown, text in sheets if is_shown}
    return texts[_pick_sheet(list(texts), visible, wanted, path)]


def _run_calamine(data: bytes, path: Path) -> bytes:
    """What `calamine_process` prints for this workbook.

    Raises:
        OverflowError: The workbook needs too much time or memory.
    """
    # The program must find this package, and nothing in the folder that the user is in.
    search_path = [str(Path(__file__).parents[3]), *filter(None, sys.path)]
    try:
        process = subprocess.run(
            [sys.executable, "-P", "-m", calamine_process.__name__],
            input=data,
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(search_path)},
            timeout=_LONGEST_READ_S,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise OverflowError from None
    complaint = process.stderr.decode(errors="replace").strip()
    says_too_large = "memory allocation" in complaint or "limit exceeded" in complaint
    if process.returncode == calamine_process.TOO_LARGE_CODE or says_too_large:
        raise OverflowError
    if process.returncode:
        last_line = complaint.rpartition("\n")[2]
        raise _unreadable(path, last_line)
    return process.stdout


def write_workbook(rows: Iterable[Sequence[object]], path: Path) -> None:
    """Write an xlsx in which text is marked as text, so that none of it becomes a formula."""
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
