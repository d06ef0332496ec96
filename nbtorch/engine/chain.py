"""A whole treatment: stretches of heat, with air and removals between them.

The problem is linear. Each heat adds a layer of its own, and spreads what was there before, which
is carried on spectral elements. The last layer never leaves its own mesh, so it stays as exact as a
single bake.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, NamedTuple, Protocol

import torch
from torch import Tensor

from nbtorch.engine.doping import Doping, length_scale
from nbtorch.engine.records import Conditions, Cut, Release
from nbtorch.numerics import elements
from nbtorch.numerics.crank_nicolson import REACH
from nbtorch.numerics.elements import OnNodes
from nbtorch.numerics.mesh import Mesh, interpolate
from nbtorch.numerics.shapes import AtDepths, OnPoints, PerRecipe
from nbtorch.numerics.tables import table_like
from nbtorch.parameters import Parameters, altered
from nbtorch.physics.nitrogen import solubility_at_pct
from nbtorch.values import limits
from nbtorch.values.arrays import Values

#: The parameters that a release is linear in, and that hold the surface's state between heats.
SURFACE = ("nb2o5_at_pct_nm", "nbo2_at_pct_nm", "surface_oxygen_at_pct_nm")


class Stretch(Protocol):
    @property
    def rows(self) -> int: ...

    def cut(self, cut: Cut) -> "Stretch": ...

    def release(self, conditions: Conditions, mesh: Mesh) -> Release: ...


@dataclass(frozen=True)
class Solved:
    """A stretch that a batch shares, solved beforehand for a unit of each part of SURFACE."""

    #: Each field is (..., 3, columns).
    units: Release
    #: A column for each member of the batch.
    which: Values
    rows: int = 0

    def cut(self, cut: Cut) -> "Solved":
        column = cut(self.which).long()
        return replace(self, units=Release(*(v.index_select(-1, column) for v in self.units)))

    def release(self, conditions: Conditions, mesh: Mesh) -> Release:
        def combined(field: Annotated[Tensor, "*rows 3 batch"]) -> Tensor:
            pentoxide, dioxide, dose = (getattr(conditions.parameters, name) for name in SURFACE)
            return (
                field[..., 0, :] * pentoxide + field[..., 1, :] * dioxide + field[..., 2, :] * dose
            )

        excess, spread_nm2, nitrogen_nm2, peak_c, pentoxide, dioxide = self.units
        return Release(
            combined(excess),
            spread_nm2[0],
            nitrogen_nm2[0],
            peak_c[0],
            *map(combined, (pentoxide, dioxide)),
        )


class Sampler(NamedTuple):
    """How a back end puts one species on a mesh."""

    total: Callable[[OnNodes, OnPoints | None, PerRecipe, Mesh, PerRecipe], OnPoints]
    #: A chunk may be this many times as large as the mesh's length would allow.
    roominess: int


class Heat(NamedTuple):
    stretch: Stretch
    in_nitrogen: bool = False

    def cut(self, cut: Cut) -> "Heat":
        return Heat(self.stretch.cut(cut), self.in_nitrogen)


class NewSurface(NamedTuple):
    """A fresh oxide, after all the air, polishes and rinses that come in a row."""

    depths_nm: tuple[Values, ...] = ()
    rinses: tuple[Values, ...] = ()

    def cut(self, cut: Cut) -> "NewSurface":
        return NewSurface(tuple(map(cut, self.depths_nm)), tuple(map(cut, self.rinses)))

    @property
    def removes(self) -> bool:
        return bool(self.depths_nm or self.rinses)

    def removed_nm(self, parameters: Parameters) -> Values:
        rinsed = (count * parameters.hf_rinse_depth_nm for count in self.rinses)
        return sum(self.depths_nm) + sum(rinsed)


class Metal:
    """The impurities as a chain unfolds. Oxygen is counted above the bulk's."""

    def __init__(
        self, mesh: Mesh, oxygen: OnNodes | None, nitrogen: OnNodes | None, like: Tensor
    ) -> None:
        self.mesh, self.nitrogen = mesh, nitrogen
        #: The carried oxygen, as `diffuse_in_factors` gives it.
        self.factors: tuple[OnNodes | None, Tensor | None] = oxygen, None
        self.node_nm = table_like(like, elements.node_depths)[:, None]
        #: The last heat's own oxygen, in units of `scale_nm`. Nothing in the metal is sharper.
        self.layer: OnPoints | None = None
        self.scale_nm = like.new_ones(1)

    @property
    def oxygen(self) -> OnNodes | None:
        profiles, mixing = self.factors
        return profiles if profiles is None or mixing is None else profiles @ mixing

    def _layer_at(self, layer: OnPoints, scaled: AtDepths) -> AtDepths:
        row = 2 * self.mesh.position(scaled.clamp(max=REACH - 1))
        return interpolate(layer, row, 8) * (scaled < REACH - 1)

    def _settled(self) -> OnNodes | None:
        """All the oxygen on the elements. A layer too thin for them keeps its amount."""
        layer, self.layer = self.layer, None
        oxygen = self.oxygen
        if layer is None:
            return oxygen
        scale_nm = self.scale_nm.clamp(min=elements.THINNEST)
        own = self._layer_at(layer, self.node_nm / scale_nm) * (self.scale_nm / scale_nm)
        return own if oxygen is None else own + oxygen

    def remove(self, depth_nm: PerRecipe) -> None:
        oxygen, self.nitrogen = (
            None if values is None else elements.sample(values, self.node_nm + depth_nm)
            for values in (self._settled(), self.nitrogen)
        )
        self.factors = oxygen, None

    def heat(self, release: Release, held_at_pct: PerRecipe | None) -> None:
        if (oxygen := self._settled()) is not None:
            self.factors = elements.diffuse_in_factors(oxygen, release.spread_nm2)
        if self.nitrogen is None and held_at_pct is not None:
            self.nitrogen = torch.zeros_like(self.node_nm)
        if self.nitrogen is not None:
            self.nitrogen = elements.diffuse(
                self.nitrogen, release.nitrogen_spread_nm2, held_at_pct
            )
        scale_nm, length_nm = length_scale(release.spread_nm2)
        self.layer = release.excess_at_pct
        self.scale_nm = torch.where(length_nm > 0, scale_nm, self.scale_nm)

    def at_depths(self, depth_nm: AtDepths, bulk: PerRecipe) -> tuple[AtDepths, AtDepths | None]:
        """Oxygen and nitrogen."""
        layer = None if self.layer is None else self._layer_at(self.layer, depth_nm / self.scale_nm)
        nitrogen = (
            None if self.nitrogen is None else _total(self.nitrogen, None, 0 * bulk, depth_nm)
        )
        return _total(self.oxygen, layer, bulk, depth_nm), nitrogen

    def on_points(self, bulk: PerRecipe, sampler: Sampler) -> tuple[OnPoints, OnPoints | None]:
        def total(carried: OnNodes | None, layer: OnPoints | None, bulk: PerRecipe) -> OnPoints:
            if carried is None:
                return total_on_mesh(None, layer, bulk, self.mesh, self.scale_nm)
            return sampler.total(carried, layer, bulk, self.mesh, self.scale_nm)

        nitrogen = None if self.nitrogen is None else total(self.nitrogen, None, 0 * bulk)
        return total(self.oxygen, self.layer, bulk), nitrogen


