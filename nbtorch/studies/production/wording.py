"""Quantities as a lab would write them in a sentence."""

import math

import numpy as np


def duration(hours: float) -> str:
    minutes = hours * 60
    if 0 < minutes < 1 / 60:
        return "under 1 s"
    if minutes < 1:
        return f"{minutes * 60:.0f} s"
    if minutes < 59.5:
        return f"{minutes:.0f} min"
    return f"{round(hours, 2):g} h"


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
