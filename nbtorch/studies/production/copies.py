"""Logs that are copies of one another, and so cannot show two bakes."""

import contextlib
import hashlib
from pathlib import Path

from nbtorch.io.furnace_log.reader import MAX_LOG_BYTES
from nbtorch.studies.production.verdict import JudgedBake


def mark_copies(paths: list[Path], bakes: list[JudgedBake]) -> None:
    """Add a warning to each bake whose file is the same as another's."""
    by_checksum: dict[str, list[JudgedBake]] = {}
    for path, bake in _look_alikes(paths, bakes):
        checksum = _checksum(path)
        if checksum:
            by_checksum.setdefault(checksum, []).append(bake)
    for first, *copies in by_checksum.values():
        for bake in copies:
            bake.warnings.append(f"It is a byte-for-byte copy of {first.file}.")
        if copies:
            first.warnings.append(f"{copies[0].file} is a byte-for-byte copy of it.")


def _look_alikes(paths: list[Path], bakes: list[JudgedBake]) -> list[tuple[Path, JudgedBake]]:
    """The logs that share their measurements with another. Only these are read a second time."""
    groups: dict[object, list[tuple[Path, JudgedBake]]] = {}
    for path, bake in zip(paths, bakes, strict=True):
        if bake.readable:
            measurements = (bake.start, bake.peak_c, bake.own_hold, bake.max_ramp_c_per_min)
            groups.setdefault(measurements, []).append((path, bake))
    return [member for group in groups.values() if len(group) > 1 for member in group]


def _checksum(path: Path) -> str | None:
    """None for a pipe, which cannot be read again, and for a file that could not be a log."""
    with contextlib.suppress(OSError):
        if path.is_file() and path.stat().st_size <= MAX_LOG_BYTES:
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None
