"""From a pipeline's tensors to the results that users get, with their warnings."""

from dataclasses import replace

from torch import Tensor

from nbtorch.engine.records import by_name
from nbtorch.engine.uniform import grid_complaints
from nbtorch.errors import InputError
from nbtorch.niobium import warn_of_cautions
from nbtorch.options import Cavity
from nbtorch.results import History, Origin, Profiles, Solution
from nbtorch.solver.depths import default_depths_nm
from nbtorch.solver.labelling import history_inputs_of, history_marks_of, inputs_of
from nbtorch.solver.measured_start import warn_of_unmeasured_depths
from nbtorch.solver.pipeline import Pipeline
from nbtorch.steps import MeasuredProfile
from nbtorch.values import limits
from nbtorch.values.arrays import Values, has_data, to_numpy
from nbtorch.values.notes import warn

_DEAD_LAYER = limits.Range(0, 1e4, "nm")
#: It stops short of 1, where the field at the surface would be infinite.
_DEMAGNETISING_FACTOR = limits.Range(0, 0.99)


def solution_of(pipeline: Pipeline, cavity: Cavity | None) -> Solution:
    fields = _finished(pipeline, by_name(pipeline.figures(cavity)))
    return Solution(**fields)._from(_origin(pipeline, inputs_of(pipeline), cavity))


def profiles_of(
    pipeline: Pipeline,
    depth_nm: Values,
    dead_layer_nm: float = 0.0,
    demagnetising_factor: float = 0.0,
) -> Profiles:
    """The arguments are those of `nbtorch.profiles`."""
    dead_layer = _DEAD_LAYER.check("dead_layer_nm", dead_layer_nm)
    factor = _DEMAGNETISING_FACTOR.check("demagnetising_factor", demagnetising_factor)
    if dead_layer.ndim or factor.ndim:
        raise InputError("The dead layer and the demagnetising factor must be single numbers.")
    demagnetised = _demagnetised(pipeline, float(factor))
    if depth_nm is None:
        depth_nm = default_depths_nm(pipeline)
    depths = pipeline.placement.put(limits.DEPTH.check("depth_nm", depth_nm))
    results = by_name(demagnetised.profiles(depths, float(dead_layer)))
    batch_shape = results["faults"].shape
    for name, value in results.items():
        if value.ndim > len(batch_shape):
            results[name] = value.reshape(batch_shape + depths.shape)
    fields = _finished(pipeline, results | {"depth_nm": depths})
    # Only the warnings needed it.
    del fields["diffusion_length_nm"]
    return Profiles(**fields)._from(_origin(pipeline, inputs_of(pipeline)))


def history_of(pipeline: Pipeline) -> History:
    results = by_name(pipeline.history())
    fields = {name: pipeline.placement.give_back(value) for name, value in results.items()}
    origin = _origin(pipeline, history_inputs_of(pipeline))
    return History(**fields)._from(origin._replace(marks=history_marks_of(pipeline)))


def _demagnetised(pipeline: Pipeline, factor: float) -> Pipeline:
    """A sample with a demagnetising factor N sees B0 / (1 - N) at its surface."""
    if not factor:
        return pipeline
    enhanced_mt = pipeline.field_mt / (1 - factor)
    return replace(pipeline, field_mt=limits.FIELD.check("B0 / (1 - N)", enhanced_mt))


def _finished(pipeline: Pipeline, results: dict[str, Tensor]) -> dict[str, Values]:
    """Warn of what is doubtful, turn `faults` into `valid`, and give the caller's kind of array."""
    diffusion_length_nm = results["diffusion_length_nm"].detach()
    if has_data(diffusion_length_nm):
        _warn_of_uncovered_depths(pipeline, diffusion_length_nm)
    results["valid"] = limits.mark_valid(results.pop("faults"))
    return {name: pipeline.placement.give_back(value) for name, value in results.items()}


def _warn_of_uncovered_depths(pipeline: Pipeline, diffusion_length_nm: Tensor) -> None:
    """The solver's own mesh follows the oxygen. A uniform grid or a measurement may fall short."""
    if pipeline.grid is not None:
        complaints = grid_complaints(pipeline.grid, diffusion_length_nm)
        if complaints:
            warn(f"The uniform grid cannot hold the profile: {'; '.join(complaints)}.")
    for recipe in pipeline.recipe_list:
        if isinstance(recipe.steps[0], MeasuredProfile):
            longest_nm = float(to_numpy(diffusion_length_nm).max(initial=0))
            warn_of_unmeasured_depths(recipe, pipeline.parameters, longest_nm)


def _origin(pipeline: Pipeline, inputs: dict[str, Values], cavity: Cavity | None = None) -> Origin:
    """This is also where the niobium's cautions are issued, once for each result."""
    cautions = warn_of_cautions(pipeline.niobium, pipeline.recipe_list)
    return Origin(inputs, pipeline.niobium.origin, cavity, cautions=cautions)
