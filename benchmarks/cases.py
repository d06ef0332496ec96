"""The benchmarks. Results come back as NumPy, so a GPU has finished when the clock stops."""

import os
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import nbtorch
from benchmarks import baseline
from benchmarks.measure import Measurement, best_seconds, peak_memory_mb, run_python
from nbtorch.engine import kernel
from nbtorch.studies.sweeping.plan import PAPER_TEMPERATURES_C, PAPER_TIMES_H
from nbtorch.surrogate.materials import AMOUNTS

MAP = (PAPER_TEMPERATURES_C[:, None], PAPER_TIMES_H)
EXAMPLES = Path(__file__).parents[1] / "docs" / "examples"
RECIPES = len(PAPER_TEMPERATURES_C) * len(PAPER_TIMES_H)


def _ratio(
    name: str, seconds: list[float], at_least: float | None = None, at_most: float | None = None
) -> Measurement:
    """The first time over the second."""
    detail = " / ".join(map(_as_duration, seconds))
    return Measurement(name, seconds[0] / seconds[1], at_least, at_most, detail)


def _as_duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"


def _by_torch(call: Callable[[], object]) -> Callable[[], object]:
    """The same call without the fused kernel."""
    return mock.patch.dict(os.environ, NBTORCH_FUSED="0")(call)


def _over_scipy(
    name: str, solve_map: Callable[[], object], at_least: float, repeats: int, count: int = RECIPES
) -> Measurement:
    """How many times as fast a map of `count` recipes is as SciPy would be, one by one."""
    scipy_s, map_s = best_seconds(lambda: baseline.j_tilde(125, 8), solve_map, repeats=repeats)
    detail = f"{scipy_s * 1e3:.0f} ms a recipe / {map_s * 1e3:.0f} ms a map"
    return Measurement(f"{name}, over SciPy", scipy_s * count / map_s, at_least, None, detail)


def solver(device: str | None) -> Iterator[Measurement]:
    if abs(baseline.j_tilde(125, 8) - nbtorch.solve(125, 8, device=device).j_tilde) > 1e-3:
        raise RuntimeError("The baseline does not solve the same problem.")
    solve_map = partial(nbtorch.solve, *MAP, device=device)
    target = 250_000 if kernel.instructions() == "avx512" else 200_000
    yield _over_scipy("The paper's map", solve_map, target, repeats=15)
    yield _over_scipy("The same by torch", _by_torch(lambda: solve_map()), 10_000, repeats=9)
    with_q0 = partial(solve_map, cavity=nbtorch.Cavity(frequency_ghz=1.3, temperature_k=2))
    yield _over_scipy("The map with R_BCS", with_q0, 50_000, repeats=9)
    times_h = np.linspace(0.5, 120, 10 * len(PAPER_TIMES_H))
    seconds = best_seconds(
        lambda: nbtorch.solve(MAP[0], times_h, device=device),
        lambda: nbtorch.solve(*MAP, device=device),
    )
    yield _ratio("Ten times the recipes, time", seconds, at_most=12)
    before, after = peak_memory_mb(
        "t = np.linspace(50, 400, 2000)[:, None]; h = np.linspace(0.5, 120, 2000); nbtorch.solve",
        f"nbtorch.solve(t, h, device={device!r})",
    )
    # Each recipe's results are six doubles and a mark.
    results_mb = 4 * (6 * 8 + 1)
    yield Measurement(
        "Working memory, 4 million recipes (MB)", after - before - results_mb, at_most=500
    )


def surrogate(device: str | None) -> Iterator[Measurement]:
    points = np.random.default_rng(0).uniform([50, 0.5, 0], [400, 120, 240], (RECIPES, 3)).T.copy()
    fused_s, torch_s, predict_s = best_seconds(
        lambda: nbtorch.solve(*points, device=device),
        _by_torch(lambda: nbtorch.solve(*points, device=device)),
        lambda: nbtorch.predict(*points),
        repeats=9,
    )
    yield _ratio("Surrogate over solver, 72,240 points", [fused_s, predict_s], at_least=6)
    yield _ratio("Surrogate over torch, 72,240 points", [torch_s, predict_s], at_least=10)
    doses = np.random.default_rng(1).uniform([1, 50, 0.001], [20, 600, 0.05], (RECIPES, 3)).T.copy()
    lab = nbtorch.Parameters().replace(**dict(zip(AMOUNTS, doses, strict=True)))
    seconds = best_seconds(
        lambda: nbtorch.solve(*points, parameters=lab, device=device),
        lambda: nbtorch.predict(*points, parameters=lab),
        repeats=9,
    )
    yield _ratio("Any-niobium surrogate over solver, each point its own", seconds, at_least=2)
    seconds = best_seconds(
        lambda: nbtorch.solve(*points, parameters="nbts", device=device),
        lambda: nbtorch.predict(*points, parameters="nbts"),
        repeats=9,
    )
    yield _ratio("The same for the `nbts` parameters", seconds, at_least=2)
    with mock.patch.dict(os.environ, NBTORCH_FUSED="0"):
        seconds = best_seconds(
            lambda: nbtorch.solve(125, 8, device=device),
            lambda: nbtorch.predict(125, 8),
            repeats=200,
        )
    yield _ratio("Surrogate over torch, one point", seconds, at_least=10)
    seconds = best_seconds(
        lambda: run_python("-m", "nbtorch", "predict", "125C", "8h"),
        lambda: run_python("-c", "import torch"),
    )
    yield _ratio("`nbtorch predict` over `import torch`", seconds, at_most=0.35)


