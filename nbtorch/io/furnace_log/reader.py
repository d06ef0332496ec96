"""From a log's file to a `Log` for each sensor."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from nbtorch.errors import about
from nbtorch.io.furnace_log import sensors
from nbtorch.io.furnace_log.assembly import record_of
from nbtorch.io.furnace_log.layout import log_blocks
from nbtorch.io.furnace_log.options import LogOptions
from nbtorch.io.furnace_log.record import LogRecord
from nbtorch.io.tables.blocks import Block, check_row_count
from nbtorch.io.tables.sheet import Sheet, readings
from nbtorch.steps import MAX_LOG_ROWS, Log

MAX_LOG_BYTES = 200_000_000


def read_log(
    path: str | os.PathLike[str],
    *,
    time_column: str | int | None = None,
    temperature_column: str | int | None = None,
    time_unit: str | None = None,
    temperature_unit: str | None = None,
    date_order: str | None = None,
    time_format: str | None = None,
    timezone: str | None = None,
    header_row: int | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
    as_written: bool = False,
    pressure_column: str | int | None = None,
    pressure_unit: str | None = None,
    pressure_log: str | os.PathLike[str] | None = None,
) -> Log:
    """One sensor of a text or xlsx log, as a recipe step.

    Each option overrides what would be worked out. What was taken is logged to "nbtorch" at INFO.

    Args:
        path: The file.
        time_column: A heading, or a number from 1.
        temperature_column: The same, or a sensor's name where a column holds the names.
        time_unit: "ms", "s", "min", "h" or "d"; for a clock, what its first field counts.
        temperature_unit: "C", "F" or "K".
        date_order: "dmy", "mdy" or "ymd".
        time_format: A strftime pattern, which may span neighbouring columns.
        timezone: The logger's, such as "Europe/Berlin", to allow for summer time.
        header_row: The line that holds the headings, from 1; 0 if there is none.
        decimal: "point" or "comma".
        sheet: The name of a workbook's sheet.
        encoding: The text's encoding, such as "cp1252".
        skip_bad_rows: Leave out unreadable rows, sensor codes and dropouts.
        as_written: Accept a history that looks absurd, and values that look like codes.
        pressure_column: The furnace's gauge, if there are several. The model does not use it.
        pressure_unit: "mbar", "Torr", "mTorr", "Pa" or "hPa". A unit that the file states wins.
        pressure_log: A file that holds the pressure, on the same clock.
    """
    given = {name: value for name, value in locals().items() if name in LogOptions.__annotations__}
    wanted = [] if temperature_column is None else [temperature_column]
    (log,) = read_record(path, wanted, several=False, **given).logs.values()
    return log


def read_logs(
    path: str | os.PathLike[str],
    *,
    temperature_column: str | int | Sequence[str | int] | None = sensors.ALL,
    **options: Any,
) -> dict[str, Log]:
    """Several sensors from one pass over a log, by name and in the file's order.

    Args:
        path: The file.
        temperature_column: "all", or the sensors to read. Set points are not sensors.
        **options: Those of `read_log`.
    """
    column = sensors.ALL if temperature_column is None else temperature_column
    wanted = [column] if isinstance(column, str | int) else list(column)
    return read_record(path, wanted, several=bool(wanted), **options).logs


def _opened(
    path: Path, wanted: Sequence[str | int], given: dict[str, Any]
) -> tuple[list[Sheet], LogOptions]:
    defaults = {
        n: v for n, v in (read_log.__kwdefaults__ or {}).items() if n != "temperature_column"
    }
    options = LogOptions(**defaults | given, sensors=tuple(wanted))
    candidates = readings(
        path, MAX_LOG_BYTES, MAX_LOG_ROWS, sheet=options.sheet, encoding=options.encoding
    )
    return candidates, options


def main_block(path: Path, given: dict[str, Any]) -> Block:
    """The table that `read_log` would read with these options, for showing it when that fails."""
    rest = {name: value for name, value in given.items() if name != "temperature_column"}
    return log_blocks(*_opened(path, (), rest))[0]


def read_record(
    path: str | os.PathLike[str],
    wanted: Sequence[str | int],
    several: bool,
    as_evidence: bool = False,
    **given: Any,
) -> LogRecord:
    """The `wanted` sensors, and the pressure.

    Args:
        path: The file.
        wanted: The sensors' names or numbers, or "all".
        several: Without it, more than one sensor is a question.
        as_evidence: Read it for a verdict. A row or a sensor with no reading is then kept as
            such, where it would be refused, and a sensor of the room's temperature is left out.
        **given: The options of `read_log`.
    """
    path = Path(path)
    sheets, options = _opened(path, wanted, given)
    gauge_sheets = None
    if options.pressure_log:
        gauge_path = Path(options.pressure_log)
        gauge_sheets = readings(gauge_path, MAX_LOG_BYTES, MAX_LOG_ROWS, encoding=options.encoding)
    if as_evidence:
        sheets = [sheet.without_unfinished_line() for sheet in sheets]
        gauge_sheets = gauge_sheets and [sheet.without_unfinished_line() for sheet in gauge_sheets]
    with about(path):
        blocks = log_blocks(sheets, options)
        check_row_count(sum(len(block.data_lines) for block in blocks), MAX_LOG_ROWS)
        return record_of(
            path.name, blocks, gauge_sheets, options, several=several, as_evidence=as_evidence
        )
