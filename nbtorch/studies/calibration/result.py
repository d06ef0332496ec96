"""What a fit returns: its parameters, how far to trust them, and its files."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from nbtorch.niobium import Niobium
from nbtorch.niobium.spread import sigma_path
from nbtorch.parameters import RANGES, in_words
from nbtorch.studies.calibration import conclusions, remarks, saving
from nbtorch.studies.calibration.values import FitValues
from nbtorch.values.arrays import FloatArray
from nbtorch.values.display import Displayed, show
from nbtorch.values.sections import Headline, Notes, Picture, Section, Table, Tone, without_empty
from nbtorch.values.text import write_text

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_PARAMETER_HEADINGS = ("Parameter", "Start", "Fitted", "68 %", "Unit")
#: By the field of `NuisanceParameters`. The oven's column follows them, with a sign.
_INSTRUMENT_HEADINGS = {
    "standard": "Standard",
    "grain": "Grain",
    "stretch": "Depth scale",
    "oxide_nm": "Oxide (nm)",
    "tail_at_pct": "Tail (at.%)",
    "decay_nm": "Decay (nm)",
    "background_at_pct": "Background (at.%)",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(FitValues, Displayed):
    """The parameters that `fit` found for a lab's niobium, and how far to trust them.

    Print it for its conclusions. Give its `niobium` to any function as `parameters`.

    Attributes:
        parameters: The whole material, with the fitted values.
        sigma: The standard deviation of each fitted parameter, in that parameter's unit.
        correlations: Between the logarithms of each pair of fitted parameters.
        unconstrained: The parameters whose prior the data did not even halve. A prefactor stands
            for its rate at the coupons' mean temperature.
        confounded: The pairs of parameters that the data cannot tell apart.
        implausible: The parameters that moved over four standard deviations, of their prior or of
            how labs differ.
        start: The material that the fit started from.
        coupons: For each coupon, its data beside the model, its noise and its instrument's terms.
        held: The parameters that the data hardly bear on, and that were left at their start.
        instrument: What was allowed for; None if the data were taken as they are.
        provenance: The date, coupons and complaints that are saved with the parameters. If nothing
            was free, it is the start's.
        synthetic: The names of the coupons that were made up, as nbtorch's examples are.
        cautions: Why the start deserves less trust, if it came from an earlier fit.
        rrr: The residual resistivity ratio that was the prior on the bulk, if there was one.
    """

    @property
    def niobium(self) -> Niobium:
        """The fitted material with its uncertainty, as `Niobium.load` gives it from the files."""
        return saving.as_niobium_record(self)

    @property
    def residuals(self) -> list[FloatArray]:
        """ln(data / model) for each coupon, at its depths past the oxide."""
        return [coupon.residuals for coupon in self.coupons]

    @property
    def complaints(self) -> list[str]:
        """Why the model does not fit; empty if it does."""
        return remarks.complaints(self)

    @property
    def conclusions(self) -> list[str]:
        """How each rate and amount that the coupons determine compares with the paper's."""
        return conclusions.conclusions(self._findings)

    def remarks(self) -> list[str]:
        """Sentences on each coupon and on the parameters, and then the complaints."""
        return [*remarks.details(self), *remarks.of_synthetic_coupons(self), *self.complaints]

    def sections(self, saved_as: str | os.PathLike[str] | None = None) -> list[Section]:
        """Any complaints, the conclusions and the next step, and then the plot and the tables.

        Args:
            saved_as: The file that the fit was saved in, for a terminal's next step to name.
        """
        further = [] if self.complaints else conclusions.further_measurements(self, self._findings)
        return without_empty(
            [
                *(Headline(complaint, Tone.FAIL) for complaint in self.complaints),
                *self._headlines(),
                Notes(conclusions.undetermined(self._findings)),
                Notes(remarks.of_synthetic_coupons(self), Tone.DOUBT),
                Notes(self._cautions_of_start(), Tone.DOUBT),
                Headline(conclusions.next_step(self, bool(self.complaints), saved_as)),
                Notes(further),
                Picture("The coupons and the model.", self.plot),
                self._parameter_table(),
                conclusions.rate_table(self._findings),
                self._instrument_table(),
                Notes(remarks.details(self)),
            ]
        )

    def _headlines(self) -> list[Headline]:
        if self.complaints:
            preface = ["The conclusions that follow are therefore in doubt."]
            sentences = preface + self.conclusions if self.conclusions else []
            return [Headline(sentence, Tone.DOUBT) for sentence in sentences]
        if self.sigma:
            return [Headline(sentence) for sentence in self.conclusions]
        worst_percent = 100 * max(coupon.scatter for coupon in self.coupons)
        return [
            Headline(
                "Without a fit, the model shows no clear trend against the data. They scatter "
                f"about it by up to {show(worst_percent, 2)} %."
            )
        ]

    def _cautions_of_start(self) -> list[str]:
        if not self.cautions:
            return []
        return [
            "The starting parameters come from an earlier fit, with these cautions.",
            *self.cautions,
        ]

    def table(self) -> list[list[str]]:
        """The fitted parameters as text, under a row of headings."""
        return _as_rows(self._parameter_table()) or [[""]]

    def instrument_table(self) -> list[list[str]]:
        """The instrument's terms for each coupon, under headings; empty for an ideal one."""
        return _as_rows(self._instrument_table())

    def _parameter_table(self) -> Table:
        rows = []
        for name, sigma in self.sigma.items():
            value = getattr(self.parameters, name)
            # One standard deviation of the log-normal's logarithm, as a factor.
            factor = np.exp(np.sqrt(np.log1p((sigma / value) ** 2)))
            interval = f"{show(value / factor)} to {show(value * factor)}"
            start = getattr(self.start, name)
            rows.append([name, show(start), show(value), interval, RANGES[name].unit])
        return Table(_PARAMETER_HEADINGS, rows)

    def _instrument_table(self) -> Table:
        rows = []
        for coupon in self.coupons:
            if coupon.faults:
                terms = [show(getattr(coupon.faults, term), 3) for term in _INSTRUMENT_HEADINGS]
                name = coupon.profile.name or coupon.name
                rows.append([name, *terms, f"{coupon.faults.oven_c:+.1f}"])
        return Table(["Instrument", *_INSTRUMENT_HEADINGS.values(), "Oven (°C)"], rows)

    def as_dict(self) -> dict[str, Any]:
        """The fit as plain values, which the command prints as JSON."""
        return {
            "parameters": {name: getattr(self.parameters, name) for name in self.sigma},
            "sigma": self.sigma,
            "correlations": [[*pair, value] for pair, value in self.correlations.items()],
            "unconstrained": self.unconstrained,
            "confounded": self.confounded,
            "fits": not self.complaints,
            "complaints": self.complaints,
            "coupons": [coupon.as_dict() for coupon in self.coupons],
            "remarks": self.remarks(),
            "conclusions": self.conclusions,
            "synthetic": self.synthetic,
            "cautions": self.cautions,
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the parameters with the record of their fit, and their uncertainty beside them.

        Args:
            path: The parameter file. For lab.toml, the uncertainty goes to lab.sigma.toml.
        """
        parameter_text, sigma_text = self.as_toml()
        write_text(sigma_path(Path(path)), sigma_text)
        write_text(Path(path), parameter_text)

    def as_toml(self) -> tuple[str, str]:
        """The texts of the parameter file and of the sigma file that `save` writes."""
        comments = [f"Fitted by nbtorch, from the parameters {in_words(self.start)}."]
        comments += [f"Of those parameters: {caution}" for caution in self.cautions]
        comments += self.remarks()
        return saving.parameter_file_text(self, comments), saving.sigma_file_text(self, comments)

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each fitted parameter, with its start, value, sigma and unit."""
        import pandas as pd

        rows = []
        for name, sigma in self.sigma.items():
            start = getattr(self.start, name)
            value = getattr(self.parameters, name)
            is_constrained = name not in self.unconstrained
            rows.append((name, start, value, sigma, RANGES[name].unit, is_constrained))
        columns = ["parameter", "start", "value", "sigma", "unit", "constrained"]
        return pd.DataFrame(rows, columns=columns)

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw each coupon's data, the model before and after the fit, and the residuals.

        Args:
            figure: A matplotlib figure to draw on. By default, a new one.
        """
        from nbtorch.plots.fit import fit_figure

        return fit_figure(self, figure)


def _as_rows(table: Table) -> list[list[str]]:
    """With the headings first. A table with no rows gives none."""
    if not table.rows:
        return []
    return [list(row) for row in (table.headings, *table.rows)]
