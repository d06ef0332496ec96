"""A bake whose temperature changes: carry the oxide's state along, and superpose its releases.

Time is cut at *stations*, the quadrature nodes of each segment. A *sub-step* runs from one station
to the next, and the oxide's reactions are integrated over it in closed form. The oxygen released is
then spread by the method of numerics/superposition.py.
"""

import math
from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple

import numpy as np
import torch
from torch import Tensor

from nbtorch.engine import doping
from nbtorch.engine.quadrature import Stations
from nbtorch.engine.records import Conditions, Cut, Release, Timeline
from nbtorch.numerics.mesh import Mesh
from nbtorch.numerics.scan import linear_scan
from nbtorch.numerics.shapes import AtStations, PerRecipe
from nbtorch.numerics.superposition import history_profile, youngest_age
from nbtorch.physics import nitrogen, oxide
from nbtorch.values.arrays import Values

# Four-point Gauss-Lobatto: (position, weight).
LOBATTO = (
    (0.0, 1 / 12),
    ((1 - 1 / math.sqrt(5)) / 2, 5 / 12),
    ((1 + 1 / math.sqrt(5)) / 2, 5 / 12),
    (1.0, 1 / 12),
)


class _SubSteps(NamedTuple):
    """From each station to the next."""

    start_c: AtStations
    end_c: AtStations
    step_h: AtStations
    #: The integral of each rate.
    exposures: list[AtStations]
    #: The last rate at the station, times the duration of its segment.
    pace_nm2: AtStations


class _OxideCourse(NamedTuple):
    """In at.% nm."""

    #: At each station, and at the very end.
    pentoxide: AtStations
    dioxide: AtStations
    #: During each sub-step.
    released: AtStations


class OxygenSources(NamedTuple):
    """A schedule's oxygen as the terms of `history_profile`, and the oxide that is left."""

    age: AtStations
    weight: AtStations
    spread_nm2: PerRecipe
    pentoxide: PerRecipe
    dioxide: PerRecipe


def _prepend(first: PerRecipe | float, rest: AtStations) -> AtStations:
    head = torch.zeros_like(rest[:1]) + first
    return torch.cat([head, rest.expand(-1, head.shape[1])])


def _still_to_come(values: AtStations) -> AtStations:
    # Summing from the end keeps the tiny final ages accurate.
    return values.flip(0).cumsum(0).flip(0)


