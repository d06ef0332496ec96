"""A mesh-free SciPy solution of the paper's equations that shares no numerics with nbtorch."""

import numpy as np
from scipy import constants, integrate, optimize, special

import nbtorch

DEFAULTS = nbtorch.Parameters()


def rates(temperature_c, p=DEFAULTS):
    """k1 and k2 in 1/h, and D in nm^2/h."""
    beta = 1e3 / (constants.R * (temperature_c + 273.15))
    return (
        3600 * p.k1_prefactor_per_s * np.exp(-p.k1_activation_kj_mol * beta),
        3600 * p.k2_prefactor_per_s * np.exp(-p.k2_activation_kj_mol * beta),
        3600e18 * p.diffusion_prefactor_m2_s * np.exp(-p.diffusion_activation_kj_mol * beta),
    )


def source_terms(k1, k2, p=DEFAULTS):
    """The paper's oxygen production rate as (w, k) pairs of w exp(-k t). Needs k1 != k2."""
    common = p.nbo2_at_pct_nm * k2 - k1 * (p.nbo2_at_pct_nm + 2 * p.nb2o5_at_pct_nm)
    return [
        (k1 * p.nb2o5_at_pct_nm * (3 * k2 - k1) / (k2 - k1), k1),
        (k2 * common / (k2 - k1), k2),
    ]


def steady_oxygen(temperature_c, time_h, p=DEFAULTS):
    """c(x) from the Faddeeva function, and the diffusion length."""
    k1, k2, diffusivity = rates(temperature_c, p)
    length = np.sqrt(diffusivity * time_h)

    def oxygen(x):
        z = x / (2 * length)
        total = p.surface_oxygen_at_pct_nm / (np.sqrt(np.pi) * length)
        for w, k in source_terms(k1, k2, p):
            if w:
                faddeeva = special.wofz(np.sqrt(k * time_h) + 1j * z)
                total = total + w * faddeeva.imag / np.sqrt(diffusivity * k)
        return p.bulk_oxygen_at_pct + total * np.exp(-(z**2))

    return oxygen, length


def scheduled_oxygen(pieces, p=DEFAULTS):
    """c(x) and L for pieces (T(t), hours) or "air", from a stiff ODE solve and a dense sum."""
    fresh = [p.nb2o5_at_pct_nm, p.nbo2_at_pct_nm]
    oxide, groups = fresh, [([p.surface_oxygen_at_pct_nm], np.zeros(1))]
    nodes, weights = np.polynomial.legendre.leggauss(12)
    # Panels crowd toward both ends of a piece, where the source and the kernel are sharp.
    edges = special.expit(np.r_[-np.inf, np.linspace(-30, 30, 150), np.inf])
    left = (edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).ravel()[::-1]
    share = (np.diff(edges)[:, None] * weights / 2).ravel()[::-1]
    for piece in pieces:
        if piece == "air":
            oxide = fresh
            groups.append(([p.surface_oxygen_at_pct_nm], np.zeros(1)))
            continue
        curve, hours = piece

        def kinetics(t, y, curve=curve):
            k1, k2, _ = rates(curve(t), p)
            return [-k1 * y[0], 2 * k1 * y[0] - k2 * y[1]]

        state = integrate.solve_ivp(
            kinetics, (0, hours), oxide, "Radau", rtol=1e-10, atol=1e-12, dense_output=True
        )
        t = hours * (1 - left)
        k1, k2, _ = rates(curve(t), p)
        pentoxide, dioxide = state.sol(t)
        spans = -np.diff(np.r_[1, left, 0])
        inner = np.r_[left, 0][:, None] + spans[:, None] * (nodes + 1) / 2
        gained = (rates(curve(hours * (1 - inner)), p)[2] * weights / 2).sum(1) * spans * hours
        ages = np.cumsum(gained[::-1])[::-1]
        groups = [(mass, age + ages[0]) for mass, age in groups]
        groups.append(((k1 * pentoxide + k2 * dioxide) * share * hours, ages[1:]))
        oxide = state.y[:, -1]
    mass, age = (np.concatenate(column) for column in zip(*groups, strict=True))
    mass, age = mass[age > 0], age[age > 0]

    def oxygen(x):
        spread = np.exp(-(np.asarray(x)[..., None] ** 2) / (4 * age))
        return p.bulk_oxygen_at_pct + spread @ (mass / np.sqrt(np.pi * age))

    return oxygen, np.sqrt(age.max())


