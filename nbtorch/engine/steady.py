"""A bake at one temperature: the schedule whose source is known in closed form."""

from dataclasses import dataclass

from nbtorch.engine.doping import STEADY_MESH, Doping, length_scale, with_bulk
from nbtorch.engine.records import Conditions, Cut
from nbtorch.numerics.mesh import Mesh
from nbtorch.numerics.superposition import sample_fractions, steady_profile
from nbtorch.numerics.tables import table_like
from nbtorch.physics import oxide
from nbtorch.values.arrays import Values


@dataclass(frozen=True)
class SteadyBake:
    temperature_c: Values
    time_h: Values
    rows: int = 2 * STEADY_MESH.cells + 1

    def cut(self, cut: Cut) -> "SteadyBake":
        return SteadyBake(cut(self.temperature_c), cut(self.time_h))

    def dope(self, conditions: Conditions, mesh: Mesh | None = None) -> Doping:
        parameters, time_h = conditions.parameters, self.time_h
        temperature_c = self.temperature_c + conditions.offset_c
        k1, k2, diffusivity = oxide.rates(temperature_c, parameters)
        scale_nm, length_nm = length_scale(diffusivity * time_h)
        per_nm = length_nm / scale_nm**2
        fractions = table_like(time_h, sample_fractions)[:, None]
        released = oxide.released_oxygen(k1 * time_h, k2 * time_h, fractions, parameters)
        mesh = mesh or STEADY_MESH
        dose = parameters.surface_oxygen_at_pct_nm * per_nm
        excess = steady_profile(mesh, dose, released * per_nm)
        return Doping(mesh, scale_nm, with_bulk(excess, parameters), length_nm, temperature_c)
