"""The engine's calls to the fused kernel. Each has a twin in torch, which defines it.

A call builds a `Job` from what it starts with, and says what it wants back. Every table and
constant comes from the module that the twin takes it from.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from nbtorch.engine import doping, kernel, resistance, schedule, screening
from nbtorch.engine.chain import Chain
from nbtorch.engine.doping import Bake, Doping
from nbtorch.engine.kernel.jobs import FigureRow, Job, JobKind
from nbtorch.engine.records import Conditions, Peaks
from nbtorch.engine.schedule import ScheduledBake
from nbtorch.engine.steady import SteadyBake
from nbtorch.numerics import elements, superposition
from nbtorch.numerics import peaks as peak_search
from nbtorch.numerics.elements import OnNodes
from nbtorch.numerics.mesh import Mesh, monomial_fit, window_polynomials
from nbtorch.numerics.shapes import OnPoints, PerRecipe
from nbtorch.numerics.tables import table_as_numpy
from nbtorch.options import Cavity
from nbtorch.parameters import Parameters
from nbtorch.physics import material, oxide
from nbtorch.values.arrays import FloatArray
from nbtorch.values.units import ZERO_CELSIUS_K

# A block holds every station of all its lanes. For a long log that pays only if most lanes are
# used, so a batch may have many more stations than a single recipe.
_MOST_STATIONS = 4096
_MOST_STATIONS_IN_A_BATCH = 100_000
_LEAST_BATCH = 16


class _JobSource(NamedTuple):
    """What the kernel starts from: a job with the fields that give the impurity, and no others."""

    kind: JobKind
    mesh: Mesh
    job: Job


def covers(bake: Bake) -> bool:
    """Whether the kernel can go from this bake to its peaks with no profile in between."""
    if isinstance(bake, Chain):
        return not bake.has_nitrogen
    if isinstance(bake, ScheduledBake):
        most = _MOST_STATIONS_IN_A_BATCH if bake.count >= _LEAST_BATCH else _MOST_STATIONS
        return len(bake.stations.segment) <= most and not bake.two_scales
    return isinstance(bake, SteadyBake)


def solve(bake: Bake, conditions: Conditions) -> tuple[Doping, Peaks]:
    """For a bake that the kernel `covers`. Of the oxygen, only the surface's comes back."""
    if isinstance(bake, Chain):
        start, doped = _from_chain(bake, conditions)
        figures = _figures(start, conditions.field_mt, conditions.parameters)
        doped = doped._replace(oxygen_at_pct=figures[FigureRow.SURFACE_IMPURITY, None])
    else:
        assert isinstance(bake, SteadyBake | ScheduledBake)
        start = _from_heat(bake, conditions, None)
        figures = _figures(start, conditions.field_mt, conditions.parameters)
        surface_oxygen = figures[FigureRow.SURFACE_IMPURITY, None]
        doped = _doping_of(bake, conditions, start.mesh, surface_oxygen, figures[FigureRow.SPREAD])
    return doped, _peaks_in(figures)


def peaks(
    mesh: Mesh, scale_nm: PerRecipe, impurity: OnPoints, field_mt: PerRecipe, parameters: Parameters
) -> Peaks:
    """The twin of `screening.peaks`."""
    return _peaks_in(_figures(_from_mesh(mesh, scale_nm, impurity), field_mt, parameters))


def dope(bake: Bake, conditions: Conditions, mesh: Mesh) -> Doping:
    """The twin of `Bake.dope`. Only for a schedule does the kernel pay."""
    if not (isinstance(bake, ScheduledBake) and covers(bake)):
        return bake.dope(conditions, mesh)
    start = _from_heat(bake, conditions, mesh)
    no_field = conditions.field_mt.new_zeros(1)
    job = start.job._replace(material=_material(no_field, conditions.parameters))
    count = _batch_size(job)
    figures = np.empty((len(FigureRow), count))
    oxygen = np.empty((mesh.points, count))
    _run(start, job._replace(figures=figures, profile_at_pct=oxygen), count)
    spread_nm2 = torch.from_numpy(figures[FigureRow.SPREAD])
    return _doping_of(bake, conditions, mesh, torch.from_numpy(oxygen), spread_nm2)


