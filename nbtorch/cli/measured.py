"""The options that read measured depth profiles, for every command that takes one."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from nbtorch.cli.flags import option
from nbtorch.errors import InputError
from nbtorch.io.treatments import per_file
from nbtorch.steps import MeasuredProfile
from nbtorch.values.units import NANOMETRES, SECONDS


@dataclass(frozen=True)
class ProfileFlags:
    """Each list holds one value for all files, or one for each."""

    species: Annotated[list[str] | None, option("A profile's: O or N.  [default: O]", "NAME")] = (
        None
    )
    skip: Annotated[str, option("The depth of a profile's oxide, which is not used.", "DEPTH")] = (
        "10nm"
    )
    depth_unit: Annotated[str | None, option("A profile's unit of depth.", "nm|um|A")] = None
    concentration_unit: Annotated[
        str | None, option("at.%, ppma, 'wt ppm', atoms/cm3 or counts.", "UNIT")
    ] = None
    sputter_rate: Annotated[
        list[str] | None, option("Turns sputter time into depth, as in 0.5nm/s.", "RATE")
    ] = None
    crater_depth: Annotated[
        list[str] | None, option("The same from the final depth. Repeat it for each file.", "DEPTH")
    ] = None
    counts_factor: Annotated[list[float] | None, option("The at.% for each count.", "X")] = None
    depth_column: Annotated[
        str | None, option("A profile's depths, by heading or number from 1.", "COLUMN")
    ] = None
    concentration_column: Annotated[
        str | None,
        option("The same for its values.", "COLUMN", "--concentration-column", "--profile-column"),
    ] = None

    def read(self, paths: list[Path], table_options: dict[str, Any]) -> list[MeasuredProfile]:
        if not paths:
            return []
        from nbtorch.io.depth_profile import read_profile

        each = {
            name: per_file(f"--{name.replace('_', '-')}", getattr(self, name) or [None], len(paths))
            for name in ("species", "sputter_rate", "crater_depth", "counts_factor")
        }
        return [
            read_profile(
                path,
                species or "O",
                depth_column=self.depth_column,
                concentration_column=self.concentration_column,
                depth_unit=self.depth_unit,
                concentration_unit=self.concentration_unit,
                sputter_rate_nm_s=rate and _rate_nm_s(rate),
                crater_depth_nm=crater and NANOMETRES.parse(crater),
                counts_factor=factor,
                skip_nm=0.0 if self.skip == "0" else NANOMETRES.parse(self.skip),
                **table_options,
            )
            for path, species, rate, crater, factor in zip(paths, *each.values(), strict=True)
        ]


def _rate_nm_s(text: str) -> float:
    depth, per, time = text.partition("/")
    if not per:
        raise InputError(f"Write the sputter rate '{text}' with its units, as in 0.5nm/s.")
    return NANOMETRES.parse(depth) / SECONDS.convert(1.0, time)
