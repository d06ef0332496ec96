"""From impurity profiles to the screening current: figures of merit and depth profiles."""

import torch
from torch import Tensor

from nbtorch.engine.doping import Doping, peak_candidates
from nbtorch.engine.records import Branches, DepthProfiles, Figures, Peaks
from nbtorch.numerics.london import solve_london
from nbtorch.numerics.mesh import Mesh, interpolate
from nbtorch.numerics.peaks import highest_peak
from nbtorch.numerics.shapes import AtDepths, OnPoints, PerRecipe
from nbtorch.numerics.tables import table_like
from nbtorch.parameters import Parameters
from nbtorch.physics import material
from nbtorch.values import limits
from nbtorch.values.units import MU_0_H_M

# A/m^2 for a field gradient of 1 mT/nm.
_CURRENT_PER_GRADIENT = 1e6 / MU_0_H_M


def faults(doping: Doping, field_mt: PerRecipe, parameters: Parameters) -> PerRecipe:
    length_nm = doping.diffusion_length_nm
    bits: PerRecipe = limits.validity_faults(
        length_nm.masked_fill(length_nm == 0, torch.inf) if doping.sound_unheated else length_nm,
        doping.oxygen_at_pct[0],
        field_mt / material.critical_field_mt(parameters),
        doping.peak_temperature_c,
    )
    return bits | doping.nitrogen_faults


def impurity_of(
    oxygen: Tensor, nitrogen: Tensor | None, parameters: Parameters
) -> tuple[Tensor, Parameters]:
    """Both species as one, in the precision of `parameters`."""
    dtype = parameters.bulk_oxygen_at_pct.dtype
    nitrogen = None if nitrogen is None else nitrogen.to(dtype)
    return material.as_one_impurity(oxygen.to(dtype), nitrogen, parameters)


def peaks(
    mesh: Mesh, scale_nm: PerRecipe, impurity: OnPoints, field_mt: PerRecipe, parameters: Parameters
) -> Peaks:
    penetration_at = material.penetration_law(field_mt, parameters)
    log_clean = penetration_at(parameters.bulk_oxygen_at_pct).log()
    london = solve_london(mesh, scale_nm, penetration_at(impurity))
    log_load = london.log_reduced_potential
    log_current = log_load - london.log_penetration
    # J and J/Jc are searched side by side, as one batch of twice the size.
    heights, positions = highest_peak(
        torch.cat([log_current, log_load], dim=1), peak_candidates(mesh)
    )
    (current_peak, load_peak), (position, _) = heights.chunk(2), positions.chunk(2)
    return Peaks(
        surface=(log_current[0] + log_clean).exp(),
        buried=(current_peak + log_clean).exp(),
        depth=mesh.depth(position),
        load=torch.maximum(load_peak, log_load[0]).exp(),
    )


def branches(doping: Doping, found: Peaks, field_mt: PerRecipe, parameters: Parameters) -> Branches:
    dtype, nitrogen = field_mt.dtype, doping.nitrogen_at_pct
    return Branches(
        j0_tilde=found.surface,
        peak_j_tilde=found.buried,
        peak_depth_nm=found.depth * doping.scale_nm.to(dtype),
        max_j_over_jc=found.load * field_mt / material.critical_field_mt(parameters),
        surface_oxygen_at_pct=doping.oxygen_at_pct[0].to(dtype, copy=True),
        diffusion_length_nm=doping.diffusion_length_nm.to(dtype),
        surface_nitrogen_at_pct=None if nitrogen is None else nitrogen[0].to(dtype, copy=True),
    )


