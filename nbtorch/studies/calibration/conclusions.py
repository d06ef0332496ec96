"""A fit's findings in plain sentences, and what to do next."""

import math
import os
import shlex
from collections.abc import Sequence
from typing import NamedTuple

from nbtorch.layout.fronts import Front, asking_front, option
from nbtorch.studies.calibration.findings import Finding, Ratio
from nbtorch.studies.calibration.unknowns import unscaled_amounts
from nbtorch.studies.calibration.values import FitValues
from nbtorch.values.display import listed
from nbtorch.values.sections import Table

_USUAL_DOPING = "800C 3h; 2/6; EP 5um"


class _Wording(NamedTuple):
    noun: str
    #: Its gap takes "1.6 times ", or nothing.
    comparison: str
    #: A coupon baked near this temperature measures it.
    measured_at_c: float | None = None


_WORDINGS = {
    "diffusion_prefactor_m2_s": _Wording(
        "oxygen's diffusion", "Oxygen diffuses {}as fast as in the paper", 120
    ),
    "k1_prefactor_per_s": _Wording(
        "the pentoxide's dissolution (k1)", "The pentoxide dissolves {}as fast as in the paper", 220
    ),
    "k2_prefactor_per_s": _Wording(
        "the dioxide's dissolution (k2)", "The dioxide dissolves {}as fast as in the paper", 350
    ),
    "surface_oxygen_at_pct_nm": _Wording(
        "the oxygen under the oxide",
        "There is {}as much oxygen under the oxide as in the paper",
        120,
    ),
    "nb2o5_at_pct_nm": _Wording(
        "the amount of pentoxide", "There is {}as much pentoxide as in the paper", 300
    ),
    "bulk_oxygen_at_pct": _Wording(
        "the bulk's oxygen", "The bulk holds {}as much oxygen as in the paper"
    ),
    "nbo2_at_pct_nm": _Wording("the amount of dioxide", ""),
    # The paper has neither nitrogen nor rinses.
    "nitrogen_diffusion_prefactor_m2_s": _Wording(
        "nitrogen's diffusion", "Nitrogen diffuses {}as fast as in nbtorch's defaults"
    ),
    "nitrogen_solubility_prefactor_at_pct": _Wording(
        "nitrogen's solubility", "Nitrogen is {}as soluble as in nbtorch's defaults"
    ),
    "hf_rinse_depth_nm": _Wording(
        "the depth of an HF rinse", "An HF rinse takes {}as much metal as in nbtorch's defaults"
    ),
}
#: A new coupon is not suggested within this much of one that was fitted.
_SAME_BAKE_C = 25
_MOST_EXTRA_DECIMALS = 3


def conclusions(findings: Sequence[Finding]) -> list[str]:
    """A sentence for each rate and amount that the coupons determine."""
    return [_conclusion(finding) for finding in findings if _has_a_conclusion(finding)]


def _has_a_conclusion(finding: Finding) -> bool:
    return finding.is_determined and bool(finding.ratios)


def _conclusion(finding: Finding) -> str:
    ratio = finding.surest_ratio
    comparison = _WORDINGS[finding.name].comparison
    value, interval = _rounded(ratio)
    if ratio.is_a_difference:
        sentence = f"{comparison.format(f'{value} times ')} (68 % interval {interval})"
    else:
        sentence = f"{comparison.format('')}, within the error (68 % interval {interval} times)"
    if ratio.temperature_c is None:
        return f"{sentence}."
    return f"{sentence}, at {ratio.temperature_c:.0f} °C."


def _rounded(ratio: Ratio) -> tuple[str, str]:
    """The ratio and its interval, to the first digit of the error.

    They get more digits if an end would round to 1, and so belie a difference.
    """
    finest = min(ratio.value - ratio.low_68, ratio.low_68)
    fewest = max(0, -math.floor(math.log10(finest))) if finest > 0 else 0
    for decimals in range(fewest, fewest + _MOST_EXTRA_DECIMALS + 1):
        ends = (round(ratio.low_68, decimals), round(ratio.high_68, decimals))
        if not ratio.is_a_difference or 1 not in ends:
            break
    interval = f"{ratio.low_68:.{decimals}f} to {ratio.high_68:.{decimals}f}"
    return f"{ratio.value:.{decimals}f}", interval


def undetermined(findings: Sequence[Finding]) -> list[str]:
    """What the coupons could not determine, in up to two sentences."""
    sentences = []
    unknown = [finding for finding in findings if not finding.is_determined]
    if unknown:
        sentences.append(f"The coupons could not determine {_nouns(unknown, 'or')}.")
    loose = [law for law in findings if law.is_determined and law.has_undetermined_barrier]
    if loose:
        sentences.append(
            f"The coupons could not determine the activation energy of {_nouns(loose, 'or')}, "
            "so trust the fit most near their temperatures."
        )
    return sentences


