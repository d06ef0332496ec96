"""Training data, made by the batched solver."""

from collections.abc import Callable
from typing import Any, TypeAlias

import lightning
import numpy as np
from torch import Tensor
from torch.utils.data import DataLoader

from nbtorch.parameters import Parameters
from nbtorch.physics.oxide import arrhenius_laws
from nbtorch.solver import cards
from nbtorch.solver.placement import pick_device
from nbtorch.studies.cliff import solver_branches
from nbtorch.surrogate.any_material import Materials
from nbtorch.surrogate.network import Kinetics
from nbtorch.values.arrays import FloatArray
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
    #: The largest difference from the CPU that the card's data showed.
    cpu_difference = 0.0

    def __init__(self, config: Config, parameters: Parameters) -> None:
        super().__init__()
        self.config, self.material, self.kinetics = config, parameters, kinetics_of(parameters)
        self.random = np.random.default_rng(config.seed)
        self.prepare()

    def solved(
        self, points: FloatArray, material: Callable[[FloatArray], Parameters]
    ) -> dict[str, FloatArray]:
        """The solver's branches. A card's are checked against the CPU at a few dozen points."""

        def solve(own: FloatArray, device: str | None) -> dict[str, FloatArray]:
            return solver_branches(own[0], own[1], own[2], material(own), device)

        found = solve(points, None)
        if pick_device().type == "cuda":
            some = slice(None, None, max(1, points.shape[1] // cards.CHECKED_RECIPES))
            on_cpu = solve(points[:, some], "cpu")
            on_card = {name: found[name][some] for name in on_cpu}
            # The gap is the difference of two others, and has no scale of its own.
            del on_cpu["gap"]
            difference = cards.require_agreement(on_card, on_cpu, "float64")
            self.cpu_difference = max(self.cpu_difference, difference)
        return found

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
