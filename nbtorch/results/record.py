"""What every result of the solver can do: show itself, and turn into pandas or xarray."""

import math
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from nbtorch.options import Cavity
from nbtorch.results.labels import PROVISIONAL_NITROGEN, attributes_of, heading, rf_assumptions
from nbtorch.results.quantities import QUANTITIES
from nbtorch.results.tables import which_way_is_better
from nbtorch.values.arrays import Values, has_data, to_numpy
from nbtorch.values.display import Displayed, show
from nbtorch.values.sections import Headline, Notes, Section, Table, Tone

if TYPE_CHECKING:
    import pandas as pd
    import xarray

#: A larger batch is shown by its ranges, and not member by member.
_MOST_LISTED = 6


class Origin(NamedTuple):
    """What a result was computed from."""

    #: The values that broadcast to its batch, by name.
    inputs: dict[str, Values]
    #: Its parameters, in words.
    material: str = ""
    cavity: Cavity | None = None
    #: For a history: when each step that is no plain heating comes, in hours, and its text.
    marks: tuple[tuple[float, str], ...] = ()
    #: What `Niobium.cautions` says of its recipes.
    cautions: tuple[str, ...] = ()


def notes_on(origin: Origin) -> list[Notes]:
    """What a result assumes of the material and the cavity, and any reasons to doubt it."""
    assumptions = []
    if origin.material:
        assumptions.append(f"Parameters: {origin.material}.")
    if origin.cavity:
        assumptions.append(rf_assumptions(origin.cavity))
    return [Notes(assumptions), Notes(origin.cautions, Tone.DOUBT)]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ArrayResult(Displayed):
    """A result whose fields are all NumPy values or all tensors, with the batch's axes first."""

    #: The field that runs along the axes after the batch's, if there are any.
    _along: ClassVar[str | None] = None

    def as_dict(self) -> dict[str, Values]:
        """The fields that were computed, by name."""
        values = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        return {name: value for name, value in values.items() if value is not None}

    @property
    def origin(self) -> Origin:
        """The inputs and the material that it was computed from, and any cautions about them."""
        return self.__dict__.get("_origin", Origin({}))

    def _from(self, origin: Origin) -> Self:
        # It is no field, so that `dataclasses.asdict` gives only the numbers.
        self.__dict__["_origin"] = origin
        return self

    @property
    def _batch(self) -> tuple[int, ...]:
        values = self.as_dict()
        if "valid" in values:
            return tuple(np.shape(values["valid"]))
        return tuple(values["time_h"].shape[:-1])

    def _arrays(self) -> dict[str, NDArray[Any]]:
        """The inputs and the fields, shaped to broadcast against one another."""
        values = {name: to_numpy(value) for name, value in self.as_dict().items()}
        most_axes = max(value.ndim for value in values.values())
        new_axes = (np.newaxis,) * (most_axes - len(self._batch))
        inputs = {name: to_numpy(value) for name, value in self.origin.inputs.items()}
        inputs = {name: value[..., *new_axes] for name, value in inputs.items()}
        if "valid" in values:
            values["valid"] = values["valid"][..., *new_axes]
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
        rank = max(values.ndim for values in arrays.values())
        coordinate_names = [*self.origin.inputs, self._along] if self._along else self.origin.inputs
        shapes = {
            name: (1,) * (rank - values.ndim) + values.shape for name, values in arrays.items()
        }
        axes = {name: list(range(rank)) for name in arrays}
        axes["valid"] = list(range(len(self._batch)))
        for name in coordinate_names:
            axes[name] = [axis for axis, length in enumerate(shapes[name]) if length != 1]

        dimensions = []
        for axis in range(rank):
            along = [name for name in coordinate_names if axes[name] == [axis]]
            dimensions.append(along[0] if len(along) == 1 else f"axis_{axis}")
        variables = {
            name: (
                [dimensions[axis] for axis in axes[name]],
                values.reshape([shapes[name][axis] for axis in axes[name]]),
                attributes_of(name),
            )
            for name, values in arrays.items()
        }
        coordinates = {name: variables.pop(name) for name in coordinate_names}
        return xarray.Dataset(variables, coordinates)

    def sections(self) -> list[Section]:
        """A table of the inputs and the results, and what they assume."""
        batch = self._batch
        title = type(self).__name__
        if batch:
            title += f" of a batch {batch}"
        is_listed = self._along is None and 0 < math.prod(batch) <= _MOST_LISTED
        # The clean and dirty limits of a profile are not in the table of quantities.
        results = {name: value for name, value in self.as_dict().items() if name in QUANTITIES}
        rows = []
        for name, value in (self.origin.inputs | results).items():
            cells = _each_member(value, batch) if is_listed else [_in_brief(value)]
            rows.append([heading(name), *cells])
        remarks = which_way_is_better(results)
        if any(QUANTITIES[name].needs_nitrogen for name in results):
            remarks.append(PROVISIONAL_NITROGEN)
        table = Table([""] * len(rows[0]), rows)
        return [Headline(title), table, Notes(remarks), *notes_on(self.origin)]


def _each_member(value: Values, batch: tuple[int, ...]) -> list[str]:
    if not has_data(value):
        return ["no data"] * math.prod(batch)
    members = np.broadcast_to(to_numpy(value), batch)
    return [show(member) for member in members.ravel().tolist()]


def _in_brief(value: Values) -> str:
    if not has_data(value):
        return "no data"
    array = to_numpy(value)
    if array.size > 1 and array.dtype.kind == "b":
        return f"{array.sum():,} of {array.size:,}"
    if array.size > 1 and array.dtype.kind == "f":
        return f"{show(float(array.min()))} to {show(float(array.max()))}"
    return ", ".join(map(show, array.ravel()[:_MOST_LISTED].tolist()))
