"""Limits on results, as a search and a specification take them."""

import re
from collections.abc import Iterable
from typing import TypeAlias

from nbtorch.errors import InputError
from nbtorch.results.quantities import FIGURES, PROFILES
from nbtorch.values.limits import DEPTH
from nbtorch.values.units import NANOMETRES, NUMBER

#: (at least, at most); None leaves that side open.
Limit: TypeAlias = tuple[float | None, float | None]

LIMITABLE = tuple(FIGURES)
#: These take a depth, as in oxygen_at_pct@100nm.
LIMITABLE_AT_DEPTH = tuple(key for key, quantity in PROFILES.items() if quantity.is_limitable)
_LIMIT = re.compile(rf"(?P<name>\w+(?:@[^<>]*?)?) ?(?P<side>[<>])=? ?(?P<bound>{NUMBER})")


def parse_limits(texts: Iterable[str]) -> dict[str, Limit]:
    """From texts such as `x_tilde_nm>=20`. Of two on the same side, the stricter holds."""
    limits: dict[str, Limit] = {}
    for text in texts:
        match = _LIMIT.fullmatch(" ".join(text.split()))
        if not match:
            raise InputError(
                f"Write the limit '{text}' in quotes, as 'x_tilde_nm>=20'. The unit is in the name."
            )
        bound = float(match["bound"])
        least, most = limits.get(match["name"], (None, None))
        if match["side"] == ">":
            least = bound if least is None else max(least, bound)
        else:
            most = bound if most is None else min(most, bound)
        limits[match["name"]] = (least, most)
    return limits


def limits_in_words(limits: dict[str, Limit], digits: int = 6) -> list[str]:
    """The texts that `parse_limits` reads."""
    return [
        f"{name}{sign}{bound:.{digits}g}"
        for name, bounds in limits.items()
        for sign, bound in zip((">=", "<="), bounds, strict=True)
        if bound is not None
    ]


def limited_key(name: str) -> str:
    """The quantity in a limit's name, without any depth."""
    return name.partition("@")[0]


def limited_depth_nm(name: str) -> float | None:
    """The depth in a limit's name, if it has one. Names that cannot be limited are refused."""
    key, _, depth = name.partition("@")
    if key not in (LIMITABLE_AT_DEPTH if depth else LIMITABLE):
        raise InputError(
            f"'{name}' cannot be limited. Choose from: {', '.join(LIMITABLE)}; or, with a depth as "
            f"in oxygen_at_pct@100nm, from: {', '.join(LIMITABLE_AT_DEPTH)}."
        )
    if not depth:
        return None
    return float(DEPTH.check(name, NANOMETRES.parse(depth)))
