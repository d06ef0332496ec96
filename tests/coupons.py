"""Synthetic SIMS coupons of a lab whose niobium is not the paper's, from the mesh-free reference.

`python tests/coupons.py` measures how often the ideal fit's intervals hold the truth.
"""

import numpy as np
import reference
from scipy import signal

import nbtorch

TRUTH = {
    "diffusion_prefactor_m2_s": 1.5 * 0.59e-6,
    "k1_prefactor_per_s": 1.8 * 9.75e8,
    "surface_oxygen_at_pct_nm": 3.2,
    "nb2o5_at_pct_nm": 250.0,
    "bulk_oxygen_at_pct": 0.012,
}
LAB = nbtorch.Parameters(**TRUTH)
BAKES = ((120, 48), (220, 4), (300, 3))
OTHER_BAKES = ([145, 110, 160, 250, 125], [3, 48, 2, 8, 8])


def coupon(bake, random, noise=0.05, correlation=0.0, points=150, material=LAB):
    oxygen, length_nm = reference.steady_oxygen(*bake, material)
    depth_nm = np.linspace(1, 8 * length_nm, points)
    shocks = random.normal(size=points + 100) * noise * np.sqrt(1 - correlation**2)
    scatter = signal.lfilter([1], [1, -correlation], shocks)[100:]
    oxide = 60 * np.exp(-((depth_nm / 3) ** 2))
    values = (oxygen(depth_nm) + oxide) * np.exp(scatter)
    return "{}C {}h".format(*bake), nbtorch.MeasuredProfile(depth_nm, values)


def trial(seed, correlation, free=None):
    """The fit, and for each true parameter its error in standard deviations."""
    random = np.random.default_rng(seed)
    found = nbtorch.fit(
        [coupon(bake, random, correlation=correlation) for bake in BAKES], free, instrument="ideal"
    )
    return found, [(getattr(found.parameters, n) - v) / found.sigma[n] for n, v in TRUTH.items()]


def worst_error(found):
    ours, true = (
        nbtorch.solve(*OTHER_BAKES, parameters=p).j_tilde for p in (found.parameters, LAB)
    )
    return np.abs(ours - true).max()


if __name__ == "__main__":
    print(*TRUTH)
    for free in (None, list(TRUTH)):
        for correlation in (0.0, 0.8):
            fits, errors = zip(
                *(trial(seed, correlation, free) for seed in range(200)), strict=True
            )
            held = np.abs(errors) < 1
            wrong = [worst_error(found) for found in fits]
            print(
                f"{len(fits[0].sigma)} free, r = {correlation}: held {held.mean(0).round(2)}, "
                f"in all {held.mean():.1%}; J~ off by {np.median(wrong):.4f}, within 0.01 "
                f"in {np.mean(np.less(wrong, 0.01)):.0%}; "
                f"{sum(bool(found.complaints) for found in fits)} called misfits",
                flush=True,
            )
