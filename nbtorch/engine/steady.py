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
    temperature_c: Values
    time_h: Values
    rows: int = 2 * STEADY_MESH.cells + 1

    def cut(self, cut: Cut) -> "SteadyBake":
        return SteadyBake(cut(self.temperature_c), cut(self.time_h))

    def _exposures(self, conditions: Conditions, laws: list[oxide.Law]) -> list[PerRecipe]:
        rates = oxide.arrhenius(self.temperature_c + conditions.offset_c, laws)
        return [rate * self.time_h for rate in rates]

    def dope(self, conditions: Conditions, mesh: Mesh | None = None) -> Doping:
        p, mesh = conditions.parameters, mesh or STEADY_MESH
        *reactions, spread_nm2 = self._exposures(conditions, oxide.arrhenius_laws(p))
        scale_nm, length_nm = length_scale(spread_nm2)
        excess = _excess(mesh, reactions, length_nm / scale_nm**2, p)
        peak_c = self.temperature_c + conditions.offset_c
        return Doping(mesh, scale_nm, with_bulk(excess, p), length_nm, peak_c)

    def release(self, conditions: Conditions, mesh: Mesh) -> Release:
        p = conditions.parameters
        laws = [*oxide.arrhenius_laws(p), nitrogen.diffusion_law(p)]
        exposure1, exposure2, spread_nm2, nitrogen_nm2 = self._exposures(conditions, laws)
        scale_nm, length_nm = length_scale(spread_nm2)
        made = p.nb2o5_at_pct_nm * oxide.dioxide_yield(exposure1, exposure2)
        return Release(
            excess_at_pct=_excess(mesh, [exposure1, exposure2], length_nm / scale_nm**2, p),
            spread_nm2=spread_nm2,
            nitrogen_spread_nm2=nitrogen_nm2,
            peak_temperature_c=self.temperature_c + conditions.offset_c,
            nb2o5_at_pct_nm=p.nb2o5_at_pct_nm * torch.exp(-exposure1),
            nbo2_at_pct_nm=p.nbo2_at_pct_nm * torch.exp(-exposure2) + made,
        )


def _excess(mesh: Mesh, exposures: list[PerRecipe], per_nm: PerRecipe, p: Parameters) -> OnPoints:
    fractions = table_like(per_nm, sample_fractions)[:, None]
    released = oxide.released_oxygen(exposures[0], exposures[1], fractions, p)
    return steady_profile(mesh, p.surface_oxygen_at_pct_nm * per_nm, released * per_nm)
