"""Which of the engine's kinds of bake solves a recipe. The cheapest that can do it is chosen.

- One hold is a `SteadyBake`, or a `GridBake` on the paper's uniform grid.
- One heat whose temperature changes is a `ScheduledBake`.
- Several heats, nitrogen, removals or a measured start need a `Chain`.

A "stage" is all the steps that heat one oxide, or all those that renew it. A "run" is a part of a
stage that is solved in one piece. `recipe/stages.py` cuts a recipe into both.
"""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import torch
from torch import Tensor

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
from nbtorch.steps import (
    Continuing,
    Cool,
    Hold,
    MeasuredProfile,
    Nitrogen,
    Opening,
    Ramp,
    Remove,
    Rinse,
    Step,
)
from nbtorch.values.arrays import Values, common_shape, has_data, to_numpy
from nbtorch.values.notes import warn

#: Long runs that were solved for one material, each with the temperature at which it ends. A
#: caller that will meet them again keeps them.
Memo: TypeAlias = dict[Hashable, tuple[Release, Values]]

#: Nobody opens an oven that is warmer, so a recipe that does has probably left out a cool-down.
_WARMEST_IN_AIR_C = 50.0
#: The most sets of rates that a run is solved for beforehand, as each keeps a whole profile.
_MOST_SOLVED_APART = 4096
#: The parameters whose names start like this set the rates. The others set only amounts.
_KINETICS = ("k1_", "k2_", "diffusion_", "nitrogen_diffusion_")


