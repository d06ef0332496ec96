"""From recipes to tensors of results: running each group of recipes through the engine, in chunks.

Diffusion is always solved in float64, under the `exact` conditions. Only the screening follows the
precision that the caller chose, under the `working` conditions.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import torch
from torch import Tensor

from nbtorch.engine import fused, resistance, screening
from nbtorch.engine.backends import FUSED
from nbtorch.engine.chain import Chain
from nbtorch.engine.doping import FINE_MESH, INTEGRAL_MESH, Bake, Doping
from nbtorch.engine.records import (
    Branches,
    Concentrations,
    Conditions,
    Cut,
    DepthProfiles,
    Figures,
    Timeline,
)
from nbtorch.engine.schedule import joined_in_time
from nbtorch.engine.segments import Segment
from nbtorch.errors import InputError
from nbtorch.niobium import Niobium, ParameterSource, as_niobium
from nbtorch.options import Cavity, UniformGrid
from nbtorch.parameters import Parameters
from nbtorch.recipe import Recipe, step_values
from nbtorch.solver.bakes import Baker, Memo
from nbtorch.solver.batching import TensorTuple, run_chunked
from nbtorch.solver.grouping import conditions_of_group, group_recipes, in_list_order
from nbtorch.solver.mean_free_path import surface_mean_free_path_nm
from nbtorch.solver.placement import Placement
from nbtorch.values import limits
from nbtorch.values.arrays import Values, common_shape
from nbtorch.values.devices import LARGE_BATCH, Device, Precision, card_errors
from nbtorch.values.limits import checked_again

#: Solves one chunk of one bake, under its exact conditions.
_Stage: TypeAlias = Callable[[Bake, Conditions], TensorTuple]

# A chunk is sized by its "rows": the values for each recipe in its largest temporary.
#: The fused kernel keeps no large temporaries, so only its inputs and outputs count.
_FUSED_ROWS = 4
#: Those inputs grow with a schedule, by about one row for this many of torch's.
_TORCH_ROWS_PER_FUSED_ROW = 128
#: A mesh has points at the edges and at the middles of its cells.
_FINE_ROWS = 2 * FINE_MESH.cells + 1
_RESISTANCE_ROWS = 2 * INTEGRAL_MESH.cells


@dataclass(frozen=True)
class Pipeline:
    """One call's recipes and settings.

    Its methods return tensors in the batch's shape. They never warn of the model's validity or of
    the niobium's cautions, so a study may call them many times. `finishing.py` adds the warnings.
    """

    #: A list makes the last axis of the batch.
    recipes: Recipe | list[Recipe]
    field_mt: Values
    parameters: Parameters
    placement: Placement
    #: Where `parameters` came from, and how far they can be trusted.
    niobium: Niobium
    grid: UniformGrid | None = None
    #: An oven's error, added to every temperature of the recipe.
    offset_c: Values = 0.0
    #: For a caller that solves many recipes with steps in common, all for the same parameters.
    memo: Memo | None = None
    #: Which reading of a measured profile the recipe starts from; 0 for the best.
    reading: Values = 0

    @staticmethod
    def prepare(
        recipes: Recipe | list[Recipe],
        field_mt: Values,
        parameters: ParameterSource,
        device: Device = None,
        dtype: Precision = None,
        grid: UniformGrid | None = None,
        also: Sequence[Values] = (),
    ) -> "Pipeline":
        """Check the settings, and choose the device and the precision.

        `also` holds the call's other arguments. A tensor among them has its say in that choice.
        """
        field_mt = limits.FIELD.check("field_mt", field_mt)
        niobium = as_niobium(parameters)
        material = checked_again(niobium.parameters)
        values = [field_mt, *material.quantities().values(), *_checked_step_values(recipes, grid)]
        is_large = _batch_size(recipes, values) >= LARGE_BATCH
        placement = Placement.choose([*values, *also], device, dtype, suits_a_card=is_large)
        return Pipeline(recipes, field_mt, material, placement, niobium, grid)

    @property
    def recipe_list(self) -> list[Recipe]:
        """The recipes as a list, also where there is only one."""
        return _as_list(self.recipes)

    @card_errors()
    def figures(self, cavity: Cavity | None = None) -> Figures:
        """The figures of merit. A `cavity` adds R_BCS and Q0."""

        def stage(bake: Bake, exact: Conditions) -> Figures:
            return _figures_of(*self._screened(bake, exact), exact)

        if cavity is None:
            figures = self._run(stage, self._conditions)
        else:
            figures = self._figures_with_resistance(cavity)
        path_nm = surface_mean_free_path_nm(
            figures.surface_oxygen_at_pct,
            figures.surface_nitrogen_at_pct,
            self.parameters,
            self.placement.for_results,
        )
        return figures._replace(surface_mean_free_path_nm=path_nm)

    def branches(self) -> Branches:
        """The currents at the surface and at the buried peak, before the larger is taken."""

        def stage(bake: Bake, exact: Conditions) -> Branches:
            _, branches = self._screened(bake, exact)
            return branches

        return self._run(stage, self._conditions)

    def profiles(self, depth_nm: Values, dead_layer_nm: float = 0.0) -> DepthProfiles:
        """The impurities, the field and the current. The flattened depths are the last axis."""
        depths = self.placement.put(depth_nm).to(self.placement.dtype).reshape(-1, 1)

        def stage(bake: Bake, exact: Conditions) -> DepthProfiles:
            doping = self.placement.backend.dope(bake, exact, FINE_MESH)
            working = self._in_working_precision(exact)
            faults = screening.faults(doping, exact.field_mt, exact.parameters)
            return screening.profiles(
                doping, working.field_mt, working.parameters, depths, dead_layer_nm, faults
            )

        return self._run(stage, self._conditions, max(_FINE_ROWS, len(depths)), len(depths))

    def concentrations(self, depth_nm: Values) -> Concentrations:
        """As `profiles`, without the screening."""
        depths = self.placement.put(depth_nm).reshape(-1, 1)

        def stage(bake: Bake, exact: Conditions) -> Concentrations:
            doping = self.placement.backend.dope(bake, exact, FINE_MESH)
            return Concentrations(*screening.concentrations(doping, depths, exact.parameters))

        return self._run(stage, self._conditions, max(_FINE_ROWS, len(depths)), len(depths))

    @card_errors()
    def history(self) -> Timeline:
        """The temperature and the oxide at every time step, which are the last axis."""
        if isinstance(self.recipes, list):
            raise InputError("A history is of one recipe. Call it once for each.")
        conditions = self._conditions
        schedules = Baker(conditions, self.placement).schedules(self.recipes, condense=False)
        rows = sum(schedule.rows for schedule in schedules)

        def kernel(cut: Cut) -> Timeline:
            return joined_in_time(
                [schedule.cut(cut).history(conditions.map(cut)) for schedule in schedules]
            )

        kept_on = self.placement.for_results.device
        return run_chunked(kernel, self._shape, rows, self.placement, rows, kept_on)

    def hours(self) -> float:
        """How long a single recipe takes."""
        assert isinstance(self.recipes, Recipe)
        schedules = Baker(self._conditions, self.placement).schedules(self.recipes, condense=False)
        return sum(float(Segment(*schedule.table.detach()).time_h.sum()) for schedule in schedules)

    def work(self) -> int:
        """How many time steps each member of the batch takes."""
        baker = Baker(self._conditions, self.placement)
        return sum(
            len(schedule.stations.segment)
            for recipe in self.recipe_list
            for schedule in baker.schedules(recipe, condense=True)
        )

    def _screened(self, bake: Bake, exact: Conditions) -> tuple[Doping, Branches]:
        """Solve one chunk's diffusion, and then the London equation in the metal that it leaves."""
        backend = self.placement.backend
        working = self._in_working_precision(exact)
        if backend.covers(bake):
            doping, peaks = fused.solve(bake, exact)
        else:
            doping = bake.dope(exact)
            impurity, impurity_parameters = screening.impurity_of(
                doping.oxygen_at_pct, doping.nitrogen_at_pct, working.parameters
            )
            scale_nm = doping.scale_nm.to(working.field_mt.dtype)
            peaks = backend.peaks(
                doping.mesh, scale_nm, impurity, working.field_mt, impurity_parameters
            )
        return doping, screening.branches(doping, peaks, working.field_mt, working.parameters)

    def _figures_with_resistance(self, cavity: Cavity) -> Figures:
        backend = self.placement.backend
        tables, columns = resistance.resistance_tables(cavity, self.parameters, self.placement.put)
        # The fused kernel takes one table of resistances for the whole batch.
        is_fused = backend is FUSED and tables.shape[1] == 1

        def stage(bake: Bake, exact: Conditions) -> Figures:
            doping, branches = self._screened(bake, exact)
            if is_fused:
                r_bcs_nohm, q0 = self._fused_resistance(bake, doping, exact, cavity, tables)
            else:
                r_bcs_nohm, q0 = self._torch_resistance(bake, doping, exact, cavity, tables)
            return _figures_of(doping, branches, exact)._replace(r_bcs_nohm=r_bcs_nohm, q0=q0)

        conditions = self._conditions._replace(material=columns)
        return self._run(stage, conditions, rows=0 if is_fused else _RESISTANCE_ROWS)

    def _fused_resistance(
        self, bake: Bake, doping: Doping, exact: Conditions, cavity: Cavity, tables: Tensor
    ) -> tuple[Tensor, Tensor]:
        if self.placement.backend.covers(bake):
            return fused.cavity_figures(bake, exact, cavity, tables)
        if _is_too_coarse_for_resistance(doping):
            doping = bake.dope(exact, INTEGRAL_MESH)
        return fused.cavity_figures(doping, exact, cavity, tables)

    def _torch_resistance(
        self, bake: Bake, doping: Doping, exact: Conditions, cavity: Cavity, tables: Tensor
    ) -> tuple[Tensor, Tensor]:
        backend = self.placement.backend
        # Of a bake that it covers, the kernel has kept only the oxygen at the surface.
        if backend.covers(bake) or _is_too_coarse_for_resistance(doping):
            doping = backend.dope(bake, exact, INTEGRAL_MESH)
        material = self._in_working_precision(exact).parameters
        chunk_tables = tables.index_select(1, exact.material.long()).to(self.placement.dtype)
        return resistance.cavity_figures(doping, material, cavity, chunk_tables)

    @property
    def _conditions(self) -> Conditions:
        return Conditions(self.parameters, self.field_mt, self.offset_c, reading=self.reading)

    @property
    def _shape(self) -> tuple[int, ...]:
        if isinstance(self.recipes, Recipe):
            of_recipes = step_values(self.recipes)
        else:
            of_recipes = {"recipes": np.empty(len(self.recipes))}
        shared = {"field_mt": self.field_mt, "offset_c": self.offset_c, "reading": self.reading}
        return common_shape(of_recipes | shared | self.parameters.quantities())

    def _in_working_precision(self, exact: Conditions) -> Conditions:
        dtype = self.placement.dtype
        return exact if dtype == torch.float64 else exact.map(lambda value: value.to(dtype))

    @card_errors()
    def _run(
        self, stage: _Stage[TensorTuple], conditions: Conditions, rows: int = 0, width: int = 1
    ) -> TensorTuple:
        """Run `stage` over the whole batch. `rows` and `width` are its own, as in `run_chunked`."""

        def run(recipe: Recipe, conditions: Conditions, shape: tuple[int, ...]) -> TensorTuple:
            baker = Baker(conditions, self.placement, math.prod(shape), self.memo)
            bake = baker.bake(recipe, self.grid)
            return run_chunked(
                lambda cut: stage(bake.cut(cut), conditions.map(cut)),
                shape,
                max(rows, self._rows_of(bake)),
                self.placement,
                width,
                self.placement.for_results.device,
            )

        shape = self._shape
        if isinstance(self.recipes, Recipe):
            return run(self.recipes, conditions, shape)
        groups = group_recipes(self.recipes, self.placement)
        if len(groups) == 1:
            return run(groups[0].recipe, conditions, shape)
        *leading_axes, list_length = shape
        results = []
        for group in groups:
            group_conditions = conditions_of_group(conditions, group, list_length)
            results.append(run(group.recipe, group_conditions, (*leading_axes, len(group.members))))
        return in_list_order(results, groups, len(leading_axes), self.placement.for_results.device)

    def _rows_of(self, bake: Bake) -> int:
        if not isinstance(bake, Chain) and self.placement.backend.covers(bake):
            return _FUSED_ROWS + bake.rows // _TORCH_ROWS_PER_FUSED_ROW
        return bake.rows


