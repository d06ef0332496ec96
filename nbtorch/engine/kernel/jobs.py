"""What Python hands to the kernel: the twins of `Job` in job.h and `SurrogateJob` in surrogate.h.

The fields have the same names and the same order as in C, and a test holds them to that. Each is a
matrix of float64, or None where a job does not use it. A batch runs along the columns, and a single
column is shared by the whole batch. Results come first, and must be contiguous.
"""

from enum import IntEnum
from typing import NamedTuple

from nbtorch.values.arrays import FloatArray


class JobKind(IntEnum):
    """What a job starts from, and so which of its fields it uses. The values are those in job.h."""

    #: An impurity profile that is already on the mesh.
    ON_MESH = 0
    #: A bake at one temperature.
    STEADY = 1
    #: A bake whose temperature changes.
    SCHEDULE = 2
    #: A profile on spectral elements, which is only put on the mesh.
    SAMPLE = 3
    #: A profile on spectral elements, which is put on the mesh and screened.
    CARRIED = 4
    #: Constant bakes, for a surrogate. It takes a `SurrogateJob`.
    SURROGATE = 5


class FigureRow(IntEnum):
    """The rows of `Job.figures`. The first four are the fields of `Peaks`."""

    SURFACE = 0
    BURIED = 1
    DEPTH = 2
    LOAD = 3
    #: In at.%.
    SURFACE_IMPURITY = 4
    #: The integral of D dt, in nm^2. Only a bake has one.
    SPREAD = 5


class Job(NamedTuple):
    """One batch for the solver's part of the kernel."""

    #: A row for each `FigureRow`. Every kind but SAMPLE has it.
    figures: FloatArray | None = None
    #: One row. With it, R_BCS is computed in place of the peaks.
    resistance_nohm: FloatArray | None = None
    #: The concentration at each point of the mesh. With it, the screening is not solved.
    profile_at_pct: FloatArray | None = None

    #: One row, in the order of `Constants` in job.h.
    constants: FloatArray | None = None
    #: A column for each point of the mesh: d(depth)/d(position), then the depth.
    mesh: FloatArray | None = None
    #: From samples around a peak to their polynomial's coefficients.
    peak_fit: FloatArray | None = None
    #: The rows of `Material` in job.h. Every kind but SAMPLE has it.
    material: FloatArray | None = None
    #: With `resistance_nohm`: the polynomials (powers, windows) that interpolate ln R.
    resistance_table: FloatArray | None = None

    #: ON_MESH, SAMPLE and CARRIED: one row, of the unit of the mesh's depths.
    scale_nm: FloatArray | None = None
    #: ON_MESH: the concentration at each point of the mesh.
    impurity_at_pct: FloatArray | None = None

    #: STEADY and SCHEDULE: the rows of `Kinetics` in job.h.
    kinetics: FloatArray | None = None
    #: STEADY and SCHEDULE: the profile (terms, points) that each of the source's terms adds.
    basis: FloatArray | None = None
    #: STEADY: the temperature in °C, then the time in hours.
    hold: FloatArray | None = None
    #: STEADY: one column, of the fractions of the bake at which its source is sampled.
    fractions: FloatArray | None = None
    #: SCHEDULE: for each field of `Segment` in turn, a row for each segment.
    segments: FloatArray | None = None
    #: SCHEDULE: a row for each station, in the order of `Station` in job.h.
    stations: FloatArray | None = None

    #: SAMPLE and CARRIED: one column, of the depth at which each element starts plus the knee.
    element_starts_nm: FloatArray | None = None
    #: SAMPLE and CARRIED: for each element in turn, a row for each power of its polynomial.
    polynomials: FloatArray | None = None
    #: If present, each recipe's profile is this mixture of the columns of `polynomials`.
    mixing: FloatArray | None = None
    #: If present, the last heat's layer, which is added at the first points of the mesh.
    layer_at_pct: FloatArray | None = None
    #: SAMPLE and CARRIED: one row, of the level that the carried profile is counted from.
    bulk_at_pct: FloatArray | None = None


class SurrogateJob(NamedTuple):
    """One batch for a surrogate."""

    #: The results. Each has one row.
    j_tilde: FloatArray
    j0_tilde: FloatArray
    x_tilde_nm: FloatArray
    gap: FloatArray
    marks: FloatArray

    #: One row, in the order of `SurrogateConstants` in surrogate.h.
    constants: FloatArray
    #: A row for each network: its number of layers, then the widths, from that of the input.
    shapes: FloatArray
    #: A row for each neuron of each network in turn: its bias, then its weights.
    neurons: FloatArray

    #: The bakes. Each has one row.
    temperature_c: FloatArray
    time_h: FloatArray
    field_mt: FloatArray

    #: The rest are for any niobium. For k1, k2 and D: how the law differs from the checkpoint's.
    log_prefactor_ratios: tuple[FloatArray | None, ...] = (None, None, None)
    extra_barriers_k: tuple[FloatArray | None, ...] = (None, None, None)
    #: The dose, the pentoxide and the bulk.
    amounts: tuple[FloatArray | None, ...] = (None, None, None)
    #: One row, in the order of `MaterialConstants` in surrogate.h.
    material_constants: FloatArray | None = None
    #: `Materials.poles` as a row, and `Materials.weights`.
    poles: FloatArray | None = None
    weights: FloatArray | None = None
