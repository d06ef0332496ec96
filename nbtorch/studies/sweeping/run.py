"""Running a sweep: in memory, or streamed to a file."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path

import xarray

from nbtorch.io.atomic import check_destination
from nbtorch.io.datasets import files as datasets
from nbtorch.io.datasets.files import Box, ResultBlock
from nbtorch.niobium import ParameterSource
from nbtorch.options import Cavity
from nbtorch.recipe import RecipeSource
from nbtorch.studies.sweeping.checking import (
    check_of,
    checked_block,
    device_attributes,
    device_for,
)
from nbtorch.studies.sweeping.plan import SweepPlan
from nbtorch.studies.sweeping.planning import make_plan
from nbtorch.studies.sweeping.request import SweepRequest
from nbtorch.studies.sweeping.streaming import OnProgress, stream
from nbtorch.studies.sweeping.team import join_team
from nbtorch.studies.sweeping.validity import with_validity
from nbtorch.surrogate.checkpoint import CheckpointSource
from nbtorch.values import limits
from nbtorch.values.arrays import Numbers
from nbtorch.values.devices import Device, Precision
from nbtorch.values.notes import warn


def sweep(
    temperature_c: Numbers | None = None,
    time_h: Numbers | None = None,
    field_mt: Numbers = limits.DEFAULT_FIELD_MT,
    *,
    recipe: RecipeSource | None = None,
    hold: int = -1,
    removal_nm: Numbers | None = None,
    removal: int | None = None,
    parameters: ParameterSource | None = None,
    vary: Mapping[str, Numbers] | None = None,
    depth_nm: Numbers | None = None,
    cavity: Cavity | None = None,
    surrogate: bool = False,
    checkpoint: CheckpointSource = None,
    device: Device = None,
    dtype: Precision = None,
    out: str | os.PathLike[str] | None = None,
    restart: bool = False,
    progress: OnProgress | None = None,
) -> xarray.Dataset | None:
    """Solve every combination of the values given; by default the paper's 301 x 240 map.

    Args:
        temperature_c: A temperature in °C, or a list of them; by default 301 from 50 to 200 °C.
        time_h: A time in hours, or a list of them; by default 240 from 0.5 to 120 h.
        field_mt: An applied field in mT, or a list of them. The default, 199.3, is the paper's Bc.
        recipe: A treatment into one of whose holds the temperatures and times go. By default the
            bakes are at a constant temperature.
        hold: Which of its holds, from 1; -1 is the last.
        removal_nm: Depths for one of the recipe's removals, in nm. The hold then keeps its own
            temperature and time, unless others are given.
        removal: Which removal, counted as holds are; by default the deepest.
        parameters: The material: a `Niobium`, a preset's name, a TOML file or `Parameters`. By
            default it is "mcfadden", or a surrogate's own. If it comes from a fit, the fit's
            cautions for the swept temperatures are issued as warnings.
        vary: Values for any physical parameters, by name and in their own units. Each adds an axis.
        depth_nm: Depths at which to store profiles, in nm; by default none are stored.
        cavity: Adds the BCS resistance and Q0 of this cavity.
        surrogate: Whether to use the surrogate, which gives only J~, J~0 and x~ of constant bakes.
        checkpoint: The file of a surrogate to use in place of the shipped one.
        device: Where to compute: "cpu", "cuda" or "cuda:N". By default it is NBTORCH_DEVICE, or
            else a CUDA card if there is one. A few dozen recipes of each block from a card are
            checked against the CPU.
        dtype: The solver's precision: "float64", which is the default, or "float32".
        out: A NetCDF (.nc) or CSV file to stream to, in bounded memory. An interrupted sweep then
            resumes when it is run again, and processes under torchrun share the work.
        restart: Whether to discard an unfinished sweep to that file.
        progress: Called as the work goes on, with the number of blocks done and their total.

    Returns:
        A dataset with a variable for each figure of `Solution`, and for each stored profile. Its
        attributes hold the settings, the material's `origin`, and its `cautions` as a JSON list.
        With `out` the result is None, and `open_dataset` opens the file.

    Example:
        >>> import nbtorch
        >>> dataset = nbtorch.sweep(temperature_c=[100, 110, 120, 130], time_h=[8, 48])
        >>> dataset.j_tilde.idxmin("temperature_c").values
        array([130., 110.])
    """
    request = SweepRequest(
        temperature_c=temperature_c,
        time_h=time_h,
        field_mt=field_mt,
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
    if out is None:
        return sweep_in_memory(request, device=device, progress=progress)
    sweep_to_file(request, Path(out), device=device, restart=restart, progress=progress)
    return None


def sweep_in_memory(
    request: SweepRequest, *, device: Device = None, progress: OnProgress | None = None
) -> xarray.Dataset:
    """`sweep` without `out`."""
    plan = make_plan(request)
    limits.check_batch((plan.count, plan.nominal_values_per_recipe))
    chosen_device = device_for(plan, device)
    _warn_of_cautions(plan)
    boxes = plan.boxes()
    checks = []

    def blocks() -> Iterator[tuple[Box, ResultBlock]]:
        for done, box in enumerate(boxes, start=1):
            block = checked_block(plan, box, chosen_device)
            checks.append(check_of(block))
            yield box, block
            if progress:
                progress(done, len(boxes))

    dataset = datasets.gather(plan.grid, with_validity(blocks()))
    return dataset.assign_attrs(device_attributes(checks))


def sweep_to_file(
    request: SweepRequest,
    out: Path,
    *,
    device: Device = None,
    restart: bool = False,
    progress: OnProgress | None = None,
) -> None:
    """`sweep` with `out`."""
    plan = make_plan(request)
    check_destination(out, datasets.DATASET_SUFFIXES)
    with join_team(device) as team:
        chosen_device = device_for(plan, team.device or device)
        if team.is_leader:
            _warn_of_cautions(plan)
        stream(plan, out, team, chosen_device, restart, progress)


def dataset_for_a_map(
    request: SweepRequest, written: Path | None, progress: OnProgress | None = None
) -> xarray.Dataset:
    """What a map of this sweep needs: the `written` file if it is NetCDF, or else a smaller sweep.

    A CSV file cannot be read back, because it has no attributes.
    """
    if written and datasets.is_netcdf(written):
        return datasets.open_dataset(written)
    return sweep_in_memory(request.for_a_map(), progress=progress)


def _warn_of_cautions(plan: SweepPlan) -> None:
    """They come before the work, as a sweep may take hours."""
    for caution in plan.cautions:
        warn(caution)
