"""The LightningModule: the networks, each with its own Levenberg-Marquardt optimizer."""

from functools import partial
from typing import Any

import lightning
import torch
from torch import Tensor, nn

from training.data import Batch, TrainingData
from training.network import NetworkFit
from training.optimizer import LevenbergMarquardt


class SurrogateModule(lightning.LightningModule):
    def __init__(self, data: TrainingData) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.steps_per_epoch = data.config.steps_per_epoch
        self.uses_geodesic_acceleration = data.uses_geodesic_acceleration
        self.networks = data.networks()
        self.residuals = data.residuals
        # Lightning finds the weights here, and saved states have their names from it.
        self.registered = nn.ModuleDict(self.networks)

    def configure_optimizers(self) -> list[LevenbergMarquardt]:
        return [
            LevenbergMarquardt(network.parameters(), self.uses_geodesic_acceleration)
            for network in self.networks.values()
        ]

    def _sum(self, value: Tensor) -> Tensor:
        total: Tensor = self.trainer.strategy.reduce(value, reduce_op="sum")
        return total

    def _fit(self, name: str, batch: Batch) -> NetworkFit:
        return NetworkFit(
            self.networks[name], batch[name], partial(self.residuals, name), self._sum
        )

    def training_step(self, batch: Batch, batch_index: int) -> None:
        optimizers: Any = self.optimizers()
        for name, optimizer in zip(self.networks, optimizers, strict=True):
            optimizer.optimizer.problem = self._fit(name, batch)
            for _ in range(self.steps_per_epoch):
                optimizer.step()
        self._report("train", batch)

    def validation_step(self, batch: Batch, batch_index: int) -> None:
        self._report("val", batch)

    @torch.no_grad()
    def _report(self, stage: str, batch: Batch) -> None:
        """Sums and maxima are combined, not means, so the number of processes does not matter."""
        for name in self.networks:
            errors = self._fit(name, batch).errors()[0]
            count = self._sum(errors.new_tensor(len(errors)))
            figures = {
                f"{stage}_{name}_rms": (self._sum(errors.square().sum()) / count).sqrt(),
                f"{stage}_{name}_worst": self.trainer.strategy.all_gather(errors.abs().max()).max(),
            }
            self.log_dict(figures, on_step=False, on_epoch=True, batch_size=1)
