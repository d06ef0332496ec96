"""Running a sweep: in memory, or streamed to a file by one process or many, resumably."""

import json
import logging
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy
import xarray

from nbtorch.errors import InputError
from nbtorch.io.atomic import atomic_path, check_destination
from nbtorch.io.datasets import files as datasets
from nbtorch.io.datasets.files import Block, Box, Grid
from nbtorch.io.datasets.parts import Parts, open_parts, parts_folder
from nbtorch.niobium import ParameterSource
from nbtorch.options import Cavity
from nbtorch.recipe import RecipeSource
from nbtorch.studies.sweeping.checking import (
    CARD,
    DIFFERENCE,
    checked_block,
    device_for,
    with_devices,
)
from nbtorch.studies.sweeping.plan import Plan, in_display_order, make_plan
from nbtorch.studies.sweeping.team import Team, join_team
from nbtorch.surrogate.checkpoint import CheckpointSource
from nbtorch.values import limits
from nbtorch.values.arrays import Values

#: Called with the blocks done and their total.
Progress = Callable[[int, int], None]

logger = logging.getLogger("nbtorch")


def sweep(
    temperature_c: Values = None,
    time_h: Values = None,
    field_mt: Values = limits.DEFAULT_FIELD_MT,
    *,
    recipe: RecipeSource | None = None,
    hold: int = -1,
    removal_nm: Values = None,
    removal: int | None = None,
    parameters: ParameterSource | None = None,
    vary: Mapping[str, Values] | None = None,
    depth_nm: Values = None,
    cavity: Cavity | None = None,
    surrogate: bool = False,
    checkpoint: CheckpointSource = None,
    device: Any = None,
    dtype: Any = None,
    out: str | os.PathLike[str] | None = None,
    restart: bool = False,
    progress: Progress | None = None,
) -> xarray.Dataset | None:
    """Every combination of the values given; by default the paper's 301 x 240 map.

    Args:
        temperature_c: A number or a list, as are `time_h` and `field_mt`.
        recipe: A treatment into one of whose holds the temperatures and times go.
        hold: Which hold, from 1; -1 is the last.
        removal_nm: Depths for one of the recipe's removals. The hold then keeps its own
            temperature and time, unless others are given.
        removal: Which removal, counted as holds are; by default the deepest.
        parameters: A preset's name, a TOML file or `Parameters`.
        vary: Values for any physical parameters, by name. Each adds an axis.
        depth_nm: Depths at which to store profiles.
        cavity: Adds R_BCS and Q0.
        surrogate: Use the surrogate: the shipped one, or the file `checkpoint`.
        device: By default NBTORCH_DEVICE, or else a CUDA card if there is one. A few dozen recipes
            of each block from a card are checked against the CPU.
        dtype: As for `solve`.
        out: A NetCDF or CSV file to stream to, in bounded memory. An interrupted run then resumes,
            processes under torchrun share the work, and None is returned: see `open_dataset`.
        restart: Discard an unfinished sweep to that file.
        progress: Called with the blocks done and their total.
    """
    plan = make_plan(
        temperature_c,
        time_h,
        field_mt,
        recipe=recipe,
        hold=hold,
        removal_nm=removal_nm,
        removal=removal,
        parameters=parameters,
        vary=vary or {},
        depth_nm=depth_nm,
        cavity=cavity,
        surrogate=surrogate,
        checkpoint=checkpoint,
        dtype=dtype,
    )
    report = progress or (lambda done, total: None)
    if out is None:
        limits.check_batch((plan.count, plan.values_per_recipe))
        checks: list[Block] = []
        blocks = _computed(plan, device_for(plan, device), report, checks)
        dataset = datasets.gather(plan.grid, _marked(blocks))
        return dataset.assign_attrs(_noting_the_check(with_devices(plan.grid, checks)).attributes)
    check_destination(Path(out), datasets.DATASET_SUFFIXES)
    with join_team(device) as team:
        _stream(plan, Path(out), team, device_for(plan, team.device or device), restart, report)
    return None


