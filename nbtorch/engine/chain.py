"""A whole treatment: stretches of heat, with air and removals between them.

Each of those is a *link*. metal.py says what a link does to the impurities.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, NamedTuple, Protocol

import torch
from torch import Tensor

from nbtorch.engine.doping import Doping, length_scale
from nbtorch.engine.metal import Metal, Sampler
from nbtorch.engine.records import Conditions, Cut, Release
from nbtorch.numerics.elements import OnNodes
from nbtorch.numerics.mesh import Mesh
from nbtorch.numerics.shapes import PerRecipe
from nbtorch.parameters import Parameters, altered
from nbtorch.physics.nitrogen import solubility_at_pct
from nbtorch.values import limits
from nbtorch.values.arrays import Values

#: The parameters that a release is linear in, and that hold the surface's state between heats.
SURFACE = ("nb2o5_at_pct_nm", "nbo2_at_pct_nm", "surface_oxygen_at_pct_nm")


class Stretch(Protocol):
    """Heating with no break in the vacuum. `rows` and `cut` are as for a `Bake`."""

    @property
    def rows(self) -> int: ...

    def cut(self, cut: Cut) -> "Stretch": ...

    def release(self, conditions: Conditions, mesh: Mesh) -> Release:
        """What it does to the surface that the parameters in `conditions` describe."""


@dataclass(frozen=True)
class Solved:
    """A stretch that a batch shares, solved beforehand for a unit of each part of SURFACE."""

    #: Each field is (..., 3, columns).
    units: Release
    #: A column for each member of the batch.
    which: Values
    rows: int = 0

    def cut(self, cut: Cut) -> "Solved":
        columns = cut(self.which).long()
        units = Release(*(field.index_select(-1, columns) for field in self.units))
        return replace(self, units=units)

    def release(self, conditions: Conditions, mesh: Mesh) -> Release:
        pentoxide, dioxide, dose = (getattr(conditions.parameters, name) for name in SURFACE)

        def superposed(field: Annotated[Tensor, "*rows 3 batch"]) -> Tensor:
            return (
                field[..., 0, :] * pentoxide + field[..., 1, :] * dioxide + field[..., 2, :] * dose
            )

        # The spreads and the temperature are the same for all three units.
        return Release(
            excess_at_pct=superposed(self.units.excess_at_pct),
            spread_nm2=self.units.spread_nm2[0],
            nitrogen_spread_nm2=self.units.nitrogen_spread_nm2[0],
            peak_temperature_c=self.units.peak_temperature_c[0],
            nb2o5_at_pct_nm=superposed(self.units.nb2o5_at_pct_nm),
            nbo2_at_pct_nm=superposed(self.units.nbo2_at_pct_nm),
        )


class Heat(NamedTuple):
    stretch: Stretch
    in_nitrogen: bool = False

    def cut(self, cut: Cut) -> "Heat":
        return Heat(self.stretch.cut(cut), self.in_nitrogen)


class NewSurface(NamedTuple):
    """A fresh oxide, after all the air, polishes and rinses that come in a row."""

    depths_nm: tuple[Values, ...] = ()
    #: How many HF rinses each step of rinsing has.
    rinses: tuple[Values, ...] = ()

    def cut(self, cut: Cut) -> "NewSurface":
        return NewSurface(tuple(map(cut, self.depths_nm)), tuple(map(cut, self.rinses)))

    @property
    def removes(self) -> bool:
        return bool(self.depths_nm or self.rinses)

    def removed_nm(self, parameters: Parameters) -> Values:
        rinsed_nm = (count * parameters.hf_rinse_depth_nm for count in self.rinses)
        return sum(self.depths_nm) + sum(rinsed_nm)


class _ThermalHistory:
    """What the links so far have put the metal through, as far as the model's validity goes."""

    def __init__(self, zero: PerRecipe) -> None:
        self._spread_since_removal_nm2 = zero
        #: That spread as it stood after the last heat that moved any oxygen.
        self.spread_nm2 = zero
        #: Of the heats whose surface is not polished away afterwards.
        self.peak_c = zero + limits.TEMPERATURE.low
        self.nitrogen_faults: PerRecipe | int = 0

    def add_removal(self) -> None:
        self._spread_since_removal_nm2 = self._spread_since_removal_nm2.new_zeros(1)

    def add_heat(
        self, heat: Heat, release: Release, has_moved: PerRecipe, removed_later_nm: PerRecipe
    ) -> None:
        self._spread_since_removal_nm2 = self._spread_since_removal_nm2 + release.spread_nm2
        self.spread_nm2 = torch.where(has_moved, self._spread_since_removal_nm2, self.spread_nm2)
        hottest_c = release.peak_temperature_c
        surface_stays = removed_later_nm < limits.CLEANSING_REMOVAL_NM
        self.peak_c = torch.where(surface_stays, torch.maximum(self.peak_c, hottest_c), self.peak_c)
        if heat.in_nitrogen:
            faults = limits.nitrogen_faults(hottest_c, removed_later_nm)
            self.nitrogen_faults = self.nitrogen_faults | faults


