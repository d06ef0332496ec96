"""A bake whose temperature changes: carry the oxide's state along, and superpose its releases."""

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


class _Course(NamedTuple):
    #: At each station, and at the very end.
    pentoxide: AtStations
    dioxide: AtStations
    #: During each sub-step.
    released: AtStations


class Sources(NamedTuple):
    """A schedule's oxygen as the terms of `history_profile`, and the oxide that is left."""

    age: AtStations
    weight: AtStations
    spread_nm2: PerRecipe
    pentoxide: PerRecipe
    dioxide: PerRecipe


def _after(first: PerRecipe | float, rest: AtStations) -> AtStations:
    head = torch.zeros_like(rest[:1]) + first
    return torch.cat([head, rest.expand(-1, head.shape[1])])


def _still_to_come(values: AtStations) -> AtStations:
    # Summing from the end keeps the tiny final ages accurate.
    return values.flip(0).cumsum(0).flip(0)


@dataclass(frozen=True)
class ScheduledBake:
    #: A column of `table` for each member of the batch.
    which: Values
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
        return max(len(self.stations.segment), 2 * doping.WIDE_MESH.cells if self.two_scales else 0)

    @property
    def peak_c(self) -> PerRecipe:
        return self.table[:2].amax((0, 1))

    def cut(self, cut: Cut) -> "ScheduledBake":
        columns = cut(self.which).long().expand(*self.table.shape[:2], -1)
        return replace(self, table=self.table.gather(2, columns))

    def _sub_steps(self, conditions: Conditions, laws: list[oxide.Law]) -> _SubSteps:
        at = self.stations
        start_c, end_c, time_h, decay = (
            column.index_select(0, at.segment) for column in self.table
        )
        start_c, rise_c = start_c + conditions.offset_c, end_c - start_c

        def temperature_c(position: float) -> AtStations:
            progress = at.elapsed + position * at.span
            if self.curved:
                rate = -decay.clamp(min=1e-100)
                progress = torch.expm1(rate * progress) / torch.expm1(rate)
            return torch.addcmul(start_c, rise_c, progress)

        step_h, station_c = time_h * at.span, temperature_c(0.0)
        first = oxide.arrhenius(station_c, laws)
        totals = [rate * LOBATTO[0][1] for rate in first]
        for position, weight in LOBATTO[1:]:
            last_c = temperature_c(position)
            for total, rate in zip(totals, oxide.arrhenius(last_c, laws), strict=True):
                total.add_(rate, alpha=weight)
        exposures = [total * step_h for total in totals]
        return _SubSteps(station_c, last_c, step_h, exposures, first[-1] * time_h)

    def _course(self, steps: _SubSteps, conditions: Conditions) -> _Course:
        p, (exposure1, exposure2, _) = conditions.parameters, steps.exposures
        made = oxide.dioxide_yield(exposure1, exposure2) * oxide.drift_correction(
            exposure1, exposure2, steps.start_c, steps.end_c, p
        )
        loss1, loss2 = -torch.expm1(-exposure1), -torch.expm1(-exposure2)
        pentoxide = p.nb2o5_at_pct_nm * _after(0.0, exposure1).cumsum(0).neg_().exp_()
        dioxide = linear_scan(
            _after(0.0, 1 - loss2), _after(p.nbo2_at_pct_nm, pentoxide[:-1] * made)
        )
        released = torch.addcmul(pentoxide[:-1] * (3 * loss1 - made), dioxide[:-1], loss2)
        return _Course(pentoxide, dioxide, released)

    def sources(self, conditions: Conditions, youngest: float) -> Sources:
        at, p = self.stations, conditions.parameters
        steps = self._sub_steps(conditions, oxide.arrhenius_laws(p))
        course, age_nm2 = self._course(steps, conditions), _still_to_come(steps.exposures[2])
        scale_nm, length_nm = doping.length_scale(age_nm2[0])
        age = (age_nm2 / scale_nm**2).clamp(min=youngest)
        to_come = _still_to_come(course.released)
        to_come = to_come - torch.nn.functional.pad(to_come, (0, 0, 0, 1))[at.following]
        log_age_weight = at.weight * steps.pace_nm2 / (age * scale_nm**2)
        is_first = at.is_start * (at.segment == 0)[:, None]
        weight = to_come * (log_age_weight + at.is_start) + is_first * p.surface_oxygen_at_pct_nm
        # Oxygen that has had no time at all to move is still on the surface, not in the metal.
        weight = weight * (length_nm / scale_nm**2)
        return Sources(age, weight, age_nm2[0], course.pentoxide[-1], course.dioxide[-1])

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
        mesh = doping.WIDE_MESH if self.two_scales else mesh or doping.SCHEDULE_MESH
        release = self.release(conditions, mesh)
        scale_nm, length_nm = doping.length_scale(release.spread_nm2)
        oxygen = doping.with_bulk(release.excess_at_pct, conditions.parameters)
        return doping.Doping(mesh, scale_nm, oxygen, length_nm, release.peak_temperature_c)

    def history(self, conditions: Conditions) -> Timeline:
        """The last station is within 1e-10 of its segment's end."""
        p = conditions.parameters
        steps = self._sub_steps(conditions, oxide.arrhenius_laws(p))
        pentoxide, dioxide, released = self._course(steps, conditions)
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
    shifted = stages[:1]
    for stage in stages[1:]:
        last = shifted[-1]
        released = stage.released_oxygen_at_pct_nm + last.released_oxygen_at_pct_nm[-1]
        shifted.append(
            stage._replace(
                time_h=stage.time_h + last.time_h[-1], released_oxygen_at_pct_nm=released
            )
        )
    (batch,) = np.broadcast_shapes(*(field.shape[1:] for stage in shifted for field in stage))
    fields = zip(*shifted, strict=True)
    return Timeline(*(torch.cat([part.expand(-1, batch) for part in field]) for field in fields))
