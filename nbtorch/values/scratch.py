"""Replacing a file in one step. It stands here because `Parameters.save` needs it."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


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