def total(
    carried: OnNodes, layer: OnPoints | None, bulk: PerRecipe, mesh: Mesh, scale_nm: PerRecipe
) -> OnPoints:
    """The twin of `metal.total_on_mesh`: one species of a chain, at the points of a mesh."""
    start = _JobSource(JobKind.SAMPLE, mesh, _carried_job(carried, layer, bulk, scale_nm))
    count = _batch_size(start.job)
    profile = np.empty((mesh.points, count))
    _run(start, start.job._replace(profile_at_pct=profile), count)
    return torch.from_numpy(profile)


def cavity_figures(
    source: Bake | Doping, conditions: Conditions, cavity: Cavity, log_table: Tensor
) -> tuple[PerRecipe, PerRecipe]:
    """R_BCS and Q0, from a profile or a bake that the kernel `covers`.

    It is the twin of `resistance.cavity_figures`, for a batch that shares one `log_table`.
    """
    parameters = conditions.parameters
    if isinstance(source, Doping):
        impurity, parameters = screening.impurity_of(
            source.oxygen_at_pct, source.nitrogen_at_pct, parameters
        )
        start = _from_mesh(source.mesh, source.scale_nm, impurity)
    elif isinstance(source, Chain):
        start, _ = _from_chain(source, conditions)
    else:
        assert isinstance(source, SteadyBake | ScheduledBake)
        start = _from_heat(source, conditions, doping.INTEGRAL_MESH)
    job = start.job._replace(
        material=_material(log_table.new_zeros(1), resistance.in_cavity(parameters, cavity)),
        resistance_table=window_polynomials(log_table.detach())[..., 0].numpy(),
    )
    count = _batch_size(job)
    figures = np.empty((len(FigureRow), count))
    resistance_nohm = np.empty((1, count))
    _run(start, job._replace(figures=figures, resistance_nohm=resistance_nohm), count)
    return resistance.with_q0(torch.from_numpy(resistance_nohm[0]), cavity)


# What a job starts from.


def _from_mesh(mesh: Mesh, scale_nm: PerRecipe, impurity: OnPoints) -> _JobSource:
    job = Job(scale_nm=_as_rows([scale_nm]), impurity_at_pct=impurity.detach().numpy())
    return _JobSource(JobKind.ON_MESH, mesh, job)


def _from_heat(
    bake: SteadyBake | ScheduledBake, conditions: Conditions, mesh: Mesh | None
) -> _JobSource:
    """On `mesh`, or by default on the one that suits this kind of bake."""
    kinetics = _kinetics(conditions)
    if isinstance(bake, SteadyBake):
        mesh = mesh or doping.STEADY_MESH
        job = Job(
            kinetics=kinetics,
            basis=table_as_numpy(_steady_basis, mesh),
            hold=_as_rows([bake.temperature_c, bake.time_h]),
            fractions=superposition.sample_fractions()[:, None],
        )
        return _JobSource(JobKind.STEADY, mesh, job)
    mesh = mesh or doping.SCHEDULE_MESH
    stations = bake.stations
    columns = [stations.segment, stations.is_start]
    columns += [stations.elapsed, stations.span, stations.weight]
    job = Job(
        kinetics=kinetics,
        basis=table_as_numpy(_binned_basis, mesh),
        segments=bake.table.flatten(0, 1).detach().numpy(),
        stations=np.column_stack([column.numpy() for column in columns]),
    )
    return _JobSource(JobKind.SCHEDULE, mesh, job)


def _from_chain(chain: Chain, conditions: Conditions) -> tuple[_JobSource, Doping]:
    """A chain keeps to its own mesh. Its doping comes back too, but for the profile."""
    metal, doped = chain.unfold(conditions)
    bulk = conditions.parameters.bulk_oxygen_at_pct
    job = _carried_job(metal.oxygen_profiles, metal.layer, bulk, metal.scale_nm)
    if metal.oxygen_mixing is not None:
        job = job._replace(mixing=metal.oxygen_mixing.numpy())
    return _JobSource(JobKind.CARRIED, chain.mesh, job), doped


def _carried_job(
    carried: OnNodes | None, layer: OnPoints | None, bulk: PerRecipe, scale_nm: PerRecipe
) -> Job:
    if carried is None:
        polynomials = np.zeros((elements.ELEMENTS, 1))
    else:
        polynomials = elements.polynomials(carried).movedim(1, 0).flatten(0, 1).detach().numpy()
    return Job(
        scale_nm=scale_nm.detach().numpy()[None],
        element_starts_nm=elements.edges()[:-1, None] + elements.KNEE,
        polynomials=polynomials,
        layer_at_pct=None if layer is None else layer.detach().numpy(),
        bulk_at_pct=bulk.detach().numpy()[None],
    )


