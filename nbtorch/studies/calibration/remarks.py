"""A fit's complaints, and its remarks on each coupon and on the parameters."""

from nbtorch.layout.fronts import option
from nbtorch.studies.calibration.comparison import Comparison
from nbtorch.studies.calibration.values import FitValues
from nbtorch.values.display import listed

#: An ideal instrument's background is mentioned from this share of the profile's lowest level.
_NOTICEABLE_BACKGROUND = 0.2
#: The tail hides a profile if it is most of the signal at this share of the raised points.
_HIDDEN_SHARE = 0.9


def complaints(fit: FitValues) -> list[str]:
    sentences = [_misfit(coupon, bool(fit.sigma)) for coupon in fit.coupons if not coupon.fits]
    # Through an imperfect instrument, one mistake gets one complaint.
    is_explained = bool(sentences) and fit.instrument is not None
    if fit.implausible and not is_explained:
        sentences.append(
            f"The model does not fit with plausible values: {', '.join(fit.implausible)} "
            "moved very far from the start. Check the recipes, the units and the species."
        )
    return sentences


def _misfit(coupon: Comparison, has_error_bars: bool) -> str:
    complaint = (
        f"The model does not fit {coupon.name}: {coupon.doubt}. "
        "Check the recipe, the units, the species and the skipped depth."
    )
    if has_error_bars:
        complaint += " The error bars are widened, but do not rely on them."
    return complaint


def of_synthetic_coupons(fit: FitValues) -> list[str]:
    """One sentence if there are any, and otherwise none."""
    if not fit.synthetic:
        return []
    verb = "is" if len(fit.synthetic) == 1 else "are"
    return [f"This describes no real niobium, because {listed(fit.synthetic)} {verb} synthetic."]


def details(fit: FitValues) -> list[str]:
    """A remark on each coupon, and then those on the parameters."""
    lines = [_of_coupon(coupon) for coupon in fit.coupons]
    if fit.instrument:
        lines.append(
            "The intervals allow for the instrument and the oven. SIMS cannot tell its "
            "background from the bulk's oxygen; an RRR can."
        )
    if fit.unconstrained:
        names = ", ".join(fit.unconstrained)
        lines.append(f"Not constrained by the data, so mostly the prior: {names}.")
    if fit.held:
        lines.append(
            f"{' and '.join(fit.held)} stay at their start, and the other intervals assume "
            "that. A coupon baked near 350 °C would measure them."
        )
    lines += [
        f"The data cannot tell {first} and {second} apart." for first, second in fit.confounded
    ]
    return lines


def _of_coupon(coupon: Comparison) -> str:
    sentences = [
        f"{coupon.name}: {len(coupon.depth_nm):,} points deeper than {coupon.profile.skip_nm:g} nm "
        f"scatter by {coupon.scatter:.1%} (neighbours correlate by {coupon.correlation:.2f})."
    ]
    if coupon.counts_per_at_pct:
        sentences.append(
            "Raw counts give the profile's shape but not its height, so the fit cannot find the "
            f"amounts. Give {option('counts_factor')} if you know it."
        )
    if not coupon.faults and coupon.background > _NOTICEABLE_BACKGROUND * coupon.after.min():
        sentences.append(f"The instrument's background is fitted as {coupon.background:.2g}.")
    if _is_hidden_by_tail(coupon):
        sentences.append("The oxide's tail hides nearly all of the profile.")
    if coupon.forecast:
        side = "inside" if coupon.forecast.in_band else "outside"
        sentences.append(
            f"Predicted from the other coupons, it is off by {coupon.forecast.miss:.0%}: "
            f"{side} the 95 % band."
        )
    return " ".join(sentences)


def _is_hidden_by_tail(coupon: Comparison) -> bool:
    if coupon.tail is None:
        return False
    is_raised = coupon.after >= min(2 * coupon.after.min(), coupon.after.max())
    is_mostly_tail = 2 * coupon.tail > coupon.after
    return bool(is_mostly_tail[is_raised].mean() > _HIDDEN_SHARE)