def total_on_mesh(
    carried: OnNodes | None,
    layer: OnPoints | None,
    bulk: PerRecipe,
    mesh: Mesh,
    scale_nm: PerRecipe,
) -> OnPoints:
    scaled = table_like(bulk, Mesh.point_depths, mesh)[:, None]
    return _total(carried, layer, bulk, scaled * scale_nm)


def _total(
    carried: OnNodes | None, layer: AtDepths | None, bulk: PerRecipe, depth_nm: AtDepths
) -> AtDepths:
    """`layer` covers only the first depths."""
    rows = len(depth_nm)
    total = bulk.expand(rows, -1) if carried is None else elements.sample(carried, depth_nm) + bulk
    if layer is not None:
        total = total + torch.nn.functional.pad(layer.relu(), (0, 0, 0, rows - len(layer)))
    return total.clamp(min=0)


@dataclass(frozen=True)
class Chain:
    links: tuple[Heat | NewSurface, ...]
    mesh: Mesh
    sampler: Sampler
    #: Profiles that were measured before the first link, with a column for each reading.
    oxygen_at_pct: OnNodes | None = None
    nitrogen_at_pct: OnNodes | None = None

    @property
    def rows(self) -> int:
        heats = (link.stretch.rows for link in self.links if isinstance(link, Heat))
        return max([(2 * self.mesh.cells + 1) // self.sampler.roominess, *heats])

    def cut(self, cut: Cut) -> "Chain":
        return replace(self, links=tuple(link.cut(cut) for link in self.links))

    @property
    def has_nitrogen(self) -> bool:
        doped = any(isinstance(link, Heat) and link.in_nitrogen for link in self.links)
        return doped or self.nitrogen_at_pct is not None

    def dope(self, conditions: Conditions, mesh: Mesh | None = None) -> Doping:
        metal, doping = self.unfold(conditions)
        oxygen, nitrogen = metal.on_points(conditions.parameters.bulk_oxygen_at_pct, self.sampler)
        return doping._replace(oxygen_at_pct=oxygen, nitrogen_at_pct=nitrogen)

    def unfold(self, conditions: Conditions) -> tuple[Metal, Doping]:
        """The metal at the end, and all of its doping but the profiles on the mesh."""
        fresh = surface = conditions.parameters
        bulk, zero = fresh.bulk_oxygen_at_pct, fresh.bulk_oxygen_at_pct.new_zeros(1)
        measured, nitrogen = (
            None if table is None else table.index_select(1, conditions.reading.long())
            for table in (self.oxygen_at_pct, self.nitrogen_at_pct)
        )
        metal = Metal(self.mesh, None if measured is None else measured - bulk, nitrogen, bulk)
        later_nm = [zero]
        for link in self.links[:0:-1]:
            later_nm.append(
                later_nm[-1] + (link.removed_nm(fresh) if isinstance(link, NewSurface) else 0)
            )
        # The spread since the last removal, and that of the last stretch that had any.
        since_nm2 = heated_nm2 = zero
        peak_c, nitrogen_faults = zero + limits.TEMPERATURE.low, 0
        for link, removed_later_nm in zip(self.links, reversed(later_nm), strict=False):
            if isinstance(link, NewSurface):
                surface = fresh
                if link.removes:
                    metal.remove(link.removed_nm(fresh))
                    since_nm2 = zero
                continue
            release = link.stretch.release(conditions._replace(parameters=surface), self.mesh)
            hottest_c, heated = release.peak_temperature_c, length_scale(release.spread_nm2)[1] > 0
            metal.heat(release, solubility_at_pct(hottest_c, fresh) if link.in_nitrogen else None)
            surface = altered(
                fresh,
                nb2o5_at_pct_nm=release.nb2o5_at_pct_nm,
                nbo2_at_pct_nm=release.nbo2_at_pct_nm,
                surface_oxygen_at_pct_nm=surface.surface_oxygen_at_pct_nm * ~heated,
            )
            since_nm2 = since_nm2 + release.spread_nm2
            heated_nm2 = torch.where(heated, since_nm2, heated_nm2)
            stays = removed_later_nm < limits.CLEANSING_REMOVAL_NM
            peak_c = torch.where(stays, torch.maximum(peak_c, hottest_c), peak_c)
            if link.in_nitrogen:
                nitrogen_faults = nitrogen_faults | limits.nitrogen_faults(
                    hottest_c, removed_later_nm
                )

        was_measured = measured is not None or self.nitrogen_at_pct is not None
        return metal, Doping(
            mesh=self.mesh,
            scale_nm=metal.scale_nm,
            oxygen_at_pct=bulk[None],
            diffusion_length_nm=length_scale(heated_nm2)[1],
            peak_temperature_c=peak_c,
            at_depths=partial(metal.at_depths, bulk=bulk),
            nitrogen_faults=nitrogen_faults,
            sound_unheated=was_measured
            or any(getattr(link, "removes", False) for link in self.links),
        )
