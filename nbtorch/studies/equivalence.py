"""Bakes that move oxygen equally far: what a log amounted to, and how much is left to do.

Two bakes are equivalent if they have the same integral of D(T(t)) dt, which is the square of the
diffusion length. The oxide dissolves with another activation energy than that of D, so equivalent
bakes at different temperatures release different amounts of oxygen. Both are therefore solved, and
a warning says when their results differ.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from nbtorch.errors import InputError
from nbtorch.layout.fronts import option
from nbtorch.niobium import Niobium, ParameterSource, as_niobium, warn_of_cautions
from nbtorch.parameters import Parameters, single_material
from nbtorch.recipe import Recipe, RecipeSource, single_recipe
from nbtorch.results import Solution
from nbtorch.results.quantities import MAIN_FIGURES, QUANTITIES
from nbtorch.results.rows import Row
from nbtorch.solver import solve_recipe
from nbtorch.solver.pipeline import Pipeline
from nbtorch.steps import Hold, Log, Nitrogen, Step
from nbtorch.studies.durations import approximate_duration, rounded_h
from nbtorch.studies.plateau import plateau_c
from nbtorch.studies.stage_matching import Progress, progress_of
from nbtorch.values import limits
from nbtorch.values.arrays import to_numpy
from nbtorch.values.devices import Device
from nbtorch.values.display import Displayed, show
from nbtorch.values.notes import warn
from nbtorch.values.sections import Headline, Notes, Section, Table, Tone, without_empty

if TYPE_CHECKING:
    import pandas as pd

#: Equivalent bakes get a warning if they differ by more in J~, or by this share in surface oxygen.
_NOTABLE_IN_J_TILDE = 0.01
_NOTABLE_SHARE_OF_OXYGEN = 0.03
#: A log that sat further than this from the target was run to another set point.
_MOST_OFFSET_C = 10.0
#: A smaller offset would be written as 0.0 °C.
_LEAST_OFFSET_C = 0.05
#: A log has settled once it was this near its plateau for this long, or this share of its time.
_SETTLED_WITHIN_C = 1.5
_SETTLED_FOR_H = 0.5
_SETTLED_SHARE = 0.3
#: Times that differ by less than this are one answer.
SAME_TIME_H = 0.01
#: Results are rounded to this many decimals, so that a bake that is just done has 0 h left.
_DECIMALS = 6

_OTHER_BARRIER = "the oxide has another barrier and gives another amount"
_EARLIER_STAGES = "the stages before this one count too"
ASSUMPTION = (
    "The time matches how far oxygen diffuses, the integral of D dt. It assumes that the vacuum "
    "held, and counts no ramps still to come. Air, a rinse or a removal starts the count again."
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Remaining(Displayed):
    """How much longer to bake, as `finish` returns it. `remaining_h` or `past_h` is 0.

    Attributes:
        remaining_h: The hours left, if the sensor stays as far from the set point as it was.
        past_h: By how many hours, at the sensor's temperature, the target has been passed.
        temperature_c: The set point for the rest of the bake, in °C.
        solution: The model's figures once the remaining time and `to_come` are done.
        target: The model's figures for the target itself.
        to_come: The target's steps after the present stage; None if there are none.
        offset_c: How far the log's sensor sat above the set point, in °C; negative if below.
        remaining_at_target_h: The hours left, if the sensor is brought to the set point.
        material: The niobium and the applied field that the figures are for, in words.
        cautions: Reasons to trust the answer less, if the niobium comes from a fit.
    """

    remaining_h: float
    past_h: float
    temperature_c: float
    solution: Solution
    target: Solution
    to_come: Recipe | None = None
    offset_c: float = 0.0
    remaining_at_target_h: float = math.nan
    material: str = ""
    cautions: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if math.isnan(self.remaining_at_target_h):
            object.__setattr__(self, "remaining_at_target_h", self.remaining_h)

    def as_dict(self) -> Row:
        """The times, the main figures of both bakes, and any steps to come and cautions."""
        row: Row = {
            "remaining_h": self.remaining_h,
            "remaining_at_target_h": self.remaining_at_target_h,
            "past_h": self.past_h,
            "temperature_c": self.temperature_c,
            "offset_c": self.offset_c,
        }
        row |= {name: float(getattr(self.solution, name)) for name in MAIN_FIGURES}
        row |= {f"target_{name}": float(getattr(self.target, name)) for name in MAIN_FIGURES}
        if self.to_come:
            row["to_come"] = str(self.to_come)
        if self.cautions:
            row["cautions"] = list(self.cautions)
        return row

    def to_dataframe(self) -> "pd.DataFrame":
        """One row, with the keys of `as_dict` as its columns."""
        import pandas as pd

        row = self.as_dict()
        if self.cautions:
            row["cautions"] = " ".join(self.cautions)
        return pd.DataFrame([row])

    @property
    def verdict(self) -> str:
        """The time that is left, or by which the target was passed, in a sentence or two."""
        text = self._excess_in_words() if self.past_h >= SAME_TIME_H else self._lack_in_words()
        if self.to_come:
            text += f" Still to come: {self.to_come}."
        return text

    def _offset_in_words(self) -> str:
        side = "above" if self.offset_c > 0 else "below"
        return f"{abs(self.offset_c):.1f} °C {side}"

    def _excess_in_words(self) -> str:
        excess = approximate_duration(self.past_h)
        text = f"It is past the target by {excess} at {self.temperature_c:g} °C."
        if abs(self.offset_c) >= _LEAST_OFFSET_C:
            text += f" The sensor sits {self._offset_in_words()} the set point."
        return text

    def _lack_in_words(self) -> str:
        set_point = f"{self.temperature_c:g} °C"
        if not self.remaining_h:
            return f"It needs no more time at {set_point}."
        advice = f"Bake for {approximate_duration(self.remaining_h)} more at {set_point}"
        difference_h = rounded_h(self.remaining_at_target_h) - rounded_h(self.remaining_h)
        if abs(difference_h) < SAME_TIME_H or abs(self.offset_c) < _LEAST_OFFSET_C:
            return f"{advice}."
        return (
            f"{advice} if the sensor stays {self._offset_in_words()} that, or for "
            f"{approximate_duration(self.remaining_at_target_h)} if it is brought to {set_point}."
        )

    def sections(self) -> list[Section]:
        """The verdict, the finished bake's figures beside the target's, and what they rest on."""
        figures = figures_side_by_side([self.solution, self.target])
        return without_empty(
            [
                Headline(self.verdict),
                Table(["", "This bake", "Target"], figures),
                Notes(basis_in_words(self.material)),
                Notes(self.cautions, Tone.DOUBT),
            ]
        )


def figures_side_by_side(solutions: list[Solution]) -> list[list[str]]:
    """A row of text for each main figure: its heading, and its value in each solution."""
    rows = []
    for name in MAIN_FIGURES:
        cells = [show(float(getattr(solution, name))) for solution in solutions]
        rows.append([QUANTITIES[name].heading, *cells])
    return rows


def basis_in_words(material: str) -> list[str]:
    """What a remaining time rests on."""
    if not material:
        return [ASSUMPTION]
    return [ASSUMPTION, f"The model's figures are for the parameters {material}."]


def equivalent_time(
    recipe: RecipeSource,
    temperature_c: float,
    *,
    parameters: ParameterSource = "mcfadden",
    device: Device = None,
) -> float:
    """The time at one temperature that moves oxygen as far as a recipe or a log did.

    The two have the same integral of D dt. It warns if their results differ all the same.

    Args:
        recipe: A recipe or a log. After a removal, only the last heated stretch counts.
        temperature_c: The temperature of the equivalent bake, in °C.
        parameters: The niobium, as for `solve`. The cautions of a fit are repeated as warnings.
        device: Where the model is solved, as for `solve`.

    Returns:
        The time, in hours.

    Example:
        >>> import nbtorch
        >>> print(f"{nbtorch.equivalent_time('125C 24h', 120):.1f} h")
        36.6 h
    """
    recipe = single_recipe(recipe)
    niobium = as_niobium(parameters)
    material = single_material(niobium.parameters)
    time_h = hours_at(temperature_c, _spread_nm2(recipe, material, device), material, device)
    equivalent = Recipe(Hold(temperature_c, time_h))
    warn_of_cautions(niobium, [recipe, equivalent])
    _warn_if_unlike(
        solve_recipe(recipe, parameters=material, device=device),
        solve_recipe(equivalent, parameters=material, device=device),
        other_in_words=f"{approximate_duration(time_h)} at {temperature_c:g} °C",
        cause=_OTHER_BARRIER,
    )
    return time_h


def finish(
    done: RecipeSource,
    target: RecipeSource,
    at_c: float | None = None,
    field_mt: float = limits.DEFAULT_FIELD_MT,
    *,
    parameters: ParameterSource = "mcfadden",
    device: Device = None,
) -> Remaining:
    """How long to go on with a bake, so that it moves oxygen as far as its target would.

    It matches the integral of D dt within the stage that the bake is in, between any air, rinses
    or removals. It warns if the results will differ all the same. For every sensor of a log at
    once, and for a specification, see `finish_all`.

    Args:
        done: What was done so far: a recipe, or one sensor's log.
        target: The recipe that was meant.
        at_c: The set point for the rest, in °C. By default it is that of the stage's last hold.
        field_mt: The applied field for the model's figures, in mT.
        parameters: The niobium, as for `solve`. The cautions of a fit are repeated as warnings.
        device: Where the model is solved, as for `solve`.

    Returns:
        The time that is left, and the figures of the finished bake beside the target's.

    Example:
        >>> import nbtorch
        >>> print(nbtorch.finish("120C 20h", "120C 48h").verdict)
        Bake for 28 h more at 120 °C.
    """
    done = single_recipe(done)
    target = single_recipe(target)
    niobium = as_niobium(parameters)
    material = single_material(niobium.parameters)
    progress = progress_of(done, target)
    if at_c is None:
        at_c = _last_set_point_c(progress.meant, target)

    missing_nm2 = _missing_nm2(progress, material, device)
    offset_c = _offset_c(progress)
    _warn_of_missing_nitrogen(progress)
    # This is negative if the target has been passed.
    time_h = _rounded(hours_at(at_c + offset_c, missing_nm2, material, device))
    at_target_h = _rounded(hours_at(at_c, max(missing_nm2, 0), material, device))

    rest = [Hold(at_c + offset_c, time_h)] if time_h > 0 else []
    finished = Recipe(done, *rest, *progress.to_come)
    cautions = warn_of_cautions(niobium, [done, finished, target])
    solution = solve_recipe(finished, field_mt, parameters=material, device=device)
    target_solution = solve_recipe(target, field_mt, parameters=material, device=device)
    if time_h >= 0:
        cause = _EARLIER_STAGES if progress.has_earlier_stages else _OTHER_BARRIER
        _warn_if_unlike(solution, target_solution, other_in_words="the target", cause=cause)
    return Remaining(
        remaining_h=max(0.0, time_h),
        remaining_at_target_h=at_target_h,
        past_h=max(0.0, -time_h),
        temperature_c=float(at_c),
        solution=solution,
        target=target_solution,
        offset_c=offset_c,
        to_come=Recipe(progress.to_come) if progress.to_come else None,
        material=material_in_words(niobium, field_mt),
        cautions=cautions,
    )


def material_in_words(niobium: Niobium, field_mt: float) -> str:
    """The niobium's origin, with the applied field."""
    return f"{niobium.origin}, at {float(field_mt):g} mT"


