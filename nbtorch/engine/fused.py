"""The engine's calls to the fused kernel. Each has a twin in torch, which defines it.

Every table and constant comes from the module that the twin takes it from.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
import torch
from torch import Tensor

from nbtorch.engine import doping, kernel, resistance, schedule, screening
from nbtorch.engine.chain import Chain
from nbtorch.engine.doping import Bake, Doping
from nbtorch.engine.records import Conditions, Peaks
from nbtorch.engine.steady import SteadyBake
from nbtorch.numerics import elements, superposition
from nbtorch.numerics import peaks as peak_search
from nbtorch.numerics.elements import OnNodes
from nbtorch.numerics.mesh import Mesh, monomial_fit, window_polynomials
from nbtorch.numerics.shapes import OnPoints, PerRecipe
from nbtorch.numerics.tables import table_like
from nbtorch.options import Cavity
from nbtorch.parameters import Parameters
from nbtorch.physics import material, oxide
from nbtorch.values.arrays import FloatArray
from nbtorch.values.units import ZERO_CELSIUS_K

_OUTPUTS = 6
# A block holds every station of all its lanes. For a long log that pays only if most are used.
_MOST_STATIONS, _MOST_IN_A_BATCH, _LEAST_BATCH = 4096, 100_000, 16


def _rows(values: Sequence[PerRecipe]) -> FloatArray:
    return np.stack(np.broadcast_arrays(*(value.detach().numpy() for value in values)))


@cache
def _constants(mesh: Mesh) -> FloatArray:
    """In the order of `Constants` in job.h."""
    search = (doping.peak_candidates(mesh), peak_search.NEWTON_STEPS, peak_search.NO_PEAK)
    kinetics = (ZERO_CELSIUS_K, doping.LEAST_SPREAD_NM2, oxide.HAIR, *oxide.DRIFT_FIT)
    bins = (superposition.youngest_age(mesh), superposition.BIN_WIDTH, superposition.BIN_TERMS)
    tables = (elements.KNEE, elements.GROWTH, resistance.TABLE_STEP)
    grading = (mesh.growth, mesh.knee, mesh.width, mesh.flare or 0.0)
    return np.array([[*search, *kinetics, *bins, *tables, *grading, *np.ravel(schedule.LOBATTO)]])


def _points(mesh: Mesh) -> Tensor:
    return torch.stack([mesh.point_spacings(), mesh.point_depths()])


def _run(kind: int, rows: int, mesh: Mesh, like: Tensor, **given: FloatArray) -> Tensor:
    """`given` holds fields of `Job` in job.h."""
    per_recipe = ("material", "settings", "mixing" if "mixing" in given else "source")
    batched = [given[name] for name in per_recipe if name in given]
    batched += [given["basis"]] if kind in (kernel.SAMPLE, kernel.CARRIED) else []
    (count,) = np.broadcast_shapes(*(values.shape[1:] for values in batched))
    out, threads = np.empty((rows, count)), torch.get_num_threads()
    given["fit"] = table_like(like, monomial_fit, peak_search.STENCIL).numpy()
    points = table_like(like, _points, mesh).numpy()
    kernel.run(kind, out, threads, constants=_constants(mesh), mesh=points, **given)
    return torch.from_numpy(out)


def _material(field_mt: PerRecipe, parameters: Parameters) -> FloatArray:
    pure, slope, ceiling, above, below = material.penetration_terms(field_mt, parameters)
    paths = resistance.CLEAN_PATH_NM / (math.pi / 2 * parameters.coherence_length_nm)
    return _rows([pure, slope, ceiling, *above, *below, parameters.bulk_oxygen_at_pct, paths])


def peaks(
    mesh: Mesh, scale_nm: PerRecipe, impurity: OnPoints, field_mt: PerRecipe, parameters: Parameters
) -> Peaks:
    return Peaks(*_given(mesh, scale_nm, impurity, material=_material(field_mt, parameters))[:4])


def _given(mesh: Mesh, scale_nm: PerRecipe, impurity: OnPoints, **given: FloatArray) -> Tensor:
    source = impurity.detach().numpy()
    return _run(
        kernel.GIVEN, _OUTPUTS, mesh, scale_nm, settings=_rows([scale_nm]), source=source, **given
    )


def total(
    carried: OnNodes, layer: OnPoints | None, bulk: PerRecipe, mesh: Mesh, scale_nm: PerRecipe
) -> OnPoints:
    """One species of a chain, at the points of a mesh."""
    fields = _carried(carried, layer, bulk, scale_nm)
    return _run(kernel.SAMPLE, 2 * mesh.cells + 1, mesh, scale_nm, **fields)


def _carried(
    carried: OnNodes | None, layer: OnPoints | None, bulk: PerRecipe, scale_nm: PerRecipe
) -> dict[str, FloatArray]:
    polynomials = np.zeros((elements.ELEMENTS, 1))
    if carried is not None:
        polynomials = elements.polynomials(carried).movedim(1, 0).flatten(0, 1).detach().numpy()
    return {
        "basis": np.zeros((1, 1)) if layer is None else layer.detach().numpy(),
        "settings": _rows([scale_nm, bulk]),
        "source": polynomials,
        "times": elements.edges()[:-1, None] + elements.KNEE,
    }


def covers(bake: Bake) -> bool:
    """Whether it can go from this bake to its peaks with no profile in between."""
    if isinstance(bake, Chain):
        return not bake.has_nitrogen
    if isinstance(bake, schedule.ScheduledBake):
        most = _MOST_IN_A_BATCH if bake.count >= _LEAST_BATCH else _MOST_STATIONS
        return len(bake.stations.segment) <= most and not bake.two_scales
    return isinstance(bake, SteadyBake)


def _by_term(is_steady: bool, mesh: Mesh) -> Tensor:
    return (superposition.steady_basis if is_steady else superposition.binned_responses)(mesh).T


def _baked(
    bake: Bake, conditions: Conditions, mesh: Mesh | None, rows: int, **given: FloatArray
) -> tuple[Doping, Tensor]:
    """Of the oxygen, only the surface's comes back. A chain keeps to its own mesh."""
    p, like = conditions.parameters, conditions.field_mt
    if isinstance(bake, Chain):
        metal, doped = bake.unfold(conditions)
        profiles, mixing = metal.factors
        given |= _carried(profiles, metal.layer, p.bulk_oxygen_at_pct, metal.scale_nm)
        given |= {} if mixing is None else {"mixing": mixing.numpy()}
        out = _run(kernel.CARRIED, _OUTPUTS, bake.mesh, like, **given)
        return doped._replace(oxygen_at_pct=out[4:5]), out
    if isinstance(bake, SteadyBake):
        kind, mesh, peak_c = kernel.STEADY, mesh or doping.STEADY_MESH, bake.temperature_c
        given["source"] = _rows([bake.temperature_c, bake.time_h])
        given["times"] = superposition.sample_fractions()[:, None]
    else:
        assert isinstance(bake, schedule.ScheduledBake)
        kind, mesh, peak_c = kernel.SCHEDULE, mesh or doping.SCHEDULE_MESH, bake.peak_c
        given["source"], at = bake.table.flatten(0, 1).detach().numpy(), bake.stations
        given["times"] = np.column_stack(
            [c.numpy() for c in (at.segment, at.is_start, at.elapsed, at.span, at.weight)]
        )
    laws = [part for law in oxide.arrhenius_laws(p) for part in law]
    amounts = (p.nb2o5_at_pct_nm, p.nbo2_at_pct_nm, p.surface_oxygen_at_pct_nm)
    given["settings"] = _rows([*laws, *amounts, conditions.offset_c])
    given["basis"] = table_like(like, _by_term, kind == kernel.STEADY, mesh).numpy()
    out = _run(kind, rows, mesh, like, **given)
    scale_nm, length_nm = doping.length_scale(out[5])
    return Doping(mesh, scale_nm, out[4:5], length_nm, peak_c + conditions.offset_c), out


