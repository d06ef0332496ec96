"""Predicting the figures of merit with a checkpoint."""

import sys
from functools import lru_cache, partial

import numpy as np

from nbtorch.niobium import ParameterSource
from nbtorch.parameters import Parameters, in_words, unchecked
from nbtorch.results import Origin, Prediction
from nbtorch.surrogate import domain, fused, network
from nbtorch.surrogate.any_material import AMOUNTS
from nbtorch.surrogate.checkpoint import Checkpoint, CheckpointSource
from nbtorch.surrogate.figures import figures
from nbtorch.values import limits
from nbtorch.values.arrays import Values, common_shape, is_tensor
from nbtorch.values.devices import card_errors

# A layer's values for this many points stay in a core's cache. Batches up to this size stay in
# float64, as a finite difference or a search for the cliff needs.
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
        point = figures(np, model, networks, *(value[()] for value in inputs.values()))
        return {name: np.asarray(value)[()] for name, value in point.items()}
    is_small = count <= _CHUNK
    if not is_small and fused.serves(model):
        results = fused.figures(model, inputs, material, shape)
    else:
        flat = [np.broadcast_to(row, shape).reshape(-1) for row in _rows(model, inputs, material)]
        results = (
            figures(np, model, networks, *flat) if is_small else _in_chunks(model, flat, count)
        )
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


@lru_cache(maxsize=8)
def _networks_in_bulk(model: Checkpoint) -> network.Networks:
    if model.materials:
        return network.as_functions(np, model.networks)
    # The larger network in float32 is three times as fast, and moves J~0 by about 1e-6.
    surface = [(w.astype(np.float32), b.astype(np.float32)) for w, b in model.networks["surface"]]
    return network.as_functions(np, model.networks | {"surface": surface})


def _in_chunks(model: Checkpoint, flat: list[Values], count: int) -> dict[str, Values]:
    networks = _networks_in_bulk(model)
    sample = figures(np, model, networks, *(row[:0] for row in flat))
    results = {name: np.empty(count, value.dtype) for name, value in sample.items()}
    for start in range(0, count, 2 * _CHUNK):
        part = slice(start, start + 2 * _CHUNK)
        for name, value in figures(np, model, networks, *(row[part] for row in flat)).items():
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


@card_errors()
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
    parts = [figures(torch, model, networks, *chunk) for chunk in zip(*chunks, strict=True)]
    return {
        name: placement.give_back(torch.cat([part[name] for part in parts]).reshape(shape))
        for name in parts[0]
    }
