"""What every surrogate can do, whether it serves one material or any niobium.

`Checkpoint.surrogate` gives the kind that suits a checkpoint, and no other code asks which it is.
These classes define the surrogates. engine/kernel/surrogate.h and explorer/surrogate.js repeat
their arithmetic, and tests hold the three together.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import Any, ClassVar, NamedTuple

import numpy as np

from nbtorch.engine.kernel.jobs import SurrogateJob
from nbtorch.errors import InputError
from nbtorch.parameters import RANGES, Parameters
from nbtorch.surrogate.network import Layers, Networks
from nbtorch.values import limits
from nbtorch.values.arrays import FloatArray, Values, has_data, is_tensor, to_numpy
from nbtorch.values.limits import Range

_OUTSIDE = "That is outside the surrogate's domain: use `solve`, which is exact"
USE_THE_SOLVER = f"{_OUTSIDE}."
SOLVE_OR_TRAIN = f"{_OUTSIDE}, or train a surrogate for this material with `python -m training`."
#: Parameters whose names start so do not change J~, J~0 or x~ after a constant bake in vacuum.
_IRRELEVANT = ("nitrogen_", "hf_rinse_", "gap_", "nbo_")


@dataclass(frozen=True)
class Kinetics:
    """The Arrhenius laws of a checkpoint's material. Each is (prefactor, activation in K)."""

    k1_per_h: Sequence[float]
    k2_per_h: Sequence[float]
    diffusivity_nm2_h: Sequence[float]
    #: Oxygen at the start, and from the first and second reaction, in at.% nm.
    doses_at_pct_nm: Sequence[float]


@dataclass(frozen=True, eq=False)
class TrainedNetworks:
    """The part of a `Checkpoint` that every kind of surrogate works from."""

    networks: dict[str, Layers]
    kinetics: Kinetics
    #: The buried peak never wins above this ln(D t / nm^2), so its network is not asked there.
    peak_gate: float
    critical_field_mt: float
    #: The range of each field of `Bakes`.
    domain: dict[str, Range]
    #: The material that it was trained on, or around, as plain values.
    parameters: dict[str, Any]
    #: The errors found on held-out points, and the bounds claimed on the strength of them.
    measured_errors: dict[str, float]
    stated_errors: dict[str, float]

    @cached_property
    def material(self) -> Parameters:
        return Parameters(**self.parameters)


class Bakes(NamedTuple):
    """Constant bakes, and the field at which each is judged. The values broadcast."""

    temperature_c: Values
    time_h: Values
    field_mt: Values


class NetworkEstimate(NamedTuple):
    """What a surrogate's networks make of a batch, before any mark is set."""

    j_tilde: Values
    j0_tilde: Values
    x_tilde_nm: Values
    #: Positive where the peak is buried, negative where it is at the surface, and 0 on the cliff.
    gap: Values
    #: Whether J may have a second buried peak, about as high as the first.
    may_have_a_rival: Values
    #: ln(D t / nm^2).
    log_spread: Values
    surface_oxygen_at_pct: Values


