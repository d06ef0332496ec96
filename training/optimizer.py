"""Levenberg-Marquardt, which fits a few hundred weights far closer than first-order methods do."""

from collections.abc import Callable, Iterable
from typing import Any, Protocol

import torch
from torch import Tensor
from torch.nn.utils import parameters_to_vector

_TRIES = 12


class LeastSquares(Protocol):
    def loss(self) -> Tensor:
        """The sum of squared residuals, over every process."""

    def normal_equations(self) -> tuple[Tensor, Tensor]:
        """J^T J and J^T r, over every process."""


class LevenbergMarquardt(torch.optim.Optimizer):
    """Set `problem` before calling `step`."""

    problem: LeastSquares

    def __init__(self, parameters: Iterable[Tensor]) -> None:
        super().__init__(parameters, {"damping": 1.0})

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
                    self._assign(start - torch.cholesky_solve(gradient[:, None], factor)[:, 0])
                    if self.problem.loss() < loss:
                        group["damping"] = max(group["damping"] / 3, 1e-14)
                        return
                group["damping"] = min(group["damping"] * 2, 1e10)
            self._assign(start)

    def _assign(self, vector: Tensor) -> None:
        parameters = self.param_groups[0]["params"]
        pieces = vector.split([parameter.numel() for parameter in parameters])
        for parameter, piece in zip(parameters, pieces, strict=True):
            parameter.copy_(piece.view_as(parameter))
