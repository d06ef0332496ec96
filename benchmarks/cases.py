"""The benchmarks. Results come back as NumPy, so a GPU has finished when the clock stops."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import nbtorch
from benchmarks import baseline
from benchmarks.measure import Figure, best_seconds, peak_memory_mb, run_python
from nbtorch.studies.sweeping.plan import PAPER_TEMPERATURES_C, PAPER_TIMES_H

MAP = (PAPER_TEMPERATURES_C[:, None], PAPER_TIMES_H)
RECIPES = len(PAPER_TEMPERATURES_C) * len(PAPER_TIMES_H)


def _ratio(name: str, seconds: list[float], **target: float) -> Figure:
    detail = " / ".join(f"{s:.3g} s" if s >= 1 else f"{s * 1e3:.3g} ms" for s in seconds)
    return Figure(
        name, seconds[0] / seconds[1], target.get("at_least"), target.get("at_most"), detail
    )


def solver(device: str | None) -> Iterator[Figure]:
    if abs(baseline.j_tilde(125, 8) - nbtorch.solve(125, 8, device=device).j_tilde) > 1e-3:
        raise RuntimeError("The baseline does not solve the same problem.")
    scipy_s, map_s = best_seconds(
        lambda: baseline.j_tilde(125, 8), lambda: nbtorch.solve(*MAP, device=device), repeats=9
    )
    detail = f"{scipy_s * 1e3:.0f} ms a recipe / {map_s * 1e3:.0f} ms a map"
    yield Figure(
        "Map, speed over SciPy per recipe", scipy_s * RECIPES / map_s, 10_000, None, detail
    )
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
    results_mb = 4 * (6 * 8 + 1)
    yield Figure("Working memory, 4 million recipes (MB)", after - before - results_mb, at_most=500)


def surrogate(device: str | None) -> Iterator[Figure]:
    points = np.random.default_rng(0).uniform([50, 0.5, 0], [400, 120, 240], (RECIPES, 3)).T.copy()
    seconds = best_seconds(
        lambda: nbtorch.solve(*points, device=device), lambda: nbtorch.predict(*points), repeats=9
    )
    yield _ratio("Surrogate over solver, 72,240 points", seconds, at_least=10)
    seconds = best_seconds(
        lambda: nbtorch.solve(125, 8, device=device), lambda: nbtorch.predict(125, 8), repeats=200
    )
    yield _ratio("Surrogate over solver, one point", seconds, at_least=10)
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


def schedules(device: str | None) -> Iterator[Figure]:
    ramped = nbtorch.Recipe("ramp to 125C at 1C/min; 125C 8h; ramp to 25C in 4h").with_hold(1, *MAP)
    seconds = best_seconds(
        lambda: nbtorch.solve_recipe(ramped, device=device),
        lambda: nbtorch.solve(*MAP, device=device),
    )
    yield _ratio("Ramp-hold-cool map over constant map", seconds, at_most=10)
    with tempfile.TemporaryDirectory() as folder:
        week, short = Path(folder, "week.csv"), Path(folder, "short.csv")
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
        yield Figure("That log, whole process (MB)", peak_memory_mb("", work)[1], at_most=1000)


def dates(_device: str | None) -> Iterator[Figure]:
    spellings = {"US": "%m/%d/%Y %H:%M:%S", "US 12-hour": "%m/%d/%Y %I:%M:%S %p", "ISO": None}
    with tempfile.TemporaryDirectory() as folder:
        for name, date_format in spellings.items():
            _write_log(Path(folder, name), 20 * 86_400, date_format)
        *others_s, iso_s = best_seconds(
            *(partial(nbtorch.read_log, Path(folder, name)) for name in spellings)
        )
    for name, seconds in zip(spellings, others_s, strict=False):
        yield _ratio(f"Twenty days at 1 Hz, {name} dates over ISO", [seconds, iso_s], at_most=1.5)


def optimiser(device: str | None) -> Iterator[Figure]:
    *searches_s, map_s = best_seconds(
        lambda: nbtorch.optimize(time_h=48, device=device),
        lambda: nbtorch.optimize(device=device),
        lambda: nbtorch.optimize(tolerance_c=3, device=device),
        lambda: nbtorch.optimize("r_bcs_nohm", device=device),
        lambda: nbtorch.solve(*MAP, device=device),
    )
    for name, search_s in zip(
        ("fixed time", "free time", "free time and tolerance", "R_BCS"), searches_s, strict=True
    ):
        yield _ratio(f"Search over one map, {name}", [search_s, map_s], at_most=5)


def streaming(device: str | None) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        out = str(Path(folder, "map.nc"))
        axes = "np.linspace(50, 400, 5000), np.linspace(0.5, 120, 4000)"
        _, peak_mb = peak_memory_mb("", f"nbtorch.sweep({axes}, device={device!r}, out={out!r})")
        with nbtorch.open_dataset(out) as dataset:
            detail = f"{dataset.j_tilde.size:,} recipes on disk"
    yield Figure("Streamed sweep, whole process (MB)", peak_mb, at_most=1500, detail=detail)


CASES = {
    case.__name__: case for case in (solver, surrogate, schedules, dates, optimiser, streaming)
}
