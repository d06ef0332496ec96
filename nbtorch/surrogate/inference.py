"""Predicting the figures of merit with a checkpoint."""

import sys
from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from nbtorch.niobium import Niobium, ParameterSource, as_niobium, warn_of_cautions
from nbtorch.parameters import Parameters, unchecked
from nbtorch.recipe import Recipe
from nbtorch.results import Origin, Prediction
from nbtorch.steps import Hold
from nbtorch.surrogate import fused
from nbtorch.surrogate.checkpoint import Checkpoint, CheckpointSource
from nbtorch.surrogate.domain import choose_checkpoint
from nbtorch.surrogate.interface import USE_THE_SOLVER, Bakes
from nbtorch.surrogate.network import Networks, as_functions
from nbtorch.values import limits
from nbtorch.values.arrays import Numbers, Values, common_shape, is_tensor
from nbtorch.values.devices import card_errors

#: Batches up to this size stay in float64, as a finite difference or a search for the cliff needs.
_LARGEST_SMALL_BATCH = 8192
#: A layer's values for this many points stay in a core's cache.
_NUMPY_CHUNK = 16_384
_TENSOR_CHUNK = 2**18


def predict(
    temperature_c: Numbers,
    time_h: Numbers,
    field_mt: Numbers = limits.DEFAULT_FIELD_MT,
    *,
    parameters: ParameterSource | None = None,
    checkpoint: CheckpointSource = None,
) -> Prediction:
    """Estimate J~, J~0 and x~ after a constant bake, with small networks in place of the solver.

    The first three arguments and any arrays in `parameters` broadcast. Tensors in give tensors out,
    on the same device and with gradients; anything else gives NumPy, without importing torch.

    Args:
        temperature_c: The bake's temperature, in °C. The shipped surrogates serve 50 to 400.
        time_h: The bake's duration, in hours. They serve 0.5 to 120.
        field_mt: The applied field, in mT. They serve 0 to 240.
        parameters: The material: a `Niobium`, `Parameters`, a preset's name or a TOML file. By
            default it is the one that the checkpoint was trained on.
        checkpoint: A file from training. By default, the shipped one that suits the material.

    Returns:
        A `Prediction`, whose fields have the shape of the batch. If the parameters come from a fit,
        it repeats that fit's cautions, which are also issued as warnings.

    Raises:
        InputError: If a bake or the material is outside what the surrogate serves.

    Example:
        >>> import nbtorch
        >>> prediction = nbtorch.predict(125, 8, parameters="nbts")
        >>> print(f"{prediction.j_tilde:.3f}")
        0.489
    """
    niobium = None if parameters is None else as_niobium(parameters)
    material = None if niobium is None else limits.checked_again(niobium.parameters)
    model = choose_checkpoint(checkpoint, material)
    results = evaluate(model, temperature_c, time_h, field_mt, material)
    del results["gap"]
    prediction = Prediction(valid=limits.mark_valid(results.pop("faults")), **results)
    return prediction._from(_origin(Bakes(temperature_c, time_h, field_mt), niobium))


def _origin(bakes: Bakes, niobium: Niobium | None) -> Origin:
    """What a prediction was made from. This also issues the cautions of the niobium's fit."""
    inputs = bakes._asdict()
    if niobium is None:
        return Origin(inputs, "those of the surrogate's checkpoint")
    for name, value in niobium.parameters.quantities().items():
        if np.ndim(value):
            inputs[name] = value
    if not (niobium.provenance or niobium.complaints):
        # Building a recipe would take as long as predicting a point.
        return Origin(inputs, niobium.origin)
    recipe = Recipe(Hold(bakes.temperature_c, bakes.time_h))
    return Origin(inputs, niobium.origin, cautions=warn_of_cautions(niobium, [recipe]))


