"""Tensors named by their axes. `batch` is always last, and is 1 for what all recipes share."""

from typing import Annotated, TypeAlias

from torch import Tensor

PerRecipe: TypeAlias = Annotated[Tensor, "batch"]
#: At a mesh's cell edges and the midpoints between them.
OnPoints: TypeAlias = Annotated[Tensor, "points batch"]
OnEdges: TypeAlias = Annotated[Tensor, "edges batch"]
#: At depths that the caller chose.
AtDepths: TypeAlias = Annotated[Tensor, "depths batch"]
#: At the times at which a bake is sampled.
AtStations: TypeAlias = Annotated[Tensor, "stations batch"]
StationColumn: TypeAlias = Annotated[Tensor, "stations 1"]
