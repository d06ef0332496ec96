"""Bakes that move oxygen equally far: what a log amounted to, and how much is left to do."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from nbtorch.errors import InputError
from nbtorch.layout.fronts import option
from nbtorch.niobium import ParameterSource
from nbtorch.parameters import Parameters, single_material
from nbtorch.recipe import Recipe, RecipeSource, single_recipe
from nbtorch.recipe.stages import is_wet, stages
from nbtorch.results import Solution, heading
from nbtorch.solver import solve_recipe
from nbtorch.solver.pipeline import Pipeline
from nbtorch.solver.placement import Device
from nbtorch.steps import Hold, Log, Nitrogen, Opening, Step
from nbtorch.studies.plateau import plateau_c
from nbtorch.values import limits
from nbtorch.values.arrays import to_numpy
from nbtorch.values.display import Displayed, show

if TYPE_CHECKING:
    import pandas as pd

COMPARED = ("j_tilde", "j0_tilde", "x_tilde_nm", "surface_oxygen_at_pct")
_MATTERS_IN_J, _MATTERS_IN_OXYGEN = 0.01, 0.03
#: A log that sat further than this from the target was run to another set point.
_MOST_OFFSET_C = 10.0
#: Times that differ by less than this are one answer.
_SAME_TIME_H = 0.01
_OTHER_BARRIER = "the oxide has another barrier and gives another amount"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Remaining(Displayed):
    """How much longer to bake at `temperature_c`. One of the two times is 0."""

    remaining_h: float
    #: By how long a bake at that temperature the target has been passed.
    past_h: float
    temperature_c: float
    #: After the remaining time, and for the target itself.
    solution: Solution
    target: Solution
    #: The target's steps after this stage. `solution` includes them.
    to_come: Recipe | None = None
    #: How far the log's sensor sat from the set point, as it is taken to go on doing.
    offset_c: float = 0.0
    #: The time left if the sensor is brought to `temperature_c` instead.
    remaining_at_target_h: float = math.nan

    def __post_init__(self) -> None:
        if math.isnan(self.remaining_at_target_h):
            object.__setattr__(self, "remaining_at_target_h", self.remaining_h)

    def as_dict(self) -> dict[str, Any]:
        """The times, and the main results of both bakes."""
        own: dict[str, Any] = {
            "remaining_h": self.remaining_h,
            "remaining_at_target_h": self.remaining_at_target_h,
            "past_h": self.past_h,
            "temperature_c": self.temperature_c,
            "offset_c": self.offset_c,
        }
        for prefix, solution in (("", self.solution), ("target_", self.target)):
            own |= {prefix + name: float(getattr(solution, name)) for name in COMPARED}
        return own | ({"to_come": str(self.to_come)} if self.to_come else {})

    def to_dataframe(self) -> "pd.DataFrame":
        """One row."""
        import pandas as pd

        return pd.DataFrame([self.as_dict()])

    @property
    def verdict(self) -> str:
        set_point = f"{self.temperature_c:g} °C"
        side = "above" if self.offset_c > 0 else "below"
        offset = f"{abs(self.offset_c):.1f} °C {side}"
        if self.past_h >= _SAME_TIME_H:
            text = f"It is past the target by {self.past_h:.4g} h at {set_point}."
            if abs(self.offset_c) >= 0.05:
                text += f" The sensor sits {offset} the set point."
        elif abs(self.remaining_at_target_h - self.remaining_h) >= _SAME_TIME_H:
            text = (
                f"Bake for {self.remaining_h:.4g} h more at {set_point} if the sensor stays "
                f"{offset} that, or for {self.remaining_at_target_h:.4g} h if it is brought to "
                f"{set_point}."
            )
        else:
            text = f"Bake for {self.remaining_h:.4g} h more at {set_point}."
        return f"{text} Still to come: {self.to_come}." if self.to_come else text

    def _display(self) -> tuple[str, list[list[str]], list[str]]:
        rows = [
            [
                heading(name),
                *(show(float(getattr(own, name))) for own in (self.solution, self.target)),
            ]
            for name in COMPARED
        ]
        return self.verdict, [["", "This bake", "Target"], *rows], [ASSUMPTION]


ASSUMPTION = (
    "The time matches how far oxygen diffuses, the integral of D dt. It assumes that the vacuum "
    "held, and counts no ramps still to come. Air, a rinse or a removal starts the count again."
)


def _spread_nm2(recipe: Recipe, parameters: Parameters, device: Device) -> float:
    found = Pipeline.prepare(recipe, 0.0, parameters, device).branches()
    return float(to_numpy(found.diffusion_length_nm)) ** 2


def hours_at(
    temperature_c: float, spread_nm2: float, parameters: Parameters, device: Device
) -> float:
    per_hour_nm2 = _spread_nm2(single_recipe(Hold(temperature_c, 1.0)), parameters, device)
    if abs(spread_nm2) > limits.TIME.high * per_hour_nm2:
        raise InputError(
            f"At {temperature_c:g} °C that takes over {limits.TIME.high:,g} h. "
            "Choose a higher temperature."
        )
    return spread_nm2 / per_hour_nm2 if spread_nm2 else 0.0


def _warn_if_unlike(own: Solution, other: Solution, what: str, why: str = _OTHER_BARRIER) -> None:
    oxygen = own.surface_oxygen_at_pct / other.surface_oxygen_at_pct - 1
    if abs(own.j_tilde - other.j_tilde) > _MATTERS_IN_J or abs(oxygen) > _MATTERS_IN_OXYGEN:
        limits.warn(
            f"Oxygen diffuses as far as in {what}, but {why}. The two differ: J~ "
            f"{own.j_tilde:.3f} against {other.j_tilde:.3f}, and surface oxygen by {oxygen:+.0%}."
        )


class Stage(NamedTuple):
    """The heat that one oxide sees, and the steps that made that oxide."""

    opening: list[Step]
    heat: list[Step]

    @property
    def peak_c(self) -> float:
        return max(
            (float(np.max(getattr(step, "temperature_c", 0))) for step in self.heat), default=np.nan
        )


def heated_stages(recipe: Recipe) -> list[Stage]:
    """The last has no heat if the recipe ends in air, a rinse or a removal."""
    runs = stages(recipe)
    runs = runs if runs and isinstance(runs[0][0], Opening) else [[], *runs]
    return [
        Stage(opening, heat) for opening, heat in zip(runs[::2], [*runs[1::2], []], strict=False)
    ]


def stage_reached(done: list[Stage], target: list[Stage]) -> int:
    """The target's stage at which the two best line up, by their temperatures and wet steps."""

    def mismatch(at: int) -> float:
        pairs = list(zip(done[::-1], target[at::-1], strict=False))
        apart_c = sum(
            np.nan_to_num(abs(a.peak_c - b.peak_c), nan=1e4 * bool(a.heat)) for a, b in pairs
        )
        unlike = sum(is_wet(a.opening) != is_wet(b.opening) for a, b in pairs[:-1])
        # Treatment before the record began, or before the target did, is the less likely story.
        return float(apart_c + 10 * unlike + 30 * abs(len(done) - 1 - at))

    return min(range(len(target)), key=mismatch)


