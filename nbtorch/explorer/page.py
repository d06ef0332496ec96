"""Assembling the explorer's source files and its checkpoints into one page."""

import json
from importlib.resources import files
from string import Template

import numpy as np
from matplotlib import colormaps

from nbtorch.errors import InputError
from nbtorch.layout.fronts import option
from nbtorch.niobium import Niobium, warn_of_cautions
from nbtorch.parameters import LAWS, PPMA_PER_AT_PCT, ROOM_RESISTIVITY_OHM_M, Parameters, as_table
from nbtorch.recipe import Recipe
from nbtorch.recipe.vocabulary import NAMED_RECIPES
from nbtorch.steps import Hold
from nbtorch.studies.priors import OVEN, make_priors
from nbtorch.surrogate.any_material import LEAD_MARGIN, LEAST_CLEAR_RISE, NO_LEAD, THICK_LOG_SPREAD
from nbtorch.surrogate.checkpoint import Checkpoint
from nbtorch.surrogate.domain import shipped_checkpoints
from nbtorch.surrogate.materials import AMOUNTS, RATES
from nbtorch.surrogate.network import DEPTH_UNIT_NM
from nbtorch.values import limits
from nbtorch.values.limits import Range
from nbtorch.values.notes import note
from nbtorch.values.units import KELVIN_PER_KJ_MOL, ZERO_CELSIUS_K
from nbtorch.version import __version__

_SCRIPTS = ("surrogate.js", "niobium.js", "maps.js", "oxygen.js", "controls.js")
#: The parameter that is the prefactor of each law of `Kinetics`.
_PREFACTORS = {"k1_per_h": RATES["k1"], "k2_per_h": RATES["k2"], "diffusivity_nm2_h": RATES["D"]}
_RESISTIVITY = "oxygen_resistivity_ohm_m_ppma"
#: What a band can vary.
_VARIED = {*AMOUNTS, _RESISTIVITY, OVEN, *LAWS["O"], *LAWS["O"].values()}
_SAMPLES = 400
#: The numbers that the scripts share with the library.
_CONSTANTS = {
    "depth_unit_nm": DEPTH_UNIT_NM,
    "lead_margin": LEAD_MARGIN,
    "no_lead": NO_LEAD,
    "thick_log_spread": THICK_LOG_SPREAD,
    "least_clear_rise": LEAST_CLEAR_RISE,
    "zero_celsius_k": ZERO_CELSIUS_K,
    "default_field_mt": limits.DEFAULT_FIELD_MT,
    "lattice_constant_nm": limits.LATTICE_CONSTANT_NM,
    "dilute_limit_at_pct": limits.DILUTE_LIMIT_AT_PCT,
    "most_field_over_critical": limits.MOST_FIELD_OVER_CRITICAL,
    "hottest_modelled_c": limits.HOTTEST_MODELLED_C,
    "fault_reasons": limits.FAULT_REASONS,
}


def build_page(
    model: Checkpoint | None = None, niobium: Niobium | None = None, flags: str = ""
) -> str:
    """The explorer, as the text of an HTML page that needs nothing else.

    Args:
        model: The surrogate to run. By default the page has both shipped ones.
        niobium: The material that it opens on; by default the checkpoint's own. The page has bands
            if the niobium has a stated uncertainty, and shows the cautions of its fit.
        flags: What follows the command that the page offers for the exact answer, so that the
            command is for this niobium.
    """
    models = [model] if model else shipped_checkpoints()
    widest = models[-1]
    niobium = niobium or Niobium(widest.material)
    widest.surrogate.check_material(niobium.parameters)
    has_bands = niobium.sigma_source is not None
    if has_bands and not widest.surrogate.serves_any_niobium:
        raise InputError(
            "Bands need the surrogate for any niobium. "
            f"Leave out {option('checkpoint')} or {option('sigma')}."
        )
    data = {
        "surrogates": [_surrogate_data(each, niobium.parameters) for each in models],
        **_material_data(niobium, widest),
        "cautions": warn_of_cautions(niobium),
        "cautions_by_temperature": _cautions_by_temperature(
            niobium, widest.domain["temperature_c"]
        ),
        "samples": _samples(niobium) if has_bands else [],
        "flags": flags.strip(),
        "recipes": _named_bakes(),
        "colours": {name: _colours(name) for name in ("viridis", "cividis")},
        **_CONSTANTS,
    }
    return Template(_source("index.html")).substitute(
        style=_source("style.css"),
        script="\n".join(map(_source, _SCRIPTS)),
        # With "<" escaped, no text from a user's file can close the element that holds it.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        version=__version__,
    )


