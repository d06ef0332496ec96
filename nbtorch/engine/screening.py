"""From an oxygen profile to the screening current: figures of merit and depth profiles."""

import torch
from scipy.constants import mu_0

from nbtorch.engine.doping import WIDE_MESH, Doping
from nbtorch.engine.records import Branches, DepthProfiles, Figures
from nbtorch.numerics.london import solve_london
from nbtorch.numerics.mesh import interpolate
from nbtorch.numerics.peaks import NO_PEAK, highest_peak
from nbtorch.numerics.shapes import AtDepths, PerRecipe
from nbtorch.parameters import Parameters
from nbtorch.physics import material
from nbtorch.values import limits

# A/m^2 for a field gradient of 1 mT/nm.
_CURRENT_PER_GRADIENT = 1e6 / mu_0
_THIN_LAYER_NM = 1.2e-3


def faults(doping: Doping, field_mt: PerRecipe, parameters: Parameters) -> PerRecipe:
    bits: PerRecipe = limits.validity_faults(
        doping.diffusion_length_nm,
        doping.oxygen_at_pct[0],
        field_mt / material.critical_field_mt(parameters),
        doping.peak_temperature_c,
    )
    return bits


def branches(doping: Doping, field_mt: PerRecipe, parameters: Parameters) -> Branches:
    oxygen = doping.oxygen_at_pct.to(field_mt.dtype)
    scale_nm = doping.scale_nm.to(field_mt.dtype)
    penetration_at = material.penetration_law(field_mt, parameters)
    log_clean = penetration_at(parameters.bulk_oxygen_at_pct).log()
    london = solve_london(doping.mesh, scale_nm, penetration_at(oxygen))
    log_load = london.log_reduced_potential
    log_current = log_load - london.log_penetration

    # J and J/Jc are searched side by side, as one batch of twice the size.
    heights, positions = highest_peak(
        torch.cat([log_current, log_load], dim=1), 3 if doping.mesh is WIDE_MESH else 1
    )
    (current_peak, load_peak), (position, _) = heights.chunk(2), positions.chunk(2)
    peak_depth_nm = doping.mesh.depth(position) * scale_nm
    # Behind so thin a layer the peak is a corner, which a polynomial would overshoot. The layer
    # hardly screens, so A falls through it in a straight line, and lambda is then the bulk's.
    thin = (scale_nm < _THIN_LAYER_NM) & (current_peak > NO_PEAK)
    log_potential = log_load[0] + london.log_penetration[0]
    unscreened = log_potential - log_clean - peak_depth_nm / log_clean.exp()
    log_peak = torch.where(thin, unscreened, current_peak + log_clean)
    load_peak = torch.where(thin, unscreened, load_peak)
    load = torch.maximum(load_peak, log_load[0]).exp()
    return Branches(
        j0_tilde=(log_current[0] + log_clean).exp(),
        peak_j_tilde=log_peak.exp(),
        peak_depth_nm=peak_depth_nm,
        max_j_over_jc=load * field_mt / material.critical_field_mt(parameters),
        surface_oxygen_at_pct=oxygen[0].clone(),
        diffusion_length_nm=doping.diffusion_length_nm.to(field_mt.dtype),
    )


def figures(parts: Branches, faults: PerRecipe) -> Figures:
    buried = parts.peak_j_tilde > parts.j0_tilde
    return Figures(
        j_tilde=torch.where(buried, parts.peak_j_tilde, parts.j0_tilde),
        j0_tilde=parts.j0_tilde,
        x_tilde_nm=torch.where(buried, parts.peak_depth_nm, 0.0),
        max_j_over_jc=parts.max_j_over_jc,
        surface_oxygen_at_pct=parts.surface_oxygen_at_pct,
        diffusion_length_nm=parts.diffusion_length_nm,
        faults=faults,
    )


def profiles(
    doping: Doping,
    field_mt: PerRecipe,
    parameters: Parameters,
    depth_nm: AtDepths,
    faults: PerRecipe,
) -> DepthProfiles:
    dtype, mesh, bulk = field_mt.dtype, doping.mesh, parameters.bulk_oxygen_at_pct
    scale_nm, mesh_oxygen = doping.scale_nm.to(dtype), doping.oxygen_at_pct.to(dtype)
    penetration_at = material.penetration_law(field_mt, parameters)
    mesh_penetration = penetration_at(mesh_oxygen)
    london = solve_london(mesh, scale_nm, mesh_penetration)

    scaled = depth_nm / scale_nm
    position = mesh.position(scaled.clamp(max=mesh.extent))
    if doping.exact_oxygen:
        oxygen = doping.exact_oxygen(depth_nm.double()).to(dtype)
    else:
        oxygen = bulk + interpolate(mesh_oxygen - bulk, 2 * position).clamp(min=0)
    penetration = penetration_at(oxygen)
    # A is smoother than A / lambda, and past the mesh it decays as in the bulk.
    log_potential = interpolate(london.log_reduced_potential + london.log_penetration, position)
    beyond = (scaled - mesh.extent).clamp(min=0) * scale_nm / mesh_penetration[-1]
    potential = field_mt * (log_potential - beyond).exp()
    log_ratio = interpolate(london.impedance.log() + london.log_penetration, position)
    critical_mt = material.critical_field_mt(parameters)

    def limit(uniform: PerRecipe) -> tuple[AtDepths, AtDepths, AtDepths, AtDepths]:
        b_mt = field_mt * torch.exp(-depth_nm / uniform)
        current = _CURRENT_PER_GRADIENT * b_mt / uniform
        return uniform.expand(len(depth_nm), -1), b_mt, current, b_mt / critical_mt

    return DepthProfiles(
        oxygen,
        1 / material.inverse_path_per_nm(oxygen, parameters),
        penetration,
        potential / log_ratio.exp(),
        _CURRENT_PER_GRADIENT * potential / penetration**2,
        _CURRENT_PER_GRADIENT * critical_mt / penetration,
        potential / (penetration * critical_mt),
        *limit(penetration_at(bulk)),
        *limit(mesh_penetration[0]),
        diffusion_length_nm=doping.diffusion_length_nm,
        faults=faults,
    )
