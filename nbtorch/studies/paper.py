"""Each quantitative claim of the paper, beside what the solver gives under both presets."""

import numpy as np

from nbtorch.parameters import PRESETS
from nbtorch.solver.entry_points import profiles, solve
from nbtorch.studies.cliff import cliff_temperature_c, solver_branches
from nbtorch.studies.sweeping.plan import PAPER_TEMPERATURES_C, PAPER_TIMES_H
from nbtorch.values.arrays import FloatArray
from nbtorch.values.limits import DEFAULT_FIELD_MT

VALLEY_TIMES_H = np.array([0.5, 2, 8, 24, 48, 120])


def fitted_valley_c(time_h: FloatArray) -> FloatArray:
    return np.asarray(12.3 * time_h**0.196 - 15.73 * np.log(1.23e-4 * time_h))


def fitted_ridge_c(time_h: float, rate_per_h: float) -> float:
    return float(0.8 * np.sqrt(time_h) - 13.4 * np.log(rate_per_h * time_h))


def _dip_c(time_h: float, coolest_c: float, hottest_c: float, preset: str) -> tuple[float, float]:
    temperature_c = np.arange(coolest_c, hottest_c, 0.01)
    j_tilde = solve(temperature_c, time_h, parameters=preset).j_tilde
    return float(temperature_c[j_tilde.argmin()]), float(j_tilde.min())


def _claims(preset: str) -> list[tuple[str, str, str]]:
    """(claim, the paper's value, ours)"""
    depth_nm = np.linspace(0, 300, 3001)
    example, shape = (
        solve(125, 8, parameters=preset),
        profiles(125, 8, depth_nm=depth_nm, parameters=preset),
    )
    excess = shape.oxygen_at_pct - PRESETS[preset].bulk_oxygen_at_pct
    (cliff_c,) = cliff_temperature_c(
        lambda t: solver_branches(t, np.array([8.0]), DEFAULT_FIELD_MT, preset)["gap"], 50, 200
    )
    grid = solve(PAPER_TEMPERATURES_C[:, None], PAPER_TIMES_H, parameters=preset)
    first = {time_h: _dip_c(time_h, 80, 180, preset) for time_h in VALLEY_TIMES_H}
    second = {time_h: _dip_c(time_h, 180, 260, preset) for time_h in (30, 120)}
    pair = solve([110, 145], [60, 3], parameters=preset)
    valley = zip(VALLEY_TIMES_H, fitted_valley_c(VALLEY_TIMES_H), strict=True)
    ridge = (
        f"{fitted_ridge_c(8, 1.3e-7):.0f} as printed; {fitted_ridge_c(8, 1.3e-5):.0f} with 1.3e-5"
    )
    return [
        (
            "125 °C, 8 h: depth of the doping (nm; ours to 0.1 % of the surface's)",
            "about 40",
            f"{depth_nm[np.argmax(excess < 1e-3 * excess[0])]:.0f}",
        ),
        ("125 °C, 8 h: depth of the peak of J (nm)", "about 30", f"{example.x_tilde_nm:.1f}"),
        (
            "125 °C, 8 h: rise of Jc from surface to bulk",
            "about 1.5",
            f"{shape.jc_a_m2[-1] / shape.jc_a_m2[0]:.2f}",
        ),
        ("125 °C, 8 h: largest J/Jc", "under 1", f"{example.max_j_over_jc:.3f}"),
        ("125 °C, 8 h: J~, J~0", "both under 1", f"{example.j_tilde:.3f}, {example.j0_tilde:.3f}"),
        *(
            (
                f"Valley of J~ at {time_h:g} h (°C)",
                f"{fit_c:.1f}",
                f"{first[time_h][0]:.1f}",
            )
            for time_h, fit_c in valley
        ),
        ("Ridge of x~ at 8 h (°C)", ridge, f"{cliff_c:.1f}"),
        ("Largest x~ on the map (nm)", "just under 30", f"{grid.x_tilde_nm.max():.1f}"),
        ("Largest J~0 on the map", "over 0.8", f"{grid.j0_tilde.max():.3f}"),
        ("Second valley at 30 h (°C)", "about 190", f"{second[30][0]:.0f}"),
        ("Second valley at 120 h (°C)", "about 190", f"{second[120][0]:.0f}"),
        (
            "J~ at 120 h in the first and the second valley",
            "the second is shallower",
            f"{first[120][1]:.3f}, {second[120][1]:.3f}",
        ),
        ("J~ at 110 °C, 60 h and 145 °C, 3 h", "alike", "{:.3f}, {:.3f}".format(*pair.j_tilde)),
        ("x~ (nm) at the same two", "alike", "{:.1f}, {:.1f}".format(*pair.x_tilde_nm)),
    ]


def claims_table() -> str:
    """As Markdown."""
    ours = [_claims(preset) for preset in PRESETS]
    rows = [
        ("Claim", "Paper", *(f"`{preset}`" for preset in PRESETS)),
        ("---",) * (2 + len(PRESETS)),
    ]
    rows += [(*same[0][:2], *(claim[2] for claim in same)) for same in zip(*ours, strict=True)]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)
