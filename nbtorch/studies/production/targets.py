"""A target recipe as a specification, and a specification as a target."""

import math
from itertools import groupby

from nbtorch.errors import InputError
from nbtorch.layout.fronts import option
from nbtorch.recipe import Recipe
from nbtorch.recipe.sequence import single_recipe
from nbtorch.recipe.stages import stages
from nbtorch.steps import Hold, Nitrogen, Step
from nbtorch.studies.production.evidence import Evidence
from nbtorch.studies.production.spec import MOST_STEPS, Spec, SpecStep
from nbtorch.studies.production.vacuum import ROUGH_VACUUM_MBAR
from nbtorch.values.limits import COLD_C

#: A target names no tolerance. Its holds may be off by this share of their time.
_TIME_SHARE = 0.05


def _is_a_hold(step: Step) -> bool:
    return isinstance(step, Hold | Nitrogen) and step.time_h > 0 and step.temperature_c > COLD_C


def stages_with_holds(target: Recipe) -> list[list[Step]]:
    """Each stay in the oven. One log shows one of them."""
    return [stage for stage in stages(single_recipe(target)) if any(map(_is_a_hold, stage))]


def spec_of_stage(stage: list[Step], evidence: Evidence | None, *, is_all_in_the_log: bool) -> Spec:
    """Each hold, within the usual band and 5 % of its time; in vacuum, if the log has a gauge.

    Where the user's recipe has other heat beside the log, only the last hold is asked of the log.
    """
    has_gauge = evidence is not None and bool(evidence.gauge or evidence.gauge_doubt)
    in_nitrogen = any(isinstance(step, Nitrogen) for step in stage)
    max_pressure_mbar = ROUGH_VACUUM_MBAR if has_gauge and not in_nitrogen else None
    steps = []
    # Holds that follow one another at one temperature are one hold in a log.
    for temperature_c, run in groupby(stage, lambda step: getattr(step, "temperature_c", None)):
        holds = [step for step in run if isinstance(step, Hold | Nitrogen) and _is_a_hold(step)]
        time_h = sum(hold.time_h for hold in holds)
        if time_h:
            least_h = float(f"{time_h * (1 - _TIME_SHARE):.4g}")
            most_h = float(f"{time_h * (1 + _TIME_SHARE):.4g}")
            steps.append(
                SpecStep(
                    temperature_c=temperature_c,
                    hold_h=(least_h, most_h),
                    max_pressure_mbar=max_pressure_mbar,
                )
            )
    return Spec(step=steps[-MOST_STEPS:] if is_all_in_the_log else steps[-1:])


def middle_h(step: SpecStep) -> float:
    """The time to aim for: the middle of its range, or the least if there is no most."""
    return step.least_h if math.isinf(step.most_h) else (step.least_h + step.most_h) / 2


def target_of_spec(spec: Spec) -> Recipe:
    """A hold for each step, at its temperature and for the middle of its range."""
    if not all(step.temperature_c is not None and step.least_h for step in spec.steps):
        raise InputError(
            f"Say what bake was meant: give {option('target')}, or a specification with a "
            "`temperature` and a least time to `hold`."
        )
    return Recipe(*(Hold(step.temperature_c, middle_h(step)) for step in spec.steps))
