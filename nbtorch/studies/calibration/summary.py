"""From the estimated unknowns to a `Fit`: the parameters, their errors, and what is in doubt."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from nbtorch.instrument import Instrument
from nbtorch.niobium.spread import BETWEEN_LABS
from nbtorch.parameters import RANGES, Parameters
from nbtorch.studies.calibration.comparison import Comparison
from nbtorch.studies.calibration.coupon import Coupon
from nbtorch.studies.calibration.findings import FittedLogs, findings_of
from nbtorch.studies.calibration.posterior import Posterior, inverse
from nbtorch.studies.calibration.result import Fit
from nbtorch.studies.calibration.unknowns import (
    UNCONSTRAINED_SHARE,
    WEAK_LOG_SIGMA,
    Unknowns,
    unscaled_amounts,
)
from nbtorch.values.arrays import FloatArray

#: In standard deviations, of the prior or of how labs differ.
_IMPLAUSIBLE = 4.0
#: The correlation above which the data cannot tell two unknowns apart.
_CONFOUNDED = 0.95
#: Keeps the variance of a log-normal from overflowing.
_LARGEST_LOG_VARIANCE = 500


@dataclass(frozen=True)
class MaterialEstimate:
    """The material's unknowns, with the instrument's terms marginalised."""

    unknowns: Unknowns
    held: tuple[str, ...]
    point: FloatArray
    covariance: FloatArray
    #: The covariance if every prior had been weak, which shows what the data alone determine.
    covariance_from_data: FloatArray
    z_scores: FloatArray

    @staticmethod
    def within(
        posterior: Posterior,
        point: FloatArray,
        covariance: FloatArray,
        curvature: FloatArray,
        z_scores: FloatArray,
    ) -> "MaterialEstimate":
        """The material's part of arrays that cover all the posterior's unknowns."""
        unknowns = posterior.unknowns
        count = len(unknowns)
        # A prior adds 1 to the curvature. In the same units a weak one would add its ratio squared.
        weakly_held = curvature.copy()
        weakly_held[range(count), range(count)] += (_widths(unknowns) / WEAK_LOG_SIGMA) ** 2 - 1
        return MaterialEstimate(
            unknowns=unknowns,
            held=posterior.held,
            point=point[:count],
            covariance=covariance[:count, :count],
            covariance_from_data=inverse(weakly_held)[:count, :count],
            z_scores=z_scores[:count],
        )

    @property
    def share_of_weak_prior(self) -> FloatArray:
        """The width that the data alone leave each unknown, over the width of a weak prior."""
        from_data = np.sqrt(np.diag(self.covariance_from_data))
        return np.asarray(from_data * _widths(self.unknowns) / WEAK_LOG_SIGMA)


def _widths(unknowns: Unknowns) -> FloatArray:
    """The prior's width in ln for what may have a tight one, and the weak width for the rest."""
    may_be_tight = np.isin(unknowns.names, list(BETWEEN_LABS))
    return np.where(may_be_tight, np.diag(unknowns.to_logs), WEAK_LOG_SIGMA)


def summarise(
    material: MaterialEstimate,
    coupons: list[Coupon],
    comparisons: list[Comparison],
    instrument: Instrument | None,
) -> Fit:
    unknowns = material.unknowns
    parameters = unknowns.parameters(material.point)
    log_covariance = unknowns.covariance_of_logs(material.covariance)
    from_data = unknowns.covariance_of_logs(material.covariance_from_data)
    unconstrained = _unconstrained(material, coupons)
    implausible = _far_from_start(material)
    if instrument:
        implausible += _unlike_any_lab(material)
    fitted_logs = FittedLogs(parameters, unknowns.names, log_covariance, from_data)
    return Fit(
        parameters=parameters,
        sigma=_sigma(parameters, unknowns.names, log_covariance),
        correlations=_correlations(unknowns.names, log_covariance),
        unconstrained=unconstrained,
        confounded=_confounded(material),
        implausible=tuple(dict.fromkeys(implausible)),
        start=unknowns.start,
        coupons=comparisons,
        held=material.held,
        instrument=instrument,
        _findings=findings_of(fitted_logs, coupons, unconstrained),
    )


def _sigma(
    parameters: Parameters, names: list[str], log_covariance: FloatArray
) -> dict[str, float]:
    """Each parameter's standard deviation, p sqrt(exp(s^2) - 1), from that of its logarithm, s."""
    sigma = {}
    for name, log_sigma in zip(names, np.sqrt(np.diag(log_covariance)), strict=True):
        relative = float(np.sqrt(np.expm1(min(log_sigma**2, _LARGEST_LOG_VARIANCE))))
        sigma[name] = min(getattr(parameters, name) * relative, RANGES[name].high)
    return sigma


def _correlations(names: list[str], covariance: FloatArray) -> dict[tuple[str, str], float]:
    sigma = np.sqrt(np.diag(covariance))
    return {
        (names[row], names[column]): float(covariance[row, column] / (sigma[row] * sigma[column]))
        for row, column in combinations(range(len(names)), 2)
    }


def _confounded(material: MaterialEstimate) -> tuple[tuple[str, str], ...]:
    correlations = _correlations(material.unknowns.names, material.covariance)
    return tuple(pair for pair, value in correlations.items() if abs(value) > _CONFOUNDED)


def _unconstrained(material: MaterialEstimate, coupons: list[Coupon]) -> tuple[str, ...]:
    """Those that the data leave wide, and the amounts of a species that has only raw counts."""
    unscaled = unscaled_amounts(coupon.profile for coupon in coupons)
    shares = zip(material.unknowns.names, material.share_of_weak_prior, strict=True)
    return tuple(name for name, share in shares if share > UNCONSTRAINED_SHARE or name in unscaled)


def _far_from_start(material: MaterialEstimate) -> list[str]:
    moves = zip(material.unknowns.names, material.point, strict=True)
    return [name for name, move in moves if abs(move) > _IMPLAUSIBLE]


def _unlike_any_lab(material: MaterialEstimate) -> list[str]:
    """Those that moved much further than labs are seen to differ.

    The rates' priors are weak, so that the data decide. Such a prior would let a wrong unit pass.
    """
    names = material.unknowns.names
    log_moves = np.abs(material.point) * _widths(material.unknowns)
    log_errors = material.share_of_weak_prior * WEAK_LOG_SIGMA
    unlike = []
    for index, name in enumerate(names):
        if name not in BETWEEN_LABS:
            continue
        among_labs = log_moves[index] / np.hypot(BETWEEN_LABS[name], log_errors[index])
        if max(material.z_scores[index], among_labs) > _IMPLAUSIBLE:
            unlike.append(name)
    return unlike
