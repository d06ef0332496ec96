"""The checkpoint file: weights as safetensors, with one JSON header that describes them."""

import json
import os
import zlib
from dataclasses import asdict, dataclass, replace
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import safetensors
import safetensors.numpy

from nbtorch.errors import InputError
from nbtorch.io.atomic import write_bytes
from nbtorch.surrogate.any_material import AnyMaterial
from nbtorch.surrogate.interface import Kinetics, Surrogate, TrainedNetworks
from nbtorch.surrogate.materials import Materials
from nbtorch.surrogate.network import Layers
from nbtorch.surrogate.one_material import OneMaterial
from nbtorch.values.arrays import FloatArray
from nbtorch.values.limits import Range, check_version

#: The newest that this release reads. Each kind of surrogate says which version it is written in.
FORMAT_VERSION = 2
#: The axes of a checkpoint's domain, with their units.
AXES = {"temperature_c": "°C", "time_h": "h", "field_mt": "mT"}
_HEADER_KEY = "nbtorch_surrogate"
_MAX_BYTES = 20_000_000
_HOW_TO_MEND = "Copy it again, or make one with `python -m training`."

CheckpointSource: TypeAlias = str | os.PathLike[str] | None


@dataclass(frozen=True, eq=False)
class Checkpoint(TrainedNetworks):
    """All that a checkpoint file holds. Its `surrogate` does the predicting."""

    #: The training config and library versions.
    provenance: dict[str, Any]
    #: None if it serves only its own `parameters`.
    materials: Materials | None = None

    @cached_property
    def surrogate(self) -> Surrogate:
        """This is the one place where the kind of surrogate is decided."""
        if self.materials is None:
            return OneMaterial(self)
        return AnyMaterial(self, self.materials)

    def header(self) -> dict[str, Any]:
        """Everything but the weights, as plain values."""
        header = {
            "kinetics": asdict(self.kinetics),
            "peak_gate": self.peak_gate,
            "critical_field_mt": self.critical_field_mt,
            "domain": {name: [axis.low, axis.high] for name, axis in self.domain.items()},
            "parameters": self.parameters,
            "measured_errors": self.measured_errors,
            "stated_errors": self.stated_errors,
            "provenance": self.provenance,
        }
        if self.materials is not None:
            header["materials"] = self.materials.as_stored()
        header["format_version"] = self.surrogate.format_version
        return header


def _checksum(arrays: dict[str, FloatArray]) -> int:
    return zlib.crc32(b"".join(arrays[name].tobytes() for name in sorted(arrays)))


def save_checkpoint(checkpoint: Checkpoint, path: Path) -> None:
    arrays = {}
    for name, layers in checkpoint.networks.items():
        for index, (weight, bias) in enumerate(layers):
            arrays[f"{name}.{index}.weight"] = np.ascontiguousarray(weight, dtype=np.float64)
            arrays[f"{name}.{index}.bias"] = np.ascontiguousarray(bias, dtype=np.float64)
    header = json.dumps(checkpoint.header() | {"crc32": _checksum(arrays)}, sort_keys=True)
    write_bytes(path, safetensors.numpy.save(arrays, metadata={_HEADER_KEY: header}))


@cache
def shipped_path(any_material: bool = False) -> Path:
    """Inside the package when installed from a wheel; beside it in a clone."""
    name = "any_material.safetensors" if any_material else "surrogate.safetensors"
    package = Path(__file__).resolve().parents[1]
    installed = package / "checkpoints" / name
    return installed if installed.exists() else package.parent / "checkpoints" / name


def load_checkpoint(source: CheckpointSource = None) -> Checkpoint:
    """Read a file, by default the paper's surrogate. It is read again only once it has changed."""
    path = shipped_path() if source is None else Path(source)
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"Cannot read the checkpoint {path}: {error.strerror}.") from None
    if status.st_size > _MAX_BYTES:
        raise InputError(f"{path} is over {_MAX_BYTES / 1e6:g} MB: not an nbtorch checkpoint.")
    return _load(path, (status.st_ino, status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=8)
def _load(path: Path, _identity: tuple[int, ...]) -> Checkpoint:
    header_text, arrays = _read_safetensors(path)
    try:
        header = json.loads(header_text)
        check_version(header.pop("format_version"), FORMAT_VERSION, path)
        return _from_header(header, arrays)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"The checkpoint {path} is damaged ({error!r}). {_HOW_TO_MEND}") from None


def _read_safetensors(path: Path) -> tuple[str, dict[str, FloatArray]]:
    try:
        with safetensors.safe_open(path, framework="numpy") as file:
            header_text = (file.metadata() or {}).get(_HEADER_KEY)
            if header_text is None:
                raise InputError(f"{path} is a safetensors file, but not an nbtorch checkpoint.")
            names = file.keys()
            return header_text, {name: file.get_tensor(name) for name in names}
    except (safetensors.SafetensorError, OSError, TypeError) as error:
        raise InputError(
            f"The checkpoint {path} is truncated or not a safetensors file ({error}). "
            f"{_HOW_TO_MEND}"
        ) from None


def _from_header(header: dict[str, Any], arrays: dict[str, FloatArray]) -> Checkpoint:
    if header.pop("crc32") != _checksum(arrays):
        raise ValueError("the weights fail their checksum")
    bounds = header["domain"]
    header["domain"] = {
        name: Range(bounds[name][0], bounds[name][1], unit) for name, unit in AXES.items()
    }
    header["kinetics"] = Kinetics(**header["kinetics"])
    if "materials" in header:
        header["materials"] = Materials.from_stored(header["materials"])
    # The header decides the kind of surrogate, and that says which networks to look for.
    without_weights = Checkpoint(networks={}, **header)
    surrogate = without_weights.surrogate
    networks = {name: _layers_of(name, arrays, surrogate) for name in surrogate.network_names}
    return replace(without_weights, networks=networks)


def _layers_of(name: str, arrays: dict[str, FloatArray], surrogate: Surrogate) -> Layers:
    """One network's layers, which must lead from the surrogate's features to its outputs."""
    layers: list[tuple[FloatArray, FloatArray]] = []
    width = surrogate.feature_count
    while f"{name}.{len(layers)}.weight" in arrays:
        key = f"{name}.{len(layers)}"
        weight, bias = arrays[f"{key}.weight"], arrays[f"{key}.bias"]
        if weight.shape != (len(bias), width) or not np.isfinite(weight.T + bias).all():
            raise ValueError(f"layer {key} is malformed")
        layers.append((weight, bias))
        width = len(bias)
    if width != surrogate.output_count:
        raise ValueError(f"the {name} network is incomplete")
    return layers
