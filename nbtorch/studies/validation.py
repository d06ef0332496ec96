"""The surrogate against the solver, on points that it has never seen.

Points are arrays (axes, n). The first three axes are the temperature, the time and the field, and
any others are those of `Surrogate.material_axes`.
"""

from dataclasses import dataclass

import numpy as np

from nbtorch.parameters import Parameters
from nbtorch.studies.cliff import cliff_temperature_c, solver_branches
from nbtorch.surrogate.checkpoint import AXES, Checkpoint
from nbtorch.surrogate.inference import evaluate
from nbtorch.values.arrays import FloatArray, Values
from nbtorch.values.limits import Range

FIGURES = ("j_tilde", "j0_tilde", "x_tilde_nm")
#: The gap's error counts where the solver's gap is under this, so near the cliff.
_GAP_BAND = 0.01
#: The other axes are spaced evenly in their logarithm.
_EVENLY_SPACED = ("temperature_c", "field_mt", "bulk_oxygen_at_pct")
#: A point on one face of the domain is also put on each other face with this probability.
_ALSO_ON_A_FACE = 0.15
#: So many points are packed around each place where the cliff is found.
_POINTS_PER_CLIFF = 10
_EVERYWHERE = slice(None)


@dataclass(frozen=True)
class Errors:
    """Absolute errors of one quantity, and the points at which they were found."""

    values: FloatArray
    points: FloatArray

    def summary(self) -> dict[str, float]:
        if not len(self.values):
            return {"rms": 0.0, "p99": 0.0, "worst": 0.0}
        return {
            "rms": float(np.sqrt(np.mean(self.values**2))),
            "p99": float(np.quantile(self.values, 0.99)),
            "worst": float(self.values.max()),
        }

    def worst_point(self) -> dict[str, float]:
        """The bake and the field with the largest error; nothing if there are no points."""
        if not len(self.values):
            return {}
        return dict(zip(AXES, self.points[: len(AXES), self.values.argmax()].tolist(), strict=True))


def in_domain(domain: dict[str, Range], unit: FloatArray) -> FloatArray:
    """Map the unit cube (axes, n) to the domain, with times, rates and doses on a log scale."""
    low = np.array([[axis.low] for axis in domain.values()])
    high = np.array([[axis.high] for axis in domain.values()])
    points = low + (high - low) * unit
    for row, name in enumerate(domain):
        if name not in _EVENLY_SPACED:
            points[row] = low[row] * (high[row] / low[row]) ** unit[row]
    return np.asarray(points.clip(low, high))


