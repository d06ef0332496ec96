"""What a user may say about a log, where its layout cannot be worked out."""

import os
from dataclasses import dataclass
from numbers import Integral

from nbtorch.errors import InputError
from nbtorch.io.furnace_log.spelling import DATE_ORDERS


@dataclass(frozen=True, kw_only=True)
class LogOptions:
    """The arguments of `read_log`."""

    time_column: str | int | None
    time_unit: str | None
    temperature_unit: str | None
    date_order: str | None
    time_format: str | None
    timezone: str | None
    header_row: int | None
    decimal: str | None
    sheet: str | None
    encoding: str | None
    skip_bad_rows: bool
    as_written: bool
    pressure_column: str | int | None
    pressure_unit: str | None
    pressure_log: str | os.PathLike[str] | None
    #: Those that were asked for, by name or number.
    sensors: tuple[str | int, ...] = ()

    def __post_init__(self) -> None:
        if self.date_order not in (None, *DATE_ORDERS):
            raise InputError(f"The date order must be one of {', '.join(DATE_ORDERS)}.")
        row = self.header_row
        if row is not None and not (isinstance(row, Integral) and 0 <= row < 10**7):
            raise InputError("The header row is a line's number from 1, or 0 for no headings.")
        if self.time_format is not None and "%" not in self.time_format:
            raise InputError("The time format is a strftime pattern, such as '%d.%m.%Y %H:%M'.")