@dataclass(frozen=True)
class Chain:
    """The `Bake` for any treatment that is more than one stretch of heat in vacuum."""

    links: tuple[Heat | NewSurface, ...]
    mesh: Mesh
    sampler: Sampler
    #: Profiles that were measured before the first link, with a column for each reading.
    oxygen_at_pct: OnNodes | None = None
    nitrogen_at_pct: OnNodes | None = None

    @property
    def rows(self) -> int:
        of_the_heats = (link.stretch.rows for link in self.links if isinstance(link, Heat))
        return max([self.mesh.points // self.sampler.roominess, *of_the_heats])

    def cut(self, cut: Cut) -> "Chain":
        return replace(self, links=tuple(link.cut(cut) for link in self.links))

    @property
    def has_nitrogen(self) -> bool:
        is_doped = any(isinstance(link, Heat) and link.in_nitrogen for link in self.links)
        return is_doped or self.nitrogen_at_pct is not None

    def dope(self, conditions: Conditions, mesh: Mesh | None = None) -> Doping:
        """A chain keeps to its own mesh, which is finer than any that a caller asks for."""
        metal, doping = self.unfold(conditions)
        oxygen, nitrogen = metal.on_points(conditions.parameters.bulk_oxygen_at_pct, self.sampler)
        return doping._replace(oxygen_at_pct=oxygen, nitrogen_at_pct=nitrogen)

    def unfold(self, conditions: Conditions) -> tuple[Metal, Doping]:
        """The metal at the end, and all of its doping but the profiles on the mesh."""
        fresh = conditions.parameters
        bulk = fresh.bulk_oxygen_at_pct
        zero = bulk.new_zeros(1)
        metal = self._metal_at_the_start(conditions)
        history = _ThermalHistory(zero)
        # The parameters, with the oxide and the dose that the surface has now.
        surface = fresh
        removals_nm = self._removed_after(fresh, zero)
        for link, removed_later_nm in zip(self.links, removals_nm, strict=True):
            if isinstance(link, NewSurface):
                surface = fresh
                if link.removes:
                    metal.remove(link.removed_nm(fresh))
                    history.add_removal()
                continue
            release = link.stretch.release(conditions._replace(parameters=surface), self.mesh)
            held_at_pct = None
            if link.in_nitrogen:
                held_at_pct = solubility_at_pct(release.peak_temperature_c, fresh)
            metal.heat(release, held_at_pct)
            _, length_nm = length_scale(release.spread_nm2)
            has_moved = length_nm > 0
            surface = _surface_after(release, surface, has_moved)
            history.add_heat(link, release, has_moved, removed_later_nm)

        _, length_nm = length_scale(history.spread_nm2)
        return metal, Doping(
            mesh=self.mesh,
            scale_nm=metal.scale_nm,
            oxygen_at_pct=bulk[None],
            diffusion_length_nm=length_nm,
            peak_temperature_c=history.peak_c,
            at_depths=partial(metal.at_depths, bulk=bulk),
            nitrogen_faults=history.nitrogen_faults,
            sound_unheated=self._is_measured_or_polished,
        )

    def _metal_at_the_start(self, conditions: Conditions) -> Metal:
        bulk = conditions.parameters.bulk_oxygen_at_pct
        oxygen = nitrogen = None
        if self.oxygen_at_pct is not None:
            oxygen = self.oxygen_at_pct.index_select(1, conditions.reading.long()) - bulk
        if self.nitrogen_at_pct is not None:
            nitrogen = self.nitrogen_at_pct.index_select(1, conditions.reading.long())
        return Metal(self.mesh, oxygen, nitrogen, like=bulk)

    def _removed_after(self, parameters: Parameters, zero: PerRecipe) -> list[PerRecipe]:
        """For each link, the depth in nm that all later links take off."""
        from_the_last = []
        removed_nm = zero
        for link in reversed(self.links):
            from_the_last.append(removed_nm)
            if isinstance(link, NewSurface) and link.removes:
                removed_nm = removed_nm + link.removed_nm(parameters)
        return from_the_last[::-1]

    @property
    def _is_measured_or_polished(self) -> bool:
        if self.oxygen_at_pct is not None or self.nitrogen_at_pct is not None:
            return True
        return any(isinstance(link, NewSurface) and link.removes for link in self.links)


def _surface_after(release: Release, before: Parameters, has_moved: PerRecipe) -> Parameters:
    """What is left of the oxide. The dose has gone into the metal wherever anything has moved."""
    return altered(
        before,
        nb2o5_at_pct_nm=release.nb2o5_at_pct_nm,
        nbo2_at_pct_nm=release.nbo2_at_pct_nm,
        surface_oxygen_at_pct_nm=before.surface_oxygen_at_pct_nm * ~has_moved,
    )
