"""From a checkpoint and flat recipes to figures and marks, in NumPy or in torch."""

from types import ModuleType

import numpy as np

from nbtorch.surrogate import any_material, network
from nbtorch.surrogate.checkpoint import Checkpoint
from nbtorch.values import limits
from nbtorch.values.arrays import Values
from nbtorch.values.units import ZERO_CELSIUS_K


def figures(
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
    may_be_across = abs(found["gap"]) <= model.stated_errors["gap_worst"]
    return found | {
        "near_cliff": may_be_across | found.get("near_cliff", False),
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
