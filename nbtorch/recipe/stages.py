"""Cutting a recipe into runs of steps that are solved together."""

from collections.abc import Iterator
from itertools import groupby

from nbtorch.recipe.sequence import Recipe, step_numbers
from nbtorch.steps import Log, MeasuredProfile, Nitrogen, Opening, Remove, Rinse, Step

#: From this many steps on, a run that a batch shares is worth solving apart.
_LONG_RUN = 8


def is_shared(step: Step) -> bool:
    """Whether the step is the same for every member of a batch: it holds no array or tensor."""
    return all(isinstance(value, float) for value in step_numbers(step).values())


def is_long(run: list[Step]) -> bool:
    """Whether the run is a log, or as many shared steps as are worth solving apart."""
    return isinstance(run[0], Log) or (len(run) >= _LONG_RUN and all(map(is_shared, run)))


def is_wet(stage: list[Step]) -> bool:
    """A polish or a rinse happens at room temperature."""
    return any(isinstance(step, Remove | Rinse) for step in stage)


def stages(recipe: Recipe) -> list[list[Step]]:
    """By turns, the steps that heat one oxide, and those that renew it."""
    steps = [step for step in recipe.steps if not isinstance(step, MeasuredProfile)]
    return [list(run) for _, run in groupby(steps, lambda step: isinstance(step, Opening))]


def runs_of(stage: list[Step]) -> list[list[Step]]:
    """Cut a stage into the runs that are solved one after another.

    A log, a nitrogen step and a long run of shared steps each stand alone. Whatever lies between
    two of those makes one run.
    """
    runs: list[list[Step]] = []
    last_run_can_grow = False
    for piece in _pieces_of(stage):
        stands_alone = _is_solved_alone(piece[0]) or is_long(piece)
        if last_run_can_grow and not stands_alone:
            runs[-1] += piece
        else:
            runs.append(piece)
        last_run_can_grow = not stands_alone
    return runs


def _is_solved_alone(step: Step) -> bool:
    return isinstance(step, Log | Nitrogen)


def _pieces_of(stage: list[Step]) -> Iterator[list[Step]]:
    """Each log and nitrogen step, and each stretch in which all steps are shared or none is."""
    for are_alone, steps in groupby(stage, _is_solved_alone):
        if are_alone:
            yield from ([step] for step in steps)
        else:
            yield from (list(stretch) for _, stretch in groupby(steps, is_shared))
