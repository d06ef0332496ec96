"""The surrogate for any niobium. materials.py says what its networks see.

There are four networks. `surface` gives J~0, and `height` and `depth` the buried peak. `lead` tells
which side of the cliff a bake is on. It is the steepest mean rise of ln J from the surface, and is
positive for a buried peak. Unlike the difference in height, it crosses zero cleanly where a peak
fades into the surface.
"""

import math
import sys
from collections.abc import Callable, Sequence
from itertools import chain
from types import ModuleType
from typing import NamedTuple

import numpy as np

from nbtorch.engine.kernel.jobs import SurrogateJob
from nbtorch.errors import InputError
from nbtorch.parameters import LAWS, RANGES, Parameters
from nbtorch.surrogate.interface import (
    SOLVE_OR_TRAIN,
    Bakes,
    NetworkEstimate,
    Surrogate,
    TrainedNetworks,
)
from nbtorch.surrogate.materials import AMOUNTS, RATES, Materials, profile_features
from nbtorch.surrogate.network import DEPTH_UNIT_NM, Networks
from nbtorch.values.arrays import FloatArray, Values, has_data, is_tensor, to_numpy
from nbtorch.values.display import show
from nbtorch.values.limits import Range
from nbtorch.values.units import KELVIN_PER_KJ_MOL, ZERO_CELSIUS_K

#: The peak's height is still asked for this far on the wrong side, so that J~ has no step there.
LEAD_MARGIN = 0.002
#: The lead and ln of the height where their networks are not asked, since no peak can be buried.
NO_LEAD = -1.0
_NO_LOG_HEIGHT = -100.0
#: In a layer this thick, as ln(D t / nm^2), J can have a shallow peak and a deep one. x~ jumps
#: where they trade places, and the network blends them. That happens only where neither stands
#: this far above J~0.
THICK_LOG_SPREAD = 2 * math.log(50.0)
LEAST_CLEAR_RISE = 0.035
#: A rate that is exactly at its limit must not be refused for its round-off.
_ROUND_OFF = 1 + 1e-9
_SCANNED_TEMPERATURES = 701
_FREE_PARAMETERS = {*AMOUNTS, *chain(*LAWS["O"].items()), "field_correction"}


class _LawChange(NamedTuple):
    """How a material's Arrhenius law differs from the checkpoint's."""

    log_prefactor_ratio: Values
    extra_barrier_k: Values


def log_j0(output: Values, features: Values) -> Values:
    """ln J~0 from the `surface` network, which gives only the power of λ, less 1.5.

    J~0 goes as 1 / λ for a thick layer, and as 1 / λ² for a thin one.
    """
    log_depth_ratio = features[1]
    return -log_depth_ratio * (1.5 + output)


def peak_depth_nm(xp: ModuleType, output: Values, features: Values) -> Values:
    """x~ from the `depth` network. It grows about as the root of the diffusion length."""
    log_spread = features[0]
    return output * xp.exp(log_spread / 4) * (DEPTH_UNIT_NM / 6)


def material_axes(materials: Materials, centre: Parameters) -> dict[str, Range]:
    """Any barrier is some prefactor at the bake's temperature, so these span the whole domain."""
    axes = {name: Range(materials.amounts[name][0], materials.amounts[name][1]) for name in AMOUNTS}
    for name in RATES.values():
        prefactor = getattr(centre, name)
        axes[name] = Range(prefactor / materials.rate_factor, prefactor * materials.rate_factor)
    return axes


