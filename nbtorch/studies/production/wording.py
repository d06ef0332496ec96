"""Quantities as a lab would write them in a sentence."""

import math

import numpy as np

from nbtorch.studies.durations import duration as duration


def hours_range(least_h: float, most_h: float) -> str:
    if math.isinf(most_h):
        return f"at least {least_h:g} h"
    if least_h == 0:
        return f"at most {most_h:g} h"
    return f"{least_h:g} to {most_h:g} h"


def number(value: float, digits: int) -> str:
    """With a short exponent where one is needed: 1000, 0.02 and 3e-6."""
    rounded = float(f"{value:.{digits}g}")
    if 0 < abs(rounded) < 1e-3:
        return np.format_float_scientific(rounded, trim="-", exp_digits=1)
    return f"{rounded:.13g}"


def pressure(mbar: float) -> str:
    return f"{number(mbar, 3)} mbar"


def temperature(celsius: float) -> str:
    return f"{round(celsius, 1):g} °C"
