"""Bakes that move oxygen equally far: what a log amounted to, and how much is left to do."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from nbtorch.errors import InputError
from nbtorch.parameters import Parameters, ParameterSource, single_material
from nbtorch.recipe import Recipe, RecipeSource, single_recipe
from nbtorch.results import Solution, heading
from nbtorch.solver import solve_recipe
from nbtorch.solver.pipeline import Pipeline
from nbtorch.solver.placement import Device
from nbtorch.steps import Hold
from nbtorch.values import limits
from nbtorch.values.arrays import to_numpy
from nbtorch.values.display import Displayed, show

if TYPE_CHECKING:
    import pandas as pd

COMPARED = ("j_tilde", "j0_tilde", "x_tilde_nm", "surface_oxygen_at_pct")
_MATTERS_IN_J, _MATTERS_IN_OXYGEN = 0.01, 0.03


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

    def as_dict(self) -> dict[str, float]:
        """The times, and the main results of both bakes."""
        own = {
            "remaining_h": self.remaining_h,
            "past_h": self.past_h,
            "temperature_c": self.temperature_c,
        }
        for prefix, solution in (("", self.solution), ("target_", self.target)):
            own |= {prefix + name: float(getattr(solution, name)) for name in COMPARED}
        return own

    def to_dataframe(self) -> "pd.DataFrame":
        """One row."""
        import pandas as pd

        return pd.DataFrame([self.as_dict()])

    @property
    def verdict(self) -> str:
        if self.past_h:
            return f"It is past the target by {self.past_h:.4g} h at {self.temperature_c:g} °C."
        return f"Bake for {self.remaining_h:.4g} h more at {self.temperature_c:g} °C."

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
    "held, and counts no ramps still to come."
)


def _spread_nm2(recipe: Recipe, parameters: Parameters, device: Device) -> float:
    found = Pipeline.prepare(recipe, 0.0, parameters, device).branches()
    return float(to_numpy(found.diffusion_length_nm)) ** 2


def _hours_at(
    temperature_c: float, spread_nm2: float, parameters: Parameters, device: Device
) -> float:
    per_hour_nm2 = _spread_nm2(single_recipe(Hold(temperature_c, 1.0)), parameters, device)
    if abs(spread_nm2) > limits.TIME.high * per_hour_nm2:
        raise InputError(
            f"At {temperature_c:g} °C that takes over {limits.TIME.high:,g} h. "
            "Choose a higher temperature."
        )
    return spread_nm2 / per_hour_nm2 if spread_nm2 else 0.0


def _warn_if_unlike(own: Solution, other: Solution, what: str) -> None:
    oxygen = own.surface_oxygen_at_pct / other.surface_oxygen_at_pct - 1
    if abs(own.j_tilde - other.j_tilde) > _MATTERS_IN_J or abs(oxygen) > _MATTERS_IN_OXYGEN:
        limits.warn(
            f"Oxygen diffuses as far as in {what}, but the oxide has another barrier and gives "
            f"another amount. The two differ: J~ {own.j_tilde:.3f} against {other.j_tilde:.3f}, "
            f"and surface oxygen by {oxygen:+.0%}."
        )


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
    time_h = _hours_at(temperature_c, _spread_nm2(recipe, material, device), material, device)
    own, other = (
        solve_recipe(each, parameters=material, device=device)
        for each in (recipe, Hold(temperature_c, time_h))
    )
    _warn_if_unlike(own, other, f"{time_h:.4g} h at {temperature_c:g} °C")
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
    """How long to go on after `done`, a log or a recipe, to reach `target`'s integral of D dt.

    The rest is baked at `at_c`; by default at the temperature of the target's last hold. It warns
    if the results will still differ. `field_mt`, `parameters` and `device` are as for `solve`.
    """
    done, target, material = single_recipe(done), single_recipe(target), single_material(parameters)
    if at_c is None:
        if not target.holds:
            raise InputError(
                f"'{target}' has no hold. Say at what temperature to go on, with --at."
            )
        at_c = target.holds[-1].temperature_c
    missing_nm2 = _spread_nm2(target, material, device) - _spread_nm2(done, material, device)
    time_h = float(np.round(_hours_at(at_c, missing_nm2, material, device), 6))
    finished = Recipe(done, Hold(at_c, time_h)) if time_h > 0 else done
    own, other = (
        solve_recipe(each, field_mt, parameters=material, device=device)
        for each in (finished, target)
    )
    if time_h >= 0:
        _warn_if_unlike(own, other, "the target")
    return Remaining(
        remaining_h=max(0.0, time_h),
        past_h=max(0.0, -time_h),
        temperature_c=float(at_c),
        solution=own,
        target=other,
    )
