"""The numbers of a fit, from which its sentences are made."""

from dataclasses import dataclass

from nbtorch.instrument import Instrument
from nbtorch.niobium.provenance import Provenance
from nbtorch.parameters import Parameters
from nbtorch.studies.calibration.comparison import Comparison
from nbtorch.studies.calibration.findings import Finding


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FitValues:
    """The fields of `Fit`, whose docstring describes them."""

    parameters: Parameters
    sigma: dict[str, float]
    correlations: dict[tuple[str, str], float]
    unconstrained: tuple[str, ...]
    confounded: tuple[tuple[str, str], ...]
    implausible: tuple[str, ...]
    start: Parameters
    coupons: list[Comparison]
    held: tuple[str, ...] = ()
    instrument: Instrument | None = None
    provenance: Provenance | None = None
    synthetic: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    rrr: float | None = None
    _findings: tuple[Finding, ...] = ()
