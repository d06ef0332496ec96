"""Which checkpoint serves a material, and refusing by name what none does."""

import sys
from types import ModuleType

import numpy as np

from nbtorch.errors import InputError
from nbtorch.parameters import LAWS, RANGES, Parameters
from nbtorch.surrogate.any_material import Materials
from nbtorch.surrogate.checkpoint import Checkpoint, CheckpointSource, load_checkpoint, shipped_path
from nbtorch.values.arrays import Values, has_data, is_tensor, to_numpy
from nbtorch.values.limits import Range
from nbtorch.values.units import KELVIN_PER_KJ_MOL, ZERO_CELSIUS_K

OUTSIDE = "That is outside the surrogate's domain: use `solve`, which is exact."
_OR_TRAIN = f"{OUTSIDE[:-1]}, or train a surrogate for this material with `python -m training`."
#: In the order of `Kinetics`.
RATES = {"k1": "k1_prefactor_per_s", "k2": "k2_prefactor_per_s", "D": "diffusion_prefactor_m2_s"}
# These have no bearing on J~, J~0 or x~ after a constant bake in vacuum.
_IDLE = ("nitrogen_", "hf_rinse_", "gap_", "nbo_", "critical_temperature_")
_ROUND_OFF = 1 + 1e-9


def differing(model: Checkpoint, material: Parameters) -> list[str]:
    own, idle = (
        Parameters(**model.parameters),
        _IDLE[: 4 + (not model.parameters["operating_temperature_k"])],
    )
    return [
        name
        for name in (*RANGES, "field_correction")
        if not name.startswith(idle)
        and (is_tensor(value := getattr(material, name)) or np.any(value != getattr(own, name)))
    ]


def choose_checkpoint(source: CheckpointSource, material: Parameters | None) -> Checkpoint:
    """By default the paper's own surrogate where it serves, since it is the closer and faster."""
    model = load_checkpoint(source)
    if source is None and material is not None and differing(model, material):
        return load_checkpoint(shipped_path(any_material=True))
    return model


def check_material(model: Checkpoint, material: Parameters) -> None:
    """All but the rates, which depend on the temperature."""
    free = [*model.materials.amounts, "field_correction"] if model.materials else []
    free += [name for law in LAWS["O"].items() for name in law if model.materials]
    for name in differing(model, material):
        value, own = getattr(material, name), model.parameters.get(name)
        if name not in free and has_data(value) and np.any(to_numpy(value) != own):
            raise InputError(f"{name} must be {own!r} for this checkpoint. {_OR_TRAIN}")
    for name, bounds in model.materials.amounts.items() if model.materials else ():
        Range(bounds[0], bounds[1], RANGES[name].unit).check(
            name, getattr(material, name), _OR_TRAIN
        )


def rate_laws_apart(
    model: Checkpoint, material: Parameters, xp: ModuleType
) -> list[tuple[Values, Values]]:
    """For k1, k2 and D: ln of the prefactor over the checkpoint's, and the barrier's excess, K."""
    laws = []
    for prefactor in RATES.values():
        barrier = LAWS["O"][prefactor]
        scale = getattr(material, prefactor) / model.parameters[prefactor]
        higher_kj_mol = getattr(material, barrier) - model.parameters[barrier]
        laws.append((xp.log(scale + 1e-300), higher_kj_mol * KELVIN_PER_KJ_MOL))
    return laws


def log_rate_ratios(model: Checkpoint, material: Parameters, temperature_c: Values) -> list[Values]:
    """ln of k1, k2 and D over the checkpoint's own. The values are all NumPy's or all torch's."""
    xp: ModuleType = sys.modules["torch"] if is_tensor(temperature_c) else np
    return [
        log_scale - higher_k / (temperature_c + ZERO_CELSIUS_K)
        for log_scale, higher_k in rate_laws_apart(model, material, xp)
    ]


def most_log_ratio(materials: Materials) -> float:
    return float(np.log(materials.rate_factor * _ROUND_OFF))


def rates_fit(model: Checkpoint, log_ratio: Values) -> Values:
    assert model.materials is not None
    return abs(log_ratio) <= most_log_ratio(model.materials)


def check_rates(model: Checkpoint, log_ratios: list[Values], temperature_c: Values) -> None:
    for (symbol, prefactor), log_ratio in zip(RATES.items(), log_ratios, strict=True):
        if model.materials and has_data(log_ratio) and not rates_fit(model, log_ratio).all():
            log_ratio, at_c = np.broadcast_arrays(to_numpy(log_ratio), to_numpy(temperature_c))
            worst = np.abs(log_ratio).argmax()
            raise InputError(
                f"At {at_c.flat[worst]:g} °C, {prefactor} and {LAWS['O'][prefactor]} make {symbol} "
                f"{np.exp(log_ratio.flat[worst]):.3g} times the paper's, but it must be within a "
                f"factor of {model.materials.rate_factor:g}. {_OR_TRAIN}"
            )
