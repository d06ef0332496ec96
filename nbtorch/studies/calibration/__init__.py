"""Fitting the model's parameters to measured depth profiles."""

from nbtorch.studies.calibration.fitting import fit
from nbtorch.studies.calibration.result import Fit

__all__ = ["Fit", "fit"]
