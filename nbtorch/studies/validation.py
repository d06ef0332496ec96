"""The surrogate against the solver, on points that it has never seen."""

from dataclasses import dataclass

import numpy as np

from nbtorch.parameters import Parameters
from nbtorch.studies.cliff import cliff_temperature_c, solver_branches
from nbtorch.surrogate.any_material import AMOUNTS, Materials
from nbtorch.surrogate.checkpoint import AXES, Checkpoint
from nbtorch.surrogate.domain import RATES, check_material, log_rate_ratios, rates_fit
from nbtorch.surrogate.inference import evaluate
from nbtorch.values.arrays import FloatArray
from nbtorch.values.limits import Range

FIGURES = ("j_tilde", "j0_tilde", "x_tilde_nm")
_GAP_BAND = 0.01
_EVENLY_SPACED = ("temperature_c", "field_mt", "bulk_oxygen_at_pct")


@dataclass(frozen=True)
class Errors:
    """Absolute errors of one quantity, and the points (axes, n) at which they were found."""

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
        if not len(self.values):
            return {}
        return dict(zip(AXES, self.points[:3, self.values.argmax()].tolist(), strict=True))


def material_axes(materials: Materials, centre: Parameters) -> dict[str, Range]:
    """Any barrier is some prefactor at the bake's temperature, so these span the whole domain."""
    factor = materials.rate_factor
    rates = {name: getattr(centre, name) for name in RATES.values()}
    return {
        name: Range(materials.amounts[name][0], materials.amounts[name][1]) for name in AMOUNTS
    } | {name: Range(value / factor, value * factor) for name, value in rates.items()}


def in_domain(domain: dict[str, Range], unit: FloatArray) -> FloatArray:
    """Map the unit cube (axes, n) to the domain, with times, rates and doses on a log scale."""
    low, high = np.array([[axis.low, axis.high] for axis in domain.values()]).T[..., None]
    points = low + (high - low) * unit
    for row in (at for at, name in enumerate(domain) if name not in _EVENLY_SPACED):
        points[row] = low[row] * (high[row] / low[row]) ** unit[row]
    return np.asarray(points.clip(low, high))


def _axes(model: Checkpoint, material: Parameters | None) -> dict[str, Range]:
    """With one `material`, the temperatures at which its rates are within the model's reach."""
    if not model.materials:
        return model.domain
    if material is None:
        return model.domain | material_axes(model.materials, Parameters(**model.parameters))
    axis = model.domain["temperature_c"]
    scan_c = np.linspace(axis.low, axis.high, 701)
    served_c = scan_c[rates_fit(model, np.array(log_rate_ratios(model, material, scan_c))).all(0)]
    if len(served_c) < 2:
        evaluate(model, scan_c, model.domain["time_h"].low, model.domain["field_mt"].low, material)
    return model.domain | {"temperature_c": Range(served_c[0], served_c[-1], axis.unit)}


def _material_at(model: Checkpoint, points: FloatArray, material: Parameters | None) -> Parameters:
    varied = dict(zip([*AMOUNTS, *RATES.values()], points[3:], strict=False))
    return (material or Parameters(**model.parameters)).replace(**varied)


def errors_at(
    model: Checkpoint, points: FloatArray, material: Parameters | None = None
) -> dict[str, Errors]:
    (temperature_c, time_h, field_mt), material = points[:3], _material_at(model, points, material)
    exact = solver_branches(temperature_c, time_h, field_mt, material)
    guess = evaluate(model, temperature_c, time_h, field_mt, material)
    buried = exact["gap"] > 0
    exact["j_tilde"] = np.maximum(exact["peak_j_tilde"], exact["j0_tilde"])
    exact["x_tilde_nm"] = exact["peak_depth_nm"] * buried
    # The wrong side of the cliff is excused only where the result is marked as near it.
    excused = guess["near_cliff"] & (buried != (guess["gap"] > 0))
    counted = {"x_tilde_nm": ~excused, "gap": np.abs(exact["gap"]) < _GAP_BAND}
    if model.materials:
        # So is the wrong one of two buried peaks, which only other niobium can have.
        counted["x_tilde_nm"] = ~guess["near_cliff"]
        # Its gap is another measure than the solver's, so only the sign can be compared.
        exact["gap"] = guess["gap"] * (buried == (guess["gap"] > 0))
        counted["gap"] = counted["gap"] | (exact["gap"] == 0)
    errors = {}
    for name in (*FIGURES, "gap"):
        keep = counted.get(name, slice(None))
        errors[name] = Errors(np.abs(guess[name] - exact[name])[keep], points[:, keep])
    return errors


