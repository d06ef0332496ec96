"""A witness coupon: its recipe, its data, and the model's profile for it."""

from dataclasses import dataclass, replace

import numpy as np

from nbtorch.errors import InputError
from nbtorch.parameters import Parameters
from nbtorch.recipe import Recipe, RecipeSource, single_recipe
from nbtorch.recipe.stages import stages
from nbtorch.solver.pipeline import Pipeline
from nbtorch.steps import MeasuredProfile, Nitrogen, Opening, Step
from nbtorch.values.arrays import FloatArray, Values, to_numpy
from nbtorch.values.devices import Device
from nbtorch.values.units import ZERO_CELSIUS_K

#: A modelled concentration is never less than this, so that it has a logarithm.
LEAST_AT_PCT = 1e-12
_SMEARING_NODES = 15


@dataclass(frozen=True)
class Coupon:
    """A piece of niobium that went through `recipe`, and whose `profile` was then measured."""

    recipe: Recipe
    profile: MeasuredProfile
    #: The data that are fitted, which lie below the oxide.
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
        peaks_c = [np.max(getattr(step, "temperature_c", 0.0)) for step in self._shaping_steps()]
        return float(max(peaks_c)) + ZERO_CELSIUS_K if peaks_c else None

    def _shaping_steps(self) -> list[Step]:
        """For nitrogen, the steps that gave it. Otherwise, the last stay in the oven."""
        dopings: list[Step] = [step for step in self.recipe.steps if isinstance(step, Nitrogen)]
        if self.profile.species == "N" and dopings:
            return dopings
        heats = [stage for stage in stages(self.recipe) if not isinstance(stage[0], Opening)]
        return heats[-1] if heats else []

    def model_at_pct(
        self, parameters: Parameters, batch_size: int, offset_c: Values = 0.0
    ) -> FloatArray:
        """The model's profiles, as (batch, depths), in an oven that is `offset_c` too hot.

        They are convolved with a Gaussian of the depth resolution, by Gauss-Hermite quadrature.
        """
        node_count = _SMEARING_NODES if self.resolution_nm else 1
        nodes, weights = np.polynomial.hermite_e.hermegauss(node_count)
        # A resolution is the distance from 16 % to 84 % of a sharp edge: two standard deviations.
        depth_nm = np.abs(self.depth_nm[:, None] + nodes * self.resolution_nm / 2)
        pipeline = Pipeline.prepare(self.recipe, 0.0, parameters, self.device)
        concentrations = replace(pipeline, offset_c=offset_c).concentrations(depth_nm)
        if self.profile.species == "O":
            at_pct = to_numpy(concentrations.oxygen_at_pct)
        else:
            at_pct = to_numpy(concentrations.nitrogen_at_pct)
        smeared = at_pct.reshape(-1, *depth_nm.shape) @ (weights / weights.sum())
        return np.broadcast_to(smeared, (batch_size, len(self.depth_nm)))

    def single_model_at_pct(self, parameters: Parameters) -> FloatArray:
        """The profile of one material, kept above zero."""
        return self.model_at_pct(parameters, 1)[0] + LEAST_AT_PCT

    def guess_log_scale(self, model_at_pct: FloatArray) -> float:
        """The ln(counts per at.%) that lays a model over the data; 0 if they are calibrated."""
        if self.profile.calibrated:
            return 0.0
        return float(np.median(self.log_values - np.log(model_at_pct)))
