"""What the solver and the surrogate return. Every field is a NumPy value, or every one a tensor."""

from dataclasses import dataclass
from typing import Any, ClassVar

from nbtorch.results.record import ArrayResult
from nbtorch.values.arrays import Values


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Solution(ArrayResult):
    """The results, each with the shape of the batch."""

    j_tilde: Values
    j0_tilde: Values
    x_tilde_nm: Values
    max_j_over_jc: Values
    surface_oxygen_at_pct: Values
    #: Only for a recipe with nitrogen.
    surface_nitrogen_at_pct: Values = None
    surface_mean_free_path_nm: Values = None
    diffusion_length_nm: Values
    #: Only with a `cavity`.
    r_bcs_nohm: Values = None
    q0: Values = None
    valid: Values


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Prediction(ArrayResult):
    """The surrogate's results, each with the shape of the batch."""

    j_tilde: Values
    j0_tilde: Values
    x_tilde_nm: Values
    #: x~ is in doubt. It jumps at the cliff, and where two buried peaks trade places, and the
    #: recipe may be on either side of such a jump.
    near_cliff: Values
    valid: Values


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Profiles(ArrayResult):
    """Depth profiles, with the shape of the batch followed by that of `depth_nm`.

    The clean limit is a uniform metal with the bulk's oxygen; the dirty one is like the surface.
    """

    depth_nm: Values
    oxygen_at_pct: Values
    #: Only for a recipe with nitrogen.
    nitrogen_at_pct: Values = None
    mean_free_path_nm: Values
    penetration_depth_nm: Values
    b_mt: Values
    j_a_m2: Values
    jc_a_m2: Values
    j_over_jc: Values
    clean_penetration_depth_nm: Values
    clean_b_mt: Values
    clean_j_a_m2: Values
    clean_j_over_jc: Values
    dirty_penetration_depth_nm: Values
    dirty_b_mt: Values
    dirty_j_a_m2: Values
    dirty_j_over_jc: Values
    #: One mark for each recipe.
    valid: Values
    _along: ClassVar[str | None] = "depth_nm"

    def plot(self, ax: Any = None, quantity: str | None = None) -> Any:
        """Every panel on a new figure, or on the figure `ax`; or one `quantity` on the axes `ax`.

        Returns the figure, or the axes.
        """
        from nbtorch.plots.results import plot_profiles

        return plot_profiles(self, ax, quantity)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class History(ArrayResult):
    """The temperature and the oxide during a bake; time is the last axis."""

    time_h: Values
    temperature_c: Values
    nb2o5_at_pct_nm: Values
    nbo2_at_pct_nm: Values
    nbo_at_pct_nm: Values
    #: All the oxygen given to the metal so far, the surface oxygen included.
    released_oxygen_at_pct_nm: Values
    _along: ClassVar[str | None] = "time_h"

    def plot(self, ax: Any = None, quantity: str | None = None) -> Any:
        """As `Profiles.plot`, with `ax` and `quantity`; by default, axes get the temperature."""
        from nbtorch.plots.results import plot_history

        return plot_history(self, ax, quantity)
