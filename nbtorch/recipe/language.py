"""The recipe language: `800C 3h; EP 20um; ramp to 125C at 1C/min; 125C 8h; HF rinse x2`.

steps    = step {(";" | "," | "+" | "then") step}
step     = name | "log" | "air" | rinse | removal | ramp | hold
rinse    = [count "x"] "HF" ["rinse"] ["x" count]
removal  = "EP" depth | depth "EP"
ramp     = "ramp" (target pace | pace target)
pace     = ["at"] rate | "in" time | "tau" time ["for" time]
hold     = ["nitrogen"] (temperature time | time temperature | "hold" time) ["nitrogen"]

Each rule has a function here. It takes its words from the front of a `Words`, and gives None if the
step is of another kind.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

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
from nbtorch.values.rates import CELSIUS_PER_MINUTE
from nbtorch.values.units import CELSIUS, HOURS, NANOMETRES, normalise

MAX_STEPS = 1000
_MAX_STEP_CHARACTERS = 200
_JOINS = (",", "+", "->", "→", "and")
#: A comma between digits, unless it ends a count or a name, as in "HF x2,120C 48h".
_COMMA_IN_A_NUMBER = re.compile(r"(?<![xX/\d])(?<!x )\d+,\d")
_HOLD_NEEDS = "A hold needs a temperature and a time, with units, as in 125C 8h."
#: Stands where the word `log` does, until a file's log takes its place.
LOG_SLOT = Log(np.array([0.0, 1.0]), np.array([25.0, 25.0]))


class _Pace(NamedTuple):
    """How fast a ramp goes: in a time, at a rate, or with a time constant and perhaps a time."""

    time_h: float | None = None
    rate_c_per_min: float | None = None
    time_constant_h: float | None = None


def check_step_count(count: int) -> None:
    """Refuse a recipe with no steps, or with too many."""
    if count == 0:
        raise InputError(f"The recipe is empty. Write {FORMS}.")
    if count > MAX_STEPS:
        raise InputError(
            f"The recipe has {count:,} steps and the limit is {MAX_STEPS:,}. "
            "Give a recorded temperature as a log."
        )


def parse_steps(text: str, before: Sequence[Step] = (), log: Log | None = None) -> list[Step]:
    """The steps of `text`, which follow `before`. The word `log` stands for `log`."""
    parts = _parts_of(text)
    check_step_count(len(parts))
    steps = list(before)
    for number, part in enumerate(parts, start=1):
        _check_size(part, number)
        try:
            _read_part(part, steps, log)
        except InputError as error:
            where = f"step {number}, " if len(parts) > 1 else ""
            reason = vocabulary.declined(part) or error
            raise InputError(f"In {where}'{part[:_MAX_STEP_CHARACTERS]}': {reason}") from None
    return steps[len(before) :]


def _parts_of(text: str) -> list[str]:
    """Cut the text where a step surely ends. A comma or a plus may also stand inside a step."""
    parts = re.split(r"(?i)[;\n]|\bthen\b", normalise(text))
    parts = [part.strip().rstrip(",") for part in parts]
    return [part for part in parts if part]


def _check_size(part: str, number: int) -> None:
    """Refuse a huge text before the patterns, which would be slow on it, see it."""
    clauses = re.split(r"[,+]", part)
    if max(map(len, clauses)) > _MAX_STEP_CHARACTERS:
        raise InputError(f"Step {number} is over {_MAX_STEP_CHARACTERS} characters long.")
    # A step may take two clauses, as "120C, 48h" does.
    check_step_count((len(clauses) + 1) // 2)


def _read_part(part: str, steps: list[Step], log: Log | None) -> None:
    """Add the part's steps to `steps`."""
    if _COMMA_IN_A_NUMBER.search(part):
        raise InputError("Write decimals with a point, and no thousands separator, as in 1.5h.")
    plain, ignored = in_plain_words(part)
    words = Words(plain)
    steps += _step(words, steps, log)
    while not words.is_finished():
        if not words.take(*_JOINS):
            words.fail()
        steps += _step(words, steps, log)
    if ignored:
        note(f"In '{part}', the model ignores {' and '.join(ignored)}.")


