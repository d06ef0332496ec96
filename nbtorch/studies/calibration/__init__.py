"""Fitting the model's parameters to measured depth profiles.

`fitting.fit` is the entry point. Its work is done in these stages:

    coupon       A recipe with its measured profile, and the model's profile for it.
    unknowns     Which parameters are free, and their priors.
    response     What an instrument makes of the true profile.
    posterior    The most probable material and instrument, with `noise` for the data's scatter.
    estimation   Runs that search, `diagnosis` for a wrong coupon, and `forecast`.
    summary      Turns the estimate into a `Fit`, with `findings` against the paper's values.
    values       The numbers of a fit.
    result       `Fit`, whose words are in `conclusions` and `remarks`, and its files in `saving`.

`overlay` lays the model over the data when nothing is free. `planning` ranks coupons to bake next.
"""

from nbtorch.studies.calibration.fitting import fit
from nbtorch.studies.calibration.result import Fit

__all__ = ["Fit", "fit"]
