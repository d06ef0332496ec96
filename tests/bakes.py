"""Synthetic logs of a production line. `python tests/bakes.py` writes docs/examples/series."""

import numpy as np
import pandas as pd
from support import EXAMPLES


def bake(level_c=120, hold_h=47.6, offsets=(0.8, -0.9), step_min=10, seed=0, day=0, noise_c=0.15):
    """Up at 1 °C/min and down in 4 h, with a pump-down at the start."""
    up_h, random = (level_c - 24) / 60, np.random.default_rng(seed)
    hours = np.arange(0, up_h + hold_h + 5, step_min / 60)
    course = np.interp(hours, [0, up_h, up_h + hold_h, up_h + hold_h + 4], [0, 1, 1, 0])
    table = {
        "Time": pd.Timestamp("2026-03-02 08:00")
        + pd.to_timedelta(np.rint(hours * 60) + 1440 * day, "min")
    }
    for name, offset_c in zip(("Top (°C)", "Bottom (°C)", "Flange (°C)"), offsets, strict=False):
        table[name] = (
            24 + course * (level_c + offset_c - 24) + random.normal(0, noise_c, len(hours))
        ).round(2)
    table["Pressure (mbar)"] = 1e-4 * np.exp(-5 * hours) + 4e-8 * random.uniform(1, 2) * (
        1 + 3 * np.exp(-hours / 9)
    )
    return pd.DataFrame(table)


def write(table, path):
    table.to_csv(path, index=False, float_format="%.5g", encoding="utf-8")
    return path


if __name__ == "__main__":
    random, folder = np.random.default_rng(1), EXAMPLES / "series"
    folder.mkdir(exist_ok=True)
    for number in range(1, 9):
        changes = {3: {"hold_h": 41}, 8: {"level_c": 114.5}}.get(number, {})
        usual = {"level_c": 120 + random.normal(0, 0.5), "hold_h": 47.6 + random.normal(0, 0.3)}
        table = bake(**usual | changes, step_min=20, seed=number, day=4 * number)
        if number == 5:
            table.loc[70:85, "Pressure (mbar)"] *= 150
        text = table.drop(range(60, 75) if number == 6 else []).to_csv(
            index=False, float_format="%.4g"
        )
        (folder / f"cavity_{number:02d}.csv").write_text(
            f"# A synthetic log\n{text}", encoding="utf-8"
        )
