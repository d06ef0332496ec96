"""Training data, made by the batched solver."""

from typing import Any, TypeAlias

import lightning
import numpy as np
from torch import Tensor
from torch.utils.data import DataLoader

from nbtorch.parameters import Parameters
from nbtorch.physics.oxide import arrhenius_laws
from nbtorch.surrogate.any_material import Materials
from nbtorch.surrogate.network import Kinetics
from training.config import Config
from training.network import Network, Samples

#: The samples of each network.
Batch: TypeAlias = dict[str, Samples]


def kinetics_of(p: Parameters) -> Kinetics:
    k1, k2, diffusivity = ([float(a), float(b)] for a, b in arrhenius_laws(p))
    # The floor keeps the logarithm finite for a surface with no oxygen at all.
    initial = max(p.surface_oxygen_at_pct_nm, 1e-6)
    doses = [initial, p.nb2o5_at_pct_nm, 2 * p.nb2o5_at_pct_nm + p.nbo2_at_pct_nm]
    return Kinetics(k1, k2, diffusivity, doses)


class Data(lightning.LightningDataModule):
    """Every process builds the same seeded sets, and takes its own share of them."""

    peak_gate: float
    training_set: Batch
    validation_set: Batch
    materials: Materials | None = None

    def __init__(self, config: Config, parameters: Parameters) -> None:
        super().__init__()
        self.config, self.material, self.kinetics = config, parameters, kinetics_of(parameters)
        self.random = np.random.default_rng(config.seed)
        self.prepare()

    def prepare(self) -> None:
        """Set the gate and both sets."""
        raise NotImplementedError

    def networks(self) -> dict[str, Network]:
        raise NotImplementedError

    def residuals(self, name: str, output: Tensor, exact: Samples) -> Tensor:
        """(residuals, points), on the scale of J~."""
        raise NotImplementedError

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