def figures(parts: Branches, faults: PerRecipe) -> Figures:
    # Round-off alone can raise a peak, in cells too thin for the current to fall.
    buried = parts.peak_j_tilde > parts.j0_tilde * (1 + 1e-14)
    return Figures(
        j_tilde=torch.where(buried, parts.peak_j_tilde, parts.j0_tilde),
        j0_tilde=parts.j0_tilde,
        x_tilde_nm=torch.where(buried, parts.peak_depth_nm, 0.0),
        max_j_over_jc=parts.max_j_over_jc,
        surface_oxygen_at_pct=parts.surface_oxygen_at_pct,
        diffusion_length_nm=parts.diffusion_length_nm,
        faults=faults,
        surface_nitrogen_at_pct=parts.surface_nitrogen_at_pct,
    )


def concentrations(
    doping: Doping, depth_nm: AtDepths, parameters: Parameters
) -> tuple[AtDepths, AtDepths | None]:
    if doping.at_depths:
        return doping.at_depths(depth_nm.double())
    mesh, bulk = doping.mesh, parameters.bulk_oxygen_at_pct
    position = mesh.position((depth_nm / doping.scale_nm).clamp(max=mesh.extent))
    return bulk + interpolate(doping.oxygen_at_pct - bulk, 2 * position).clamp(min=0), None


def profiles(
    doping: Doping,
    field_mt: PerRecipe,
    parameters: Parameters,
    depth_nm: AtDepths,
    dead_layer_nm: float,
    faults: PerRecipe,
) -> DepthProfiles:
    """Under a dead layer the impurities stay put, and screening starts at the layer's foot."""
    dtype, mesh = field_mt.dtype, doping.mesh
    scale_nm, alive = doping.scale_nm.to(dtype), depth_nm >= dead_layer_nm
    below_nm = (depth_nm - dead_layer_nm).clamp(min=0)
    scaled = below_nm / scale_nm
    position = mesh.position(scaled.clamp(max=mesh.extent))
    oxygen, nitrogen = concentrations(doping, depth_nm, parameters)
    on_points = (doping.oxygen_at_pct, doping.nitrogen_at_pct)
    if dead_layer_nm:
        point_nm = table_like(scale_nm, Mesh.point_depths, mesh)[:, None] * scale_nm
        on_points = concentrations(doping, point_nm + dead_layer_nm, parameters)
    impurity, _ = impurity_of(oxygen, nitrogen, parameters)
    on_mesh, parameters = impurity_of(*on_points, parameters)
    penetration_at = material.penetration_law(field_mt, parameters)
    penetration, mesh_penetration = penetration_at(impurity), penetration_at(on_mesh)
    london = solve_london(mesh, scale_nm, mesh_penetration)
    # A is smoother than A / lambda, and past the mesh it decays as in the bulk.
    log_potential = interpolate(london.log_reduced_potential + london.log_penetration, position)
    beyond = (scaled - mesh.extent).clamp(min=0) * scale_nm / mesh_penetration[-1]
    potential = field_mt * (log_potential - beyond).exp()
    log_ratio = interpolate(london.impedance.log() + london.log_penetration, position)
    critical_mt = material.critical_field_mt(parameters)

    def limit(uniform: PerRecipe) -> tuple[AtDepths, AtDepths, AtDepths, AtDepths]:
        b_mt = field_mt * torch.exp(-below_nm / uniform)
        current = _CURRENT_PER_GRADIENT * alive * b_mt / uniform
        return uniform.expand(len(depth_nm), -1), b_mt, current, alive * b_mt / critical_mt

    return DepthProfiles(
        oxygen.to(dtype),
        1 / material.inverse_path_per_nm(impurity, parameters),
        penetration,
        potential / log_ratio.exp(),
        _CURRENT_PER_GRADIENT * alive * potential / penetration**2,
        _CURRENT_PER_GRADIENT * critical_mt / penetration,
        alive * potential / (penetration * critical_mt),
        *limit(penetration_at(parameters.bulk_oxygen_at_pct)),
        *limit(mesh_penetration[0]),
        diffusion_length_nm=doping.diffusion_length_nm,
        faults=faults,
        nitrogen_at_pct=None if nitrogen is None else nitrogen.to(dtype),
    )
