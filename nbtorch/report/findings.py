"""Everything that a report works out."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nbtorch.io.treatments import Treatment
from nbtorch.options import Cavity
from nbtorch.parameters import Parameters
from nbtorch.plots.profiles import PLOT_DEPTHS_NM
from nbtorch.recipe import Recipe
from nbtorch.results import History, Profiles, Solution
from nbtorch.solver import history, recipe_profiles, solve_recipe
from nbtorch.steps import MeasuredProfile
from nbtorch.studies.cliff import distance_to_cliff_c
from nbtorch.studies.error_bars import Interval, Uncertainty, uncertainty
from nbtorch.studies.field_ceiling import ceiling
from nbtorch.studies.production.judging import Bake, add_model, judge
from nbtorch.studies.production.spec import Spec, spec_of_target
from nbtorch.values.notes import overheard

UNBAKED, TARGET = "Unbaked metal", "Target"


@dataclass(frozen=True, kw_only=True)
class Request:
    #: As each chosen sensor saw it; for a plain recipe, just that.
    treatments: list[Treatment]
    #: For the plot of temperature: the other sensors too.
    shown: list[Treatment]
    target: Recipe | None
    spec: Spec | None
    measured: list[MeasuredProfile]
    field_mt: float
    mt_per_mv_m: float
    parameters: Parameters
    cavity: Cavity | None
    #: Options for `uncertainty`.
    spread: dict[str, Any]

    @property
    def sensors(self) -> dict[str, Recipe]:
        return by_label(self.treatments)


def by_label(treatments: list[Treatment]) -> dict[str, Recipe]:
    alone = len({own.name for own in treatments}) == 1
    return {(own.sensor or own.name) if alone else own.label: own.recipe for own in treatments}


@dataclass(frozen=True, kw_only=True)
class Findings:
    request: Request
    #: For each sensor, then the unbaked metal and any target.
    solutions: list[tuple[str, Solution]]
    ceilings_mt: list[float]
    #: The sensor whose bake lies in the middle, and which the rest is for.
    main: int
    bars: Uncertainty
    #: How much hotter the treatment must be to reach the cliff; NaN if none is near.
    to_cliff_c: float
    profiles: Profiles
    bands: dict[str, Interval]
    target_profiles: Profiles | None
    #: What each log is held to, and how it did.
    spec: Spec
    bakes: list[Bake]
    #: Of a treatment with no log; and of the target.
    history: History | None
    target_history: History | None


def find(request: Request) -> Findings:
    field_mt, material, target = request.field_mt, request.parameters, request.target

    def solved(recipe: Recipe) -> Solution:
        return solve_recipe(recipe, field_mt, parameters=material, cavity=request.cavity)

    def profiles(recipe: Recipe) -> Profiles:
        return recipe_profiles(recipe, field_mt, depth_nm=PLOT_DEPTHS_NM, parameters=material)

    solutions = [(name, solved(recipe)) for name, recipe in request.sensors.items()]
    main = int(np.argsort([own.diffusion_length_nm for _, own in solutions])[len(solutions) // 2])
    recipe = list(request.sensors.values())[main]
    bars = uncertainty(recipe, field_mt, parameters=material, **request.spread)
    spec, bakes = request.spec or (target and spec_of_target(target)) or Spec(), []
    for name, record in {own.name: own.record for own in request.treatments}.items():
        if record:
            bakes.append(judge(name, record, spec))
            if spec.limits or spec.equivalent_time_h:
                add_model(bakes[-1], record, spec, material, field_mt)
    references = {UNBAKED: Recipe("unbaked")} | ({TARGET: target} if target else {})
    with overheard(quiet=True):
        # The page's warnings are about the treatment, which has had its say.
        every = [*request.sensors.values(), *references.values()]
        return Findings(
            request=request,
            solutions=solutions + [(name, solved(own)) for name, own in references.items()],
            ceilings_mt=ceiling(every, parameters=material).tolist(),
            main=main,
            bars=bars,
            to_cliff_c=distance_to_cliff_c(recipe, field_mt, material),
            profiles=profiles(recipe),
            bands=bars.bands(PLOT_DEPTHS_NM),
            target_profiles=profiles(target) if target else None,
            spec=spec,
            bakes=bakes,
            history=None
            if bakes and len(recipe.steps) == 1
            else history(recipe, parameters=material),
            target_history=history(target, parameters=material) if target else None,
        )