def measure(
    model: Checkpoint, count: int, seed: int | None, material: Parameters | None = None
) -> dict[str, Errors]:
    """Errors on `count` points: 60 % scattered, 20 % on the domain's faces, 20 % by the cliff.

    `cliff_c` is the error of the cliff's temperature, and `gap` that of the peak's lead near it.
    A surrogate for any niobium is tried on all that it serves, unless one `material` is given.
    """
    Range(100, 5_000_000).check("The number of points", count)
    random = np.random.default_rng(seed)
    if material:
        check_material(model, material)
    axes = _axes(model, material)
    fifth, axis, rows = count // 5, axes["temperature_c"], len(axes)
    faces = random.random((rows, fifth))
    pinned = (random.random(faces.shape) < 0.15) | (
        np.arange(fifth) % rows == np.arange(rows)[:, None]
    )
    faces = np.where(pinned, faces.round(), faces)

    # Stretching, then clipping, puts some of the cliff's points on the faces too.
    cliff = in_domain(axes, (random.random((rows, fifth // 10)) * 1.1 - 0.05).clip(0, 1))
    (time_h, field_mt), own = cliff[1:3], _material_at(model, cliff, material)
    cliff[0] = cliff_temperature_c(
        lambda t: solver_branches(t, time_h, field_mt, own)["gap"], axis.low, axis.high
    )

    def guessed(temperature_c: FloatArray) -> FloatArray:
        return evaluate(model, temperature_c.clip(axis.low, axis.high), time_h, field_mt, own)[
            "gap"
        ]

    # Some niobium has two cliffs, so the surrogate's is also sought beside the solver's.
    first_c = cliff_temperature_c(guessed, axis.low, axis.high) - cliff[0]
    nearby_c = cliff_temperature_c(lambda t: guessed(t + np.nan_to_num(cliff[0])), -1, 1)
    apart_c = np.fmin(np.abs(first_c), np.abs(nearby_c))
    # A cliff that the surrogate does not find has left the domain, at the least.
    to_edge_c = np.minimum(cliff[0] - axis.low, axis.high - cliff[0])
    shift_c = np.where(np.isnan(apart_c), to_edge_c, apart_c)
    found = ~np.isnan(cliff[0])
    packed = np.repeat(cliff[:, found], 10, axis=1)
    offset_c = 10 ** random.uniform(-3, 0.5, packed.shape[1]) * random.choice(
        [-1, 1], packed.shape[1]
    )
    packed[0] = (packed[0] + offset_c).clip(axis.low, axis.high)

    spread = in_domain(axes, np.hstack([random.random((rows, count - 2 * fifth)), faces]))
    errors = errors_at(model, np.hstack([spread, packed]), material)
    return errors | {"cliff_c": Errors(shift_c[found], cliff[:, found])}


def flat_summary(errors: dict[str, Errors]) -> dict[str, float]:
    """Keys such as `j_tilde_rms` and `cliff_c_worst`."""
    return {
        f"{name}_{statistic}": value
        for name, found in errors.items()
        for statistic, value in found.summary().items()
    }


def breaches(model: Checkpoint, errors: dict[str, Errors]) -> list[str]:
    """The stated errors that were exceeded."""
    found = flat_summary(errors)
    return [name for name, bound in model.stated_errors.items() if not found[name] <= bound]
