"""A witness coupon: its data, and the model's view of them."""

from dataclasses import dataclass, replace

import numpy as np

from nbtorch.errors import InputError
from nbtorch.parameters import Parameters
from nbtorch.recipe import Recipe, RecipeSource, single_recipe
from nbtorch.recipe.stages import stages
from nbtorch.solver.pipeline import Pipeline
from nbtorch.solver.placement import Device
from nbtorch.steps import MeasuredProfile, Nitrogen, Opening
from nbtorch.values.arrays import FloatArray, Values, to_numpy
from nbtorch.values.units import ZERO_CELSIUS_K

_SMEARING_NODES = 15


@dataclass(frozen=True)
class Coupon:
    recipe: Recipe
    profile: MeasuredProfile
    #: The data below the oxide.
    depth_nm: FloatArray
    log_values: FloatArray
    resolution_nm: float
    device: Device

    @staticmethod
    def make(
        recipe: RecipeSource, profile: MeasuredProfile, resolution_nm: float, device: Device
    ) -> "Coupon":
        recipe = single_recipe(recipe)
        if profile.species not in ("O", "N"):
            raise InputError(f"The model has oxygen and nitrogen, but no {profile.species}.")
        if profile.species == "N" and not recipe.has_nitrogen:
            raise InputError(f"'{recipe}' gives no nitrogen, so it cannot explain the {profile}.")
        depth_nm, values = profile.below_oxide()
        return Coupon(recipe, profile, depth_nm, np.log(values), resolution_nm, device)

    @property
    def name(self) -> str:
        return f"{self.profile.name} ({self.recipe})" if self.profile.name else str(self.recipe)

    @property
    def temperature_k(self) -> float | None:
        """The temperature that did most to shape the profile, if it was heated at all."""
        heats = [stage for stage in stages(self.recipe) if not isinstance(stage[0], Opening)]
        steps = [step for stage in heats[-1:] for step in stage]
        if self.profile.species == "N":
            steps = [step for step in self.recipe.steps if isinstance(step, Nitrogen)] or steps
        peaks_c = [np.max(getattr(step, "temperature_c", 0.0)) for step in steps]
        return float(max(peaks_c)) + ZERO_CELSIUS_K if peaks_c else None

    def model_at_pct(
        self, parameters: Parameters, count: int, offset_c: Values = 0.0
    ) -> FloatArray:
        """(count, depths) for a batch of parameters, smeared as the instrument would."""
        nodes, weights = np.polynomial.hermite_e.hermegauss(
            _SMEARING_NODES if self.resolution_nm else 1
        )
        # A resolution is the distance from 16 % to 84 % of a sharp edge: two standard deviations.
        depth_nm = np.abs(self.depth_nm[:, None] + nodes * self.resolution_nm / 2)
        pipeline = Pipeline.prepare(self.recipe, 0.0, parameters, self.device)
        found = replace(pipeline, offset_c=offset_c).concentrations(depth_nm)
        values = to_numpy(
            found.oxygen_at_pct if self.profile.species == "O" else found.nitrogen_at_pct
        )
        smeared = values.reshape(-1, *depth_nm.shape) @ (weights / weights.sum())
        return np.broadcast_to(smeared, (count, len(self.depth_nm)))