def measure(
    model: Checkpoint, count: int, seed: int | None, material: Parameters | None = None
) -> dict[str, Errors]:
    """Errors on `count` points: 60 % scattered, 20 % on the domain's faces, 20 % by the cliff.

    `cliff_c` is the error of the cliff's temperature, and `gap` that of the peak's lead near it.
    A surrogate for any niobium is tried on all that it serves, unless one `material` is given.
    """
    Range(100, 5_000_000).check("The number of points", count)
    random = np.random.default_rng(seed)
    axes = _axes(model, material)
    temperatures = axes["temperature_c"]
    fifth = count // 5
    on_faces = _unit_points_on_faces(len(axes), fifth, random)
    # Stretching, then clipping, puts some of the cliff's points on the faces too.
    stretched = random.random((len(axes), fifth // _POINTS_PER_CLIFF)) * 1.1 - 0.05
    cliff = _cliff_errors(model, in_domain(axes, stretched.clip(0, 1)), temperatures, material)
    by_the_cliff = _packed_around(cliff.points, temperatures, random)
    scattered = random.random((len(axes), count - 2 * fifth))
    points = np.hstack([in_domain(axes, np.hstack([scattered, on_faces])), by_the_cliff])
    return errors_at(model, points, material) | {"cliff_c": cliff}


def _axes(model: Checkpoint, material: Parameters | None) -> dict[str, Range]:
    """All that the surrogate serves, or all that it serves of one material."""
    if material is None:
        return model.domain | model.surrogate.material_axes()
    model.surrogate.check_material(material)
    return model.domain | {"temperature_c": model.surrogate.served_temperatures(material)}


def _material_at(model: Checkpoint, points: FloatArray, material: Parameters | None) -> Parameters:
    if material is not None:
        return material
    varied = zip(model.surrogate.material_axes(), points[len(AXES) :], strict=True)
    return model.material.replace(**dict(varied))


def _unit_points_on_faces(axes: int, count: int, random: np.random.Generator) -> FloatArray:
    """Points of the unit cube, which take turns at which of their coordinates is 0 or 1."""
    points = random.random((axes, count))
    is_its_turn = np.arange(count) % axes == np.arange(axes)[:, None]
    is_pinned = is_its_turn | (random.random(points.shape) < _ALSO_ON_A_FACE)
    return np.where(is_pinned, points.round(), points)


def _cliff_errors(
    model: Checkpoint, points: FloatArray, temperatures: Range, material: Parameters | None
) -> Errors:
    """How far in °C the surrogate's cliff is from the solver's.

    The points' temperatures are moved onto the solver's cliff. Those without one are left out.
    """
    time_h, field_mt = points[1:3]
    material = _material_at(model, points, material)
    coolest_c, hottest_c = temperatures.low, temperatures.high

    def solver_gap(temperature_c: FloatArray) -> FloatArray:
        return solver_branches(temperature_c, time_h, field_mt, material)["gap"]

    def surrogate_gap(temperature_c: FloatArray) -> FloatArray:
        served_c = temperature_c.clip(coolest_c, hottest_c)
        return evaluate(model, served_c, time_h, field_mt, material)["gap"]

    cliff_c = cliff_temperature_c(solver_gap, coolest_c, hottest_c)
    to_its_first_c = cliff_temperature_c(surrogate_gap, coolest_c, hottest_c) - cliff_c
    # Some niobium has two cliffs, so the surrogate's is also sought beside the solver's.
    centre_c = np.nan_to_num(cliff_c)
    to_a_near_one_c = cliff_temperature_c(lambda shift_c: surrogate_gap(shift_c + centre_c), -1, 1)
    apart_c = np.fmin(np.abs(to_its_first_c), np.abs(to_a_near_one_c))
    # A cliff that the surrogate does not find has left the domain, at the least.
    to_the_edge_c = np.minimum(cliff_c - coolest_c, hottest_c - cliff_c)
    error_c = np.where(np.isnan(apart_c), to_the_edge_c, apart_c)
    has_a_cliff = ~np.isnan(cliff_c)
    on_the_cliff = np.vstack([cliff_c, points[1:]])
    return Errors(error_c[has_a_cliff], on_the_cliff[:, has_a_cliff])


def _packed_around(
    points: FloatArray, temperatures: Range, random: np.random.Generator
) -> FloatArray:
    """Copies of the points that are 0.001 to 3 °C hotter or cooler."""
    packed = np.repeat(points, _POINTS_PER_CLIFF, axis=1)
    count = packed.shape[1]
    distance_c = 10 ** random.uniform(-3, 0.5, count)
    side = random.choice([-1, 1], count)
    packed[0] = (packed[0] + distance_c * side).clip(temperatures.low, temperatures.high)
    return packed


def errors_at(
    model: Checkpoint, points: FloatArray, material: Parameters | None = None
) -> dict[str, Errors]:
    """The errors of FIGURES and of the gap, each at those of the points where it counts."""
    temperature_c, time_h, field_mt = points[: len(AXES)]
    material = _material_at(model, points, material)
    solved = solver_branches(temperature_c, time_h, field_mt, material)
    predicted = evaluate(model, temperature_c, time_h, field_mt, material)
    is_buried = solved["gap"] > 0
    is_across = is_buried != (predicted["gap"] > 0)
    is_excused = model.surrogate.excused_depths(predicted["near_cliff"], is_across)
    true_gap = model.surrogate.true_gap(predicted["gap"], solved["gap"])
    # A true gap of 0 stands for a wrong sign, which counts however far it is from the cliff.
    gap_counts = (np.abs(solved["gap"]) < _GAP_BAND) | (true_gap == 0)

    def errors(name: str, truth: FloatArray, counts: Values = _EVERYWHERE) -> Errors:
        return Errors(np.abs(predicted[name] - truth)[counts], points[:, counts])

    return {
        "j_tilde": errors("j_tilde", np.maximum(solved["peak_j_tilde"], solved["j0_tilde"])),
        "j0_tilde": errors("j0_tilde", solved["j0_tilde"]),
        "x_tilde_nm": errors("x_tilde_nm", solved["peak_depth_nm"] * is_buried, ~is_excused),
        "gap": errors("gap", true_gap, gap_counts),
    }


def flat_summary(errors: dict[str, Errors]) -> dict[str, float]:
    """Keys such as `j_tilde_rms` and `cliff_c_worst`."""
    return {
        f"{name}_{statistic}": value
        for name, of_one_quantity in errors.items()
        for statistic, value in of_one_quantity.summary().items()
    }


def worst_points(errors: dict[str, Errors]) -> dict[str, float]:
    """Keys such as `j_tilde_worst_at_time_h`."""
    return {
        f"{name}_worst_at_{axis}": value
        for name, of_one_quantity in errors.items()
        for axis, value in of_one_quantity.worst_point().items()
    }


def breaches(model: Checkpoint, errors: dict[str, Errors]) -> list[str]:
    """The stated errors that were exceeded. An error that is NaN counts too."""
    measured = flat_summary(errors)
    return [name for name, bound in model.stated_errors.items() if not measured[name] <= bound]
