"""Recompute the figures on real niobium in docs/measurements.md.

    python -m benchmarks.real_niobium FOLDER

FOLDER is `Data/` of the public repository Becker-11/heat-treatments, which you fetch yourself. Its
files state no units: nm, ppma, seconds and kelvin are inferred from the values.
"""

import sys
import warnings
from pathlib import Path

import numpy as np

import nbtorch
from nbtorch.parameters import LAWS
from nbtorch.studies.calibration import Fit
from nbtorch.values.units import KELVIN_PER_KJ_MOL

_FILES = {"NL298.txt": "298tT.csv", "NL324.txt": "324tT.csv", "NL321.txt": "321tT.txt"}
_AT_K = 573.15


def _row(name: str, fit: Fit) -> str:
    scatters = " | ".join(f"{coupon.scatter:.3f}" for coupon in fit.coupons)
    return f"| {name} | {scatters} | {len(fit.complaints)} |"


def _rate(material: nbtorch.Parameters, prefactor: str, barrier: str) -> float:
    exponent = getattr(material, barrier) * KELVIN_PER_KJ_MOL / _AT_K
    return float(getattr(material, prefactor) * np.exp(-exponent))


def main(folder: Path) -> None:
    warnings.simplefilter("ignore", nbtorch.ValidityWarning)
    coupons = [
        (
            nbtorch.read_log(
                folder / log,
                time_column=1,
                temperature_column=2,
                time_unit="s",
                temperature_unit="K",
            ),
            nbtorch.read_profile(
                folder / name,
                depth_column=1,
                concentration_column=2,
                depth_unit="nm",
                concentration_unit="ppma",
            ),
        )
        for name, log in _FILES.items()
    ]
    print(f"| Residuals in ln c | {' | '.join(_FILES)} | Complaints |")
    for preset in ("mcfadden", "nbts"):
        print(_row(f"`{preset}`, not fitted", nbtorch.fit(coupons, [], preset)))
    print(_row("Fitted as if the instrument were ideal", nbtorch.fit(coupons, instrument="ideal")))
    fit = nbtorch.fit(coupons)
    print(_row("The default fit", fit))
    print(*(coupon.forecast for coupon in fit.coupons), fit, sep="\n")
    for prefactor, barrier in list(LAWS["O"].items())[:2]:
        ours = _rate(fit.parameters, prefactor, barrier)
        theirs = _rate(fit.start, prefactor, barrier)
        print(f"{prefactor.split('_')[0]} at 300 °C is {ours / theirs:.2f} times the paper's")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
