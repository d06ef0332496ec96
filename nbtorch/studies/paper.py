"""Each quantitative claim of the paper, beside what the solver gives under both presets."""

from typing import NamedTuple

import numpy as np

from nbtorch.parameters import PRESETS
from nbtorch.solver.entry_points import profiles, solve
from nbtorch.studies.cliff import cliff_temperature_c, solver_branches
from nbtorch.studies.sweeping.plan import PAPER_TEMPERATURES_C, PAPER_TIMES_H
from nbtorch.values.arrays import FloatArray
from nbtorch.values.limits import DEFAULT_FIELD_MT

VALLEY_TIMES_H = np.array([0.5, 2, 8, 24, 48, 120])


class _Claim(NamedTuple):
    subject: str
    in_the_paper: str
    ours: str


class _Valley(NamedTuple):
    """The lowest J~ at one time."""

    temperature_c: float
    j_tilde: float


def fitted_valley_c(time_h: FloatArray) -> FloatArray:
    """The paper's fit to the temperature at which J~ is lowest."""
    return np.asarray(12.3 * time_h**0.196 - 15.73 * np.log(1.23e-4 * time_h))


def fitted_ridge_c(time_h: float, rate_per_h: float) -> float:
    """The paper's fit to the temperature at which x~ is largest."""
    return float(0.8 * np.sqrt(time_h) - 13.4 * np.log(rate_per_h * time_h))


def _valley(time_h: float, coolest_c: float, hottest_c: float, preset: str) -> _Valley:
    temperature_c = np.arange(coolest_c, hottest_c, 0.01)
    j_tilde = solve(temperature_c, time_h, parameters=preset).j_tilde
    return _Valley(float(temperature_c[j_tilde.argmin()]), float(j_tilde.min()))


def _first_valley(time_h: float, preset: str) -> _Valley:
    return _valley(time_h, 80, 180, preset)


def _claims_of_the_example(preset: str) -> list[_Claim]:
    solution = solve(125, 8, parameters=preset)
    depth_nm = np.linspace(0, 300, 3001)
    profile = profiles(125, 8, depth_nm=depth_nm, parameters=preset)
    excess_at_pct = profile.oxygen_at_pct - PRESETS[preset].bulk_oxygen_at_pct
    doped_nm = depth_nm[np.argmax(excess_at_pct < 1e-3 * excess_at_pct[0])]
    jc_ratio = profile.jc_a_m2[-1] / profile.jc_a_m2[0]
    currents = f"{solution.j_tilde:.3f}, {solution.j0_tilde:.3f}"
    doping = "125 °C, 8 h: depth of the doping (nm; ours to 0.1 % of the surface's)"
    return [
        _Claim(doping, "about 40", f"{doped_nm:.0f}"),
        _Claim(
            "125 °C, 8 h: depth of the peak of J (nm)", "about 30", f"{solution.x_tilde_nm:.1f}"
        ),
        _Claim("125 °C, 8 h: rise of Jc from surface to bulk", "about 1.5", f"{jc_ratio:.2f}"),
        _Claim("125 °C, 8 h: largest J/Jc", "under 1", f"{solution.max_j_over_jc:.3f}"),
        _Claim("125 °C, 8 h: J~, J~0", "both under 1", currents),
    ]


def _claims_of_the_first_valley(preset: str) -> list[_Claim]:
    claims = []
    for time_h, fitted_c in zip(VALLEY_TIMES_H, fitted_valley_c(VALLEY_TIMES_H), strict=True):
        ours_c = _first_valley(time_h, preset).temperature_c
        subject = f"Valley of J~ at {time_h:g} h (°C)"
        claims.append(_Claim(subject, f"{fitted_c:.1f}", f"{ours_c:.1f}"))
    return claims


def _claims_of_the_map(preset: str) -> list[_Claim]:
    def gap(temperature_c: FloatArray) -> FloatArray:
        return solver_branches(temperature_c, np.array([8.0]), DEFAULT_FIELD_MT, preset)["gap"]

    (cliff_c,) = cliff_temperature_c(gap, 50, 200)
    as_printed_c = fitted_ridge_c(8, 1.3e-7)
    corrected_c = fitted_ridge_c(8, 1.3e-5)
    ridge = f"{as_printed_c:.0f} as printed; {corrected_c:.0f} with 1.3e-5"
    grid = solve(PAPER_TEMPERATURES_C[:, None], PAPER_TIMES_H, parameters=preset)
    return [
        _Claim("Ridge of x~ at 8 h (°C)", ridge, f"{cliff_c:.1f}"),
        _Claim("Largest x~ on the map (nm)", "just under 30", f"{grid.x_tilde_nm.max():.1f}"),
        _Claim("Largest J~0 on the map", "over 0.8", f"{grid.j0_tilde.max():.3f}"),
    ]


def _claims_of_the_second_valley(preset: str) -> list[_Claim]:
    after_30_h = _valley(30, 180, 260, preset)
    after_120_h = _valley(120, 180, 260, preset)
    both = f"{_first_valley(120, preset).j_tilde:.3f}, {after_120_h.j_tilde:.3f}"
    return [
        _Claim("Second valley at 30 h (°C)", "about 190", f"{after_30_h.temperature_c:.0f}"),
        _Claim("Second valley at 120 h (°C)", "about 190", f"{after_120_h.temperature_c:.0f}"),
        _Claim("J~ at 120 h in the first and the second valley", "the second is shallower", both),
    ]


def _claims_of_equivalence(preset: str) -> list[_Claim]:
    pair = solve([110, 145], [60, 3], parameters=preset)
    currents = ", ".join(f"{j_tilde:.3f}" for j_tilde in pair.j_tilde)
    depths = ", ".join(f"{depth_nm:.1f}" for depth_nm in pair.x_tilde_nm)
    return [
        _Claim("J~ at 110 °C, 60 h and 145 °C, 3 h", "alike", currents),
        _Claim("x~ (nm) at the same two", "alike", depths),
    ]


def _claims(preset: str) -> list[_Claim]:
    return [
        *_claims_of_the_example(preset),
        *_claims_of_the_first_valley(preset),
        *_claims_of_the_map(preset),
        *_claims_of_the_second_valley(preset),
        *_claims_of_equivalence(preset),
    ]


def claims_table() -> str:
    """As Markdown, with a column for each preset."""
    headings = ["Claim", "Paper", *(f"`{preset}`" for preset in PRESETS)]
    rows = [headings, ["---"] * len(headings)]
    for by_preset in zip(*map(_claims, PRESETS), strict=True):
        claim = by_preset[0]
        rows.append([claim.subject, claim.in_the_paper, *(each.ours for each in by_preset)])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)