# Running it.


def _figures(start: _JobSource, field_mt: PerRecipe, parameters: Parameters) -> Tensor:
    """Solve the screening, and give a row for each `FigureRow`."""
    job = start.job._replace(material=_material(field_mt, parameters))
    count = _batch_size(job)
    figures = np.empty((len(FigureRow), count))
    _run(start, job._replace(figures=figures), count)
    return torch.from_numpy(figures)


def _batch_size(job: Job) -> int:
    # In a mixture, the columns of the polynomials are its ingredients and not recipes.
    carried = job.polynomials if job.mixing is None else job.mixing
    per_recipe = (
        job.material,
        job.scale_nm,
        job.impurity_at_pct,
        job.kinetics,
        job.hold,
        job.segments,
        carried,
        job.layer_at_pct,
        job.bulk_at_pct,
    )
    widths = {field.shape[1:] for field in per_recipe if field is not None}
    return np.broadcast_shapes(*widths)[0]


def _run(start: _JobSource, job: Job, count: int) -> None:
    """`job` is that of `start`, with a material and results. This adds the mesh's tables."""
    job = job._replace(
        constants=_constants(start.mesh),
        mesh=table_as_numpy(_mesh_rows, start.mesh),
        peak_fit=table_as_numpy(monomial_fit, peak_search.STENCIL),
    )
    kernel.run(start.kind, job, count, torch.get_num_threads())


def _peaks_in(figures: Tensor) -> Peaks:
    return Peaks(*figures[: len(Peaks._fields)])


def _doping_of(
    bake: SteadyBake | ScheduledBake,
    conditions: Conditions,
    mesh: Mesh,
    oxygen_at_pct: OnPoints,
    spread_nm2: PerRecipe,
) -> Doping:
    scale_nm, length_nm = doping.length_scale(spread_nm2)
    return Doping(mesh, scale_nm, oxygen_at_pct, length_nm, bake.peak_c + conditions.offset_c)


# The records of job.h, as rows in their order there.


def _as_rows(values: Sequence[PerRecipe]) -> FloatArray:
    return np.stack(np.broadcast_arrays(*(value.detach().numpy() for value in values)))


def _material(field_mt: PerRecipe, parameters: Parameters) -> FloatArray:
    pure, slope, ceiling, above, below = material.penetration_terms(field_mt, parameters)
    paths = resistance.CLEAN_PATH_NM / (math.pi / 2 * parameters.coherence_length_nm)
    return _as_rows([pure, slope, ceiling, *above, *below, parameters.bulk_oxygen_at_pct, paths])


def _kinetics(conditions: Conditions) -> FloatArray:
    parameters = conditions.parameters
    laws = [part for law in oxide.arrhenius_laws(parameters) for part in law]
    amounts = (
        parameters.nb2o5_at_pct_nm,
        parameters.nbo2_at_pct_nm,
        parameters.surface_oxygen_at_pct_nm,
    )
    return _as_rows([*laws, *amounts, conditions.offset_c])


@cache
def _constants(mesh: Mesh) -> FloatArray:
    search = (doping.peak_candidates(mesh), peak_search.NEWTON_STEPS, peak_search.NO_PEAK)
    reactions = (ZERO_CELSIUS_K, doping.LEAST_SPREAD_NM2, oxide.LEAST_RATE_GAP, *oxide.DRIFT_FIT)
    bins = (superposition.youngest_age(mesh), superposition.BIN_WIDTH, superposition.BIN_TERMS)
    tables = (elements.KNEE, elements.GROWTH, resistance.TABLE_STEP)
    grading = (mesh.growth, mesh.knee, mesh.width, mesh.flare or 0.0)
    return np.array([[*search, *reactions, *bins, *tables, *grading, *np.ravel(schedule.LOBATTO)]])


def _mesh_rows(mesh: Mesh) -> Tensor:
    return torch.stack([mesh.point_spacings(), mesh.point_depths()])


def _steady_basis(mesh: Mesh) -> Tensor:
    return superposition.steady_basis(mesh).T


def _binned_basis(mesh: Mesh) -> Tensor:
    return superposition.binned_responses(mesh).T
