"""The surrogate against the solver, on points that it has never seen."""

from dataclasses import dataclass

import numpy as np

from nbtorch.parameters import Parameters
from nbtorch.studies.cliff import cliff_temperature_c, solver_branches
from nbtorch.surrogate.checkpoint import AXES, Checkpoint
from nbtorch.surrogate.inference import evaluate
from nbtorch.values.arrays import FloatArray
from nbtorch.values.limits import Range

FIGURES = ("j_tilde", "j0_tilde", "x_tilde_nm")
_GAP_BAND = 0.01


@dataclass(frozen=True)
class Errors:
    """Absolute errors of one quantity, and the points (3, n) at which they were found."""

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
        return dict(zip(AXES, self.points[:, self.values.argmax()].tolist(), strict=True))


def in_domain(domain: dict[str, Range], unit: FloatArray) -> FloatArray:
    """Map the unit cube (3, n) to (T, t, B0), with time on a log scale."""
    low, high = np.array([[axis.low, axis.high] for axis in domain.values()]).T[..., None]
    points = low + (high - low) * unit
    points[1] = low[1] * (high[1] / low[1]) ** unit[1]
    return np.asarray(points.clip(low, high))


def errors_at(model: Checkpoint, points: FloatArray) -> dict[str, Errors]:
    temperature_c, time_h, field_mt = points
    exact = solver_branches(temperature_c, time_h, field_mt, Parameters(**model.parameters))
    guess = evaluate(model, temperature_c, time_h, field_mt)
    buried = exact["gap"] > 0
    exact["j_tilde"] = np.maximum(exact["peak_j_tilde"], exact["j0_tilde"])
    exact["x_tilde_nm"] = exact["peak_depth_nm"] * buried
    # The wrong side of the cliff is excused only where the result is marked as near it.
    excused = guess["near_cliff"] & (buried != (guess["gap"] > 0))
    counted = {"x_tilde_nm": ~excused, "gap": np.abs(exact["gap"]) < _GAP_BAND}
    errors = {}
    for name in (*FIGURES, "gap"):
        keep = counted.get(name, slice(None))
        errors[name] = Errors(np.abs(guess[name] - exact[name])[keep], points[:, keep])
    return errors


def measure(model: Checkpoint, count: int, seed: int | None) -> dict[str, Errors]:
    """Errors on `count` points: 60 % scattered, 20 % on the domain's faces, 20 % by the cliff.

    `cliff_c` is the error of the cliff's temperature, and `gap` that of the peak's lead near it.
    """
    Range(100, 5_000_000).check("The number of points", count)
    random = np.random.default_rng(seed)
    fifth, axis = count // 5, model.domain["temperature_c"]
    faces = random.random((3, fifth))
    pinned = (random.random(faces.shape) < 0.15) | (np.arange(fifth) % 3 == np.arange(3)[:, None])
    faces = np.where(pinned, faces.round(), faces)

    # Stretching, then clipping, puts some of the cliff's points on the faces too.
    cliff = in_domain(model.domain, (random.random((3, fifth // 10)) * 1.1 - 0.05).clip(0, 1))
    _, time_h, field_mt = cliff
    material = Parameters(**model.parameters)
    cliff[0] = cliff_temperature_c(
        lambda t: solver_branches(t, time_h, field_mt, material)["gap"], axis.low, axis.high
    )
    guessed_c = cliff_temperature_c(
        lambda t: evaluate(model, t, time_h, field_mt)["gap"], axis.low, axis.high
    )
    # A cliff that the surrogate does not find has left the domain, at the least.
    to_edge_c = np.minimum(cliff[0] - axis.low, axis.high - cliff[0])
    shift_c = np.where(np.isnan(guessed_c), to_edge_c, np.abs(guessed_c - cliff[0]))
    found = ~np.isnan(cliff[0])
    packed = np.repeat(cliff[:, found], 10, axis=1)
    offset_c = 10 ** random.uniform(-3, 0.5, packed.shape[1]) * random.choice(
        [-1, 1], packed.shape[1]
    )
    packed[0] = (packed[0] + offset_c).clip(axis.low, axis.high)

    spread = in_domain(model.domain, np.hstack([random.random((3, count - 2 * fifth)), faces]))
    errors = errors_at(model, np.hstack([spread, packed]))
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
