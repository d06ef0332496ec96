"""A workbook's sheet as CSV, whichever library read its cells."""

import csv
import datetime
import io
from collections.abc import Iterable

#: The most characters that a workbook may unpack to.
MAX_UNPACKED = 300_000_000
TOO_LARGE = f"unpacks to over {MAX_UNPACKED / 1e6:g} MB. Save it as CSV."
_MOST_PADDED_CELLS = 1000
#: A time of over 24 h in a cell that is formatted as a clock comes as a date early in 1900.
_DAY_ZERO = datetime.datetime(1899, 12, 31)
_END_OF_ELAPSED_TIMES = datetime.datetime(1900, 2, 28)


def _cell_as_text(value: object) -> str:
    if isinstance(value, datetime.datetime) and _DAY_ZERO <= value < _END_OF_ELAPSED_TIMES:
        value = value - _DAY_ZERO
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if value is None else str(value)


def as_csv(rows: Iterable[Iterable[object]], keep_line_breaks: bool = False) -> str:
    """The rows as CSV. Without line breaks in its cells, each row's number is that of its line.

    Raises:
        OverflowError: It would be longer than `MAX_UNPACKED`.
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    width = 0
    for row in rows:
        cells = [_cell_as_text(value) for value in row]
        if not keep_line_breaks:
            cells = [cell.replace("\r", " ").replace("\n", " ") for cell in cells]
        # A workbook omits empty cells at a row's end, and that shifts no column.
        width = min(max(width, len(cells)), _MOST_PADDED_CELLS)
        if any(cells):
            writer.writerow(cells + [""] * (width - len(cells)))
        else:
            writer.writerow([])
        if text.tell() > MAX_UNPACKED:
            raise OverflowError
    return text.getvalue()
