"""How long an oven must go on for its coldest sensor, and what the others have had by then."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from nbtorch.errors import InputError
from nbtorch.io.treatments import Treatment
from nbtorch.niobium import ParameterSource, as_niobium, untested_remarks, warn_of_cautions
from nbtorch.options import Cavity
from nbtorch.parameters import single_material
from nbtorch.recipe import Recipe, RecipeSource
from nbtorch.results.rows import Row
from nbtorch.steps import Hold, Log
from nbtorch.studies.durations import approximate_duration
from nbtorch.studies.equivalence import (
    SAME_TIME_H,
    Remaining,
    basis_in_words,
    figures_side_by_side,
    finish,
    material_in_words,
)
from nbtorch.studies.finishing_time import FinishingTime
from nbtorch.studies.production.evidence import evidence_of, evidence_of_logs
from nbtorch.studies.production.judging import Judgement
from nbtorch.studies.production.model_limits import ModelSettings, needs_the_model
from nbtorch.studies.production.spec import Spec, SpecSource
from nbtorch.studies.production.targets import spec_of_stage, target_of_spec
from nbtorch.studies.stage_matching import progress_of
from nbtorch.values.devices import Device
from nbtorch.values.display import Displayed
from nbtorch.values.limits import DEFAULT_FIELD_MT
from nbtorch.values.notes import warn
from nbtorch.values.sections import Headline, Notes, Section, Table, Tone, without_empty

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Oven(Displayed):
    """When to stop one or more ovens, as `finish_all` returns it.

    Each log or recipe is one oven. The four lists have an entry for each sensor, in one order.

    Attributes:
        target: The recipe that was meant, as text.
        treatments: What each sensor has had so far. A recipe counts as an oven with one sensor.
        each: What each sensor lacks of the target, taken by itself.
        by_then: Where each sensor stands when the coldest of its oven is done.
        coldest: For each sensor, the place in these lists of the coldest sensor of its oven.
        finishing_times: When to stop each oven, by the name of its log or recipe.
        material: The niobium and the applied field that the figures are for, in words.
        cautions: Reasons to trust the answer less, if the niobium comes from a fit.
        untested_remarks: One sentence if no real coupon vouches for a bake this cool, or none.
    """

    target: str
    treatments: list[Treatment]
    each: list[Remaining]
    by_then: list[Remaining]
    coldest: list[int]
    finishing_times: dict[str, FinishingTime]
    material: str = ""
    cautions: tuple[str, ...] = ()
    untested_remarks: tuple[str, ...] = ()

    @property
    def summary(self) -> list[str]:
        """For each oven: when to stop, any trip, and whether its specification can be met."""
        return [headline.text for headline in self._headlines()]

    def _headlines(self) -> list[Headline]:
        headlines = []
        for name, finishing_time in self.finishing_times.items():
            when_to_stop, *details = finishing_time.sentences()
            if len(self.finishing_times) > 1:
                when_to_stop = f"{name}: {when_to_stop}"
            headlines.append(Headline(when_to_stop, finishing_time.tone))
            headlines += map(Headline, details)
        return headlines

    @property
    def rows(self) -> list[Row]:
        """A dictionary for each sensor, as `nbtorch finish` gives them in JSON."""
        return [self._row(place) for place in range(len(self.treatments))]

    def _row(self, place: int) -> Row:
        treatment = self.treatments[place]
        row: Row = {"recipe": treatment.name}
        if treatment.sensor:
            row["sensor"] = treatment.sensor
        row["target"] = self.target
        row |= self.each[place].as_dict()
        row["oven_remaining_h"] = self.each[self.coldest[place]].remaining_h
        row["past_by_then_h"] = self.by_then[place].past_h
        row["j_tilde_by_then"] = float(self.by_then[place].solution.j_tilde)
        return row | self.finishing_times[treatment.name].as_dict()

    def flat_rows(self) -> list[Row]:
        """`rows` with one value in each cell: the trips are counted, and the cautions joined."""
        rows = self.rows
        for row in rows:
            row["trips"] = len(row.get("trips", []))
            if self.cautions:
                row["cautions"] = " ".join(self.cautions)
        return rows

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each sensor, with the columns of `flat_rows`."""
        import pandas as pd

        return pd.DataFrame(self.flat_rows())

    @property
    def verdicts(self) -> list[str]:
        """Sentences on what each sensor lacks of the target's diffusion, oven by oven."""
        sentences = []
        for name, places in _places_by_oven(self.treatments).items():
            # Sensors keep their offsets only while the oven keeps its set point.
            if len(places) > 1 and not self.finishing_times[name].is_off_the_target:
                sentences.append(self._coldest_and_hottest_in_words(places))
            for place in places:
                sentences.append(f"{self.treatments[place].label}: {self.each[place].verdict}")
        return sentences

    def _coldest_and_hottest_in_words(self, places: list[int]) -> str:
        coldest = self.coldest[places[0]]
        hottest = max(places, key=lambda place: self.by_then[place].past_h)
        overbaked = self.by_then[hottest]
        remaining_h = self.each[coldest].remaining_h
        text = f"The coldest sensor, {self.treatments[coldest].sensor}, is done"
        if remaining_h:
            remaining = approximate_duration(remaining_h)
            text += f" in {remaining} at a set point of {overbaked.temperature_c:g} °C"
        if hottest == coldest or overbaked.past_h < SAME_TIME_H:
            return f"{text}."
        return (
            f"{text}. By then the hottest, {self.treatments[hottest].sensor}, has had "
            f"{approximate_duration(overbaked.past_h)} too much, which gives J~ "
            f"{overbaked.solution.j_tilde:.3f} for the target's {overbaked.target.j_tilde:.3f}."
        )

    def table(self) -> list[list[str]]:
        """Each sensor's main figures when all are done, and the target's, under headings."""
        names = [treatment.sensor or treatment.name for treatment in self.treatments]
        solutions = [remaining.solution for remaining in self.by_then]
        headings = ["When all are done", *names, f"Target: {self.target}"]
        return [headings, *figures_side_by_side([*solutions, self.each[0].target])]

    def sections(self) -> list[Section]:
        """When to stop, what each sensor lacks, the figures by then, and what they rest on."""
        headings, *rows = self.table()
        return without_empty(
            [
                *self._headlines(),
                Notes(["To match the target's diffusion:", *self.verdicts]),
                Table(headings, rows),
                Notes(basis_in_words(self.material)),
                Notes([*self.cautions, *self.untested_remarks], Tone.DOUBT),
            ]
        )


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
    """When to stop an oven, whose sensors must all stop together, and whether it can still pass.

    This is `finish` for every sensor of a log. The oven goes on until the coldest is done.

    Args:
        done: What was done so far, from `read_logs` or `read_treatments`.
        target: The recipe that was meant. By default it is the middle of each hold of `spec`.
        at_c: The set point for the rest, in °C. By default it is that of the stage's last hold.
        field_mt: The applied field for the model's figures, in mT.
        spec: A specification, as for `check`. While it can still be met, the finishing time is
            kept within it.
        cavity: For the specification's limits on R_BCS and Q0. The default is `Cavity()`.
        parameters: The niobium, as for `solve`. The cautions of a fit are repeated as warnings.
        device: Where the model is solved, as for `solve`.

    Returns:
        The finishing time of each log or recipe, and what each sensor has had by then.

    Example:
        >>> import nbtorch
        >>> sensors = nbtorch.read_logs("docs/examples/trip.csv")
        >>> oven = nbtorch.finish_all(sensors, "120C 48h")
        >>> print(f"{oven.rows[0]['finish_in_h']:.1f} h")
        29.1 h
    """
    specification = None if spec is None else Spec.load(spec)
    has_target = target is not None
    if target is None:
        target = target_of_spec(specification or Spec())
    treatments = _as_treatments(done)
    niobium = as_niobium(parameters)
    material = single_material(niobium.parameters)

    def remaining_after(recipe: Recipe) -> Remaining:
        return finish(recipe, target, at_c, field_mt, parameters=material, device=device)

    each = [remaining_after(treatment.recipe) for treatment in treatments]
    coldest = _coldest_places(treatments, each)
    by_then = [
        _after(each[slowest].remaining_h, treatment, alone, remaining_after)
        for treatment, alone, slowest in zip(treatments, each, coldest, strict=True)
    ]

    meant = Recipe(target)
    model = ModelSettings(material, field_mt, cavity)
    finishing_times = {}
    for name, places in _places_by_oven(treatments).items():
        sensors = [treatments[place] for place in places]
        finishing_times[name] = FinishingTime(
            sensors=[each[place] for place in places],
            judgement=_judgement(sensors, meant, specification, model),
            has_spec=specification is not None,
            has_target=has_target,
        )

    advised = [meant, *_holds_to_come(each)]
    cautions = warn_of_cautions(
        niobium, [*(treatment.recipe for treatment in treatments), *advised]
    )
    origin = material_in_words(niobium, field_mt)
    return Oven(
        target=str(target),
        treatments=treatments,
        each=[replace(alone, material=origin, cautions=cautions) for alone in each],
        by_then=[replace(later, material=origin, cautions=cautions) for later in by_then],
        coldest=coldest,
        finishing_times=finishing_times,
        material=origin,
        cautions=cautions,
        untested_remarks=tuple(untested_remarks(niobium, advised)),
    )


