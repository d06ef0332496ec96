"""Noticing that a log shows nitrogen flowing, which the solver would not know of."""

import re

import numpy as np

from nbtorch.io.furnace_log.summer_time import HOUR_S
from nbtorch.io.tables.cells import Cells, NumberStyle, as_text, read_numbers
from nbtorch.io.tables.columns import Column
from nbtorch.io.tables.headings import Heading
from nbtorch.values.arrays import FloatArray
from nbtorch.values.units import MILLIBAR

_NITROGEN = re.compile(r"(?i)(?<![a-z])(n_?[2₂]|nitrogen|stickstoff)(?![a-z\d])")


def is_nitrogen(heading: Heading) -> bool:
    """Whether it heads the flow, the valve or the pressure of nitrogen in the furnace."""
    is_something_else = heading.unit or heading.has("supply|bottle|purity|level")
    return bool(_NITROGEN.search(heading.text)) and not is_something_else


def nitrogen_columns(columns: list[Column]) -> list[Column]:
    return [c for c in columns if c.kind in ("number", "text") and is_nitrogen(c.heading)]


def nitrogen_warning(
    column: Column, cells: Cells, seconds: FloatArray, style: NumberStyle
) -> str | None:
    if column.kind == "number":
        unit = column.heading.unit_of(MILLIBAR)
        values = read_numbers(cells, style)
        # A flow meter's zero drifts, and a partial pressure is never zero.
        floor = (
            1e-4 / MILLIBAR.convert(1.0, unit) if unit else max(0.05, 0.02 * np.fmax.reduce(values))
        )
        flowing = values > floor
    else:
        flowing = np.isin(
            [as_text(cell).strip().lower() for cell in cells],
            ("on", "open", "true", "yes", "ein", "auf"),
        )
    during = seconds[flowing & np.isfinite(seconds)] - np.fmin.reduce(seconds)
    if not len(during):
        return None
    return (
        f"{column} shows nitrogen flowing, from {during.min() / HOUR_S:.4g} to "
        f"{during.max() / HOUR_S:.4g} h. A log is solved as if in vacuum. For a doping, write its "
        "steps, as in 'nitrogen 800C 2min'."
    )
