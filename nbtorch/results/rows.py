"""Results as rows of plain values, for JSON and tables."""

from typing import Any, TypeAlias

import numpy as np

from nbtorch.steps import Hold
from nbtorch.values.arrays import Values

Row: TypeAlias = dict[str, Any]


def described(name: str, hold: Hold | None, sensor: str | None, field_mt: float) -> Row:
    """The keys that say what a row is of. `hold` is that of a constant bake."""
    row: Row = {"recipe": name}
    if sensor is not None:
        row["sensor"] = sensor
    if hold:
        row["temperature_c"] = hold.temperature_c
        row["time_h"] = hold.time_h
    row["field_mt"] = field_mt
    return row


def rows_of(values: dict[str, Values]) -> list[Row]:
    """One for each member of a flat batch."""
    columns = [np.ravel(column).tolist() for column in values.values()]
    return [dict(zip(values, row, strict=True)) for row in zip(*columns, strict=True)]
