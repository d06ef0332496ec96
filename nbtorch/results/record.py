"""What every result can do: show itself, and turn into pandas or xarray."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from nbtorch.options import Cavity
from nbtorch.results.labels import PROVISIONAL_NITROGEN, attributes_of, heading, rf_assumptions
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
    #: For a history: when each step that is no plain heating comes, in hours, and its text.
    marks: tuple[tuple[float, str], ...] = ()
    #: What `Niobium.cautions` says of its recipes.
    cautions: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ArrayResult(Displayed):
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
        remarks += [PROVISIONAL_NITROGEN] * any("nitrogen" in name for name in values)
        return title, [[""] * len(rows[0]), *rows], remarks
