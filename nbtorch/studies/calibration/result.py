"""What a fit returns: its parameters, how far to trust them, and its files."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from nbtorch.instrument import Instrument
from nbtorch.niobium import Niobium
from nbtorch.niobium.provenance import Provenance
from nbtorch.niobium.spread import sigma_path
from nbtorch.parameters import RANGES, Parameters
from nbtorch.results import label_and_unit
from nbtorch.steps import MeasuredProfile
from nbtorch.studies.calibration import saving
from nbtorch.studies.calibration.sight import Faults
from nbtorch.studies.calibration.unknowns import AMOUNTS, UNCONSTRAINED, Unknowns
from nbtorch.values.arrays import FloatArray
from nbtorch.values.display import Displayed, show
from nbtorch.values.text import write_text

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


#: In standard deviations of the prior.
_IMPLAUSIBLE = 4.0
_CONFOUNDED = 0.95


class Forecast(NamedTuple):
    """A coupon as the others predict it."""

    #: The rms of ln(data / prediction).
    miss: float
    #: Of its points, within the 95 % band.
    share_in_band: float

    @property
    def in_band(self) -> bool:
        return self.share_in_band >= 0.8


@dataclass(frozen=True, kw_only=True, eq=False)
class Comparison:
    """One coupon beside the model, at its depths past the oxide and in the unit of its data."""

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
    #: The instrument's floor. For an ideal one, it is fitted only for nitrogen.
    background: float
    #: The rest is only for an imperfect instrument: its terms, and the oxide's part of `after`.
    faults: Faults | None = None
    tail: FloatArray | None = None
    #: Why it does not fit.
    doubt: str = ""
    #: With three or more coupons.
    forecast: Forecast | None = None

    @property
    def scatter(self) -> float:
        return float(np.sqrt(np.mean(self.residuals**2)))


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
    #: None if the data were taken as they are.
    instrument: Instrument | None = None
    #: The record that is saved with the parameters. If nothing was fitted, it is the start's.
    provenance: Provenance | None = None
    #: The names of the coupons that were made up.
    synthetic: tuple[str, ...] = ()
    #: What the fit that gave `start` has to say against itself.
    cautions: tuple[str, ...] = ()

    @property
    def niobium(self) -> Niobium:
        """The fitted material, as `Niobium.load` would give it from the saved files."""
        return saving.as_niobium_record(self)

    @property
    def residuals(self) -> list[FloatArray]:
        """ln(data / model) for each coupon, at its depths past the oxide."""
        return [coupon.residuals for coupon in self.coupons]

    @property
    def complaints(self) -> list[str]:
        """Why the model does not fit; empty if it does."""
        found = [
            f"The model does not fit {coupon.name}: "
            + (coupon.doubt or f"it is off by {coupon.scatter:.0%}, and not at random")
            + ". Check the recipe, the units, the species and the skipped depth."
            + " The error bars are widened, but do not rely on them." * bool(self.sigma)
            for coupon in self.coupons
            if not coupon.fits
        ]
        if self.implausible and not (found and self.instrument):
            found.append(
                f"The model does not fit with plausible values: {', '.join(self.implausible)} "
                "moved very far from the start. Check the recipes, the units and the species."
            )
        return found

    def remarks(self) -> list[str]:
        found = []
        for coupon in self.coupons:
            line = (
                f"{coupon.name}: {len(coupon.depth_nm):,} points deeper than "
                f"{coupon.profile.skip_nm:g} nm scatter by {coupon.scatter:.1%} (neighbours "
                f"correlate by {coupon.correlation:.2f})."
            )
            if coupon.counts_per_at_pct:
                line += " They are counts with a free scale, so they leave amounts undetermined."
            if not coupon.faults and coupon.background > 0.2 * coupon.after.min():
                line += f" The instrument's background is fitted as {coupon.background:.2g}."
            raised = coupon.after >= min(2 * coupon.after.min(), coupon.after.max())
            if coupon.tail is not None and (2 * coupon.tail > coupon.after)[raised].mean() > 0.9:
                line += " The oxide's tail hides nearly all of the profile."
            if coupon.forecast:
                line += (
                    f" Predicted from the other coupons, it is off by {coupon.forecast.miss:.0%}: "
                    f"{'inside' if coupon.forecast.in_band else 'outside'} the 95 % band."
                )
            found.append(line)
        if self.instrument:
            found.append(
                "The intervals allow for the instrument and the oven. SIMS cannot tell its "
                "background from the bulk's oxygen; an RRR can."
            )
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
        if self.synthetic:
            found.append(
                f"Synthetic, so this describes no real niobium: {', '.join(self.synthetic)}."
            )
        return found + self.complaints

    def instrument_table(self) -> list[list[str]]:
        """The instrument's terms for each coupon, under headings; empty for an ideal one."""
        headings = [
            "Instrument",
            "Standard",
            "Grain",
            "Depth scale",
            "Oxide (nm)",
            "Tail (at.%)",
            "Decay (nm)",
            "Background (at.%)",
            "Oven (°C)",
        ]
        rows = [
            [
                c.profile.name or c.name,
                *(f"{v:.3g}" for v in c.faults[:-2]),
                f"{c.faults.oven_c:+.1f}",
            ]
            for c in self.coupons
            if c.faults
        ]
        return [headings, *rows] if rows else []

    def as_dict(self) -> dict[str, Any]:
        """As `nbtorch fit --json` prints it."""
        return {
            "parameters": {name: getattr(self.parameters, name) for name in self.sigma},
            "sigma": self.sigma,
            "correlations": [[*pair, value] for pair, value in self.correlations.items()],
            "unconstrained": self.unconstrained,
            "confounded": self.confounded,
            "fits": not self.complaints,
            "complaints": self.complaints,
            "coupons": [
                {"name": c.name, "points": len(c.depth_nm), "scatter": c.scatter, "fits": c.fits}
                | ({"instrument": c.faults._asdict()} if c.faults else {})
                | (
                    {"predicted_miss": c.forecast.miss, "predicted_in_band": c.forecast.in_band}
                    if c.forecast
                    else {}
                )
                for c in self.coupons
            ],
            "remarks": self.remarks(),
            "synthetic": self.synthetic,
            "cautions": self.cautions,
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the parameters to `path`, as lab.toml, and their uncertainty to lab.sigma.toml."""
        parameters, sigma = self.as_toml()
        write_text(sigma_path(Path(path)), sigma)
        write_text(Path(path), parameters)

    def as_toml(self) -> tuple[str, str]:
        """The texts of those two files."""
        return saving.parameter_file_text(self), saving.sigma_file_text(self)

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

    def table(self) -> list[list[str]]:
        """The fitted parameters, under headings."""
        rows = [["Parameter", "Start", "Fitted", "68 %", "Unit"]] if self.sigma else [[""]]
        for name, sigma in self.sigma.items():
            value = getattr(self.parameters, name)
            factor = np.exp(np.sqrt(np.log1p((sigma / value) ** 2)))
            ends = f"{value / factor:.4g} to {value * factor:.4g}"
            rows.append(
                [name, show(getattr(self.start, name)), show(value), ends, label_and_unit(name)[1]]
            )
        return rows

    def _display(self) -> tuple[str, list[list[str]], list[str]]:
        what = "Fit to" if self.sigma else "The model, not fitted, beside"
        headings, *terms = self.instrument_table() or [[]]
        apart = [
            f"Instrument for {name}: "
            + ", ".join(f"{h} {v}" for h, v in zip(headings[1:], values, strict=True))
            for name, *values in terms
        ]
        return f"{what} {len(self.coupons)} coupon(s)", self.table(), apart + self.remarks()


def summary(
    unknowns: Unknowns,
    point: FloatArray,
    covariance: FloatArray,
    comparisons: list[Comparison],
    from_data: FloatArray | None = None,
) -> Fit:
    """`from_data` is each unknown's spread over a weak prior's, had it been given that."""
    names, parameters = unknowns.names, unknowns.parameters(point)
    of_logs = unknowns.to_logs @ covariance @ unknowns.to_logs.T
    spread, log_spread = np.sqrt(np.diag(covariance)), np.sqrt(np.diag(of_logs))
    pairs = [(a, b) for a in range(len(names)) for b in range(a + 1, len(names))]
    calibrated = {c.profile.species for c in comparisons if c.profile.calibrated}
    unscaled = [
        name for species in AMOUNTS if species not in calibrated for name in AMOUNTS[species]
    ]
    return Fit(
        parameters=parameters,
        sigma={
            name: min(
                getattr(parameters, name) * float(np.sqrt(np.expm1(min(own**2, 500)))),
                RANGES[name].high,
            )
            for name, own in zip(names, log_spread, strict=True)
        },
        correlations={
            (names[a], names[b]): float(of_logs[a, b] / (log_spread[a] * log_spread[b]))
            for a, b in pairs
        },
        unconstrained=tuple(
            name
            for name, own in zip(names, spread if from_data is None else from_data, strict=True)
            if own > UNCONSTRAINED or name in unscaled
        ),
        confounded=tuple(
            (names[a], names[b])
            for a, b in pairs
            if abs(covariance[a, b]) > _CONFOUNDED * spread[a] * spread[b]
        ),
        implausible=tuple(
            n for n, own in zip(names, point, strict=True) if abs(own) > _IMPLAUSIBLE
        ),
        start=unknowns.start,
        coupons=comparisons,
    )