def equivalent_time(
    recipe: RecipeSource,
    temperature_c: float,
    *,
    parameters: ParameterSource = "mcfadden",
    device: Device = None,
) -> float:
    """The hours at `temperature_c` that give the integral of D dt of `recipe`, or of a log.

    It warns if the two bakes' results differ all the same. After a removal, only the last heated
    stretch counts. `parameters` and `device` are as for `solve`.
    """
    recipe, material = single_recipe(recipe), single_material(parameters)
    time_h = hours_at(temperature_c, _spread_nm2(recipe, material, device), material, device)
    own, other = (
        solve_recipe(each, parameters=material, device=device)
        for each in (recipe, Hold(temperature_c, time_h))
    )
    _warn_if_unlike(own, other, f"{time_h:.4g} h at {temperature_c:g} °C")
    return time_h


def _offset_c(had: list[Step], meant: list[Step]) -> float:
    logs = [step for step in had if isinstance(step, Log)]
    if not logs:
        return 0.0
    level_c = plateau_c(logs[-1])
    offsets = [level_c - step.temperature_c for step in meant if isinstance(step, Hold)]
    nearest = min(offsets, key=abs, default=0.0)
    # A log that ends on its way up has shown no offset yet.
    near = np.abs(logs[-1].temperature_c[1:] - level_c) < 1.5
    sat = np.diff(logs[-1].time_h)[near].sum() > min(0.5, 0.3 * np.ptp(logs[-1].time_h))
    return round(float(nearest), 6) if sat and abs(nearest) <= _MOST_OFFSET_C else 0.0


