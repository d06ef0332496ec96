"""What error bars hold."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from nbtorch.results import Origin, attributes_of, heading
from nbtorch.results.record import notes_on
from nbtorch.values.arrays import FloatArray, Values
from nbtorch.values.display import Displayed, percent, show
from nbtorch.values.sections import Headline, Notes, Section, Table

if TYPE_CHECKING:
    import pandas as pd
    import xarray
    from matplotlib.figure import Figure


class Interval(NamedTuple):
    """Quantiles of one result, in that result's unit. For a profile, each is an array over depth.

    Attributes:
        median: Half of the draws are below it.
        low_68: The lower end of the central 68 % of the draws.
        high_68: Its upper end.
        low_95: The lower end of the central 95 %.
        high_95: Its upper end.
    """

    median: Values
    low_68: Values
    high_68: Values
    low_95: Values
    high_95: Values


def _no_bands(depth_nm: Values) -> dict[str, Interval]:
    return {}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Uncertainty(Displayed):
    """The spread of one recipe's results, as `uncertainty` gives it.

    Attributes:
        figures: An `Interval` for each result of `Solution`, by name.
        profiles: An `Interval` for each of the main fields of `Profiles`, if depths were given.
        buried_peak_probability: The probability, from 0 to 1, that the current peaks in the metal
            and not at its surface.
        influence: For each result, each input's share of the variance when it is varied alone. The
            largest comes first.
        samples: For each result, its value in every draw.
        varied: The names of the inputs that were varied.
        depth_nm: The depths of `profiles`, in nm.
        bands: A function that gives intervals to draw at any depths, from the first 256 draws.
        origin: The recipe, the field and the material.
    """

    figures: dict[str, Interval]
    profiles: dict[str, Interval]
    buried_peak_probability: float
    influence: dict[str, dict[str, float]]
    samples: dict[str, FloatArray]
    varied: tuple[str, ...] = ()
    depth_nm: FloatArray | None = None
    bands: Callable[[Values], dict[str, Interval]] = field(default_factory=lambda: _no_bands)
    origin: Origin = field(default_factory=lambda: Origin({}))

    @property
    def scope(self) -> str:
        """What the intervals cover and what they leave out, in words."""
        return (
            f"The intervals cover only the listed parameters: {', '.join(self.varied) or 'none'}. "
            "They leave out any error of the model itself."
        )

    def most_influential(self, name: str) -> str | None:
        """The input that the result `name` owes most of its spread to; None if it has no spread."""
        shares = self.influence[name]
        return max(shares, key=shares.__getitem__, default=None)

    def flat(self) -> dict[str, float]:
        """Every interval's ends, under keys such as `j_tilde_low_68`."""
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
        import xarray

        variables: dict[str, tuple[object, ...]] = {}
        for name, interval in self.figures.items():
            variables[name] = (["level"], np.ravel(interval), attributes_of(name))
        for name, interval in self.profiles.items():
            ends = np.reshape(interval, (len(interval), -1))
            variables[name] = (["level", "depth_nm"], ends, attributes_of(name))
        coordinates: dict[str, Values] = {"level": list(Interval._fields)}
        if self.depth_nm is not None:
            coordinates["depth_nm"] = np.ravel(self.depth_nm)
        return xarray.Dataset(variables, coordinates | self.origin.inputs)

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the spread, and any profiles' bands, on `figure` or a new one, and return it."""
        from nbtorch.plots.spread import spread_figure

        return spread_figure(self, figure)

    def table(self) -> list[list[str]]:
        """A row of text for each result, under a row of headings."""
        rows = [["", "Median", "68 %", "95 %", "Matters most"]]
        for name, interval in self.figures.items():
            median, low_68, high_68, low_95, high_95 = (show(float(end), 3) for end in interval)
            leader = self.most_influential(name)
            matters = f"{leader} ({self.influence[name][leader]:.0%})" if leader else ""
            ranges = [f"{low_68} to {high_68}", f"{low_95} to {high_95}"]
            rows.append([heading(name), median, *ranges, matters])
        return rows

    def remarks(self) -> list[str]:
        """The probability of a buried peak, and then `scope`."""
        probability = percent(self.buried_peak_probability)
        return [f"The probability of a buried peak is {probability}.", self.scope]

    def sections(self) -> list[Section]:
        """The intervals, and what they assume."""
        recipe = self.origin.inputs.get("recipe", "a recipe")
        headings, *rows = self.table()
        return [
            Headline(f"Uncertainty of {recipe}"),
            Table(headings, rows),
            Notes(self.remarks()),
            *notes_on(self.origin),
        ]