class Surrogate(ABC):
    """The arithmetic that turns one checkpoint's weights into J~, J~0 and x~."""

    title: ClassVar[str]
    serves_any_niobium: ClassVar[bool]
    #: The version of the checkpoint format that this kind is written in.
    format_version: ClassVar[int]
    #: In the order in which the fused kernel takes them.
    network_names: ClassVar[tuple[str, ...]]
    #: The inputs and the outputs of each of those networks.
    feature_count: ClassVar[int]
    output_count: ClassVar[int]
    #: Whether `figures` also takes NumPy scalars, which are faster than a batch of one.
    takes_scalars: ClassVar[bool]
    #: The networks that run in float32 for a large batch, when there is no fused kernel.
    float32_networks: ClassVar[tuple[str, ...]]

    def __init__(self, checkpoint: TrainedNetworks) -> None:
        self.checkpoint = checkpoint

    # What it serves.

    @property
    @abstractmethod
    def default_material(self) -> Parameters | None:
        """The material to use when none is given; None if the networks need none."""

    @abstractmethod
    def check_material(self, material: Parameters) -> None:
        """Refuse, by the parameter's name, a material that it serves at no temperature."""

    @abstractmethod
    def material_axes(self) -> dict[str, Range]:
        """The parameters whose ranges span all the niobium that it serves."""

    @abstractmethod
    def served_temperatures(self, material: Parameters) -> Range:
        """The part of the domain's temperatures at which it serves this material."""

    def differing_parameters(self, material: Parameters) -> list[str]:
        """The parameters that matter and are not the checkpoint's. A tensor counts as differing."""
        trained = self.checkpoint.material
        irrelevant: tuple[str, ...] = _IRRELEVANT
        if trained.operating_temperature_k == 0:
            irrelevant += ("critical_temperature_",)
        names = []
        for name in (*RANGES, "field_correction"):
            if name.startswith(irrelevant):
                continue
            value = getattr(material, name)
            if is_tensor(value) or np.any(value != getattr(trained, name)):
                names.append(name)
        return names

    def _check_fixed_parameters(self, material: Parameters, free: Collection[str] = ()) -> None:
        """Refuse a material that differs from the checkpoint's in anything that is not `free`."""
        for name in self.differing_parameters(material):
            value = getattr(material, name)
            trained = self.checkpoint.parameters.get(name)
            if name not in free and has_data(value) and np.any(to_numpy(value) != trained):
                raise InputError(
                    f"{name} must be {trained!r} for this checkpoint. {SOLVE_OR_TRAIN}"
                )

    # Predicting.

    @abstractmethod
    def inputs(self, bakes: Bakes, material: Parameters | None) -> Sequence[Values]:
        """The fields of `bakes`, then whatever else the networks need. They all broadcast.

        It refuses a material that it does not serve at these temperatures.
        """

    @abstractmethod
    def _estimate(
        self, xp: ModuleType, networks: Networks, inputs: Sequence[Values]
    ) -> NetworkEstimate:
        """Run the networks on flat `inputs`."""

    def figures(
        self, xp: ModuleType, networks: Networks, inputs: Sequence[Values]
    ) -> dict[str, Values]:
        """The figures and the marks for flat `inputs`, by name."""
        temperature_c, _, field_mt = inputs[:3]
        estimate = self._estimate(xp, networks, inputs)
        may_be_across = abs(estimate.gap) <= self.checkpoint.stated_errors["gap_worst"]
        return {
            "j_tilde": estimate.j_tilde,
            "j0_tilde": estimate.j0_tilde,
            "x_tilde_nm": estimate.x_tilde_nm,
            "gap": estimate.gap,
            "near_cliff": may_be_across | estimate.may_have_a_rival,
            "faults": limits.validity_faults(
                xp.exp(estimate.log_spread / 2),
                estimate.surface_oxygen_at_pct,
                field_mt / self.checkpoint.critical_field_mt,
                temperature_c,
            ),
        }

    def bulk_layers(self) -> dict[str, Layers]:
        """The networks' layers, in the precision that a large batch uses."""
        networks = dict(self.checkpoint.networks)
        for name in self.float32_networks:
            networks[name] = [
                (weight.astype(np.float32), bias.astype(np.float32))
                for weight, bias in networks[name]
            ]
        return networks

    @abstractmethod
    def complete_job(
        self,
        job: SurrogateJob,
        material: Parameters | None,
        as_row: Callable[[Values], FloatArray],
    ) -> SurrogateJob:
        """Add what the fused kernel needs of the material. `as_row` flattens over the batch."""

    # Validating against the solver.

    @abstractmethod
    def excused_depths(self, near_cliff: Values, is_across: Values) -> Values:
        """Where an error in x~ does not count.

        `is_across` is true where the surrogate is on the other side of the cliff from the solver.
        """

    @abstractmethod
    def true_gap(self, gap: FloatArray, solver_gap: FloatArray) -> FloatArray:
        """What its `gap` should be, given the solver's buried peak less the solver's J~0."""
