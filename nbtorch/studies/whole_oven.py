"""How long an oven must go on for its coldest sensor, and what the others have had by then."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from nbtorch.errors import InputError
from nbtorch.io.treatments import Treatment
from nbtorch.niobium import ParameterSource
from nbtorch.options import Cavity
from nbtorch.parameters import single_material
from nbtorch.recipe import Recipe, RecipeSource
from nbtorch.results import heading
from nbtorch.results.rows import Row
from nbtorch.solver.placement import Device
from nbtorch.steps import Hold, Log
from nbtorch.studies.equivalence import (
    ASSUMPTION,
    COMPARED,
    Remaining,
    finish,
    heated_stages,
    stage_reached,
)
from nbtorch.studies.finishing_time import FinishingTime
from nbtorch.studies.production.evidence import evidence_of, evidence_of_logs
from nbtorch.studies.production.judging import Judgement
from nbtorch.studies.production.model_limits import ModelSettings, needs_the_model
from nbtorch.studies.production.spec import Spec, SpecSource
from nbtorch.studies.production.targets import spec_of_stage, target_of_spec
from nbtorch.values.display import Displayed, show
from nbtorch.values.limits import DEFAULT_FIELD_MT
from nbtorch.values.notes import warn


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Oven(Displayed):
    """What `finish_all` returns."""

    target: str
    treatments: list[Treatment]
    #: Each by itself; and each at the time when the coldest of its log is done.
    each: list[Remaining]
    by_then: list[Remaining]
    #: For each, the place of that coldest sensor.
    coldest: list[int]
    #: For each log or recipe, by its name.
    finishing_times: dict[str, FinishingTime]

    @property
    def summary(self) -> list[str]:
        """For each oven: when to stop, any trip, and whether its specification can be met."""
        sentences = []
        for name, finishing_time in self.finishing_times.items():
            headline, *rest = finishing_time.sentences()
            is_alone = len(self.finishing_times) == 1
            sentences += [headline if is_alone else f"{name}: {headline}", *rest]
        return sentences

    @property
    def rows(self) -> list[Row]:
        """As `nbtorch finish --json` prints them."""
        return [
            {
                "recipe": own.name,
                **({"sensor": own.sensor} if own.sensor else {}),
                "target": self.target,
            }
            | alone.as_dict()
            | {
                "oven_remaining_h": self.each[coldest].remaining_h,
                "past_by_then_h": later.past_h,
                "j_tilde_by_then": float(later.solution.j_tilde),
            }
            | self.finishing_times[own.name].as_dict()
            for own, alone, later, coldest in zip(
                self.treatments, self.each, self.by_then, self.coldest, strict=True
            )
        ]

    @property
    def verdicts(self) -> list[str]:
        """What each sensor lacks of the target's diffusion."""
        found = []
        for coldest in dict.fromkeys(self.coldest):
            group = [at for at, own in enumerate(self.coldest) if own == coldest]
            hottest = max(group, key=lambda at: self.by_then[at].past_h)
            oven = self.finishing_times[self.treatments[coldest].name]
            # Sensors keep their places only while the oven keeps its set point.
            if len(group) > 1 and not oven.is_off_the_target:
                hours, most = self.each[coldest].remaining_h, self.by_then[hottest]
                state = (
                    f"is done in {hours:.4g} h at a set point of {most.temperature_c:g} °C"
                    if hours
                    else "is done"
                )
                text = f"The coldest sensor, {self.treatments[coldest].sensor}, {state}."
                if hottest != coldest and most.past_h >= 0.01:
                    text += (
                        f" By then the hottest, {self.treatments[hottest].sensor}, has had "
                        f"{most.past_h:.3g} h too much, which gives J~ {most.solution.j_tilde:.3f} "
                        f"for the target's {most.target.j_tilde:.3f}."
                    )
                found.append(text)
            found += [f"{self.treatments[at].label}: {self.each[at].verdict}" for at in group]
        return found

    def table(self) -> list[list[str]]:
        solutions = [*(own.solution for own in self.by_then), self.each[0].target]
        names = [own.sensor or own.name for own in self.treatments]
        rows = [
            [heading(n), *(show(float(getattr(own, n))) for own in solutions)] for n in COMPARED
        ]
        return [["When all are done", *names, f"Target: {self.target}"], *rows]

    def _display(self) -> tuple[str, list[list[str]], list[str]]:
        headline, *rest = self.summary
        return headline, self.table(), [*rest, *self.verdicts, ASSUMPTION]


