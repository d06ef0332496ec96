"""A bake at one temperature: the schedule whose source is known in closed form."""

from dataclasses import dataclass

import torch

from nbtorch.engine.doping import STEADY_MESH, Doping, length_scale, with_bulk
from nbtorch.engine.records import Conditions, Cut, Release
from nbtorch.numerics.mesh import Mesh
from nbtorch.numerics.shapes import OnPoints, PerRecipe
from nbtorch.numerics.superposition import sample_fractions, steady_profile
from nbtorch.numerics.tables import table_like
from nbtorch.parameters import Parameters
from nbtorch.physics import nitrogen, oxide
from nbtorch.values.arrays import Values


@dataclass(frozen=True)
class SteadyBake:
    """The `Bake` for a single hold, and the `Stretch` for one in a chain."""

    temperature_c: Values
    time_h: Values
    rows: int = STEADY_MESH.points

    @property
    def peak_c(self) -> PerRecipe:
        peak_c: PerRecipe = self.temperature_c
        return peak_c

    def cut(self, cut: Cut) -> "SteadyBake":
        return SteadyBake(cut(self.temperature_c), cut(self.time_h))

    def _exposures(self, conditions: Conditions, laws: list[oxide.Law]) -> list[PerRecipe]:
        rates = oxide.arrhenius(self.temperature_c + conditions.offset_c, laws)
        return [rate * self.time_h for rate in rates]

    def dope(self, conditions: Conditions, mesh: Mesh | None = None) -> Doping:
        parameters = conditions.parameters
        mesh = mesh or STEADY_MESH
        laws = oxide.arrhenius_laws(parameters)
        exposure1, exposure2, spread_nm2 = self._exposures(conditions, laws)
        scale_nm, length_nm = length_scale(spread_nm2)
        excess = _excess(mesh, exposure1, exposure2, length_nm / scale_nm**2, parameters)
        peak_c = self.temperature_c + conditions.offset_c
        return Doping(mesh, scale_nm, with_bulk(excess, parameters), length_nm, peak_c)

    def release(self, conditions: Conditions, mesh: Mesh) -> Release:
        parameters = conditions.parameters
        laws = [*oxide.arrhenius_laws(parameters), nitrogen.diffusion_law(parameters)]
        exposure1, exposure2, spread_nm2, nitrogen_nm2 = self._exposures(conditions, laws)
        scale_nm, length_nm = length_scale(spread_nm2)
        dioxide_made = parameters.nb2o5_at_pct_nm * oxide.dioxide_yield(exposure1, exposure2)
        return Release(
            excess_at_pct=_excess(mesh, exposure1, exposure2, length_nm / scale_nm**2, parameters),
            spread_nm2=spread_nm2,
            nitrogen_spread_nm2=nitrogen_nm2,
            peak_temperature_c=self.temperature_c + conditions.offset_c,
            nb2o5_at_pct_nm=parameters.nb2o5_at_pct_nm * torch.exp(-exposure1),
            nbo2_at_pct_nm=parameters.nbo2_at_pct_nm * torch.exp(-exposure2) + dioxide_made,
        )


def _excess(
    mesh: Mesh,
    exposure1: PerRecipe,
    exposure2: PerRecipe,
    per_nm: PerRecipe,
    parameters: Parameters,
) -> OnPoints:
    """The oxygen that the bake adds. `per_nm` is 1 / L, or 0 where nothing has moved."""
    fractions = table_like(per_nm, sample_fractions)[:, None]
    released = oxide.released_oxygen(exposure1, exposure2, fractions, parameters)
    return steady_profile(mesh, parameters.surface_oxygen_at_pct_nm * per_nm, released * per_nm)