def _noting_the_check(grid: Grid) -> Grid:
    if DIFFERENCE in grid.attributes:
        logger.info(
            "Solved on %s. Recipes solved again on the CPU differ by at most %.1e.",
            *(grid.attributes[name] for name in ("device", DIFFERENCE)),
        )
    return grid


def _computed(
    plan: Plan, device: Any, report: Progress, checks: list[Block]
) -> Iterator[tuple[Box, Block]]:
    """What each block says of its check goes into `checks`."""
    boxes = plan.boxes()
    for done, box in enumerate(boxes, start=1):
        block = checked_block(plan, box, device)
        checks.append({name: block[name] for name in (CARD, DIFFERENCE) if name in block})
        yield box, block
        report(done, len(boxes))


def _marked(blocks: Iterable[tuple[Box, Block]]) -> Iterator[tuple[Box, Block]]:
    """Turn fault bits into `valid`, with one warning at the end."""
    bits = invalid = total = 0
    for box, block in blocks:
        faults = block.pop("faults")
        bits |= int(np.bitwise_or.reduce(faults, axis=None))
        invalid, total = invalid + int(np.count_nonzero(faults)), total + faults.size
        yield box, in_display_order(block | {"valid": faults == 0})
    if invalid:
        limits.warn_of_faults(bits, invalid, total)


def _check_disk(plan: Plan, out: Path) -> None:
    # The parts and the finished file exist together for a moment; text takes more room.
    needed = plan.count * plan.values_per_recipe * (16 if out.suffix.lower() == ".nc" else 40)
    held = sum(part.stat().st_size for part in parts_folder(out).glob("*"))
    free = shutil.disk_usage(out.parent).free + held
    if needed > free:
        raise InputError(
            f"The sweep is too large: it needs about {needed / 1e9:.3g} GB of disk, and "
            f"{free / 1e9:.3g} GB is free. Use fewer points."
        )


def _stream(
    plan: Plan, out: Path, team: Team, device: Any, restart: bool, report: Progress
) -> None:
    """Only rank 0 touches the disk, so the processes need not share one."""
    settings = plan.settings()
    if len(set(team.exchange(json.dumps(settings).encode()))) > 1:
        raise InputError("The processes of this sweep were started with different settings.")
    with ExitStack() as stack:
        parts: Parts | None = None
        if team.rank == 0:
            _check_disk(plan, out)
            # Any error in the settings shows on one recipe, before anything is left on disk.
            plan.compute(tuple(slice(1) for _ in plan.grid.shape), device)
            if out.suffix.lower() == ".nc":
                datasets.check_netcdf_folder(out.resolve().parent, out.resolve().name)
            parts = stack.enter_context(open_parts(out, settings, restart))
        boxes = plan.boxes()
        finished = team.exchange(bytes(map(parts.has, range(len(boxes)))) if parts else b"")[0]
        to_do = [index for index, done in enumerate(finished) if not done]
        if parts and len(to_do) < len(boxes):
            logger.info("Resuming: %d of %d blocks are done.", len(boxes) - len(to_do), len(boxes))
        for start in range(0, len(to_do), team.size):
            turn = to_do[start : start + team.size]
            mine = b""
            if team.rank < len(turn):
                mine = safetensors.numpy.save(checked_block(plan, boxes[turn[team.rank]], device))
            received = team.exchange(mine)
            if parts:
                for index, data in zip(turn, received, strict=False):
                    parts.write(index, data)
                report(len(boxes) - len(to_do) + start + len(turn), len(boxes))
        if parts:
            write = (
                datasets.write_netcdf if out.suffix.lower() == ".nc" else datasets.write_long_csv
            )
            stored = ((box, parts.read(index)) for index, box in enumerate(boxes))
            checks = (parts.read_some(index, (CARD, DIFFERENCE)) for index in range(len(boxes)))
            grid = _noting_the_check(with_devices(plan.grid, checks))
            with atomic_path(out, parts.folder) as scratch:
                write(grid, _marked(stored), scratch)