def _step(words: Words, before: list[Step], log: Log | None) -> list[Step]:
    """The next step, or all those that a name stands for."""
    in_nitrogen = bool(words.take(*vocabulary.NITROGEN))
    if named_steps := _named_recipe(words, in_nitrogen):
        return named_steps
    if in_nitrogen:
        return [_hold(words, before, in_nitrogen=True)]
    if words.take("log"):
        if log is None:
            raise InputError(f"The word 'log' stands for a log, and there is none. {_give_a_log()}")
        return [log]
    return [_air(words) or _rinse(words) or _removal(words) or _ramp(words) or _hold(words, before)]


def _named_recipe(words: Words, in_nitrogen: bool) -> list[Step] | None:
    # The names are listed as "mid-t" and "2/6", but may be written "mid t", "midt" and "2n6".
    name = re.sub(r"^(low|mid|two) ?(?=t$|step$)", r"\1-", words.peek())
    name = re.sub(r"(?<=\d)n(?=\d)", "/", name)
    text = _listed_recipe(name, in_nitrogen) or _doping(name)
    if text is None:
        return None
    words.take_any()
    words.take(*vocabulary.NITROGEN)
    return parse_steps(text)


def _listed_recipe(name: str, in_nitrogen: bool) -> str | None:
    """The text of a recipe in the list. After the word "nitrogen", only a doping's name counts."""
    if name not in NAMED_RECIPES:
        return None
    text, _ = NAMED_RECIPES[name]
    if in_nitrogen and not text.startswith("nitrogen"):
        return None
    return text


def _doping(name: str) -> str | None:
    """The text of a doping such as 20/30: minutes in nitrogen, then in vacuum, both at 800 °C."""
    minutes = re.fullmatch(r"(\d+)/(\d+)", name)
    if not minutes:
        return None
    in_gas, in_vacuum = minutes.groups()
    text = f"nitrogen 800C {in_gas}min"
    if in_vacuum != "0":
        text += f"; 800C {in_vacuum}min"
    note(f"{name} is read as a doping: {text}.")
    return text


def _air(words: Words) -> Air | None:
    if not words.take(*vocabulary.AIR):
        return None
    if words.take("to"):
        words.expect("air")
    return Air()


def _rinse(words: Words) -> Rinse | None:
    count = _count_before_rinse(words)
    if not words.take("hf"):
        return None
    words.take("-")
    words.take("rinse", "rinses", "rinsing", "dip")
    if count is None:
        count = _count_after_rinse(words)
    if not count.is_integer():
        raise InputError("The number of rinses must be a whole number.")
    return Rinse(count)


def _count_before_rinse(words: Words) -> float | None:
    """The 5 of "5 HF rinses" or "5x HF rinse"."""
    following = words.peek(2) if words.peek(1) == "x" else words.peek(1)
    if not words.at_number() or following != "hf":
        return None
    count = words.number()
    words.take("x")
    return count


def _count_after_rinse(words: Words) -> float:
    """The 5 of "HF rinse x5" or "HF rinse 5 times"; 1 if there is no count."""
    if words.take("x", "*"):
        count = words.number()
        if count is None:
            words.fail()
        return count
    if words.peek(1) not in ("x", "times"):
        return 1.0
    count = words.number()
    words.take("x", "times")
    return 1.0 if count is None else count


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
    words.expect("to")
    target_c = words.need(words.temperature_c(), CELSIUS, "A ramp needs a temperature to reach.")
    if pace is None:
        pace = _pace(words)
    if pace is None:
        return _sudden_cooling(words, verb, target_c)
    if pace.time_constant_h is not None:
        return Cool(target_c, pace.time_constant_h, pace.time_h)
    return Ramp(target_c, pace.time_h, pace.rate_c_per_min)


