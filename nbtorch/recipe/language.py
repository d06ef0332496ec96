"""The recipe language: `ramp to 125C at 1C/min; 125C 8h; cool to 25C tau 2h; air`."""

import difflib
import re

from nbtorch.errors import InputError
from nbtorch.steps import Air, Cool, Hold, Ramp, Step
from nbtorch.values.units import CELSIUS, HOURS, NUMBER, normalise

MAX_STEPS = 1000
_MAX_STEP_CHARACTERS = 200

#: name: (text, description)
NAMED_RECIPES = {
    "low-t": ("120C 48h", "the standard low-temperature bake"),
    "two-step": ("75C 4h; 120C 48h", "the 75/120 bake"),
    "fast": ("145C 3h", "the fast bake"),
    "mid-t": ("300C 3h", "the mid-temperature bake"),
}

_QUANTITY = rf"{NUMBER}\s*(?:°\s*|deg(?:rees?)?\s*)?[^\W\d]*"
_HOLD = re.compile(rf"(?:hold\s+(?:at\s+)?)?({_QUANTITY})(?:\s+for\s+|\s*/\s*|,?\s+)({_QUANTITY})")
_HOLD_TIME_FIRST = re.compile(rf"(?:hold\s+)?({_QUANTITY})\s+at\s+({_QUANTITY})")
_TARGET = rf"(?:ramp|heat|cool)(?:[\s-]*(?:up|down))?\s+to\s+({_QUANTITY})\s+"
_RAMP_BY_TIME = re.compile(rf"{_TARGET}(?:in|over)\s+({_QUANTITY})")
_RAMP_BY_RATE = re.compile(rf"{_TARGET}at\s+({_QUANTITY})(?:\s*(?:/|per\s)\s*(\w+))?")
_COOL = re.compile(
    rf"{_TARGET}(?:with\s+)?(?:tau|time constant)[\s=]*({_QUANTITY})(?:\s+for\s+({_QUANTITY}))?"
)
_FORMS = (
    "'120C 48h', 'ramp to 120C at 1C/min', 'ramp to 25C in 4h', 'cool to 25C tau 2h', 'air', "
    f"or a name ({', '.join(NAMED_RECIPES)}), with ';' between steps"
)


def check_step_count(count: int) -> None:
    if count == 0:
        raise InputError(f"The recipe is empty. Write {_FORMS}.")
    if count > MAX_STEPS:
        raise InputError(
            f"The recipe has {count:,} steps and the limit is {MAX_STEPS:,}. "
            "Give a recorded temperature as a log."
        )


def parse_steps(text: str) -> list[Step]:
    parts = [part.strip() for part in re.split(r"[;\n]|\bthen\b", normalise(text))]
    parts = [part.rstrip(",") for part in parts if part]
    check_step_count(len(parts))
    steps: list[Step] = []
    for number, part in enumerate(parts, start=1):
        if len(part) > _MAX_STEP_CHARACTERS:
            raise InputError(f"Step {number} is over {_MAX_STEP_CHARACTERS} characters long.")
        if part.lower() in NAMED_RECIPES:
            steps += parse_steps(NAMED_RECIPES[part.lower()][0])
            continue
        try:
            steps.append(_parse_step(part.lower()))
        except InputError as error:
            where = f"step {number}, " if len(parts) > 1 else ""
            raise InputError(f"In {where}'{part}': {error}") from None
    return steps


def _parse_step(text: str) -> Step:
    if text == "air":
        return Air()
    if match := _HOLD_TIME_FIRST.fullmatch(text):
        return Hold(CELSIUS.parse(match[2]), HOURS.parse(match[1]))
    if match := _HOLD.fullmatch(text):
        return Hold(CELSIUS.parse(match[1]), HOURS.parse(match[2]))
    if match := _RAMP_BY_TIME.fullmatch(text):
        return Ramp(CELSIUS.parse(match[1]), time_h=HOURS.parse(match[2]))
    if match := _RAMP_BY_RATE.fullmatch(text):
        if match[3] is None:
            raise InputError("The rate has no unit of time. Write it as 1C/min or 60K/h.")
        minutes = 60 * HOURS.convert(1.0, match[3])
        rate = abs(CELSIUS.parse(match[2], difference=True)) / minutes
        return Ramp(CELSIUS.parse(match[1]), rate_c_per_min=rate)
    if match := _COOL.fullmatch(text):
        time_h = HOURS.parse(match[3]) if match[3] else None
        return Cool(CELSIUS.parse(match[1]), HOURS.parse(match[2]), time_h)
    if re.fullmatch(_QUANTITY, text):
        raise InputError("A hold needs a temperature and a time, with units, as in 125C 8h.")
    if re.search(r"\b(nan|inf)", text):
        raise InputError("NaN and infinity are not allowed. Give finite numbers.")
    if re.search(r"\d,\d", text):
        raise InputError("Write decimals with a point, and no thousands separator, as in 1.5h.")
    close = difflib.get_close_matches(text, [*NAMED_RECIPES, "air"], n=1)
    hint = f"Did you mean '{close[0]}'?" if close else f"Write {_FORMS}."
    raise InputError(f"This is not a step. {hint}")
