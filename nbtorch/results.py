"""What the solver and the surrogate return. Every field is a NumPy value, or every one a tensor."""

import re
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from nbtorch.options import Cavity
from nbtorch.parameters import RANGES
from nbtorch.values.arrays import Values, has_data, to_numpy
from nbtorch.values.display import Displayed, show

if TYPE_CHECKING:
    import pandas as pd
    import xarray

_MOST_SHOWN = 6


class Origin(NamedTuple):
    """What a result was computed from."""

    #: The values that broadcast to its batch, by name.
    inputs: dict[str, Values]
    #: Its parameters, in words.
    material: str = ""
    cavity: Cavity | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _Record(Displayed):
    #: The field that runs along the axes after the batch's, if there are any.
    _along: ClassVar[str | None] = None

    def as_dict(self) -> dict[str, Values]:
        """The fields that were computed, by name."""
        values = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        return {name: value for name, value in values.items() if value is not None}

    @property
    def origin(self) -> Origin:
        return self.__dict__.get("_origin", Origin({}))

    def _from(self, origin: Origin) -> Self:
        self.__dict__["_origin"] = origin
        return self

    @property
    def _batch(self) -> tuple[int, ...]:
        values = self.as_dict()
        return tuple(
            np.shape(values["valid"]) if "valid" in values else values["time_h"].shape[:-1]
        )

    def _arrays(self) -> dict[str, NDArray[Any]]:
        """The inputs and the fields, shaped to broadcast against one another."""
        values = {name: to_numpy(value) for name, value in self.as_dict().items()}
        trailing = (None,) * (max(value.ndim for value in values.values()) - len(self._batch))
        inputs = {
            name: to_numpy(value)[..., *trailing] for name, value in self.origin.inputs.items()
        }
        if "valid" in values:
            values["valid"] = values["valid"][..., *trailing]
        return inputs | values

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each recipe, or each of its depths or times, with the inputs first."""
        import pandas as pd

        arrays = self._arrays()
        columns = (values.ravel() for values in np.broadcast_arrays(*arrays.values()))
        return pd.DataFrame(dict(zip(arrays, columns, strict=True)))

    def to_xarray(self) -> "xarray.Dataset":
        """The fields as variables. An axis is named after the input that runs along it."""
        import xarray

        arrays = self._arrays()
        shape = np.broadcast_shapes(*(values.shape for values in arrays.values()))
        given = [*self.origin.inputs, *filter(None, [self._along])]
        arrays = {n: v.reshape((1,) * (len(shape) - v.ndim) + v.shape) for n, v in arrays.items()}

        def axes_of(name: str) -> list[int]:
            if name not in given:
                return list(range(len(self._batch) if name == "valid" else len(shape)))
            return [axis for axis, size in enumerate(arrays[name].shape) if size != 1]

        dims = []
        for axis in range(len(shape)):
            along = [name for name in given if axes_of(name) == [axis]]
            dims.append(along[0] if len(along) == 1 else f"axis_{axis}")
        variables = {
            name: (
                [dims[axis] for axis in axes_of(name)],
                values.reshape([values.shape[axis] for axis in axes_of(name)]),
                attributes_of(name),
            )
            for name, values in arrays.items()
        }
        coordinates = {name: variables.pop(name) for name in given}
        return xarray.Dataset(variables, coordinates)

    def _display(self) -> tuple[str, list[list[str]], list[str]]:
        values, batch, origin = self.as_dict(), self._batch, self.origin
        title = type(self).__name__ + (f" of a batch {batch}" if batch else "")
        listed = self._along is None and 0 < np.prod(batch) <= _MOST_SHOWN

        def cells(value: Values) -> list[str]:
            if not has_data(value):
                return ["no data"] * (int(np.prod(batch)) if listed else 1)
            array = to_numpy(value)
            if listed:
                return [show(each) for each in np.broadcast_to(array, batch).ravel().tolist()]
            if array.size <= 1 or array.dtype.kind not in "fb":
                return [", ".join(map(show, array.ravel()[:_MOST_SHOWN].tolist()))]
            if array.dtype.kind == "b":
                return [f"{array.sum():,} of {array.size:,}"]
            return [f"{show(float(array.min()))} to {show(float(array.max()))}"]

        shown = {
            n: v
            for n, v in (origin.inputs | values).items()
            if not n.startswith(("clean", "dirty"))
        }
        rows = [[heading(name), *cells(value)] for name, value in shown.items()]
        remarks = [f"Parameters: {origin.material}."] if origin.material else []
        remarks += [rf_assumptions(origin.cavity)] if origin.cavity else []
        return title, [[""] * len(rows[0]), *rows], remarks


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Solution(_Record):
    """The results, each with the shape of the batch."""

    j_tilde: Values
    j0_tilde: Values
    x_tilde_nm: Values
    max_j_over_jc: Values
    surface_oxygen_at_pct: Values
    #: Only for a recipe with nitrogen.
    surface_nitrogen_at_pct: Values = None
    diffusion_length_nm: Values
    #: Only with a `cavity`.
    r_bcs_nohm: Values = None
    q0: Values = None
    valid: Values


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Prediction(_Record):
    """The surrogate's results, each with the shape of the batch."""

    j_tilde: Values
    j0_tilde: Values
    x_tilde_nm: Values
    #: The recipe is within the surrogate's error of the cliff, so x~ may be on the wrong side.
    near_cliff: Values
    valid: Values


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Profiles(_Record):
    """Depth profiles, with the shape of the batch followed by that of `depth_nm`.

    The clean limit is a uniform metal with the bulk's oxygen; the dirty one is like the surface.
    """

    depth_nm: Values
    oxygen_at_pct: Values
    #: Only for a recipe with nitrogen.
    nitrogen_at_pct: Values = None
    mean_free_path_nm: Values
    penetration_depth_nm: Values
    b_mt: Values
    j_a_m2: Values
    jc_a_m2: Values
    j_over_jc: Values
    clean_penetration_depth_nm: Values
    clean_b_mt: Values
    clean_j_a_m2: Values
    clean_j_over_jc: Values
    dirty_penetration_depth_nm: Values
    dirty_b_mt: Values
    dirty_j_a_m2: Values
    dirty_j_over_jc: Values
    #: One mark for each recipe.
    valid: Values
    _along: ClassVar[str | None] = "depth_nm"

    def plot(self, ax: Any = None, quantity: str | None = None) -> Any:
        """Every panel on a new figure, or on the figure `ax`; or one `quantity` on the axes `ax`.

        Returns the figure, or the axes.
        """
        from nbtorch.plots.results import plot_profiles

        return plot_profiles(self, ax, quantity)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class History(_Record):
    """The temperature and the oxide during a bake; time is the last axis."""

    time_h: Values
    temperature_c: Values
    nb2o5_at_pct_nm: Values
    nbo2_at_pct_nm: Values
    nbo_at_pct_nm: Values
    #: All the oxygen given to the metal so far, the surface oxygen included.
    released_oxygen_at_pct_nm: Values
    _along: ClassVar[str | None] = "time_h"

    def plot(self, ax: Any = None, quantity: str | None = None) -> Any:
        """As `Profiles.plot`, with `ax` and `quantity`; by default, axes get the temperature."""
        from nbtorch.plots.results import plot_history

        return plot_history(self, ax, quantity)