def _sudden_cooling(words: Words, verb: str, target_c: float) -> Hold:
    """Only cooling may leave out its pace, as "cool to RT" does. It is then a jump."""
    if words.peek() not in ("", *_JOINS):
        words.fail()
    if not verb.startswith("cool"):
        raise InputError("A ramp needs a rate or a time, as in 'at 1C/min' or 'in 4h'.")
    return Hold(target_c, 0.0)


def _pace(words: Words) -> _Pace | None:
    if words.take("in", "over"):
        return _Pace(time_h=_needed_time_h(words))
    words.take("with")
    if words.take("tau") or (words.take("time") and words.take("constant")):
        words.take("=")
        time_constant_h = _needed_time_h(words)
        time_h = _needed_time_h(words) if words.take("for") else None
        return _Pace(time_h=time_h, time_constant_h=time_constant_h)
    if words.take("at", "@") or words.at_number():
        return _Pace(rate_c_per_min=_rate_c_per_min(words))
    return None


def _needed_time_h(words: Words) -> float:
    return words.need(words.time_h(), HOURS, "A time is missing, as in 4h.")


def _rate_c_per_min(words: Words) -> float:
    """The sign is dropped, since the ramp's target says which way it goes."""
    change = words.need(words.quantity_text(CELSIUS), CELSIUS, "The rate is missing.")
    if not (words.take("/", "per") and words.peek()):
        raise InputError("The rate has no unit of time. Write it as 1C/min or 60K/h.")
    return abs(CELSIUS_PER_MINUTE.parse(f"{change}/{words.take_any()}"))


def _hold(words: Words, before: list[Step], in_nitrogen: bool = False) -> Hold | Nitrogen:
    """A temperature and a time, in either order. The gas may be named after either of them."""
    said_hold = bool(words.take("hold", "soak", "dwell"))
    words.take("at", "for", "@")
    temperature_c: Values = words.temperature_c()
    if temperature_c is not None:
        is_rt_alone = words.peek(-1) == "rt" and not words.peek()
        if is_rt_alone:
            return Hold(temperature_c, 0.0)
        in_nitrogen |= _take_nitrogen(words)
        words.take("for", "/", ",", "x", "*", "-", ":")
        time_h = words.need(words.time_h(), HOURS, _HOLD_NEEDS)
    else:
        time_h = words.need(words.time_h(), CELSIUS, _HOLD_NEEDS)
        in_nitrogen |= _take_nitrogen(words)
        continues = said_hold or in_nitrogen
        temperature_c = _temperature_after_time(words, before[-1] if before and continues else None)
    in_nitrogen |= _take_nitrogen(words)
    if in_nitrogen:
        return Nitrogen(temperature_c, time_h)
    return Hold(temperature_c, time_h)


def _take_nitrogen(words: Words) -> bool:
    """Whether "N2" or "in nitrogen" came next."""
    if words.peek(1) in vocabulary.NITROGEN:
        words.take("in", "with")
    return bool(words.take(*vocabulary.NITROGEN))


def _temperature_after_time(words: Words, continued: Step | None) -> Values:
    """The 120 of "48h at 120C". If none is written, it is that of the step that is `continued`."""
    if words.take("at", "@", "/", "x") or words.at_number() or words.peek() == "rt":
        return words.need(words.temperature_c(), CELSIUS, _HOLD_NEEDS)
    if isinstance(continued, Hold | Ramp | Cool | Nitrogen):
        return continued.temperature_c
    words.refuse(CELSIUS, _HOLD_NEEDS)


def _give_a_log() -> str:
    if asking_front() is Front.PYTHON:
        return "Put the Log itself among the steps: Recipe('EP 20um', read_log(path), '120C 6h')."
    return f"Give its file with {option('logs')}."
