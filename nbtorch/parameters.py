"""The paper's table of physical parameters: validated, frozen, with presets and TOML files."""

import dataclasses
import difflib
import os
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol, TypeAlias, TypeGuard, runtime_checkable

import numpy as np

from nbtorch.errors import InputError, about
from nbtorch.values.arrays import Values, common_shape, has_data, is_tensor, to_numpy
from nbtorch.values.display import printable
from nbtorch.values.limits import Range, check_version
from nbtorch.values.text import read_text, write_text

FORMAT_VERSION = 1
#: A parameter file that ends in the record of its fit. One with no such record stays at version 1.
FITTED_FORMAT_VERSION = 2
#: At 295 K. It is a recalled value, and good to a few percent.
ROOM_RESISTIVITY_OHM_M = 14.6e-8


def _quantity(default: float, low: float, high: float, unit: str) -> Any:
    return field(default=default, metadata={"range": Range(low, high, unit)})


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Material parameters. The defaults are the table of McFadden, Becker and Junginger.

    docs/model.md explains each field, and gives the sources of nitrogen's.
    Each may be an array or a tensor: it then broadcasts against the recipes and carries gradients.
    """

    k1_prefactor_per_s: Values = _quantity(9.75e8, 0, 1e20, "1/s")
    k1_activation_kj_mol: Values = _quantity(133.7, 0, 500, "kJ/mol")
    k2_prefactor_per_s: Values = _quantity(1.5e11, 0, 1e20, "1/s")
    k2_activation_kj_mol: Values = _quantity(177.0, 0, 500, "kJ/mol")
    diffusion_prefactor_m2_s: Values = _quantity(0.59e-6, 1e-20, 1, "m^2/s")
    diffusion_activation_kj_mol: Values = _quantity(109.7, 0, 300, "kJ/mol")
    resistivity_path_ohm_m2: Values = _quantity(3.7e-16, 1e-18, 1e-13, "ohm m^2")
    oxygen_resistivity_ohm_m_ppma: Values = _quantity(4.5e-12, 0, 1e-9, "ohm m/ppma")
    london_depth_nm: Values = _quantity(29.0, 1, 1000, "nm")
    coherence_length_nm: Values = _quantity(39.0, 1, 2000, "nm")
    nb2o5_at_pct_nm: Values = _quantity(200.0, 0, 1e5, "at.% nm")
    nbo2_at_pct_nm: Values = _quantity(0.0, 0, 1e5, "at.% nm")
    nbo_at_pct_nm: Values = _quantity(0.0, 0, 1e5, "at.% nm")
    surface_oxygen_at_pct_nm: Values = _quantity(5.0, 0, 1e4, "at.% nm")
    bulk_oxygen_at_pct: Values = _quantity(0.005, 0, 10, "at.%")
    critical_field_mt: Values = _quantity(199.3, 1, 2000, "mT")
    critical_temperature_k: Values = _quantity(9.25, 0.1, 50, "K")
    operating_temperature_k: Values = _quantity(0.0, 0, 50, "K")
    gap_over_ktc: Values = _quantity(1.85, 1, 3, "")
    nitrogen_diffusion_prefactor_m2_s: Values = _quantity(2.6e-6, 1e-20, 1, "m^2/s")
    nitrogen_diffusion_activation_kj_mol: Values = _quantity(152.3, 0, 300, "kJ/mol")
    nitrogen_solubility_prefactor_at_pct: Values = _quantity(297.0, 0, 1e6, "at.%")
    nitrogen_solubility_enthalpy_kj_mol: Values = _quantity(69.5, 0, 300, "kJ/mol")
    nitrogen_resistivity_ohm_m_ppma: Values = _quantity(5.2e-12, 0, 1e-9, "ohm m/ppma")
    hf_rinse_depth_nm: Values = _quantity(2.0, 0, 100, "nm")
    field_correction: bool = True

    def __post_init__(self) -> None:
        for name, allowed in RANGES.items():
            value = allowed.check(name, getattr(self, name))
            if not is_tensor(value):
                value = float(value) if value.ndim == 0 else value.copy()
                if isinstance(value, np.ndarray):
                    value.flags.writeable = False
            object.__setattr__(self, name, value)
        if not isinstance(self.field_correction, bool):
            raise InputError("field_correction must be true or false.")
        common_shape(self.quantities())
        cold, critical = self.operating_temperature_k, self.critical_temperature_k
        if has_data(cold) and has_data(critical) and (to_numpy(cold) >= to_numpy(critical)).any():
            raise InputError(
                "operating_temperature_k must be below critical_temperature_k: "
                "above it the metal does not screen."
            )

    @staticmethod
    def load(source: "_Source") -> "Parameters":
        """Parameters from `source`: a preset's name or a TOML file."""
        if isinstance(source, Parameters):
            return source
        if isinstance(source, str) and source in PRESETS:
            return PRESETS[source]
        if is_a_parameter_file(source):
            return read_parameter_file(Path(source))[0]
        if isinstance(source, HoldsParameters):
            return source.parameters
        raise InputError(
            f"'{source}' is neither a preset ({', '.join(PRESETS)}) nor a parameter file."
        )

    def save(self, path: str | os.PathLike[str], comments: Iterable[str] = ()) -> None:
        """Write a TOML file at `path` that `load` reads back exactly, under any `comments`."""
        write_text(Path(path), as_toml(self, comments))

    def replace(self, /, **changes: Values) -> "Parameters":
        """A copy with some `changes`, by name."""
        check_names(changes, [*RANGES, "field_correction"])
        return dataclasses.replace(self, **changes)

    def with_rrr(self, rrr: Values) -> "Parameters":
        """A copy whose bulk has the residual resistivity ratio `rrr`.

        RRR counts every scatterer, so the bulk is then the oxygen that would scatter as much.
        """
        residual_ohm_m = ROOM_RESISTIVITY_OHM_M / Range(1, 1e6).check("The RRR", rrr)
        per_ppma = Range(1e-20, 1).check(
            "With an RRR, oxygen's resistivity", self.oxygen_resistivity_ohm_m_ppma
        )
        return self.replace(bulk_oxygen_at_pct=residual_ohm_m / (1e4 * per_ppma))

    def quantities(self) -> dict[str, Values]:
        """Every numerical parameter, by name."""
        return {name: getattr(self, name) for name in RANGES}