def hours_at(
    temperature_c: float, spread_nm2: float, parameters: Parameters, device: Device
) -> float:
    """The time in which the integral of D dt grows by `spread_nm2`, which may be negative."""
    per_hour_nm2 = _spread_nm2(single_recipe(Hold(temperature_c, 1.0)), parameters, device)
    if abs(spread_nm2) > limits.TIME.high * per_hour_nm2:
        raise InputError(
            f"At {temperature_c:g} °C that takes over {limits.TIME.high:,g} h. "
            "Choose a higher temperature."
        )
    return spread_nm2 / per_hour_nm2 if spread_nm2 else 0.0


def _spread_nm2(recipe: Recipe, parameters: Parameters, device: Device) -> float:
    """The integral of D dt."""
    branches = Pipeline.prepare(recipe, 0.0, parameters, device).branches()
    return float(to_numpy(branches.diffusion_length_nm)) ** 2


def _rounded(hours: float) -> float:
    return float(np.round(hours, _DECIMALS))


def _last_set_point_c(stage: list[Step], target: Recipe) -> float:
    """That of the stage's last hold; or of the target's, if the stage has no heat."""
    holds = [step for step in stage or target.steps if isinstance(step, Hold)]
    if not holds:
        raise InputError(
            f"'{target}' has no hold there. Say at what temperature to go on, with "
            f"{option('at_c')}."
        )
    return holds[-1].temperature_c


