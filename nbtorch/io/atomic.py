"""Writing a file so that it appears whole or not at all."""

import os
import secrets
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from nbtorch.errors import InputError


def check_destination(path: Path, suffixes: Collection[str]) -> None:
    """Refuse an output path before any work is spent on it."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"Cannot write {path}: the name must end in {' or '.join(suffixes)}.")
    if path.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")


@contextmanager
def atomic_path(path: Path, scratch_folder: Path | None = None) -> Iterator[Path]:
    """Yield a scratch path, which replaces `path` only if the block finishes."""
    path = path.resolve()
    # The name is ASCII for the sake of libraries that cannot open any other on Windows.
    name = f".nbtorch-{secrets.token_hex(6)}.unfinished"
    scratch = (scratch_folder or path.parent) / name
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        if path.exists():
            scratch.chmod(path.stat().st_mode)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_bytes(path: Path, data: bytes) -> None:
    with atomic_path(path) as scratch:
        scratch.write_bytes(data)
