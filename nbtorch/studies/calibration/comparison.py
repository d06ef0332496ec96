"""One coupon beside the model, as `Fit.coupons` holds it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from nbtorch.steps import MeasuredProfile
from nbtorch.studies.calibration.noise import rms
from nbtorch.studies.calibration.response import NuisanceParameters
from nbtorch.values.arrays import FloatArray

#: Neighbouring points leave a band together, so a sound coupon may have well under 95 % inside.
_LEAST_SHARE_IN_BAND = 0.8


class Forecast(NamedTuple):
    """A coupon as the others predict it.

    Attributes:
        miss: The rms of ln(data / prediction).
        share_in_band: The share of its points that lie within the prediction's 95 % band.
    """

    miss: float
    share_in_band: float

    @property
    def in_band(self) -> bool:
        """Whether the coupon as a whole agrees with the prediction."""
        return self.share_in_band >= _LEAST_SHARE_IN_BAND


@dataclass(frozen=True, kw_only=True, eq=False)
class Comparison:
    """One coupon beside the model. Its profiles are in at.%, or in counts if its data are.

    Attributes:
        name: Its profile's name, and its recipe.
        profile: The data as they were read.
        depth_nm: The depths that were used, past the oxide, in nm.
        before: The model with the starting parameters.
        after: The fitted model, as the instrument shows it.
        log_band: The standard deviation of ln(after).
        residuals: ln(data / after).
        correlation: That of the noise, between neighbouring points.
        fits: False if the coupon has a complaint.
        counts_per_at_pct: The fitted scale of raw counts; None for calibrated data.
        background: The instrument's floor. An ideal one has a floor only for nitrogen.
        faults: The instrument's terms; None for an ideal one.
        tail: The oxide's part of `after`; None for an ideal instrument.
        doubt: Why it does not fit; empty if it does.
        forecast: What the others predict for it. It needs three coupons, and is None for an ideal
            instrument.
    """

    name: str
    profile: MeasuredProfile
    depth_nm: FloatArray
    before: FloatArray
    after: FloatArray
    log_band: FloatArray
    residuals: FloatArray
    correlation: float
    fits: bool
    counts_per_at_pct: float | None
    background: float
    faults: NuisanceParameters | None = None
    tail: FloatArray | None = None
    doubt: str = ""
    forecast: Forecast | None = None

    @property
    def scatter(self) -> float:
        """The rms of the residuals."""
        return rms(self.residuals)

    def as_dict(self) -> dict[str, Any]:
        """Its figures as plain values."""
        figures: dict[str, Any] = {
            "name": self.name,
            "points": len(self.depth_nm),
            "scatter": self.scatter,
            "fits": self.fits,
        }
        if self.faults:
            figures["instrument"] = self.faults._asdict()
        if self.forecast:
            figures["predicted_miss"] = self.forecast.miss
            figures["predicted_in_band"] = self.forecast.in_band
        return figures