def _figures_of(doping: Doping, branches: Branches, exact: Conditions) -> Figures:
    return screening.figures(branches, screening.faults(doping, exact.field_mt, exact.parameters))


def _is_too_coarse_for_resistance(doping: Doping) -> bool:
    """The loss is an integral over depth, which needs a finer mesh than the current's peak does."""
    return doping.mesh.cells < INTEGRAL_MESH.cells


def _as_list(recipes: Recipe | list[Recipe]) -> list[Recipe]:
    return recipes if isinstance(recipes, list) else [recipes]


def _checked_step_values(recipes: Recipe | list[Recipe], grid: UniformGrid | None) -> list[Values]:
    """Every number of every step. A recipe that cannot be solved this way is refused."""
    values: list[Values] = []
    for recipe in _as_list(recipes):
        for step in recipe.steps:
            checked_again(step)
        recipe_values = step_values(recipe)
        if isinstance(recipes, list) and common_shape(recipe_values):
            raise InputError(
                "A recipe in a list must hold single numbers. Pass one with arrays by itself."
            )
        if grid is not None and not recipe.only_hold:
            raise InputError("The uniform grid takes a single hold. Leave it out for schedules.")
        values += recipe_values.values()
    return values


def _batch_size(recipes: Recipe | list[Recipe], values: list[Values]) -> int:
    """The size of the batch, if the shapes broadcast. Those that do not are refused later."""
    shapes = {tuple(getattr(value, "shape", ())) for value in values}
    if isinstance(recipes, list):
        shapes.add((len(recipes),))
    # Broadcasting lines shapes up at their last axes.
    lengths_by_axis = itertools.zip_longest(*map(reversed, shapes), fillvalue=1)
    return math.prod(map(max, lengths_by_axis))
