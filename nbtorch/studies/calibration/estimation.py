"""The fit itself: the search for the best unknowns, and each coupon's comparison with them.

An ideal instrument goes through the same search, as one whose terms have priors of no width.
"""

from dataclasses import replace

import numpy as np

from nbtorch.engine.oxide_tail import past_the_plateau
from nbtorch.instrument import FAULTLESS, Instrument
from nbtorch.studies.calibration import diagnosis
from nbtorch.studies.calibration.comparison import Comparison
from nbtorch.studies.calibration.coupon import Coupon
from nbtorch.studies.calibration.forecast import forecast
from nbtorch.studies.calibration.noise import autocovariance, is_misfit
from nbtorch.studies.calibration.posterior import Estimate, Gaussian, Posterior, inverse
from nbtorch.studies.calibration.response import InstrumentResponse
from nbtorch.studies.calibration.result import Fit
from nbtorch.studies.calibration.summary import MaterialEstimate, summarise
from nbtorch.studies.calibration.unknowns import SECOND_REACTION, UNCONSTRAINED_SHARE, Unknowns
from nbtorch.values.arrays import FloatArray

#: Fewer coupons than this leave too little to predict one of them from.
_FEWEST_FOR_FORECASTS = 3


def fit_through(
    instrument: Instrument | None, coupons: list[Coupon], unknowns: Unknowns, may_hold_k2: bool
) -> Fit:
    """Fit the `unknowns` to coupons that were seen through `instrument`, or an ideal one."""
    if instrument:
        coupons = [_without_plateau(coupon) for coupon in coupons]
    starting_at_pct = [coupon.single_model_at_pct(unknowns.start) for coupon in coupons]
    responses = [
        InstrumentResponse(coupon, instrument or FAULTLESS, coupon.guess_log_scale(model_at_pct))
        for coupon, model_at_pct in zip(coupons, starting_at_pct, strict=True)
    ]
    posterior, best = _search(Posterior(responses, unknowns), may_hold_k2)
    curvature = posterior.normal_equations(best).curvature
    covariance = inverse(curvature)
    z_scores = diagnosis.z_scores_of(best.point, covariance)

    doubts = diagnosis.doubts_of(posterior, best, z_scores)
    without_each: list[Gaussian] = []
    if instrument and len(coupons) >= _FEWEST_FOR_FORECASTS:
        without_each = [posterior.without(number, best) for number in posterior.numbers]
    blame = (
        diagnosis.blame_one(doubts, without_each) if instrument else diagnosis.blame_each(doubts)
    )
    covariance *= blame.variance_factor

    comparisons = []
    for number, model_at_pct in enumerate(starting_at_pct):
        comparison = _compare(posterior, number, best, covariance, model_at_pct)
        if number in blame.reasons:
            comparison = replace(comparison, fits=False, doubt=blame.reasons[number])
        if without_each:
            predicted = forecast(posterior, number, best, without_each[number])
            comparison = replace(comparison, forecast=predicted)
        comparisons.append(comparison if instrument else _without_terms(comparison))

    material = MaterialEstimate.within(posterior, best.point, covariance, curvature, z_scores)
    return summarise(material, coupons, comparisons, instrument)


def _without_plateau(coupon: Coupon) -> Coupon:
    """The instrument's terms describe the oxide's tail, but not the oxide itself."""
    depth_nm, values = past_the_plateau(coupon.profile)
    return replace(coupon, depth_nm=depth_nm, log_values=np.log(values))


def _search(posterior: Posterior, may_hold_k2: bool) -> tuple[Posterior, Estimate]:
    """The best estimate, and the posterior whose maximum it is.

    Unless the data measure k2 or speak against it, a free k2 only trades noise with the amount of
    oxide, and spoils predictions of hot bakes. So it is held at first, and freed if they do.
    """
    if not may_hold_k2 or SECOND_REACTION[0] not in posterior.unknowns.names:
        return posterior, posterior.solve(posterior.first_guess())
    holding = replace(posterior, held=SECOND_REACTION)
    best = holding.solve(holding.first_guess())
    if _data_bear_on_k2(posterior, best):
        return posterior, posterior.solve(best)
    return holding, best


def _data_bear_on_k2(posterior: Posterior, estimate: Estimate) -> bool:
    """Whether freeing k2 would halve the area of its prior, or move it by over three sigma.

    The second is a score test: s' V^-1 s, for k2's part s of the next step, and its covariance V.
    Ideal data halve that area with a mere upper bound on k2, so they must pin its rate down.
    """
    equations = posterior.normal_equations(estimate)
    indices = posterior.unknowns.indices_of(SECOND_REACTION)
    covariance = inverse(equations.curvature)[np.ix_(indices, indices)]
    step = np.linalg.solve(equations.curvature, equations.gradient)[indices]
    if posterior.is_ideal:
        is_measured = np.sqrt(covariance[0, 0]) < UNCONSTRAINED_SHARE / 2
    else:
        is_measured = np.linalg.det(covariance) < UNCONSTRAINED_SHARE**2
    is_contradicted = step @ np.linalg.solve(covariance, step) > diagnosis.AT_ODDS**2
    return bool(is_measured or is_contradicted)


def _compare(
    posterior: Posterior,
    number: int,
    best: Estimate,
    covariance: FloatArray,
    starting_at_pct: FloatArray,
) -> Comparison:
    response = posterior.responses[number]
    coupon = response.coupon
    signal = best.signals[number]
    nuisance = response.nuisance_parameters(best.point[posterior.term_indices(number)])
    indices = posterior.indices(number)
    # The diagonal of J C J'.
    spread = signal.jacobian @ covariance[np.ix_(indices, indices)]
    log_variance = np.sum(spread * signal.jacobian, axis=1)
    return Comparison(
        name=coupon.name,
        profile=coupon.profile,
        depth_nm=coupon.depth_nm,
        before=starting_at_pct * np.exp(response.log_scale),
        after=np.exp(signal.log_total),
        log_band=np.sqrt(log_variance),
        residuals=response.residuals(signal),
        correlation=best.noises[number].correlation,
        fits=True,
        counts_per_at_pct=None if coupon.profile.calibrated else nuisance.counts_per_at_pct,
        background=signal.background,
        faults=nuisance,
        tail=signal.tail,
    )


def _without_terms(comparison: Comparison) -> Comparison:
    """An ideal instrument has nothing to report but nitrogen's background."""
    background = comparison.background if comparison.profile.species == "N" else 0.0
    comparison = replace(comparison, faults=None, tail=None, background=background)
    if not is_misfit(comparison.residuals):
        return comparison
    # Its noise was only a weight, so the correlation is that of the residuals themselves.
    residuals = comparison.residuals
    correlation = autocovariance(residuals, 1) / autocovariance(residuals, 0)
    return replace(comparison, correlation=correlation)
