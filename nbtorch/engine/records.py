"""What goes into the engine and what comes out of it."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from torch import Tensor

from nbtorch.numerics.shapes import AtDepths, AtStations, OnPoints, PerRecipe
from nbtorch.parameters import Parameters, unchecked
from nbtorch.values.arrays import Values

#: Takes a value that broadcasts over the whole batch to the flat part that one chunk needs.
Cut: TypeAlias = Callable[[Values], PerRecipe]


class Conditions(NamedTuple):
    """All that a solve depends on besides the recipe."""

    parameters: Parameters
    field_mt: Values
    #: An oven's error, added to every temperature of the recipe.
    offset_c: Values
    #: Which column of the resistance tables is this material's.
    material: Values = 0
    #: Which reading of a measured profile it starts from; 0 for the best.
    reading: Values = 0

    def map(self, change: Callable[[Values], Values]) -> "Conditions":
        """A copy with `change` applied to every value, each of the parameters included."""
        quantities = {name: change(value) for name, value in self.parameters.quantities().items()}
        parameters = unchecked(quantities, self.parameters.field_correction)
        _, *other_values = self
        return Conditions(parameters, *map(change, other_values))


class Release(NamedTuple):
    """What one stretch of heat does, given the oxide and the dose that it starts with."""

    #: The oxygen that it adds, at the first points of a mesh in units of its diffusion length.
    excess_at_pct: OnPoints
    #: The integral of D dt, for oxygen and for nitrogen.
    spread_nm2: PerRecipe
    nitrogen_spread_nm2: PerRecipe
    peak_temperature_c: PerRecipe
    #: What is left of the oxide.
    nb2o5_at_pct_nm: PerRecipe
    nbo2_at_pct_nm: PerRecipe


class Peaks(NamedTuple):
    """J over the unbaked metal's, at the surface and at its highest peak below it."""

    surface: PerRecipe
    buried: PerRecipe
    #: Of that peak, in units of the mesh's scale.
    depth: PerRecipe
    #: The largest J/Jc, for a field of Bc.
    load: PerRecipe


class Branches(NamedTuple):
    """The smooth parts of the answer, before the larger current is taken.

    J~ is the larger of the currents at the surface and at the buried peak, so it has a kink where
    they cross, and x~ jumps there. Each of the two is smooth, which root finders and networks need.
    """

    j0_tilde: PerRecipe
    #: 0 where J has no buried peak.
    peak_j_tilde: PerRecipe
    peak_depth_nm: PerRecipe
    max_j_over_jc: PerRecipe
    surface_oxygen_at_pct: PerRecipe
    diffusion_length_nm: PerRecipe
    surface_nitrogen_at_pct: PerRecipe | None = None


class Figures(NamedTuple):
    """The fields of `Solution`, with `faults` in place of `valid`.

    `faults` has one bit for each of `limits.FAULT_REASONS`, and is 0 where the model holds.
    """

    j_tilde: PerRecipe
    j0_tilde: PerRecipe
    x_tilde_nm: PerRecipe
    max_j_over_jc: PerRecipe
    surface_oxygen_at_pct: PerRecipe
    diffusion_length_nm: PerRecipe
    faults: PerRecipe
    surface_nitrogen_at_pct: PerRecipe | None = None
    #: `Pipeline.figures` always gives it. It is added once for the batch, not chunk by chunk.
    surface_mean_free_path_nm: PerRecipe | None = None
    r_bcs_nohm: PerRecipe | None = None
    q0: PerRecipe | None = None


class DepthProfiles(NamedTuple):
    """The fields of `Profiles`, and what decides their validity."""

    oxygen_at_pct: AtDepths
    mean_free_path_nm: AtDepths
    penetration_depth_nm: AtDepths
    b_mt: AtDepths
    j_a_m2: AtDepths
    jc_a_m2: AtDepths
    j_over_jc: AtDepths
    clean_penetration_depth_nm: AtDepths
    clean_b_mt: AtDepths
    clean_j_a_m2: AtDepths
    clean_j_over_jc: AtDepths
    dirty_penetration_depth_nm: AtDepths
    dirty_b_mt: AtDepths
    dirty_j_a_m2: AtDepths
    dirty_j_over_jc: AtDepths
    diffusion_length_nm: PerRecipe
    faults: PerRecipe
    nitrogen_at_pct: AtDepths | None = None


class Concentrations(NamedTuple):
    """The impurities at some depths. A recipe without nitrogen has None for it."""

    oxygen_at_pct: AtDepths
    nitrogen_at_pct: AtDepths | None


class Timeline(NamedTuple):
    """The fields of `History`."""

    time_h: AtStations
    temperature_c: AtStations
    nb2o5_at_pct_nm: AtStations
    nbo2_at_pct_nm: AtStations
    nbo_at_pct_nm: AtStations
    released_oxygen_at_pct_nm: AtStations


def by_name(record: Any) -> dict[str, Tensor]:
    """The fields of a record that were computed, for callers that choose them by name."""
    return {name: value for name, value in record._asdict().items() if value is not None}
