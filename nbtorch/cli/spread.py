"""The options for error bars."""

from dataclasses import dataclass
from typing import Annotated, Any

from nbtorch.cli import flags
from nbtorch.cli.flags import option
from nbtorch.studies.priors import sigma_for
from nbtorch.values.units import CELSIUS


@dataclass(frozen=True)
class SpreadFlags:
    sigma: flags.Sigma = None
    oven_error: Annotated[str | None, option("The oven's standard error, such as 2C.", "T")] = None
    samples: Annotated[int, option("Samples for the error bars.", "N")] = 2048
    seed: Annotated[int, option("Seed for the error bars.", "N")] = 0

    def options(self, parameters: str) -> dict[str, Any]:
        """For `uncertainty`."""
        error_c = CELSIUS.parse(self.oven_error, difference=True) if self.oven_error else 0.0
        return {
            "sigma": sigma_for(parameters, self.sigma),
            "oven_error_c": error_c,
            "samples": self.samples,
            "seed": self.seed,
        }
