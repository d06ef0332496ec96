"""The fitted rates and amounts as multiples of the paper's, and which the data determine."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nbtorch.parameters import LAWS, PRESETS, Parameters
from nbtorch.studies.calibration.coupon import Coupon
from nbtorch.studies.calibration.unknowns import WEAK_LOG_SIGMA, temperatures_k
from nbtorch.values.arrays import FloatArray
from nbtorch.values.units import KELVIN_PER_KJ_MOL, ZERO_CELSIUS_K

_PAPER = PRESETS["mcfadden"]
#: Of many coupons' temperatures, a rate is given at this many, the lowest and highest among them.
_MOST_TEMPERATURES = 5
#: In ln. A wider error may be that of a mere upper bound, which a linearised fit cannot tell.
_CLEARLY_MEASURED = WEAK_LOG_SIGMA / 3


class Ratio(NamedTuple):
    """A fitted value over the paper's."""

    value: float
    #: The standard deviation of its logarithm. It is the fit's error, without the paper's.
    log_sigma: float
    #: Where a rate is compared. An amount has none.
    temperature_c: float | None = None

    @property
    def low_68(self) -> float:
        return self.value * math.exp(-self.log_sigma)

    @property
    def high_68(self) -> float:
        return self.value * math.exp(self.log_sigma)

    @property
    def is_a_difference(self) -> bool:
        return not self.low_68 <= 1 <= self.high_68


class Finding(NamedTuple):
    """What a fit says of one amount, or of one Arrhenius law."""

    #: The parameter. A law goes by its prefactor, even if only its barrier was free.
    name: str
    is_determined: bool
    #: A law has one for each of the coupons' temperatures. What the paper sets to 0 has none.
    ratios: tuple[Ratio, ...]
    #: For a law, whether its barrier was free and the data did not determine it.
    has_undetermined_barrier: bool = False

    @property
    def surest_ratio(self) -> Ratio:
        return min(self.ratios, key=lambda ratio: ratio.log_sigma)


@dataclass(frozen=True)
class FittedLogs:
    """The fitted parameters, with the covariance of the logarithms of those in `names`."""

    parameters: Parameters
    names: list[str]
    covariance: FloatArray
    #: The same if every prior had been weak.
    covariance_from_data: FloatArray

    def amount_ratio(self, name: str) -> Ratio:
        index = self.names.index(name)
        value = getattr(self.parameters, name) / getattr(_PAPER, name)
        return Ratio(value, math.sqrt(self.covariance[index, index]))

    def rate_ratio(self, prefactor: str, barrier: str, temperature_c: float) -> Ratio:
        """k / k_paper = (A / A_paper) exp(-(E - E_paper) / RT)."""
        of_prefactors = getattr(self.parameters, prefactor) / getattr(_PAPER, prefactor)
        excess_kj_mol = getattr(self.parameters, barrier) - getattr(_PAPER, barrier)
        value = of_prefactors * math.exp(-_exponent(excess_kj_mol, temperature_c))
        log_sigma = self.log_sigma_of_rate(prefactor, barrier, temperature_c, self.covariance)
        return Ratio(value, log_sigma, temperature_c)

    def log_sigma_of_rate(
        self, prefactor: str, barrier: str, temperature_c: float, covariance: FloatArray
    ) -> float:
        """sqrt(g' C g), where g is the gradient of ln k: 1 by ln A, and -E / RT by ln E.

        A and E are so correlated that either one's error alone says nothing about the rate's.
        """
        slopes = {prefactor: 1.0}
        slopes[barrier] = -_exponent(getattr(self.parameters, barrier), temperature_c)
        gradient = np.array([slopes.get(name, 0.0) for name in self.names])
        return math.sqrt(gradient @ covariance @ gradient)


def _exponent(energy_kj_mol: float, temperature_c: float) -> float:
    """E / RT."""
    return energy_kj_mol * KELVIN_PER_KJ_MOL / (temperature_c + ZERO_CELSIUS_K)


def findings_of(
    fitted: FittedLogs, coupons: list[Coupon], unconstrained: tuple[str, ...]
) -> tuple[Finding, ...]:
    """One for each law that was free in part or whole, and then one for each free amount."""
    findings = []
    in_laws = set()
    for species, laws in LAWS.items():
        temperatures_c = _temperatures_c(coupons, species)
        for prefactor, barrier in laws.items():
            in_laws |= {prefactor, barrier}
            if prefactor in fitted.names or barrier in fitted.names:
                finding = _finding_of_law(fitted, prefactor, barrier, temperatures_c, unconstrained)
                findings.append(finding)
    for name in fitted.names:
        if name not in in_laws:
            ratios = (fitted.amount_ratio(name),) if getattr(_PAPER, name) else ()
            findings.append(Finding(name, name not in unconstrained, ratios))
    return tuple(findings)


def _finding_of_law(
    fitted: FittedLogs,
    prefactor: str,
    barrier: str,
    temperatures_c: list[float],
    unconstrained: tuple[str, ...],
) -> Finding:
    """The law is determined if its rate is constrained at the coupons' mean temperature.

    It is also determined if one coupon clearly measures it, as a hot one among cool ones does k2.
    """
    ratios = tuple(fitted.rate_ratio(prefactor, barrier, celsius) for celsius in temperatures_c)
    if not ratios:
        return Finding(prefactor, False, ratios)
    stands_for_rate = prefactor if prefactor in fitted.names else barrier
    least_log_sigma = min(
        fitted.log_sigma_of_rate(prefactor, barrier, celsius, fitted.covariance_from_data)
        for celsius in temperatures_c
    )
    is_determined = stands_for_rate not in unconstrained or least_log_sigma < _CLEARLY_MEASURED
    return Finding(prefactor, is_determined, ratios, barrier in unconstrained)


def _temperatures_c(coupons: list[Coupon], species: str) -> list[float]:
    """The distinct temperatures of a species' coupons, in whole degrees and rising."""
    distinct_c = sorted({round(k - ZERO_CELSIUS_K) for k in temperatures_k(coupons, species)})
    if len(distinct_c) <= _MOST_TEMPERATURES:
        return [float(celsius) for celsius in distinct_c]
    places = np.linspace(0, len(distinct_c) - 1, _MOST_TEMPERATURES)
    return [float(distinct_c[round(place)]) for place in places]
