"""Synthetic labs, each with its own niobium, whose coupons are seen through a faulty instrument.

The profiles come from the mesh-free reference. `python tests/labs.py [LABS]` measures the fit on
them, and `python tests/labs.py examples` writes the coupons in docs/examples.
"""

import sys
import warnings

import numpy as np
import reference
from coupons import BAKES, LAB
from scipy import signal
from support import EXAMPLES

import nbtorch

SPREAD = {
    "diffusion_prefactor_m2_s": 0.35,
    "k1_prefactor_per_s": 0.5,
    "surface_oxygen_at_pct_nm": 0.3,
    "nb2o5_at_pct_nm": 0.2,
    "bulk_oxygen_at_pct": 0.5,
}
OTHER_BAKES = ((145, 3), (110, 48), (160, 2), (250, 8))
#: Those of a trial's figures that are not shares.
SIZES = ("worst error in J~", "error of the best 48 h temperature", "half-width of 68 %")


def niobium(random):
    usual = nbtorch.Parameters()
    return usual.replace(
        **{n: getattr(usual, n) * np.exp(s * random.normal()) for n, s in SPREAD.items()}
    )


def seen(bake, material, random, standard=1.0, badness=1.0, points=150):
    """One coupon. `badness` multiplies the spread of every fault."""
    oxygen, length_nm = reference.steady_oxygen(*bake, material)
    grain, stretch, oxide, tail, decay, floor = badness * random.normal(size=6)
    depth_nm = np.linspace(1, 20 + 8 * length_nm, points)
    metal_nm = (np.exp(0.05 * stretch) * depth_nm - max(4 + 2 * oxide, 0)).clip(min=0)
    knocked_in = 60 * np.exp(1.5 * tail - metal_nm / (2.5 * np.exp(0.6 * decay)))
    signal_at_pct = np.minimum(standard * np.exp(0.1 * grain) * (oxygen(metal_nm) + knocked_in), 70)
    noise = signal.lfilter([1], [1, -0.7], random.normal(size=points + 50) * 0.04 * 0.51**0.5)[50:]
    values = (signal_at_pct + 0.005 * np.exp(floor)) * np.exp(noise)
    return "{}C {}h".format(*bake), nbtorch.MeasuredProfile(depth_nm, values)


def lab(seed, badness=1.0, bakes=BAKES):
    random = np.random.default_rng(seed)
    material, standard = niobium(random), np.exp(0.15 * badness * random.normal())
    return material, [seen(bake, material, random, standard, badness) for bake in bakes]


def best_48h_c(material):
    return nbtorch.optimize(time_h=48, temperature_c=(50, 160), parameters=material).temperature_c


def trial(seed, badness=1.0, **options):
    material, coupons = lab(seed, badness)
    found = nbtorch.fit(coupons, **options)
    true, ours = (
        nbtorch.solve(*np.transpose(OTHER_BAKES), parameters=p).j_tilde
        for p in (material, found.parameters)
    )
    spread = {"sigma": found.sigma, "correlations": found.correlations, "samples": 256}
    _, low, high, lowest, highest = np.transpose(
        [
            nbtorch.uncertainty(nbtorch.Hold(*bake), parameters=found.parameters, **spread).figures[
                "j_tilde"
            ]
            for bake in OTHER_BAKES
        ]
    )
    return {
        "worst error in J~": np.abs(ours - true).max(),
        "error of the best 48 h temperature": abs(
            best_48h_c(found.parameters) - best_48h_c(material)
        ),
        "half-width of 68 %": np.median(high - low) / 2,
        "68 % holds": np.mean((low <= true) & (true <= high)),
        "95 % holds": np.mean((lowest <= true) & (true <= highest)),
        "complains": bool(found.complaints),
        "forecast holds": np.mean([not c.forecast or c.forecast.in_band for c in found.coupons]),
    }


