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
from nbtorch.values.arrays import (
    Numbers,
    NumbersField,
    Values,
    common_shape,
    has_data,
    is_tensor,
    to_numpy,
)
from nbtorch.values.display import printable
from nbtorch.values.limits import Range, check_version
from nbtorch.values.text import read_text, write_text

FORMAT_VERSION = 1
#: A parameter file that ends in the record of its fit. One with no such record stays at version 1.
FITTED_FORMAT_VERSION = 2
#: At 295 K. It is a recalled value, and good to a few percent.
ROOM_RESISTIVITY_OHM_M = 14.6e-8
PPMA_PER_AT_PCT = 1e4
#: No settings file comes near this size.
MAX_SETTINGS_BYTES = 1_000_000


def _quantity(default: float, low: float, high: float, unit: str) -> Any:
    """A numerical field, with the range outside which it is refused."""
    return field(default=default, metadata={"range": Range(low, high, unit)})


def _frozen(value: Values) -> Values:
    """A float or a read-only copy. A tensor stays itself, so that gradients reach it."""
    if is_tensor(value):
        return value
    if value.ndim == 0:
        return float(value)
    copy = value.copy()
    copy.flags.writeable = False
    return copy


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Material parameters. The defaults are the table of McFadden, Becker and Junginger.

    The oxide dissolves in two first-order steps, and its oxygen diffuses into the metal. Each rate
    and each diffusivity follows an Arrhenius law, prefactor * exp(-activation energy / RT). An
    amount of oxygen is in at.% nm: a concentration times the thickness that it would fill.

    Each number may be an array or a tensor. It then broadcasts against the recipes, and a tensor
    carries gradients. Nitrogen's values and the HF rinse's are not from the paper; docs/model.md
    gives their sources.

    Attributes:
        k1_prefactor_per_s: A1, the prefactor of the rate of Nb2O5 → 2 NbO2 + O, in 1/s. The
            default is 9.75e8.
        k1_activation_kj_mol: E1, that rate's activation energy, in kJ/mol. The default is 133.7.
        k2_prefactor_per_s: A2, the prefactor of the rate of NbO2 → NbO + O, in 1/s. The default is
            1.5e11.
        k2_activation_kj_mol: E2, that rate's activation energy, in kJ/mol. The default is 177.
        diffusion_prefactor_m2_s: D0, the prefactor of oxygen's diffusivity, in m²/s. The default
            is 5.9e-7.
        diffusion_activation_kj_mol: ED, the activation energy of oxygen's diffusion, in kJ/mol.
            The default is 109.7.
        resistivity_path_ohm_m2: The product of the resistivity and the electrons' mean free path,
            in Ω m². The default is 3.7e-16.
        oxygen_resistivity_ohm_m_ppma: aO, the resistivity that each ppma of oxygen adds, in
            Ω m/ppma. The default is 4.5e-12.
        london_depth_nm: λL, the penetration depth of pure niobium at 0 K, in nm. The default is 29.
        coherence_length_nm: ξ0, the BCS coherence length, in nm. The default is 39.
        nb2o5_at_pct_nm: The Nb2O5 in a fresh oxide, in at.% nm. The default is 200.
        nbo2_at_pct_nm: The NbO2 in a fresh oxide, in at.% nm. The default is 0.
        nbo_at_pct_nm: The NbO in a fresh oxide, in at.% nm. The default is 0.
        surface_oxygen_at_pct_nm: The dose of oxygen that lies at the surface before a bake, in
            at.% nm. The default is 5.
        bulk_oxygen_at_pct: The oxygen in the unbaked metal, in at.%. `with_rrr` sets it from the
            RRR. The default is 0.005.
        critical_field_mt: Bc, the thermodynamic critical field at 0 K, in mT. The default is 199.3.
        critical_temperature_k: Tc, in K. The default is 9.25.
        operating_temperature_k: The temperature at which λ and Bc are taken, in K. It must be
            below Tc. R_BCS has its own, in `Cavity`. The default is 0.
        gap_over_ktc: The energy gap Δ(0) over kTc, with no unit. Only R_BCS depends on it. The
            default is 1.85.
        nitrogen_diffusion_prefactor_m2_s: The prefactor of nitrogen's diffusivity, in m²/s. The
            default is 2.6e-6.
        nitrogen_diffusion_activation_kj_mol: The activation energy of nitrogen's diffusion, in
            kJ/mol. The default is 152.3.
        nitrogen_solubility_prefactor_at_pct: The prefactor of nitrogen's solubility against Nb2N,
            in at.%. The default is 297.
        nitrogen_solubility_enthalpy_kj_mol: The enthalpy in that solubility's Arrhenius law, in
            kJ/mol. The default is 69.5.
        nitrogen_resistivity_ohm_m_ppma: The resistivity that each ppma of nitrogen adds, in
            Ω m/ppma. The default is 5.2e-12, which is provisional.
        hf_rinse_depth_nm: The metal that one HF rinse takes off, in nm. The default is 2.
        field_correction: Whether the applied field raises the penetration depth, by a term in
            (B0/Bc)². The default is True.

    Example:
        >>> import nbtorch
        >>> faster = nbtorch.Parameters(diffusion_prefactor_m2_s=[0.59e-6, 1.18e-6])
        >>> nbtorch.solve(120, 48, parameters=faster).diffusion_length_nm.round(1).tolist()
        [16.5, 23.3]
    """

    k1_prefactor_per_s: NumbersField = _quantity(9.75e8, 0, 1e20, "1/s")
    k1_activation_kj_mol: NumbersField = _quantity(133.7, 0, 500, "kJ/mol")
    k2_prefactor_per_s: NumbersField = _quantity(1.5e11, 0, 1e20, "1/s")
    k2_activation_kj_mol: NumbersField = _quantity(177.0, 0, 500, "kJ/mol")
    diffusion_prefactor_m2_s: NumbersField = _quantity(0.59e-6, 1e-20, 1, "m^2/s")
    diffusion_activation_kj_mol: NumbersField = _quantity(109.7, 0, 300, "kJ/mol")
    resistivity_path_ohm_m2: NumbersField = _quantity(3.7e-16, 1e-18, 1e-13, "ohm m^2")
    oxygen_resistivity_ohm_m_ppma: NumbersField = _quantity(4.5e-12, 0, 1e-9, "ohm m/ppma")
    london_depth_nm: NumbersField = _quantity(29.0, 1, 1000, "nm")
    coherence_length_nm: NumbersField = _quantity(39.0, 1, 2000, "nm")
    nb2o5_at_pct_nm: NumbersField = _quantity(200.0, 0, 1e5, "at.% nm")
    nbo2_at_pct_nm: NumbersField = _quantity(0.0, 0, 1e5, "at.% nm")
    nbo_at_pct_nm: NumbersField = _quantity(0.0, 0, 1e5, "at.% nm")
    surface_oxygen_at_pct_nm: NumbersField = _quantity(5.0, 0, 1e4, "at.% nm")
    bulk_oxygen_at_pct: NumbersField = _quantity(0.005, 0, 10, "at.%")
    critical_field_mt: NumbersField = _quantity(199.3, 1, 2000, "mT")
    critical_temperature_k: NumbersField = _quantity(9.25, 0.1, 50, "K")
    operating_temperature_k: NumbersField = _quantity(0.0, 0, 50, "K")
    gap_over_ktc: NumbersField = _quantity(1.85, 1, 3, "")
    nitrogen_diffusion_prefactor_m2_s: NumbersField = _quantity(2.6e-6, 1e-20, 1, "m^2/s")
    nitrogen_diffusion_activation_kj_mol: NumbersField = _quantity(152.3, 0, 300, "kJ/mol")
    nitrogen_solubility_prefactor_at_pct: NumbersField = _quantity(297.0, 0, 1e6, "at.%")
    nitrogen_solubility_enthalpy_kj_mol: NumbersField = _quantity(69.5, 0, 300, "kJ/mol")
    nitrogen_resistivity_ohm_m_ppma: NumbersField = _quantity(5.2e-12, 0, 1e-9, "ohm m/ppma")
    hf_rinse_depth_nm: NumbersField = _quantity(2.0, 0, 100, "nm")
    field_correction: bool = True

    def __post_init__(self) -> None:
        for name, allowed in RANGES.items():
            object.__setattr__(self, name, _frozen(allowed.check(name, getattr(self, name))))
        if not isinstance(self.field_correction, bool):
            raise InputError("field_correction must be true or false.")
        common_shape(self.quantities())
        self._check_superconducting()

    def _check_superconducting(self) -> None:
        operating_k = self.operating_temperature_k
        critical_k = self.critical_temperature_k
        if not (has_data(operating_k) and has_data(critical_k)):
            return
        if (to_numpy(operating_k) >= to_numpy(critical_k)).any():
            raise InputError(
                "operating_temperature_k must be below critical_temperature_k: "
                "above it the metal does not screen."
            )

    @staticmethod
    def load(source: "_Source") -> "Parameters":
        """Load the values alone. `Niobium.load` also keeps their uncertainty and their origin.

        Args:
            source: A preset's name, "mcfadden" or "nbts"; a TOML file; or `Parameters` or a
                `Niobium` already.

        Returns:
            The parameters.
        """
        if isinstance(source, Parameters):
            return source
        if isinstance(source, str) and source in PRESETS:
            return PRESETS[source]
        if is_a_parameter_file(source):
            parameters, _ = read_parameter_file(Path(source))
            return parameters
        if isinstance(source, HoldsParameters):
            return source.parameters
        raise InputError(
            f"'{source}' is neither a preset ({', '.join(PRESETS)}) nor a parameter file."
        )

    def save(self, path: str | os.PathLike[str], comments: Iterable[str] = ()) -> None:
        """Write a TOML file that `load` reads back exactly. Each value must be a single number.

        Args:
            path: The file, which is replaced if it exists.
            comments: Lines to put at its top.
        """
        write_text(Path(path), as_toml(self, comments))

    def replace(self, /, **changes: Numbers) -> "Parameters":
        """A copy with some values changed.

        Args:
            **changes: The new values, by the names and in the units of the fields.

        Returns:
            The copy.
        """
        check_names(changes, _NAMES)
        return dataclasses.replace(self, **changes)  # type: ignore[arg-type]

    def with_rrr(self, rrr: Numbers) -> "Parameters":
        """A copy whose bulk has a given residual resistivity ratio.

        RRR counts every scatterer, so the bulk is then the oxygen that would scatter as much.

        Args:
            rrr: The resistivity at room temperature over the residual one, from 1 to a million.

        Returns:
            The copy, with another `bulk_oxygen_at_pct`.
        """
        residual_ohm_m = ROOM_RESISTIVITY_OHM_M / Range(1, 1e6).check("The RRR", rrr)
        per_ppma = Range(1e-20, 1).check(
            "With an RRR, oxygen's resistivity", self.oxygen_resistivity_ohm_m_ppma
        )
        return self.replace(bulk_oxygen_at_pct=residual_ohm_m / (PPMA_PER_AT_PCT * per_ppma))

    def quantities(self) -> dict[str, Values]:
        """Every numerical parameter, by name."""
        return {name: getattr(self, name) for name in RANGES}


@runtime_checkable
class HoldsParameters(Protocol):
    """A `Niobium`, which this module cannot import."""

    @property
    def parameters(self) -> Parameters:
        """Its central values."""


_Source: TypeAlias = Parameters | HoldsParameters | str | os.PathLike[str]

#: What each numerical parameter may be.
RANGES: dict[str, Range] = {
    entry.name: entry.metadata["range"]
    for entry in dataclasses.fields(Parameters)
    if entry.metadata
}
_NAMES = [*RANGES, "field_correction"]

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
    """Refuse the first of the names that is not known, and suggest the nearest that is."""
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
    """The first lines of a settings file: its comments, and then its format's version."""
    return [*(f"# {printable(line)}" for line in comments), f"format_version = {version}"]