#: name: (label, unit), for files, tables and plots.
QUANTITIES = {
    "temperature_c": ("Temperature", "°C"),
    "time_h": ("Time", "h"),
    "removal_nm": ("Removal", "nm"),
    "field_mt": ("Applied field", "mT"),
    "j_tilde": ("Peak current J~", ""),
    "j0_tilde": ("Surface current J~0", ""),
    "x_tilde_nm": ("Depth of the peak x~", "nm"),
    "max_j_over_jc": ("Largest J/Jc", ""),
    "surface_oxygen_at_pct": ("Surface oxygen", "at.%"),
    "surface_nitrogen_at_pct": ("Surface nitrogen", "at.%"),
    "diffusion_length_nm": ("Diffusion length", "nm"),
    "equivalent_time_h": ("Equivalent time", "h"),
    "ceiling_field_mt": ("Model's ceiling", "mT"),
    "ceiling_gradient_mv_m": ("Model's ceiling", "MV/m"),
    "r_bcs_nohm": ("BCS resistance", "nOhm"),
    "q0": ("Quality factor Q0", ""),
    "valid": ("Within the model's validity", ""),
    "near_cliff": ("Within the surrogate's error of the cliff", ""),
    "depth_nm": ("Depth", "nm"),
    "oxygen_at_pct": ("Oxygen", "at.%"),
    "nitrogen_at_pct": ("Nitrogen", "at.%"),
    "mean_free_path_nm": ("Mean free path", "nm"),
    "penetration_depth_nm": ("Penetration depth", "nm"),
    "b_mt": ("Magnetic field", "mT"),
    "j_a_m2": ("Current density", "A/m^2"),
    "jc_a_m2": ("Critical current density", "A/m^2"),
    "j_over_jc": ("J/Jc", ""),
}
# Names that are no result of a solve.
_OTHERS = {
    "recipe": ("Recipe", ""),
    "nb2o5_at_pct_nm": ("Nb2O5", "at.% nm"),
    "nbo2_at_pct_nm": ("NbO2", "at.% nm"),
    "nbo_at_pct_nm": ("NbO", "at.% nm"),
    "released_oxygen_at_pct_nm": ("Oxygen released", "at.% nm"),
}
# Spellings that both UDUNITS and pint read as we mean them.
_UNIT_SPELLINGS = {"°C": "degC", "at.%": "percent", "nOhm": "nohm", "ppma": "ppm"}


def label_and_unit(name: str) -> tuple[str, str]:
    """For a result, an input or a parameter."""
    limit, _, rest = name.partition("_")
    if limit in ("clean", "dirty") and rest in QUANTITIES:
        return f"{QUANTITIES[rest][0]}, {limit} limit", QUANTITIES[rest][1]
    if step := re.fullmatch(r"(step|hold)_(\d+)_(\w+)", name):
        label, unit = label_and_unit(step[3])
        return f"{label} of {step[1]} {step[2]}", unit
    return (
        QUANTITIES.get(name)
        or _OTHERS.get(name)
        or (name, RANGES[name].unit if name in RANGES else "")
    )


def heading(name: str) -> str:
    label, unit = label_and_unit(name)
    return f"{label} ({unit})" if unit else label


def attributes_of(name: str) -> dict[str, str]:
    """As the CF conventions want them."""
    label, unit = label_and_unit(name)
    if "at.%" in unit or "ppma" in unit:
        label += ", by number of atoms"
    for ours, standard in _UNIT_SPELLINGS.items():
        unit = unit.replace(ours, standard)
    return {"long_name": label, "units": unit or "1"}


def rf_assumptions(cavity: Cavity) -> str:
    residual = f"{cavity.residual_nohm:g} nOhm of" if cavity.residual_nohm else "no"
    return (
        f"R_BCS and Q0 are low-field values at {cavity.frequency_ghz:g} GHz and "
        f"{cavity.temperature_k:g} K, with G = {cavity.geometry_factor_ohm:g} Ohm and {residual} "
        "residual resistance. They ignore the applied field and trapped flux, so Q0 does not rank "
        "recipes."
    )