class AnyMaterial(Surrogate):
    """Serves a range of amounts and rates around the parameters that it was trained on."""

    title = "Any niobium"
    serves_any_niobium = True
    format_version = 2
    network_names = ("surface", "lead", "height", "depth")
    feature_count = 8
    output_count = 1
    takes_scalars = False
    float32_networks = ()

    def __init__(self, checkpoint: TrainedNetworks, materials: Materials) -> None:
        super().__init__(checkpoint)
        self.materials = materials

    @property
    def default_material(self) -> Parameters:
        return self.checkpoint.material

    def check_material(self, material: Parameters) -> None:
        """The rates depend on the temperature, so `inputs` checks those."""
        self._check_fixed_parameters(material, _FREE_PARAMETERS)
        for name, bounds in self.materials.amounts.items():
            served = Range(bounds[0], bounds[1], RANGES[name].unit)
            served.check(name, getattr(material, name), SOLVE_OR_TRAIN)

    def material_axes(self) -> dict[str, Range]:
        return material_axes(self.materials, self.checkpoint.material)

    def served_temperatures(self, material: Parameters) -> Range:
        axis = self.checkpoint.domain["temperature_c"]
        scan_c = np.linspace(axis.low, axis.high, _SCANNED_TEMPERATURES)
        log_ratios = self._log_rate_ratios(material, scan_c)
        served_c = scan_c[(np.abs(log_ratios) <= self._most_log_ratio).all(0)]
        if len(served_c) < 2:
            self._check_rates(log_ratios, scan_c)
        return Range(served_c[0], served_c[-1], axis.unit)

    @property
    def _most_log_ratio(self) -> float:
        return float(np.log(self.materials.rate_factor * _ROUND_OFF))

    def _law_changes(self, xp: ModuleType, material: Parameters) -> list[_LawChange]:
        """For k1, k2 and D."""
        trained = self.checkpoint.parameters
        changes = []
        for prefactor in RATES.values():
            barrier = LAWS["O"][prefactor]
            ratio = getattr(material, prefactor) / trained[prefactor]
            extra_kj_mol = getattr(material, barrier) - trained[barrier]
            # A prefactor may be 0, which is then refused and not left to the logarithm.
            changes.append(_LawChange(xp.log(ratio + 1e-300), extra_kj_mol * KELVIN_PER_KJ_MOL))
        return changes

    def _log_rate_ratios(self, material: Parameters, temperature_c: Values) -> list[Values]:
        """ln of k1, k2 and D over the checkpoint's. The values are all NumPy's or all torch's."""
        xp: ModuleType = sys.modules["torch"] if is_tensor(temperature_c) else np
        return [
            change.log_prefactor_ratio - change.extra_barrier_k / (temperature_c + ZERO_CELSIUS_K)
            for change in self._law_changes(xp, material)
        ]

    def _check_rates(self, log_ratios: list[Values], temperature_c: Values) -> None:
        for (symbol, prefactor), log_ratio in zip(RATES.items(), log_ratios, strict=True):
            if not has_data(log_ratio) or (abs(log_ratio) <= self._most_log_ratio).all():
                continue
            log_ratio, each_c = np.broadcast_arrays(to_numpy(log_ratio), to_numpy(temperature_c))
            worst = np.abs(log_ratio).argmax()
            ratio = show(float(np.exp(log_ratio.flat[worst])), digits=3)
            raise InputError(
                f"At {each_c.flat[worst]:g} °C, {prefactor} and {LAWS['O'][prefactor]} make "
                f"{symbol} {ratio} times the paper's, but it must be within a factor of "
                f"{self.materials.rate_factor:g}. {SOLVE_OR_TRAIN}"
            )

    def inputs(self, bakes: Bakes, material: Parameters | None) -> Sequence[Values]:
        """The bakes, ln of the three rates' ratios, the three amounts, and the field that acts."""
        assert material is not None
        log_ratios = self._log_rate_ratios(material, bakes.temperature_c)
        self._check_rates(log_ratios, bakes.temperature_c)
        amounts = [getattr(material, name) for name in AMOUNTS]
        return [*bakes, *log_ratios, *amounts, bakes.field_mt * material.field_correction]

    def _features(self, xp: ModuleType, inputs: Sequence[Values]) -> tuple[Values, Values]:
        temperature_c, time_h, _, *of_the_material, acting_field_mt = inputs
        log_ratios, amounts = of_the_material[: len(RATES)], of_the_material[len(RATES) :]
        kinetics = self.checkpoint.kinetics
        laws = (kinetics.k1_per_h, kinetics.k2_per_h, kinetics.diffusivity_nm2_h)
        coldness = -1 / (temperature_c + ZERO_CELSIUS_K)
        exposures = [
            xp.exp(barrier_k * coldness + log_ratio) * time_h * prefactor
            for (prefactor, barrier_k), log_ratio in zip(laws, log_ratios, strict=True)
        ]
        return profile_features(xp, self.materials, exposures, amounts, acting_field_mt)

    def _estimate(
        self, xp: ModuleType, networks: Networks, inputs: Sequence[Values]
    ) -> NetworkEstimate:
        features, surface_oxygen_at_pct = self._features(xp, inputs)
        log_spread = features[0]

        def run_where(name: str, wanted: Values, otherwise: float) -> Values:
            if xp is not np:
                return xp.where(wanted, networks[name](features)[0], otherwise)
            chosen = np.flatnonzero(wanted)
            output = np.full(len(wanted), otherwise)
            output[chosen] = networks[name](features.take(chosen, axis=1))[0]
            return output

        j0_tilde = xp.exp(log_j0(networks["surface"](features)[0], features))
        lead = run_where("lead", log_spread < self.checkpoint.peak_gate, NO_LEAD)
        is_buried = lead > 0
        height = xp.exp(run_where("height", lead > -LEAD_MARGIN, _NO_LOG_HEIGHT))
        depth_nm = peak_depth_nm(xp, run_where("depth", is_buried, 0.0), features)
        is_thick = log_spread > THICK_LOG_SPREAD
        return NetworkEstimate(
            j_tilde=xp.maximum(height, j0_tilde),
            j0_tilde=j0_tilde,
            x_tilde_nm=abs(depth_nm),
            gap=lead,
            may_have_a_rival=is_buried & is_thick & (height - j0_tilde < LEAST_CLEAR_RISE),
            log_spread=log_spread,
            surface_oxygen_at_pct=surface_oxygen_at_pct,
        )

    def complete_job(
        self,
        job: SurrogateJob,
        material: Parameters | None,
        as_row: Callable[[Values], FloatArray],
    ) -> SurrogateJob:
        assert material is not None
        changes = self._law_changes(np, material)
        # In the order of `MaterialConstants` in surrogate.h.
        constants = [
            self.materials.impurity_parameter_per_at_pct,
            float(material.field_correction),
            self._most_log_ratio,
            LEAD_MARGIN,
            NO_LEAD,
            _NO_LOG_HEIGHT,
            THICK_LOG_SPREAD,
            LEAST_CLEAR_RISE,
        ]
        return job._replace(
            log_prefactor_ratios=tuple(as_row(change.log_prefactor_ratio) for change in changes),
            extra_barriers_k=tuple(as_row(change.extra_barrier_k) for change in changes),
            amounts=tuple(as_row(getattr(material, name)) for name in AMOUNTS),
            material_constants=np.array([constants]),
            poles=np.array([self.materials.poles]),
            weights=np.array(self.materials.weights),
        )

    def excused_depths(self, near_cliff: Values, is_across: Values) -> Values:
        """Any marked result is excused, since it may also be on the wrong one of two peaks."""
        return near_cliff

    def true_gap(self, gap: FloatArray, solver_gap: FloatArray) -> FloatArray:
        """The lead is another measure than the solver's gap, so only a wrong sign is an error."""
        is_on_the_right_side = (gap > 0) == (solver_gap > 0)
        return gap * is_on_the_right_side
