"""What a fit frees, and the priors that it holds them under.

The unknowns u are independent standard normals under their priors. The parameters' logarithms are
linear in them, ln p = ln p_start + T u, so the fit's result is the log-normal that a sigma file
describes.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from nbtorch.errors import InputError
from nbtorch.niobium.spread import published_sigma
from nbtorch.parameters import LAWS, RANGES, Parameters, check_names
from nbtorch.steps import MeasuredProfile
from nbtorch.studies.calibration.coupon import Coupon
from nbtorch.values.arrays import FloatArray
from nbtorch.values.units import KELVIN_PER_KJ_MOL

#: The weak prior, in ln: a factor of three, on an amount or on a rate at the coupons' temperatures.
WEAK_LOG_SIGMA = math.log(3)
#: An unknown is unconstrained if the data leave it more than this share of its prior's width.
UNCONSTRAINED_SHARE = 0.5
#: The parameters that set the height of each species' profile.
AMOUNTS = {
    "O": ("surface_oxygen_at_pct_nm", "nb2o5_at_pct_nm", "bulk_oxygen_at_pct"),
    "N": ("nitrogen_solubility_prefactor_at_pct",),
}
SECOND_REACTION = ("k2_prefactor_per_s", "k2_activation_kj_mol")
#: These are fitted only if they are named.
_ON_REQUEST = ("nbo2_at_pct_nm", "hf_rinse_depth_nm")
#: The relative uncertainty of a barrier that has no published one.
_BARRIER_SHARE = 0.1
#: Stands for the coupons' temperature if none of them was heated.
_USUAL_BAKE_K = 400


@dataclass(frozen=True)
class Unknowns:
    """The material's free parameters."""

    start: Parameters
    names: list[str]
    #: T, which takes the unknowns to the changes in the parameters' logarithms.
    to_logs: FloatArray

    @staticmethod
    def choose(
        coupons: list[Coupon],
        free: Iterable[str] | None,
        start: Parameters,
        tighter_log_sigma: Mapping[str, float],
    ) -> "Unknowns":
        """Each has the weak prior, unless `tighter_log_sigma` gives it another."""
        all_species = list(dict.fromkeys(coupon.profile.species for coupon in coupons))
        names = _free_names(all_species, free, start)
        to_logs = np.diag([tighter_log_sigma.get(name, WEAK_LOG_SIGMA) for name in names])
        unknowns = Unknowns(start, names, to_logs)
        for species in all_species:
            pivot_per_k = _mean_inverse_temperature(coupons, species)
            for prefactor, barrier in LAWS[species].items():
                if barrier in names:
                    unknowns._set_barrier_prior(prefactor, barrier, pivot_per_k)
        return unknowns

    def _set_barrier_prior(self, prefactor: str, barrier: str, pivot_per_k: float) -> None:
        """Let the barrier turn its Arrhenius law about the coupons' temperature.

        For k = A exp(-E / RT), d ln k = d ln A - (E / RT) d ln E. The barrier's unknown therefore
        moves ln A too, by E / RT times as much as ln E, which leaves the rate at the pivot alone.
        The prefactor's unknown then stands for that rate, which is what the coupons measure.
        """
        index = self.names.index(barrier)
        barrier_kj_mol = getattr(self.start, barrier)
        exponent = barrier_kj_mol * KELVIN_PER_KJ_MOL * pivot_per_k
        if prefactor not in self.names:
            # The barrier alone has to give the rate its weak prior.
            self.to_logs[index, index] = WEAK_LOG_SIGMA / exponent
            return
        sigma_kj_mol = published_sigma(self.start).get(barrier, _BARRIER_SHARE * barrier_kj_mol)
        self.to_logs[index, index] = sigma_kj_mol / barrier_kj_mol
        self.to_logs[self.names.index(prefactor), index] = self.to_logs[index, index] * exponent

    def __len__(self) -> int:
        return len(self.names)

    def indices_of(self, names: Iterable[str]) -> list[int]:
        """The places of those that are free."""
        return [self.names.index(name) for name in names if name in self.names]

    def parameters(self, point: FloatArray) -> Parameters:
        """The material at a `point` of shape (names,), or the batch at one of (names, batch)."""
        changes = {}
        for name, log_factor in zip(self.names, self.to_logs @ point, strict=True):
            value = getattr(self.start, name) * np.exp(log_factor)
            changes[name] = np.clip(value, RANGES[name].low, RANGES[name].high)
        return self.start.replace(**changes)

    def covariance_of_logs(self, covariance: FloatArray) -> FloatArray:
        """That of the parameters' logarithms, T C T', from the unknowns' C."""
        return self.to_logs @ covariance @ self.to_logs.T


def _free_names(all_species: list[str], free: Iterable[str] | None, start: Parameters) -> list[str]:
    usual = [name for species in all_species for name in _usual_names(species)]
    if free is None:
        return [name for name in usual if getattr(start, name)]
    names = [free] if isinstance(free, str) else list(dict.fromkeys(free))
    check_names(names, list(RANGES))
    for name in names:
        if name not in (*usual, *_ON_REQUEST):
            raise InputError(f"{name} has no bearing on these profiles, so it cannot be fitted.")
        if not getattr(start, name):
            raise InputError(f"{name} is 0. To fit it, give it a starting value above 0.")
    return names


def _usual_names(species: str) -> list[str]:
    """The species' Arrhenius laws, and then its amounts."""
    of_laws = [name for law in LAWS[species].items() for name in law]
    return list(dict.fromkeys([*of_laws, *AMOUNTS[species]]))


def unscaled_amounts(profiles: Iterable[MeasuredProfile]) -> set[str]:
    """The amounts of each species that has no calibrated profile, which no fit can find."""
    calibrated = {profile.species for profile in profiles if profile.calibrated}
    return {name for species in AMOUNTS.keys() - calibrated for name in AMOUNTS[species]}


def temperatures_k(coupons: list[Coupon], species: str) -> list[float]:
    """Those of the species' coupons that were heated."""
    kelvin = [coupon.temperature_k for coupon in coupons if coupon.profile.species == species]
    return [temperature_k for temperature_k in kelvin if temperature_k]


def _mean_inverse_temperature(coupons: list[Coupon], species: str) -> float:
    kelvin = temperatures_k(coupons, species) or [_USUAL_BAKE_K]
    return float(np.mean([1 / temperature_k for temperature_k in kelvin]))