def _as_treatments(done: Iterable[Treatment] | Mapping[str, RecipeSource]) -> list[Treatment]:
    """A mapping holds the sensors of one log, by name."""
    if isinstance(done, Mapping):
        done = [Treatment("log", Recipe(log), sensor) for sensor, log in done.items()]
    treatments = list(done)
    if not treatments:
        raise InputError("Say what was done so far: a furnace log, or a recipe such as '120C 20h'.")
    return treatments


def _places_by_oven(treatments: list[Treatment]) -> dict[str, list[int]]:
    """The sensors of one log share its name, and so one oven."""
    places: dict[str, list[int]] = {}
    for place, treatment in enumerate(treatments):
        places.setdefault(treatment.name, []).append(place)
    return places


def _coldest_places(treatments: list[Treatment], each: list[Remaining]) -> list[int]:
    """For each sensor, the one in its oven that has most time left, or is least past the target."""
    coldest_of = {
        name: max(places, key=lambda place: each[place].remaining_h - each[place].past_h)
        for name, places in _places_by_oven(treatments).items()
    }
    return [coldest_of[treatment.name] for treatment in treatments]


def _after(
    more_h: float,
    treatment: Treatment,
    alone: Remaining,
    remaining_after: Callable[[Recipe], Remaining],
) -> Remaining:
    """Where a sensor stands after `more_h` at its own offset from the set point."""
    if more_h == alone.remaining_h:
        return alone
    further_hold = Hold(alone.temperature_c + alone.offset_c, more_h)
    return remaining_after(Recipe(treatment.recipe, further_hold))


def _holds_to_come(each: list[Remaining]) -> list[Recipe]:
    """These may be at another temperature than the target's."""
    return [
        Recipe(Hold(alone.temperature_c, alone.remaining_h)) for alone in each if alone.remaining_h
    ]


def _judgement(
    sensors: list[Treatment], target: Recipe, spec: Spec | None, model: ModelSettings
) -> Judgement | None:
    """For the sensors of one oven. None unless what was done ends in a log."""
    logs = _last_logs(sensors)
    if not logs:
        return None
    record = sensors[0].record
    evidence = evidence_of(record) if record else evidence_of_logs(logs)
    if spec is None:
        progress = progress_of(sensors[0].recipe, target)
        spec = spec_of_stage(progress.meant, evidence, is_all_in_the_log=len(progress.had) == 1)
    for warning in evidence.warnings:
        warn(warning)
    return Judgement(evidence, spec, model if needs_the_model(spec) else None)


def _last_logs(sensors: list[Treatment]) -> dict[str, Log]:
    """By the sensor's name, the log in which its treatment ends."""
    logs = {}
    for sensor in sensors:
        steps = sensor.recipe.steps
        if steps and isinstance(steps[-1], Log):
            logs[sensor.sensor or sensor.name] = steps[-1]
    return logs
