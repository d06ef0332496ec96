"""The engine's calls to the fused kernel. Each has a twin in torch, which defines it.

Every table and constant comes from the module that the twin takes it from.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
import torch
from torch import Tensor

from nbtorch.engine import doping, kernel, schedule
from nbtorch.engine.doping import Bake, Doping
from nbtorch.engine.records import Conditions, Peaks
from nbtorch.engine.steady import SteadyBake
from nbtorch.numerics import elements, superposition
from nbtorch.numerics import peaks as peak_search
from nbtorch.numerics.elements import OnNodes
from nbtorch.numerics.mesh import Mesh, monomial_fit
from nbtorch.numerics.shapes import OnPoints, PerRecipe
from nbtorch.numerics.tables import table_like
from nbtorch.parameters import Parameters
from nbtorch.physics import material, oxide
from nbtorch.values.arrays import FloatArray
from nbtorch.values.units import ZERO_CELSIUS_K

_OUTPUTS = 6
# A block holds every station of all its lanes, which for a long log would leave the cache.
_MOST_STATIONS = 4096


def _rows(values: Sequence[PerRecipe]) -> FloatArray:
    return np.stack(np.broadcast_arrays(*(value.detach().numpy() for value in values)))


@cache
def _constants(mesh: Mesh) -> FloatArray:
    """In the order of `Constants` in job.h."""
    screening = (doping.peak_candidates(mesh), peak_search.NEWTON_STEPS, peak_search.NO_PEAK)
    kinetics = (ZERO_CELSIUS_K, doping.LEAST_SPREAD_NM2, oxide.HAIR, *oxide.DRIFT_FIT)
    bins = (superposition.youngest_age(mesh), superposition.BIN_WIDTH, superposition.BIN_TERMS)
    carried = (elements.KNEE, elements.GROWTH)
    return np.array([[*screening, *kinetics, *bins, *carried, *np.ravel(schedule.LOBATTO)]])


def _run(kind: int, rows: int, mesh: Mesh, like: Tensor, **given: FloatArray) -> Tensor:
    """`given` holds fields of `Job` in job.h."""
    points = table_like(
        like, Mesh.point_depths if kind == kernel.SAMPLE else Mesh.point_spacings, mesh
    )
    batched = (given[name] for name in ("material", "settings", "source") if name in given)
    (count,) = np.broadcast_shapes(*(values.shape[1:] for values in batched))
    out, threads = np.empty((rows, count)), torch.get_num_threads()
    given["fit"] = table_like(like, monomial_fit, peak_search.STENCIL).numpy()
    kernel.run(kind, out, threads, constants=_constants(mesh), mesh=points.numpy()[None], **given)
    return torch.from_numpy(out)


def _material(field_mt: PerRecipe, parameters: Parameters) -> FloatArray:
    pure, slope, ceiling, above, below = material.penetration_terms(field_mt, parameters)
    return _rows([pure, slope, ceiling, *above, *below, parameters.bulk_oxygen_at_pct])


def peaks(
    mesh: Mesh, scale_nm: PerRecipe, impurity: OnPoints, field_mt: PerRecipe, parameters: Parameters
) -> Peaks:
    out = _run(
        kernel.GIVEN,
        _OUTPUTS,
        mesh,
        scale_nm,
        material=_material(field_mt, parameters),
        settings=_rows([scale_nm]),
        source=impurity.detach().numpy(),
    )
    return Peaks(*out[:4])


def total(
    carried: OnNodes, layer: OnPoints | None, bulk: PerRecipe, mesh: Mesh, scale_nm: PerRecipe
) -> OnPoints:
    """One species of a chain, at the points of a mesh."""
    return _run(
        kernel.SAMPLE,
        2 * mesh.cells + 1,
        mesh,
        scale_nm,
        material=np.zeros((1, 1)) if layer is None else layer.detach().numpy(),
        settings=_rows([scale_nm, bulk]),
        source=elements.polynomials(carried).flatten(0, 1).detach().numpy(),
        times=elements.edges()[:-1, None] + elements.KNEE,
    )


def covers(bake: Bake) -> bool:
    """Whether it can go from this bake to its peaks in one pass."""
    if isinstance(bake, schedule.ScheduledBake):
        return len(bake.stations.segment) <= _MOST_STATIONS and not bake.two_scales
    return isinstance(bake, SteadyBake)


def _by_term(is_steady: bool, mesh: Mesh) -> Tensor:
    return (superposition.steady_basis if is_steady else superposition.binned_responses)(mesh).T


def solve(bake: Bake, conditions: Conditions) -> tuple[Doping, Peaks]:
    """For a bake that it `covers`. Of the oxygen, only the surface's comes back."""
    p, like = conditions.parameters, conditions.field_mt
    if isinstance(bake, SteadyBake):
        kind, mesh, peak_c = kernel.STEADY, doping.STEADY_MESH, bake.temperature_c
        source, times = (
            _rows([bake.temperature_c, bake.time_h]),
            superposition.sample_fractions()[:, None],
        )
    else:
        assert isinstance(bake, schedule.ScheduledBake)
        kind, mesh, peak_c, at = kernel.SCHEDULE, doping.SCHEDULE_MESH, bake.peak_c, bake.stations
        source = bake.table.flatten(0, 1).detach().numpy()
        times = np.column_stack(
            [c.numpy() for c in (at.segment, at.is_start, at.elapsed, at.span, at.weight)]
        )
    laws = [part for law in oxide.arrhenius_laws(p) for part in law]
    amounts = (p.nb2o5_at_pct_nm, p.nbo2_at_pct_nm, p.surface_oxygen_at_pct_nm)
    *found, surface, spread_nm2 = _run(
        kind,
        _OUTPUTS,
        mesh,
        like,
        material=_material(conditions.field_mt, p),
        settings=_rows([*laws, *amounts, conditions.offset_c]),
        source=source,
        times=times,
        basis=table_like(like, _by_term, kind == kernel.STEADY, mesh).numpy(),
    )
    scale_nm, length_nm = doping.length_scale(spread_nm2)
    return Doping(mesh, scale_nm, surface[None], length_nm, peak_c + conditions.offset_c), Peaks(
        *found
    )
