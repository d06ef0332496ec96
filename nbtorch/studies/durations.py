"""Lengths of time as a lab would write them in a sentence."""


def duration(hours: float) -> str:
    """A time that was measured: in seconds, in minutes, or to a hundredth of an hour."""
    minutes = hours * 60
    if 0 < minutes < 1 / 60:
        return "under 1 s"
    if minutes < 1:
        return f"{minutes * 60:.0f} s"
    if minutes < 59.5:
        return f"{minutes:.0f} min"
    return f"{round(hours, 2):g} h"


def rounded_h(hours: float) -> float:
    """To a tenth of an hour. A time under an hour is left for `duration` to give in minutes."""
    return hours if hours < 1 else round(hours, 1)


def approximate_duration(hours: float) -> str:
    """A time that the model gives, which is less well known than a measured one."""
    return duration(rounded_h(hours))
