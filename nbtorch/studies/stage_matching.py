"""How far a treatment has come: the stage of its target that it is in."""

import math
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from nbtorch.recipe import Recipe
from nbtorch.recipe.stages import is_wet, stages
from nbtorch.steps import Opening, Step

# What counts against lining up two treatments, as the equivalent of a difference in temperature.
#: A stage was heated where the target has no heat. That all but rules the match out.
_UNWANTED_HEAT_C = 1e4
#: One oxide was renewed by air, and the other by a rinse or a polish.
_UNLIKE_OPENING_C = 10
#: A stage came before the record began, or before the target did, which is the less likely story.
_UNMATCHED_STAGE_C = 30


class HeatedStage(NamedTuple):
    """The heat that one oxide sees, and the steps that made that oxide."""

    opening: list[Step]
    heat: list[Step]

    @property
    def peak_c(self) -> float:
        """NaN if there is no heat."""
        peaks_c = [float(np.max(getattr(step, "temperature_c", 0))) for step in self.heat]
        return max(peaks_c, default=math.nan)


def heated_stages(recipe: Recipe) -> list[HeatedStage]:
    """A recipe, cut before each air, rinse or removal. If it ends in one, the last has no heat."""
    runs = stages(recipe)
    starts_with_an_opening = bool(runs) and isinstance(runs[0][0], Opening)
    if not starts_with_an_opening:
        runs = [[], *runs]
    openings = runs[::2]
    heats = runs[1::2]
    return [HeatedStage(opening, heat or []) for opening, heat in zip_longest(openings, heats)]


class Progress(NamedTuple):
    """Where a treatment stands in its target."""

    #: The heat of the present stage: what it has had so far, and all that the target has for it.
    had: list[Step]
    meant: list[Step]
    #: The target's steps after the present stage.
    to_come: list[Step]
    #: Whether either of the two has a stage before the present one.
    has_earlier_stages: bool


def progress_of(done: Recipe, target: Recipe) -> Progress:
    done_stages = heated_stages(done)
    target_stages = heated_stages(target)
    present = _stage_reached(done_stages, target_stages)
    to_come = []
    for stage in target_stages[present + 1 :]:
        to_come += [*stage.opening, *stage.heat]
    return Progress(
        had=done_stages[-1].heat,
        meant=target_stages[present].heat,
        to_come=to_come,
        has_earlier_stages=present > 0 or len(done_stages) > 1,
    )


def _stage_reached(done: list[HeatedStage], target: list[HeatedStage]) -> int:
    """The place in `target` of the stage that the last of `done` stands for.

    What was done need not start where the target does: a log may leave out an earlier anneal, or
    a record may include one. So each of the target's stages is tried as the present one, the two
    are compared backward from there, and the best match wins.
    """
    return min(range(len(target)), key=lambda place: _mismatch_c(done, target[: place + 1]))


def _mismatch_c(done: list[HeatedStage], meant: list[HeatedStage]) -> float:
    """How badly two treatments agree, if their last stages are the same one."""
    pairs = list(zip(reversed(done), reversed(meant), strict=False))
    apart_c = sum(_peaks_apart_c(had, wanted) for had, wanted in pairs)
    # The earliest pair's openings may lie before one of the two begins.
    unlike_openings = sum(
        is_wet(had.opening) != is_wet(wanted.opening) for had, wanted in pairs[:-1]
    )
    unmatched_stages = abs(len(done) - len(meant))
    return apart_c + _UNLIKE_OPENING_C * unlike_openings + _UNMATCHED_STAGE_C * unmatched_stages


def _peaks_apart_c(had: HeatedStage, wanted: HeatedStage) -> float:
    if not had.heat:
        # Its heat is still to come, so it fits any stage.
        return 0.0
    if not wanted.heat:
        return _UNWANTED_HEAT_C
    return abs(had.peak_c - wanted.peak_c)
