"""The recipe language: `800C 3h; EP 20um; ramp to 125C at 1C/min; 125C 8h; HF rinse x2`.

steps    = step {(";" | "," | "+" | "then") step}
step     = name | "log" | "air" | rinse | removal | ramp | hold
rinse    = [count "x"] "HF" ["rinse"] ["x" count]
removal  = "EP" depth | depth "EP"
ramp     = "ramp" (target pace | pace target)
pace     = ["at"] rate | "in" time | "tau" time ["for" time]
hold     = ["nitrogen"] (temperature time | time temperature | "hold" time) ["nitrogen"]
"""

import re
from collections.abc import Sequence

import numpy as np

from nbtorch.errors import InputError
from nbtorch.layout.fronts import Front, asking_front, option
from nbtorch.recipe import vocabulary
from nbtorch.recipe.paper_style import in_plain_words
from nbtorch.recipe.vocabulary import FORMS, NAMED_RECIPES
from nbtorch.recipe.words import Words
from nbtorch.steps import Air, Cool, Hold, Log, Nitrogen, Ramp, Remove, Rinse, Step
from nbtorch.values.arrays import Values
from nbtorch.values.notes import note
from nbtorch.values.units import CELSIUS, HOURS, NANOMETRES, normalise

MAX_STEPS = 1000
_MAX_STEP_CHARACTERS = 200
_JOINS = (",", "+", "->", "→", "and")
_HOLD_NEEDS = "A hold needs a temperature and a time, with units, as in 125C 8h."
#: Stands where the word `log` does, until a file's log takes its place.
LOG_SLOT = Log(np.array([0.0, 1.0]), np.array([25.0, 25.0]))


def check_step_count(count: int) -> None:
    if count == 0:
        raise InputError(f"The recipe is empty. Write {FORMS}.")
    if count > MAX_STEPS:
        raise InputError(
            f"The recipe has {count:,} steps and the limit is {MAX_STEPS:,}. "
            "Give a recorded temperature as a log."
        )


