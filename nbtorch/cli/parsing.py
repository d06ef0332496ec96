"""From the words of a command line to recipes, ranges and settings."""

import re
from collections.abc import Callable, Collection
from pathlib import Path

import numpy as np

from nbtorch.cli.guard import note
from nbtorch.errors import InputError
from nbtorch.io.atomic import check_destination
from nbtorch.io.treatments import Treatment, as_treatment
from nbtorch.niobium import Niobium
from nbtorch.options import SHAPES, Cavity, Shape
from nbtorch.values.arrays import FloatArray
from nbtorch.values.limits import DEFAULT_FIELD_MT, FIELD, Range
from nbtorch.values.notes import captured_messages
from nbtorch.values.ranges import parse_range
from nbtorch.values.units import (
    CGS_FIELD_UNITS,
    GIGAHERTZ,
    KELVIN,
    MILLITESLA,
    NANOOHMS,
    NUMBER,
    Dimension,
    without_float_noise,
)

MAX_AXIS_POINTS = 10_000_000
#: Once this many arguments have made no recipe, no further one will complete it.
_MOST_PENDING_ARGUMENTS = 12
#: An argument with more words than this was quoted as a whole recipe.
_MOST_WORDS_IN_A_FRAGMENT = 2
#: Keeps the last point of an axis whose span, but for rounding, is a whole number of steps.
_SLACK_IN_STEPS = 1e-9
_OHM_PER_NOHM = 1e-9


def parse_recipes(words: list[str], has_log: bool = False) -> list[Treatment]:
    """The recipes among a command's arguments, whether they were quoted or not."""
    # What a trial reading ignored is not worth a note.
    with captured_messages(quiet=True):
        texts = _grouped(words, has_log)
    return [as_treatment(text, has_log) for text in texts]


def _grouped(arguments: list[str], has_log: bool) -> list[str]:
    """The text of each recipe. An argument is a recipe, or part of one as in `125C 8h`."""
    texts: list[str] = []
    pending: list[str] = []
    failure: InputError | None = None
    for argument in arguments:
        if re.match(r"--|-[a-zA-Z]", argument):
            raise InputError(f"There is no option {argument}. See --help.")
        pending.append(argument)
        text = " ".join(pending)
        failure = _refusal_of(text, has_log)
        if failure is None:
            texts.append(text)
            pending = []
        elif texts and _refusal_of(f"{texts[-1]} {text}", has_log) is None:
            # A word such as `bake` or `x2` may belong to the recipe before it.
            texts[-1] += f" {text}"
            pending = []
        elif _is_past_completing(pending):
            raise failure
    if pending and failure:
        raise failure
    return texts


def _refusal_of(text: str, has_log: bool) -> InputError | None:
    """Why the text is no recipe; None if it is one."""
    try:
        as_treatment(text, has_log)
    except InputError as error:
        return error
    return None


def _is_past_completing(pending: list[str]) -> bool:
    ends_in_a_whole_recipe = len(pending[-1].split()) > _MOST_WORDS_IN_A_FRAGMENT
    return ends_in_a_whole_recipe or len(pending) > _MOST_PENDING_ARGUMENTS


def parse_optional_niobium(source: str | None, rrr: float | None) -> Niobium | None:
    """None if neither was given, as a surrogate's checkpoint has parameters of its own."""
    if source is None and rrr is None:
        return None
    return Niobium.load(source or "mcfadden", rrr)


def parse_shape(text: str) -> Shape:
    """A cavity's shape by name, or the TESLA shape with another ratio of field to gradient."""
    name = re.sub(r"^(ll|low.?loss)$", "low-loss", text.strip().lower())
    if name in SHAPES:
        return SHAPES[name]
    ratio = re.fullmatch(rf"({NUMBER})\s*(mt\s*(/|per)\s*\(?mv/m\)?)?", name)
    if not ratio:
        raise InputError(f"'{text}' is no shape. Give {', '.join(SHAPES)}, or a ratio such as 4.2.")
    mt_per_mv_m = float(Range(1, 30, "mT per MV/m").check("The ratio", float(ratio[1])))
    return SHAPES["tesla"]._replace(mt_per_mv_m=mt_per_mv_m)


def field_dimension(shape: str) -> Dimension:
    """The units of a field, among them the accelerating gradient in a cavity of this shape."""
    units = MILLITESLA.units | CGS_FIELD_UNITS | {"mv/m": (parse_shape(shape).mt_per_mv_m, 0.0)}
    return Dimension(MILLITESLA.name, "100mT, 0.1T, 1000Oe or 35MV/m", units)


