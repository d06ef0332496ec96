"""From an oxygen profile to the screening current: figures of merit and depth profiles."""

import torch
from scipy.constants import mu_0
from torch import Tensor

from nbtorch.engine.doping import WIDE_MESH, Doping
from nbtorch.numerics.london import solve_london
from nbtorch.numerics.mesh import interpolate
from nbtorch.numerics.peaks import NO_PEAK, highest_peak
from nbtorch.parameters import Parameters
from nbtorch.physics import material
from nbtorch.values import limits

# A/m^2 for a field gradient of 1 mT/nm.
_CURRENT_PER_GRADIENT = 1e6 / mu_0
_THIN_LAYER_NM = 1.2e-3


def faults(doping: Doping, field_mt: Tensor, parameters: Parameters) -> Tensor:
    bits: Tensor = limits.validity_faults(
        doping.diffusion_length_nm,
        doping.oxygen_at_pct[0],
        field_mt / material.critical_field_mt(parameters),
        doping.peak_temperature_c,
    )
    return bits


def branches(doping: Doping, field_mt: Tensor, parameters: Parameters) -> dict[str, Tensor]:
    """The smooth parts of the figures. `peak_j_tilde` is 0 where J has no buried peak."""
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
    return {
        "j0_tilde": (log_current[0] + log_clean).exp(),
        "peak_j_tilde": log_peak.exp(),
        "peak_depth_nm": peak_depth_nm,
        "max_j_over_jc": load * field_mt / material.critical_field_mt(parameters),
        "surface_oxygen_at_pct": oxygen[0].clone(),
        "diffusion_length_nm": doping.diffusion_length_nm.to(field_mt.dtype),
    }


def figures(doping: Doping, field_mt: Tensor, parameters: Parameters) -> dict[str, Tensor]:
    parts = branches(doping, field_mt, parameters)
    peak, depth_nm = parts.pop("peak_j_tilde"), parts.pop("peak_depth_nm")
    buried = peak > parts["j0_tilde"]
    return parts | {
        "j_tilde": torch.where(buried, peak, parts["j0_tilde"]),
        "x_tilde_nm": torch.where(buried, depth_nm, 0.0),
    }


def profiles(
    doping: Doping, field_mt: Tensor, parameters: Parameters, depth_nm: Tensor
) -> dict[str, Tensor]:
    """The fields of `Profiles` at `depth_nm` (depths, 1)."""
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

    result = {
        "oxygen_at_pct": oxygen,
        "mean_free_path_nm": 1 / material.inverse_path_per_nm(oxygen, parameters),
        "penetration_depth_nm": penetration,
        "b_mt": potential / log_ratio.exp(),
        "j_a_m2": _CURRENT_PER_GRADIENT * potential / penetration**2,
        "jc_a_m2": _CURRENT_PER_GRADIENT * critical_mt / penetration,
        "j_over_jc": potential / (penetration * critical_mt),
    }
    for limit, uniform in (("clean", penetration_at(bulk)), ("dirty", mesh_penetration[0])):
        b_mt = field_mt * torch.exp(-depth_nm / uniform)
        result |= {
            f"{limit}_penetration_depth_nm": uniform.expand(len(depth_nm), -1),
            f"{limit}_b_mt": b_mt,
            f"{limit}_j_a_m2": _CURRENT_PER_GRADIENT * b_mt / uniform,
            f"{limit}_j_over_jc": b_mt / critical_mt,
        }
    return result
