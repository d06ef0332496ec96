"""The fit through an imperfect instrument, and the checks that its new terms hide no mistake."""

from dataclasses import replace

import numpy as np

from nbtorch.engine.oxide_tail import past_the_plateau
from nbtorch.instrument import Instrument
from nbtorch.niobium.spread import BETWEEN_LABS
from nbtorch.studies.calibration import noise
from nbtorch.studies.calibration.coupon import Coupon
from nbtorch.studies.calibration.posterior import Estimate, Joint
from nbtorch.studies.calibration.result import Comparison, Fit, Forecast, summary
from nbtorch.studies.calibration.sight import TERMS, Sight, whitened
from nbtorch.studies.calibration.unknowns import (
    SECOND_REACTION,
    UNCONSTRAINED,
    WEAK,
    Unknowns,
)
from nbtorch.values.arrays import FloatArray

#: In standard deviations: of a term, given what the other coupons say; of a lab among labs.
_AT_ODDS, _UNHEARD_OF = 3.0, 4.0
_DRAWS = 200
_SUSPECTS = {
    "oven": "it needs another temperature, time or depth scale than the others",
    "grain": "it needs another scale of concentration than the others",
    "oxide": "its metal starts too far from the surface",
    "decay": "its surface peak is too unlike an oxide's tail",
    "background": "its level at depth is too far from the others'",
}


def fit_through(
    instrument: Instrument, coupons: list[Coupon], unknowns: Unknowns, may_hold: bool
) -> Fit:
    trimmed = (past_the_plateau(coupon.profile) for coupon in coupons)
    coupons = [
        replace(c, depth_nm=x, log_values=np.log(v))
        for c, (x, v) in zip(coupons, trimmed, strict=True)
    ]
    before = [coupon.model_at_pct(unknowns.start, 1)[0] + 1e-12 for coupon in coupons]
    sights = [
        Sight(
            c, instrument, float(np.median(c.log_values - np.log(own))) * (not c.profile.calibrated)
        )
        for c, own in zip(coupons, before, strict=True)
    ]
    holds = may_hold and SECOND_REACTION[0] in unknowns.names
    joint = Joint(sights, unknowns, SECOND_REACTION if holds else ())
    best = joint.solved(joint.start())
    if holds:
        freed = replace(joint, held=())
        curvature, pull, _ = freed.normal_equations(best)
        pair = [unknowns.names.index(name) for name in SECOND_REACTION if name in unknowns.names]
        left, step = (
            np.linalg.inv(curvature)[np.ix_(pair, pair)],
            np.linalg.solve(curvature, pull)[pair],
        )
        # Unless the data measure it, or speak against it, k2 only trades noise with the oxide.
        if (
            np.linalg.det(left) < UNCONSTRAINED**2
            or step @ np.linalg.solve(left, step) > _AT_ODDS**2
        ):
            joint, best = freed, freed.solved(best)
    curvature = joint.normal_equations(best)[0]
    covariance = np.linalg.inv(curvature).astype(np.float64)
    # What a term would be if nothing held it, in standard deviations of that.
    surprise = np.abs(best.point) / np.sqrt((1 - np.diag(covariance)).clip(min=0.1))
    doubts = [_doubt(joint, number, best, surprise) for number in range(len(coupons))]
    others = [joint.without(number, best) for number in range(len(coupons) * (len(coupons) >= 3))]
    worst = max(range(len(coupons)), key=lambda number: doubts[number][0])
    strain, is_wrong = doubts[worst][0], bool(doubts[worst][0] > _AT_ODDS)
    if is_wrong and others:
        # One wrong coupon drags the rest with it. Blame the one without which they are at ease.
        suspects = [number for number, (own, _) in enumerate(doubts) if own > _AT_ODDS / 2]
        worst = min(suspects, key=lambda number: np.sum(others[number][0] ** 2))
    covariance *= (strain / 2) ** 2 if is_wrong else 1

    comparisons = []
    for number, (sight, view) in enumerate(zip(sights, best.views, strict=True)):
        places, faults = joint.places(number), sight.faults(joint.terms(number, best.point))
        own = covariance[np.ix_(places, places)]
        comparisons.append(
            Comparison(
                name=sight.coupon.name,
                profile=sight.coupon.profile,
                depth_nm=sight.coupon.depth_nm,
                before=before[number] * np.exp(sight.log_scale),
                after=np.exp(view.log_seen),
                log_band=np.sqrt(np.sum(view.jacobian @ own * view.jacobian, axis=1)),
                residuals=sight.coupon.log_values - view.log_seen,
                correlation=best.noises[number].correlation,
                fits=not (is_wrong and number == worst),
                doubt=doubts[worst][1] * (is_wrong and number == worst),
                counts_per_at_pct=None
                if sight.coupon.profile.calibrated
                else faults.counts_per_at_pct,
                background=view.background,
                faults=faults,
                tail=view.tail,
                forecast=_forecast(joint, number, best, *others[number]) if others else None,
            )
        )
    count = len(unknowns.names)
    is_labs = np.isin(unknowns.names, list(BETWEEN_LABS))
    prior = np.where(is_labs, np.diag(unknowns.to_logs), WEAK)
    curvature[range(count), range(count)] += (prior / WEAK) ** 2 - 1
    from_data = np.sqrt(np.diag(np.linalg.inv(curvature))[:count]) * prior / WEAK
    found = summary(
        unknowns, best.point[:count], covariance[:count, :count], comparisons, from_data
    )
    # The rates' priors are weak, so that the data decide. What labs are seen to differ by is not.
    among_labs = np.hypot(
        [BETWEEN_LABS.get(name, np.inf) for name in unknowns.names], from_data * WEAK
    )
    apart = np.maximum(surprise[:count] * is_labs, np.abs(best.point[:count]) * prior / among_labs)
    unheard_of = [
        name for name, own in zip(unknowns.names, apart, strict=True) if own > _UNHEARD_OF
    ]
    implausible = tuple(dict.fromkeys([*found.implausible, *unheard_of]))
    return replace(found, held=joint.held, implausible=implausible, instrument=instrument)


