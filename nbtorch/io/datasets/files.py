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
#: Arrays with the box's shape; profiles have the depths as one more axis.
Block: TypeAlias = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Grid:
    #: The axes, in order, and the values that are the same throughout as 0-d arrays.
    coordinates: dict[str, FloatArray]
    depth_nm: FloatArray | None
    attributes: dict[str, Any]

    @property
    def axes(self) -> dict[str, FloatArray]:
        return {name: values for name, values in self.coordinates.items() if values.ndim}

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    def boxes(self, largest: int) -> Iterator[Box]:
        """Boxes of at most `largest` points that cover the grid in row-major order."""
        shape, split, trailing = self.shape, len(self.shape) - 1, 1
        while split > 0 and trailing * shape[split] <= largest:
            split, trailing = split - 1, trailing * shape[split]
        step, whole = max(1, largest // trailing), (slice(None),) * (len(shape) - split - 1)
        for leading in np.ndindex(*shape[:split]):
            for start in range(0, shape[split], step):
                cut = slice(start, min(start + step, shape[split]))
                yield (*(slice(at, at + 1) for at in leading), cut, *whole)

    def values_in(self, box: Box) -> dict[str, FloatArray]:
        """Every coordinate, shaped to broadcast over the box."""
        cut = (values[part] for values, part in zip(self.axes.values(), box, strict=True))
        return self.coordinates | dict(zip(self.axes, np.ix_(*cut), strict=True))

    def dimensions(self, values: NDArray[Any]) -> tuple[str, ...]:
        return (*self.axes, "depth_nm")[: values.ndim]

    def empty_dataset(self) -> xarray.Dataset:
        named = self.coordinates | ({} if self.depth_nm is None else {"depth_nm": self.depth_nm})
        coordinates = {
            name: ((name,) * values.ndim, values, attributes_of(name))
            for name, values in named.items()
        }
        attributes = {"nbtorch_format_version": FORMAT_VERSION, **self.attributes}
        return xarray.Dataset(coords=coordinates, attrs=attributes)


def gather(grid: Grid, blocks: Iterable[tuple[Box, Block]]) -> xarray.Dataset:
    arrays: Block = {}
    for box, block in blocks:
        for name, values in block.items():
            if name not in arrays:
                arrays[name] = np.empty(grid.shape + values.shape[len(box) :], values.dtype)
            arrays[name][box] = values
    variables = {name: (grid.dimensions(v), v, attributes_of(name)) for name, v in arrays.items()}
    return grid.empty_dataset().assign(variables)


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


def write_netcdf(grid: Grid, blocks: Iterable[tuple[Box, Block]], path: Path) -> None:
    import netCDF4

    try:
        # xarray cannot write part of a variable, so it lays out the file and netCDF4 fills it.
        grid.empty_dataset().to_netcdf(path, engine="netcdf4")
        with netCDF4.Dataset(path, "a") as file:
            # With no variable to put them on, xarray lists scalar coordinates globally.
            scalars = {}
            if "coordinates" in file.ncattrs():
                scalars["coordinates"] = file.getncattr("coordinates")
                file.delncattr("coordinates")
            for box, block in blocks:
                for name, values in block.items():
                    is_mark = values.dtype == bool
                    stored = values.astype(np.int8) if is_mark else values
                    if name not in file.variables:
                        dimensions = grid.dimensions(values)
                        made = file.createVariable(name, stored.dtype, dimensions, fill_value=False)
                        marks = {"dtype": "bool"} if is_mark else {}
                        made.setncatts(attributes_of(name) | scalars | marks)
                    file[name][box] = stored
    except RuntimeError as error:
        raise OSError(f"Writing the NetCDF file failed ({error}). Is the disk full?") from None


def write_long_csv(grid: Grid, blocks: Iterable[tuple[Box, Block]], path: Path) -> None:
    """One row for each recipe, or for each depth of each recipe."""
    import pandas as pd

    with path.open("w", encoding="utf-8", newline="") as stream:
        for index, (box, block) in enumerate(blocks):
            columns = grid.values_in(box) | block
            if grid.depth_nm is not None:
                deep = {n: v if v.ndim > len(box) else v[..., None] for n, v in columns.items()}
                columns = {name: deep.pop(name) for name in grid.coordinates}
                columns |= {"depth_nm": grid.depth_nm} | deep
            flat = (values.ravel() for values in np.broadcast_arrays(*columns.values()))
            frame = pd.DataFrame(dict(zip(columns, flat, strict=True)))
            frame.to_csv(stream, header=index == 0, index=False, lineterminator="\n")


def open_dataset(path: str | os.PathLike[str]) -> xarray.Dataset:
    """Open the NetCDF file that `sweep` wrote at `path`. Values are read when first used."""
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
