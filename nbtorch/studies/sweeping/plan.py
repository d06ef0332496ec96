"""What a sweep computes: its grid, the boxes that it is cut into, and the results for any box.

The solver is imported only when it is used, so that a sweep with the surrogate needs no torch.
"""

import math
from dataclasses import dataclass

import numpy as np

from nbtorch.io.datasets.files import Box, ResultBlock, SweepGrid
from nbtorch.options import Cavity
from nbtorch.parameters import RANGES, Parameters
from nbtorch.recipe import Recipe
from nbtorch.studies.sweeping.variables import stored_figures, stored_profiles
from nbtorch.surrogate.checkpoint import Checkpoint
from nbtorch.surrogate.inference import evaluate
from nbtorch.values.arrays import to_numpy
from nbtorch.values.devices import Device, Precision

PAPER_TEMPERATURES_C = np.linspace(50, 200, 301)
PAPER_TIMES_H = np.linspace(0.5, 120, 240)
#: Blocks from earlier releases lack this figure. It follows from those that they have.
RECOVERABLE_FIGURE = "surface_mean_free_path_nm"

# A block is the unit of sharing and of resuming: a fraction of a second, and tens of MB at most.
# An unfinished sweep knows its blocks only by number. So nothing that sizes a block may change,
# not even when a quantity is added: here are the counts of the first release.
_BLOCK_RECIPES = 2**16
_BLOCK_VALUES = 2**20
_SURROGATE_VALUES = 4
_SOLVER_VALUES = 7
_CAVITY_VALUES = 2
_VALUES_AT_A_DEPTH = 5
#: A long recipe's inputs take more room than its results.
_VALUES_OF_A_STEP = 3


@dataclass(frozen=True, kw_only=True)
class SweepPlan:
    """A sweep whose settings have been checked."""

    grid: SweepGrid
    #: The grid's temperatures and times go into one of its holds, and its depths into a removal.
    recipe: Recipe
    hold: int
    removal: int | None
    parameters: Parameters
    #: What `Niobium.cautions` says of the swept temperatures.
    cautions: tuple[str, ...]
    cavity: Cavity | None
    #: The surrogate; None for the exact solver.
    model: Checkpoint | None
    dtype: Precision

    @property
    def count(self) -> int:
        """How many recipes the grid has."""
        return math.prod(self.grid.shape)

    @property
    def values_per_recipe(self) -> int:
        """How many values the dataset holds for each recipe, `valid` included."""
        if self.model is not None:
            return _SURROGATE_VALUES
        figures = stored_figures(self.recipe.has_nitrogen, self.cavity is not None)
        profiles = stored_profiles(self.recipe.has_nitrogen)
        return len(figures) + 1 + len(profiles) * self.grid.depth_count

    @property
    def nominal_values_per_recipe(self) -> int:
        """The same, as the first release counted. Blocks and the limit on memory go by this."""
        if self.model is not None:
            return _SURROGATE_VALUES
        figures = _SOLVER_VALUES
        profiles = _VALUES_AT_A_DEPTH
        if self.cavity is not None:
            figures += _CAVITY_VALUES
        if self.recipe.has_nitrogen:
            figures += 1
            profiles += 1
        return figures + profiles * self.grid.depth_count

    def boxes(self) -> list[Box]:
        """The part of the grid that each block covers, by the block's number."""
        per_recipe = max(self.nominal_values_per_recipe, _VALUES_OF_A_STEP * len(self.recipe.steps))
        most_recipes = min(_BLOCK_RECIPES, _BLOCK_VALUES // per_recipe)
        return list(self.grid.boxes(max(1, most_recipes)))

    def compute(self, box: Box, device: Device) -> ResultBlock:
        """The variables of the dataset in one box, with `faults` in place of `valid`."""
        if self.model is None:
            return self._solved(box, device)
        values = self.grid.values_in(box)
        bakes = (values["temperature_c"], values["time_h"], values["field_mt"])
        predicted = evaluate(self.model, *bakes, self._parameters_in(box))
        del predicted["gap"]
        return predicted

    def completed(self, box: Box, block: ResultBlock) -> ResultBlock:
        """A stored block, with the figure that an earlier release did not put in it."""
        if self.model is not None or RECOVERABLE_FIGURE in block:
            return block
        from nbtorch.solver.mean_free_path import surface_mean_free_path_nm
        from nbtorch.solver.placement import Placement, as_tensor

        nitrogen_at_pct = block.get("surface_nitrogen_at_pct")
        path_nm = surface_mean_free_path_nm(
            as_tensor(block["surface_oxygen_at_pct"]),
            None if nitrogen_at_pct is None else as_tensor(nitrogen_at_pct),
            self._parameters_in(box),
            Placement.choose([], "cpu", self.dtype),
        )
        return block | {RECOVERABLE_FIGURE: to_numpy(path_nm)}

    def _solved(self, box: Box, device: Device) -> ResultBlock:
        from nbtorch.engine.records import by_name
        from nbtorch.solver.pipeline import Pipeline

        field_mt = self.grid.values_in(box)["field_mt"]
        pipeline = Pipeline.prepare(
            self._recipe_in(box), field_mt, self._parameters_in(box), device, self.dtype
        )
        results = by_name(pipeline.figures(self.cavity))
        if self.grid.depth_nm is not None:
            profiles = by_name(pipeline.profiles(self.grid.depth_nm))
            results |= {key: profiles[key] for key in stored_profiles(self.recipe.has_nitrogen)}
        return {key: np.ascontiguousarray(to_numpy(value)) for key, value in results.items()}

    def _recipe_in(self, box: Box) -> Recipe:
        values = self.grid.values_in(box)
        recipe = self.recipe
        if "time_h" in values:
            recipe = recipe.with_hold(self.hold, values["temperature_c"], values["time_h"])
        if "removal_nm" in values:
            recipe = recipe.with_removal(self.removal, values["removal_nm"])
        return recipe

    def _parameters_in(self, box: Box) -> Parameters:
        values = self.grid.values_in(box)
        return self.parameters.replace(**{name: values[name] for name in values if name in RANGES})