def summed_up(trials):
    """Medians of the errors, and means of the shares."""
    figures = {}
    for name in trials[0]:
        average = np.median if name in SIZES else np.mean
        figures[name] = float(average([figures_of_lab[name] for figures_of_lab in trials]))
    return figures


def mistaken(coupons, which, kind):
    """The same coupons, with one of the `MISTAKES` made in that at place `which`."""
    recipe, profile = coupons[which]
    depth_nm, values = profile.depth_nm, profile.concentration_at_pct
    hold = nbtorch.Recipe(recipe).only_hold
    match kind:
        case "20 °C hotter":
            recipe = nbtorch.Hold(hold.temperature_c + 20, hold.time_h)
        case "20 °C cooler":
            recipe = nbtorch.Hold(hold.temperature_c - 20, hold.time_h)
        case "weight for atoms":
            values = values / 5.8
        case "Å for nm":
            depth_nm = depth_nm * 10
        case "carbon":
            values = (0.5 * np.exp(-depth_nm / 6) + 0.002) * np.exp(np.sin(depth_nm) / 30)
        case _:
            raise ValueError(kind)
    wrong = nbtorch.MeasuredProfile(depth_nm, values, skip_nm=10 * depth_nm[0])
    return [*coupons[:which], (recipe, wrong), *coupons[which + 1 :]]


MISTAKES = ("20 °C hotter", "20 °C cooler", "weight for atoms", "Å for nm", "carbon")


def write_examples():
    for seed, bake in enumerate(BAKES):
        random = np.random.default_rng(4 + 3 * seed)
        recipe, profile = seen(bake, LAB, random, standard=1.06, badness=0.6, points=120)
        rows = zip(profile.depth_nm, profile.concentration_at_pct * 5.555e20, strict=True)
        (EXAMPLES / f"coupon_{bake[0]}C.csv").write_text(
            f"# Synthetic: a made-up lab's niobium after {recipe} through a faulty instrument.\n"
            "Depth (nm),O (atoms/cm3)\n" + "".join(f"{x:.1f},{c:.3e}\n" for x, c in rows)
        )


def measure_fits(count):
    for name, options in {
        "ideal": {"instrument": "ideal"},
        "default": {},
        "twice as bad": {"badness": 2},
    }.items():
        figures = summed_up([trial(seed, **options) for seed in range(count)])
        print(name, {key: round(value, 3) for key, value in figures.items()}, flush=True)


def measure_mistakes(count):
    for kind in MISTAKES:
        fits = [nbtorch.fit(mistaken(lab(seed)[1], seed % 3, kind)) for seed in range(count // 2)]
        blamed = [not found.coupons[seed % 3].fits for seed, found in enumerate(fits)]
        print(
            f"{kind}: {np.mean([bool(f.complaints) for f in fits]):.0%} get a complaint, "
            f"{np.mean(blamed):.0%} of that coupon",
            flush=True,
        )


def measure_direct_solutions(count):
    errors, held = [], []
    for seed in range(count):
        material, [(_, profile)] = lab(seed, bakes=BAKES[:1])
        (row,) = nbtorch.compare([profile]).rows
        true = nbtorch.solve(*BAKES[0], parameters=material).j_tilde
        errors.append(abs(row["j_tilde"] - true))
        held.append([row[f"j_tilde_low_{n}"] <= true <= row[f"j_tilde_high_{n}"] for n in (68, 95)])
    print(
        f"solve --profile: J~ off by {np.quantile(errors, [0.5, 0.9, 1]).round(3)} "
        f"(median, 90 %, worst); bands hold {np.mean(held, 0)}"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", nbtorch.ValidityWarning)
    if sys.argv[1:] == ["examples"]:
        write_examples()
    else:
        lab_count = int(sys.argv[1]) if sys.argv[1:] else 100
        measure_fits(lab_count)
        measure_mistakes(lab_count)
        measure_direct_solutions(lab_count)