def as_toml(
    parameters: Parameters, comments: Iterable[str] = (), fit_lines: Sequence[str] = ()
) -> str:
    """The text of a parameter file. `fit_lines` are the record of the fit that found them."""
    lines = toml_heading(comments, FITTED_FORMAT_VERSION if fit_lines else FORMAT_VERSION)
    for name, value in as_table(parameters).items():
        lines.append(f"{name} = {_as_exact_toml(value)}")
    if fit_lines:
        lines += ["", *fit_lines]
    return "\n".join([*lines, ""])


def _as_exact_toml(value: float | bool) -> str:
    """A short spelling, such as 9.75e+08, if that reads back as the same number."""
    if isinstance(value, bool):
        return str(value).lower()
    short = f"{value:g}"
    return short if float(short) == value else str(value)


def in_words(parameters: Parameters) -> str:
    """The nearest preset's name, and how many values differ from it."""
    count, name = min((_count_changed(parameters, PRESETS[name]), name) for name in PRESETS)
    return f"{name} with {count} changed" if count else name


def _count_changed(parameters: Parameters, preset: Parameters) -> int:
    """An array or a tensor counts as changed, whatever it holds."""
    count = 0
    for name in _NAMES:
        value = getattr(parameters, name)
        if not isinstance(value, float | bool) or value != getattr(preset, name):
            count += 1
    return count


def with_later_parameters(stored: dict[str, Any]) -> dict[str, Any]:
    """A stored table, with the defaults of any parameters that its release did not have."""
    return as_table(PRESETS["mcfadden"]) | stored


def single_material(source: _Source) -> Parameters:
    """Parameters that are plain numbers, for studies that cannot take a batch of them."""
    return Parameters(**as_table(Parameters.load(source)))


def read_versioned_toml(path: Path, newest: int = FORMAT_VERSION) -> dict[str, Any]:
    """The keys of a TOML settings file whose `format_version` this release can read."""
    try:
        table = tomllib.loads(read_text(path, max_bytes=MAX_SETTINGS_BYTES))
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
        # A file describes one material, and this refuses a list of values.
        as_table(parameters)
    return parameters, fit_table
