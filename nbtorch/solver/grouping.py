"""Sorting recipes into bakes: groups that can share tensors."""

from dataclasses import dataclass

import numpy as np
import torch

from nbtorch.engine.doping import Bake
from nbtorch.engine.quadrature import place_stations
from nbtorch.engine.schedule import ScheduledBake
from nbtorch.engine.segments import Schedule, compile_recipe
from nbtorch.engine.steady import SteadyBake
from nbtorch.engine.uniform import GridBake
from nbtorch.options import UniformGrid
from nbtorch.parameters import Parameters
from nbtorch.physics.oxide import outlasts_diffusion
from nbtorch.recipe import Recipe
from nbtorch.solver.placement import Placement
from nbtorch.steps import Cool, Hold
from nbtorch.values.arrays import Values


@dataclass(frozen=True)
class Grouper:
    parameters: Parameters
    placement: Placement
    grid: UniformGrid | None

    def groups(self, recipes: Recipe | list[Recipe]) -> list[tuple[list[int], Bake]]:
        """Each bake, with the list positions of its members."""
        if isinstance(recipes, Recipe):
            if hold := recipes.only_hold:
                return [([0], self._steady(hold.temperature_c, hold.time_h))]
            schedule = compile_recipe(recipes, self.placement.put)
            return [([0], self.scheduled([recipes], [schedule]))]
        holds: dict[int, Hold] = {}
        alike: dict[tuple[bool, bytes], dict[int, Schedule]] = {}
        for index, recipe in enumerate(recipes):
            if hold := recipe.only_hold:
                holds[index] = hold
                continue
            schedule = compile_recipe(recipe, self.placement.put)
            schedule = schedule._replace(table=schedule.table[..., None])
            alike.setdefault((schedule.has_air, schedule.orders.tobytes()), {})[index] = schedule
        groups: list[tuple[list[int], Bake]] = [
            (list(group), self.scheduled([recipes[i] for i in group], list(group.values())))
            for group in alike.values()
        ]
        if holds or not groups:
            temperature_c = self._stack([hold.temperature_c for hold in holds.values()])
            time_h = self._stack([hold.time_h for hold in holds.values()])
            groups.append((list(holds), self._steady(temperature_c, time_h)))
        return groups

    def _stack(self, values: list[Values]) -> Values:
        if all(isinstance(value, float) for value in values):
            return np.array(values)
        return torch.stack([self.placement.put(value) for value in values])

    def _steady(self, temperature_c: Values, time_h: Values) -> Bake:
        inputs = {"temperature_c": temperature_c, "time_h": time_h}
        return SteadyBake(inputs) if self.grid is None else GridBake(inputs, self.grid)

    def scheduled(self, recipes: list[Recipe], schedules: list[Schedule]) -> ScheduledBake:
        table = torch.cat([schedule.table for schedule in schedules], dim=-1)
        shape = table.shape[2:]
        table = table.reshape(*table.shape[:2], shape.numel())
        piles_up = outlasts_diffusion(self.parameters)
        return ScheduledBake(
            {"which": np.arange(shape.numel()).reshape(shape)},
            table if shape.numel() else table.new_zeros(*table.shape[:2], 1),
            place_stations(schedules[0].orders, self.placement.device, dense=piles_up),
            two_scales=schedules[0].has_air or piles_up,
            curved=any(isinstance(step, Cool) for recipe in recipes for step in recipe.steps),
        )
