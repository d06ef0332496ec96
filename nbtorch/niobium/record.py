"""The record that every front turns its settings into."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeAlias

from nbtorch.errors import about
from nbtorch.layout.fronts import option
from nbtorch.niobium import cautions
from nbtorch.niobium.provenance import Provenance, complaints_in_comments, from_toml_table
from nbtorch.niobium.spread import (
    LABS,
    NONE,
    Correlations,
    SigmaSource,
    Spread,
    is_a_sigma_file,
    load_spread,
    sigma_path,
)
from nbtorch.parameters import (
    Parameters,
    in_words,
    is_a_parameter_file,
    read_parameter_file,
    single_material,
)
from nbtorch.recipe import Recipe
from nbtorch.values.notes import note, warn


@dataclass(frozen=True, repr=False)
class Niobium:
    """A material: its parameters, their uncertainty, and where they came from.

    Make one with `Niobium.load`, or take `Fit.niobium`. Every function that takes `parameters`
    takes one, and then answers as the command line and the web page do.

    Attributes:
        parameters: The central values, with any RRR applied.
        path: The parameter file, if there was one.
        provenance: The date, the coupons and the complaints of the fit that found the parameters.
        rrr: The residual resistivity ratio that set the bulk's oxygen, if one did.
        sigma_source: Its stated uncertainty: a file, "labs", "published", or standard deviations
            by parameter. If None, error bars are those of "labs", and a search takes the parameters
            as exact.
        stated_correlations: Correlations to add to those that `sigma_source` holds.

    Example:
        >>> import nbtorch
        >>> niobium = nbtorch.Niobium.load("nbts", rrr=300)
        >>> print(niobium.origin)
        nbts, with an RRR of 300
        >>> print(f"{nbtorch.solve(120, 48, parameters=niobium).j_tilde:.2f}")
        0.64
    """

    parameters: Parameters
    path: Path | None = None
    provenance: Provenance | None = None
    rrr: float | None = None
    sigma_source: SigmaSource = None
    stated_correlations: Correlations = field(default_factory=dict)
    #: What the parameters were called before an RRR changed them.
    _name: str = ""
    #: Those of a fit from before there was a `provenance`.
    _unrecorded_complaints: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.rrr is not None:
            object.__setattr__(self, "_name", self.name)
            object.__setattr__(self, "parameters", self.parameters.with_rrr(self.rrr))

    @staticmethod
    def load(source: "ParameterSource" = "mcfadden", rrr: float | None = None) -> "Niobium":
        """Load a material, with the sigma file that a fit left beside its parameter file.

        Args:
            source: A preset's name, a TOML file, `Parameters`, or another `Niobium`.
            rrr: The residual resistivity ratio, which sets the bulk's oxygen.

        Returns:
            The material. For `lab.toml`, its uncertainty is that in `lab.sigma.toml`.
        """
        niobium = as_niobium(source)
        if is_a_parameter_file(source):
            niobium = replace(niobium, sigma_source=_sigma_file_beside(niobium.path))
        if rrr is None:
            return niobium
        return replace(niobium, rrr=rrr)

    def with_sigma(self, sigma: SigmaSource, correlations: Correlations | None = None) -> "Niobium":
        """A copy with another uncertainty.

        Args:
            sigma: Standard deviations by parameter, a TOML file, "labs" or "published". "none"
                takes away the stated uncertainty, and None keeps it.
            correlations: Between the logarithms of pairs of parameters.

        Returns:
            The copy.
        """
        added = dict(correlations or {})
        if sigma is None:
            return replace(self, stated_correlations={**self.stated_correlations, **added})
        source = None if sigma == NONE else sigma
        return replace(self, sigma_source=source, stated_correlations=added)

    @property
    def name(self) -> str:
        """The file's name, or the nearest preset's."""
        if self.path:
            return self.path.name
        return self._name or in_words(self.parameters)

    @property
    def origin(self) -> str:
        """Where the parameters came from, in words."""
        words = self.name
        if self.provenance:
            count = len(self.provenance.coupons)
            kind = "synthetic coupon" if self.provenance.is_synthetic else "coupon"
            plural = "" if count == 1 else "s"
            words += f", fitted to {count} {kind}{plural} on {self.provenance.date}"
        if isinstance(self.rrr, int | float):
            words += f", with an RRR of {self.rrr:g}"
        return words

    @property
    def sigma(self) -> dict[str, float]:
        """The standard deviation of each uncertain parameter, in that parameter's unit."""
        return self._spread().sigma

    @property
    def correlations(self) -> dict[tuple[str, str], float]:
        """The correlations between the logarithms of pairs of parameters."""
        return {**self._spread().correlations, **self.stated_correlations}

    @property
    def spans_labs(self) -> bool:
        """Whether its uncertainty is our estimate of how labs differ, and none of its own."""
        return self.sigma_source is None or self.sigma_source == LABS

    def _spread(self) -> Spread:
        # The file is read only now, so that a damaged one stops no work that does not need it.
        return load_spread(self.sigma_source, single_material(self.parameters))

    @property
    def complaints(self) -> tuple[str, ...]:
        """The reasons that its fit gave to distrust it."""
        return self.provenance.complaints if self.provenance else self._unrecorded_complaints

    def cautions(self, recipes: Iterable[Recipe] = ()) -> list[str]:
        """Why results for `recipes` deserve less trust, if the parameters come from a fit.

        Returns:
            The fit's complaints, and a sentence each if its coupons were synthetic, or were baked
            at temperatures far from those of the recipes.
        """
        if self.provenance is None:
            return cautions.repeated(self._unrecorded_complaints)
        return cautions.cautions_of_fit(self.provenance, cautions.bake_temperatures_c(recipes))

    def __repr__(self) -> str:
        return f"<Niobium: {self.origin}>"


