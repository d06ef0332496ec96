"""Writing a file so that it appears whole or not at all."""

from collections.abc import Collection
from pathlib import Path

from nbtorch.errors import InputError
from nbtorch.values.scratch import atomic_path as atomic_path


def check_destination(path: Path, suffixes: Collection[str]) -> None:
    """Refuse an output path before any work is spent on it."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"Cannot write {path}: the name must end in {' or '.join(suffixes)}.")
    if path.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")


def write_bytes(path: Path, data: bytes) -> None:
    with atomic_path(path) as scratch:
        scratch.write_bytes(data)
