"""Which bake to run."""

from nbtorch.studies.optimization.optimum import Optimum, optimize

__all__ = ["Optimum", "optimize"]
