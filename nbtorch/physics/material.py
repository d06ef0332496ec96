"""From impurity concentration to mean free path, penetration depth and critical field."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from nbtorch.parameters import Parameters, altered
from nbtorch.values.arrays import Values

_UNIT_RESISTIVITY = 1e-12
_ZETA_3 = 1.2020569031595942
_IMPURITY_FACTOR = math.pi / (2 * math.exp(np.euler_gamma))
_CLEAN_KAPPA_FACTOR = math.sqrt(6 / (7 * _ZETA_3)) / _IMPURITY_FACTOR

# 1/chi(a) for Gor'kov's sum, as a ratio of polynomials (lowest power first). The minimax fit is
# weighted by its effect on lambda, which is under 1e-7 at B0 = Bc for any a.
_GORKOV_NUMERATOR = (
    1.0, 1.3874481274515293, 0.41679600922781673, 0.029187670900194734, 0.00029914216061229225,
)  # fmt: skip
_GORKOV_DENOMINATOR = (1.0, 0.4227735481239863, 0.0332171191606718, 0.00035060577692436635)


def inverse_path_per_nm(oxygen_at_pct: Values, parameters: Parameters) -> Values:
    """1 / mean free path, which stays finite in a pure metal."""
    per_ppma_m = parameters.oxygen_resistivity_ohm_m_ppma / parameters.resistivity_path_ohm_m2
    return oxygen_at_pct * (per_ppma_m * (1e4 * 1e-9))


def as_one_impurity(
    oxygen_at_pct: Tensor, nitrogen_at_pct: Tensor | None, parameters: Parameters
) -> tuple[Tensor, Parameters]:
    """Resistivities add, so both species act as some amount of one. The parameters are for it."""
    if nitrogen_at_pct is None:
        return oxygen_at_pct, parameters
    p = parameters
    oxygen_weight = p.oxygen_resistivity_ohm_m_ppma / _UNIT_RESISTIVITY
    nitrogen_weight = p.nitrogen_resistivity_ohm_m_ppma / _UNIT_RESISTIVITY
    return oxygen_at_pct * oxygen_weight + nitrogen_at_pct * nitrogen_weight, altered(
        p,
        oxygen_resistivity_ohm_m_ppma=torch.full_like(oxygen_weight, _UNIT_RESISTIVITY),
        bulk_oxygen_at_pct=p.bulk_oxygen_at_pct * oxygen_weight,
    )


def critical_field_mt(parameters: Parameters) -> Values:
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
    dirt_per_at_pct = inverse_path_per_nm(p.coherence_length_nm, p)
    warming = 1 - (p.operating_temperature_k / p.critical_temperature_k) ** 4
    pure_nm2 = p.london_depth_nm**2 / warming
    slope_nm2 = pure_nm2 * dirt_per_at_pct * (math.pi / 2)
    # The paper's factor is 1 + b^2 - (b / (1 + kappa / 2^0.5))^2, with b = B0 / (8^0.5 Bc).
    b = field_mt * (p.field_correction / (math.sqrt(8) * critical_field_mt(p)))
    kappa_clean = p.london_depth_nm / p.coherence_length_nm * (_CLEAN_KAPPA_FACTOR / math.sqrt(2))
    impurity = dirt_per_at_pct * _IMPURITY_FACTOR
    above, below, power = [], [], torch.ones_like(impurity)
    for top, bottom in zip(_GORKOV_NUMERATOR, (*_GORKOV_DENOMINATOR, 0.0), strict=True):
        above.append(b * power * bottom)
        below.append(power * (kappa_clean * top + bottom))
        power = power * impurity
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
