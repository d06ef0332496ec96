"""What a sweep is asked to compute."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from nbtorch.niobium import ParameterSource
from nbtorch.options import Cavity
from nbtorch.recipe import RecipeSource
from nbtorch.surrogate.checkpoint import CheckpointSource
from nbtorch.values.arrays import Numbers, size, to_numpy
from nbtorch.values.devices import Precision
from nbtorch.values.limits import DEFAULT_FIELD_MT


@dataclass(frozen=True, kw_only=True)
class SweepRequest:
    """The arguments of `sweep` that decide its results, as yet unchecked."""

    temperature_c: Numbers | None = None
    time_h: Numbers | None = None
    field_mt: Numbers = DEFAULT_FIELD_MT
    recipe: RecipeSource | None = None
    hold: int = -1
    removal_nm: Numbers | None = None
    removal: int | None = None
    parameters: ParameterSource | None = None
    vary: Mapping[str, Numbers] = field(default_factory=dict)
    depth_nm: Numbers | None = None
    cavity: Cavity | None = None
    surrogate: bool = False
    checkpoint: CheckpointSource = None
    dtype: Precision = None

    @property
    def uses_the_surrogate(self) -> bool:
        return self.surrogate or self.checkpoint is not None

    def for_a_map(self) -> "SweepRequest":
        """The same sweep, less what a map of it would not show.

        A map shows no profiles. If temperature and time are its axes, it shows only the first
        field and the first value of each varied parameter.
        """
        without_profiles = replace(self, depth_nm=None)
        axes = (self.temperature_c, self.time_h)
        ranges_over_both = all(values is None or size(values) > 1 for values in axes)
        if not ranges_over_both or self.removal_nm is not None:
            return without_profiles
        return replace(
            without_profiles,
            field_mt=_first_of(self.field_mt),
            vary={name: _first_of(values) for name, values in self.vary.items()},
        )


def _first_of(values: Numbers) -> float:
    return float(np.ravel(to_numpy(values))[0])