def _write_log(path: Path, rows: int, date_format: str | None = None) -> None:
    second = np.arange(rows)
    smooth_c = np.interp(second / rows, [0, 0.02, 0.95, 1], [25, 105, 105, 25])
    columns = {
        "Timestamp": pd.Timestamp("2026-03-14") + pd.to_timedelta(second, "s"),
        "Temperature (C)": (smooth_c + np.random.default_rng(0).normal(0, 0.5, rows)).round(2),
    }
    pd.DataFrame(columns).to_csv(path, index=False, date_format=date_format)


def schedules(device: str | None) -> Iterator[Measurement]:
    ramped = nbtorch.Recipe("ramp to 125C at 1C/min; 125C 8h; ramp to 25C in 4h").with_hold(1, *MAP)
    solve_map = partial(nbtorch.solve_recipe, ramped, device=device)
    yield _over_scipy("Ramp-hold-cool map", solve_map, 30_000, repeats=5)
    seconds = best_seconds(
        _by_torch(lambda: solve_map()),
        _by_torch(lambda: nbtorch.solve(*MAP, device=device)),
        repeats=3,
    )
    yield _ratio("By torch, that map over the constant one", seconds, at_most=10)
    with tempfile.TemporaryDirectory() as folder:
        week = Path(folder, "week.csv")
        short = Path(folder, "short.csv")
        _write_log(week, 600_000)
        _write_log(short, 150_000)
        week_s, pandas_s, short_s = best_seconds(
            lambda: nbtorch.solve_recipe(nbtorch.read_log(week), device=device),
            lambda: pd.read_csv(week, parse_dates=["Timestamp"]),
            lambda: nbtorch.solve_recipe(nbtorch.read_log(short), device=device),
        )
        yield _ratio("600,000-row log over `read_csv`", [week_s, pandas_s], at_most=5)
        yield _ratio("Four times the rows, time", [week_s, short_s], at_most=5)
        work = f"nbtorch.solve_recipe(nbtorch.read_log({str(week)!r}), device={device!r})"
        yield Measurement("That log, whole process (MB)", peak_memory_mb("", work)[1], at_most=1000)


def chains(device: str | None) -> Iterator[Measurement]:
    for between in ("air", "EP 1um"):
        recipe = nbtorch.Recipe(f"300C 3h; {between}", nbtorch.Hold(*MAP))
        solve_map = partial(nbtorch.solve_recipe, recipe, device=device)
        yield _over_scipy(f"`300C 3h; {between}; T t` map", solve_map, 12_000, repeats=3)
    recipe = nbtorch.Recipe("300C 3h; air", nbtorch.Hold(MAP[0][::7], MAP[1]))
    solve_map = partial(nbtorch.solve_recipe, recipe, device=device)
    count = MAP[0][::7].size * MAP[1].size
    yield _over_scipy(f"`300C 3h; air; T t`, {count:,} recipes", solve_map, 12_000, 15, count)
    time_h = np.linspace(0, 30.5, 240)
    log = nbtorch.Log(time_h, np.interp(time_h, [0, 1.5, 27.5, 30.5], [25, 105, 105, 25]))
    text = "ramp to 105C in 1.5h; 105C 26h; ramp to 25C in 3h"

    def search(before: nbtorch.Log | str) -> object:
        return nbtorch.optimize(recipe=nbtorch.Recipe(before, "120C 6h"), holds=[-1], device=device)

    seconds = best_seconds(lambda: search(log), _by_torch(lambda: search(text)), repeats=3)
    yield _ratio("Search after a 240-row log, over one in text by torch", seconds, at_most=2)


def calibration(device: str | None) -> Iterator[Measurement]:
    coupons = [
        (f"{celsius}C {hours}h", nbtorch.read_profile(EXAMPLES / f"coupon_{celsius}C.csv"))
        for celsius, hours in ((120, 48), (220, 4), (300, 3))
    ]
    fit_s, ideal_s, scipy_s = best_seconds(
        lambda: nbtorch.fit(coupons, device=device),
        lambda: nbtorch.fit(coupons, instrument="ideal", device=device),
        lambda: baseline.j_tilde(125, 8),
    )
    # The targets are 4 s and 2 s, on a machine where SciPy takes 117 ms for a recipe.
    yield _ratio("Three-coupon fit, over one SciPy recipe", [fit_s, scipy_s], at_most=34)
    yield _ratio("The same for an ideal instrument", [ideal_s, scipy_s], at_most=17)


