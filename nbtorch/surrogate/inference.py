"""Predicting the figures of merit with a checkpoint."""

import math
import sys
from functools import lru_cache, partial
from types import ModuleType

import numpy as np

from nbtorch.engine import kernel
from nbtorch.results import Origin, Prediction
from nbtorch.surrogate import bulk, network
from nbtorch.surrogate.checkpoint import Checkpoint, CheckpointSource, load_checkpoint
from nbtorch.values import limits
from nbtorch.values.arrays import Values, common_shape, is_tensor

_OUTSIDE = "That is outside the surrogate's domain: use `solve`, which is exact."
# A layer's values for this many points stay in a core's cache.
_CHUNK = 8192
_TENSOR_CHUNK = 2**18


def predict(
    temperature_c: Values,
    time_h: Values,
    field_mt: Values = limits.DEFAULT_FIELD_MT,
    *,
    checkpoint: CheckpointSource = None,
) -> Prediction:
    """J~, J~0 and x~ from the surrogate; by default the shipped one.

    `temperature_c`, `time_h` and `field_mt` broadcast. `checkpoint` is a file from training.
    Tensors in give tensors out, on the same device and with gradients;
    anything else gives NumPy, without importing torch.
    """
    results = evaluate(load_checkpoint(checkpoint), temperature_c, time_h, field_mt)
    del results["gap"]
    inputs = {"temperature_c": temperature_c, "time_h": time_h, "field_mt": field_mt}
    prediction = Prediction(valid=limits.mark_valid(results.pop("faults")), **results)
    return prediction._from(Origin(inputs, "those of the surrogate's checkpoint"))


def evaluate(
    model: Checkpoint, temperature_c: Values, time_h: Values, field_mt: Values
) -> dict[str, Values]:
    """The fields of `Prediction`, with `faults` for `valid`, and the peak's `gap` above J~0."""
    given = {"temperature_c": temperature_c, "time_h": time_h, "field_mt": field_mt}
    inputs = {
        name: model.domain[name].check(name, value, _OUTSIDE) for name, value in given.items()
    }
    shape = common_shape(inputs)
    count = limits.check_batch(shape)
    if any(map(is_tensor, inputs.values())):
        return _evaluate_tensors(model, list(inputs.values()), shape)
    networks = network.as_functions(np, model.networks)
    if not shape:
        point = _figures(np, model, networks, *(value[()] for value in inputs.values()))
        return {name: np.asarray(value)[()] for name, value in point.items()}
    flat = [np.broadcast_to(value, shape).reshape(-1) for value in inputs.values()]
    if count <= _CHUNK:
        results = _figures(np, model, networks, *flat)
    else:
        results = _evaluate_in_bulk(model, flat, count)
    return {name: value.reshape(shape) for name, value in results.items()}


def _evaluate_in_bulk(model: Checkpoint, flat: list[Values], count: int) -> dict[str, Values]:
    networks = bulk.networks(model, bool(kernel.instructions()))
    sample = _figures(np, model, networks, *(row[:0] for row in flat))
    results = {name: np.empty(count, value.dtype) for name, value in sample.items()}
    # Each thread gets as many chunks as the others.
    threads = bulk.thread_count()
    step = math.ceil(count / (threads * math.ceil(count / (threads * _CHUNK))))

    def fill(start: int) -> None:
        part = slice(start, start + step)
        for name, value in _figures(np, model, networks, *(row[part] for row in flat)).items():
            results[name][part] = value

    kernel.for_each(range(0, count, step), fill, threads)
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
    model: Checkpoint, values: list[Values], shape: tuple[int, ...]
) -> dict[str, Values]:
    from nbtorch.solver.placement import Placement

    torch = sys.modules["torch"]
    placement = Placement.choose(values, None, None)
    networks = _networks_on(model, placement.device, placement.dtype)
    chunks = (
        placement.put(value).expand(shape).reshape(-1).split(_TENSOR_CHUNK) for value in values
    )
    parts = [_figures(torch, model, networks, *chunk) for chunk in zip(*chunks, strict=True)]
    return {
        name: placement.give_back(torch.cat([part[name] for part in parts]).reshape(shape))
        for name in parts[0]
    }


def _figures(
    xp: ModuleType,
    model: Checkpoint,
    networks: network.Networks,
    temperature_c: Values,
    time_h: Values,
    field_mt: Values,
) -> dict[str, Values]:
    inputs = network.features(xp, model.kinetics, temperature_c, time_h, field_mt)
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
    length_nm = xp.exp(inputs[0] / 2)
    return {
        "j_tilde": xp.maximum(peak[0], j0_tilde),
        "j0_tilde": j0_tilde,
        "x_tilde_nm": abs(peak[1]) * network.DEPTH_UNIT_NM * (gap > 0),
        "near_cliff": abs(gap) <= model.stated_errors["gap_worst"],
        "gap": gap,
        "faults": limits.validity_faults(
            length_nm, xp.exp(log_oxygen), field_mt / model.critical_field_mt, temperature_c
        ),
    }
