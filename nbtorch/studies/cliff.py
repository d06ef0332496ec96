"""Finding the cliff: the temperature above which the surface current beats the buried peak."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nbtorch.engine.records import by_name
from nbtorch.niobium import ParameterSource
from nbtorch.recipe import Recipe
from nbtorch.solver.pipeline import Pipeline
from nbtorch.steps import Hold
from nbtorch.values.arrays import FloatArray, Values, to_numpy
from nbtorch.values.devices import Device

_SCAN_POINTS = 33
#: These take a step of the scan over a surrogate's whole domain to 3e-6 °C.
_HALVINGS = 22
#: How far either way a recipe's cliff is sought.
_FURTHEST_OFFSET_C = 40


def solver_branches(
    temperature_c: Values,
    time_h: Values,
    field_mt: Values,
    parameters: ParameterSource,
    device: Device = None,
) -> dict[str, FloatArray]:
    """The solver's smooth branches, and the `gap` by which the buried peak exceeds J~0."""
    pipeline = Pipeline.prepare(Recipe(Hold(temperature_c, time_h)), field_mt, parameters, device)
    parts = {name: to_numpy(value) for name, value in by_name(pipeline.branches()).items()}
    return parts | {"gap": parts["peak_j_tilde"] - parts["j0_tilde"]}


def cliff_temperature_c(
    gap: Callable[[FloatArray], FloatArray],
    coolest_c: float,
    hottest_c: float,
    halvings: int = _HALVINGS,
) -> FloatArray:
    """The first temperature at which `gap` stops being positive, or NaN where there is none.

    It scans the range, and then bisects the first step over which the sign falls. `gap` broadcasts
    temperatures, on their last axis, against its own batch of times and fields.
    """
    scan_c = np.linspace(coolest_c, hottest_c, _SCAN_POINTS)
    is_buried = gap(scan_c[:, None]) > 0
    falls = is_buried[:-1] & ~is_buried[1:]
    first_fall = falls.argmax(0)
    low_c = scan_c[first_fall]
    high_c = scan_c[first_fall + 1]
    for _ in range(halvings):
        middle_c = (low_c + high_c) / 2
        is_still_buried = gap(middle_c) > 0
        low_c = np.where(is_still_buried, middle_c, low_c)
        high_c = np.where(is_still_buried, high_c, middle_c)
    return np.where(falls.any(0), (low_c + high_c) / 2, np.nan)


def distance_to_cliff_c(recipe: Recipe, field_mt: float, parameters: ParameterSource) -> float:
    """How much hotter the recipe must run to lose its buried peak; NaN past 40 °C either way.

    It is found to 0.003 °C.
    """
    pipeline = Pipeline.prepare(recipe, field_mt, parameters)

    def gap(offset_c: FloatArray) -> FloatArray:
        parts = replace(pipeline, offset_c=offset_c).branches()
        return to_numpy(parts.peak_j_tilde - parts.j0_tilde)

    (offset_c,) = cliff_temperature_c(gap, -_FURTHEST_OFFSET_C, _FURTHEST_OFFSET_C, halvings=9)
    return float(offset_c)
