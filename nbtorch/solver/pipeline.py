"""From recipes to results: running each group of them through the engine, in chunks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from nbtorch.engine import resistance, screening
from nbtorch.engine.doping import FINE_MESH, INTEGRAL_MESH, Bake
from nbtorch.engine.segments import compile_recipe
from nbtorch.errors import InputError
from nbtorch.options import Cavity, UniformGrid
from nbtorch.parameters import RANGES, Parameters, ParameterSource, unchecked
from nbtorch.recipe import Recipe, step_values
from nbtorch.solver.batching import run_chunked
from nbtorch.solver.grouping import Grouper
from nbtorch.solver.placement import Device, Placement, Precision, as_tensor
from nbtorch.values import limits
from nbtorch.values.arrays import Values, common_shape

#: Computes one chunk from the bake, the chunk's inputs, and its float64 parameters.
_Stage = Callable[[Bake, dict[str, Tensor], Parameters], dict[str, Tensor]]
_FINE_ROWS = 2 * FINE_MESH.cells + 1


@dataclass(frozen=True)
class Pipeline:
    """One call's recipes and settings. Its methods return tensors and never warn of validity."""

    #: A list makes the last axis of the batch.
    recipes: Recipe | list[Recipe]
    field_mt: Values
    parameters: Parameters
    placement: Placement
    grid: UniformGrid | None = None
    #: An oven's error, added to every temperature of the recipe.
    offset_c: Values = 0.0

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
        material = Parameters.load(parameters)
        values = [field_mt, *material.quantities().values(), *also]
        for recipe in recipes if isinstance(recipes, list) else [recipes]:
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
        return Pipeline(recipes, field_mt, material, Placement.choose(values, device, dtype), grid)

    def figures(self, cavity: Cavity | None = None) -> dict[str, Tensor]:
        """The fields of `Solution`, with `faults` in place of `valid`."""
        extra = {}
        if cavity is not None:
            tables, extra["material"] = resistance.resistance_tables(
                cavity, self.parameters, self.placement.device
            )

        def stage(bake: Bake, inputs: dict[str, Tensor], exact: Parameters) -> dict[str, Tensor]:
            doping = bake.dope(inputs, exact)
            field_mt, working = self._in_working_precision(inputs, exact)
            result = screening.figures(doping, field_mt, working)
            if cavity is not None:
                table = tables.index_select(1, inputs["material"].long()).to(field_mt.dtype)
                fine = bake.dope(inputs, exact, INTEGRAL_MESH)
                result |= resistance.cavity_figures(fine, working, cavity, table)
            return result | {"faults": screening.faults(doping, inputs["field_mt"], exact)}

        return self._run(stage, extra, rows=2 * INTEGRAL_MESH.cells if cavity else 0)

    def branches(self) -> dict[str, Tensor]:
        """The surface and the buried peak apart, before the larger is taken."""

        def stage(bake: Bake, inputs: dict[str, Tensor], exact: Parameters) -> dict[str, Tensor]:
            doping = bake.dope(inputs, exact)
            return screening.branches(doping, *self._in_working_precision(inputs, exact))

        return self._run(stage)

    def profiles(self, depth_nm: Values) -> dict[str, Tensor]:
        """Profiles with the flattened depths as last axis, `diffusion_length_nm` and `faults`."""
        depths = self.placement.put(depth_nm).to(self.placement.dtype).reshape(-1, 1)

        def stage(bake: Bake, inputs: dict[str, Tensor], exact: Parameters) -> dict[str, Tensor]:
            doping = bake.dope(inputs, exact, FINE_MESH)
            field_mt, working = self._in_working_precision(inputs, exact)
            return screening.profiles(doping, field_mt, working, depths) | {
                "diffusion_length_nm": doping.diffusion_length_nm,
                "faults": screening.faults(doping, inputs["field_mt"], exact),
            }

        return self._run(stage, rows=max(_FINE_ROWS, len(depths)), width=len(depths))

    def history(self) -> dict[str, Tensor]:
        """The fields of `History`, for a single recipe."""
        if isinstance(self.recipes, list):
            raise InputError("A history is of one recipe. Call it once for each.")
        schedule = compile_recipe(self.recipes, self.placement.put, condense=False)
        bake = self._grouper.scheduled([self.recipes], [schedule])
        return self._run_bake(
            bake,
            lambda _, inputs, exact: bake.history(inputs, exact),
            self.parameters.quantities() | {"offset_c": self.offset_c},
            rows=0,
            width=bake.rows,
        )

    @property
    def _grouper(self) -> Grouper:
        return Grouper(self.parameters, self.placement, self.grid)

    def _in_working_precision(
        self, inputs: dict[str, Tensor], exact: Parameters
    ) -> tuple[Tensor, Parameters]:
        dtype = self.placement.dtype
        if dtype == torch.float64:
            return inputs["field_mt"], exact
        cast = {name: value.to(dtype) for name, value in exact.quantities().items()}
        return inputs["field_mt"].to(dtype), unchecked(cast, exact.field_correction)

    def _run(
        self, stage: _Stage, extra: dict[str, Values] | None = None, rows: int = 0, width: int = 1
    ) -> dict[str, Tensor]:
        shared = {"field_mt": self.field_mt, "offset_c": self.offset_c}
        shared |= self.parameters.quantities() | (extra or {})
        groups = self._grouper.groups(self.recipes)
        if len(groups) == 1:
            return self._run_bake(groups[0][1], stage, shared, rows, width)
        positions = np.concatenate([members for members, _ in groups])
        shape = common_shape(shared | {"recipes": positions})
        tensors = {name: as_tensor(value) for name, value in shared.items()}
        parts = []
        for members, bake in groups:
            own = {
                name: value[..., members] if value.shape[-1:] == shape[-1:] else value
                for name, value in tensors.items()
            }
            parts.append(self._run_bake(bake, stage, own, rows, width))
        back = torch.as_tensor(np.argsort(positions), device=self.placement.device)
        axis = len(shape) - 1
        return {
            name: torch.cat([part[name] for part in parts], axis).index_select(axis, back)
            for name in parts[0]
        }

    def _run_bake(
        self, bake: Bake, stage: _Stage, shared: dict[str, Values], rows: int, width: int
    ) -> dict[str, Tensor]:
        def kernel(inputs: dict[str, Tensor]) -> dict[str, Tensor]:
            quantities = {name: inputs[name] for name in RANGES}
            return stage(bake, inputs, unchecked(quantities, self.parameters.field_correction))

        return run_chunked(
            kernel, bake.inputs | shared, max(rows, bake.rows), self.placement, width
        )
