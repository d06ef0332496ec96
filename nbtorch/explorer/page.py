"""Assembling the explorer's source files and its checkpoints into one page."""

import json
from importlib.resources import files
from string import Template

import numpy as np
from matplotlib import colormaps

from nbtorch.errors import InputError
from nbtorch.layout.fronts import option
from nbtorch.niobium.spread import SigmaSource
from nbtorch.parameters import LAWS, PRESETS, ROOM_RESISTIVITY_OHM_M, Parameters, as_table, in_words
from nbtorch.recipe import Recipe
from nbtorch.recipe.vocabulary import NAMED_RECIPES
from nbtorch.studies.priors import OVEN, make_priors
from nbtorch.surrogate import domain
from nbtorch.surrogate.any_material import AMOUNTS, LEAD_MARGIN, LEAST_CLEAR_RISE, THICK_LOG_SPREAD
from nbtorch.surrogate.checkpoint import Checkpoint, load_checkpoint, shipped_path
from nbtorch.surrogate.network import DEPTH_UNIT_NM
from nbtorch.values import limits
from nbtorch.values.notes import note
from nbtorch.values.units import KELVIN_PER_KJ_MOL, ZERO_CELSIUS_K
from nbtorch.version import __version__

_SCRIPTS = ("surrogate.js", "niobium.js", "maps.js", "oxygen.js", "controls.js")
_LAW_NAMES = dict(
    zip(("k1_per_h", "k2_per_h", "diffusivity_nm2_h"), domain.RATES.values(), strict=True)
)
_RESISTIVITY = "oxygen_resistivity_ohm_m_ppma"
_SAMPLES = 400


def _with_weights(model: Checkpoint | None) -> dict[str, object] | None:
    if model is None:
        return None
    networks = {
        name: [[weight.tolist(), bias.tolist()] for weight, bias in layers]
        for name, layers in model.networks.items()
    }
    return model.header() | {"networks": networks}


def _changes(own: Parameters, usual: Parameters) -> dict[str, tuple[object, object]]:
    """For each law: the factor on its prefactor, and the shift of its barrier in K."""
    return {
        law: (
            getattr(own, name) / (getattr(usual, name) or 1),
            (getattr(own, LAWS["O"][name]) - getattr(usual, LAWS["O"][name])) * KELVIN_PER_KJ_MOL,
        )
        for law, name in _LAW_NAMES.items()
    }


def _samples(material: Parameters, sigma: SigmaSource) -> list[dict[str, object]]:
    priors = make_priors(material, sigma, {}, 0.0)
    varied = (*AMOUNTS, _RESISTIVITY, OVEN, *(name for law in LAWS["O"].items() for name in law))
    if others := [name for name in priors.sigma if name not in varied]:
        note(
            f"The explorer's bands leave out {', '.join(others)}, which the surrogate cannot vary."
        )
    half = np.random.default_rng(0).normal(size=(len(priors.sigma), _SAMPLES // 2))
    samples = []
    # Each sample is followed by its mirror image, so that even the first few are balanced.
    for normals in (priors.mixing @ np.stack([half, -half], -1).reshape(len(half), _SAMPLES)).T:
        own, oven_c = priors.realise(normals)
        # A larger resistivity acts exactly as more oxygen does.
        scattering = getattr(own, _RESISTIVITY) / getattr(material, _RESISTIVITY)
        amounts = {n: getattr(own, n) / getattr(material, n) * scattering for n in AMOUNTS}
        samples.append({**amounts, **_changes(own, material), "oven_c": float(oven_c)})
    return samples


def build_page(
    model: Checkpoint | None = None,
    parameters: Parameters | None = None,
    sigma: SigmaSource = None,
    flags: str | None = None,
) -> str:
    """By default for both shipped checkpoints. `flags` give these `parameters` to a command."""
    models = [model] if model else [load_checkpoint(), load_checkpoint(shipped_path(True))]
    single, wide = (next((m for m in models if bool(m.materials) == own), None) for own in (0, 1))
    usual = Parameters(**models[-1].parameters)
    material = parameters or usual
    domain.check_material(models[-1], material)
    if sigma is not None and wide is None:
        raise InputError(
            "Bands need the surrogate for any niobium. "
            f"Leave out {option('checkpoint')} or {option('sigma')}."
        )
    if flags is None:
        preset = next((name for name, own in PRESETS.items() if own == material), None)
        flags = "" if preset == "mcfadden" else f" --parameters {preset or 'YOUR_MATERIAL.toml'}"
    kinetics = vars(models[-1].kinetics)
    laws = {
        law: [kinetics[law][0] * factor, kinetics[law][1] + shift_k]
        for law, (factor, shift_k) in _changes(material, usual).items()
    }
    holds = {name: Recipe(name).only_hold for name in NAMED_RECIPES}
    data = {
        "single": _with_weights(single),
        "wide": _with_weights(wide),
        "is_singles": single is not None and not domain.differing(single, material),
        "parameters": as_table(material),
        "material": as_table(material) | laws,
        "material_name": in_words(material),
        "flags": flags,
        "samples": [] if sigma is None else _samples(material, sigma),
        "rrr_at_pct": ROOM_RESISTIVITY_OHM_M / (1e4 * getattr(material, _RESISTIVITY) or 1),
        "depth_unit_nm": DEPTH_UNIT_NM,
        "lead_margin": LEAD_MARGIN,
        "thick_log_spread": THICK_LOG_SPREAD,
        "least_clear_rise": LEAST_CLEAR_RISE,
        "zero_celsius_k": ZERO_CELSIUS_K,
        "default_field_mt": limits.DEFAULT_FIELD_MT,
        "lattice_constant_nm": limits.LATTICE_CONSTANT_NM,
        "dilute_limit_at_pct": limits.DILUTE_LIMIT_AT_PCT,
        "hottest_modelled_c": limits.HOTTEST_MODELLED_C,
        "fault_reasons": limits.FAULT_REASONS,
        "recipes": [{"name": name, **vars(hold)} for name, hold in holds.items() if hold],
        "colours": {
            name: colormaps[name](np.arange(256), bytes=True)[:, :3].tolist()
            for name in ("viridis", "cividis")
        },
    }

    def source(name: str) -> str:
        return (files("nbtorch.explorer") / name).read_text(encoding="utf-8")

    return Template(source("index.html")).substitute(
        style=source("style.css"),
        script="\n".join(map(source, _SCRIPTS)),
        # With "<" escaped, no text from a checkpoint can close the element that holds it.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        version=__version__,
    )
