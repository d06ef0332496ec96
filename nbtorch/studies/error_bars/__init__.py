"""How far to trust a result."""

from nbtorch.studies.error_bars.sampling import Uncertainty, uncertainty

__all__ = ["Uncertainty", "uncertainty"]