def _doubt(joint: Joint, number: int, best: Estimate, surprise: FloatArray) -> tuple[float, str]:
    """How far a coupon is from fitting, in standard deviations, and why."""
    sight, (sigma, correlation) = joint.sights[number], best.noises[number]
    residuals, modes = sight.coupon.log_values - best.views[number].log_seen, sight.model_errors
    white = whitened(np.c_[modes, residuals], correlation) / sigma
    curvature = white[:, :-1].T @ white[:, :-1] + np.eye(modes.shape[1])
    amplitudes = np.linalg.solve(curvature, white[:, :-1].T @ white[:, -1])
    own = dict(zip(TERMS, joint.terms(number, surprise), strict=True))
    # Of the modes, the data fix only this many; and a misfit must be large as well as sure.
    fixed = len(amplitudes) - np.trace(np.linalg.inv(curvature))
    shape = min(
        np.sqrt(2 * amplitudes @ amplitudes) - np.sqrt(2 * fixed),
        1.6 * np.sqrt(np.mean((modes @ amplitudes) ** 2)) / max(sight.instrument.model_error, 1e-9),
    )
    if noise.is_misfit(residuals - modes @ amplitudes):
        shape = max(shape, _AT_ODDS + 10 * np.std(residuals))
    # A wrong recipe is the likeliest mistake, so the other terms need more proof.
    suspects = {
        words: float(own[name]) - 0.7 * (name != "oven") for name, words in _SUSPECTS.items()
    }
    suspects[f"it is off by {np.sqrt(np.mean(residuals**2)):.0%}, and not at random"] = float(shape)
    why = max(suspects, key=lambda words: suspects[words])
    return suspects[why], why


def _forecast(
    joint: Joint, number: int, best: Estimate, point: FloatArray, covariance: FloatArray
) -> Forecast:
    """From the other coupons, through an instrument that is only known from its priors."""
    sight, places, count = joint.sights[number], joint.places(number), len(joint.unknowns.names)
    point[places[count + 1 :]] = 0
    point[[at for at, name in enumerate(joint.unknowns.names) if name in joint.held]] = 0
    if not sight.coupon.profile.calibrated:
        # Counts have no scale to foretell.
        point[places[-1]], covariance[places[-1], places[-1]] = best.point[places[-1]], 1e-12
    random = np.random.default_rng(0)
    draws = random.multivariate_normal(point[places], covariance[np.ix_(places, places)], _DRAWS).T
    draws[:, 0] = point[places]
    draws[[at for at, name in enumerate(joint.unknowns.names) if name in joint.held]] = 0
    shown = slice(None, None, 1 + len(sight.coupon.depth_nm) // 300)
    coupon = replace(
        sight.coupon,
        depth_nm=sight.coupon.depth_nm[shown],
        log_values=sight.coupon.log_values[shown],
    )
    seen = replace(sight, coupon=coupon).log_seen(
        joint.unknowns.parameters(draws[:count]), draws[count:]
    )
    scatter = np.hypot(best.noises[number].sigma, sight.instrument.model_error)
    low, high = np.quantile(
        seen + scatter * random.normal(size=(_DRAWS, 1)), [0.025, 0.975], axis=0
    )
    return Forecast(
        miss=float(np.sqrt(np.mean((coupon.log_values - seen[0]) ** 2))),
        share_in_band=float(np.mean((low <= coupon.log_values) & (coupon.log_values <= high))),
    )
