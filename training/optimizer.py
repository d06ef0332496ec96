"""Levenberg-Marquardt, which fits up to a thousand weights far closer than Adam does."""

from collections.abc import Callable, Iterable
from typing import Any, Protocol

import torch
from torch import Tensor
from torch.nn.utils import parameters_to_vector

_TRIES, _PROBE = 12, 0.1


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

    With `bends`, each step follows the valley's curve (Transtrum and Sethna, arXiv:1201.5885).
    """

    problem: LeastSquares

    def __init__(self, parameters: Iterable[Tensor], bends: bool = False) -> None:
        super().__init__(parameters, {"damping": 1.0})
        self.bends = bends

    def step(self, closure: Callable[[], Any] | None = None) -> None:  # type: ignore[override]
        if closure is not None:
            closure()
        (group,) = self.param_groups
        curvature, gradient = self.problem.normal_equations()
        with torch.no_grad():
            start, loss = parameters_to_vector(group["params"]), self.problem.loss()
            identity = torch.eye(len(start), dtype=start.dtype, device=start.device)
            for _ in range(_TRIES):
                factor, failed = torch.linalg.cholesky_ex(curvature + group["damping"] * identity)
                if not failed:
                    step = torch.cholesky_solve(gradient[:, None], factor)[:, 0]
                    if self.bends:
                        step += (
                            torch.cholesky_solve(self._bend(start, step)[:, None], factor)[:, 0] / 2
                        )
                    self._assign(start - step)
                    if self.problem.loss() < loss:
                        group["damping"] = max(group["damping"] / 3, 1e-14)
                        return
                group["damping"] = min(group["damping"] * 2, 1e10)
            self._assign(start)

    def _bend(self, start: Tensor, step: Tensor) -> Tensor:
        """J^T times the residuals' second derivative along the step."""
        errors = []
        for share in (_PROBE, -_PROBE, 0):
            self._assign(start + share * step)
            errors.append(self.problem.errors())
        return self.problem.transposed_times((errors[0] + errors[1] - 2 * errors[2]) / _PROBE**2)

    def _assign(self, vector: Tensor) -> None:
        parameters = self.param_groups[0]["params"]
        pieces = vector.split([parameter.numel() for parameter in parameters])
        for parameter, piece in zip(parameters, pieces, strict=True):
            parameter.copy_(piece.view_as(parameter))
