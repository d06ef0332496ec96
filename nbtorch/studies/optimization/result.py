"""What a search returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from nbtorch.errors import InputError
from nbtorch.recipe import Recipe
from nbtorch.results import Solution, heading
from nbtorch.results.labels import PROVISIONAL_NITROGEN
from nbtorch.studies.error_bars import Uncertainty
from nbtorch.studies.optimization.advice import NominalOptimum, ranking_remark
from nbtorch.values.arrays import FloatArray
from nbtorch.values.display import Displayed

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from nbtorch.studies.production.spec import Spec


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Optimum(Displayed):
    """The best recipe that `optimize` found, and its surroundings."""

    objective: str
    recipe: Recipe
    #: Of the last hold that was varied; NaN if only a removal was.
    temperature_c: float
    time_h: float
    #: From the exact solver, with the oven on target.
    solution: Solution
    #: The objective at the worst oven error; without a tolerance, its plain value.
    worst_case: float
    #: The last varied hold's temperature, less and plus the tolerance.
    window_c: tuple[float, float]
    #: Where many times are within 1 % of the best: `time_h`, `temperature_c` and the objective.
    valley: dict[str, FloatArray] | None
    #: With `against`: the recipes that no other beats in both quantities, and their values.
    trade_off: dict[str, FloatArray] | None
    #: If a removal was varied.
    removal_nm: float | None = None
    #: The best recipe nearby in numbers that an oven can take.
    set_points: Recipe | None = None
    #: The bounds that the answer lies on, in words.
    on_bounds: tuple[str, ...] = ()
    #: Whether the buried peak is lost within 0.1 °C, or within the oven's window.
    on_cliff: bool = False
    #: The value of each limited quantity.
    limited: dict[str, float] = field(default_factory=dict)
    #: Gives a line through the optimum: the name of what changes, its values, and the objective.
    section: Callable[[], tuple[str, FloatArray, FloatArray]] | None = None
    #: Gives, on that line, where the `limits` are met and the value that was minimised.
    limited_along: Callable[[], tuple[FloatArray, FloatArray]] | None = None
    limits: dict[str, tuple[float | None, float | None]] = field(default_factory=dict)
    #: Gives the keys of `spec`.
    window: Callable[[float], dict[str, object]] | None = None
    #: The rest is only with a `sigma`: the objective at its 84th percentile, and all the bands.
    pessimistic: float | None = None
    bars: Uncertainty | None = None
    #: The share by which each further coupon would narrow the objective's band; the best first.
    coupons: dict[str, float] = field(default_factory=dict)
    gamble: NominalOptimum | None = None

    def to_dataframe(self) -> "pd.DataFrame":
        """One row: the recipe, its settings and its solution."""
        own = {"temperature_c": self.temperature_c, "time_h": self.time_h}
        own |= {} if self.removal_nm is None else {"removal_nm": self.removal_nm}
        extra: dict[str, Any] = {"objective": self.objective, "worst_case": self.worst_case}
        return self.solution.to_dataframe().assign(recipe=str(self.recipe), **own, **extra)

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """The objective around the optimum, on `figure` or a new one."""
        from nbtorch.plots.optimum import optimum_figure

        return optimum_figure(self, figure)

    def spec(self, loss: float = 0.05) -> "Spec":
        """The window of temperature and time in which the objective is within `loss` of this."""
        from nbtorch.studies.production.spec import Spec

        if self.window is None:
            raise InputError("Only an optimum that `optimize` returned has a window.")
        return Spec.load(self.window(loss))

    def remarks(self) -> list[str]:
        """What a reader should know about where the answer lies."""
        found = [
            f"It lies on a bound, {bound}: a better recipe may lie beyond."
            for bound in self.on_bounds
        ]
        if self.on_cliff:
            low_c, high_c = self.window_c
            found.append(
                f"{'Its window touches' if low_c < high_c else 'It lies on'} the cliff: with a "
                "little more baking, the peak of the current is back at the surface."
            )
        if self.recipe.has_nitrogen:
            if self.removal_nm is not None and (self.removal_nm < 5000 or self.on_bounds):
                found.append(
                    "The model has no nitrides, so it cannot say how little polish is enough. Labs "
                    "take 5-7 um."
                )
            found.append(PROVISIONAL_NITROGEN)
        if self.bars:
            ends = self.bars.figures[self.objective]
            found.append(
                f"Allowing for the parameters' spread, {self.objective} lies from "
                f"{ends.low_68:.3g} to {ends.high_68:.3g} (68 %), or {ends.low_95:.3g} to "
                f"{ends.high_95:.3g} (95 %). The search was for the best pessimistic value, "
                f"{self.pessimistic:.3g}. The peak is buried in "
                f"{self.bars.buried_peak_probability:.0%} of the samples."
            )
            found += [self.gamble.remark(self.objective)] if self.gamble else []
            found.append(ranking_remark(self.coupons))
        return found

    def _display(self) -> tuple[str, list[list[str]], list[str]]:
        _, rows, notes = self.solution._display()
        title = f"Optimum of {heading(self.objective)}: {self.set_points or self.recipe}"
        return (
            title,
            rows,
            [f"The values are for the exact optimum, {self.recipe}.", *self.remarks(), *notes],
        )