@dataclass(frozen=True)
class Baker:
    """Turns recipes into the engine's bakes, for one batch."""

    conditions: Conditions
    placement: Placement
    #: The size of the whole batch.
    count: int = 1
    memo: Memo | None = None

    def bake(self, recipe: Recipe, grid: UniformGrid | None = None) -> Bake:
        hold = recipe.only_hold
        if hold and grid is not None:
            return GridBake(hold.temperature_c, hold.time_h, grid)
        if hold:
            return SteadyBake(hold.temperature_c, hold.time_h)
        heats = [stage for stage in stages(recipe) if not isinstance(stage[0], Opening)]
        if len(heats) == 1 and len(runs_of(heats[0])) == 1 and _only_its_heat_counts(recipe):
            stretch, _ = self._stretch(heats[0], ROOM_TEMPERATURE_C, moves_nitrogen=False)
            return stretch
        mesh = WIDE_CHAIN_MESH if outlasts_diffusion(self.conditions.parameters) else CHAIN_MESH
        start = self._measured_start(recipe)
        return Chain(
            tuple(self._links(recipe, mesh)),
            mesh,
            self.placement.backend.sampler,
            start.get("O"),
            start.get("N"),
        )

    def schedules(self, recipe: Recipe, condense: bool) -> list[ScheduledBake]:
        """One for each oxide, the last one included even if it is never heated."""
        schedules = []
        last_c: Values = ROOM_TEMPERATURE_C
        all_stages = stages(recipe)
        for stage in all_stages:
            if not isinstance(stage[0], Opening):
                schedule, last_c = self._schedule(stage, last_c, condense=condense)
                schedules.append(schedule)
            elif is_wet(stage):
                last_c = ROOM_TEMPERATURE_C
        if not all_stages or isinstance(all_stages[-1][0], Opening):
            unheated, _ = self._schedule([Ramp(ROOM_TEMPERATURE_C, 0.0)], last_c)
            schedules.append(unheated)
        return schedules

    def _measured_start(self, recipe: Recipe) -> dict[str, Tensor]:
        """The measured profiles that the recipe starts from, by species."""
        has_many_readings = bool(np.ndim(self.conditions.reading))
        return {
            step.species: self.placement.put(measured.on_elements(step, has_many_readings))
            for step in recipe.steps
            if isinstance(step, MeasuredProfile)
        }

    def _links(self, recipe: Recipe, mesh: Mesh) -> Iterator[Heat | NewSurface]:
        """The links of the recipe's chain. A ramp starts where the step before it ended."""
        last_c: Values = ROOM_TEMPERATURE_C
        for stage in stages(recipe):
            if isinstance(stage[0], Opening):
                yield NewSurface(
                    tuple(step.depth_nm for step in stage if isinstance(step, Remove)),
                    tuple(step.count for step in stage if isinstance(step, Rinse)),
                )
                if is_wet(stage):
                    last_c = ROOM_TEMPERATURE_C
                continue
            if isinstance(stage[0], Continuing):
                _warn_of_a_hot_start(last_c)
            for run in runs_of(stage):
                stretch, last_c = self._stretch_of_chain(run, last_c, mesh, recipe.has_nitrogen)
                yield Heat(stretch, in_nitrogen=isinstance(run[0], Nitrogen))

    def _stretch(
        self, run: list[Step], start_c: Values, moves_nitrogen: bool
    ) -> tuple[SteadyBake | ScheduledBake, Values]:
        """What solves one run, and the temperature at which the run ends."""
        if len(run) == 1 and isinstance(run[0], Hold | Nitrogen):
            return SteadyBake(run[0].temperature_c, run[0].time_h), run[0].temperature_c
        schedule, end_c = self._schedule(run, start_c)
        return replace(schedule, moves_nitrogen=moves_nitrogen), end_c

    def _schedule(
        self, run: list[Any], start_c: Values, condense: bool = True
    ) -> tuple[ScheduledBake, Values]:
        """As `_stretch`, but always in time steps. `condense` shortens long logs."""
        table, orders, end_c = compile_steps(run, start_c, self.placement.put, condense)
        batch_shape = table.shape[2:]
        column_count = batch_shape.numel()
        if column_count:
            table = table.reshape(*table.shape[:2], column_count)
        else:
            # An empty batch still solves one made-up recipe, for the shapes of its results.
            table = table.new_zeros(*table.shape[:2], 1)
        oxygen_piles_up = outlasts_diffusion(self.conditions.parameters)
        bake = ScheduledBake(
            np.arange(column_count).reshape(batch_shape),
            table,
            place_stations(orders, self.placement.device, dense=oxygen_piles_up),
            two_scales=oxygen_piles_up,
            curved=any(isinstance(step, Cool) for step in run),
            count=self.count,
        )
        return bake, end_c

    def _stretch_of_chain(
        self, run: list[Step], start_c: Values, mesh: Mesh, moves_nitrogen: bool
    ) -> tuple[Stretch, Values]:
        """As `_stretch`, but a long run that the batch shares is solved once, beforehand.

        That pays where, say, one furnace log is followed by thousands of different bakes.
        """
        if not isinstance(run[0], Continuing):
            start_c = ROOM_TEMPERATURE_C
        if not is_long(run) or not isinstance(start_c, float):
            return self._stretch(run, start_c, moves_nitrogen)
        offset_c = self.conditions.offset_c
        shape = common_shape(self._kinetics | {"offset_c": offset_c})
        column_count = math.prod(shape)
        saves_work = self.memo is not None or len(SURFACE) * column_count < self.count
        if not (saves_work and 0 < column_count <= _MOST_SOLVED_APART):
            return self._stretch(run, start_c, moves_nitrogen)

        def solve_beforehand() -> tuple[Release, Values]:
            stretch, end_c = self._stretch(run, start_c, moves_nitrogen)
            return self._unit_releases(stretch, mesh, shape), end_c

        if self.memo is None:
            releases, end_c = solve_beforehand()
        else:
            key = (*run, start_c, to_numpy(offset_c).tobytes())
            if key not in self.memo:
                self.memo[key] = solve_beforehand()
            releases, end_c = self.memo[key]
        return Solved(releases, np.arange(column_count).reshape(shape)), end_c

    @property
    def _kinetics(self) -> dict[str, Values]:
        quantities = self.conditions.parameters.quantities()
        return {name: value for name, value in quantities.items() if name.startswith(_KINETICS)}

    def _unit_releases(self, stretch: Stretch, mesh: Mesh, shape: tuple[int, ...]) -> Release:
        """What a stretch releases from one unit of each source of oxygen in `SURFACE`.

        The release is linear in those sources, so any member of the batch is a weighted sum of
        these. They depend only on the rates and the oven's error, which broadcast to `shape`.
        """
        source_count = len(SURFACE)
        units = np.eye(source_count).reshape(source_count, source_count, *[1] * len(shape))
        sources = dict(zip(SURFACE, units, strict=True))
        # The preset only fills the parameters that a release does not read.
        material = altered(PRESETS["mcfadden"], **self._kinetics, **sources)
        conditions = Conditions(material, field_mt=0.0, offset_c=self.conditions.offset_c)
        solved = run_chunked(
            lambda cut: stretch.cut(cut).release(conditions.map(cut), mesh),
            (source_count, *shape),
            stretch.rows,
            self.placement,
        )
        # `Solved` wants each field as (sources, columns), after any points of the mesh.
        by_column = (source_count, math.prod(shape), -1)
        excess_at_pct, *scalars = (torch.reshape(field, by_column) for field in solved)
        return Release(excess_at_pct.movedim(2, 0), *(scalar[..., 0] for scalar in scalars))


def _only_its_heat_counts(recipe: Recipe) -> bool:
    """Whether a recipe with one heat can be solved as that heat alone.

    Air changes nothing before the heat or after it. Nor does a removal from the uniform metal
    before it, unless its depth is an array, which adds an axis to the batch.
    """
    is_heated = False
    for step in recipe.steps:
        if isinstance(step, MeasuredProfile | Nitrogen):
            return False
        if isinstance(step, Remove | Rinse) and (is_heated or not is_shared(step)):
            return False
        if not isinstance(step, Opening):
            is_heated = True
    return True


def _warn_of_a_hot_start(last_c: Values) -> None:
    if has_data(last_c) and (to_numpy(last_c) > _WARMEST_IN_AIR_C).any():
        warn(
            "The ramp after 'air' starts from the last temperature, which is hot. "
            "To start it cold, put a cool-down or 'cool to RT' before it."
        )
