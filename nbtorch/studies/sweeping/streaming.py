"""Streaming a sweep to a file, in bounded memory, by one process or many, and resumably.

Each finished block is stored in a folder beside the file, and the file is put together from them at
the end. Only the leader touches the disk, so the processes need not share one.
"""

import json
import shutil
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import safetensors.numpy

from nbtorch.errors import InputError
from nbtorch.io.atomic import atomic_path
from nbtorch.io.datasets import files as datasets
from nbtorch.io.datasets.parts import Parts, open_parts, parts_folder
from nbtorch.studies.sweeping.checking import CHECK_KEYS, checked_block, device_attributes
from nbtorch.studies.sweeping.plan import RECOVERABLE_FIGURE, SweepPlan
from nbtorch.studies.sweeping.resuming import settings_of
from nbtorch.studies.sweeping.team import Team
from nbtorch.studies.sweeping.validity import with_validity
from nbtorch.values.notes import note

if TYPE_CHECKING:
    import torch

#: Called with the blocks done and their total.
OnProgress: TypeAlias = Callable[[int, int], None]

# The blocks and the finished file exist together for a moment, and text takes more room.
_NETCDF_BYTES_PER_VALUE = 16
_CSV_BYTES_PER_VALUE = 40


def stream(
    plan: SweepPlan,
    out: Path,
    team: Team,
    device: "torch.device | None",
    restart: bool,
    progress: OnProgress | None,
) -> None:
    """Compute the blocks that `out` still lacks, and write it. Every process calls this."""
    settings = settings_of(plan)
    if len(set(team.exchange(json.dumps(settings).encode()))) > 1:
        raise InputError("The processes of this sweep were started with different settings.")
    if not team.is_leader:
        _help_the_leader(plan, team, device)
        return
    needed_variables = _try_out(plan, out, device)
    with open_parts(out, settings, restart) as parts:
        total = len(plan.boxes())
        finished = bytes(parts.has(number, needed_variables) for number in range(total))
        to_do = _numbers_to_do(team.broadcast(finished))
        done = total - len(to_do)
        if done:
            note(f"Resuming: {done} of {total} blocks are done.")
        for blocks in _shared_blocks(plan, team, device, to_do):
            for number, data in blocks.items():
                parts.write(number, data)
            done += len(blocks)
            if progress:
                progress(done, total)
        _write_file(plan, parts, out)


def _help_the_leader(plan: SweepPlan, team: Team, device: "torch.device | None") -> None:
    to_do = _numbers_to_do(team.broadcast(b""))
    for _ in _shared_blocks(plan, team, device, to_do):
        pass  # The leader stores them.


def _try_out(plan: SweepPlan, out: Path, device: "torch.device | None") -> set[str]:
    """Find what would stop the sweep, before anything is left on disk.

    Returns:
        The variables that a stored block needs, to count as finished.
    """
    _check_disk(plan, out)
    # Any error in the settings shows on one recipe.
    first_recipe = plan.compute(tuple(slice(1) for _ in plan.grid.shape), device)
    if datasets.is_netcdf(out):
        datasets.check_netcdf_folder(out.resolve().parent, out.resolve().name)
    return set(first_recipe) - {RECOVERABLE_FIGURE}


def _check_disk(plan: SweepPlan, out: Path) -> None:
    bytes_per_value = _NETCDF_BYTES_PER_VALUE if datasets.is_netcdf(out) else _CSV_BYTES_PER_VALUE
    needed_bytes = plan.count * plan.values_per_recipe * bytes_per_value
    held_bytes = sum(part.stat().st_size for part in parts_folder(out).glob("*"))
    free_bytes = shutil.disk_usage(out.parent).free + held_bytes
    if needed_bytes > free_bytes:
        raise InputError(
            f"The sweep is too large: it needs about {_gigabytes(needed_bytes)} of disk, and "
            f"{_gigabytes(free_bytes)} is free. Use fewer points."
        )


def _gigabytes(byte_count: int) -> str:
    """To three digits, and with no exponent for thousands."""
    rounded = float(f"{byte_count / 1e9:.3g}")
    return f"{rounded:,.10g} GB"


def _numbers_to_do(finished: bytes) -> list[int]:
    """`finished` has a byte for each block, which is 1 if the block is on disk."""
    return [number for number, is_finished in enumerate(finished) if not is_finished]


def _shared_blocks(
    plan: SweepPlan, team: Team, device: "torch.device | None", to_do: list[int]
) -> Iterator[dict[int, bytes]]:
    """Each process computes one block in each round. Gives every round's blocks, by number."""
    boxes = plan.boxes()
    for start in range(0, len(to_do), team.size):
        numbers = to_do[start : start + team.size]
        # The last round may have no block left for this process.
        data = b""
        if team.rank < len(numbers):
            data = safetensors.numpy.save(checked_block(plan, boxes[numbers[team.rank]], device))
        yield dict(zip(numbers, team.exchange(data), strict=False))


def _write_file(plan: SweepPlan, parts: Parts, out: Path) -> None:
    boxes = plan.boxes()
    checks = (parts.read_some(number, CHECK_KEYS) for number in range(len(boxes)))
    grid = replace(plan.grid, attributes=plan.grid.attributes | device_attributes(checks))
    blocks = ((box, plan.completed(box, parts.read(number))) for number, box in enumerate(boxes))
    write = datasets.write_netcdf if datasets.is_netcdf(out) else datasets.write_long_csv
    with atomic_path(out, parts.folder) as scratch:
        write(grid, with_validity(blocks), scratch)
