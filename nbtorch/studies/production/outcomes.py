"""What a requirement makes of the evidence."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Objection:
    """Why a requirement did not pass. One that passes gives none.

    It fails if no history that the evidence allows meets it. If some do and some do not, it is
    unknown.
    """

    #: The specification's key, or "sensors" or "gaps".
    key: str
    verdict: Literal["fail", "unknown"]
    #: They name the sensor and the time. Several objections may share one, such as that on a gap.
    sentences: tuple[str, ...]
    #: Whether it is unknown only because the log ends before the bake does.
    is_pending: bool = False


def failure(key: str, *sentences: str) -> Objection:
    return Objection(key, "fail", sentences)


def unknown(key: str, *sentences: str) -> Objection:
    return Objection(key, "unknown", sentences)


def pending(key: str, *sentences: str) -> Objection:
    return Objection(key, "unknown", sentences, is_pending=True)
