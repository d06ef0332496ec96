"""Treatments side by side."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from nbtorch.plots import style
from nbtorch.plots.furnace import by_warmth
from nbtorch.plots.profiles import PLOT_DEPTHS_NM, SCREENING_DEPTH_NM, Curve, profile_figure
from nbtorch.recipe import Recipe
from nbtorch.solver import history
from nbtorch.steps import MeasuredProfile
from nbtorch.studies.comparison import SideBySide
from nbtorch.values.arrays import Values


def _untreated(recipe: Recipe) -> list[MeasuredProfile]:
    """The data of a recipe that is nothing but measured profiles."""
    measured = [step for step in recipe.steps if isinstance(step, MeasuredProfile)]
    return measured if len(measured) == len(recipe.steps) else []


def comparison_figure(
    found: SideBySide, figure: Figure | None, depth_nm: Values, muons: dict[str, float]
) -> Figure:
    timed = not all(own.recipe.only_hold for own in found.treatments)
    shown_nm, altered = (
        PLOT_DEPTHS_NM if depth_nm is None else np.unique(depth_nm),
        any(muons.values()),
    )
    colours: list[Any] = [None] * len(found.rows)
    if all(own.sensor for own in found.treatments):
        colours = by_warmth([row["diffusion_length_nm"] for row in found.rows])
    curves = [
        Curve(
            own.label,
            shape,
            history(own.recipe, **found.settings.physics) if timed else None,
            bar.bands(shown_nm) if bar and not altered else None,
            _untreated(own.recipe),
            colour,
            getattr(own.recipe.steps[0], "pressure", None),
        )
        for own, shape, bar, colour in zip(
            found.treatments, found.profiles(shown_nm, **muons), found.bars, colours, strict=True
        )
    ]
    dead_nm, factor = (muons.get(name, 0) for name in ("dead_layer_nm", "demagnetising_factor"))
    remark = f"dead layer {dead_nm:g} nm, N = {factor:g}"
    screening_nm = SCREENING_DEPTH_NM if depth_nm is None else None
    return profile_figure(
        curves, None, screening_nm, figure or style.pyplot_figure(), remark * altered
    )