def parse_steps(text: str, before: Sequence[Step] = (), log: Log | None = None) -> list[Step]:
    """The steps of `text`, which follow `before`. The word `log` stands for `log`."""
    parts = [part.strip() for part in re.split(r"(?i)[;\n]|\bthen\b", normalise(text))]
    parts = [part.rstrip(",") for part in parts if part.rstrip(",")]
    check_step_count(len(parts))
    steps = list(before)
    for number, part in enumerate(parts, start=1):
        if max(map(len, re.split(r"[,+]", part))) > _MAX_STEP_CHARACTERS:
            raise InputError(f"Step {number} is over {_MAX_STEP_CHARACTERS} characters long.")
        check_step_count(1 + len(re.findall(r"[,+]", part)) // 2)
        try:
            _read_part(part, steps, log)
        except InputError as error:
            where = f"step {number}, " if len(parts) > 1 else ""
            reason = vocabulary.declined(part) or error
            raise InputError(f"In {where}'{part[:_MAX_STEP_CHARACTERS]}': {reason}") from None
    return steps[len(before) :]


def _read_part(part: str, steps: list[Step], log: Log | None) -> None:
    if re.search(r"(?<![xX/\d])(?<!x )\d+,\d", part):
        raise InputError("Write decimals with a point, and no thousands separator, as in 1.5h.")
    plain, ignored = in_plain_words(part)
    words = Words(plain)
    while True:
        steps += _step(words, steps, log)
        if not words.peek() or words.words[words.at :] == ["."]:
            if ignored:
                note(f"In '{part}', the model ignores {' and '.join(ignored)}.")
            return
        if not words.take(*_JOINS):
            words.fail()


def _step(words: Words, before: list[Step], log: Log | None) -> list[Step]:
    in_nitrogen = words.take(*vocabulary.NITROGEN)
    name = re.sub(r"^(low|mid|two) ?(?=t$|step$)", r"\1-", words.peek())
    name = re.sub(r"(?<=\d)n(?=\d)", "/", name)
    if name in NAMED_RECIPES and (not in_nitrogen or "nitrogen" in NAMED_RECIPES[name][0]):
        words.take(words.peek())
        words.take(*vocabulary.NITROGEN)
        return parse_steps(NAMED_RECIPES[name][0])
    if doping := re.fullmatch(r"(\d+)/(\d+)", name):
        words.take(words.peek())
        words.take(*vocabulary.NITROGEN)
        text = "nitrogen 800C {}min; 800C {}min".format(*doping.groups()).removesuffix(
            "; 800C 0min"
        )
        note(f"{name} is read as a doping: {text}.")
        return parse_steps(text)
    if in_nitrogen:
        return [_hold(words, before, in_nitrogen=True)]
    if words.take("log"):
        if log is None:
            raise InputError(f"The word 'log' stands for a log, and there is none. {_give_a_log()}")
        return [log]
    if words.take(*vocabulary.AIR):
        if words.take("to"):
            words.take("air") or words.fail()
        return [Air()]
    return [_rinse(words) or _removal(words) or _ramp(words) or _hold(words, before)]


def _rinse(words: Words) -> Rinse | None:
    counted_first = words.at_number() and "hf" in (
        words.peek(1),
        words.peek(2) * (words.peek(1) == "x"),
    )
    count = words.number() if counted_first else None
    if counted_first:
        words.take("x")
    if not words.take("hf"):
        return None
    words.take("-")
    words.take("rinse", "rinses", "rinsing", "dip")
    if count is None and words.take("x", "*"):
        count = words.number() if words.at_number() else words.fail()
    elif count is None and words.peek(1) in ("x", "times"):
        count = words.number()
        words.take("x", "times")
    if count is not None and not count.is_integer():
        raise InputError("The number of rinses must be a whole number.")
    return Rinse(1.0 if count is None else count)


def _removal(words: Words) -> Remove | None:
    if words.take(*vocabulary.REMOVE):
        words.take("of", ":")
        missing = "A removal needs a depth, as in 'EP 20um'."
        return Remove(words.need(words.quantity(NANOMETRES), NANOMETRES, missing))
    depth_nm = words.quantity(NANOMETRES)
    if depth_nm is None:
        return None
    words.take("of")
    if not words.take(*vocabulary.REMOVE, "removed"):
        raise InputError("Say what takes this depth off, as in 'EP 20um'.")
    return Remove(depth_nm)


def _ramp(words: Words) -> Ramp | Cool | Hold | None:
    verb = words.take(*vocabulary.RAMP)
    if not verb:
        return None
    words.take("-")
    words.take("up", "down")
    pace = None if words.peek() == "to" else _pace(words)
    words.take("to") or words.fail()
    target_c = words.need(words.temperature_c(), CELSIUS, "A ramp needs a temperature to reach.")
    if pace := pace or _pace(words):
        return (Cool if "time_constant_h" in pace else Ramp)(target_c, **pace)
    if words.peek() not in ("", *_JOINS):
        words.fail()
    if not verb.startswith("cool"):
        raise InputError("A ramp needs a rate or a time, as in 'at 1C/min' or 'in 4h'.")
    return Hold(target_c, 0.0)


def _pace(words: Words) -> dict[str, float] | None:
    def time_h() -> float:
        return words.need(words.time_h(), HOURS, "A time is missing, as in 4h.")

    if words.take("in", "over"):
        return {"time_h": time_h()}
    words.take("with")
    if words.take("tau") or (words.take("time") and words.take("constant")):
        words.take("=")
        constant_h = time_h()
        return {"time_constant_h": constant_h} | ({"time_h": time_h()} if words.take("for") else {})
    if not (words.take("at", "@") or words.at_number()):
        return None
    rise_c = words.need(words.quantity(CELSIUS, difference=True), CELSIUS, "The rate is missing.")
    if not (words.take("/", "per") and (unit := words.take(words.peek()))):
        raise InputError("The rate has no unit of time. Write it as 1C/min or 60K/h.")
    return {"rate_c_per_min": abs(rise_c) / (60 * HOURS.convert(1.0, unit))}


def _hold(words: Words, before: list[Step], in_nitrogen: bool = False) -> Hold | Nitrogen:
    def names_nitrogen() -> bool:
        if words.peek(1) in vocabulary.NITROGEN:
            words.take("in", "with")
        return bool(words.take(*vocabulary.NITROGEN))

    said_hold = words.take("hold", "soak", "dwell")
    words.take("at", "for", "@")
    temperature_c: Values = words.temperature_c()
    if temperature_c is not None:
        if words.peek(-1) == "rt" and not words.peek():
            return Hold(temperature_c, 0.0)
        in_nitrogen |= names_nitrogen()
        words.take("for", "/", ",", "x", "*", "-", ":")
        time_h = words.need(words.time_h(), HOURS, _HOLD_NEEDS)
    else:
        time_h = words.need(words.time_h(), CELSIUS, _HOLD_NEEDS)
        in_nitrogen |= names_nitrogen()
        if words.take("at", "@", "/", "x") or words.at_number() or words.peek() == "rt":
            temperature_c = words.need(words.temperature_c(), CELSIUS, _HOLD_NEEDS)
        elif (
            (said_hold or in_nitrogen)
            and before
            and isinstance(before[-1], Hold | Ramp | Cool | Nitrogen)
        ):
            temperature_c = before[-1].temperature_c
        else:
            words.need(None, CELSIUS, _HOLD_NEEDS)
    return (Nitrogen if names_nitrogen() or in_nitrogen else Hold)(temperature_c, time_h)


def _give_a_log() -> str:
    if asking_front() is Front.PYTHON:
        return "Put the Log itself among the steps: Recipe('EP 20um', read_log(path), '120C 6h')."
    return f"Give its file with {option('logs')}."