def parse_field(text: str | None, shape: str = "tesla") -> float:
    """The applied field in mT. A note says how a gradient was converted."""
    dimension = field_dimension(shape)
    if text is None:
        return DEFAULT_FIELD_MT
    field_mt = float(FIELD.check("The field", dimension.parse(text)))
    if "mv/m" in text.lower():
        note(f"{text} is {field_mt:.4g} mT, at {parse_shape(shape).mt_per_mv_m:g} mT per MV/m.")
    return field_mt


def parse_cavity(
    rf: str | None, cold: str | None, geometry: str | None, residual: str | None, shape: str
) -> Cavity | None:
    """Any of the RF options asks for R_BCS; the others keep their defaults."""
    shape_factor_ohm = parse_shape(shape).geometry_factor_ohm
    if rf is None and cold is None and geometry is None and residual is None:
        return None
    settings = {"geometry_factor_ohm": shape_factor_ohm}
    if rf is not None:
        settings["frequency_ghz"] = GIGAHERTZ.parse(rf)
    if cold is not None:
        settings["temperature_k"] = KELVIN.parse(cold)
    if geometry is not None:
        factor_ohm = NANOOHMS.parse(geometry) * _OHM_PER_NOHM
        settings["geometry_factor_ohm"] = without_float_noise(factor_ohm)
    if residual is not None:
        settings["residual_nohm"] = NANOOHMS.parse(residual)
    return Cavity(**settings)


def plain_number(text: str, difference: bool = False) -> float:
    """A number with no unit. It takes `difference` only so as to stand in for `Dimension.parse`."""
    if not re.fullmatch(NUMBER, text.strip()):
        raise InputError(f"'{text}' is not a plain number. The unit is in the name.")
    return float(text)


def parse_axis(text: str, parse: Callable[..., float]) -> FloatArray:
    """One value (0-d), a list `a,b,c`, `first:last:count[:log]` or `first:last:step`.

    Any other spelling of a range may stand for `first:last`, as in `46-50h:5`.
    """
    if ":" not in text:
        return np.array([_listed_value(part, parse) for part in text.split(",")]).squeeze()
    *ends, spacing = [part.strip() for part in text.split(":")]
    is_log = spacing == "log"
    if is_log:
        spacing = ends.pop()
    if not 1 <= len(ends) <= 2 or (is_log and not spacing.isdecimal()):
        raise _not_an_axis(text)
    first, last = _ends_of_axis(text, ":".join(ends), parse)
    if spacing.isdecimal():
        count = float(spacing)
    else:
        count, last = _whole_steps(first, last, abs(parse(spacing, difference=True)))
    if not 1 <= count <= MAX_AXIS_POINTS:
        raise InputError(
            f"The range '{text}' has {count:,.0f} points; the limit is 1 to {MAX_AXIS_POINTS:,}."
        )
    if not is_log:
        return np.linspace(first, last, int(count))
    if min(first, last) <= 0:
        raise InputError(f"The log range '{text}' must lie above zero.")
    return np.geomspace(first, last, int(count))


def _not_an_axis(text: str) -> InputError:
    return InputError(f"Write the range '{text}' as first:last:count[:log] or first:last:step.")


def _listed_value(text: str, parse: Callable[..., float]) -> float:
    written = parse_range(text, parse)
    if written.first is None or not written.is_lone:
        raise InputError(f"Say how many points the range '{text}' has, as in '{text}:5'.")
    return written.first


def _ends_of_axis(text: str, range_text: str, parse: Callable[..., float]) -> tuple[float, float]:
    first, last, is_lone = parse_range(range_text, parse)
    if is_lone or first is None or last is None:
        raise _not_an_axis(text)
    if not np.isfinite([first, last]).all():
        raise InputError(f"The range '{text}' must be finite.")
    return first, last


def _whole_steps(first: float, last: float, step: float) -> tuple[float, float]:
    """How many points fit from `first` to `last` at this step, and where the last of them is."""
    if not step:
        return np.inf, last
    count = np.floor(abs(last - first) / step + _SLACK_IN_STEPS) + 1
    return count, first + np.sign(last - first) * step * (min(count, MAX_AXIS_POINTS) - 1)


def parse_bounds(text: str, dimension: Dimension) -> tuple[float, float]:
    """The bounds of a search, such as `46h:50h`, `46-50h` or `48h ± 2h`. One value is fixed."""
    lowest, highest, _ = parse_range(text, dimension.parse)
    if lowest is None or highest is None:
        raise InputError(f"A search needs both ends of '{text}'. Write it as lowest:highest.")
    return lowest, highest


def check_output(path: Path | None, suffixes: Collection[str], *inputs: Path | None) -> None:
    """Refuse a file that cannot be written, or that is one of the inputs, before any work."""
    if path is None:
        return
    check_destination(path, suffixes)
    if not path.exists():
        return
    for source in inputs:
        if source and source.exists() and path.samefile(source):
            raise InputError(f"Writing {path} would overwrite the input. Choose another name.")
