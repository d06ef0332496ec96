"""A tanh network's forward pass, written once for NumPy and for torch.

Throughout this package, `xp` is the module that the arrays belong to: `numpy` or `torch`.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from types import ModuleType
from typing import TypeAlias

import numpy as np

from nbtorch.values.arrays import Values

#: Networks give the peak's depth in about this unit, so that their outputs are near 1.
DEPTH_UNIT_NM = 30.0

#: (weight, bias) of each layer.
Layers: TypeAlias = Sequence[tuple[Values, Values]]
#: Each network by name, as a function of its features.
Networks: TypeAlias = dict[str, Callable[[Values], Values]]


def forward(xp: ModuleType, layers: Layers, values: Values) -> Values:
    """Outputs, in the precision of `layers`, for features of shape (count,) or (count, batch)."""
    if xp is np:
        values = values.astype(layers[0][0].dtype, copy=False)
    for index, (weight, bias) in enumerate(layers):
        if index > 0:
            values = np.tanh(values, out=values) if xp is np else values.tanh()
        values = weight @ values
        values += bias if values.ndim == 1 else bias[:, None]
    return values


def as_functions(xp: ModuleType, networks: Mapping[str, Layers]) -> Networks:
    return {name: partial(forward, xp, layers) for name, layers in networks.items()}
