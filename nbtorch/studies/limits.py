"""Limits on results, as a search and a specification take them."""

import re
from collections.abc import Iterable
from typing import TypeAlias

from nbtorch.errors import InputError
from nbtorch.values.limits import DEPTH
from nbtorch.values.units import NANOMETRES, NUMBER

#: (at least, at most); None leaves that side open.
Limit: TypeAlias = tuple[float | None, float | None]

LIMITABLE = (
    "j_tilde", "j0_tilde", "max_j_over_jc", "r_bcs_nohm", "x_tilde_nm", "q0",
    "surface_oxygen_at_pct", "surface_nitrogen_at_pct", "diffusion_length_nm",
)  # fmt: skip
#: These take a depth, as in oxygen_at_pct@100nm.
LIMITABLE_AT_DEPTH = (
    "oxygen_at_pct", "nitrogen_at_pct", "mean_free_path_nm", "penetration_depth_nm", "b_mt",
    "j_over_jc",
)  # fmt: skip


def parse_limits(texts: Iterable[str]) -> dict[str, Limit]:
    found: dict[str, dict[str, list[float]]] = {}
    for text in texts:
        match = re.fullmatch(rf"(\w+(?:@[^<>]*?)?) ?([<>])=? ?({NUMBER})", " ".join(text.split()))
        if not match:
            raise InputError(
                f"Write the limit '{text}' in quotes, as 'x_tilde_nm>=20'. The unit is in the name."
            )
        found.setdefault(match[1], {"<": [], ">": []})[match[2]].append(float(match[3]))
    return {
        name: (max(s[">"], default=None), min(s["<"], default=None)) for name, s in found.items()
    }


def limits_in_words(limits: dict[str, Limit], digits: int = 6) -> list[str]:
    return [
        f"{name}{sign}{bound:.{digits}g}"
        for name, bounds in limits.items()
        for sign, bound in zip((">=", "<="), bounds, strict=True)
        if bound is not None
    ]


def limited_depth_nm(name: str) -> float | None:
    """The depth in a limit's name, if it has one. Names that cannot be limited are refused."""
    quantity, _, depth = name.partition("@")
    if quantity not in (LIMITABLE_AT_DEPTH if depth else LIMITABLE):
        raise InputError(
            f"'{name}' cannot be limited. Choose from: {', '.join(LIMITABLE)}; or, with a depth as "
            f"in oxygen_at_pct@100nm, from: {', '.join(LIMITABLE_AT_DEPTH)}."
        )
    return float(DEPTH.check(name, NANOMETRES.parse(depth))) if depth else None
