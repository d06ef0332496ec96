"""Predicting the figures of merit with a checkpoint."""

import sys
from functools import lru_cache, partial
from types import ModuleType

import numpy as np

from nbtorch.engine import kernel
from nbtorch.parameters import Parameters, ParameterSource, in_words, unchecked
from nbtorch.results import Origin, Prediction
from nbtorch.surrogate import any_material, bulk, domain, network
from nbtorch.surrogate.any_material import AMOUNTS
from nbtorch.surrogate.checkpoint import Checkpoint, CheckpointSource
from nbtorch.values import limits
from nbtorch.values.arrays import Values, common_shape, is_tensor
from nbtorch.values.units import ZERO_CELSIUS_K

# A layer's values for this many points stay in a core's cache.
_CHUNK = 8192
_TENSOR_CHUNK = 2**18


def predict(
    temperature_c: Values,
    time_h: Values,
    field_mt: Values = limits.DEFAULT_FIELD_MT,
    *,
    parameters: ParameterSource | None = None,
    checkpoint: CheckpointSource = None,
) -> Prediction:
    """J~, J~0 and x~ from the surrogate; by default a shipped one.

    `temperature_c`, `time_h`, `field_mt` and any arrays in `parameters` broadcast. `parameters` is
    as for `solve`, and is by default the checkpoint's own. `checkpoint` is a file from training.
    Tensors in give tensors out, on the same device and with gradients;
    anything else gives NumPy, without importing torch.
    """
    material = None if parameters is None else limits.checked_again(Parameters.load(parameters))
    model = domain.choose_checkpoint(checkpoint, material)
    results = evaluate(model, temperature_c, time_h, field_mt, material)
    del results["gap"]
    inputs = {"temperature_c": temperature_c, "time_h": time_h, "field_mt": field_mt}
    inputs |= {n: v for n, v in material.quantities().items() if np.ndim(v)} if material else {}
    prediction = Prediction(valid=limits.mark_valid(results.pop("faults")), **results)
    words = in_words(material) if material else "those of the surrogate's checkpoint"
    return prediction._from(Origin(inputs, words))


def evaluate(
    model: Checkpoint,
    temperature_c: Values,
    time_h: Values,
    field_mt: Values,
    material: Parameters | None = None,
) -> dict[str, Values]:
    """The fields of `Prediction`, with `faults` for `valid`, and a `gap` that is 0 on the cliff."""
    given = {"temperature_c": temperature_c, "time_h": time_h, "field_mt": field_mt}
    inputs = {
        name: model.domain[name].check(name, value, domain.OUTSIDE) for name, value in given.items()
    }
    material = material or (Parameters(**model.parameters) if model.materials else None)
    every = inputs | material.quantities() if material else inputs
    shape = common_shape(every)
    count = limits.check_batch(shape)
    if material:
        domain.check_material(model, material)
    if any(map(is_tensor, every.values())):
        return _evaluate_tensors(model, every, material, shape)
    networks = network.as_functions(np, model.networks)
    if not shape and not model.materials:
        point = _figures(np, model, networks, *(value[()] for value in inputs.values()))
        return {name: np.asarray(value)[()] for name, value in point.items()}
    flat = [np.broadcast_to(value, shape).reshape(-1) for value in _rows(model, inputs, material)]
    if count <= _CHUNK:
        results = _figures(np, model, networks, *flat)
    else:
        results = _evaluate_in_bulk(model, flat, count)
    return {name: value.reshape(shape)[()] for name, value in results.items()}


def _rows(
    model: Checkpoint, inputs: dict[str, Values], material: Parameters | None
) -> list[Values]:
    """The recipe; then for any niobium, its rates against the checkpoint's, amounts and field."""
    rows = [inputs[name] for name in model.domain]
    if not (model.materials and material):
        return rows
    log_ratios = domain.log_rate_ratios(model, material, rows[0])
    domain.check_rates(model, log_ratios, rows[0])
    amounts = (getattr(material, name) for name in AMOUNTS)
    return [*rows, *log_ratios, *amounts, rows[2] * material.field_correction]