def series(_device: str | None) -> Iterator[Measurement]:
    spec = {"temperature": "120C", "band": "3C", "hold": "40h:50h", "max_pressure": "1e-6mbar"}
    minutes = np.arange(2880)
    random = np.random.default_rng(0)
    course_c = np.interp(minutes, [0, 95, 2700, 2880], [25, 120, 120, 25])
    stamps = (pd.Timestamp("2026-03-14") + pd.to_timedelta(minutes, "min")).astype(str)
    with tempfile.TemporaryDirectory() as folder:
        paths = [str(Path(folder, f"{number}.csv")) for number in range(1000)]
        for path in paths:
            columns = {
                f"TC{n} (C)": (course_c + random.normal(0, 0.3, 2880)).round(2) for n in (1, 2)
            }
            pressure = {"Pressure (mbar)": random.integers(100, 999, 2880) / 1e10}
            pd.DataFrame({"Time": stamps, **columns, **pressure}).to_csv(path, index=False)
        seconds = best_seconds(
            lambda: nbtorch.check(folder, spec),
            lambda: [len(pd.read_csv(path)) for path in paths],
            repeats=2,
        )
        yield _ratio("Checking 1,000 two-day logs, over `read_csv`", seconds, at_most=6)
        # Other processes would hide the memory that reading takes.
        with mock.patch.dict(os.environ, OMP_NUM_THREADS="1"):
            few, every = peak_memory_mb(
                f"nbtorch.check({paths[:50]})", f"nbtorch.check({folder!r})"
            )
        yield Measurement(
            "Memory for the last 950 of them (MB)",
            every - few,
            at_most=20,
            detail="their numbers are 88 MB",
        )


def dates(_device: str | None) -> Iterator[Measurement]:
    spellings = {"US": "%m/%d/%Y %H:%M:%S", "US 12-hour": "%m/%d/%Y %I:%M:%S %p", "ISO": None}
    with tempfile.TemporaryDirectory() as folder:
        for name, date_format in spellings.items():
            _write_log(Path(folder, name), 20 * 86_400, date_format)
        *others_s, iso_s = best_seconds(
            *(partial(nbtorch.read_log, Path(folder, name)) for name in spellings)
        )
    for name, seconds in zip(spellings, others_s, strict=False):
        yield _ratio(f"Twenty days at 1 Hz, {name} dates over ISO", [seconds, iso_s], at_most=1.5)


def optimiser(device: str | None) -> Iterator[Measurement]:
    *searches_s, map_s = best_seconds(
        lambda: nbtorch.optimize(time_h=48, device=device),
        lambda: nbtorch.optimize(device=device),
        lambda: nbtorch.optimize(tolerance_c=3, device=device),
        lambda: nbtorch.optimize("r_bcs_nohm", device=device),
        _by_torch(lambda: nbtorch.solve(*MAP, device=device)),
    )
    for name, search_s in zip(
        ("fixed time", "free time", "free time and tolerance", "R_BCS"), searches_s, strict=True
    ):
        yield _ratio(f"Search over one map by torch, {name}", [search_s, map_s], at_most=5)


def commands(_device: str | None) -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as folder:
        log = str(EXAMPLES / "oven.csv")
        page = str(Path(folder, "report.html"))
        report_s, optimize_s, solve_s, torch_s = best_seconds(
            lambda: run_python("-m", "nbtorch", "report", "--log", log, "--out", page),
            lambda: run_python("-m", "nbtorch", "optimize", "--time", "48h", "--sigma", "labs"),
            lambda: run_python("-m", "nbtorch", "solve", "125C", "8h"),
            lambda: run_python("-c", "import torch"),
        )
    yield _ratio("`nbtorch report --log` over `import torch`", [report_s, torch_s], at_most=2.5)
    yield _ratio("`nbtorch optimize --sigma` over `import torch`", [optimize_s, torch_s], at_most=3)
    yield _ratio("`nbtorch solve` over `import torch`", [solve_s, torch_s])


def streaming(device: str | None) -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as folder:
        out = str(Path(folder, "map.nc"))
        axes = "np.linspace(50, 400, 5000), np.linspace(0.5, 120, 4000)"
        _, peak_mb = peak_memory_mb("", f"nbtorch.sweep({axes}, device={device!r}, out={out!r})")
        with nbtorch.open_dataset(out) as dataset:
            detail = f"{dataset.j_tilde.size:,} recipes on disk"
    yield Measurement("Streamed sweep, whole process (MB)", peak_mb, at_most=1500, detail=detail)


CASES = {
    case.__name__: case
    for case in (
        solver,
        surrogate,
        schedules,
        chains,
        calibration,
        series,
        dates,
        optimiser,
        commands,
        streaming,
    )
}