@runtime_checkable
class HoldsParameters(Protocol):
    """A `Niobium`, which this module cannot import."""

    @property
    def parameters(self) -> Parameters: ...


_Source: TypeAlias = Parameters | HoldsParameters | str | os.PathLike[str]

RANGES: dict[str, Range] = {
    entry.name: entry.metadata["range"]
    for entry in dataclasses.fields(Parameters)
    if entry.metadata
}

#: Each species' Arrhenius laws, as prefactor: barrier. Diffusion comes first.
LAWS = {
    "O": {
        "diffusion_prefactor_m2_s": "diffusion_activation_kj_mol",
        "k1_prefactor_per_s": "k1_activation_kj_mol",
        "k2_prefactor_per_s": "k2_activation_kj_mol",
    },
    "N": {
        "nitrogen_diffusion_prefactor_m2_s": "nitrogen_diffusion_activation_kj_mol",
        "nitrogen_solubility_prefactor_at_pct": "nitrogen_solubility_enthalpy_kj_mol",
    },
}

PRESETS = {
    "mcfadden": Parameters(),
    # The values in the authors' public code (rmlmcfadden/nbts); D is from Ciovati (2006).
    "nbts": Parameters(
        diffusion_prefactor_m2_s=1.38e-6,
        diffusion_activation_kj_mol=111.53,
        nb2o5_at_pct_nm=189.5,
        surface_oxygen_at_pct_nm=5.08,
        bulk_oxygen_at_pct=0.01,
        field_correction=False,
    ),
}


