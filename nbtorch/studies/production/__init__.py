"""Checking a series of bakes against a specification."""

from nbtorch.studies.production.checking import check
from nbtorch.studies.production.series import Series
from nbtorch.studies.production.spec import Spec

__all__ = ["Series", "Spec", "check"]
