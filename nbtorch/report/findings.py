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
from nbtorch.steps import Log, MeasuredProfile
from nbtorch.studies.cliff import distance_to_cliff_c
from nbtorch.studies.equivalence import heated_stages
from nbtorch.studies.error_bars import Interval, Uncertainty, uncertainty
from nbtorch.studies.field_ceiling import ceiling
from nbtorch.studies.production.evidence import Evidence, evidence_of
from nbtorch.studies.production.judging import Judgement
from nbtorch.studies.production.model_limits import ModelSettings, needs_the_model
from nbtorch.studies.production.spec import Spec
from nbtorch.studies.production.targets import spec_of_stage, stages_with_holds
from nbtorch.studies.production.verdict import JudgedBake, bake_of
from nbtorch.values.notes import captured_messages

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
    #: What each log is held to, and how it did. Without a log, what one would be held to.
    specs: list[Spec]
    bakes: list[JudgedBake]
    #: Of a treatment with no log; and of the target.
    history: History | None
    target_history: History | None

    @property
    def spec(self) -> Spec:
        """The first log's. The others' differ at most in whether they ask for a vacuum."""
        return self.specs[0]


def _spec_for(request: Request, recipe: Recipe, evidence: Evidence | None) -> Spec:
    """The user's specification, or else the target's last stay in the oven."""
    if request.spec is not None:
        return request.spec
    stages = stages_with_holds(request.target) if request.target else []
    if not stages:
        return Spec()
    with_a_log = [
        stage.heat
        for stage in heated_stages(recipe)
        if any(isinstance(step, Log) for step in stage.heat)
    ]
    is_all_in_the_log = not with_a_log or len(with_a_log[-1]) == 1
    return spec_of_stage(stages[-1], evidence, is_all_in_the_log=is_all_in_the_log)


def _judgements(request: Request) -> dict[str, Judgement]:
    """By the name of each log."""
    model = ModelSettings(request.parameters, request.field_mt, request.cavity)
    judgements = {}
    for treatment in request.treatments:
        if treatment.record and treatment.name not in judgements:
            evidence = evidence_of(treatment.record)
            spec = _spec_for(request, treatment.recipe, evidence)
            settings = model if needs_the_model(spec) else None
            judgements[treatment.name] = Judgement(evidence, spec, settings)
    return judgements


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
    judgements = _judgements(request)
    bakes = [bake_of(name, judgement) for name, judgement in judgements.items()]
    specs = [judgement.spec for judgement in judgements.values()]
    references = {UNBAKED: Recipe("unbaked")} | ({TARGET: target} if target else {})
    with captured_messages(quiet=True):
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
            specs=specs or [_spec_for(request, recipe, None)],
            bakes=bakes,
            history=None
            if bakes and len(recipe.steps) == 1
            else history(recipe, parameters=material),
            target_history=history(target, parameters=material) if target else None,
        )
