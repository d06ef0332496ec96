"""Everything that a report works out."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nbtorch.io.treatments import Treatment
from nbtorch.niobium import Niobium
from nbtorch.options import Cavity
from nbtorch.parameters import Parameters, single_material
from nbtorch.plots.profiles import PLOT_DEPTHS_NM
from nbtorch.recipe import Recipe
from nbtorch.results import History, Profiles, Solution
from nbtorch.solver import history, recipe_profiles, solve_recipe
from nbtorch.steps import Log, MeasuredProfile
from nbtorch.studies.cliff import distance_to_cliff_c
from nbtorch.studies.error_bars import Interval, Sampling, Uncertainty, propagate
from nbtorch.studies.field_ceiling import ceiling
from nbtorch.studies.production.evidence import Evidence, evidence_of
from nbtorch.studies.production.judging import Judgement
from nbtorch.studies.production.model_limits import ModelSettings, needs_the_model
from nbtorch.studies.production.spec import Spec
from nbtorch.studies.production.targets import spec_of_stage, stages_with_holds
from nbtorch.studies.production.verdict import JudgedBake, bake_of
from nbtorch.studies.stage_matching import heated_stages
from nbtorch.values.notes import captured_messages


@dataclass(frozen=True, kw_only=True)
class ReportRequest:
    """What a report is to be of, with every file read."""

    #: As each chosen sensor saw it; for a plain recipe, just that.
    treatments: list[Treatment]
    #: For the plot of temperature: the other sensors too.
    plotted: list[Treatment]
    target: Recipe | None
    spec: Spec | None
    measured: list[MeasuredProfile]
    field_mt: float
    mt_per_mv_m: float
    niobium: Niobium
    cavity: Cavity | None
    sampling: Sampling

    @cached_property
    def parameters(self) -> Parameters:
        return single_material(self.niobium)


def by_label(treatments: list[Treatment]) -> dict[str, Recipe]:
    """The sensors of a single log go by their own names."""
    if len({treatment.name for treatment in treatments}) == 1:
        return {treatment.sensor or treatment.name: treatment.recipe for treatment in treatments}
    return {treatment.label: treatment.recipe for treatment in treatments}


class TableLine(NamedTuple):
    """One line of the report's table."""

    name: str
    recipe: Recipe
    solution: Solution
    ceiling_mt: float


@dataclass(frozen=True, kw_only=True)
class Findings:
    """The numbers and the verdicts. Nothing here is wording."""

    request: ReportRequest
    #: The treatment as each sensor saw it.
    sensors: list[TableLine]
    #: Which of them moved oxygen by the median distance. The bars and the profiles are for it.
    middle_index: int
    unbaked: TableLine
    target: TableLine | None
    bars: Uncertainty
    #: How much hotter the treatment must be to reach the cliff; NaN if none is near.
    to_cliff_c: float
    profiles: Profiles
    bands: dict[str, Interval]
    target_profiles: Profiles | None
    #: What each log is held to, and how it did. Without a log, what one would be held to.
    specs: list[Spec]
    bakes: list[JudgedBake]
    #: None for a treatment that is only a log.
    history: History | None
    target_history: History | None

    @property
    def middle(self) -> TableLine:
        return self.sensors[self.middle_index]

    @property
    def every_line(self) -> list[TableLine]:
        lines = [*self.sensors, self.unbaked]
        return [*lines, self.target] if self.target else lines

    @property
    def spec(self) -> Spec:
        """The first log's. The others' differ at most in whether they ask for a vacuum."""
        return self.specs[0]


def find(request: ReportRequest) -> Findings:
    """Solve and judge all that the report shows."""
    parameters = request.parameters
    sensors = _solved(request, by_label(request.treatments))
    lengths_nm = [sensor.solution.diffusion_length_nm for sensor in sensors]
    middle_index = int(np.argsort(lengths_nm)[len(sensors) // 2])
    recipe = sensors[middle_index].recipe
    bars = propagate(recipe, request.field_mt, request.niobium, request.sampling)
    judgements = _judgements(request)
    bakes = [bake_of(name, judgement) for name, judgement in judgements.items()]
    specs = [judgement.spec for judgement in judgements.values()]
    is_only_a_log = bool(bakes) and len(recipe.steps) == 1
    target = request.target
    # The page's warnings are about the treatment, which has had its say.
    with captured_messages(quiet=True):
        return Findings(
            request=request,
            sensors=sensors,
            middle_index=middle_index,
            unbaked=_solved(request, {"Unbaked metal": Recipe("unbaked")})[0],
            target=_solved(request, {"Target": target})[0] if target else None,
            bars=bars,
            to_cliff_c=distance_to_cliff_c(recipe, request.field_mt, parameters),
            profiles=_profiles(request, recipe),
            bands=bars.bands(PLOT_DEPTHS_NM),
            target_profiles=_profiles(request, target) if target else None,
            specs=specs or [_spec_for(request, recipe, None)],
            bakes=bakes,
            history=None if is_only_a_log else history(recipe, parameters=parameters),
            target_history=history(target, parameters=parameters) if target else None,
        )


def _solved(request: ReportRequest, recipes: dict[str, Recipe]) -> list[TableLine]:
    parameters = request.parameters
    ceilings_mt = ceiling(list(recipes.values()), parameters=parameters).tolist()
    lines = []
    for (name, recipe), ceiling_mt in zip(recipes.items(), ceilings_mt, strict=True):
        solution = solve_recipe(
            recipe, request.field_mt, parameters=parameters, cavity=request.cavity
        )
        lines.append(TableLine(name, recipe, solution, ceiling_mt))
    return lines


def _profiles(request: ReportRequest, recipe: Recipe) -> Profiles:
    return recipe_profiles(
        recipe, request.field_mt, depth_nm=PLOT_DEPTHS_NM, parameters=request.parameters
    )


def _judgements(request: ReportRequest) -> dict[str, Judgement]:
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


def _spec_for(request: ReportRequest, recipe: Recipe, evidence: Evidence | None) -> Spec:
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
