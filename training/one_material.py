"""Training data and residuals for the surrogate of one material."""

import math

import numpy as np
import torch
from torch import Tensor

from nbtorch.studies.validation import in_domain
from nbtorch.surrogate.network import DEPTH_UNIT_NM
from nbtorch.surrogate.one_material import OneMaterial, bake_features
from nbtorch.values.arrays import FloatArray
from training.data import Batch, TrainingData
from training.network import Network, Samples

#: The buried peak is learnt until it is this far below J~0. Past that it only has to lose.
PEAK_MARGIN = 0.02
# Residuals are weighted by the accuracy wanted of each output, relative to that of J~.
_OXYGEN_WEIGHT = 0.01
_DEPTH_WEIGHT_PER_NM = 0.01
#: The gate is this far, in ln(D t), past the last surveyed point whose peak is contested.
_GATE_MARGIN = 0.05
_SURVEY_POINTS = 16_384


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


class OneMaterialData(TrainingData):
    uses_geodesic_acceleration = False
    error_margin = 1.3

    def networks(self) -> dict[str, Network]:
        widths = {"surface": self.config.surface_widths, "peak": self.config.peak_widths}
        return {
            name: Network(widths[name], samples["features"], OneMaterial.output_count)
            for name, samples in self.training_set.items()
        }

    def residuals(self, name: str, output: Tensor, exact: Samples) -> Tensor:
        if name == "surface":
            return _surface_residuals(output, exact)
        return _peak_residuals(output, exact)

    def prepare(self) -> None:
        config = self.config
        survey = self._solve(self._draw(_SURVEY_POINTS))
        log_spread = survey["features"][0]
        # Even if no peak is ever buried, its network needs some points to learn that from.
        self.peak_gate = float(log_spread.quantile(0.02))
        contested = log_spread[survey["gap"] > -PEAK_MARGIN]
        if len(contested):
            self.peak_gate = max(float(contested.max()) + _GATE_MARGIN, self.peak_gate)
        self.gated_share = float((log_spread < self.peak_gate).double().mean())
        self.training_set = self._build(config.training_points)
        self.validation_set = self._build(config.validation_points)

    def _draw(self, count: int) -> FloatArray:
        unit = self.unit_points(len(self.config.domain), count)
        # Errors peak on the faces, so stretch the cube and clip some points onto them.
        return in_domain(self.config.domain, (unit * 1.06 - 0.03).clip(0, 1))

    def _solve(self, points: FloatArray) -> Samples:
        temperature_c, time_h, field_mt = points
        values = self.solved(points, lambda _: self.material)
        values["features"] = bake_features(np, self.kinetics, temperature_c, time_h, field_mt)
        return {name: torch.from_numpy(value) for name, value in values.items()}

    def _build(self, count: int) -> Batch:
        """About `count` points for each network. The peak's are all under the gate."""
        candidates = self._solve(self._draw(math.ceil(count / self.gated_share)))
        gated = candidates["features"][0] < self.peak_gate
        peak = {name: value[..., gated] for name, value in candidates.items()}
        return {"surface": self._solve(self._draw(count)), "peak": peak}