def gorkov_chi(a):
    a = np.asarray(a, dtype=float)
    safe = np.maximum(a, 1e-2)
    closed = np.pi**2 / (8 * safe) - (special.psi((1 + safe) / 2) - special.psi(0.5)) / (
        2 * safe**2
    )
    series = sum((-a) ** k * (1 - 2.0 ** -(k + 3)) * special.zeta(k + 3) for k in range(6))
    return 8 / (7 * special.zeta(3)) * np.where(a < 1e-2, series, closed)


def critical_field(p=DEFAULTS):
    return p.critical_field_mt * (1 - (p.operating_temperature_k / p.critical_temperature_k) ** 2)


def penetration(oxygen_at_pct, field_mt, p=DEFAULTS):
    resistivity = p.oxygen_resistivity_ohm_m_ppma * oxygen_at_pct * 1e4
    xi_over_path = p.coherence_length_nm * 1e-9 * resistivity / p.resistivity_path_ohm_m2
    depth = p.london_depth_nm * np.sqrt(1 + np.pi * xi_over_path / 2)
    depth = depth / np.sqrt(1 - (p.operating_temperature_k / p.critical_temperature_k) ** 4)
    if not p.field_correction:
        return depth
    factor = np.pi / (2 * np.exp(np.euler_gamma))
    clean = np.sqrt(6 / (7 * special.zeta(3))) / factor * p.london_depth_nm / p.coherence_length_nm
    kappa = clean / gorkov_chi(factor * xi_over_path)
    strength = kappa * (kappa + 2**1.5) / (8 * (kappa + 2**0.5) ** 2)
    return depth * (1 + strength * (field_mt / critical_field(p)) ** 2)


def screening(oxygen, length, field_mt=199.3, p=DEFAULTS):
    """lambda(x), A(x)/B0, B(x)/B0 and the depth up to which they hold."""

    def depth(x):
        return penetration(oxygen(x), field_mt, p)

    def riccati(x, y):
        return [(y[0] / depth(x)) ** 2 - 1, -1 / y[0]]

    deep = min(14 * length, 25 * float(depth(0.0)))
    solved = integrate.solve_ivp(
        riccati, (deep, 0), [depth(deep), 0], "DOP853", rtol=1e-10, atol=1e-10, dense_output=True
    ).sol

    def potential(x):
        return solved(0.0)[0] * np.exp(solved(x)[1] - solved(0.0)[1])

    return depth, potential, lambda x: potential(x) / solved(x)[0], deep


def figures(oxygen, length, field_mt=199.3, p=DEFAULTS):
    depth, potential, _, deep = screening(oxygen, length, field_mt, p)
    x = np.r_[0, np.geomspace(deep * 1e-7, deep, 900)]

    def maximum(curve):
        best = int(np.argmax(curve(x)))
        if best == 0:
            return float(curve(0.0)), 0.0
        around = (x[best - 1], x[min(best + 1, len(x) - 1)])
        peak = optimize.minimize_scalar(
            lambda depth_nm: -curve(depth_nm),
            bounds=around,
            method="bounded",
            options={"xatol": 1e-8},
        )
        return float(-peak.fun), float(peak.x)

    def current(depth_nm):
        return (
            potential(depth_nm)
            / depth(depth_nm) ** 2
            * penetration(p.bulk_oxygen_at_pct, field_mt, p)
        )

    j_tilde, x_tilde = maximum(current)
    load, _ = maximum(lambda depth_nm: potential(depth_nm) / depth(depth_nm))
    return {
        "j_tilde": j_tilde,
        "j0_tilde": float(current(0.0)),
        "x_tilde_nm": x_tilde,
        "max_j_over_jc": load * field_mt / critical_field(p),
        "surface_oxygen_at_pct": float(oxygen(0.0)),
        "diffusion_length_nm": float(length),
    }


def steady(temperature_c, time_h, field_mt=199.3, p=DEFAULTS):
    return figures(*steady_oxygen(temperature_c, time_h, p), field_mt, p)


def nitrogen_spread(temperature_c, time_h):
    return 2.6e12 * 3600 * time_h * np.exp(-152.3e3 / (constants.R * (temperature_c + 273.15)))


def solubility(temperature_c):
    return 297 * np.exp(-69.5e3 / (constants.R * (temperature_c + 273.15)))
