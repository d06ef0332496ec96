"""What a fit returns: its parameters, how far to trust them, and its files."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from nbtorch.parameters import LAWS, Parameters, in_words, toml_heading
from nbtorch.results import label_and_unit
from nbtorch.steps import MeasuredProfile
from nbtorch.values.arrays import FloatArray
from nbtorch.values.display import Displayed, show
from nbtorch.values.text import write_text

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False)
class Comparison:
    """One coupon beside the model, at its depths below the oxide and in the unit of its data."""

    name: str
    profile: MeasuredProfile
    depth_nm: FloatArray
    before: FloatArray
    after: FloatArray
    #: The standard deviation of ln(after).
    log_band: FloatArray
    #: ln(data / after)
    residuals: FloatArray
    #: Of the noise, between neighbouring points.
    correlation: float
    fits: bool
    counts_per_at_pct: float | None
    #: The instrument's floor, which is fitted for nitrogen.
    background: float

    @property
    def scatter(self) -> float:
        return float(np.sqrt(np.mean(self.residuals**2)))


def sigma_path(path: Path) -> Path:
    return path.with_name(f"{path.stem}.sigma.toml")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(Displayed):
    """Fitted parameters. `sigma` and `correlations` can be passed to `uncertainty`."""

    parameters: Parameters
    #: Standard deviations by name, in each parameter's unit.
    sigma: dict[str, float]
    #: Between the parameters' logarithms, for each pair.
    correlations: dict[tuple[str, str], float]
    #: Those whose prior the data did not even halve. A prefactor stands for its rate.
    unconstrained: tuple[str, ...]
    #: Pairs that the data cannot tell apart.
    confounded: tuple[tuple[str, str], ...]
    #: Those that moved over four standard deviations of their prior.
    implausible: tuple[str, ...]
    start: Parameters
    coupons: list[Comparison]
    #: Those that the data hardly bear on, and that were left at their start.
    held: tuple[str, ...] = ()

    @property
    def residuals(self) -> list[FloatArray]:
        """ln(data / model) for each coupon, at its depths below the oxide."""
        return [coupon.residuals for coupon in self.coupons]

    @property
    def complaints(self) -> list[str]:
        """Why the model does not fit; empty if it does."""
        found = [
            f"The model does not fit {coupon.name}: it is off by {coupon.scatter:.0%}, and not at "
            "random. Check the recipe, the units and the skipped depth."
            + " The error bars are widened, but do not rely on them."
            * bool(self.sigma)
            for coupon in self.coupons
            if not coupon.fits
        ]
        if self.implausible:
            found.append(
                f"The model does not fit with plausible values: {', '.join(self.implausible)} "
                "moved very far from the start. Check the recipes and the units."
            )
        return found

    def remarks(self) -> list[str]:
        found = []
        for coupon in self.coupons:
            line = (
                f"{coupon.name}: {len(coupon.depth_nm):,} points below {coupon.profile.skip_nm:g} "
                f"nm scatter by {coupon.scatter:.1%} (neighbours correlate by "
                f"{coupon.correlation:.2f})."
            )
            if coupon.counts_per_at_pct:
                line += " They are counts with a free scale, so they leave amounts undetermined."
            if coupon.background > 0.2 * coupon.after.min():
                line += f" The instrument's background is fitted as {coupon.background:.2g}."
            found.append(line)
        if self.unconstrained:
            found.append(
                "Not constrained by the data, so mostly the prior: "
                f"{', '.join(self.unconstrained)}."
            )
        if self.held:
            found.append(
                f"{' and '.join(self.held)} stay at their start, and the other intervals assume "
                "that. A coupon baked near 350 °C would measure them."
            )
        found += [f"The data cannot tell {a} and {b} apart." for a, b in self.confounded]
        return found + self.complaints

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the parameters to `path`, as lab.toml, and their uncertainty to lab.sigma.toml."""
        comments = [
            f"Fitted by nbtorch, from the parameters {in_words(self.start)}.",
            *self.remarks(),
        ]
        # The published error of half a law would undo what the fit of its other half found.
        pairs = [pair for laws in LAWS.values() for pair in laws.items()]
        held = {name: 0.0 for pair in pairs if set(pair) & set(self.sigma) for name in pair}
        lines = [
            *toml_heading(comments),
            "published = true  # for the parameters that were not fitted",
            "correlations = [",
            *(f"    {json.dumps([*pair, value])}," for pair, value in self.correlations.items()),
            "]",
            "",
            "[sigma]",
            *(f"{name} = {value!r}" for name, value in (held | self.sigma).items()),
            "",
        ]
        write_text(sigma_path(Path(path)), "\n".join(lines))
        self.parameters.save(path, comments)

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each fitted parameter."""
        import pandas as pd

        rows = [
            (
                n,
                getattr(self.start, n),
                getattr(self.parameters, n),
                sigma,
                label_and_unit(n)[1],
                n not in self.unconstrained,
            )
            for n, sigma in self.sigma.items()
        ]
        return pd.DataFrame(
            rows, columns=["parameter", "start", "value", "sigma", "unit", "constrained"]
        )

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """The data, the model before and after, and the residuals, on `figure` or a new one."""
        from nbtorch.plots.fit import fit_figure

        return fit_figure(self, figure)

    def _display(self) -> tuple[str, list[list[str]], list[str]]:
        rows = [["Parameter", "Start", "Fitted", "68 %", "Unit"]] if self.sigma else [[""]]
        for name, sigma in self.sigma.items():
            value = getattr(self.parameters, name)
            factor = np.exp(np.sqrt(np.log1p((sigma / value) ** 2)))
            ends = f"{value / factor:.4g} to {value * factor:.4g}"
            rows.append(
                [name, show(getattr(self.start, name)), show(value), ends, label_and_unit(name)[1]]
            )
        what = "Fit to" if self.sigma else "The model, not fitted, beside"
        return f"{what} {len(self.coupons)} coupon(s)", rows, self.remarks()
