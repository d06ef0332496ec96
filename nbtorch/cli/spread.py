"""The options for error bars."""

from dataclasses import dataclass
from typing import Annotated, Any

from nbtorch.cli import flags
from nbtorch.cli.flags import option
from nbtorch.niobium.spread import NONE
from nbtorch.values.units import CELSIUS


@dataclass(frozen=True)
class SpreadFlags:
    sigma: flags.Sigma = None
    oven_error: Annotated[str | None, option("The oven's standard error, such as 2C.", "T")] = None
    samples: Annotated[int, option("Samples for the error bars.", "N")] = 2048
    seed: Annotated[int, option("Seed for the error bars.", "N")] = 0

    @property
    def asks_for_bars(self) -> bool:
        return bool(self.oven_error) or self.sigma not in (None, NONE)

    @property
    def options(self) -> dict[str, Any]:
        """The `error_bars` of `compare` and `make_report`. The sigma goes with the niobium."""
        error_c = CELSIUS.parse(self.oven_error, difference=True) if self.oven_error else 0.0
        return {"oven_error_c": error_c, "samples": self.samples, "seed": self.seed}