@dataclass(frozen=True)
class ScheduledBake:
    """The `Bake` for one stretch of heat that is more than a single hold."""

    #: A column of `table` for each member of the batch.
    which: Values
    #: The fields are those of `Segment`.
    table: Annotated[Tensor, "fields segments columns"]
    stations: Stations
    #: Whether the profile may hold a second length scale, far below the diffusion length.
    two_scales: bool
    #: Whether any segment is exponential.
    curved: bool
    #: Whether there is nitrogen in the metal, whose spread is then worth working out.
    moves_nitrogen: bool = False
    #: The size of the whole batch.
    count: int = 1

    @property
    def rows(self) -> int:
        mesh_rows = 2 * doping.WIDE_MESH.cells if self.two_scales else 0
        return max(len(self.stations.segment), mesh_rows)

    @property
    def peak_c(self) -> PerRecipe:
        return self.table[:2].amax((0, 1))

    def cut(self, cut: Cut) -> "ScheduledBake":
        columns = cut(self.which).long().expand(*self.table.shape[:2], -1)
        return replace(self, table=self.table.gather(2, columns))

    def _sub_steps(self, conditions: Conditions, laws: list[oxide.Law]) -> _SubSteps:
        """Integrate each law's rate over every sub-step, by the Lobatto rule."""
        stations = self.stations
        start_c, end_c, time_h, decay = (
            field.index_select(0, stations.segment) for field in self.table
        )
        rise_c = end_c - start_c
        start_c = start_c + conditions.offset_c

        def temperature_c(position: float) -> AtStations:
            """`position` runs from 0 to 1 across each sub-step."""
            progress = stations.elapsed + position * stations.span
            if self.curved:
                rate = -decay.clamp(min=1e-100)
                progress = torch.expm1(rate * progress) / torch.expm1(rate)
            return torch.addcmul(start_c, rise_c, progress)

        (_, first_weight), *later_nodes = LOBATTO
        station_c = temperature_c(0.0)
        station_rates = oxide.arrhenius(station_c, laws)
        mean_rates = [rate * first_weight for rate in station_rates]
        for position, weight in later_nodes:
            node_c = temperature_c(position)
            for mean_rate, rate in zip(mean_rates, oxide.arrhenius(node_c, laws), strict=True):
                mean_rate.add_(rate, alpha=weight)
        step_h = time_h * stations.span
        return _SubSteps(
            start_c=station_c,
            end_c=node_c,
            step_h=step_h,
            exposures=[mean_rate * step_h for mean_rate in mean_rates],
            pace_nm2=station_rates[-1] * time_h,
        )

    def _oxide_course(self, steps: _SubSteps, conditions: Conditions) -> _OxideCourse:
        parameters = conditions.parameters
        exposure1, exposure2, _ = steps.exposures
        # What each sub-step makes of a unit of pentoxide, and the share that each oxide loses.
        dioxide_made = oxide.dioxide_yield(exposure1, exposure2) * oxide.drift_correction(
            exposure1, exposure2, steps.start_c, steps.end_c, parameters
        )
        loss1 = -torch.expm1(-exposure1)
        loss2 = -torch.expm1(-exposure2)
        pentoxide = parameters.nb2o5_at_pct_nm * _prepend(0.0, exposure1).cumsum(0).neg_().exp_()
        dioxide = linear_scan(
            factor=_prepend(0.0, 1 - loss2),
            offset=_prepend(parameters.nbo2_at_pct_nm, pentoxide[:-1] * dioxide_made),
        )
        # A unit of pentoxide holds three of oxygen more than its NbO will, and one of dioxide one.
        released = torch.addcmul(pentoxide[:-1] * (3 * loss1 - dioxide_made), dioxide[:-1], loss2)
        return _OxideCourse(pentoxide, dioxide, released)

    def sources(self, conditions: Conditions, youngest: float) -> OxygenSources:
        """The terms of c = R(start) G(start) + integral of R K d(ln age), for each segment.

        R is what the segment has yet to release. Its start gives the pulse G, and its nodes the
        integral. No age is taken as under `youngest`.
        """
        stations = self.stations
        steps = self._sub_steps(conditions, oxide.arrhenius_laws(conditions.parameters))
        course = self._oxide_course(steps, conditions)
        age_nm2 = _still_to_come(steps.exposures[2])
        spread_nm2 = age_nm2[0]
        scale_nm, length_nm = doping.length_scale(spread_nm2)
        age = (age_nm2 / scale_nm**2).clamp(min=youngest)

        to_come = _still_to_come(course.released)
        in_later_segments = torch.nn.functional.pad(to_come, (0, 0, 0, 1))[stations.following]
        log_age_weight = stations.weight * steps.pace_nm2 / (age * scale_nm**2)
        is_first = stations.is_start * (stations.segment == 0)[:, None]
        dose = is_first * conditions.parameters.surface_oxygen_at_pct_nm
        weight = (to_come - in_later_segments) * (log_age_weight + stations.is_start) + dose
        # Oxygen that has had no time at all to move is still on the surface, not in the metal.
        weight = weight * (length_nm / scale_nm**2)
        return OxygenSources(age, weight, spread_nm2, course.pentoxide[-1], course.dioxide[-1])

    def release(self, conditions: Conditions, mesh: Mesh) -> Release:
        sources = self.sources(conditions, youngest_age(mesh))
        nitrogen_nm2 = torch.zeros_like(sources.spread_nm2)
        if self.moves_nitrogen:
            law = nitrogen.diffusion_law(conditions.parameters)
            nitrogen_nm2 = self._sub_steps(conditions, [law]).exposures[0].sum(0)
        return Release(
            excess_at_pct=history_profile(
                mesh, sources.age, sources.weight, self.stations.is_start
            ),
            spread_nm2=sources.spread_nm2,
            nitrogen_spread_nm2=nitrogen_nm2,
            peak_temperature_c=self.peak_c + conditions.offset_c,
            nb2o5_at_pct_nm=sources.pentoxide,
            nbo2_at_pct_nm=sources.dioxide,
        )

    def dope(self, conditions: Conditions, mesh: Mesh | None = None) -> doping.Doping:
        if self.two_scales:
            mesh = doping.WIDE_MESH
        elif mesh is None:
            mesh = doping.SCHEDULE_MESH
        release = self.release(conditions, mesh)
        scale_nm, length_nm = doping.length_scale(release.spread_nm2)
        oxygen = doping.with_bulk(release.excess_at_pct, conditions.parameters)
        return doping.Doping(mesh, scale_nm, oxygen, length_nm, release.peak_temperature_c)

    def history(self, conditions: Conditions) -> Timeline:
        """The oxide at each station. The last is within 1e-10 of its segment's end."""
        p = conditions.parameters
        steps = self._sub_steps(conditions, oxide.arrhenius_laws(p))
        pentoxide, dioxide, released = self._oxide_course(steps, conditions)
        niobium = 2 * p.nb2o5_at_pct_nm + p.nbo2_at_pct_nm + p.nbo_at_pct_nm
        dose = p.surface_oxygen_at_pct_nm * (steps.step_h.sum(0) > 0)
        return Timeline(
            time_h=steps.step_h.cumsum(0) - steps.step_h,
            temperature_c=steps.start_c,
            nb2o5_at_pct_nm=pentoxide[:-1],
            nbo2_at_pct_nm=dioxide[:-1],
            nbo_at_pct_nm=(niobium - 2 * pentoxide - dioxide)[:-1],
            released_oxygen_at_pct_nm=dose + released.cumsum(0) - released,
        )


def joined_in_time(stages: list[Timeline]) -> Timeline:
    """Each stage's time, and the oxygen that it releases, count on from the one before."""
    shifted = [stages[0]]
    for stage in stages[1:]:
        before = shifted[-1]
        time_h = stage.time_h + before.time_h[-1]
        released = stage.released_oxygen_at_pct_nm + before.released_oxygen_at_pct_nm[-1]
        shifted.append(stage._replace(time_h=time_h, released_oxygen_at_pct_nm=released))
    (batch,) = np.broadcast_shapes(*(field.shape[1:] for stage in shifted for field in stage))
    fields = zip(*shifted, strict=True)
    return Timeline(*(torch.cat([part.expand(-1, batch) for part in field]) for field in fields))
