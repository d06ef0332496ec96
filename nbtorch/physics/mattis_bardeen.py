"""Low-field surface resistance of a uniform superconductor, with the non-local kernel.

Mattis and Bardeen, Phys. Rev. 111, 412 (1958), for hbar omega far below the gap and diffuse
scattering at the surface. Energies are in units of the gap at 0 K, and lengths in nm.
"""

import math

import torch
from torch import Tensor

from nbtorch.values.units import BOLTZMANN_J_K, MU_0_H_M, PLANCK_J_S

_MATSUBARA_TERMS = 64
_BCS_GAP_OVER_KTC = 1.7638769888620456


def _trapezoid_in_log(low: float, high: float, step: float, like: Tensor) -> tuple[Tensor, Tensor]:
    """Nodes and weights for an integral over (0, inf) whose integrand fades at both ends."""
    nodes = torch.arange(low, high, step, dtype=like.dtype, device=like.device).exp()
    return nodes, nodes * step


def _matsubara(temperature: Tensor) -> tuple[Tensor, Tensor]:
    """Energies and weights for 2 pi T sum_n: the first terms, then the rest as an integral."""
    first = torch.arange(_MATSUBARA_TERMS, dtype=temperature.dtype, device=temperature.device)
    tail, weights = _trapezoid_in_log(-9, 16, 0.7, temperature)
    spacing = 2 * math.pi * temperature
    index = torch.cat([first + 0.5, _MATSUBARA_TERMS + tail])
    return spacing * index, spacing * torch.cat([torch.ones_like(first), weights])


def reduced_gap(reduced_temperature: Tensor) -> Tensor:
    """Delta(T) / Delta(0) from the weak-coupling gap equation, by Newton's method on Delta^2."""
    energy, weight = _matsubara(reduced_temperature / _BCS_GAP_OVER_KTC)
    squared = torch.cos(math.pi / 2 * reduced_temperature**2)
    for _ in range(4):
        inverse = torch.rsqrt(energy**2 + squared)
        residual = (weight * (1 / energy - inverse)).sum() + reduced_temperature.log()
        squared = squared - 2 * residual / (weight * inverse**3).sum()
    return squared.sqrt()


def _range_integral(damping: Tensor, wavenumber: Tensor) -> Tensor:
    """The Fourier transform of the kernel exp(-damping R); it tends to 1 / damping at q = 0."""
    ratio = wavenumber / damping
    # The closed form cancels its digits at small q, where its series takes over.
    small = ratio.abs() < 0.02
    safe = torch.where(small, 1.0, ratio)
    closed = 1.5 * ((1 + safe**2) * torch.atan(safe) - safe) / safe**3
    return torch.where(small, 1 - ratio**2 / 5 + 3 * ratio**4 / 35, closed) / damping


def surface_resistance_ohm(
    inverse_path_per_nm: Tensor,
    frequency_hz: float,
    temperature_k: float,
    *,
    london_depth_nm: Tensor,
    coherence_length_nm: Tensor,
    critical_temperature_k: Tensor,
    gap_over_ktc: Tensor,
) -> Tensor:
    """R at each inverse mean free path (paths,), for one material."""
    gap_k = gap_over_ktc * critical_temperature_k
    thermal = temperature_k / gap_k
    photon = PLANCK_J_S * frequency_hz / BOLTZMANN_J_K / gap_k
    gap = reduced_gap(temperature_k / critical_temperature_k)
    hbar_velocity_nm = math.pi * coherence_length_nm
    # A trace of scattering keeps a pure metal on the right side of the branch cut.
    scattering = inverse_path_per_nm[:, None, None] + 1e-12
    scaled, scaled_weights = _trapezoid_in_log(-17, 7, 0.4, gap)
    wavenumber = (scaled / london_depth_nm)[:, None]

    # Screening: the static kernel, in units of 1 / lambda_L^2.
    frequency, weight = _matsubara(thermal)
    squared = frequency**2 + gap**2
    pairs = _range_integral(scattering + 2 * squared.sqrt() / hbar_velocity_nm, wavenumber)
    screening = (pairs * (weight * gap**2 / squared)).sum(-1) * 2 / hbar_velocity_nm

    # Loss: thermal quasiparticles absorb a photon. Integrating over sqrt(E^2 - gap^2) removes
    # the singularity of the density of states.
    before, weight = _trapezoid_in_log(-15, 3.2, 0.3, gap)
    energy = torch.sqrt(before**2 + gap**2)
    after = torch.sqrt(before**2 + photon * (2 * energy + photon))
    coherence = (energy * (energy + photon) + gap**2) / (before * after)
    occupied = torch.sigmoid(-energy / thermal) - torch.sigmoid(-(energy + photon) / thermal)
    absorbed = sum(
        (coherence + sign)
        * _range_integral(
            scattering - 1j * (after - sign * before) / hbar_velocity_nm, wavenumber
        ).real
        for sign in (1, -1)
    )
    loss = (absorbed * (occupied * weight * before / energy)).sum(-1) / hbar_velocity_nm

    # For a diffuse surface, the complex lambda is pi / integral of ln(1 + K(q) / q^2) dq, and the
    # resistance is -mu_0 omega Im(lambda).
    logarithm = torch.log1p(torch.complex(screening, loss) / scaled**2)
    depth_nm = math.pi * london_depth_nm / (logarithm * scaled_weights).sum(-1)
    resistance: Tensor = -depth_nm.imag * (1e-9 * MU_0_H_M * 2 * math.pi * frequency_hz)
    return resistance
