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
    """With `keep_formulas`, a formula in an xlsx that has no stored value gives its own text."""
    try:
        if not data.startswith(b"PK"):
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
    if wanted in names:
        return str(wanted)
    if not names:
        raise InputError(f"{path} has no sheet of cells.")
    if wanted is None:
        widths = {
            name: [sum(cell not in (None, "") for cell in row) for row in islice(rows, _FIRST_ROWS)]
            for name, rows in visible.items()
        }
        tables = [name for name, counts in widths.items() if sum(n > 1 for n in counts) > 1]
        names = tables or [name for name, counts in widths.items() if any(counts)] or names[:1]
        if len(names) == 1:
            return names[0]
    problem = (
        f"{path} has several sheets." if wanted is None else f"{path} has no sheet '{wanted}'."
    )
    advice = f"Give {option('sheet')} with one of: {', '.join(names)}."
    raise Question(f"{problem} {advice}", "sheet", names)


def _rows(sheet: Any) -> Iterator[tuple[object, ...]]:
    # Some writers state a wrong size, which would cut the sheet short.
    sheet.reset_dimensions()
    yield from sheet.iter_rows(values_only=True)


def _read_by_openpyxl(data: bytes, path: Path, wanted: str | None, keep_formulas: bool) -> str:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        names = [sheet.title for sheet in book.worksheets]
        visible = {s.title: _rows(s) for s in book.worksheets if s.sheet_state == "visible"}
        title = _pick_sheet(names, visible, wanted, path)
        if not keep_formulas:
            return as_csv(_rows(book[title]))
        formulas = _rows(openpyxl.load_workbook(io.BytesIO(data), read_only=True)[title])
        rows = (
            [formula if value is None else value for value, formula in zip(*pair, strict=True)]
            for pair in zip(_rows(book[title]), formulas, strict=True)
        )
        return as_csv(rows, keep_line_breaks=True)


def _read_by_calamine(data: bytes, path: Path, wanted: str | None) -> str:
    # The program must find this package, and nothing in the folder that the user is in.
    search_path = [str(Path(__file__).parents[3]), *filter(None, sys.path)]
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", calamine_process.__name__],
            input=data,
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(search_path)},
            timeout=_LONGEST_READ_S,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise OverflowError from None
    complaint = done.stderr.decode(errors="replace").strip()
    says_too_large = "memory allocation" in complaint or "limit exceeded" in complaint
    if done.returncode == calamine_process.TOO_LARGE_CODE or says_too_large:
        raise OverflowError
    if done.returncode:
        raise _unreadable(path, complaint.rpartition("\n")[2])
    sheets = json.loads(done.stdout)
    texts: dict[str, str] = {name: text for name, _, text in sheets}
    visible = {name: csv.reader(io.StringIO(text)) for name, is_shown, text in sheets if is_shown}
    return texts[_pick_sheet(list(texts), visible, wanted, path)]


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
