"""The finished blocks of an unfinished sweep, kept in a folder beside its output."""

import json
import logging
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import filelock
import safetensors
import safetensors.numpy

from nbtorch.errors import InputError
from nbtorch.io.atomic import write_bytes
from nbtorch.io.datasets.files import Block
from nbtorch.layout.fronts import option
from nbtorch.parameters import with_later_parameters

FORMAT_VERSION = 1
_SETTINGS = "settings.json"
#: A setting that names a correction to the model. Blocks from before it are computed again.
CORRECTED = "corrected"


@dataclass(frozen=True)
class Parts:
    folder: Path

    def _path(self, index: int) -> Path:
        return self.folder / f"{index:07d}.safetensors"

    def has(self, index: int) -> bool:
        try:
            with safetensors.safe_open(self._path(index), framework="numpy"):
                return True
        except (OSError, safetensors.SafetensorError):
            return False

    def write(self, index: int, data: bytes) -> None:
        write_bytes(self._path(index), data)

    def read(self, index: int) -> Block:
        return safetensors.numpy.load(self._path(index).read_bytes())

    def read_some(self, index: int, names: Iterable[str]) -> Block:
        """Those of `names` that the block has."""
        with safetensors.safe_open(self._path(index), framework="numpy") as file:
            return {name: file.get_tensor(name) for name in set(names) & set(file.keys())}


def parts_folder(out: Path) -> Path:
    out = out.resolve()
    return out.with_name(f"{out.name}.parts")


@contextmanager
def open_parts(out: Path, settings: dict[str, str], restart: bool) -> Iterator[Parts]:
    """Lock the folder and check that it is this sweep's. It is removed if the block finishes."""
    folder = parts_folder(out)
    folder.mkdir(exist_ok=True)
    record = folder / _SETTINGS
    if not record.exists() and any(not path.name.startswith(".") for path in folder.iterdir()):
        raise InputError(f"{folder} is in the way, and is not from a sweep. Move it.")
    try:
        lock = filelock.FileLock(folder / ".lock").acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(f"Another sweep is writing {out}. Wait for it, or stop it.") from None
    with lock:
        wanted = {"format_version": FORMAT_VERSION, **settings}
        if record.exists() and not restart:
            restart = _is_outdated(record, wanted)
        for pattern in (".*.unfinished", *["*.safetensors"] * restart):
            for stale in folder.glob(pattern):
                stale.unlink()
        write_bytes(record, json.dumps(wanted, indent=1).encode())
        yield Parts(folder)
        for part in folder.glob("*.safetensors"):
            part.unlink()
    shutil.rmtree(folder, ignore_errors=True)


def _surrogate_in(settings: dict[str, Any]) -> dict[str, Any]:
    """Without its errors, which a later release may state anew for the same weights."""
    header = json.loads(settings.get("surrogate", "{}"))
    return {name: value for name, value in header.items() if not name.endswith("_errors")}


def _is_outdated(record: Path, wanted: dict[str, Any]) -> bool:
    """Whether the blocks are from before a correction. Another sweep's are refused."""
    try:
        stored = dict(json.loads(record.read_bytes()))
        stored["parameters"] = json.dumps(with_later_parameters(json.loads(stored["parameters"])))
        if _surrogate_in(stored) == _surrogate_in(wanted) and "surrogate" in stored:
            stored["surrogate"] = wanted["surrogate"]
    except (ValueError, TypeError, KeyError, AttributeError):
        stored = {}
    changed = sorted(name for name in wanted | stored if wanted.get(name) != stored.get(name))
    if set(changed) - {CORRECTED}:
        raise InputError(
            f"{record.parent} is an unfinished sweep with other settings ({', '.join(changed)}). "
            f"Repeat it to resume it, or add {option('restart', True)} to discard it."
        )
    if changed:
        logging.getLogger("nbtorch").info(
            "The finished blocks predate a correction (%s), and are computed again.",
            wanted[CORRECTED],
        )
    return bool(changed)