ParameterSource: TypeAlias = Niobium | Parameters | str | os.PathLike[str]


def as_niobium(source: ParameterSource) -> Niobium:
    """What a function makes of its `parameters`. A plain path brings no sigma file with it."""
    if isinstance(source, Niobium):
        return source
    # A `Fit` holds one. Its bare parameters would lose its complaints.
    if isinstance(held := getattr(source, "niobium", None), Niobium):
        return held
    if not is_a_parameter_file(source):
        return Niobium(Parameters.load(source))
    path = Path(source)
    parameters, fit_table = read_parameter_file(path)
    if fit_table is None:
        return Niobium(parameters, path, _unrecorded_complaints=complaints_in_comments(path))
    with about(path):
        return Niobium(parameters, path, from_toml_table(fit_table))


def with_requested_spread(
    source: ParameterSource, sigma: SigmaSource, correlations: Correlations | None
) -> Niobium:
    """The material of a study that uses its uncertainty. It says which file is used or not used."""
    niobium = as_niobium(source)
    beside = _sigma_file_beside(niobium.path)
    if sigma is None and beside and not isinstance(source, Niobium):
        warn(
            f"The uncertainties in {beside} are not used, so this answer may differ from the "
            f'command line\'s. To use them, give parameters=nbtorch.Niobium.load("{source}").'
        )
    if sigma is None and beside and niobium.sigma_source == beside:
        leave_out = option("sigma", NONE)
        note(f"Using the uncertainties in {beside}. To leave them out, give {leave_out}.")
    niobium = niobium.with_sigma(sigma, correlations)
    if niobium.path and niobium.provenance and not beside and niobium.sigma_source is None:
        warn(
            f"{niobium.name} comes from a fit, but its {sigma_path(niobium.path).name} is not "
            "beside it. Error bars are then those of how labs differ, which may be narrower than "
            "the fit's, and a search takes the parameters as exact."
        )
    return niobium


def _sigma_file_beside(parameter_file: Path | None) -> Path | None:
    if parameter_file is None or not os.path.isfile(sigma_path(parameter_file)):
        return None
    return sigma_path(parameter_file)


def warn_of_cautions(niobium: Niobium, recipes: Iterable[Recipe] = ()) -> tuple[str, ...]:
    """Issue `Niobium.cautions` as warnings, and give them back for the result to keep."""
    sentences = tuple(niobium.cautions(recipes))
    for sentence in sentences:
        warn(sentence)
    return sentences


def untested_remarks(niobium: Niobium, recipes: Iterable[Recipe]) -> list[str]:
    """For advice: one sentence if no real coupon vouches for a cool bake, and otherwise none."""
    if cautions.is_untested(niobium.provenance, cautions.bake_temperatures_c(recipes)):
        return [cautions.UNTESTED]
    return []


def files_of(niobium: Niobium) -> list[Path]:
    """The files that the material was read from."""
    files = [niobium.path] if niobium.path else []
    if is_a_sigma_file(niobium.sigma_source):
        files.append(Path(niobium.sigma_source))
    return files
