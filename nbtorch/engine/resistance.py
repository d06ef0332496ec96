"""BCS surface resistance of a doped surface: the uniform metal's, weighted over depth."""

from collections.abc import Callable
from functools import lru_cache
from typing import Annotated

import numpy as np
import torch
from torch import Tensor

from nbtorch.engine.doping import Doping
from nbtorch.engine.screening import impurity_of
from nbtorch.errors import InputError
from nbtorch.numerics.london import solve_london
from nbtorch.numerics.mesh import Mesh, interpolate
from nbtorch.numerics.shapes import PerRecipe
from nbtorch.numerics.tables import apply_table
from nbtorch.options import Cavity
from nbtorch.parameters import Parameters, unchecked
from nbtorch.physics import material
from nbtorch.physics.mattis_bardeen import surface_resistance_ohm
from nbtorch.values.arrays import Values, has_data, is_tensor, size, to_numpy

#: The parameters that R(l) depends on. Each distinct set needs a table of its own.
SUPERCONDUCTOR = (
    "london_depth_nm",
    "coherence_length_nm",
    "critical_temperature_k",
    "gap_over_ktc",
)
_MAX_MATERIALS = 4096
_WARMEST_OVER_TC = 0.8
# ln R is tabulated evenly in ln(1 + l_clean / l), from a pure metal down to l = 1e-4 nm.
CLEAN_PATH_NM = 30_000.0
TABLE_STEP = 0.4
_TABLE_ROWS = 50


def _log_resistance(frequency_ghz: float, temperature_k: float, *values: Tensor) -> Tensor:
    """One table of ln(R / nOhm). `values` are those of SUPERCONDUCTOR."""
    row = torch.arange(_TABLE_ROWS, dtype=torch.float64, device=values[0].device)
    resistance_ohm = surface_resistance_ohm(
        torch.expm1(row * TABLE_STEP) / CLEAN_PATH_NM,
        frequency_ghz * 1e9,
        temperature_k,
        **dict(zip(SUPERCONDUCTOR, values, strict=True)),
    )
    return (resistance_ohm * 1e9).clamp(min=1e-30).log()


@lru_cache(maxsize=_MAX_MATERIALS)
def _plain_table(frequency_ghz: float, temperature_k: float, *values: float) -> Values:
    """The same for plain numbers, which need no gradient and so can be kept."""
    tensors = torch.tensor(values, dtype=torch.float64, device="cpu").unbind()
    return _log_resistance(frequency_ghz, temperature_k, *tensors).numpy()


def resistance_tables(
    cavity: Cavity, parameters: Parameters, place: Callable[[Values], Tensor]
) -> tuple[Tensor, Values]:
    """ln R (rows, materials), and the column that belongs to each member of the batch.

    `place` makes float64 tensors on the working device.
    """
    _check_cold_enough(cavity, parameters.critical_temperature_k)
    values = [getattr(parameters, name) for name in SUPERCONDUCTOR]
    if any(size(value) == 0 for value in values):
        return place(np.zeros((_TABLE_ROWS, 1))), 0
    if any(is_tensor(value) for value in values):
        return _table_for_each_member(cavity, [place(value) for value in values])
    tables, column = _table_for_each_distinct(cavity, values)
    return place(tables), column


def _table_for_each_member(cavity: Cavity, values: list[Tensor]) -> tuple[Tensor, Values]:
    """Tensors that are equal may still need gradients of their own."""
    tensors = torch.broadcast_tensors(*values)
    column = np.arange(size(tensors[0])).reshape(tensors[0].shape)
    _check_count(column.size)
    materials = torch.stack(tensors).reshape(len(values), -1).T
    tables = [_log_resistance(cavity.frequency_ghz, cavity.temperature_k, *m) for m in materials]
    return torch.stack(tables, dim=1), column


def _table_for_each_distinct(cavity: Cavity, values: list[Values]) -> tuple[Values, Values]:
    stacked = np.stack(np.broadcast_arrays(*values), axis=-1)
    distinct, column = np.unique(stacked.reshape(-1, len(values)), axis=0, return_inverse=True)
    _check_count(len(distinct))
    tables = [
        _plain_table(cavity.frequency_ghz, cavity.temperature_k, *m) for m in distinct.tolist()
    ]
    return np.array(tables).T.copy(), column.reshape(stacked.shape[:-1])


def _check_cold_enough(cavity: Cavity, critical_k: Values) -> None:
    if not has_data(critical_k):
        return
    if (cavity.temperature_k > _WARMEST_OVER_TC * to_numpy(critical_k)).any():
        raise InputError(
            f"The cavity's temperature, {cavity.temperature_k:g} K, must be at most "
            f"{_WARMEST_OVER_TC} Tc: nearer Tc the gap is too small for this theory."
        )


def _check_count(materials: int) -> None:
    if materials > _MAX_MATERIALS:
        raise InputError(
            f"R_BCS needs a table for each of {materials:,} sets of {', '.join(SUPERCONDUCTOR)}. "
            f"The limit is {_MAX_MATERIALS:,}."
        )


def in_cavity(parameters: Parameters, cavity: Cavity) -> Parameters:
    """The parameters at the cavity's temperature, and at low field."""
    temperature_k = parameters.critical_temperature_k.new_full((1,), cavity.temperature_k)
    cold = parameters.quantities() | {"operating_temperature_k": temperature_k}
    return unchecked(cold, field_correction=False)


def cavity_figures(
    doping: Doping,
    parameters: Parameters,
    cavity: Cavity,
    log_table: Annotated[Tensor, "paths batch"],
) -> tuple[PerRecipe, PerRecipe]:
    """R_BCS and Q0. `log_table` is in the working dtype.

    R_BCS is the integral over depth of R(l) 2 (A / B0)^2 / lambda^3, where R(l) is that of a
    uniform metal with the local mean free path. In a uniform metal the weights add up to 1.
    """
    impurity, parameters = impurity_of(doping.oxygen_at_pct, doping.nitrogen_at_pct, parameters)
    low_field = in_cavity(parameters, cavity)
    mesh = doping.mesh
    scale_nm = doping.scale_nm.to(log_table.dtype)
    penetration = material.penetration_law(torch.zeros_like(scale_nm), low_field)(impurity)
    london = solve_london(mesh, scale_nm, penetration)

    inverse_path = material.inverse_path_per_nm(impurity[::2], parameters)
    row = (torch.log1p(inverse_path * CLEAN_PATH_NM) / TABLE_STEP).clamp(max=_TABLE_ROWS - 1)
    # The integrand, at the cell edges.
    density = 2 * torch.exp(
        interpolate(log_table, row) + 2 * london.log_reduced_potential - london.log_penetration
    )
    integral = apply_table(density, Mesh.edge_weights, mesh)
    past_the_mesh = density[-1] * penetration[-1] / 2
    return with_q0(scale_nm * integral + past_the_mesh, cavity)


def with_q0(resistance_nohm: PerRecipe, cavity: Cavity) -> tuple[PerRecipe, PerRecipe]:
    total_ohm = (resistance_nohm + cavity.residual_nohm) * 1e-9
    return resistance_nohm, cavity.geometry_factor_ohm / total_ohm
