"""Assembling the explorer's source files and a checkpoint into one page."""

import json
from importlib.resources import files
from string import Template

import numpy as np
from matplotlib import colormaps

from nbtorch.parameters import PRESETS, Parameters
from nbtorch.recipe import Recipe
from nbtorch.recipe.vocabulary import NAMED_RECIPES
from nbtorch.surrogate.checkpoint import Checkpoint
from nbtorch.surrogate.network import DEPTH_UNIT_NM
from nbtorch.values import limits
from nbtorch.values.units import ZERO_CELSIUS_K
from nbtorch.version import __version__

_SCRIPTS = ("surrogate.js", "maps.js", "oxygen.js", "controls.js")


def _page_data(model: Checkpoint) -> dict[str, object]:
    holds = {name: Recipe(name).only_hold for name in NAMED_RECIPES}
    material = Parameters(**model.parameters)
    preset = next((name for name, p in PRESETS.items() if p == material), None)
    return model.header() | {
        "networks": {
            name: [[weight.tolist(), bias.tolist()] for weight, bias in layers]
            for name, layers in model.networks.items()
        },
        "depth_unit_nm": DEPTH_UNIT_NM,
        "zero_celsius_k": ZERO_CELSIUS_K,
        "default_field_mt": limits.DEFAULT_FIELD_MT,
        "lattice_constant_nm": limits.LATTICE_CONSTANT_NM,
        "dilute_limit_at_pct": limits.DILUTE_LIMIT_AT_PCT,
        "hottest_modelled_c": limits.HOTTEST_MODELLED_C,
        "fault_reasons": limits.FAULT_REASONS,
        "preset": preset,
        "recipes": [{"name": name, **vars(hold)} for name, hold in holds.items() if hold],
        "colours": {
            name: colormaps[name](np.arange(256), bytes=True)[:, :3].tolist()
            for name in ("viridis", "cividis")
        },
    }


def build_page(model: Checkpoint) -> str:
    def source(name: str) -> str:
        return (files("nbtorch.explorer") / name).read_text(encoding="utf-8")

    return Template(source("index.html")).substitute(
        style=source("style.css"),
        script="\n".join(map(source, _SCRIPTS)),
        # With "<" escaped, no text from a checkpoint can close the element that holds it.
        data=json.dumps(_page_data(model), separators=(",", ":")).replace("<", "\\u003c"),
        version=__version__,
    )
