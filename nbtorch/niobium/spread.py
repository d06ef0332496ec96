"""How uncertain the parameters are: the published figures, our own, and a fit's sigma file."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple, TypeAlias, TypeGuard

from nbtorch.errors import InputError
from nbtorch.parameters import PRESETS, RANGES, Parameters, check_names, read_versioned_toml

#: Standard deviations from the paper's text and appendices, for the `mcfadden` values.
_PUBLISHED = {
    "k1_prefactor_per_s": 0.15e8,
    "k1_activation_kj_mol": 1.5,
    "k2_prefactor_per_s": 1.8e11,
    "k2_activation_kj_mol": 16.0,
    "diffusion_prefactor_m2_s": 0.09e-6,
    "diffusion_activation_kj_mol": 0.6,
    "oxygen_resistivity_ohm_m_ppma": 0.3e-12,
    # Ours. The diffusivity's source gives none, so it has oxygen's relative uncertainties.
    "nitrogen_diffusion_prefactor_m2_s": 0.4e-6,
    "nitrogen_diffusion_activation_kj_mol": 0.83,
    # A factor of two, as a log-normal's standard deviation; and 25 %.
    "nitrogen_solubility_prefactor_at_pct": 233.0,
    "nitrogen_resistivity_ohm_m_ppma": 1.3e-12,
}

#: Ours: how labs differ, as standard deviations of the logarithm.
BETWEEN_LABS = {
    "diffusion_prefactor_m2_s": 0.35,
    "k1_prefactor_per_s": 0.5,
    "surface_oxygen_at_pct_nm": 0.3,
    "nb2o5_at_pct_nm": 0.2,
    "bulk_oxygen_at_pct": 0.5,
}

#: The spreads that have names. `NONE` sets aside the one that a niobium came with.
LABS = "labs"
PUBLISHED = "published"
NONE = "none"

SigmaSource: TypeAlias = Mapping[str, float] | str | os.PathLike[str] | None
Correlations: TypeAlias = Mapping[tuple[str, str], float]


class Spread(NamedTuple):
    #: A standard deviation for each uncertain parameter, in that parameter's unit.
    sigma: dict[str, float]
    #: Between the logarithms of pairs of parameters.
    correlations: dict[tuple[str, str], float]


def published_sigma(parameters: Parameters) -> dict[str, float]:
    """The same relative uncertainties, for whatever values the material has."""
    return {
        name: sigma * getattr(parameters, name) / getattr(PRESETS["mcfadden"], name)
        for name, sigma in _PUBLISHED.items()
    }


def lab_sigma(parameters: Parameters) -> dict[str, float]:
    """`BETWEEN_LABS` as the standard deviations of log-normals about the material's values."""
    sigma = {}
    for name, log_sigma in BETWEEN_LABS.items():
        relative = math.sqrt(math.expm1(log_sigma**2))
        sigma[name] = min(getattr(parameters, name) * relative, RANGES[name].high)
    return sigma


def sigma_path(parameter_file: Path) -> Path:
    """Where a fit leaves the uncertainties of the parameters that it saves."""
    return parameter_file.with_name(f"{parameter_file.stem}.sigma.toml")


def is_a_sigma_file(source: SigmaSource) -> TypeGuard[str | os.PathLike[str]]:
    return isinstance(source, str | os.PathLike) and source not in (LABS, PUBLISHED)


def load_spread(source: SigmaSource, parameters: Parameters) -> Spread:
    """The spread that a name, a file or a mapping stands for. None stands for `LABS`."""
    if source is None or source == LABS:
        return Spread(published_sigma(parameters) | lab_sigma(parameters), {})
    if source == PUBLISHED:
        return Spread(published_sigma(parameters), {})
    if isinstance(source, Mapping):
        return Spread(dict(source), {})
    return _read_sigma_file(Path(source), parameters)


def _read_sigma_file(path: Path, parameters: Parameters) -> Spread:
    table = read_versioned_toml(path)
    check_names(table, ["published", "sigma", "correlations"])
    wrong_form = InputError(
        f'{path} may hold published = true, correlations = [["name", "name", 0.9]] and a '
        "[sigma] table of name = value."
    )
    takes_published = table.get("published", False)
    if takes_published not in (True, False):
        raise wrong_form
    try:
        sigma = dict(table.get("sigma", {}))
        pairs = {(first, second): value for first, second, value in table.get("correlations", [])}
    except (ValueError, TypeError):
        raise wrong_form from None
    if takes_published:
        sigma = published_sigma(parameters) | sigma
    return Spread(sigma, pairs)