def finish(
    done: RecipeSource,
    target: RecipeSource,
    at_c: float | None = None,
    field_mt: float = limits.DEFAULT_FIELD_MT,
    *,
    parameters: ParameterSource = "mcfadden",
    device: Device = None,
) -> Remaining:
    """How long to go on after `done`, a log or a recipe, to reach `target`'s integral of D dt.

    It counts within the stage that `done` is in, between any air, rinses or removals. The rest is
    baked at `at_c`; by default at the temperature of that stage's last hold. `remaining_h` is for
    a log's sensor that stays as far from the set point as it was, and `remaining_at_target_h` for
    one that is brought to it. It warns if the results will still differ.
    `field_mt`, `parameters` and `device` are as for `solve`.
    """
    done, target, material = single_recipe(done), single_recipe(target), single_material(parameters)
    behind, ahead = heated_stages(done), heated_stages(target)
    at = stage_reached(behind, ahead)
    to_come = [step for stage in ahead[at + 1 :] for step in (*stage.opening, *stage.heat)]
    if at_c is None:
        holds = [step for step in ahead[at].heat or target.steps if isinstance(step, Hold)]
        if not holds:
            raise InputError(
                f"'{target}' has no hold there. Say at what temperature to go on, with "
                f"{option('at_c')}."
            )
        at_c = holds[-1].temperature_c
    meant, had = (stage.heat for stage in (ahead[at], behind[-1]))
    wanted_nm2, had_nm2 = (
        _spread_nm2(Recipe(heat), material, device) if heat else 0.0 for heat in (meant, had)
    )
    offset_c = _offset_c(had, meant)
    missing_nm2 = wanted_nm2 - had_nm2
    if sum(isinstance(s, Nitrogen) for s in meant) > sum(isinstance(s, Nitrogen) for s in had):
        limits.warn(
            "This stage of the target has nitrogen that is not given yet. Only its heat is counted."
        )
    time_h = float(np.round(hours_at(at_c + offset_c, missing_nm2, material, device), 6))
    at_target_h = float(np.round(hours_at(at_c, max(missing_nm2, 0), material, device), 6))
    finished = Recipe(done, *([Hold(at_c + offset_c, time_h)] if time_h > 0 else []), *to_come)
    own, other = (
        solve_recipe(each, field_mt, parameters=material, device=device)
        for each in (finished, target)
    )
    if time_h >= 0:
        why = "the stages before this one count too" if at or behind[1:] else _OTHER_BARRIER
        _warn_if_unlike(own, other, "the target", why)
    return Remaining(
        remaining_h=max(0.0, time_h),
        remaining_at_target_h=at_target_h,
        past_h=max(0.0, -time_h),
        temperature_c=float(at_c),
        solution=own,
        target=other,
        offset_c=offset_c,
        to_come=Recipe(to_come) if to_come else None,
    )
