"""Training data, made by the batched solver."""

import math
from typing import Any, TypeAlias

import lightning
import numpy as np
import torch
from scipy.stats import qmc
from torch import Tensor
from torch.utils.data import DataLoader

from nbtorch.parameters import Parameters
from nbtorch.physics.oxide import arrhenius_laws
from nbtorch.studies.cliff import solver_branches
from nbtorch.studies.validation import in_domain
from nbtorch.surrogate.network import Kinetics, features
from nbtorch.values.arrays import FloatArray
from training.config import Config

#: The solver's branches and the `features`, with the points on the last axis.
Samples: TypeAlias = dict[str, Tensor]
#: The samples of each network.
Batch: TypeAlias = dict[str, Samples]

#: The buried peak is learnt until it is this far below J~0. Past that it only has to lose.
PEAK_MARGIN = 0.02


def kinetics_of(p: Parameters) -> Kinetics:
    k1, k2, diffusivity = ([float(a), float(b)] for a, b in arrhenius_laws(p))
    # The floor keeps the logarithm finite for a surface with no oxygen at all.
    initial = max(p.surface_oxygen_at_pct_nm, 1e-6)
    doses = [initial, p.nb2o5_at_pct_nm, 2 * p.nb2o5_at_pct_nm + p.nbo2_at_pct_nm]
    return Kinetics(k1, k2, diffusivity, doses)


class SolverData(lightning.LightningDataModule):
    """Every process builds the same seeded sets, and takes its own share of them."""

    def __init__(self, config: Config, parameters: Parameters) -> None:
        super().__init__()
        self.config, self.material, self.kinetics = config, parameters, kinetics_of(parameters)
        self.random = np.random.default_rng(config.seed)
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
        values = solver_branches(temperature_c, time_h, field_mt, self.material)
        values["features"] = features(np, self.kinetics, temperature_c, time_h, field_mt)
        return {name: torch.from_numpy(value) for name, value in values.items()}

    def _build(self, count: int) -> Batch:
        candidates = self._solve(self._draw(math.ceil(count / self.gated_share)))
        gated = candidates["features"][0] < self.peak_gate
        peak = {name: value[..., gated] for name, value in candidates.items()}
        return {"surface": self._solve(self._draw(count)), "peak": peak}

    def _loader(self, batch: Batch) -> DataLoader[Any]:
        # Lightning's own sampler would pad the shares to one length, and count points twice.
        trainer = self.trainer
        mine = slice(trainer.global_rank, None, trainer.world_size) if trainer else slice(None)
        share: Any = [
            {
                network: {name: value[..., mine].contiguous() for name, value in samples.items()}
                for network, samples in batch.items()
            }
        ]
        return DataLoader(share, batch_size=None)

    def train_dataloader(self) -> DataLoader[Any]:
        return self._loader(self.training_set)

    def val_dataloader(self) -> DataLoader[Any]:
        return self._loader(self.validation_set)
