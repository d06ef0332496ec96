"""From a log's file to a `Log` for each sensor."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from nbtorch.errors import about
from nbtorch.io.furnace_log.assembly import record_of
from nbtorch.io.furnace_log.choice import cell_kind_for, log_blocks
from nbtorch.io.furnace_log.gauge_layout import GaugeFile
from nbtorch.io.furnace_log.record import LogRecord
from nbtorch.io.tables.blocks import Block, check_row_count
from nbtorch.io.tables.matching import match_layout
from nbtorch.io.tables.source import TableFile
from nbtorch.layout import Layout
from nbtorch.layout.fronts import takes_options
from nbtorch.layout.record import ALL, Kind, LayoutSources, load_layouts, options_for
from nbtorch.layout.request import LogRequest
from nbtorch.steps import MAX_LOG_ROWS, Log
from nbtorch.values.keywords import check_keywords
from nbtorch.values.notes import warn

MAX_LOG_BYTES = 200_000_000


@takes_options(Kind.LOG)
def read_log(
    path: str | os.PathLike[str],
    *,
    layout: LayoutSources = None,
    pressure_log: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Log:
    """One sensor of a log in text or in a workbook, as a recipe step.

    Each option overrides what would be worked out. What was taken is logged to "nbtorch" at INFO.

    Args:
        path: The file.
        layout: A `Layout` or its TOML file. Of several, each file takes the one with its headings.
        pressure_log: A file that holds the pressure, on the same clock.
        **options: Any of the options that follow.

    Returns:
        The sensor's history in °C, against hours since its first reading, with the pressure in
        mbar if the log has a gauge. It can stand wherever a recipe or one of its steps does.

    Raises:
        Question: The file leaves a doubt, such as which of several sensors is meant. The option
            that the message names will settle it.
        InputError: The file cannot be read as a log.
        TypeError: A keyword is not one of the options.

    Example:
        >>> import nbtorch
        >>> log = nbtorch.read_log("docs/examples/oven.csv")
        >>> print(f"{log.time_h[-1]:.1f} h, up to {log.temperature_c.max():.0f} °C")
        30.5 h, up to 115 °C
    """
    check_keywords(options, options_for(Kind.LOG), read_log)
    request = _request(options, layout, pressure_log)
    (log,) = read_record(path, request, only_one=True).logs.values()
    return log


@takes_options(Kind.LOG)
def read_logs(
    path: str | os.PathLike[str],
    *,
    temperature_column: str | int | Sequence[str | int] | None = None,
    layout: LayoutSources = None,
    pressure_log: str | os.PathLike[str] | None = None,
    **options: Any,
) -> dict[str, Log]:
    """Several sensors from one pass over a log, by name and in the file's order.

    Args:
        path: The file.
        temperature_column: The sensors to read, or "all". The default is the layout's, or else
            all. Set points are not sensors.
        layout: A `Layout` or its TOML file. Of several, each file takes the one with its headings.
        pressure_log: A file that holds the pressure, on the same clock.
        **options: Any of the options that follow.

    Returns:
        A `Log` for each working sensor, by its heading or its label. Each is in °C, against hours
        since that sensor's first reading.

    Raises:
        Question: The file leaves a doubt, which the option that the message names will settle.
        InputError: The file cannot be read as a log.
        TypeError: A keyword is not one of the options.

    Example:
        >>> import nbtorch
        >>> logs = nbtorch.read_logs("docs/examples/sensors.csv")
        >>> list(logs)
        ['Top (°C)', 'Equator (°C)', 'Bottom (°C)']
    """
    check_keywords(options, options_for(Kind.LOG), read_logs)
    request = _request(options | {"temperature_column": temperature_column}, layout, pressure_log)
    return read_record(path, request, all_by_default=True).logs


def _request(
    options: dict[str, Any], layout: LayoutSources, pressure_log: str | os.PathLike[str] | None
) -> LogRequest:
    gauge_path = Path(pressure_log) if pressure_log else None
    return LogRequest(Layout(**options), load_layouts(layout), gauge_path)


def open_log(path: Path, may_be_growing: bool = False) -> TableFile:
    """Open a log within the limits on its size. With `may_be_growing`, it may end in mid-row."""
    return TableFile(path, MAX_LOG_BYTES, MAX_LOG_ROWS, may_be_growing=may_be_growing)


def blocks_of_log(file: TableFile, request: LogRequest) -> tuple[Layout, list[Block]]:
    """The layout that applies, and the log's blocks, the main one first."""
    with about(file.path):
        layout, all_blocks = match_layout(
            file, request.stated, request.layouts_of_logs, cell_kind_for
        )
        blocks = log_blocks(all_blocks, layout)
        check_row_count(sum(len(block.data_lines) for block in blocks), MAX_LOG_ROWS)
    return layout, blocks


def read_record(
    path: str | os.PathLike[str] | TableFile,
    request: LogRequest,
    *,
    only_one: bool = False,
    all_by_default: bool = False,
    as_evidence: bool = False,
) -> LogRecord:
    """The sensors that were asked for, and the pressure.

    Args:
        path: The file.
        request: What the user said of it.
        only_one: More than one sensor is a question, even if the user named them.
        all_by_default: Where the user named no sensor, read every one. Otherwise several are a
            question.
        as_evidence: Read it for a verdict, with every sensor by default. A row or a sensor with no
            reading is kept as such, where it would be refused. The room's sensor is left out.
    """
    file = path if isinstance(path, TableFile) else open_log(Path(path), as_evidence)
    gauge_file = None
    if request.pressure_log:
        gauge_table = open_log(request.pressure_log, as_evidence)
        gauge_file = GaugeFile(gauge_table, request.stated, request.saved)
    layout, blocks = blocks_of_log(file, request)
    if layout.on_change and file.hides_errors:
        warn(
            f"In {file.path.name}, a cell with an error such as #N/A reads as a blank, and so may "
            "hide a lost reading. Save the workbook as xlsx or CSV to have those judged."
        )
    takes_all = all_by_default or as_evidence
    if takes_all and not layout.sensors:
        layout = replace(layout, temperature_column=(ALL,))
    several = not only_one and (takes_all or layout.asks_for_several)
    with about(file.path):
        return record_of(
            file.path.name, blocks, gauge_file, layout, several=several, as_evidence=as_evidence
        )
