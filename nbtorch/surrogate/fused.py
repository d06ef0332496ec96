"""Running a surrogate in the fused kernel, for large NumPy batches."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nbtorch.engine import kernel
from nbtorch.engine.kernel.jobs import SurrogateJob
from nbtorch.parameters import Parameters
from nbtorch.surrogate.checkpoint import Checkpoint
from nbtorch.surrogate.interface import Bakes
from nbtorch.surrogate.network import DEPTH_UNIT_NM, Layers
from nbtorch.values import limits
from nbtorch.values.arrays import FloatArray, Values
from nbtorch.values.units import ZERO_CELSIUS_K
from nbtorch.values.workers import thread_count

# The largest networks that surrogate.h and network.h have room for.
_WIDEST = 64
_MOST_LAYERS = 7
_MOST_FEATURES = 8
# The bits of a mark, as in surrogate.h. The lowest four are those of `validity_faults`.
_FAULTS = 0b1111
_NEAR_CLIFF = 16
_RATE_OUTSIDE = 32


class _Tables(NamedTuple):
    """The fields of `SurrogateJob` that depend on the checkpoint alone."""

    constants: FloatArray
    shapes: FloatArray
    neurons: FloatArray


def serves(model: Checkpoint) -> bool:
    """Whether the kernel is in use, and has room for this checkpoint's networks."""
    networks = model.networks.values()
    widest = max(len(bias) for layers in networks for _, bias in layers)
    fits = widest <= _WIDEST and max(map(len, networks)) <= _MOST_LAYERS
    return fits and kernel.instructions() is not None


def figures(
    model: Checkpoint, bakes: Bakes, material: Parameters | None, shape: tuple[int, ...]
) -> dict[str, Values]:
    """Flat results for a batch of this `shape`, with the keys of `Surrogate.figures`."""

    def as_row(values: Values) -> FloatArray:
        # The kernel reads plain doubles, so they must be aligned.
        values = np.require(values, np.float64, ["ALIGNED", "ENSUREARRAY"])
        if values.size != 1:
            values = np.broadcast_to(values, shape)
        return values.reshape(1, -1)

    result_shape = (1, math.prod(shape))
    tables = _tables(model)
    job = SurrogateJob(
        j_tilde=np.empty(result_shape),
        j0_tilde=np.empty(result_shape),
        x_tilde_nm=np.empty(result_shape),
        gap=np.empty(result_shape),
        marks=np.empty(result_shape),
        constants=tables.constants,
        shapes=tables.shapes,
        neurons=tables.neurons,
        temperature_c=as_row(bakes.temperature_c),
        time_h=as_row(bakes.time_h),
        field_mt=as_row(bakes.field_mt),
    )
    kernel.predict(model.surrogate.complete_job(job, material, as_row), thread_count())

    marks = job.marks[0].astype(np.uint8)
    if marks.max() >= _RATE_OUTSIDE:
        # The kernel only marks such a rate. This refuses it, and names it.
        model.surrogate.inputs(bakes, material)
    return {
        "j_tilde": job.j_tilde[0],
        "j0_tilde": job.j0_tilde[0],
        "x_tilde_nm": job.x_tilde_nm[0],
        "gap": job.gap[0],
        "near_cliff": (marks & _NEAR_CLIFF) != 0,
        "faults": marks & _FAULTS,
    }


@lru_cache(maxsize=8)
def _tables(model: Checkpoint) -> _Tables:
    centres = _feature_centres(model.networks["surface"])
    networks = [model.networks[name] for name in model.surrogate.network_names]
    shapes = np.zeros((len(networks), _MOST_LAYERS + 2))
    neurons = []
    for shape, layers in zip(shapes, networks, strict=True):
        widths = [len(centres), *(len(bias) for _, bias in layers)]
        shape[: len(widths) + 1] = [len(layers), *widths]
        # The kernel takes the centres off the features, so the first bias puts them back.
        (first_weight, first_bias), *later_layers = layers
        for weight, bias in [(first_weight, first_bias + first_weight @ centres), *later_layers]:
            neurons += np.column_stack([bias, weight]).tolist()
    stride = max(map(len, neurons))
    padded = np.array([neuron + [0.0] * (stride - len(neuron)) for neuron in neurons])
    return _Tables(np.array([_constants(model, centres)]), shapes, padded)


def _feature_centres(layers: Layers) -> FloatArray:
    """The features at which the first layer is nearest to zero, which lie amid the domain.

    Features that are counted from there lose nothing when they are rounded to float32.
    """
    weight, bias = layers[0]
    scales = np.abs(weight).max(0) + 1e-300
    return np.asarray(np.linalg.lstsq(weight / scales, -bias, rcond=None)[0] / scales)


def _constants(model: Checkpoint, centres: FloatArray) -> list[float]:
    """In the order of `SurrogateConstants` in surrogate.h."""
    kinetics = model.kinetics
    return [
        *kinetics.k1_per_h,
        *kinetics.k2_per_h,
        *kinetics.diffusivity_nm2_h,
        *kinetics.doses_at_pct_nm,
        ZERO_CELSIUS_K,
        model.peak_gate,
        model.stated_errors["gap_worst"],
        DEPTH_UNIT_NM,
        2 * math.log(limits.LATTICE_CONSTANT_NM),
        limits.DILUTE_LIMIT_AT_PCT,
        model.critical_field_mt * limits.MOST_FIELD_OVER_CRITICAL,
        limits.HOTTEST_MODELLED_C,
        *np.pad(centres, (0, _MOST_FEATURES - len(centres))),
    ]
