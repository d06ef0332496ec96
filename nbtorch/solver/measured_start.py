"""Warnings for a recipe that starts from a measured profile, where the data do not suffice."""

from nbtorch.engine.measured import SCREENED_DEPTH_NM, last_level_at_pct
from nbtorch.engine.oxide_tail import find_tail
from nbtorch.parameters import Parameters
from nbtorch.recipe import Recipe
from nbtorch.steps import MeasuredProfile
from nbtorch.values.arrays import to_numpy
from nbtorch.values.notes import warn

#: Next to nothing diffuses from further away than this many diffusion lengths.
_REACH_IN_DIFFUSION_LENGTHS = 3
#: The oxide's tail ends where it is less than this share of the signal.
_FADED_TAIL_SHARE = 0.01
#: A profile has come down to the bulk within this factor and this margin, which allow for noise.
_BULK_FACTOR = 2
_BULK_MARGIN_AT_PCT = 0.005


def warn_of_unmeasured_depths(
    recipe: Recipe, parameters: Parameters, diffusion_length_nm: float
) -> None:
    """Warn if the answer rests on depths that a measured profile does not cover."""
    removed_nm = sum(to_numpy(step.depth_nm).max(initial=0) for step in recipe.removals)
    needed_nm = SCREENED_DEPTH_NM + removed_nm + _REACH_IN_DIFFUSION_LENGTHS * diffusion_length_nm
    for step in recipe.steps:
        if isinstance(step, MeasuredProfile):
            _warn_of_an_oxide_tail(step)
            _warn_of_an_early_end(step, parameters, needed_nm)


def _warn_of_an_oxide_tail(profile: MeasuredProfile) -> None:
    tail = find_tail(profile)
    if tail is None:
        return
    depth_nm, _ = profile.below_oxide()
    tail_end_nm = depth_nm[tail.share(depth_nm) > _FADED_TAIL_SHARE][-1]
    warn(
        f"In the {profile}, the oxide's tail reaches to about {tail_end_nm:.0f} nm, past the "
        f"{profile.skip_nm:g} nm that are skipped. It is fitted and taken off, so the metal's "
        "surface is extrapolated: rely on the error bars, not on the value."
    )


def _warn_of_an_early_end(
    profile: MeasuredProfile, parameters: Parameters, needed_nm: float
) -> None:
    last_depth_nm = profile.depth_nm[-1]
    if last_depth_nm >= needed_nm:
        return
    bulk_at_pct = 0.0
    if profile.species == "O":
        bulk_at_pct = to_numpy(parameters.bulk_oxygen_at_pct).max(initial=0)
    level_at_pct = last_level_at_pct(profile)
    if level_at_pct > _BULK_FACTOR * bulk_at_pct + _BULK_MARGIN_AT_PCT:
        # Three digits, and no exponent.
        shown_depth_nm = float(f"{last_depth_nm:.3g}")
        warn(
            f"The {profile} ends too early: at {shown_depth_nm:.10g} nm it is still "
            f"{level_at_pct:.2g} at.%, above the bulk, and the answer depends on depths to about "
            f"{needed_nm:.0f} nm. That level is taken to go on."
        )
