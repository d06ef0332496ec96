"""Training data and residuals for the surrogate that serves any niobium."""

import math

import numpy as np
import torch
from scipy.stats import qmc
from torch import Tensor

import nbtorch
from nbtorch.parameters import Parameters
from nbtorch.physics.material import inverse_path_per_nm
from nbtorch.physics.oxide import rates
from nbtorch.solver.pipeline import Pipeline
from nbtorch.studies.validation import in_domain, material_axes
from nbtorch.surrogate import any_material
from nbtorch.surrogate.any_material import Materials
from nbtorch.values.arrays import FloatArray, to_numpy
from training.config import AnyMaterialConfig
from training.data import Batch, Data
from training.network import Network, Samples

#: The profile is described at these depths, in diffusion lengths.
_DEPTHS = np.array([0, 0.15, 0.6, 1.4, 2.7])
_POLES = np.geomspace(3, 60, 14)
#: What each feature's range is scaled to at first. The last moments matter little.
_EMPHASIS = (4, 2, 1, 1, 1, 1, 0.3, 0.1)
_CANDIDATES_PER_POINT = 64
_LEAD_DEPTHS_NM = np.geomspace(0.01, 600, 241)


def _unit_weights(parameters: Parameters) -> FloatArray:
    """(depths, 1 + poles): from the dose and the transforms to L times the solver's profile."""
    exposure, length_nm = np.geomspace(1e-4, 1e6, 300), 100.0
    unit = parameters.replace(
        **dict.fromkeys(("k1_activation_kj_mol", "diffusion_activation_kj_mol"), 0),
        **dict.fromkeys(("k2_prefactor_per_s", "bulk_oxygen_at_pct", "nbo2_at_pct_nm"), 0),
        diffusion_prefactor_m2_s=length_nm**2 * 1e-18 / 3600,
        k1_prefactor_per_s=np.r_[0, exposure] / 3600,
        surface_oxygen_at_pct_nm=np.r_[1, 0 * exposure],
        nb2o5_at_pct_nm=1,
    )
    pipeline = Pipeline.prepare(nbtorch.Recipe("100C 1h"), 0.0, unit)
    pulse, *decays = (
        to_numpy(pipeline.concentrations(_DEPTHS * length_nm).oxygen_at_pct) * length_nm
    )
    terms, released = (
        any_material.transforms(_POLES, exposure, 0 * exposure).T,
        -np.expm1(-exposure),
    )
    fitted = np.linalg.lstsq(terms / released[:, None], decays / released[:, None], rcond=None)[0]
    return np.c_[pulse, fitted.T]


