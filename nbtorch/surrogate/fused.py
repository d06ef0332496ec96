"""The surrogate through the fused kernel, for large NumPy batches. `figures.py` defines it."""

import math
from functools import lru_cache

import numpy as np

from nbtorch.engine import kernel
from nbtorch.parameters import Parameters
from nbtorch.surrogate import any_material, domain, network
from nbtorch.surrogate.any_material import AMOUNTS
from nbtorch.surrogate.checkpoint import Checkpoint
from nbtorch.values import limits
from nbtorch.values.arrays import FloatArray, Values
from nbtorch.values.units import ZERO_CELSIUS_K
from nbtorch.values.workers import thread_count

# As in surrogate.h and network.h.
_WIDEST, _MOST_LAYERS, _MOST_FEATURES = 64, 7, 8
_FAULTS, _NEAR_CLIFF, _RATE_OUTSIDE = 15, 16, 32
_UNUSED = np.zeros((1, 1))


def serves(model: Checkpoint) -> bool:
    networks = model.networks.values()
    widest = max(len(bias) for layers in networks for _, bias in layers)
    fits = widest <= _WIDEST and max(map(len, networks)) <= _MOST_LAYERS
    return fits and kernel.instructions() is not None


def figures(
    model: Checkpoint,
    inputs: dict[str, Values],
    material: Parameters | None,
    shape: tuple[int, ...],
) -> dict[str, Values]:
    """Flat results, with the keys of `figures.figures`."""

    def row(values: Values) -> FloatArray:
        values = np.require(values, np.float64, ["A", "E"])
        return (values if values.size == 1 else np.broadcast_to(values, shape)).reshape(1, -1)

    of_the_material = [_UNUSED] * 11
    field_acts = True
    if model.materials and material:
        log_scales, barriers_k = zip(*domain.rate_laws_apart(model, material, np), strict=True)
        amounts = (getattr(material, name) for name in AMOUNTS)
        of_the_material = [*map(row, (*log_scales, *barriers_k, *amounts))]
        of_the_material += [np.array([model.materials.poles]), np.array(model.materials.weights)]
        field_acts = material.field_correction
    results = [np.empty((1, math.prod(shape))) for _ in range(5)]
    recipes = [row(inputs[name]) for name in model.domain]
    arrays = [*results, *_tables(model, field_acts), *recipes, *of_the_material]
    kernel.launch(kernel.SURROGATE, arrays, thread_count())

    j_tilde, j0_tilde, x_tilde_nm, gap, marks = (result[0] for result in results)
    marks = marks.astype(np.uint8)
    if material and marks.max() >= _RATE_OUTSIDE:
        temperature_c = inputs["temperature_c"]
        log_ratios = domain.log_rate_ratios(model, material, temperature_c)
        domain.check_rates(model, log_ratios, temperature_c)
    return {
        "j_tilde": j_tilde,
        "j0_tilde": j0_tilde,
        "x_tilde_nm": x_tilde_nm,
        "gap": gap,
        "near_cliff": (marks & _NEAR_CLIFF) != 0,
        "faults": marks & _FAULTS,
    }


@lru_cache(maxsize=8)
def _tables(model: Checkpoint, field_acts: bool) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The constants, the shapes and the neurons of `SurrogateJob`."""
    centres = _centres(model.networks["surface"])
    shapes = np.zeros((len(model.networks), _MOST_LAYERS + 2))
    rows = []
    order = any_material.NETWORKS if model.materials else ("surface", "peak")
    for shape, layers in zip(shapes, (model.networks[name] for name in order), strict=True):
        widths = [len(centres), *(len(bias) for _, bias in layers)]
        shape[: len(widths) + 1] = [len(layers), *widths]
        (first_weight, first_bias), *later = layers
        for weight, bias in [(first_weight, first_bias + first_weight @ centres), *later]:
            rows += np.column_stack([bias, weight]).tolist()
    stride = max(map(len, rows))
    neurons = np.array([row + [0.0] * (stride - len(row)) for row in rows])
    return np.array([_constants(model, centres, field_acts)]), shapes, neurons


def _centres(layers: network.Layers) -> FloatArray:
    """The features at which the first layer is nearest to zero, which lie amid the domain."""
    weight, bias = layers[0]
    scales = np.abs(weight).max(0) + 1e-300
    return np.asarray(np.linalg.lstsq(weight / scales, -bias, rcond=None)[0] / scales)


def _constants(model: Checkpoint, centres: FloatArray, field_acts: bool) -> list[float]:
    """In the order of `SurrogateConstants`."""
    kinetics, materials = model.kinetics, model.materials
    return [
        *kinetics.k1_per_h,
        *kinetics.k2_per_h,
        *kinetics.diffusivity_nm2_h,
        ZERO_CELSIUS_K,
        model.peak_gate,
        model.stated_errors["gap_worst"],
        network.DEPTH_UNIT_NM,
        2 * math.log(limits.LATTICE_CONSTANT_NM),
        limits.DILUTE_LIMIT_AT_PCT,
        model.critical_field_mt * limits.MOST_FIELD_OVER_CRITICAL,
        limits.HOTTEST_MODELLED_C,
        *np.pad(centres, (0, _MOST_FEATURES - len(centres))),
        *kinetics.doses_at_pct_nm,
        materials.dirt_per_at_pct if materials else 0.0,
        float(field_acts),
        domain.most_log_ratio(materials) if materials else 0.0,
        any_material.LEAD_MARGIN,
        any_material.NO_LEAD,
        any_material.THICK_LOG_SPREAD,
        any_material.LEAST_CLEAR_RISE,
    ]
