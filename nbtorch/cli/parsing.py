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
from nbtorch.parameters import Parameters
from nbtorch.values.arrays import FloatArray
from nbtorch.values.limits import DEFAULT_FIELD_MT, FIELD, Range
from nbtorch.values.notes import captured_messages
from nbtorch.values.units import (
    CGS_FIELD_UNITS,
    GIGAHERTZ,
    KELVIN,
    MILLITESLA,
    NANOOHMS,
    NUMBER,
    Dimension,
)

MAX_AXIS_POINTS = 10_000_000
_MOST_WORDS = 12


def parse_recipes(words: list[str], has_log: bool = False) -> list[Treatment]:
    # What a trial reading ignored is not worth a note.
    with captured_messages(quiet=True):
        found = _grouped(words, has_log)
    return [as_treatment(own.name, has_log) for own in found]


def _grouped(words: list[str], has_log: bool) -> list[Treatment]:
    """Each argument is a recipe, or part of one as in `125C 8h`."""
    found: list[Treatment] = []
    pending: list[str] = []
    failure: InputError | None = None
    for word in words:
        if re.match(r"--|-[a-zA-Z]", word):
            raise InputError(f"There is no option {word}. See --help.")
        pending.append(word)
        text = " ".join(pending)
        try:
            found.append(as_treatment(text, has_log))
            pending = []
        except InputError as error:
            failure = error
            if found and _extend_last(found, text, has_log):
                pending = []
            elif len(pending) > _MOST_WORDS or len(word.split()) > 2:
                raise
    if pending and failure:
        raise failure
    return found


def _extend_last(found: list[Treatment], tail: str, has_log: bool) -> bool:
    """A word such as `bake` or `x2` may belong to the recipe before it."""
    text = f"{found[-1].name} {tail}"
    try:
        found[-1] = as_treatment(text, has_log)
    except InputError:
        return False
    return True


def parse_material(source: str, rrr: float | None) -> Parameters:
    material = Parameters.load(source)
    return material if rrr is None else material.with_rrr(rrr)


def parse_optional_material(source: str | None, rrr: float | None) -> Parameters | None:
    """For a surrogate, whose checkpoint has parameters of its own."""
    return None if source is None and rrr is None else parse_material(source or "mcfadden", rrr)


def parse_optional_niobium(source: str | None, rrr: float | None) -> Niobium | None:
    """None if neither was given, as a surrogate's checkpoint has parameters of its own."""
    if source is None and rrr is None:
        return None
    return Niobium.load(source or "mcfadden", rrr)


def parse_shape(text: str) -> Shape:
    name = re.sub(r"^(ll|low.?loss)$", "low-loss", text.strip().lower())
    if name in SHAPES:
        return SHAPES[name]
    ratio = re.fullmatch(rf"({NUMBER})\s*(mt\s*(/|per)\s*\(?mv/m\)?)?", name)
    if not ratio:
        raise InputError(f"'{text}' is no shape. Give {', '.join(SHAPES)}, or a ratio such as 4.2.")
    mt_per_mv_m = float(Range(1, 30, "mT per MV/m").check("The ratio", float(ratio[1])))
    return SHAPES["tesla"]._replace(mt_per_mv_m=mt_per_mv_m)


def field_dimension(shape: str) -> Dimension:
    units = MILLITESLA.units | CGS_FIELD_UNITS | {"mv/m": (parse_shape(shape).mt_per_mv_m, 0.0)}
    return Dimension(MILLITESLA.name, "100mT, 0.1T, 1000Oe or 35MV/m", units)


def parse_field(text: str | None, shape: str = "tesla") -> float:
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
    given = {
        name: dimension.parse(text) * scale
        for name, text, dimension, scale in (
            ("frequency_ghz", rf, GIGAHERTZ, 1.0),
            ("temperature_k", cold, KELVIN, 1.0),
            ("geometry_factor_ohm", geometry, NANOOHMS, 1e-9),
            ("residual_nohm", residual, NANOOHMS, 1.0),
        )
        if text is not None
    }
    usual = {"geometry_factor_ohm": parse_shape(shape).geometry_factor_ohm}
    return (
        Cavity(**usual | {name: float(f"{v:.13g}") for name, v in given.items()}) if given else None
    )


def plain_number(text: str, difference: bool = False) -> float:
    if not re.fullmatch(NUMBER, text.strip()):
        raise InputError(f"'{text}' is not a plain number. The unit is in the name.")
    return float(text)


def parse_axis(text: str, parse: Callable[..., float]) -> FloatArray:
    """One value (0-d), a list `a,b,c`, `first:last:count[:log]` or `first:last:step`."""
    if ":" not in text:
        return np.array([parse(part) for part in text.split(",")]).squeeze()
    parts = [part.strip() for part in text.split(":")]
    is_log = parts[3:] == ["log"]
    if len(parts) - is_log != 3 or (is_log and not parts[2].isdecimal()):
        raise InputError(f"Write the range '{text}' as first:last:count[:log] or first:last:step.")
    first, last = parse(parts[0]), parse(parts[1])
    if not np.isfinite([first, last]).all():
        raise InputError(f"The range '{text}' must be finite.")
    if parts[2].isdecimal():
        count = float(parts[2])
    else:
        step = abs(parse(parts[2], difference=True))
        count = np.floor(abs(last - first) / step + 1e-9) + 1 if step else np.inf
        last = first + np.sign(last - first) * step * (min(count, MAX_AXIS_POINTS) - 1)
    if not 1 <= count <= MAX_AXIS_POINTS:
        raise InputError(
            f"The range '{text}' has {count:,.0f} points; the limit is 1 to {MAX_AXIS_POINTS:,}."
        )
    if is_log and min(first, last) <= 0:
        raise InputError(f"The log range '{text}' must lie above zero.")
    return (np.geomspace if is_log else np.linspace)(first, last, int(count))


def parse_bounds(text: str, dimension: Dimension) -> tuple[float, float]:
    """One value, or `lowest:highest`."""
    values = [dimension.parse(part) for part in text.split(":")]
    if len(values) > 2:
        raise InputError(f"Write '{text}' as one value or as lowest:highest.")
    return values[0], values[-1]


def check_output(path: Path | None, suffixes: Collection[str], *inputs: Path | None) -> None:
    if path is None:
        return
    check_destination(path, suffixes)
    if any(
        source and path.exists() and source.exists() and path.samefile(source) for source in inputs
    ):
        raise InputError(f"Writing {path} would overwrite the input. Choose another name.")
