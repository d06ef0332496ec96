"""The oxygen and nitrogen in the metal, as a chain of heats and removals changes them.

The problem is linear. Each heat adds a layer of its own, and spreads what was there before, which
is *carried* on spectral elements. The last layer never leaves its own mesh, so it stays as exact as
a single bake.
"""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

from nbtorch.engine.doping import length_scale
from nbtorch.engine.records import Release
from nbtorch.numerics import elements
from nbtorch.numerics.crank_nicolson import REACH
from nbtorch.numerics.elements import OnNodes
from nbtorch.numerics.mesh import Mesh, interpolate
from nbtorch.numerics.shapes import AtDepths, OnPoints, PerRecipe
from nbtorch.numerics.tables import table_like

#: A layer is taken to end here, in diffusion lengths, so that its last points can be interpolated.
_LAYER_END = REACH - 1
_LAYER_STENCIL = 8


class Sampler(NamedTuple):
    """How a back end puts one species on a mesh."""

    #: Takes the arguments of `total_on_mesh`.
    total: Callable[[OnNodes, OnPoints | None, PerRecipe, Mesh, PerRecipe], OnPoints]
    #: A chunk may be this many times as large as the mesh's length would allow.
    roominess: int


class Metal:
    """The impurities as a chain unfolds, in at.%. Oxygen is counted above the bulk's.

    A profile is None for as long as there is none of it.
    """

    def __init__(
        self, mesh: Mesh, oxygen: OnNodes | None, nitrogen: OnNodes | None, like: Tensor
    ) -> None:
        """`like` has the device and the dtype to work in."""
        self.mesh = mesh
        self.nitrogen = nitrogen
        #: The carried oxygen is these profiles, or with a mixing, their product with it.
        self.oxygen_profiles = oxygen
        self.oxygen_mixing: Tensor | None = None
        self.node_nm = table_like(like, elements.node_depths)[:, None]
        #: The last heat's own oxygen, at depths in units of `scale_nm`. Nothing is sharper.
        self.layer: OnPoints | None = None
        self.scale_nm = like.new_ones(1)

    def remove(self, depth_nm: PerRecipe) -> None:
        """Take this much off the surface."""
        self._carry_layer()
        if self.oxygen_profiles is not None:
            self.oxygen_profiles = elements.sample(self.oxygen_profiles, self.node_nm + depth_nm)
        if self.nitrogen is not None:
            self.nitrogen = elements.sample(self.nitrogen, self.node_nm + depth_nm)

    def heat(self, release: Release, held_nitrogen_at_pct: PerRecipe | None) -> None:
        """Spread what is there, and add the heat's layer. A gas holds the surface's nitrogen."""
        self._carry_layer()
        if self.oxygen_profiles is not None:
            self.oxygen_profiles, self.oxygen_mixing = elements.diffuse_in_factors(
                self.oxygen_profiles, release.spread_nm2
            )
        if self.nitrogen is None and held_nitrogen_at_pct is not None:
            self.nitrogen = torch.zeros_like(self.node_nm)
        if self.nitrogen is not None:
            self.nitrogen = elements.diffuse(
                self.nitrogen, release.nitrogen_spread_nm2, held_nitrogen_at_pct
            )
        scale_nm, length_nm = length_scale(release.spread_nm2)
        self.layer = release.excess_at_pct
        self.scale_nm = torch.where(length_nm > 0, scale_nm, self.scale_nm)

    def at_depths(self, depth_nm: AtDepths, bulk: PerRecipe) -> tuple[AtDepths, AtDepths | None]:
        """Oxygen, with the `bulk`, and nitrogen."""
        layer = nitrogen = None
        if self.layer is not None:
            layer = self._layer_at(self.layer, depth_nm / self.scale_nm)
        if self.nitrogen is not None:
            nitrogen = _total(self.nitrogen, None, 0 * bulk, depth_nm)
        return _total(self._carried_oxygen(), layer, bulk, depth_nm), nitrogen

    def on_points(self, bulk: PerRecipe, sampler: Sampler) -> tuple[OnPoints, OnPoints | None]:
        """The same at the points of the mesh."""
        carried = self._carried_oxygen()
        if carried is None:
            oxygen = total_on_mesh(None, self.layer, bulk, self.mesh, self.scale_nm)
        else:
            oxygen = sampler.total(carried, self.layer, bulk, self.mesh, self.scale_nm)
        if self.nitrogen is None:
            return oxygen, None
        return oxygen, sampler.total(self.nitrogen, None, 0 * bulk, self.mesh, self.scale_nm)

    def _carried_oxygen(self) -> OnNodes | None:
        if self.oxygen_profiles is None or self.oxygen_mixing is None:
            return self.oxygen_profiles
        return self.oxygen_profiles @ self.oxygen_mixing

    def _layer_at(self, layer: OnPoints, scaled_depth: AtDepths) -> AtDepths:
        row = 2 * self.mesh.position(scaled_depth.clamp(max=_LAYER_END))
        return interpolate(layer, row, _LAYER_STENCIL) * (scaled_depth < _LAYER_END)

    def _carry_layer(self) -> None:
        """Put all the oxygen on the elements, unmixed. A layer too thin for them is widened."""
        oxygen = self._carried_oxygen()
        if self.layer is not None:
            width_nm = self.scale_nm.clamp(min=elements.THINNEST)
            dilution = self.scale_nm / width_nm
            layer = self._layer_at(self.layer, self.node_nm / width_nm) * dilution
            oxygen = layer if oxygen is None else layer + oxygen
        self.oxygen_profiles = oxygen
        self.oxygen_mixing = None
        self.layer = None


def total_on_mesh(
    carried: OnNodes | None,
    layer: OnPoints | None,
    bulk: PerRecipe,
    mesh: Mesh,
    scale_nm: PerRecipe,
) -> OnPoints:
    """The sum of a carried profile, the last layer and the bulk, at the points of a mesh."""
    scaled_depth = table_like(bulk, Mesh.point_depths, mesh)[:, None]
    return _total(carried, layer, bulk, scaled_depth * scale_nm)


def _total(
    carried: OnNodes | None, layer: AtDepths | None, bulk: PerRecipe, depth_nm: AtDepths
) -> AtDepths:
    """`layer` covers only the first depths."""
    rows = len(depth_nm)
    total = bulk.expand(rows, -1) if carried is None else elements.sample(carried, depth_nm) + bulk
    if layer is not None:
        total = total + torch.nn.functional.pad(layer.relu(), (0, 0, 0, rows - len(layer)))
    return total.clamp(min=0)
