"""Training data and residuals for the surrogate of one material."""

import math

import numpy as np
import torch
from scipy.stats import qmc
from torch import Tensor

from nbtorch.studies.validation import in_domain
from nbtorch.surrogate.network import DEPTH_UNIT_NM, features
from nbtorch.values.arrays import FloatArray
from training.data import Batch, Data
from training.network import Network, Samples

#: The buried peak is learnt until it is this far below J~0. Past that it only has to lose.
PEAK_MARGIN = 0.02
# Residuals are weighted by the accuracy wanted of each output, relative to that of J~.
_OXYGEN_WEIGHT = 0.01
_DEPTH_WEIGHT_PER_NM = 0.01


def _surface_residuals(output: Tensor, exact: Samples) -> Tensor:
    j0_tilde = exact["j0_tilde"]
    log_oxygen = exact["surface_oxygen_at_pct"].clamp(min=1e-9).log()
    # The oxygen only serves the validity mark, so it counts only near 1 at.%.
    near_limit = _OXYGEN_WEIGHT / (1 + log_oxygen**2)
    return torch.stack(
        [(output[0] - j0_tilde.log()) * (j0_tilde + 0.03), (output[1] - log_oxygen) * near_limit]
    )


def _peak_residuals(output: Tensor, exact: Samples) -> Tensor:
    contested = exact["gap"] > -PEAK_MARGIN
    too_high = (output[0] - exact["j0_tilde"] + PEAK_MARGIN).relu()
    depth_error_nm = output[1] * DEPTH_UNIT_NM - exact["peak_depth_nm"]
    return torch.stack(
        [
            torch.where(contested, output[0] - exact["peak_j_tilde"], too_high),
            depth_error_nm * contested * _DEPTH_WEIGHT_PER_NM,
        ]
    )


class OneMaterialData(Data):
    def networks(self) -> dict[str, Network]:
        return {
            name: Network(getattr(self.config, f"{name}_widths"), samples["features"])
            for name, samples in self.training_set.items()
        }

    def residuals(self, name: str, output: Tensor, exact: Samples) -> Tensor:
        return (_surface_residuals if name == "surface" else _peak_residuals)(output, exact)

    def prepare(self) -> None:
        config = self.config
        survey = self._solve(self._draw(16_384))
        log_theta = survey["features"][0]
        contested = log_theta[survey["gap"] > -PEAK_MARGIN]
        coolest = float(log_theta.quantile(0.02))
        self.peak_gate = max(float(contested.max()) + 0.05 if len(contested) else coolest, coolest)
        self.gated_share = float((log_theta < self.peak_gate).double().mean())
        self.training_set = self._build(config.training_points)
        self.validation_set = self._build(config.validation_points)

    def _draw(self, count: int) -> FloatArray:
        unit = qmc.Sobol(3, seed=self.random).random_base2(math.ceil(math.log2(count)))[:count].T
        # Errors peak on the faces, so stretch the cube and clip some points onto them.
        return in_domain(self.config.domain, (unit * 1.06 - 0.03).clip(0, 1))

    def _solve(self, points: FloatArray) -> Samples:
        temperature_c, time_h, field_mt = points
        values = self.solved(points, lambda _: self.material)
        values["features"] = features(np, self.kinetics, temperature_c, time_h, field_mt)
        return {name: torch.from_numpy(value) for name, value in values.items()}

    def _build(self, count: int) -> Batch:
        candidates = self._solve(self._draw(math.ceil(count / self.gated_share)))
        gated = candidates["features"][0] < self.peak_gate
        peak = {name: value[..., gated] for name, value in candidates.items()}
        return {"surface": self._solve(self._draw(count)), "peak": peak}
