"""Oxide kinetics, Nb2O5 -> 2 NbO2 + O and NbO2 -> NbO + O, and oxygen's diffusivity.

An *exposure* is the integral of a rate constant over time.
"""

from typing import TypeAlias

import torch
from torch import Tensor

from nbtorch.parameters import Parameters
from nbtorch.values.arrays import has_data, to_numpy
from nbtorch.values.units import KELVIN_PER_KJ_MOL, SECONDS_PER_HOUR, ZERO_CELSIUS_K

#: Parting equal rates by this share keeps both the value and its gradient.
LEAST_RATE_GAP = 1e-9
#: The floor and the growth of the damping in `drift_correction`, and the limit of its exponent.
DRIFT_FIT = (144.0, 4.4, 2.0)

#: (prefactor, activation temperature in K)
Law: TypeAlias = tuple[Tensor, Tensor]


def per_hour_law(prefactor_per_s: Tensor, activation_kj_mol: Tensor) -> Law:
    return prefactor_per_s * SECONDS_PER_HOUR, activation_kj_mol * KELVIN_PER_KJ_MOL


def arrhenius_laws(parameters: Parameters) -> list[Law]:
    """Those of k1 and k2 in 1/h, and of D in nm^2/h."""
    p = parameters
    return [
        per_hour_law(p.k1_prefactor_per_s, p.k1_activation_kj_mol),
        per_hour_law(p.k2_prefactor_per_s, p.k2_activation_kj_mol),
        per_hour_law(p.diffusion_prefactor_m2_s * 1e18, p.diffusion_activation_kj_mol),
    ]


def arrhenius(temperature_c: Tensor, laws: list[Law]) -> list[Tensor]:
    """Each law's prefactor times exp(-barrier / T)."""
    coldness = -1 / (temperature_c + ZERO_CELSIUS_K)
    return [prefactor * (coldness * barrier_k).exp_() for prefactor, barrier_k in laws]


def rates(temperature_c: Tensor, parameters: Parameters) -> list[Tensor]:
    """k1 and k2 in 1/h, and D in nm^2/h."""
    return arrhenius(temperature_c, arrhenius_laws(parameters))


def mean_decay(exposure: Tensor) -> Tensor:
    """(1 - exp(-x)) / x for x >= 0."""
    negative = -exposure.clamp(min=1e-100)
    return torch.expm1(negative) / negative


def dioxide_yield(exposure1: Tensor, exposure2: Tensor) -> Tensor:
    """NbO2 left from a unit of Nb2O5 at a fixed temperature.

    It is 2 k1 (exp(-k1 t) - exp(-k2 t)) / (k2 - k1), written so that it holds for k1 = k2 too.
    """
    gap = (exposure1 - exposure2).abs()
    return 2 * exposure1 * torch.exp(-torch.minimum(exposure1, exposure2)) * mean_decay(gap)


def released_oxygen(
    exposure1: Tensor, exposure2: Tensor, fraction: Tensor, parameters: Parameters
) -> Tensor:
    """Oxygen (at.% nm) released after each `fraction` of a bake at a fixed temperature.

    The oxide can still give 3 [Nb2O5] + [NbO2], and this is how much that has fallen. It is written
    with expm1, so that neither a slow reaction nor two equal rates lose digits.
    """
    pentoxide = parameters.nb2o5_at_pct_nm
    dioxide = parameters.nbo2_at_pct_nm
    first_is_faster = exposure1 > exposure2
    slower = torch.where(first_is_faster, exposure2, exposure1)
    gap = torch.where(first_is_faster, exposure1, exposure2) - slower
    least_gap = (LEAST_RATE_GAP * slower + 1e-100).detach()
    gap = gap + least_gap * (gap < least_gap)
    # What is left is exp(-slower t) times a linear function of expm1(-gap t).
    total = 3 * pentoxide + dioxide
    slope = torch.where(first_is_faster, 3 * pentoxide, dioxide) - 2 * pentoxide * exposure1 / gap
    parted = slope * (fraction * -gap).expm1_()
    return torch.addcmul(parted, total + parted, (fraction * -slower).expm1_()).neg_()


def drift_correction(
    exposure1: Tensor, exposure2: Tensor, start_c: Tensor, end_c: Tensor, parameters: Parameters
) -> Tensor:
    """The factor on `dioxide_yield` when k2/k1 drifts during the step, to first order."""
    barrier_k = (
        parameters.k2_activation_kj_mol - parameters.k1_activation_kj_mol
    ) * KELVIN_PER_KJ_MOL
    drift = barrier_k * (1 / (start_c + ZERO_CELSIUS_K) - 1 / (end_c + ZERO_CELSIUS_K))
    # With s the progress through the step, this is 2 / <s (1 - s)> under the weight exp(-gap s).
    gap = exposure1 - exposure2
    floor, growth, limit = DRIFT_FIT
    damping = torch.sqrt(floor + growth * gap * gap)
    return (drift * exposure2 / damping).clamp(-limit, limit).neg().exp()


def outlasts_diffusion(parameters: Parameters) -> bool:
    """Whether cooling slows a reaction less than diffusion, so that oxygen piles up at the end."""
    diffusion_kj_mol = parameters.diffusion_activation_kj_mol
    return any(
        (to_numpy(reaction_kj_mol) < to_numpy(diffusion_kj_mol)).any()
        for reaction_kj_mol in (parameters.k1_activation_kj_mol, parameters.k2_activation_kj_mol)
        if has_data(reaction_kj_mol) and has_data(diffusion_kj_mol)
    )
