"""Which kind of bake solves a recipe."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import torch

from nbtorch.engine import measured
from nbtorch.engine.chain import SURFACE, Chain, Heat, NewSurface, Solved, Stretch
from nbtorch.engine.doping import CHAIN_MESH, WIDE_CHAIN_MESH, Bake
from nbtorch.engine.quadrature import place_stations
from nbtorch.engine.records import Conditions, Release
from nbtorch.engine.schedule import ScheduledBake
from nbtorch.engine.segments import compile_steps
from nbtorch.engine.steady import SteadyBake
from nbtorch.engine.uniform import GridBake
from nbtorch.numerics.mesh import Mesh
from nbtorch.options import UniformGrid
from nbtorch.parameters import PRESETS, altered
from nbtorch.physics.oxide import outlasts_diffusion
from nbtorch.recipe import ROOM_TEMPERATURE_C, Recipe
from nbtorch.recipe.stages import is_long, is_shared, is_wet, runs_of, stages
from nbtorch.solver.batching import run_chunked
from nbtorch.solver.placement import Placement
from nbtorch.steps import Cool, Hold, MeasuredProfile, Nitrogen, Opening, Ramp, Remove, Rinse, Step
from nbtorch.values.arrays import Values, common_shape, has_data, to_numpy
from nbtorch.values.limits import warn

#: Long runs that were solved for one material, kept by a caller that will meet them again.
Memo: TypeAlias = dict[Hashable, tuple[Release, Values]]

_WARMEST_IN_AIR_C = 50.0
_MOST_SOLVED_APART = 4096
_KINETICS = ("k1_", "k2_", "diffusion_", "nitrogen_diffusion_")


@dataclass(frozen=True)
class Baker:
    conditions: Conditions
    placement: Placement
    #: The size of the whole batch.
    count: int = 1
    memo: Memo | None = None

    def bake(self, recipe: Recipe, grid: UniformGrid | None = None) -> Bake:
        if hold := recipe.only_hold:
            if grid is None:
                return SteadyBake(hold.temperature_c, hold.time_h)
            return GridBake(hold.temperature_c, hold.time_h, grid)
        mesh = WIDE_CHAIN_MESH if outlasts_diffusion(self.conditions.parameters) else CHAIN_MESH
        start = {
            step.species: self.placement.put(
                measured.on_elements(step, bool(np.ndim(self.conditions.reading)))
            )
            for step in recipe.steps
            if isinstance(step, MeasuredProfile)
        }
        heats = [stage for stage in stages(recipe) if not isinstance(stage[0], Opening)]
        if len(heats) == 1 and len(runs_of(heats[0])) == 1 and _only_its_heat_counts(recipe):
            return self._stretch(heats[0], ROOM_TEMPERATURE_C, moves_nitrogen=False)[0]
        return Chain(
            tuple(self._links(recipe, mesh)),
            mesh,
            self.placement.backend.sampler,
            start.get("O"),
            start.get("N"),
        )

    def schedules(self, recipe: Recipe, condense: bool) -> list[ScheduledBake]:
        """One for each oxide, the last one included even if it is never heated."""
        found, last_c = [], ROOM_TEMPERATURE_C
        every = stages(recipe)
        for stage in every:
            if not isinstance(stage[0], Opening):
                schedule, last_c = self._schedule(stage, last_c, condense=condense)
                found.append(schedule)
            elif is_wet(stage):
                last_c = ROOM_TEMPERATURE_C
        if not every or isinstance(every[-1][0], Opening):
            found.append(self._schedule([Ramp(ROOM_TEMPERATURE_C, 0.0)], last_c)[0])
        return found

    def _links(self, recipe: Recipe, mesh: Mesh) -> Iterator[Heat | NewSurface]:
        last_c: Values = ROOM_TEMPERATURE_C
        for stage in stages(recipe):
            if isinstance(stage[0], Opening):
                yield NewSurface(
                    tuple(step.depth_nm for step in stage if isinstance(step, Remove)),
                    tuple(step.count for step in stage if isinstance(step, Rinse)),
                )
                last_c = ROOM_TEMPERATURE_C if is_wet(stage) else last_c
                continue
            if isinstance(stage[0], Ramp | Cool):
                _check_cold_start(last_c)
            for run in runs_of(stage):
                stretch, last_c = self._once(run, last_c, mesh, recipe.has_nitrogen)
                yield Heat(stretch, in_nitrogen=isinstance(run[0], Nitrogen))

    def _stretch(
        self, run: list[Step], start_c: Values, moves_nitrogen: bool
    ) -> tuple[SteadyBake | ScheduledBake, Values]:
        """Also the temperature at which it ends."""
        if len(run) == 1 and isinstance(run[0], Hold | Nitrogen):
            return SteadyBake(run[0].temperature_c, run[0].time_h), run[0].temperature_c
        schedule, end_c = self._schedule(run, start_c)
        return replace(schedule, moves_nitrogen=moves_nitrogen), end_c

    def _schedule(
        self, run: list[Any], start_c: Values, condense: bool = True
    ) -> tuple[ScheduledBake, Values]:
        table, orders, end_c = compile_steps(run, start_c, self.placement.put, condense)
        shape = table.shape[2:]
        table = table.reshape(*table.shape[:2], shape.numel())
        piles_up = outlasts_diffusion(self.conditions.parameters)
        bake = ScheduledBake(
            np.arange(shape.numel()).reshape(shape),
            table if shape.numel() else table.new_zeros(*table.shape[:2], 1),
            place_stations(orders, self.placement.device, dense=piles_up),
            two_scales=piles_up,
            curved=any(isinstance(step, Cool) for step in run),
            count=self.count,
        )
        return bake, end_c

    def _once(
        self, run: list[Step], start_c: Values, mesh: Mesh, moves_nitrogen: bool
    ) -> tuple[Stretch, Values]:
        """A long run is solved for each distinct material and oven error, not for each recipe."""
        start_c = start_c if isinstance(run[0], Ramp | Cool) else ROOM_TEMPERATURE_C
        if not is_long(run) or not isinstance(start_c, float):
            return self._stretch(run, start_c, moves_nitrogen)
        quantities = self.conditions.parameters.quantities()
        kinetics = {name: value for name, value in quantities.items() if name.startswith(_KINETICS)}
        offset_c = self.conditions.offset_c
        shape = common_shape(kinetics | {"offset_c": offset_c})
        columns = math.prod(shape)
        worthwhile = self.memo is not None or len(SURFACE) * columns < self.count
        if not (worthwhile and 0 < columns <= _MOST_SOLVED_APART):
            return self._stretch(run, start_c, moves_nitrogen)
        memo = {} if self.memo is None else self.memo
        key = (*run, start_c, self.memo is not None and to_numpy(offset_c).tobytes())
        if key not in memo:
            stretch, end_c = self._stretch(run, start_c, moves_nitrogen)
            units = np.eye(len(SURFACE)).reshape(len(SURFACE), -1, *[1] * len(shape))
            material = altered(
                PRESETS["mcfadden"], **kinetics, **dict(zip(SURFACE, units, strict=True))
            )
            own = Conditions(material, 0.0, offset_c)
            solved = run_chunked(
                lambda cut: stretch.cut(cut).release(own.map(cut), mesh),
                (len(SURFACE), *shape),
                stretch.rows,
                self.placement,
            )
            excess, *others = (torch.reshape(v, (len(SURFACE), columns, -1)) for v in solved)
            memo[key] = Release(excess.movedim(2, 0), *(v[..., 0] for v in others)), end_c
        return Solved(memo[key][0], np.arange(columns).reshape(shape)), memo[key][1]


def _only_its_heat_counts(recipe: Recipe) -> bool:
    """Air changes nothing before the only heat or after it, and nor does an earlier removal."""
    heated = False
    for step in recipe.steps:
        removes = isinstance(step, Remove | Rinse)
        if isinstance(step, MeasuredProfile | Nitrogen) or (
            removes and (heated or not is_shared(step))
        ):
            return False
        heated |= not isinstance(step, Opening)
    return True


def _check_cold_start(last_c: Values) -> None:
    if has_data(last_c) and (to_numpy(last_c) > _WARMEST_IN_AIR_C).any():
        warn(
            "The ramp after 'air' starts from the last temperature, which is hot. "
            "To start it cold, put a cool-down or 'cool to RT' before it."
        )