def check_names(names: Iterable[str], known: list[str]) -> None:
    for name in names:
        if name not in known:
            close = difflib.get_close_matches(name.lower(), known, n=1)
            hint = f"Did you mean '{close[0]}'?" if close else f"Choose from: {', '.join(known)}."
            raise InputError(f"Unknown parameter '{name}'. {hint}")


def unchecked(quantities: dict[str, Values], field_correction: bool) -> Parameters:
    """Wrap values that were already validated, without reading them back from their device."""
    parameters = object.__new__(Parameters)
    parameters.__dict__.update(quantities, field_correction=field_correction)
    return parameters


def altered(parameters: Parameters, **changes: Values) -> Parameters:
    """`replace` for the engine's own values, which need no checks."""
    return unchecked(parameters.quantities() | changes, parameters.field_correction)


def as_table(parameters: Parameters) -> dict[str, Any]:
    """One material as plain values, to store beside a result."""
    table: dict[str, Any] = {}
    for name, value in parameters.quantities().items():
        if np.ndim(to_numpy(value)):
            raise InputError(f"{name} must be a single number here, not an array.")
        table[name] = float(to_numpy(value))
    return table | {"field_correction": parameters.field_correction}


def toml_heading(comments: Iterable[str], version: int = FORMAT_VERSION) -> list[str]:
    return [*(f"# {printable(line)}" for line in comments), f"format_version = {version}"]


def as_toml(
    parameters: Parameters, comments: Iterable[str] = (), fit_lines: Sequence[str] = ()
) -> str:
    """The text of a parameter file. `fit_lines` are the record of the fit that found them."""
    lines = toml_heading(comments, FITTED_FORMAT_VERSION if fit_lines else FORMAT_VERSION)
    for name, value in as_table(parameters).items():
        short = f"{value:g}"
        exact = not isinstance(value, bool) and float(short) == value
        lines.append(f"{name} = {short if exact else str(value).lower()}")
    if fit_lines:
        lines += ["", *fit_lines]
    return "\n".join([*lines, ""])


def in_words(parameters: Parameters) -> str:
    """The nearest preset's name, and how many values differ from it."""

    def changed(preset: Parameters) -> int:
        pairs = (
            (getattr(parameters, n), getattr(preset, n)) for n in (*RANGES, "field_correction")
        )
        return sum(not (isinstance(own, float | bool) and own == usual) for own, usual in pairs)

    count, name = min((changed(preset), name) for name, preset in PRESETS.items())
    return f"{name} with {count} changed" if count else name


def with_later_parameters(stored: dict[str, Any]) -> dict[str, Any]:
    """A stored table, with the defaults of any parameters that its release did not have."""
    return as_table(PRESETS["mcfadden"]) | stored


def single_material(source: _Source) -> Parameters:
    """Parameters that are plain numbers, for studies that cannot take a batch of them."""
    return Parameters(**as_table(Parameters.load(source)))


def read_versioned_toml(path: Path, newest: int = FORMAT_VERSION) -> dict[str, Any]:
    """The keys of a TOML settings file whose `format_version` this release can read."""
    try:
        table = tomllib.loads(read_text(path, max_bytes=1_000_000))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    if not table:
        raise InputError(f"{path} is empty.")
    check_version(table.pop("format_version", 1), newest, path)
    return table


def is_a_parameter_file(source: object) -> TypeGuard[str | os.PathLike[str]]:
    """A preset's name is never taken for a file's."""
    if isinstance(source, str) and source in PRESETS:
        return False
    return isinstance(source, str | os.PathLike) and os.path.isfile(source)


def read_parameter_file(path: Path) -> tuple[Parameters, object]:
    """The parameters, and the file's `[fit]` table or None."""
    table = read_versioned_toml(path, FITTED_FORMAT_VERSION)
    fit_table = table.pop("fit", None)
    preset = table.pop("preset", "mcfadden")
    with about(path):
        if not isinstance(preset, str) or preset not in PRESETS:
            raise InputError(f"Unknown preset {preset!r}. Choose from: {', '.join(PRESETS)}.")
        parameters = PRESETS[preset].replace(**table)
        as_table(parameters)
    return parameters, fit_table
