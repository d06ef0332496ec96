"""Results as rows of plain values, for JSON and tables."""

from typing import Any, TypeAlias

import numpy as np

from nbtorch.steps import Hold
from nbtorch.values.arrays import Values

Row: TypeAlias = dict[str, Any]


def described(name: str, hold: Hold | None, sensor: str | None, field_mt: float) -> Row:
    constant = {"temperature_c": hold.temperature_c, "time_h": hold.time_h} if hold else {}
    return {
        "recipe": name,
        **({} if sensor is None else {"sensor": sensor}),
        **constant,
        "field_mt": field_mt,
    }


def rows_of(values: dict[str, Values]) -> list[Row]:
    """One for each member of a flat batch."""
    columns = [np.ravel(column).tolist() for column in values.values()]
    return [dict(zip(values, row, strict=True)) for row in zip(*columns, strict=True)]
