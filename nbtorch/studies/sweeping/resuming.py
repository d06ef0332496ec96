"""What tells one sweep from another, so that only the same sweep takes up an unfinished one."""

import hashlib
import itertools

import numpy as np

from nbtorch.io.datasets.parts import CORRECTED
from nbtorch.recipe.stages import is_wet, stages
from nbtorch.steps import Air, Continuing, Log, MeasuredProfile
from nbtorch.studies.sweeping.plan import SweepPlan
from nbtorch.values.arrays import FloatArray

#: These attributes describe a sweep, and change none of its numbers.
_DESCRIPTIONS = ("nbtorch_version", "numpy_version", "torch_version", "origin", "cautions")
_DIGEST_CHARACTERS = 16


def settings_of(plan: SweepPlan) -> dict[str, str]:
    """All that decides the results, by name. It is stored beside the finished blocks."""
    attributes = plan.grid.attributes
    settings = {name: attributes[name] for name in attributes if name not in _DESCRIPTIONS}
    for name, values in _arrays_of(plan).items():
        digest = hashlib.sha256(values.tobytes()).hexdigest()[:_DIGEST_CHARACTERS]
        settings[name] = f"{values.shape} {digest}"
    settings["axes"] = " ".join(plan.grid.axes)
    correction = _latest_correction(plan)
    if correction:
        settings[CORRECTED] = correction
    return settings


def _arrays_of(plan: SweepPlan) -> dict[str, FloatArray]:
    """The axes, and the data that the recipe's text leaves out."""
    arrays = dict(plan.grid.coordinates)
    if plan.grid.depth_nm is not None:
        arrays["depth_nm"] = plan.grid.depth_nm
    for number, step in enumerate(plan.recipe.steps):
        if isinstance(step, Log):
            arrays[f"log {number}"] = np.stack([step.time_h, step.temperature_c])
        elif isinstance(step, MeasuredProfile):
            arrays[f"profile {number}"] = np.stack(step.below_oxide())
    return arrays


def _latest_correction(plan: SweepPlan) -> str | None:
    """The last correction to the model that changed this sweep's numbers, if any did.

    Blocks that were stored under another name, or under none, are computed again. These words are
    therefore part of the format, and must stay as they are.
    """
    if plan.model and plan.model.surrogate.serves_any_niobium:
        return "x~ is marked where two buried peaks compete"
    if _ramps_after_a_wet_step(plan):
        return "ramps start cold after a wet step"
    if _airs_an_unheated_surface(plan):
        return "one dose on a surface"
    return None


def _ramps_after_a_wet_step(plan: SweepPlan) -> bool:
    # A wet step that opens the recipe follows no heat, so the ramp after it always started cold.
    pairs = itertools.pairwise(stages(plan.recipe)[1:])
    return any(is_wet(before) and isinstance(after[0], Continuing) for before, after in pairs)


def _airs_an_unheated_surface(plan: SweepPlan) -> bool:
    """Whether, at the shortest swept time, air meets a surface that has had no heat."""
    recipe = plan.recipe
    if "time_h" in plan.grid.coordinates:
        recipe = recipe.with_hold(plan.hold, 0.0, plan.grid.coordinates["time_h"].min())
    is_heated = False
    for step in recipe.steps:
        if isinstance(step, Air):
            if not is_heated:
                return True
            is_heated = False
        elif isinstance(step, Log) or getattr(step, "time_h", 0) != 0:
            is_heated = True
    return False
