"""Nitrogen in niobium: how fast it moves, and how much dissolves under a nitride."""

from torch import Tensor

from nbtorch.parameters import Parameters
from nbtorch.physics.oxide import Law, arrhenius, per_hour_law
from nbtorch.values.units import KELVIN_PER_KJ_MOL


def diffusion_law(parameters: Parameters) -> Law:
    """In nm^2/h."""
    p = parameters
    return per_hour_law(
        p.nitrogen_diffusion_prefactor_m2_s * 1e18, p.nitrogen_diffusion_activation_kj_mol
    )


def solubility_at_pct(temperature_c: Tensor, parameters: Parameters) -> Tensor:
    barrier_k = parameters.nitrogen_solubility_enthalpy_kj_mol * KELVIN_PER_KJ_MOL
    law = (parameters.nitrogen_solubility_prefactor_at_pct, barrier_k)
    return arrhenius(temperature_c, [law])[0]
