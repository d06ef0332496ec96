"""The sentences in which an optimum is advised."""

import math

from nbtorch.layout.fronts import option
from nbtorch.results.quantities import Quantity
from nbtorch.studies.optimization.advice import STANDARD_BAKE, Expectation
from nbtorch.values.display import percent, show

#: A coupon that narrows the band by less than this share is not worth baking.
_USEFUL_NARROWING = 0.03
_MOST_COUPONS = 3


def expected_value(objective: Quantity, expectation: Expectation) -> str:
    """One value with its interval, in as many digits as that interval can bear."""
    interval = expectation.bars.figures[objective.key]
    digits = _digits(expectation, objective)
    value = _rounded(float(getattr(expectation.solution, objective.key)), digits)
    low = _rounded(float(interval.low_68), digits)
    high = _rounded(float(interval.high_68), digits)
    amount = f"{value} {objective.unit or objective.relative_to}".rstrip()
    sentence = f"Expected {objective.noun}: {amount} (68 % interval {low} to {high})."
    if float(low) <= float(value) <= float(high):
        return sentence
    return f"{sentence} It lies outside that, since most errors in the parameters move it one way."


def against_the_standard(objective: Quantity, expectation: Expectation) -> str:
    """Both values are for the central parameters."""
    value = float(getattr(expectation.solution, objective.key))
    standard = float(getattr(expectation.standard, objective.key))
    amount = f"{_rounded(standard, _digits(expectation, objective))} {objective.unit}".rstrip()
    opening = f"The standard {STANDARD_BAKE} gives {amount}"
    if math.isclose(value, standard, rel_tol=0.005):
        return f"{opening}, which is about the same."
    assert objective.better is not None
    is_better = objective.better.value * (value - standard) < 0
    verdict = "better" if is_better else "worse"
    if standard == 0:
        return f"{opening}, so this is {verdict}."
    direction = "lower" if value < standard else "higher"
    change = 100 * abs(value / standard - 1)
    return f"{opening}, so this is {change:.0f} % {direction}, which is {verdict}."


def _digits(expectation: Expectation, objective: Quantity) -> int:
    """Two, or three if the interval's ends would otherwise read the same."""
    interval = expectation.bars.figures[objective.key]
    return 3 if show(float(interval.low_68), 2) == show(float(interval.high_68), 2) else 2


def _rounded(value: float, digits: int) -> str:
    """With its trailing zeros, so that 0.50 stands beside 0.47."""
    if 0 < value < 10 ** (digits - 1):
        return f"{value:#.{digits}g}"
    return show(value, digits)


def what_the_interval_covers(expectation: Expectation) -> str:
    probability = percent(expectation.bars.buried_peak_probability)
    if expectation.spans_labs:
        covered = "how niobium differs between labs, by our estimates"
    else:
        covered = "the stated uncertainty of the parameters"
    return (
        f"The interval covers {covered}, and leaves out any error of the model itself. The "
        f"probability of a buried peak is {probability}."
    )


def what_was_allowed_for(tolerance_c: float, has_spread: bool, varies_a_hold: bool) -> str:
    if has_spread:
        sentence = "The search made the bad end of the interval as good as it can be"
    else:
        sentence = "The search took the parameters as exact"
    if tolerance_c > 0:
        return (
            f"{sentence}, and allowed for an oven that is up to {tolerance_c:g} °C off. The "
            "expected value and its interval are for an oven that is on target."
        )
    if not varies_a_hold:
        return f"{sentence}."
    return (
        f"{sentence}, and assumed a perfect oven. To allow for a real one, give its error with "
        f"{option('tolerance_c')}."
    )


def next_coupons(narrowing_by_coupon: dict[str, float]) -> str:
    useful = [name for name, share in narrowing_by_coupon.items() if share > _USEFUL_NARROWING]
    if not useful:
        return "No usual coupon would narrow this band."
    return (
        f"The coupons that would narrow this band most, best first: "
        f"{', '.join(useful[:_MOST_COUPONS])}. That assumes a typical instrument, with a "
        "sensitivity factor measured anew."
    )
