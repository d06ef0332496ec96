"""From impurity profiles to the screening current: figures of merit and depth profiles."""

from typing import NamedTuple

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
#: Round-off alone can raise a peak this much, in cells too thin for the current to fall.
_PEAK_ROUND_OFF = 1 + 1e-14


class _Fields(NamedTuple):
    """What the screening gives at each depth."""

    penetration_nm: AtDepths
    b_mt: AtDepths
    j_a_m2: AtDepths
    j_over_jc: AtDepths


def faults(doping: Doping, field_mt: PerRecipe, parameters: Parameters) -> PerRecipe:
    """The bits of `limits.FAULT_REASONS` that apply to each recipe."""
    length_nm = doping.diffusion_length_nm
    if doping.sound_unheated:
        length_nm = length_nm.masked_fill(length_nm == 0, torch.inf)
    bits: PerRecipe = limits.validity_faults(
        length_nm,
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
    """Solve the London equation, and find the peaks of J ~ A / lambda^2 and J/Jc ~ A / lambda."""
    penetration_at = material.penetration_law(field_mt, parameters)
    log_clean = penetration_at(parameters.bulk_oxygen_at_pct).log()
    london = solve_london(mesh, scale_nm, penetration_at(impurity))
    log_load = london.log_reduced_potential
    log_current = log_load - london.log_penetration
    # J and J/Jc are searched side by side, as one batch of twice the size.
    heights, positions = highest_peak(
        torch.cat([log_current, log_load], dim=1), peak_candidates(mesh)
    )
    current_peak, load_peak = heights.chunk(2)
    position, _ = positions.chunk(2)
    return Peaks(
        surface=(log_current[0] + log_clean).exp(),
        buried=(current_peak + log_clean).exp(),
        depth=mesh.depth(position),
        load=torch.maximum(load_peak, log_load[0]).exp(),
    )


def branches(doping: Doping, peaks: Peaks, field_mt: PerRecipe, parameters: Parameters) -> Branches:
    """The peaks in physical units, and the surface's state, in the precision of `field_mt`."""
    dtype = field_mt.dtype
    nitrogen = doping.nitrogen_at_pct
    return Branches(
        j0_tilde=peaks.surface,
        peak_j_tilde=peaks.buried,
        peak_depth_nm=peaks.depth * doping.scale_nm.to(dtype),
        max_j_over_jc=peaks.load * field_mt / material.critical_field_mt(parameters),
        surface_oxygen_at_pct=doping.oxygen_at_pct[0].to(dtype, copy=True),
        diffusion_length_nm=doping.diffusion_length_nm.to(dtype),
        surface_nitrogen_at_pct=None if nitrogen is None else nitrogen[0].to(dtype, copy=True),
    )


def figures(parts: Branches, faults: PerRecipe) -> Figures:
    """Take the larger of the surface's current and the buried peak's."""
    is_buried = parts.peak_j_tilde > parts.j0_tilde * _PEAK_ROUND_OFF
    return Figures(
        j_tilde=torch.where(is_buried, parts.peak_j_tilde, parts.j0_tilde),
        j0_tilde=parts.j0_tilde,
        x_tilde_nm=torch.where(is_buried, parts.peak_depth_nm, 0.0),
        max_j_over_jc=parts.max_j_over_jc,
        surface_oxygen_at_pct=parts.surface_oxygen_at_pct,
        diffusion_length_nm=parts.diffusion_length_nm,
        faults=faults,
        surface_nitrogen_at_pct=parts.surface_nitrogen_at_pct,
    )


def concentrations(
    doping: Doping, depth_nm: AtDepths, parameters: Parameters
) -> tuple[AtDepths, AtDepths | None]:
    """Oxygen, and nitrogen if there is any."""
    if doping.at_depths:
        return doping.at_depths(depth_nm.double())
    mesh = doping.mesh
    bulk = parameters.bulk_oxygen_at_pct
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
    """Every profile at `depth_nm`, beside those of a uniform metal like the bulk or the surface.

    Under a dead layer the impurities stay put, and screening starts at the layer's foot.
    """
    dtype = field_mt.dtype
    oxygen, nitrogen = concentrations(doping, depth_nm, parameters)
    on_points = _under_dead_layer(doping, dead_layer_nm, parameters, dtype)
    impurity, _ = impurity_of(oxygen, nitrogen, parameters)
    mesh_impurity, parameters = impurity_of(*on_points, parameters)
    penetration_at = material.penetration_law(field_mt, parameters)
    penetration_nm = penetration_at(impurity)
    mesh_penetration_nm = penetration_at(mesh_impurity)

    is_alive = depth_nm >= dead_layer_nm
    screened_nm = (depth_nm - dead_layer_nm).clamp(min=0)
    potential, b_mt = _potential_and_field(doping, mesh_penetration_nm, screened_nm, field_mt)
    critical_mt = material.critical_field_mt(parameters)

    def uniform_metal(uniform_nm: PerRecipe) -> _Fields:
        b_mt = field_mt * torch.exp(-screened_nm / uniform_nm)
        return _Fields(
            penetration_nm=uniform_nm.expand(len(depth_nm), -1),
            b_mt=b_mt,
            j_a_m2=_CURRENT_PER_GRADIENT * is_alive * b_mt / uniform_nm,
            j_over_jc=is_alive * b_mt / critical_mt,
        )

    clean = uniform_metal(penetration_at(parameters.bulk_oxygen_at_pct))
    dirty = uniform_metal(mesh_penetration_nm[0])
    return DepthProfiles(
        oxygen_at_pct=oxygen.to(dtype),
        mean_free_path_nm=1 / material.inverse_path_per_nm(impurity, parameters),
        penetration_depth_nm=penetration_nm,
        b_mt=b_mt,
        j_a_m2=_CURRENT_PER_GRADIENT * is_alive * potential / penetration_nm**2,
        jc_a_m2=_CURRENT_PER_GRADIENT * critical_mt / penetration_nm,
        j_over_jc=is_alive * potential / (penetration_nm * critical_mt),
        clean_penetration_depth_nm=clean.penetration_nm,
        clean_b_mt=clean.b_mt,
        clean_j_a_m2=clean.j_a_m2,
        clean_j_over_jc=clean.j_over_jc,
        dirty_penetration_depth_nm=dirty.penetration_nm,
        dirty_b_mt=dirty.b_mt,
        dirty_j_a_m2=dirty.j_a_m2,
        dirty_j_over_jc=dirty.j_over_jc,
        diffusion_length_nm=doping.diffusion_length_nm,
        faults=faults,
        nitrogen_at_pct=None if nitrogen is None else nitrogen.to(dtype),
    )


def _under_dead_layer(
    doping: Doping, dead_layer_nm: float, parameters: Parameters, dtype: torch.dtype
) -> tuple[OnPoints, OnPoints | None]:
    """Oxygen and nitrogen on the doping's mesh, once that is moved down to the layer's foot."""
    if not dead_layer_nm:
        return doping.oxygen_at_pct, doping.nitrogen_at_pct
    scale_nm = doping.scale_nm.to(dtype)
    point_nm = table_like(scale_nm, Mesh.point_depths, doping.mesh)[:, None] * scale_nm
    return concentrations(doping, point_nm + dead_layer_nm, parameters)


def _potential_and_field(
    doping: Doping, penetration_nm: OnPoints, depth_nm: AtDepths, field_mt: PerRecipe
) -> tuple[AtDepths, AtDepths]:
    """The vector potential A in mT nm, and B in mT, for this lambda on the doping's mesh."""
    mesh = doping.mesh
    scale_nm = doping.scale_nm.to(field_mt.dtype)
    london = solve_london(mesh, scale_nm, penetration_nm)
    scaled_depth = depth_nm / scale_nm
    position = mesh.position(scaled_depth.clamp(max=mesh.extent))
    # A is smoother than A / lambda, and past the mesh it decays as in the bulk.
    log_potential = interpolate(london.log_reduced_potential + london.log_penetration, position)
    decay_past_the_mesh = (scaled_depth - mesh.extent).clamp(min=0) * scale_nm / penetration_nm[-1]
    potential = field_mt * (log_potential - decay_past_the_mesh).exp()
    log_a_over_b = interpolate(london.impedance.log() + london.log_penetration, position)
    return potential, potential / log_a_over_b.exp()
