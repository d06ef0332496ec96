"""From recipes to results: running each group of them through the engine, in chunks."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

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
    by_name,
)
from nbtorch.engine.schedule import joined_in_time
from nbtorch.errors import InputError
from nbtorch.niobium import Niobium, ParameterSource, as_niobium
from nbtorch.options import Cavity, UniformGrid
from nbtorch.parameters import Parameters
from nbtorch.recipe import Recipe, step_values
from nbtorch.solver.bakes import Baker, Memo
from nbtorch.solver.batching import Record, run_chunked
from nbtorch.solver.grouping import group_recipes
from nbtorch.solver.mean_free_path import surface_mean_free_path_nm
from nbtorch.solver.placement import Device, Placement, Precision, as_tensor
from nbtorch.values import limits
from nbtorch.values.arrays import Values, common_shape
from nbtorch.values.devices import LARGE_BATCH, card_errors
from nbtorch.values.limits import checked_again

# The kernel keeps no large temporaries: only its inputs and outputs size a chunk.
_FUSED_ROWS = 4
_FINE_ROWS = 2 * FINE_MESH.cells + 1


@dataclass(frozen=True)
class Pipeline:
    """One call's recipes and settings. Its methods return tensors, and never warn of validity
    or of the niobium's cautions: `finishing.py` does that."""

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
    #: As in `Conditions`.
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
        """Validate the settings. `also` holds other arguments that may be tensors."""
        field_mt = limits.FIELD.check("field_mt", field_mt)
        niobium = as_niobium(parameters)
        material = checked_again(niobium.parameters)
        values = [field_mt, *material.quantities().values()]
        for recipe in recipes if isinstance(recipes, list) else [recipes]:
            for step in recipe.steps:
                checked_again(step)
            own = step_values(recipe)
            if isinstance(recipes, list) and common_shape(own):
                raise InputError(
                    "A recipe in a list must hold single numbers. Pass one with arrays by itself."
                )
            if grid is not None and not recipe.only_hold:
                raise InputError(
                    "The uniform grid takes a single hold. Leave it out for schedules."
                )
            values += own.values()
        is_large = _batch_size(recipes, values) >= LARGE_BATCH
        placement = Placement.choose([*values, *also], device, dtype, suits_a_card=is_large)
        return Pipeline(recipes, field_mt, material, placement, niobium, grid)

    @property
    def recipe_list(self) -> list[Recipe]:
        """The recipes as a list, also where there is only one."""
        return self.recipes if isinstance(self.recipes, list) else [self.recipes]

    @card_errors()
    def figures(self, cavity: Cavity | None = None) -> Figures:
        conditions, fuses = self._conditions, False
        if cavity is not None:
            tables, material = resistance.resistance_tables(
                cavity, self.parameters, self.placement.put
            )
            conditions = conditions._replace(material=material)
            fuses = self.placement.backend is FUSED and tables.shape[1] == 1

        def stage(bake: Bake, exact: Conditions) -> Figures:
            doping, parts = self._screened(bake, exact)
            faults = screening.faults(doping, exact.field_mt, exact.parameters)
            result = screening.figures(parts, faults)
            if cavity is None:
                return result
            whole = doping.mesh.cells >= INTEGRAL_MESH.cells
            if fuses and self.placement.backend.covers(bake):
                found = fused.cavity_figures(bake, exact, cavity, tables)
            elif fuses:
                fine = doping if whole else bake.dope(exact, INTEGRAL_MESH)
                found = fused.cavity_figures(fine, exact, cavity, tables)
            else:
                found = resistance.cavity_figures(
                    doping if whole else self.placement.backend.dope(bake, exact, INTEGRAL_MESH),
                    self._in_working_precision(exact).parameters,
                    cavity,
                    tables.index_select(1, exact.material.long()).to(self.placement.dtype),
                )
            return result._replace(r_bcs_nohm=found[0], q0=found[1])

        rows = 2 * INTEGRAL_MESH.cells if cavity and not fuses else 0
        figures = self._run(stage, conditions, rows)
        path_nm = surface_mean_free_path_nm(
            figures.surface_oxygen_at_pct,
            figures.surface_nitrogen_at_pct,
            self.parameters,
            self.placement.for_results,
        )
        return figures._replace(surface_mean_free_path_nm=path_nm)

    def branches(self) -> Branches:
        return self._run(lambda bake, exact: self._screened(bake, exact)[1], self._conditions)

    def _screened(self, bake: Bake, exact: Conditions) -> tuple[Doping, Branches]:
        material, field_mt, *_ = self._in_working_precision(exact)
        if self.placement.backend.covers(bake):
            doping, found = fused.solve(bake, exact)
        else:
            doping = bake.dope(exact)
            impurity, as_one = screening.impurity_of(
                doping.oxygen_at_pct, doping.nitrogen_at_pct, material
            )
            found = self.placement.backend.peaks(
                doping.mesh, doping.scale_nm.to(field_mt.dtype), impurity, field_mt, as_one
            )
        return doping, screening.branches(doping, found, field_mt, material)

    def profiles(self, depth_nm: Values, dead_layer_nm: float = 0.0) -> DepthProfiles:
        """The flattened depths are the last axis."""
        depths = self.placement.put(depth_nm).to(self.placement.dtype).reshape(-1, 1)

        def stage(bake: Bake, exact: Conditions) -> DepthProfiles:
            doping, working = (
                self.placement.backend.dope(bake, exact, FINE_MESH),
                self._in_working_precision(exact),
            )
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
        if isinstance(self.recipes, list):
            raise InputError("A history is of one recipe. Call it once for each.")
        conditions = self._conditions
        stages = Baker(conditions, self.placement).schedules(self.recipes, condense=False)
        rows = sum(stage.rows for stage in stages)

        def kernel(cut: Cut) -> Timeline:
            return joined_in_time([stage.cut(cut).history(conditions.map(cut)) for stage in stages])

        kept_on = self.placement.for_results.device
        return run_chunked(kernel, self._shape, rows, self.placement, rows, kept_on)

    def hours(self) -> float:
        """How long a single recipe takes."""
        assert isinstance(self.recipes, Recipe)
        stages = Baker(self._conditions, self.placement).schedules(self.recipes, condense=False)
        return sum(float(stage.table[2].detach().sum()) for stage in stages)

    def work(self) -> int:
        """How many time steps each member of the batch takes."""
        recipes = self.recipes if isinstance(self.recipes, list) else [self.recipes]
        baker = Baker(self._conditions, self.placement)
        stages = (stage for recipe in recipes for stage in baker.schedules(recipe, condense=True))
        return sum(len(stage.stations.segment) for stage in stages)

    @property
    def _conditions(self) -> Conditions:
        return Conditions(self.parameters, self.field_mt, self.offset_c, reading=self.reading)

    @property
    def _shape(self) -> tuple[int, ...]:
        recipes = self.recipes
        own = (
            step_values(recipes)
            if isinstance(recipes, Recipe)
            else {"recipes": np.empty(len(recipes))}
        )
        shared = {"field_mt": self.field_mt, "offset_c": self.offset_c, "reading": self.reading}
        return common_shape(own | shared | self.parameters.quantities())

    def _in_working_precision(self, exact: Conditions) -> Conditions:
        dtype = self.placement.dtype
        return exact if dtype == torch.float64 else exact.map(lambda value: value.to(dtype))

    @card_errors()
    def _run(
        self,
        stage: Callable[[Bake, Conditions], Record],
        conditions: Conditions,
        rows: int = 0,
        width: int = 1,
    ) -> Record:
        def run(recipe: Recipe, own: Conditions, shape: tuple[int, ...]) -> Record:
            bake = Baker(own, self.placement, math.prod(shape), self.memo).bake(recipe, self.grid)
            lean = not isinstance(bake, Chain) and self.placement.backend.covers(bake)
            return run_chunked(
                lambda cut: stage(bake.cut(cut), own.map(cut)),
                shape,
                max(rows, _FUSED_ROWS + bake.rows // 128 if lean else bake.rows),
                self.placement,
                width,
                self.placement.for_results.device,
            )

        shape = self._shape
        if isinstance(self.recipes, Recipe):
            return run(self.recipes, conditions, shape)
        groups = group_recipes(self.recipes, self.placement)
        if len(groups) == 1:
            return run(groups[0][1], conditions, shape)
        parts: list[Any] = [
            run(recipe, _for_members(conditions, members, shape[-1]), (*shape[:-1], len(members)))
            for members, recipe in groups
        ]
        positions = np.concatenate([members for members, _ in groups])
        back = torch.as_tensor(np.argsort(positions), device=self.placement.for_results.device)
        axis = len(shape) - 1
        joined = {}
        # Nitrogen's fields are zero for the members that have none.
        for name, sample in {n: v for part in parts for n, v in by_name(part).items()}.items():
            pieces = [
                by_name(part).get(
                    name, sample.new_zeros((*shape[:-1], len(members), *sample.shape[axis + 1 :]))
                )
                for part, (members, _) in zip(parts, groups, strict=True)
            ]
            joined[name] = torch.cat(pieces, axis).index_select(axis, back)
        return parts[0]._replace(**joined)


def _batch_size(recipes: Recipe | list[Recipe], values: list[Values]) -> int:
    """The size of the batch, if the shapes broadcast. Those that do not are refused later."""
    shapes = {tuple(getattr(value, "shape", ())) for value in values}
    shapes.add((len(recipes),) if isinstance(recipes, list) else ())
    axes = itertools.zip_longest(*(shape[::-1] for shape in shapes), fillvalue=1)
    return math.prod(map(max, axes))


def _for_members(conditions: Conditions, members: list[int], count: int) -> Conditions:
    def pick(value: Values) -> Values:
        return as_tensor(value)[..., members] if np.shape(value)[-1:] == (count,) else value

    return conditions.map(pick)
