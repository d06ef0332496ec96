"""What the solver and the surrogate return."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from nbtorch.results.record import ArrayResult
from nbtorch.values.arrays import Values

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Solution(ArrayResult):
    """What a treatment does to the screening current, as `solve` and `solve_recipe` give it.

    Each field has the shape of the batch. They are tensors if any input was, and otherwise NumPy.

    Attributes:
        j_tilde: J~, the largest screening current density at any depth, over that of unbaked metal
            in the same field. It has no unit, and lower is better.
        j0_tilde: J~0, the current density at the surface, over that of unbaked metal. It has no
            unit, and lower is better.
        x_tilde_nm: x~, the depth at which the current peaks, in nm. It is 0 if the peak is at the
            surface. Deeper is better.
        max_j_over_jc: The largest ratio of the current density to the local critical one. It has no
            unit, and lower is better.
        surface_oxygen_at_pct: The oxygen dissolved in the metal at its surface, in at.%.
        surface_nitrogen_at_pct: The same for nitrogen, in at.%. None if no recipe has nitrogen.
        surface_mean_free_path_nm: The electrons' mean free path at the surface, in nm. It is
            infinite in pure metal.
        diffusion_length_nm: How far oxygen has moved, in nm: the root of the integral of D dt.
        r_bcs_nohm: The BCS surface resistance at low field, in nOhm. None without a `cavity`.
        q0: The quality factor at low field, which has no unit. None without a `cavity`.
        valid: True where the model holds. A `ValidityWarning` says why it does not.
    """

    j_tilde: Values
    j0_tilde: Values
    x_tilde_nm: Values
    max_j_over_jc: Values
    surface_oxygen_at_pct: Values
    surface_nitrogen_at_pct: Values = None
    surface_mean_free_path_nm: Values = None
    diffusion_length_nm: Values
    r_bcs_nohm: Values = None
    q0: Values = None
    valid: Values


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Prediction(ArrayResult):
    """The surrogate's results, as `predict` gives them. Each field has the shape of the batch.

    Attributes:
        j_tilde: J~, the largest screening current density at any depth, over that of unbaked metal.
            It has no unit, and lower is better.
        j0_tilde: J~0, the same for the current density at the surface.
        x_tilde_nm: x~, the depth at which the current peaks, in nm. It is 0 at the surface.
        near_cliff: True where x~ is in doubt. It jumps at the cliff, and where two buried peaks
            trade places, and the recipe may be on either side of such a jump.
        valid: True where the model holds.
    """

    j_tilde: Values
    j0_tilde: Values
    x_tilde_nm: Values
    near_cliff: Values
    valid: Values


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Profiles(ArrayResult):
    """Depth profiles, with the shape of the batch followed by that of `depth_nm`.

    Two uniform metals stand beside the real one. The clean limit has the bulk's oxygen throughout,
    and the dirty limit is like the surface throughout.

    Attributes:
        depth_nm: The depths below the metal's surface, in nm.
        oxygen_at_pct: The dissolved oxygen, in at.%.
        nitrogen_at_pct: The dissolved nitrogen, in at.%. None if no recipe has nitrogen.
        mean_free_path_nm: The electrons' mean free path, in nm.
        penetration_depth_nm: The local magnetic penetration depth, in nm.
        b_mt: The magnetic field, in mT.
        j_a_m2: The screening current density, in A/m^2.
        jc_a_m2: The local critical current density, in A/m^2.
        j_over_jc: The ratio of those two, which has no unit.
        clean_penetration_depth_nm: The clean limit's penetration depth, in nm.
        clean_b_mt: Its field, in mT.
        clean_j_a_m2: Its current density, in A/m^2.
        clean_j_over_jc: Its J/Jc.
        dirty_penetration_depth_nm: The dirty limit's penetration depth, in nm.
        dirty_b_mt: Its field, in mT.
        dirty_j_a_m2: Its current density, in A/m^2.
        dirty_j_over_jc: Its J/Jc.
        valid: For each recipe, True if the model holds.
    """

    depth_nm: Values
    oxygen_at_pct: Values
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
    valid: Values
    _along: ClassVar[str | None] = "depth_nm"

    def plot(self, ax: "Axes | Figure | None" = None, quantity: str | None = None) -> Any:
        """Draw the profiles.

        Args:
            ax: A figure for every panel, or axes for one. By default a new figure is made.
            quantity: The field to draw on axes, such as "b_mt".

        Returns:
            The figure, or the axes.
        """
        from nbtorch.plots.results import plot_profiles

        return plot_profiles(self, ax, quantity)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class History(ArrayResult):
    """The temperature and the oxide during a treatment. Time is the last axis.

    An amount of 1 at.% nm is the oxygen in a layer 1 nm thick at 1 at.%.

    Attributes:
        time_h: The time since the start, in hours.
        temperature_c: The temperature, in °C.
        nb2o5_at_pct_nm: What is left of the pentoxide, in at.% nm.
        nbo2_at_pct_nm: The dioxide, in at.% nm.
        nbo_at_pct_nm: The monoxide, in at.% nm.
        released_oxygen_at_pct_nm: All the oxygen given to the metal so far, the surface oxygen
            included, in at.% nm.
    """

    time_h: Values
    temperature_c: Values
    nb2o5_at_pct_nm: Values
    nbo2_at_pct_nm: Values
    nbo_at_pct_nm: Values
    released_oxygen_at_pct_nm: Values
    _along: ClassVar[str | None] = "time_h"

    def plot(self, ax: "Axes | Figure | None" = None, quantity: str | None = None) -> Any:
        """Draw the history.

        Args:
            ax: A figure for every panel, or axes for one. By default a new figure is made.
            quantity: The field to draw on axes; by default the temperature.

        Returns:
            The figure, or the axes.
        """
        from nbtorch.plots.results import plot_history

        return plot_history(self, ax, quantity)
