"""What a fit frees, and the priors that it holds them under.

The unknowns are standard normals under their priors. A parameter's logarithm is linear in them, so
the fit's result is the log-normal that an uncertainty file describes.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from nbtorch.errors import InputError
from nbtorch.niobium.spread import published_sigma
from nbtorch.parameters import LAWS, RANGES, Parameters, check_names
from nbtorch.studies.calibration.coupon import Coupon
from nbtorch.values.arrays import FloatArray
from nbtorch.values.units import KELVIN_PER_KJ_MOL

#: A factor of three, on an amount or on a rate at the coupons' temperatures.
WEAK = math.log(3)
#: For a barrier with no published uncertainty.
_BARRIER_SHARE = 0.1
AMOUNTS = {
    "O": ("surface_oxygen_at_pct_nm", "nb2o5_at_pct_nm", "bulk_oxygen_at_pct"),
    "N": ("nitrogen_solubility_prefactor_at_pct",),
}
#: In standard deviations of the prior.
UNCONSTRAINED = 0.5
SECOND_REACTION = ("k2_prefactor_per_s", "k2_activation_kj_mol")
_ON_REQUEST = ("nbo2_at_pct_nm", "hf_rinse_depth_nm")


def _usual(species: str) -> list[str]:
    laws = (name for pair in LAWS[species].items() for name in pair)
    return list(dict.fromkeys([*laws, *AMOUNTS[species]]))


@dataclass(frozen=True)
class Unknowns:
    start: Parameters
    names: list[str]
    #: From the unknowns to the changes in the parameters' logarithms.
    to_logs: FloatArray

    @staticmethod
    def choose(
        coupons: list[Coupon],
        free: Iterable[str] | None,
        start: Parameters,
        amounts: Mapping[str, float],
    ) -> "Unknowns":
        """`amounts` holds any priors, in ln, that are tighter than the weak one."""
        present = dict.fromkeys(coupon.profile.species for coupon in coupons)
        usual = [name for species in present for name in _usual(species)]
        if free is None:
            names = [name for name in usual if getattr(start, name)]
        else:
            names = list(dict.fromkeys([free] if isinstance(free, str) else free))
        check_names(names, list(RANGES))
        for name in names:
            if name not in (*usual, *_ON_REQUEST):
                raise InputError(
                    f"{name} has no bearing on these profiles, so it cannot be fitted."
                )
            if not getattr(start, name):
                raise InputError(f"{name} is 0. To fit it, give it a starting value above 0.")
        to_logs, published = np.eye(len(names)) * WEAK, published_sigma(start)
        for at, name in enumerate(names):
            to_logs[at, at] = amounts.get(name, WEAK)
        for species in present:
            kelvin = [c.temperature_k for c in coupons if c.profile.species == species]
            coldness = np.mean([1 / value for value in kelvin if value] or [1 / 400])
            for prefactor, barrier in LAWS[species].items():
                if barrier not in names:
                    continue
                at, energy = names.index(barrier), getattr(start, barrier)
                exponent = energy * KELVIN_PER_KJ_MOL * coldness
                if prefactor not in names:
                    to_logs[at, at] = WEAK / exponent
                    continue
                # The barrier turns the law about the coupons' temperature, leaving the rate there.
                to_logs[at, at] = published.get(barrier, _BARRIER_SHARE * energy) / energy
                to_logs[names.index(prefactor), at] = to_logs[at, at] * exponent
        return Unknowns(start, names, to_logs)

    def parameters(self, unknowns: FloatArray) -> Parameters:
        """For unknowns (names,) or (names, batch)."""
        changes = {}
        for name, log_factor in zip(self.names, self.to_logs @ unknowns, strict=True):
            value = getattr(self.start, name) * np.exp(log_factor)
            changes[name] = np.clip(value, RANGES[name].low, RANGES[name].high)
        return self.start.replace(**changes)
