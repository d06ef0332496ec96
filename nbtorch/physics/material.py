"""From impurity concentration to mean free path, penetration depth and critical field.

At low field lambda^2 = lambda_L^2 (1 + a), where a = pi xi_0 / (2 l) is the *impurity parameter*
and l the mean free path. The field raises lambda by a factor that depends on the Ginzburg-Landau
kappa, which is the pure metal's over Gor'kov's function chi(0.882 xi_0 / l).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from nbtorch.parameters import Parameters, altered
from nbtorch.values.arrays import Values

#: In ohm m/ppma: that of the one impurity which stands for oxygen and nitrogen together.
_UNIT_RESISTIVITY = 1e-12
_ZETA_3 = 1.2020569031595942
#: 0.882, which turns xi_0 / l into the argument of chi.
_GORKOV_FACTOR = math.pi / (2 * math.exp(np.euler_gamma))
#: 0.957, which turns lambda_L / xi_0 into the pure metal's kappa.
_CLEAN_KAPPA_FACTOR = math.sqrt(6 / (7 * _ZETA_3)) / _GORKOV_FACTOR

# 1/chi for Gor'kov's sum, as a ratio of polynomials (lowest power first). The minimax fit is
# weighted by its effect on lambda, which is under 1e-7 at B0 = Bc for any l.
_GORKOV_NUMERATOR = (
    1.0, 1.3874481274515293, 0.41679600922781673, 0.029187670900194734, 0.00029914216061229225,
)  # fmt: skip
_GORKOV_DENOMINATOR = (1.0, 0.4227735481239863, 0.0332171191606718, 0.00035060577692436635)


def inverse_path_per_nm(oxygen_at_pct: Values, parameters: Parameters) -> Values:
    """1 / mean free path, which stays finite in a pure metal."""
    per_ppma_m = parameters.oxygen_resistivity_ohm_m_ppma / parameters.resistivity_path_ohm_m2
    # 1 at.% is 1e4 ppma.
    return oxygen_at_pct * (per_ppma_m * (1e4 * 1e-9))


def as_one_impurity(
    oxygen_at_pct: Tensor, nitrogen_at_pct: Tensor | None, parameters: Parameters
) -> tuple[Tensor, Parameters]:
    """Resistivities add, so both species act as some amount of one. The parameters are for it."""
    if nitrogen_at_pct is None:
        return oxygen_at_pct, parameters
    oxygen_weight = parameters.oxygen_resistivity_ohm_m_ppma / _UNIT_RESISTIVITY
    nitrogen_weight = parameters.nitrogen_resistivity_ohm_m_ppma / _UNIT_RESISTIVITY
    impurity_at_pct = oxygen_at_pct * oxygen_weight + nitrogen_at_pct * nitrogen_weight
    return impurity_at_pct, altered(
        parameters,
        oxygen_resistivity_ohm_m_ppma=torch.full_like(oxygen_weight, _UNIT_RESISTIVITY),
        bulk_oxygen_at_pct=parameters.bulk_oxygen_at_pct * oxygen_weight,
    )


def impurity_parameter_per_at_pct(parameters: Parameters) -> Values:
    return math.pi / 2 * _xi_over_path_per_at_pct(parameters)


def _xi_over_path_per_at_pct(parameters: Parameters) -> Values:
    # 1 / l is linear in the concentration, so xi_0 at.% give xi_0 times what one gives.
    return inverse_path_per_nm(parameters.coherence_length_nm, parameters)


def critical_field_mt(parameters: Parameters) -> Values:
    """Bc at the operating temperature."""
    reduced = parameters.operating_temperature_k / parameters.critical_temperature_k
    return parameters.critical_field_mt * (1 - reduced**2)


def _polynomial(coefficients: list[Tensor], x: Tensor) -> Tensor:
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = torch.addcmul(coefficient, total, x)
    return total


class PenetrationTerms(NamedTuple):
    """lambda = (ceiling - (above / below)^2) (pure + slope c)^0.5, with polynomials in c."""

    pure_nm2: Tensor
    slope_nm2: Tensor
    ceiling: Tensor
    above: list[Tensor]
    below: list[Tensor]


def penetration_terms(field_mt: Tensor, parameters: Parameters) -> PenetrationTerms:
    """All that is the same at every depth, at this field and the operating temperature."""
    p = parameters
    xi_over_path_per_at_pct = _xi_over_path_per_at_pct(p)
    superfluid_share = 1 - (p.operating_temperature_k / p.critical_temperature_k) ** 4
    pure_nm2 = p.london_depth_nm**2 / superfluid_share
    slope_nm2 = pure_nm2 * xi_over_path_per_at_pct * (math.pi / 2)
    # The paper's factor is 1 + b^2 - (b / (1 + kappa / 2^0.5))^2, with b = B0 / (8^0.5 Bc).
    b = field_mt * (p.field_correction / (math.sqrt(8) * critical_field_mt(p)))
    kappa_clean = p.london_depth_nm / p.coherence_length_nm * (_CLEAN_KAPPA_FACTOR / math.sqrt(2))
    # With 1 / chi = top / bottom, the last term is (b bottom / (bottom + kappa_clean top))^2.
    gorkov_per_at_pct = xi_over_path_per_at_pct * _GORKOV_FACTOR
    above = []
    below = []
    power = torch.ones_like(gorkov_per_at_pct)
    for top, bottom in zip(_GORKOV_NUMERATOR, (*_GORKOV_DENOMINATOR, 0.0), strict=True):
        above.append(b * power * bottom)
        below.append(power * (kappa_clean * top + bottom))
        power = power * gorkov_per_at_pct
    return PenetrationTerms(pure_nm2, slope_nm2, 1 + b * b, above[:-1], below)


def penetration_law(field_mt: Tensor, parameters: Parameters) -> Callable[[Tensor], Tensor]:
    """lambda (nm) as a function of oxygen (at.%)."""
    pure_nm2, slope_nm2, ceiling, above, below = penetration_terms(field_mt, parameters)

    def low_field(oxygen_at_pct: Tensor) -> Tensor:
        return torch.addcmul(pure_nm2, oxygen_at_pct, slope_nm2).sqrt_()

    def corrected(oxygen_at_pct: Tensor) -> Tensor:
        deficit = _polynomial(above, oxygen_at_pct) / _polynomial(below, oxygen_at_pct)
        return torch.addcmul(ceiling, deficit, deficit, value=-1) * low_field(oxygen_at_pct)

    return corrected if parameters.field_correction else low_field
