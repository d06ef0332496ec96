"""Gridded results as an xarray Dataset, a NetCDF file or a CSV file, written block by block."""

import contextlib
import os
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import xarray
from numpy.typing import NDArray

from nbtorch.errors import InputError
from nbtorch.results import attributes_of
from nbtorch.values.arrays import FloatArray
from nbtorch.values.limits import check_version

FORMAT_VERSION = 1
DATASET_SUFFIXES = (".nc", ".csv")

#: A box of the grid: one slice for each axis.
Box: TypeAlias = tuple[slice, ...]
#: The results in one box, by name. Each has the box's shape; profiles have the depths as well.
ResultBlock: TypeAlias = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class SweepGrid:
    """All of a dataset but its results."""

    #: The axes, in order, and the values that are the same throughout as 0-d arrays.
    coordinates: dict[str, FloatArray]
    #: The last axis of the profiles; None if none are stored.
    depth_nm: FloatArray | None
    attributes: dict[str, Any]

    @property
    def axes(self) -> dict[str, FloatArray]:
        """The coordinates that are ranged over."""
        return {name: values for name, values in self.coordinates.items() if values.ndim}

    @property
    def shape(self) -> tuple[int, ...]:
        """That of a figure, which has no depths."""
        return tuple(map(len, self.axes.values()))

    @property
    def depth_count(self) -> int:
        """How many depths each profile has; 0 if none are stored."""
        return 0 if self.depth_nm is None else len(self.depth_nm)

    def boxes(self, largest: int) -> Iterator[Box]:
        """Boxes of at most `largest` points that cover the grid in row-major order.

        A box takes as many of the last axes whole as fit. It takes a part of the axis before
        those, and one point of each earlier axis. So its rows in a CSV file follow one another.
        """
        shape = self.shape
        split_axis = len(shape) - 1
        points_in_whole_axes = 1
        while split_axis > 0 and points_in_whole_axes * shape[split_axis] <= largest:
            points_in_whole_axes *= shape[split_axis]
            split_axis -= 1
        part_length = max(1, largest // points_in_whole_axes)
        whole_axes = [slice(None) for _ in shape[split_axis + 1 :]]
        for indices in np.ndindex(*shape[:split_axis]):
            single_points = [slice(index, index + 1) for index in indices]
            for start in range(0, shape[split_axis], part_length):
                part = slice(start, min(start + part_length, shape[split_axis]))
                yield (*single_points, part, *whole_axes)

    def values_in(self, box: Box) -> dict[str, FloatArray]:
        """Every coordinate, shaped to broadcast over the box."""
        parts = (values[part] for values, part in zip(self.axes.values(), box, strict=True))
        return self.coordinates | dict(zip(self.axes, np.ix_(*parts), strict=True))

    def dimensions(self, values: NDArray[Any]) -> tuple[str, ...]:
        """The names of a result's axes. Only a profile has as many as to reach the depth."""
        return (*self.axes, "depth_nm")[: values.ndim]

    def empty_dataset(self) -> xarray.Dataset:
        """The coordinates and the attributes, with no variables."""
        named_values = dict(self.coordinates)
        if self.depth_nm is not None:
            named_values["depth_nm"] = self.depth_nm
        coordinates = {}
        for name, values in named_values.items():
            dimensions = (name,) if values.ndim else ()
            coordinates[name] = (dimensions, values, attributes_of(name))
        attributes = {"nbtorch_format_version": FORMAT_VERSION, **self.attributes}
        return xarray.Dataset(coords=coordinates, attrs=attributes)


def gather(grid: SweepGrid, blocks: Iterable[tuple[Box, ResultBlock]]) -> xarray.Dataset:
    """Put the blocks together in memory."""
    arrays: ResultBlock = {}
    for box, block in blocks:
        for name, values in block.items():
            if name not in arrays:
                depth_axis = values.shape[len(box) :]
                arrays[name] = np.empty(grid.shape + depth_axis, values.dtype)
            arrays[name][box] = values
    variables = {
        name: (grid.dimensions(values), values, attributes_of(name))
        for name, values in arrays.items()
    }
    return grid.empty_dataset().assign(variables)


def is_netcdf(path: Path) -> bool:
    """The suffix decides. The only other format is CSV."""
    return path.suffix.lower() == ".nc"


def check_netcdf_folder(folder: Path, name: str = "trial.nc") -> None:
    """netCDF4 cannot write under some names, such as Müller on Windows. Find out early."""
    import netCDF4

    with tempfile.TemporaryDirectory(prefix=".nbtorch", dir=folder) as scratch:
        trial = Path(scratch, name)
        with contextlib.suppress(OSError, UnicodeError):
            netCDF4.Dataset(trial, "w").close()
        if not trial.exists():
            raise InputError(
                f"The NetCDF library cannot write {name} in {folder}. Choose a path that is "
                "plain ASCII, or write a CSV file."
            )


def write_netcdf(grid: SweepGrid, blocks: Iterable[tuple[Box, ResultBlock]], path: Path) -> None:
    """xarray cannot write part of a variable, so it lays out the file and netCDF4 fills it."""
    import netCDF4

    try:
        grid.empty_dataset().to_netcdf(path, engine="netcdf4")
        with netCDF4.Dataset(path, "a") as file:
            shared_attributes = _take_scalar_coordinates(file)
            for box, block in blocks:
                for name, values in block.items():
                    _store(file, name, values, box, grid, shared_attributes)
    except RuntimeError as error:
        raise OSError(f"Writing the NetCDF file failed ({error}). Is the disk full?") from None


def _take_scalar_coordinates(file: Any) -> dict[str, str]:
    """The CF conventions list scalar coordinates on each variable.

    With no variable to put them on, xarray lists them on the file. This takes that attribute off.
    """
    if "coordinates" not in file.ncattrs():
        return {}
    names = file.getncattr("coordinates")
    file.delncattr("coordinates")
    return {"coordinates": names}


def _store(
    file: Any,
    name: str,
    values: NDArray[Any],
    box: Box,
    grid: SweepGrid,
    shared_attributes: dict[str, str],
) -> None:
    """Write one box of a variable. The first box also creates it."""
    type_attributes = {}
    if values.dtype == bool:
        # NetCDF has no booleans. This is how xarray stores them.
        values = values.astype(np.int8)
        type_attributes["dtype"] = "bool"
    if name not in file.variables:
        dimensions = grid.dimensions(values)
        variable = file.createVariable(name, values.dtype, dimensions, fill_value=False)
        variable.setncatts(attributes_of(name) | shared_attributes | type_attributes)
    file[name][box] = values


def write_long_csv(grid: SweepGrid, blocks: Iterable[tuple[Box, ResultBlock]], path: Path) -> None:
    """One row for each recipe, or for each depth of each recipe."""
    import pandas as pd

    with path.open("w", encoding="utf-8", newline="") as stream:
        for number, (box, block) in enumerate(blocks):
            columns = _csv_columns(grid, box, block)
            flat = (values.ravel() for values in np.broadcast_arrays(*columns.values()))
            frame = pd.DataFrame(dict(zip(columns, flat, strict=True)))
            frame.to_csv(stream, header=number == 0, index=False, lineterminator="\n")


def _csv_columns(grid: SweepGrid, box: Box, block: ResultBlock) -> ResultBlock:
    """The coordinates, any depths and then the results, shaped to broadcast against one another."""
    coordinates = grid.values_in(box)
    if grid.depth_nm is None:
        return coordinates | block
    columns = {name: values[..., None] for name, values in coordinates.items()}
    columns["depth_nm"] = grid.depth_nm
    for name, values in block.items():
        is_a_profile = values.ndim > len(box)
        columns[name] = values if is_a_profile else values[..., None]
    return columns


def open_dataset(path: str | os.PathLike[str]) -> xarray.Dataset:
    """Open the NetCDF file of a sweep.

    Args:
        path: The file that `sweep` wrote.

    Returns:
        The dataset, as `sweep` gives it in memory. Its values are read when first used, so the file
        stays open until the dataset is closed.

    Raises:
        InputError: The file is not NetCDF, not from nbtorch, or from a later release.

    Example:
        >>> import nbtorch
        >>> nbtorch.sweep([120, 125], [8, 48], out="map.nc")
        >>> with nbtorch.open_dataset("map.nc") as dataset:
        ...     print(f"{dataset.j_tilde.sel(temperature_c=125, time_h=8):.3f}")
        0.545
    """
    try:
        dataset = xarray.open_dataset(Path(path), engine="netcdf4", decode_timedelta=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot open {path} as NetCDF: {error}") from None
    try:
        if "nbtorch_format_version" not in dataset.attrs:
            raise InputError(f"{path} was not written by nbtorch.")
        check_version(dataset.attrs["nbtorch_format_version"], FORMAT_VERSION, path)
    except InputError:
        dataset.close()
        raise
    return dataset
