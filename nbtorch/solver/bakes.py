"""Which kind of bake solves a recipe."""

import numpy as np

from nbtorch.engine.doping import Bake
from nbtorch.engine.quadrature import place_stations
from nbtorch.engine.records import Conditions
from nbtorch.engine.schedule import ScheduledBake
from nbtorch.engine.segments import compile_recipe
from nbtorch.engine.steady import SteadyBake
from nbtorch.engine.uniform import GridBake
from nbtorch.options import UniformGrid
from nbtorch.parameters import Parameters
from nbtorch.physics.oxide import outlasts_diffusion
from nbtorch.recipe import Recipe
from nbtorch.solver.placement import Placement
from nbtorch.steps import Cool


def make_bake(
    recipe: Recipe, conditions: Conditions, placement: Placement, grid: UniformGrid | None
) -> Bake:
    if hold := recipe.only_hold:
        if grid is None:
            return SteadyBake(hold.temperature_c, hold.time_h)
        return GridBake(hold.temperature_c, hold.time_h, grid)
    return make_schedule(recipe, conditions.parameters, placement)


def make_schedule(
    recipe: Recipe, parameters: Parameters, placement: Placement, condense: bool = True
) -> ScheduledBake:
    table, orders, has_air = compile_recipe(recipe, placement.put, condense)
    shape = table.shape[2:]
    table = table.reshape(*table.shape[:2], shape.numel())
    piles_up = outlasts_diffusion(parameters)
    return ScheduledBake(
        np.arange(shape.numel()).reshape(shape),
        table if shape.numel() else table.new_zeros(*table.shape[:2], 1),
        place_stations(orders, placement.device, dense=piles_up),
        two_scales=has_air or piles_up,
        curved=any(isinstance(step, Cool) for step in recipe.steps),
    )
