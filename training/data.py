"""Training data, made by the batched solver."""

import math
from collections.abc import Callable
from typing import Any, ClassVar, TypeAlias

import lightning
import numpy as np
from scipy.stats import qmc
from torch import Tensor
from torch.utils.data import DataLoader

from nbtorch.parameters import Parameters
from nbtorch.physics.oxide import arrhenius_laws
from nbtorch.solver import cards
from nbtorch.solver.placement import pick_device
from nbtorch.studies.cliff import solver_branches
from nbtorch.surrogate.interface import Kinetics
from nbtorch.surrogate.materials import Materials
from nbtorch.values.arrays import FloatArray
from training.config import Config
from training.network import Network, Samples

#: The samples of each network.
Batch: TypeAlias = dict[str, Samples]


def kinetics_of(parameters: Parameters) -> Kinetics:
    k1, k2, diffusivity = (
        [float(prefactor), float(barrier_k)] for prefactor, barrier_k in arrhenius_laws(parameters)
    )
    # The floor keeps the logarithm finite for a surface with no oxygen at all.
    initial = max(parameters.surface_oxygen_at_pct_nm, 1e-6)
    pentoxide = parameters.nb2o5_at_pct_nm
    doses = [initial, pentoxide, 2 * pentoxide + parameters.nbo2_at_pct_nm]
    return Kinetics(k1, k2, diffusivity, doses)


class TrainingData(lightning.LightningDataModule):
    """What one kind of surrogate learns from, and all else in which its training differs.

    Every process builds the same seeded sets, and takes its own share of them.
    """

    #: Whether the optimizer's steps follow the curve of their valley.
    uses_geodesic_acceleration: ClassVar[bool]
    #: A stated error is this many times the measured one, since fresh points can be a little worse
    #: than the worst of any finite test set.
    error_margin: ClassVar[float]

    peak_gate: float
    training_set: Batch
    validation_set: Batch
    materials: Materials | None = None
    #: The largest difference from the CPU that the card's data showed.
    cpu_difference = 0.0

    def __init__(self, config: Config, parameters: Parameters) -> None:
        super().__init__()
        self.config = config
        self.material = parameters
        self.kinetics = kinetics_of(parameters)
        self.random = np.random.default_rng(config.seed)
        self.prepare()

    def unit_points(self, axes: int, count: int) -> FloatArray:
        """(axes, count), from a fresh Sobol sequence in the unit cube."""
        sobol = qmc.Sobol(axes, seed=self.random)
        points: FloatArray = sobol.random_base2(math.ceil(math.log2(count)))
        return points[:count].T

    def solved(
        self, points: FloatArray, material_at: Callable[[FloatArray], Parameters]
    ) -> dict[str, FloatArray]:
        """The solver's branches. A card's are checked against the CPU at a few dozen points."""

        def solve(some_points: FloatArray, device: str | None) -> dict[str, FloatArray]:
            temperature_c, time_h, field_mt = some_points[:3]
            return solver_branches(
                temperature_c, time_h, field_mt, material_at(some_points), device
            )

        branches = solve(points, None)
        if pick_device().type == "cuda":
            checked = slice(None, None, max(1, points.shape[1] // cards.CHECKED_RECIPES))
            on_cpu = solve(points[:, checked], "cpu")
            on_card = {name: branches[name][checked] for name in on_cpu}
            # The gap is the difference of two others, and has no scale of its own.
            del on_cpu["gap"]
            difference = cards.require_agreement(on_card, on_cpu, "float64")
            self.cpu_difference = max(self.cpu_difference, difference)
        return branches

    def prepare(self) -> None:
        """Set the gate and both sets."""
        raise NotImplementedError

    def networks(self) -> dict[str, Network]:
        """Untrained, by name."""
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