class AnyMaterialData(Data):
    config: AnyMaterialConfig
    materials: Materials

    def prepare(self) -> None:
        config, material = self.config, self.material
        dirt = math.pi / 2 * inverse_path_per_nm(material.coherence_length_nm, material)
        weights = _unit_weights(material)
        self.materials = Materials(
            config.amounts, config.rate_factor, _POLES.tolist(), weights.tolist(), dirt
        )
        self.axes = config.domain | material_axes(self.materials, material)
        survey = self._solve(self._draw(2**15))
        # The profile at nearby depths is nearly the same number, so take its principal moments.
        _, turn = np.linalg.eigh(np.cov(survey["features"][4:]))
        weights[1:] = (turn * np.sign(turn[0])).T[::-1] @ weights[1:]
        self.materials = Materials(**vars(self.materials) | {"weights": weights.tolist()})
        self.peak_gate = float(survey["features"][0][survey["gap"] > -0.02].max()) + 0.6
        self.training_set = self._build(config.training_points)
        self.validation_set = self._build(config.validation_points)

    def networks(self) -> dict[str, Network]:
        config = self.config
        return {
            name: Network(
                config.peak_widths if name == "height" else config.surface_widths,
                samples["features"],
                outputs=1,
                emphasis=_EMPHASIS,
            )
            for name, samples in self.training_set.items()
        }

    def residuals(self, name: str, output: Tensor, exact: Samples) -> Tensor:
        features = exact["features"]
        if name == "surface":
            return (any_material.log_j0(output, features) - exact["j0_tilde"].log()) * exact[
                "j0_tilde"
            ]
        if name == "height":
            return (output - exact["peak_j_tilde"].log()) * exact["peak_j_tilde"]
        if name == "depth":
            return (any_material.depth_nm(torch, output, features) - exact["peak_depth_nm"]) / 30
        # Far from the cliff, only the lead's sign matters.
        return (output - exact["lead"]) / (1 + (exact["lead"] / 0.1) ** 2) ** 0.75

    def _draw(self, count: int) -> FloatArray:
        sobol = qmc.Sobol(len(self.axes), seed=self.random)
        unit = sobol.random_base2(math.ceil(math.log2(count)))[:count].T
        return in_domain(self.axes, (unit * 1.2 - 0.1).clip(0, 1))

    def _material_at(self, points: FloatArray) -> Parameters:
        return self.material.replace(**dict(zip(list(self.axes)[3:], points[3:], strict=True)))

    def _solve(self, points: FloatArray) -> dict[str, FloatArray]:
        (temperature_c, time_h, field_mt), material = points[:3], self._material_at(points)
        values = self.solved(points, self._material_at)
        exposures = [
            rate.numpy() * time_h
            for rate in rates(torch.from_numpy(temperature_c), _as_tensors(material))
        ]
        amounts = [getattr(material, name) for name in any_material.AMOUNTS]
        features, _ = any_material.features(np, self.materials, [*exposures, *amounts, field_mt])
        return values | {"features": features, "points": points}

    def _lead(self, points: FloatArray) -> FloatArray:
        """The steepest mean rise of ln J from the surface, per penetration depth there."""
        recipe, material = nbtorch.Recipe(nbtorch.Hold(*points[:2])), self._material_at(points)
        found = Pipeline.prepare(recipe, points[2] + 1e-9, material).profiles(
            np.r_[0, _LEAD_DEPTHS_NM]
        )
        log_current = np.log(to_numpy(found.j_a_m2))
        rise = (log_current[:, 1:] - log_current[:, :1]) / _LEAD_DEPTHS_NM
        best = rise.argmax(1).clip(1, len(_LEAD_DEPTHS_NM) - 2)
        before, at, after = (rise[np.arange(len(rise)), best + step] for step in (-1, 0, 1))
        vertex = at + (before - after) ** 2 / (8 * (2 * at - before - after) + 1e-300)
        steepest = np.where((at >= before) & (at >= after), vertex, rise.max(1))
        return np.arcsinh(steepest * to_numpy(found.penetration_depth_nm)[:, 0])

    def _build(self, count: int) -> Batch:
        candidates = self._solve(self._draw(count * _CANDIDATES_PER_POINT))
        gap, gated = candidates["gap"], candidates["features"][0] < self.peak_gate
        eligible = {
            "surface": np.ones(len(gap)),
            "lead": gated * np.where(np.abs(gap) < 0.06, 1, 0.1),
            "height": 1.0 * (gap > -0.001),
            "depth": 1.0 * (gap > 0),
        }
        batch = {}
        for name, weight in eligible.items():
            own = np.flatnonzero(weight)
            chance = weight[own] * _rarity(
                candidates["features"][:, own], gap[own] * (name != "surface")
            )
            chosen = self.random.choice(
                own, min(count, len(own)), replace=False, p=chance / chance.sum()
            )
            samples = {key: values[..., chosen] for key, values in candidates.items()}
            if name == "lead":
                samples["lead"] = self._lead(samples["points"])
            batch[name] = {
                key: torch.from_numpy(np.ascontiguousarray(v)) for key, v in samples.items()
            }
        return batch


def _as_tensors(material: Parameters) -> Parameters:
    return material.replace(
        **{n: torch.tensor(v, dtype=torch.float64) for n, v in material.quantities().items()}
    )


def _rarity(features: FloatArray, gap: FloatArray) -> FloatArray:
    """Most recipes give like profiles, and the worst errors are in the rare ones."""
    spread, contrast, *_, first, second, _, _ = features
    rows = np.array(
        [
            np.arcsinh(spread / 2 - 3),
            np.log(contrast + 0.1),
            first,
            second,
            np.arcsinh(gap / 0.002).clip(-4, 4),
        ]
    )
    bins = np.array([14, 12, 10, 6, 6])
    unit = (rows - rows.min(1, keepdims=True)) / (np.ptp(rows, axis=1, keepdims=True) + 1e-9)
    cell = np.ravel_multi_index(tuple((unit * bins[:, None]).astype(int)), tuple(bins))
    return np.bincount(cell)[cell] ** -0.8