def solve(bake: Bake, conditions: Conditions) -> tuple[Doping, Peaks]:
    """For a bake that it `covers`."""
    niobium = _material(conditions.field_mt, conditions.parameters)
    doped, out = _baked(bake, conditions, None, _OUTPUTS, material=niobium)
    return doped, Peaks(*out[:4])


def dope(bake: Bake, conditions: Conditions, mesh: Mesh) -> Doping:
    """Only for a schedule does the kernel pay."""
    if not (isinstance(bake, schedule.ScheduledBake) and covers(bake)):
        return bake.dope(conditions, mesh)
    niobium = _material(conditions.field_mt.new_zeros(1), conditions.parameters)
    doped, out = _baked(bake, conditions, mesh, _OUTPUTS + 2 * mesh.cells + 1, material=niobium)
    return doped._replace(oxygen_at_pct=out[_OUTPUTS:])


def cavity_figures(
    source: Bake | Doping, conditions: Conditions, cavity: Cavity, log_table: Tensor
) -> tuple[PerRecipe, PerRecipe]:
    """From a profile, or a bake that it `covers`. The whole batch has one `log_table`."""

    def fields(p: Parameters) -> dict[str, FloatArray]:
        return {
            "material": _material(log_table.new_zeros(1), resistance.in_cavity(p, cavity)),
            "resistance": window_polynomials(log_table.detach())[..., 0].numpy(),
        }

    p = conditions.parameters
    if isinstance(source, Doping):
        impurity, p = screening.impurity_of(source.oxygen_at_pct, source.nitrogen_at_pct, p)
        out = _given(source.mesh, source.scale_nm, impurity, **fields(p))
    else:
        _, out = _baked(source, conditions, doping.INTEGRAL_MESH, _OUTPUTS, **fields(p))
    return resistance.with_q0(out[0], cavity)
