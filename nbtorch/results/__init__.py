"""What the solver and the surrogate return, and the names of its quantities."""

from nbtorch.results.kinds import History, Prediction, Profiles, Solution
from nbtorch.results.labels import (
    attributes_of,
    heading,
    label_and_unit,
    rf_assumptions,
)
from nbtorch.results.quantities import QUANTITIES
from nbtorch.results.record import Origin

__all__ = [
    "QUANTITIES", "History", "Origin", "Prediction", "Profiles", "Solution", "attributes_of",
    "heading", "label_and_unit", "rf_assumptions",
]  # fmt: skip