def _nouns(findings: Sequence[Finding], conjunction: str) -> str:
    return listed([_WORDINGS[finding.name].noun for finding in findings], conjunction)


def rate_table(findings: Sequence[Finding]) -> Table:
    """Each determined law at the coupons' temperatures, if they had more than one."""
    rows = []
    for finding in findings:
        if finding.is_determined and len(finding.ratios) > 1:
            noun = _WORDINGS[finding.name].noun
            label = noun[0].upper() + noun[1:]
            rows += [[label, f"{r.temperature_c:.0f}", *_rounded(r)] for r in finding.ratios]
    return Table(["Rate", "At (°C)", "Times the default", "68 %"], rows)


def next_step(fit: FitValues, has_complaints: bool, saved_as: str | os.PathLike[str] | None) -> str:
    """What to do with the fit, in the words of the front that asks."""
    if not fit.sigma:
        return _next_step_without_a_fit(fit, has_complaints)
    if has_complaints:
        step = "Next, mend the cause of the misfit and fit again. Until then, distrust this fit."
        if asking_front() is Front.PAGE:
            step += " The other views now use it."
        return step
    # A constant bake would use nothing of a fit to nitrogen.
    is_of_nitrogen = all(name.startswith("nitrogen_") for name in fit.sigma)
    match asking_front():
        case Front.PAGE:
            task = "compare dopings" if is_of_nitrogen else "find its best bake"
            return f"The other views now use this niobium. Next, {task} under Recipes."
        case Front.TERMINAL:
            return _next_command(saved_as, is_of_nitrogen)
    task = "find its best bake: nbtorch.optimize(time_h=48, parameters=fit.niobium)"
    if is_of_nitrogen:
        task = f'try a doping: nbtorch.uncertainty("{_USUAL_DOPING}", parameters=fit.niobium)'
    return f'Next, keep the fit with fit.save("lab.toml"), and {task}'


def _next_step_without_a_fit(fit: FitValues, has_complaints: bool) -> str:
    no_fit = option("no_fit") if asking_front() is Front.TERMINAL else "free=[]"
    if has_complaints:
        return f"Next, if the recipes and the data are right, leave out {no_fit} to fit the model."
    return f"Next, to measure the parameters and their errors, leave out {no_fit}."


def _next_command(saved_as: str | os.PathLike[str] | None, is_of_nitrogen: bool) -> str:
    path = shlex.quote(os.fspath(saved_as or "lab.toml"))
    task = f"find this niobium's best bake: nbtorch optimize {option('time', '48h')}"
    if is_of_nitrogen:
        task = f'try a doping on this niobium: nbtorch solve "{_USUAL_DOPING}"'
    task += f" {option('parameters', path)}"
    if saved_as:
        return f"Next, {task}"
    return f"Next, save the fit with {option('out', path)}, and {task}"


def further_measurements(fit: FitValues, findings: Sequence[Finding]) -> list[str]:
    """What would determine the rest. Nothing is suggested that the fit already had."""
    unknown = [finding for finding in findings if not finding.is_determined]
    sentences = []
    unscaled = unscaled_amounts(coupon.profile for coupon in fit.coupons)
    if any(finding.name in unscaled for finding in unknown):
        sentences.append(
            "Raw counts give a profile's shape but not its height, so the fit cannot find the "
            f"amounts. Give {option('counts_factor')} if you know it."
        )
    bakes_c = _missing_bakes_c(
        fit, [finding for finding in unknown if finding.name not in unscaled]
    )
    if bakes_c:
        coupons = "a coupon" if len(bakes_c) == 1 else "coupons"
        temperatures = listed([f"{celsius:g}" for celsius in bakes_c])
        sentences.append(f"To determine more, add {coupons} baked near {temperatures} °C.")
    if fit.rrr is None and any(finding.name == "bulk_oxygen_at_pct" for finding in unknown):
        rrr = "it" if asking_front() is Front.PAGE else option("rrr")
        sentences.append(f"The RRR would set the bulk's oxygen. Give {rrr} if you know it.")
    return sentences


def _missing_bakes_c(fit: FitValues, unknown: Sequence[Finding]) -> list[float]:
    baked_c = [coupon.temperature_c for coupon in fit.provenance.coupons] if fit.provenance else []
    wanted_c = {_WORDINGS[finding.name].measured_at_c for finding in unknown}
    return [
        celsius
        for celsius in sorted(filter(None, wanted_c))
        if all(abs(celsius - other_c) > _SAME_BAKE_C for other_c in filter(None, baked_c))
    ]
