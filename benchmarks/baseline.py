"""One recipe the way a competent SciPy user would solve it: the yardstick for speed."""

import numpy as np
from scipy import constants, integrate, interpolate, special
from scipy.linalg import lapack

from nbtorch import Parameters

CELLS = 2001
STEPS = 3000
SPACING_NM = 0.5


def oxygen_at_pct(temperature_c: float, time_h: float, p: Parameters) -> np.ndarray:
    """The paper's march, with its matrix factorised once."""
    beta = 1e3 / (constants.R * (temperature_c + 273.15))
    k1 = p.k1_prefactor_per_s * np.exp(-p.k1_activation_kj_mol * beta)
    k2 = p.k2_prefactor_per_s * np.exp(-p.k2_activation_kj_mol * beta)
    diffusivity = 1e18 * p.diffusion_prefactor_m2_s * np.exp(-p.diffusion_activation_kj_mol * beta)
    t = np.linspace(0, 3600 * time_h, STEPS + 1)
    left = ((3 * k2 - k1) * np.exp(-k1 * t) - 2 * k1 * np.exp(-k2 * t)) / (k2 - k1)
    feed = -np.diff(p.nb2o5_at_pct_nm * left) / SPACING_NM
    sigma = diffusivity * t[1] / (2 * SPACING_NM**2)
    diagonal = np.full(CELLS, 1 + 2 * sigma)
    diagonal[[0, -1]] = 1 + sigma
    diagonal, off_diagonal, _ = lapack.dpttrf(diagonal, np.full(CELLS - 1, -sigma))
    oxygen = np.full(CELLS, p.bulk_oxygen_at_pct)
    oxygen[0] += p.surface_oxygen_at_pct_nm / SPACING_NM
    for amount in feed:
        # B = 2 I - A, so a step needs no product with B.
        right = 2 * oxygen
        right[0] += amount
        oxygen = lapack.dpttrs(diagonal, off_diagonal, right, overwrite_b=True)[0] - oxygen
    return oxygen


def j_tilde(temperature_c: float, time_h: float) -> float:
    p = Parameters()
    depth = (np.arange(CELLS) + 0.5) * SPACING_NM
    resistivity = oxygen_at_pct(temperature_c, time_h, p) * 1e4 * p.oxygen_resistivity_ohm_m_ppma
    xi_over_path = p.coherence_length_nm * 1e-9 * resistivity / p.resistivity_path_ohm_m2
    # Gor'kov's sum gives kappa, and that gives the field's correction to lambda at B0 = Bc.
    a = 0.882 * xi_over_path
    total = np.pi**2 / (8 * a) - (special.psi((1 + a) / 2) - special.psi(0.5)) / (2 * a**2)
    kappa = 0.957 * p.london_depth_nm / p.coherence_length_nm * 7 * special.zeta(3) / (8 * total)
    correction = 1 + kappa * (kappa + 2**1.5) / (8 * (kappa + 2**0.5) ** 2)
    squared_nm2 = (p.london_depth_nm * correction) ** 2 * (1 + np.pi * xi_over_path / 2)
    squared = interpolate.CubicSpline(depth, squared_nm2)
    # The London equation, for y = (B, A) / B0.
    x = np.r_[0, np.geomspace(0.5, depth[-1], 100)]
    solved = integrate.solve_bvp(
        lambda depth_nm, y: np.array([-y[1] / squared(depth_nm), -y[0]]),
        lambda surface, deep: np.array([surface[0] - 1, deep[0]]),
        x,
        np.exp(-x / 40) * np.array([[1], [40]]),
    )
    return float((solved.sol(depth)[1] / squared_nm2).max() * np.sqrt(squared_nm2[-1]))
