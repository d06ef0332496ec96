"""Levenberg-Marquardt, which fits up to a thousand weights far closer than Adam does."""

from collections.abc import Callable, Iterable
from typing import Any, Protocol

import torch
from torch import Tensor
from torch.nn.utils import parameters_to_vector

#: How often a step may raise its damping before it gives up.
_TRIES = 12
#: The share of a step over which its second derivative is taken.
_PROBE = 0.1


class LeastSquares(Protocol):
    def errors(self) -> Tensor:
        """This process's residuals."""

    def transposed_times(self, values: Tensor) -> Tensor:
        """J^T times a value for each residual, over every process."""

    def loss(self) -> Tensor:
        """The sum of squared residuals, over every process."""

    def normal_equations(self) -> tuple[Tensor, Tensor]:
        """J^T J and J^T r, over every process."""


class LevenbergMarquardt(torch.optim.Optimizer):
    """Set `problem` before calling `step`.

    A step is -(J^T J + damping I)^-1 J^T r. The damping falls after a step that lowers the loss,
    and rises until one does. With geodesic acceleration, each step also follows the valley's curve
    (Transtrum and Sethna, arXiv:1201.5885).
    """

    problem: LeastSquares

    def __init__(
        self, parameters: Iterable[Tensor], uses_geodesic_acceleration: bool = False
    ) -> None:
        super().__init__(parameters, {"damping": 1.0})
        self.uses_geodesic_acceleration = uses_geodesic_acceleration

    def step(self, closure: Callable[[], Any] | None = None) -> None:  # type: ignore[override]
        if closure is not None:
            closure()
        (group,) = self.param_groups
        curvature, gradient = self.problem.normal_equations()
        with torch.no_grad():
            start = parameters_to_vector(group["params"])
            loss = self.problem.loss()
            identity = torch.eye(len(start), dtype=start.dtype, device=start.device)
            for _ in range(_TRIES):
                factor, failed = torch.linalg.cholesky_ex(curvature + group["damping"] * identity)
                if not failed:
                    self._assign(start - self._downhill(start, gradient, factor))
                    if self.problem.loss() < loss:
                        group["damping"] = max(group["damping"] / 3, 1e-14)
                        return
                group["damping"] = min(group["damping"] * 2, 1e10)
            self._assign(start)

    def _downhill(self, start: Tensor, gradient: Tensor, factor: Tensor) -> Tensor:
        """What to take off the weights. `factor` is the damped curvature's Cholesky factor."""
        step = torch.cholesky_solve(gradient[:, None], factor)[:, 0]
        if not self.uses_geodesic_acceleration:
            return step
        bend = self.problem.transposed_times(self._second_derivative(start, step))
        return step + torch.cholesky_solve(bend[:, None], factor)[:, 0] / 2

    def _second_derivative(self, start: Tensor, step: Tensor) -> Tensor:
        """Of the residuals along the step, by central differences. It ends at `start`."""
        errors = []
        for share in (_PROBE, -_PROBE, 0):
            self._assign(start + share * step)
            errors.append(self.problem.errors())
        ahead, behind, here = errors
        return (ahead + behind - 2 * here) / _PROBE**2

    def _assign(self, vector: Tensor) -> None:
        parameters = self.param_groups[0]["params"]
        pieces = vector.split([parameter.numel() for parameter in parameters])
        for parameter, piece in zip(parameters, pieces, strict=True):
            parameter.copy_(piece.view_as(parameter))
