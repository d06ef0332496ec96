"""Recognising a made-up coupon, so that a fit to it is never taken for a real niobium."""

import re
from functools import cache
from pathlib import Path

import numpy as np

from nbtorch.errors import InputError
from nbtorch.io.depth_profile import read_profile
from nbtorch.steps import MeasuredProfile
from nbtorch.values.arrays import FloatArray
from nbtorch.values.examples_folder import examples_folder
from nbtorch.values.notes import captured_messages
from nbtorch.values.text import decode

#: Relative. It allows for a copy that was rounded again, and is far below any profile's noise.
_SAME_WITHIN = 5e-3
#: A leading comment is looked for in this much of a file.
_HEAD_BYTES = 4096
#: A spreadsheet may have put the comment in quotes.
_COMMENT = re.compile(r'\s*"?(#|%|//)')
#: The word must be about the data: a real coupon's oven may be vented with synthetic air.
_CLAIM = re.compile(
    r"\bsynthetic(\s*($|[^\w\s])"
    r"|\s+(\w+\s+)?(data|profile|coupon|example|sample|file)s?\b"
    r"|\s+(and|but|from|with|for)\b)"
)
_DENIAL = re.compile(
    r"(\bnot|\bnon|\bno|n't)[\s-]+(an?\s+)?synthetic|synthetic\s*[:=?]\s*(no|false|0)\s*($|[^\w\s])"
)


def is_synthetic(profile: MeasuredProfile) -> bool:
    """Whether it holds the data of an example coupon, or its file says that it is synthetic.

    The name of the file counts for nothing.
    """
    if any(_has_same_data(profile, example) for example in _example_coupons()):
        return True
    comments = _leading_comments(profile.source) if profile.source else []
    return any(_CLAIM.search(line) and not _DENIAL.search(line) for line in comments)


@cache
def _example_coupons() -> tuple[MeasuredProfile, ...]:
    with captured_messages(quiet=True):
        return tuple(map(read_profile, sorted(examples_folder().glob("coupon_*.csv"))))


def _has_same_data(profile: MeasuredProfile, example: MeasuredProfile) -> bool:
    """In whichever units it was read."""
    if len(profile.depth_nm) != len(example.depth_nm):
        return False
    same_depths = _are_proportional(profile.depth_nm, example.depth_nm)
    same_values = _are_proportional(profile.concentration_at_pct, example.concentration_at_pct)
    return same_depths and same_values


def _are_proportional(values: FloatArray, example_values: FloatArray) -> bool:
    ratios = values / example_values
    return bool(np.allclose(ratios, np.median(ratios), rtol=_SAME_WITHIN, atol=0))


def _leading_comments(path: Path) -> list[str]:
    """The comment lines above everything else, in lower case."""
    comments = []
    for line in _head_of(path).lower().splitlines():
        if _COMMENT.match(line):
            comments.append(line)
        elif line.strip():
            break
    return comments


def _head_of(path: Path) -> str:
    """How a text file starts. A workbook, a pipe and a file that is gone give nothing."""
    try:
        if not Path(path).is_file():
            return ""
        with open(path, "rb") as file, captured_messages(quiet=True):
            return decode(file.read(_HEAD_BYTES), path)[0]
    except (OSError, InputError):
        return ""
