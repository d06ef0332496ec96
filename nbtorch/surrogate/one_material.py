"""The surrogate of one material, which is the smaller, the faster and the more accurate.

Two small networks learn the smooth branches of the answer. `surface` gives ln J~0 and the log of
the surface oxygen; `peak` gives the buried peak's height and depth. Taking the larger height
afterwards keeps the cliff sharp.
"""

from collections.abc import Callable, Sequence
from types import ModuleType

import numpy as np

from nbtorch.engine.kernel.jobs import SurrogateJob
from nbtorch.parameters import Parameters
from nbtorch.surrogate.interface import Bakes, Kinetics, NetworkEstimate, Surrogate
from nbtorch.surrogate.network import DEPTH_UNIT_NM, Networks
from nbtorch.values.arrays import FloatArray, Values
from nbtorch.values.limits import Range
from nbtorch.values.units import ZERO_CELSIUS_K


def bake_features(
    xp: ModuleType, kinetics: Kinetics, temperature_c: Values, time_h: Values, field_mt: Values
) -> Values:
    """The networks' inputs (6, batch), from flat values or scalars.

    They are ln(D t / nm^2), -1 / T, B0^2, the log of the oxygen set free, and the progress of each
    of the oxide's reactions.
    """
    coldness = -1 / (temperature_c + ZERO_CELSIUS_K)

    def progress(law: Sequence[float]) -> Values:
        prefactor_per_h, barrier_k = law
        exposure = xp.exp(barrier_k * coldness) * time_h * prefactor_per_h
        # x / (1 + x) turns on where 1 - exp(-x) does, and its slow tail is that of the profile.
        return exposure / (1 + exposure)

    progress1 = progress(kinetics.k1_per_h)
    progress2 = progress(kinetics.k2_per_h)
    initial_dose, dose1, dose2 = kinetics.doses_at_pct_nm
    diffusion_prefactor_nm2_h, diffusion_barrier_k = kinetics.diffusivity_nm2_h
    rows = [
        xp.log(time_h * diffusion_prefactor_nm2_h) + diffusion_barrier_k * coldness,
        coldness,
        field_mt * field_mt,
        xp.log(initial_dose + dose1 * progress1 + dose2 * progress2),
        progress1,
        progress2,
    ]
    return np.array(rows) if xp is np else xp.stack(rows)


class OneMaterial(Surrogate):
    """Serves only the parameters that it was trained on."""

    title = "One material"
    serves_any_niobium = False
    format_version = 1
    network_names = ("surface", "peak")
    feature_count = 6
    output_count = 2
    takes_scalars = True
    # The larger network in float32 is three times as fast, and moves J~0 by about 1e-6.
    float32_networks = ("surface",)

    @property
    def default_material(self) -> None:
        return None

    def check_material(self, material: Parameters) -> None:
        self._check_fixed_parameters(material)

    def material_axes(self) -> dict[str, Range]:
        return {}

    def served_temperatures(self, material: Parameters) -> Range:
        return self.checkpoint.domain["temperature_c"]

    def inputs(self, bakes: Bakes, material: Parameters | None) -> Sequence[Values]:
        return bakes

    def _estimate(
        self, xp: ModuleType, networks: Networks, inputs: Sequence[Values]
    ) -> NetworkEstimate:
        features = bake_features(xp, self.checkpoint.kinetics, *inputs)
        log_spread = features[0]
        log_j0, log_oxygen = networks["surface"](features)
        may_be_buried = log_spread < self.checkpoint.peak_gate
        if xp is np and may_be_buried.ndim:
            log_j0 = log_j0.astype(np.float64)
            # A NumPy batch skips the other points, which is much of the work.
            chosen = np.flatnonzero(may_be_buried)
            peak = np.zeros((self.output_count, len(may_be_buried)))
            peak[:, chosen] = networks["peak"](features.take(chosen, axis=1))
        else:
            peak = networks["peak"](features) * may_be_buried
        j0_tilde = xp.exp(log_j0)
        gap = peak[0] - j0_tilde
        return NetworkEstimate(
            j_tilde=xp.maximum(peak[0], j0_tilde),
            j0_tilde=j0_tilde,
            x_tilde_nm=abs(peak[1]) * DEPTH_UNIT_NM * (gap > 0),
            gap=gap,
            may_have_a_rival=False,
            log_spread=log_spread,
            surface_oxygen_at_pct=xp.exp(log_oxygen),
        )

    def complete_job(
        self,
        job: SurrogateJob,
        material: Parameters | None,
        as_row: Callable[[Values], FloatArray],
    ) -> SurrogateJob:
        return job

    def excused_depths(self, near_cliff: Values, is_across: Values) -> Values:
        """The wrong side of the cliff is excused, where the result is marked as near it."""
        return near_cliff & is_across

    def true_gap(self, gap: FloatArray, solver_gap: FloatArray) -> FloatArray:
        return solver_gap
