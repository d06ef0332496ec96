"""The checkpoint file: weights as safetensors, with one JSON header that describes them."""

import json
import os
import zlib
from dataclasses import asdict, dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import safetensors
import safetensors.numpy

from nbtorch.errors import InputError
from nbtorch.io.atomic import write_bytes
from nbtorch.surrogate import any_material
from nbtorch.surrogate.any_material import Materials
from nbtorch.surrogate.network import FEATURE_COUNT, OUTPUT_COUNT, Kinetics, Layers
from nbtorch.values.arrays import FloatArray
from nbtorch.values.limits import Range, check_version

#: Version 2 serves any niobium. A surrogate of one material is still written as version 1.
FORMAT_VERSION = 2
NETWORKS = ("surface", "peak")
AXES = {"temperature_c": "°C", "time_h": "h", "field_mt": "mT"}
_HEADER_KEY = "nbtorch_surrogate"
_MAX_BYTES = 20_000_000

CheckpointSource: TypeAlias = str | os.PathLike[str] | None


@dataclass(frozen=True, eq=False)
class Checkpoint:
    networks: dict[str, Layers]
    kinetics: Kinetics
    #: The buried peak never wins above this ln(D t / nm^2), so its network is not asked there.
    peak_gate: float
    critical_field_mt: float
    domain: dict[str, Range]
    parameters: dict[str, Any]
    #: The errors found on held-out points, and the bounds claimed on the strength of them.
    measured_errors: dict[str, float]
    stated_errors: dict[str, float]
    #: The training config and library versions.
    provenance: dict[str, Any]
    #: None if it serves only its own `parameters`.
    materials: Materials | None = None

    def header(self) -> dict[str, Any]:
        plain = {n: value for n, value in vars(self).items() if n not in ("networks", "materials")}
        return plain | {
            **({"materials": asdict(self.materials)} if self.materials else {}),
            "format_version": FORMAT_VERSION if self.materials else 1,
            "kinetics": asdict(self.kinetics),
            "domain": {name: [axis.low, axis.high] for name, axis in self.domain.items()},
        }


def _checksum(arrays: dict[str, FloatArray]) -> int:
    return zlib.crc32(b"".join(arrays[name].tobytes() for name in sorted(arrays)))


def save_checkpoint(checkpoint: Checkpoint, path: Path) -> None:
    arrays = {
        f"{network}.{index}.{kind}": np.ascontiguousarray(values, dtype=np.float64)
        for network, layers in checkpoint.networks.items()
        for index, layer in enumerate(layers)
        for kind, values in zip(("weight", "bias"), layer, strict=True)
    }
    header = json.dumps(checkpoint.header() | {"crc32": _checksum(arrays)}, sort_keys=True)
    write_bytes(path, safetensors.numpy.save(arrays, metadata={_HEADER_KEY: header}))


@cache
def shipped_path(any_material: bool = False) -> Path:
    """Inside the package when installed from a wheel; beside it in a clone."""
    package = Path(__file__).resolve().parents[1]
    installed = (
        package / "checkpoints" / f"{'any_material' if any_material else 'surrogate'}.safetensors"
    )
    return installed if installed.exists() else package.parent / "checkpoints" / installed.name


def load_checkpoint(source: CheckpointSource = None) -> Checkpoint:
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
    mend = "Copy it again, or make one with `python -m training`."
    try:
        with safetensors.safe_open(path, framework="numpy") as file:
            text = (file.metadata() or {}).get(_HEADER_KEY)
            if text is None:
                raise InputError(f"{path} is a safetensors file, but not an nbtorch checkpoint.")
            arrays = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
    except (safetensors.SafetensorError, OSError, TypeError) as error:
        raise InputError(
            f"The checkpoint {path} is truncated or not a safetensors file ({error}). {mend}"
        ) from None
    try:
        header = json.loads(text)
        check_version(header.pop("format_version"), FORMAT_VERSION, path)
        return _from_header(header, arrays)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"The checkpoint {path} is damaged ({error!r}). {mend}") from None


def _from_header(header: dict[str, Any], arrays: dict[str, FloatArray]) -> Checkpoint:
    if header.pop("crc32") != _checksum(arrays):
        raise ValueError("the weights fail their checksum")
    networks: dict[str, Layers] = {}
    materials = Materials(**header.pop("materials")) if "materials" in header else None
    if materials and np.shape(materials.weights) != (5, 1 + len(materials.poles)):
        raise ValueError("the description of the profile is malformed")
    for name in any_material.NETWORKS if materials else NETWORKS:
        layers: list[tuple[FloatArray, FloatArray]] = []
        width = any_material.FEATURE_COUNT if materials else FEATURE_COUNT
        while (key := f"{name}.{len(layers)}") + ".weight" in arrays:
            weight, bias = arrays[f"{key}.weight"], arrays[f"{key}.bias"]
            if weight.shape != (len(bias), width) or not np.isfinite(weight.T + bias).all():
                raise ValueError(f"layer {key} is malformed")
            layers.append((weight, bias))
            width = len(bias)
        if width != (1 if materials else OUTPUT_COUNT):
            raise ValueError(f"the {name} network is incomplete")
        networks[name] = layers
    bounds = header.pop("domain")
    domain = {name: Range(bounds[name][0], bounds[name][1], unit) for name, unit in AXES.items()}
    kinetics = Kinetics(**header.pop("kinetics"))
    return Checkpoint(
        networks=networks, kinetics=kinetics, domain=domain, materials=materials, **header
    )