def evaluate(
    model: Checkpoint,
    temperature_c: Values,
    time_h: Values,
    field_mt: Values,
    material: Parameters | None = None,
) -> dict[str, Values]:
    """The fields of `Prediction`, with `faults` for `valid`, and a `gap` that is 0 on the cliff."""
    surrogate = model.surrogate
    bakes = Bakes(
        model.domain["temperature_c"].check("temperature_c", temperature_c, USE_THE_SOLVER),
        model.domain["time_h"].check("time_h", time_h, USE_THE_SOLVER),
        model.domain["field_mt"].check("field_mt", field_mt, USE_THE_SOLVER),
    )
    material = material or surrogate.default_material
    all_values = bakes._asdict()
    if material is not None:
        all_values |= material.quantities()
    shape = common_shape(all_values)
    count = limits.check_batch(shape)
    if material is not None:
        surrogate.check_material(material)

    if any(map(is_tensor, all_values.values())):
        return _evaluate_tensors(model, all_values, material, shape)
    if not shape and surrogate.takes_scalars:
        point = surrogate.figures(np, _numpy_networks(model), [value[()] for value in bakes])
        return {name: np.asarray(value)[()] for name, value in point.items()}
    if count > _LARGEST_SMALL_BATCH and fused.serves(model):
        results = fused.figures(model, bakes, material, shape)
    else:
        results = _evaluate_arrays(model, surrogate.inputs(bakes, material), shape)
    return {name: value.reshape(shape)[()] for name, value in results.items()}


@lru_cache(maxsize=8)
def _numpy_networks(model: Checkpoint) -> Networks:
    return as_functions(np, model.networks)


@lru_cache(maxsize=8)
def _bulk_networks(model: Checkpoint) -> Networks:
    return as_functions(np, model.surrogate.bulk_layers())


def _evaluate_arrays(
    model: Checkpoint, inputs: Sequence[Values], shape: tuple[int, ...]
) -> dict[str, Values]:
    """Flat results from NumPy alone. A large batch goes in chunks."""
    flat = [np.broadcast_to(values, shape).reshape(-1) for values in inputs]
    count = len(flat[0])
    if count <= _LARGEST_SMALL_BATCH:
        return model.surrogate.figures(np, _numpy_networks(model), flat)

    def figures_of(chunk: slice) -> dict[str, Values]:
        return model.surrogate.figures(np, _bulk_networks(model), [row[chunk] for row in flat])

    # An empty chunk gives the names and the types of the results.
    results = {name: np.empty(count, value.dtype) for name, value in figures_of(slice(0)).items()}
    for start in range(0, count, _NUMPY_CHUNK):
        chunk = slice(start, start + _NUMPY_CHUNK)
        for name, value in figures_of(chunk).items():
            results[name][chunk] = value
    return results


@lru_cache(maxsize=8)
def _torch_networks(model: Checkpoint, device: object, dtype: object) -> Networks:
    torch = sys.modules["torch"]
    put = partial(torch.tensor, dtype=dtype, device=device)
    # Weights that were made in inference mode could never be used with autograd afterwards.
    with torch.inference_mode(False):
        placed = {
            name: [(put(weight), put(bias)) for weight, bias in layers]
            for name, layers in model.networks.items()
        }
    return as_functions(torch, placed)


@card_errors()
def _evaluate_tensors(
    model: Checkpoint,
    all_values: dict[str, Values],
    material: Parameters | None,
    shape: tuple[int, ...],
) -> dict[str, Values]:
    """`all_values` are the bakes' and the material's, by name. At least one is a tensor."""
    from nbtorch.solver.placement import Placement

    torch = sys.modules["torch"]
    placement = Placement.choose(all_values.values(), None, None)
    networks = _torch_networks(model, placement.device, placement.dtype)
    placed = {name: placement.put(value) for name, value in all_values.items()}
    bakes = Bakes(placed.pop("temperature_c"), placed.pop("time_h"), placed.pop("field_mt"))
    if material is not None:
        material = unchecked(placed, material.field_correction)
    inputs = model.surrogate.inputs(bakes, material)
    split = [values.expand(shape).reshape(-1).split(_TENSOR_CHUNK) for values in inputs]
    parts = [model.surrogate.figures(torch, networks, chunk) for chunk in zip(*split, strict=True)]
    return {
        name: placement.give_back(torch.cat([part[name] for part in parts]).reshape(shape))
        for name in parts[0]
    }
