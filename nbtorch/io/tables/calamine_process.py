"""A program that turns a workbook on stdin into JSON on stdout, with each sheet as CSV.

It has a process of its own because calamine sets aside memory for a sheet's whole area. A few
bytes can claim billions of cells, and where the memory runs out, calamine ends its process.
"""

import contextlib
import datetime
import io
import json
import sys

from nbtorch.io.tables.sheet_text import MAX_UNPACKED, as_csv

#: The exit code for a workbook that is past the limits.
TOO_LARGE_CODE = 3
_MOST_CELLS = 30_000_000
_MOST_MEMORY_BYTES = 2_000_000_000
#: Below this, a float holds every whole number exactly.
_LARGEST_WHOLE_NUMBER = 1e15


def _limit_memory() -> None:
    # Windows and macOS cannot do this. There, a workbook that is too large still ends only us.
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY_BYTES, _MOST_MEMORY_BYTES))


def _as_openpyxl_has_it(value: object) -> object:
    if isinstance(value, float) and value.is_integer() and abs(value) < _LARGEST_WHOLE_NUMBER:
        return int(value)
    if type(value) is datetime.date:
        return datetime.datetime.combine(value, datetime.time())
    return value


def _sheets(data: bytes) -> list[tuple[str, bool, str]]:
    """Each sheet's name, whether it is visible, and its text."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets: list[tuple[str, bool, str]] = []
    for entry in book.sheets_metadata:
        if entry.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(entry.name)
        last_row, last_column = sheet.end or (0, 0)
        if (last_row + 1) * (last_column + 1) > _MOST_CELLS:
            raise OverflowError
        rows = sheet.to_python(skip_empty_area=False)
        text = as_csv(map(_as_openpyxl_has_it, row) for row in rows)
        sheets.append((entry.name, entry.visible == SheetVisibleEnum.Visible, text))
        if sum(len(text) for _, _, text in sheets) > MAX_UNPACKED:
            raise OverflowError
    return sheets


def main() -> None:
    _limit_memory()
    try:
        json.dump(_sheets(sys.stdin.buffer.read()), sys.stdout)
    except (OverflowError, MemoryError):
        sys.exit(TOO_LARGE_CODE)
    except BaseException as error:  # A panic in Rust is no Exception.
        sys.exit(str(error) or type(error).__name__)


if __name__ == "__main__":
    main()