def _source(name: str) -> str:
    return (files("nbtorch.explorer") / name).read_text(encoding="utf-8")


def _colours(palette: str) -> object:
    return colormaps[palette](np.arange(256), bytes=True)[:, :3].tolist()


def _named_bakes() -> list[dict[str, object]]:
    """The recipes with names, as far as they are constant bakes."""
    holds = {name: Recipe(name).only_hold for name in NAMED_RECIPES}
    return [{"name": name, **vars(hold)} for name, hold in holds.items() if hold]


def _surrogate_data(model: Checkpoint, material: Parameters) -> dict[str, object]:
    networks = {
        name: [[weight.tolist(), bias.tolist()] for weight, bias in layers]
        for name, layers in model.networks.items()
    }
    return model.header() | {
        "materials": model.materials and vars(model.materials),
        "networks": networks,
        "serves_any_niobium": model.surrogate.serves_any_niobium,
        "is_trained_on_the_material": not model.surrogate.differing_parameters(material),
    }


def _material_data(niobium: Niobium, model: Checkpoint) -> dict[str, object]:
    """The parameters, and the same with each law as [prefactor, barrier in K]."""
    table = as_table(niobium.parameters)
    laws = {}
    for law, (factor, shift_k) in _law_changes(niobium.parameters, model.material).items():
        prefactor, barrier_k = getattr(model.kinetics, law)
        laws[law] = [prefactor * factor, barrier_k + shift_k]
    resistivity_ohm_m_at_pct = PPMA_PER_AT_PCT * table[_RESISTIVITY]
    return {
        "parameters": table,
        "material": table | laws,
        "material_name": niobium.origin,
        # The RRR times the bulk's oxygen.
        "rrr_at_pct": ROOM_RESISTIVITY_OHM_M / (resistivity_ohm_m_at_pct or 1),
    }


def _law_changes(material: Parameters, reference: Parameters) -> dict[str, tuple[float, float]]:
    """For each law: the factor on the reference's prefactor, and the shift of its barrier in K."""
    changes = {}
    for law, prefactor in _PREFACTORS.items():
        barrier = LAWS["O"][prefactor]
        factor = getattr(material, prefactor) / (getattr(reference, prefactor) or 1)
        shift_kj_mol = getattr(material, barrier) - getattr(reference, barrier)
        changes[law] = (factor, shift_kj_mol * KELVIN_PER_KJ_MOL)
    return changes


def _cautions_by_temperature(niobium: Niobium, temperatures: Range) -> dict[int, list[str]]:
    """What more there is to say of a bake at each whole °C, such as that no coupon was near it."""
    if niobium.provenance is None:
        return {}
    of_any_bake = niobium.cautions()
    by_temperature = {}
    for temperature_c in range(round(temperatures.low), round(temperatures.high) + 1):
        cautions = niobium.cautions([Recipe(Hold(temperature_c, 1.0))])
        further = [caution for caution in cautions if caution not in of_any_bake]
        if further:
            by_temperature[temperature_c] = further
    return by_temperature


def _samples(niobium: Niobium) -> list[dict[str, object]]:
    """Draws from the niobium's uncertainty, as changes that also apply once a slider has moved."""
    material = niobium.parameters
    priors = make_priors(material, niobium.sigma_source, niobium.stated_correlations, 0.0)
    left_out = [name for name in priors.sigma if name not in _VARIED]
    if left_out:
        names = ", ".join(left_out)
        note(f"The explorer's bands leave out {names}, which the surrogate cannot vary.")
    half = np.random.default_rng(0).normal(size=(len(priors.sigma), _SAMPLES // 2))
    # Each sample is followed by its mirror image, so that even the first few are balanced.
    mirrored = np.stack([half, -half], -1).reshape(len(half), _SAMPLES)
    samples = []
    for normals in (priors.mixing @ mirrored).T:
        drawn, oven_c = priors.realise(normals)
        # A larger resistivity acts exactly as more oxygen does.
        scattering = getattr(drawn, _RESISTIVITY) / getattr(material, _RESISTIVITY)
        factors = {
            name: getattr(drawn, name) / getattr(material, name) * scattering for name in AMOUNTS
        }
        samples.append({**factors, **_law_changes(drawn, material), "oven_c": float(oven_c)})
    return samples
