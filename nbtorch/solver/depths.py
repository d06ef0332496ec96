"""The depths at which profiles are given, where the caller names none."""

import numpy as np

from nbtorch.engine.records import by_name
from nbtorch.solver.pipeline import Pipeline
from nbtorch.values.arrays import FloatArray, has_data, to_numpy

#: The current flows within a few penetration depths. There the depths are 0.5 nm apart.
_SCREENED_NM = 150.0
_SCREENED_POINTS = 301
#: A layer of impurities that is thinner than this gets finer depths of its own.
_THIN_LAYER_NM = 30.0
_THIN_LAYER_POINTS = 60
#: Past the current, the depths grow by a constant factor, as far as the impurities go.
_DEEP_POINTS = 120
#: The depths at which to look for the end of a layer: five in a decade, from 1 pm to 10 cm.
_PROBES_NM = np.r_[0, np.geomspace(1e-3, 1e8, 56)]
#: A layer ends where it is this close to the bulk: a share of its height, plus a bit for rounding.
_FADED_SHARE = 0.002
_ROUNDING_AT_PCT = 1e-9


def default_depths_nm(pipeline: Pipeline) -> FloatArray:
    """Depths that are fine where the current flows, and go on as far as any impurity does."""
    thicknesses_nm = _layer_thicknesses_nm(pipeline)
    thinnest_nm = min(thicknesses_nm, default=0.0)
    deepest_nm = max([*thicknesses_nm, _SCREENED_NM])
    depths_nm = [
        np.linspace(0, _SCREENED_NM, _SCREENED_POINTS),
        # Rounding lets `unique` see that the first of these is the last of those above.
        np.geomspace(_SCREENED_NM, deepest_nm, _DEEP_POINTS).round(6),
    ]
    if 0 < thinnest_nm < _THIN_LAYER_NM:
        depths_nm.append(np.linspace(0, thinnest_nm, _THIN_LAYER_POINTS))
    return np.unique(np.concatenate(depths_nm))


def _layer_thicknesses_nm(pipeline: Pipeline) -> list[float]:
    """How deep each species differs from the bulk, for each recipe in which it does."""
    thicknesses_nm = []
    for concentrations in by_name(pipeline.concentrations(_PROBES_NM)).values():
        if not has_data(concentrations):
            continue
        at_pct = to_numpy(concentrations).reshape(-1, len(_PROBES_NM))
        # The last probe lies in the bulk.
        excess_at_pct = np.abs(at_pct - at_pct[:, -1:]).astype(np.float64)
        faded_at_pct = _FADED_SHARE * excess_at_pct.max(axis=1, keepdims=True) + _ROUNDING_AT_PCT
        for is_in_layer in excess_at_pct > faded_at_pct:
            probes_in_layer = np.flatnonzero(is_in_layer)
            if len(probes_in_layer):
                thicknesses_nm.append(_PROBES_NM[probes_in_layer[-1] + 1])
    return thicknesses_nm
