"""A trainable network, and its fit to one branch of the solver's answer."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import torch
from torch import Tensor, nn

from nbtorch.surrogate.network import DEPTH_UNIT_NM, FEATURE_COUNT, OUTPUT_COUNT, Layers
from training.data import PEAK_MARGIN, Samples

# Residuals are weighted by the accuracy wanted of each output, relative to that of J~.
_OXYGEN_WEIGHT = 0.01
_DEPTH_WEIGHT_PER_NM = 0.01


class Network(nn.Module):
    """A tanh network on features that are scaled to the range of `example`."""

    centre: Tensor
    half_range: Tensor

    def __init__(self, widths: list[int], example: Tensor) -> None:
        super().__init__()
        sizes = [FEATURE_COUNT, *widths, OUTPUT_COUNT]
        self.layers = nn.ModuleList(
            nn.Linear(a, b, dtype=torch.float64) for a, b in pairwise(sizes)
        )
        low, high = example.aminmax(dim=1)
        self.register_buffer("centre", (high + low) / 2)
        self.register_buffer("half_range", ((high - low) / 2).clamp(min=1e-6))

    def trace(self, features: Tensor) -> tuple[list[Tensor], list[Tensor]]:
        """The input and the output of each linear layer, as (points, width)."""
        inputs: list[Tensor] = []
        outputs: list[Tensor] = []
        for layer in self.layers:
            inputs.append(
                outputs[-1].tanh() if outputs else (features.T - self.centre) / self.half_range
            )
            outputs.append(layer(inputs[-1]))
        return inputs, outputs

    def forward(self, features: Tensor) -> Tensor:
        return self.trace(features)[1][-1].T

    def export(self) -> Layers:
        """NumPy layers that take unscaled features."""
        values = [parameter.detach().cpu() for parameter in self.parameters()]
        values[0] = values[0] / self.half_range.cpu()
        values[1] = values[1] - values[0] @ self.centre.cpu()
        pairs = zip(values[::2], values[1::2], strict=True)
        return [(weight.numpy(), bias.numpy()) for weight, bias in pairs]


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


RESIDUALS = {"surface": _surface_residuals, "peak": _peak_residuals}


@dataclass(frozen=True)
class Fit:
    """The least-squares problem of one network on this process's samples."""

    network: Network
    samples: Samples
    residuals: Callable[[Tensor, Samples], Tensor]
    sum_over_processes: Callable[[Tensor], Tensor]

    def errors(self) -> Tensor:
        return self.residuals(self.network(self.samples["features"]), self.samples)

    def loss(self) -> Tensor:
        return self.sum_over_processes(self.errors().square().sum())

    def normal_equations(self) -> tuple[Tensor, Tensor]:
        inputs, outputs = self.network.trace(self.samples["features"])
        gram = outputs[0].new_zeros(())
        for residual in self.residuals(outputs[-1].T, self.samples):
            # Points are independent, so one backward pass gives every row of the Jacobian.
            slopes = torch.autograd.grad(residual.sum(), outputs, retain_graph=True)
            columns = []
            for slope, value in zip(slopes, inputs, strict=True):
                columns += [(slope[:, :, None] * value.detach()[:, None]).flatten(1), slope]
            augmented = torch.cat([*columns, residual.detach()[:, None]], dim=1)
            gram = gram + augmented.T @ augmented
        gram = self.sum_over_processes(gram)
        return gram[:-1, :-1], gram[:-1, -1]
