"""Sweeps over grids of recipes."""

from nbtorch.studies.sweeping.run import sweep

__all__ = ["sweep"]
