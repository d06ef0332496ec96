"""How far to trust a result."""

from nbtorch.studies.error_bars.result import Interval, Uncertainty
from nbtorch.studies.error_bars.sampling import Sampling, propagate, spread_request, uncertainty

__all__ = ["Interval", "Sampling", "Uncertainty", "propagate", "spread_request", "uncertainty"]