def finish_all(
    done: Iterable[Treatment] | Mapping[str, RecipeSource],
    target: RecipeSource | None = None,
    at_c: float | None = None,
    field_mt: float = DEFAULT_FIELD_MT,
    *,
    spec: SpecSource = None,
    cavity: Cavity | None = None,
    parameters: ParameterSource = "mcfadden",
    device: Device = None,
) -> Oven:
    """`finish` for every sensor of a log, which share one oven and so must all stop together.

    `done` is from `read_logs` or `read_treatments`. `target`, `at_c`, `field_mt`, `parameters` and
    `device` are as for `finish`.

    With a `spec`, as for `check`, it says whether that can still be met, and keeps the finishing
    time within it. The `target` is then by default the middle of its holds, and `cavity` is for its
    limits on R_BCS and Q0.
    """
    specification = None if spec is None else Spec.load(spec)
    has_target = target is not None
    if target is None:
        target = target_of_spec(specification or Spec())
    if isinstance(done, Mapping):
        done = [Treatment("log", Recipe(log), sensor) for sensor, log in done.items()]
    treatments = list(done)
    if not treatments:
        raise InputError("Say what was done so far: a furnace log, or a recipe such as '120C 20h'.")
    physics: dict[str, Any] = {"parameters": single_material(parameters), "device": device}
    each = [finish(own.recipe, target, at_c, field_mt, **physics) for own in treatments]
    coldest = [
        max(
            (at for at, other in enumerate(treatments) if other.name == own.name),
            key=lambda at: each[at].remaining_h - each[at].past_h,
        )
        for own in treatments
    ]
    by_then = []
    for own, alone, last in zip(treatments, each, coldest, strict=True):
        hours = each[last].remaining_h
        longer = Recipe(own.recipe, Hold(alone.temperature_c + alone.offset_c, hours))
        by_then.append(
            alone
            if hours == alone.remaining_h
            else finish(longer, target, at_c, field_mt, **physics)
        )
    model = ModelSettings(physics["parameters"], field_mt, cavity)
    finishing_times = {}
    for name in dict.fromkeys(treatment.name for treatment in treatments):
        places = [at for at, treatment in enumerate(treatments) if treatment.name == name]
        finishing_times[name] = FinishingTime(
            sensors=[each[at] for at in places],
            judgement=_judgement(
                [treatments[at] for at in places], Recipe(target), specification, model
            ),
            has_spec=specification is not None,
            has_target=has_target,
        )
    return Oven(
        target=str(target),
        treatments=treatments,
        each=each,
        by_then=by_then,
        coldest=coldest,
        finishing_times=finishing_times,
    )


def _judgement(
    sensors: list[Treatment], target: Recipe, spec: Spec | None, model: ModelSettings
) -> Judgement | None:
    """For the sensors of one oven. None unless what was done ends in a log."""
    logs = {
        sensor.sensor or sensor.name: last
        for sensor in sensors
        if sensor.recipe.steps and isinstance(last := sensor.recipe.steps[-1], Log)
    }
    if not logs:
        return None
    record = sensors[0].record
    evidence = evidence_of(record) if record else evidence_of_logs(logs)
    if spec is None:
        done, meant = heated_stages(sensors[0].recipe), heated_stages(target)
        stage = meant[stage_reached(done, meant)].heat
        spec = spec_of_stage(stage, evidence, is_all_in_the_log=len(done[-1].heat) == 1)
    judgement = Judgement(evidence, spec, model if needs_the_model(spec) else None)
    for warning in judgement.evidence.warnings:
        warn(warning)
    return judgement
