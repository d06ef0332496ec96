"""A trainable network, and its fit to one branch of the solver's answer."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

import torch
from torch import Tensor, nn

from nbtorch.surrogate.network import Layers

# The Jacobian of more points would be allocated afresh each time, which is slow.
_POINTS_AT_ONCE = 2048
#: The solver's branches and the `features`, with the points on the last axis.
Samples: TypeAlias = dict[str, Tensor]


class Network(nn.Module):
    """A tanh network on features that are scaled to the range of `example`, times `emphasis`."""

    centre: Tensor
    half_range: Tensor

    def __init__(
        self,
        widths: list[int],
        example: Tensor,
        outputs: int,
        emphasis: Sequence[float] = (),
    ) -> None:
        super().__init__()
        sizes = [len(example), *widths, outputs]
        self.layers = nn.ModuleList(
            nn.Linear(before, after, dtype=torch.float64) for before, after in pairwise(sizes)
        )
        low, high = example.aminmax(dim=1)
        centre = (high + low) / 2
        half_range = ((high - low) / 2).clamp(min=1e-6)
        if emphasis:
            centre = example.mean(1)
            half_range = half_range / example.new_tensor(emphasis)
        self.register_buffer("centre", centre)
        self.register_buffer("half_range", half_range)

    def trace(self, features: Tensor) -> tuple[list[Tensor], list[Tensor]]:
        """The input and the output of each linear layer, as (points, width)."""
        inputs: list[Tensor] = []
        outputs: list[Tensor] = []
        for layer in self.layers:
            if outputs:
                inputs.append(outputs[-1].tanh())
            else:
                inputs.append((features.T - self.centre) / self.half_range)
            outputs.append(layer(inputs[-1]))
        return inputs, outputs

    def forward(self, features: Tensor) -> Tensor:
        _, outputs = self.trace(features)
        return outputs[-1].T

    def export(self) -> Layers:
        """NumPy layers that take unscaled features."""
        values = [parameter.detach().cpu() for parameter in self.parameters()]
        values[0] = values[0] / self.half_range.cpu()
        values[1] = values[1] - values[0] @ self.centre.cpu()
        pairs = zip(values[::2], values[1::2], strict=True)
        return [(weight.numpy(), bias.numpy()) for weight, bias in pairs]


@dataclass(frozen=True)
class NetworkFit:
    """The least-squares problem of one network on this process's samples.

    Its methods are those of `LeastSquares` in optimizer.py.
    """

    network: Network
    samples: Samples
    residuals: Callable[[Tensor, Samples], Tensor]
    sum_over_processes: Callable[[Tensor], Tensor]

    def errors(self) -> Tensor:
        return self.residuals(self.network(self.samples["features"]), self.samples)

    def loss(self) -> Tensor:
        return self.sum_over_processes(self.errors().square().sum())

    def transposed_times(self, values: Tensor) -> Tensor:
        with torch.enable_grad():
            slopes = torch.autograd.grad(
                (self.errors() * values).sum(), [*self.network.parameters()]
            )
        return self.sum_over_processes(nn.utils.parameters_to_vector(slopes))

    def normal_equations(self) -> tuple[Tensor, Tensor]:
        """Both are parts of A^T A, where A is the Jacobian with the residuals as a last column."""
        gram = self.samples["features"].new_zeros(())
        for start in range(0, self.samples["features"].shape[1], _POINTS_AT_ONCE):
            points = slice(start, start + _POINTS_AT_ONCE)
            part = {name: values[..., points] for name, values in self.samples.items()}
            inputs, outputs = self.network.trace(part["features"])
            for residual in self.residuals(outputs[-1].T, part):
                # Points are independent, so one backward pass gives every row of the Jacobian.
                slopes = torch.autograd.grad(residual.sum(), outputs, retain_graph=True)
                columns = []
                for slope, value in zip(slopes, inputs, strict=True):
                    by_weight = (slope[:, :, None] * value.detach()[:, None]).flatten(1)
                    # The slope by a layer's output is also that by its bias.
                    columns += [by_weight, slope]
                augmented = torch.cat([*columns, residual.detach()[:, None]], dim=1)
                gram = gram + augmented.T @ augmented
        gram = self.sum_over_processes(gram)
        return gram[:-1, :-1], gram[:-1, -1]
