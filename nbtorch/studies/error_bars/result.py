"""What error bars hold."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from nbtorch.results import Origin, attributes_of, heading, rf_assumptions
from nbtorch.values.arrays import FloatArray, Values
from nbtorch.values.display import Displayed, show

if TYPE_CHECKING:
    import pandas as pd
    import xarray
    from matplotlib.figure import Figure


class Interval(NamedTuple):
    median: Values
    low_68: Values
    high_68: Values
    low_95: Values
    high_95: Values


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Uncertainty(Displayed):
    """The spread of one recipe's results. Intervals have a median, and 68 % and 95 % ends."""

    #: For each result of `Solution`.
    figures: dict[str, Interval]
    #: For each of the main fields of `Profiles`, if depths were given.
    profiles: dict[str, Interval]
    buried_peak_probability: float
    #: For each result, each input's share of the variance when varied alone; largest first.
    influence: dict[str, dict[str, float]]
    #: The results of every sample.
    samples: dict[str, FloatArray]
    #: The inputs that were varied.
    varied: tuple[str, ...] = ()
    depth_nm: FloatArray | None = None
    #: Gives bands to draw at any depths, from the first 256 samples.
    bands: Callable[[Values], dict[str, Interval]] = field(default_factory=lambda: lambda _: {})
    origin: Origin = field(default_factory=lambda: Origin({}))

    @property
    def scope(self) -> str:
        return (
            f"The intervals cover only the listed parameters: {', '.join(self.varied) or 'none'}. "
            "They leave out any error of the model itself."
        )

    def flat(self) -> dict[str, float]:
        """Keys such as `j_tilde_low_68`."""
        ends = {
            f"{name}_{level}": float(value)
            for name, interval in self.figures.items()
            for level, value in interval._asdict().items()
        }
        return ends | {"buried_peak_probability": self.buried_peak_probability}

    def to_dataframe(self) -> "pd.DataFrame":
        """One row: the recipe, the field and every interval's ends."""
        import pandas as pd

        return pd.DataFrame([self.origin.inputs | self.flat()])

    def to_xarray(self) -> "xarray.Dataset":
        """The intervals along `level`, and those of the profiles along `depth_nm` too."""
        import numpy as np
        import xarray

        variables = {
            name: (
                ("level", "depth_nm")[: 1 + deep],
                np.reshape(ends, (5, -1)[: 1 + deep]),
                attributes_of(name),
            )
            for deep, intervals in enumerate((self.figures, self.profiles))
            for name, ends in intervals.items()
        }
        depths = {} if self.depth_nm is None else {"depth_nm": np.ravel(self.depth_nm)}
        return xarray.Dataset(
            variables, {"level": list(Interval._fields), **depths, **self.origin.inputs}
        )

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """The samples' spread, and any profiles' bands, on `figure` or a new one."""
        from nbtorch.plots.spread import spread_figure

        return spread_figure(self, figure)

    def table(self) -> list[list[str]]:
        rows = [["", "Median", "68 %", "95 %", "Matters most"]]
        for name, interval in self.figures.items():
            median, *ends = (show(float(value), 3) for value in interval)
            leader = next((f"{n} ({share:.0%})" for n, share in self.influence[name].items()), "")
            rows.append(
                [heading(name), median, " to ".join(ends[:2]), " to ".join(ends[2:]), leader]
            )
        return rows

    def remarks(self) -> list[str]:
        return [f"Probability of a buried peak: {self.buried_peak_probability:.0%}", self.scope]

    def _display(self) -> tuple[str, list[list[str]], list[str]]:
        cavity = [rf_assumptions(self.origin.cavity)] if self.origin.cavity else []
        title = f"Uncertainty of {self.origin.inputs.get('recipe', 'a recipe')}"
        return title, self.table(), self.remarks() + cavity
