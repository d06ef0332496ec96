"""Which bake to run."""

from nbtorch.studies.optimization.optimum import optimize
from nbtorch.studies.optimization.result import Optimum

__all__ = ["Optimum", "optimize"]
