"""Treatments side by side."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from nbtorch.plots import style
from nbtorch.plots.furnace import by_warmth
from nbtorch.plots.profiles import PLOT_DEPTHS_NM, SCREENING_DEPTH_NM, Curve, profile_figure
from nbtorch.recipe import Recipe
from nbtorch.results import History
from nbtorch.solver import history
from nbtorch.steps import MeasuredProfile
from nbtorch.studies.comparison import SideBySide
from nbtorch.values.arrays import Values


def comparison_figure(
    comparison: SideBySide, figure: Figure | None, depth_nm: Values, muons: dict[str, float]
) -> Figure:
    """Every treatment's profiles, under their histories unless all are constant bakes."""
    drawn_nm = PLOT_DEPTHS_NM if depth_nm is None else np.unique(depth_nm)
    is_for_muons = any(muons.values())
    curves = []
    for treatment, profiles, course, bar, colour in zip(
        comparison.treatments,
        comparison.profiles(drawn_nm, **muons),
        _histories(comparison),
        comparison.bars,
        _colours(comparison),
        strict=True,
    ):
        # The bands know nothing of a dead layer.
        bands = bar.bands(drawn_nm) if bar and not is_for_muons else None
        measured = _untreated(treatment.recipe)
        pressure = getattr(treatment.recipe.steps[0], "pressure", None)
        curves.append(Curve(treatment.label, profiles, course, bands, measured, colour, pressure))
    remark = ""
    if is_for_muons:
        dead_layer_nm = muons.get("dead_layer_nm", 0)
        remark = f"dead layer {dead_layer_nm:g} nm, N = {muons.get('demagnetising_factor', 0):g}"
    screening_nm = SCREENING_DEPTH_NM if depth_nm is None else None
    return profile_figure(curves, None, screening_nm, figure or style.pyplot_figure(), remark)


def _histories(comparison: SideBySide) -> list[History | None]:
    recipes = [treatment.recipe for treatment in comparison.treatments]
    if all(recipe.only_hold for recipe in recipes):
        return [None for _ in recipes]
    return [history(recipe, **comparison.settings.physics) for recipe in recipes]


def _colours(comparison: SideBySide) -> list[Any]:
    """Sensors go from cool to warm. None leaves a recipe its usual colour."""
    if all(treatment.sensor for treatment in comparison.treatments):
        return by_warmth([row["diffusion_length_nm"] for row in comparison.rows])
    return [None for _ in comparison.rows]


def _untreated(recipe: Recipe) -> list[MeasuredProfile]:
    """The data of a recipe that is nothing but measured profiles."""
    measured = [step for step in recipe.steps if isinstance(step, MeasuredProfile)]
    return measured if len(measured) == len(recipe.steps) else []