def _evaluate_in_bulk(model: Checkpoint, flat: list[Values], count: int) -> dict[str, Values]:
    networks = bulk.networks(model, bool(kernel.instructions()))
    sample = _figures(np, model, networks, *(row[:0] for row in flat))
    results = {name: np.empty(count, value.dtype) for name, value in sample.items()}
    for start in range(0, count, 2 * _CHUNK):
        part = slice(start, start + 2 * _CHUNK)
        for name, value in _figures(np, model, networks, *(row[part] for row in flat)).items():
            results[name][part] = value
    return results


@lru_cache(maxsize=8)
def _networks_on(model: Checkpoint, device: object, dtype: object) -> network.Networks:
    torch = sys.modules["torch"]
    put = partial(torch.tensor, dtype=dtype, device=device)
    with torch.inference_mode(False):
        placed = {
            name: [(put(w), put(b)) for w, b in layers] for name, layers in model.networks.items()
        }
    return network.as_functions(torch, placed)


def _evaluate_tensors(
    model: Checkpoint, every: dict[str, Values], material: Parameters | None, shape: tuple[int, ...]
) -> dict[str, Values]:
    from nbtorch.solver.placement import Placement

    torch = sys.modules["torch"]
    placement = Placement.choose(every.values(), None, None)
    networks = _networks_on(model, placement.device, placement.dtype)
    placed = {name: placement.put(value) for name, value in every.items()}
    rows = _rows(model, placed, material and unchecked(placed, material.field_correction))
    chunks = (row.expand(shape).reshape(-1).split(_TENSOR_CHUNK) for row in rows)
    parts = [_figures(torch, model, networks, *chunk) for chunk in zip(*chunks, strict=True)]
    return {
        name: placement.give_back(torch.cat([part[name] for part in parts]).reshape(shape))
        for name in parts[0]
    }


def _figures(
    xp: ModuleType, model: Checkpoint, networks: network.Networks, *rows: Values
) -> dict[str, Values]:
    temperature_c, time_h, field_mt, *material = rows
    if model.materials:
        kinetics, coldness = model.kinetics, -1 / (temperature_c + ZERO_CELSIUS_K)
        laws = (kinetics.k1_per_h, kinetics.k2_per_h, kinetics.diffusivity_nm2_h)
        exposures = [
            xp.exp(law[1] * coldness + log_ratio) * time_h * law[0]
            for law, log_ratio in zip(laws, material, strict=False)
        ]
        inputs, oxygen = any_material.features(xp, model.materials, [*exposures, *material[3:]])
        found = any_material.figures(xp, networks, model.peak_gate, inputs)
    else:
        inputs = network.features(xp, model.kinetics, temperature_c, time_h, field_mt)
        found, oxygen = _of_one_material(xp, model, networks, inputs)
    return found | {
        "near_cliff": abs(found["gap"]) <= model.stated_errors["gap_worst"],
        "faults": limits.validity_faults(
            xp.exp(inputs[0] / 2), oxygen, field_mt / model.critical_field_mt, temperature_c
        ),
    }


def _of_one_material(
    xp: ModuleType, model: Checkpoint, networks: network.Networks, inputs: Values
) -> tuple[dict[str, Values], Values]:
    log_j0, log_oxygen = networks["surface"](inputs)
    gated = inputs[0] < model.peak_gate
    if xp is np and gated.ndim:
        log_j0, peak = log_j0.astype(np.float64), np.zeros((network.OUTPUT_COUNT, len(gated)))
        chosen = np.flatnonzero(gated)
        peak[:, chosen] = networks["peak"](inputs.take(chosen, axis=1))
    else:
        peak = networks["peak"](inputs) * gated
    j0_tilde = xp.exp(log_j0)
    gap = peak[0] - j0_tilde
    return {
        "j_tilde": xp.maximum(peak[0], j0_tilde),
        "j0_tilde": j0_tilde,
        "x_tilde_nm": abs(peak[1]) * network.DEPTH_UNIT_NM * (gap > 0),
        "gap": gap,
    }, xp.exp(log_oxygen)
