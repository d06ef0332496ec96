"""Cutting a recipe into runs of steps that are solved together."""

from itertools import groupby

from nbtorch.recipe.sequence import Recipe, step_numbers
from nbtorch.steps import Log, MeasuredProfile, Nitrogen, Opening, Remove, Rinse, Step

#: From this many steps on, a run that a batch shares is worth solving apart.
_LONG_RUN = 8


def is_shared(step: Step) -> bool:
    return all(isinstance(value, float) for value in step_numbers(step).values())


def is_long(run: list[Step]) -> bool:
    return isinstance(run[0], Log) or (len(run) >= _LONG_RUN and all(map(is_shared, run)))


def is_wet(stage: list[Step]) -> bool:
    """A polish or a rinse happens at room temperature."""
    return any(isinstance(step, Remove | Rinse) for step in stage)


def stages(recipe: Recipe) -> list[list[Step]]:
    """By turns, the steps that heat one oxide, and those that renew it."""
    steps = [step for step in recipe.steps if not isinstance(step, MeasuredProfile)]
    return [list(run) for _, run in groupby(steps, lambda step: isinstance(step, Opening))]


def runs_of(stage: list[Step]) -> list[list[Step]]:
    """A log, a nitrogen step and a long run of shared steps each stand alone."""
    runs: list[list[Step]] = []
    joins = False
    for kind, group in groupby(
        stage, lambda s: None if isinstance(s, Log | Nitrogen) else is_shared(s)
    ):
        for run in [[step] for step in group] if kind is None else [list(group)]:
            alone = kind is None or is_long(run)
            if joins and not alone:
                runs[-1] += run
            else:
                runs.append(run)
            joins = not alone
    return runs
