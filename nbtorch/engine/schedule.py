"""A bake whose temperature changes: carry the oxide's state along, and superpose its releases."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple

import torch
from torch import Tensor

from nbtorch.engine import doping
from nbtorch.engine.quadrature import Stations
from nbtorch.engine.records import Conditions, Cut, Timeline
from nbtorch.numerics.mesh import Mesh
from nbtorch.numerics.scan import linear_scan
from nbtorch.numerics.shapes import AtStations
from nbtorch.numerics.superposition import history_profile, youngest_age
from nbtorch.physics import oxide
from nbtorch.values.arrays import Values

# Four-point Gauss-Lobatto: (position, weight).
_LOBATTO = (
    (0.0, 1 / 12),
    ((1 - 1 / math.sqrt(5)) / 2, 5 / 12),
    ((1 + 1 / math.sqrt(5)) / 2, 5 / 12),
    (1.0, 1 / 12),
)


class Course(NamedTuple):
    """The state at each station, and what its sub-step adds."""

    temperature_c: AtStations
    pentoxide: AtStations
    dioxide: AtStations
    #: Surface oxygen that enters at the station itself.
    dose: AtStations
    #: D at the station, times the duration of its segment.
    pace_nm2: AtStations
    step_h: AtStations
    step_nm2: AtStations
    released: AtStations


def _previous(values: AtStations) -> AtStations:
    return values.roll(1, dims=0)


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

    @property
    def rows(self) -> int:
        return max(len(self.stations.segment), 2 * doping.WIDE_MESH.cells if self.two_scales else 0)

    def cut(self, cut: Cut) -> "ScheduledBake":
        return replace(self, table=self.table.index_select(2, cut(self.which).long()))

    def course(self, conditions: Conditions) -> Course:
        p, at = conditions.parameters, self.stations
        start_c, end_c, time_h, decay, airings = (
            column.index_select(0, at.segment) for column in self.table
        )
        start_c, rise_c = start_c + conditions.offset_c, end_c - start_c

        def temperature_c(position: float) -> AtStations:
            progress = at.elapsed + position * at.span
            if self.curved:
                rate = -decay.clamp(min=1e-100)
                progress = torch.expm1(rate * progress) / torch.expm1(rate)
            return torch.addcmul(start_c, rise_c, progress)

        step_h = time_h * at.span
        station_c = temperature_c(0.0)
        first = oxide.rates(station_c, p)
        totals = [rate * _LOBATTO[0][1] for rate in first]
        for position, weight in _LOBATTO[1:]:
            last_c = temperature_c(position)
            for total, rate in zip(totals, oxide.rates(last_c, p), strict=True):
                total.add_(rate, alpha=weight)
        exposure1, exposure2, step_nm2 = (total * step_h for total in totals)
        made = oxide.dioxide_yield(exposure1, exposure2) * oxide.drift_correction(
            exposure1, exposure2, station_c, last_c, p
        )

        fresh_doses = airings * at.is_start
        fresh_doses[0] += 1
        fresh = fresh_doses.clamp(max=1).detach()
        kept = 1 - fresh
        loss1, loss2 = -torch.expm1(-exposure1), -torch.expm1(-exposure2)
        pentoxide = linear_scan(kept * _previous(1 - loss1), fresh * p.nb2o5_at_pct_nm)
        dioxide = linear_scan(
            kept * _previous(1 - loss2),
            kept * _previous(pentoxide * made) + fresh * p.nbo2_at_pct_nm,
        )
        return Course(
            temperature_c=station_c,
            pentoxide=pentoxide,
            dioxide=dioxide,
            dose=fresh_doses * p.surface_oxygen_at_pct_nm,
            pace_nm2=first.diffusivity_nm2_h * time_h,
            step_h=step_h,
            step_nm2=step_nm2,
            released=torch.addcmul(pentoxide * (3 * loss1 - made), dioxide, loss2),
        )

    def dope(self, conditions: Conditions, mesh: Mesh | None = None) -> doping.Doping:
        at, course = self.stations, self.course(conditions)
        mesh = doping.WIDE_MESH if self.two_scales else mesh or doping.SCHEDULE_MESH
        age_nm2 = _still_to_come(course.step_nm2)
        scale_nm, length_nm = doping.length_scale(age_nm2[0])
        age = (age_nm2 / scale_nm**2).clamp(min=youngest_age(mesh))

        to_come = _still_to_come(course.released)
        to_come = to_come - torch.nn.functional.pad(to_come, (0, 0, 0, 1))[at.following]
        log_age_weight = at.weight * course.pace_nm2 / (age * scale_nm**2)
        # Oxygen that has had no time at all to move is still on the surface, not in the metal.
        weight = to_come * (log_age_weight + at.is_start) + course.dose * (age_nm2 > 0)
        excess = history_profile(mesh, age, weight * (length_nm / scale_nm**2), at.is_start)

        peak_c = self.table[:2].amax((0, 1)) + conditions.offset_c
        oxygen = doping.with_bulk(excess, conditions.parameters)
        return doping.Doping(mesh, scale_nm, oxygen, length_nm, peak_c)

    def history(self, conditions: Conditions) -> Timeline:
        """The last station is within 1e-10 of its segment's end."""
        p, course = conditions.parameters, self.course(conditions)
        niobium = 2 * p.nb2o5_at_pct_nm + p.nbo2_at_pct_nm + p.nbo_at_pct_nm
        return Timeline(
            time_h=course.step_h.cumsum(0) - course.step_h,
            temperature_c=course.temperature_c,
            nb2o5_at_pct_nm=course.pentoxide,
            nbo2_at_pct_nm=course.dioxide,
            nbo_at_pct_nm=niobium - 2 * course.pentoxide - course.dioxide,
            released_oxygen_at_pct_nm=(course.released + course.dose).cumsum(0) - course.released,
        )
