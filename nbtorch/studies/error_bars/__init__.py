"""How far to trust a result."""

from nbtorch.studies.error_bars.result import Interval, Uncertainty
from nbtorch.studies.error_bars.sampling import uncertainty

__all__ = ["Interval", "Uncertainty", "uncertainty"]
