"""The finished blocks of an unfinished sweep, kept in a folder beside its output."""

import json
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import filelock
import safetensors
import safetensors.numpy

from nbtorch.errors import InputError
from nbtorch.io.atomic import write_bytes
from nbtorch.io.datasets.files import ResultBlock
from nbtorch.layout.fronts import option
from nbtorch.parameters import with_later_parameters
from nbtorch.values.notes import note

FORMAT_VERSION = 1
#: A setting that names a correction to the model. Blocks from before it are computed again.
CORRECTED = "corrected"
_SETTINGS_FILE = "settings.json"
_BLOCK_FILES = "*.safetensors"
#: What `io.atomic` leaves behind if it is killed while it writes.
_HALF_WRITTEN_FILES = ".*.unfinished"


@dataclass(frozen=True)
class Parts:
    """A folder with one safetensors file for each finished block, named by the block's number."""

    folder: Path

    def _path(self, number: int) -> Path:
        return self.folder / f"{number:07d}.safetensors"

    def has(self, number: int, names: Collection[str]) -> bool:
        """Whether the block is there, is undamaged, and holds all of these variables."""
        try:
            with safetensors.safe_open(self._path(number), framework="numpy") as file:
                return set(names) <= set(file.keys())
        except (OSError, safetensors.SafetensorError):
            return False

    def write(self, number: int, data: bytes) -> None:
        write_bytes(self._path(number), data)

    def read(self, number: int) -> ResultBlock:
        return safetensors.numpy.load(self._path(number).read_bytes())

    def read_some(self, number: int, names: Iterable[str]) -> ResultBlock:
        """Those of `names` that the block has."""
        with safetensors.safe_open(self._path(number), framework="numpy") as file:
            return {name: file.get_tensor(name) for name in set(names) & set(file.keys())}


def parts_folder(out: Path) -> Path:
    out = out.resolve()
    return out.with_name(f"{out.name}.parts")


@contextmanager
def open_parts(out: Path, settings: dict[str, str], restart: bool) -> Iterator[Parts]:
    """Lock the folder, and check that it is this sweep's.

    It is removed if the `with` statement ends without an error. Otherwise it stays for resuming.
    """
    folder = parts_folder(out)
    folder.mkdir(exist_ok=True)
    settings_file = folder / _SETTINGS_FILE
    has_visible_files = any(not path.name.startswith(".") for path in folder.iterdir())
    if has_visible_files and not settings_file.exists():
        raise InputError(f"{folder} is in the way, and is not from a sweep. Move it.")
    try:
        lock = filelock.FileLock(folder / ".lock").acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(f"Another sweep is writing {out}. Wait for it, or stop it.") from None
    with lock:
        wanted = {"format_version": FORMAT_VERSION, **settings}
        if restart or (settings_file.exists() and _is_outdated(settings_file, wanted)):
            _delete(folder, _BLOCK_FILES)
        _delete(folder, _HALF_WRITTEN_FILES)
        write_bytes(settings_file, json.dumps(wanted, indent=1).encode())
        yield Parts(folder)
        # The blocks go while the lock is held, so that no other sweep takes them up meanwhile.
        _delete(folder, _BLOCK_FILES)
    shutil.rmtree(folder, ignore_errors=True)


def _delete(folder: Path, pattern: str) -> None:
    for path in folder.glob(pattern):
        path.unlink()


def _is_outdated(settings_file: Path, wanted: dict[str, Any]) -> bool:
    """Whether the blocks are from before a correction. Another sweep's are refused."""
    stored = _stored_settings(settings_file, wanted)
    changed = sorted(name for name in wanted | stored if wanted.get(name) != stored.get(name))
    if not changed:
        return False
    if changed != [CORRECTED]:
        raise InputError(
            f"{settings_file.parent} is an unfinished sweep with other settings "
            f"({', '.join(changed)}). Repeat it to resume it, or add {option('restart', True)} to "
            "discard it."
        )
    note(f"The finished blocks predate a correction ({wanted[CORRECTED]}), and are computed again.")
    return True


def _stored_settings(settings_file: Path, wanted: dict[str, Any]) -> dict[str, Any]:
    """The stored settings, as this release would have written them. A damaged file has none."""
    try:
        stored = dict(json.loads(settings_file.read_bytes()))
        stored["parameters"] = json.dumps(with_later_parameters(json.loads(stored["parameters"])))
        if "surrogate" in stored and _surrogate_in(stored) == _surrogate_in(wanted):
            stored["surrogate"] = wanted["surrogate"]
    except (ValueError, TypeError, KeyError, AttributeError):
        return {}
    return stored


def _surrogate_in(settings: dict[str, Any]) -> dict[str, Any]:
    """Its header without its errors, which a later release may state anew for the same weights."""
    header = json.loads(settings.get("surrogate", "{}"))
    return {name: value for name, value in header.items() if not name.endswith("_errors")}