def _missing_nm2(progress: Progress, parameters: Parameters, device: Device) -> float:
    """What the present stage lacks of the target's integral of D dt."""

    def spread_nm2(heat: list[Step]) -> float:
        return _spread_nm2(Recipe(heat), parameters, device) if heat else 0.0

    return spread_nm2(progress.meant) - spread_nm2(progress.had)


def _offset_c(progress: Progress) -> float:
    """How far the last log's plateau is above the nearest set point; 0 if it shows no offset."""
    logs = [step for step in progress.had if isinstance(step, Log)]
    if not logs:
        return 0.0
    level_c = plateau_c(logs[-1])
    offsets_c = [level_c - step.temperature_c for step in progress.meant if isinstance(step, Hold)]
    nearest_c = min(offsets_c, key=abs, default=0.0)
    if abs(nearest_c) > _MOST_OFFSET_C or not _has_settled(logs[-1], level_c):
        return 0.0
    return round(float(nearest_c), _DECIMALS)


def _has_settled(log: Log, level_c: float) -> bool:
    """A log that ends on its way up has a plateau in name only."""
    is_near = np.abs(log.temperature_c[1:] - level_c) < _SETTLED_WITHIN_C
    near_h = np.diff(log.time_h)[is_near].sum()
    return bool(near_h > min(_SETTLED_FOR_H, _SETTLED_SHARE * np.ptp(log.time_h)))


def _warn_of_missing_nitrogen(progress: Progress) -> None:
    doses_meant = sum(isinstance(step, Nitrogen) for step in progress.meant)
    doses_had = sum(isinstance(step, Nitrogen) for step in progress.had)
    if doses_meant > doses_had:
        warn(
            "This stage of the target has nitrogen that is not given yet. Only its heat is counted."
        )


def _warn_if_unlike(
    solution: Solution, other: Solution, *, other_in_words: str, cause: str
) -> None:
    """For two bakes with the same integral of D dt."""
    oxygen_share = solution.surface_oxygen_at_pct / other.surface_oxygen_at_pct - 1
    differs_in_current = abs(solution.j_tilde - other.j_tilde) > _NOTABLE_IN_J_TILDE
    if differs_in_current or abs(oxygen_share) > _NOTABLE_SHARE_OF_OXYGEN:
        warn(
            f"Oxygen diffuses as far as in {other_in_words}, but {cause}. The two differ: J~ "
            f"{solution.j_tilde:.3f} against {other.j_tilde:.3f}, and surface oxygen by "
            f"{oxygen_share:+.0%}."
        )
