"""The surrogate's arithmetic, written once for NumPy and for torch.

Two small networks learn the smooth branches of the answer. `surface` gives ln J~0 and the log of
the surface oxygen; `peak` gives the buried peak's height and depth. Taking the larger height
afterwards keeps the cliff sharp. explorer/surrogate.js mirrors this file.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from types import ModuleType
from typing import TypeAlias

import numpy as np

from nbtorch.values.arrays import Values
from nbtorch.values.units import ZERO_CELSIUS_K

FEATURE_COUNT = 6
OUTPUT_COUNT = 2
DEPTH_UNIT_NM = 30.0

#: (weight, bias) of each layer.
Layers: TypeAlias = Sequence[tuple[Values, Values]]
#: Each network by name, as a function of its features.
Networks: TypeAlias = dict[str, Callable[[Values], Values]]


@dataclass(frozen=True)
class Kinetics:
    """What the features need of the material. Each law is (prefactor, activation in K)."""

    k1_per_h: Sequence[float]
    k2_per_h: Sequence[float]
    diffusivity_nm2_h: Sequence[float]
    #: Oxygen at the start, and from the first and second reaction, in at.% nm.
    doses_at_pct_nm: Sequence[float]


def features(
    xp: ModuleType, kinetics: Kinetics, temperature_c: Values, time_h: Values, field_mt: Values
) -> Values:
    """(FEATURE_COUNT, batch) from flat inputs or scalars. Row 0 is ln(D t / nm^2)."""
    coldness = -1 / (temperature_c + ZERO_CELSIUS_K)

    def exposure(law: Sequence[float]) -> Values:
        return xp.exp(law[1] * coldness) * time_h * law[0]

    # x / (1 + x) turns on where 1 - exp(-x) does, and its slow tail is that of the profile.
    first, second = (x / (1 + x) for x in map(exposure, (kinetics.k1_per_h, kinetics.k2_per_h)))
    initial, from_first, from_second = kinetics.doses_at_pct_nm
    rows = [
        xp.log(time_h * kinetics.diffusivity_nm2_h[0]) + kinetics.diffusivity_nm2_h[1] * coldness,
        coldness,
        field_mt * field_mt,
        xp.log(initial + from_first * first + from_second * second),
        first,
        second,
    ]
    return np.array(rows) if xp is np else xp.stack(rows)


def forward(xp: ModuleType, layers: Layers, values: Values) -> Values:
    """Outputs, in the precision of `layers`, for features of shape (count,) or (count, batch)."""
    if xp is np:
        values = values.astype(layers[0][0].dtype, copy=False)
    for index, (weight, bias) in enumerate(layers):
        if index:
            values = np.tanh(values, out=values) if xp is np else values.tanh()
        values = weight @ values
        values += bias if values.ndim == 1 else bias[:, None]
    return values


def as_functions(xp: ModuleType, networks: Mapping[str, Layers]) -> Networks:
    return {name: partial(forward, xp, layers) for name, layers in networks.items()}
