"""Training data and residuals for the surrogate that serves any niobium."""

from dataclasses import replace

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

import nbtorch
from nbtorch.parameters import Parameters
from nbtorch.physics.material import impurity_parameter_per_at_pct
from nbtorch.physics.oxide import rates
from nbtorch.solver.pipeline import Pipeline
from nbtorch.studies.validation import in_domain
from nbtorch.surrogate.any_material import AnyMaterial, log_j0, material_axes, peak_depth_nm
from nbtorch.surrogate.materials import AMOUNTS, Materials, profile_features, release_transforms
from nbtorch.surrogate.network import DEPTH_UNIT_NM
from nbtorch.values.arrays import FloatArray, to_numpy
from training.config import AnyMaterialConfig
from training.data import Batch, TrainingData
from training.network import Network, Samples

#: The profile is described at these depths, in diffusion lengths.
_DEPTHS = np.array([0, 0.15, 0.6, 1.4, 2.7])
_POLES = np.geomspace(3, 60, 14)
#: What each feature's range is scaled to at first. The last moments matter little.
_EMPHASIS = (4, 2, 1, 1, 1, 1, 0.3, 0.1)
#: The features from this one on are the profile's moments.
_FIRST_MOMENT = 4
#: The points of a set are chosen from this many times as many, to find the rare profiles.
_CANDIDATES_PER_POINT = 64
_SURVEY_POINTS = 2**15
#: The gate is this far, in ln(D t), past the last surveyed point whose gap is over the second.
_GATE_MARGIN = 0.6
_CONTESTED_GAP = -0.02
_LEAD_DEPTHS_NM = np.geomspace(0.01, 600, 241)


def _unit_weights(parameters: Parameters) -> FloatArray:
    """(depths, 1 + poles): from the dose and the transforms to L times the solver's profile.

    The solver is run on a unit dose, and on a unit of pentoxide that decays at many rates. The
    transforms' weights are fitted to the latter by least squares, relative to what is released.
    """
    exposure = np.geomspace(1e-4, 1e6, 300)
    length_nm = 100.0
    # With no barriers, the rates are the prefactors at any temperature.
    units = parameters.replace(
        diffusion_prefactor_m2_s=length_nm**2 * 1e-18 / 3600,
        diffusion_activation_kj_mol=0,
        k1_prefactor_per_s=np.r_[0, exposure] / 3600,
        k1_activation_kj_mol=0,
        k2_prefactor_per_s=0,
        surface_oxygen_at_pct_nm=np.r_[1, 0 * exposure],
        nb2o5_at_pct_nm=1,
        nbo2_at_pct_nm=0,
        bulk_oxygen_at_pct=0,
    )
    pipeline = Pipeline.prepare(nbtorch.Recipe("100C 1h"), 0.0, units)
    profiles = to_numpy(pipeline.concentrations(_DEPTHS * length_nm).oxygen_at_pct) * length_nm
    of_the_dose, of_the_decays = profiles[0], profiles[1:]
    transforms = release_transforms(_POLES, exposure, 0 * exposure).T
    released = -np.expm1(-exposure)[:, None]
    fitted = np.linalg.lstsq(transforms / released, of_the_decays / released, rcond=None)[0]
    return np.c_[of_the_dose, fitted.T]


class AnyMaterialData(TrainingData):
    uses_geodesic_acceleration = True
    # In nine dimensions, a test set finds less of the worst.
    error_margin = 2.0

    config: AnyMaterialConfig
    materials: Materials

    def prepare(self) -> None:
        config = self.config
        weights = _unit_weights(self.material)
        self.materials = Materials(
            amounts=config.amounts,
            rate_factor=config.rate_factor,
            poles=_POLES.tolist(),
            weights=weights.tolist(),
            impurity_parameter_per_at_pct=impurity_parameter_per_at_pct(self.material),
        )
        self.material_axes = material_axes(self.materials, self.material)
        survey = self._solve(self._draw(_SURVEY_POINTS))
        # The profile at nearby depths is nearly the same number, so take its principal components.
        _, components = np.linalg.eigh(np.cov(survey["features"][_FIRST_MOMENT:]))
        largest_first = (components * np.sign(components[0])).T[::-1]
        weights[1:] = largest_first @ weights[1:]
        self.materials = replace(self.materials, weights=weights.tolist())
        log_spread = survey["features"][0]
        self.peak_gate = float(log_spread[survey["gap"] > _CONTESTED_GAP].max()) + _GATE_MARGIN
        self.training_set = self._build(config.training_points)
        self.validation_set = self._build(config.validation_points)

    def networks(self) -> dict[str, Network]:
        networks = {}
        for name, samples in self.training_set.items():
            widths = self.config.peak_widths if name == "height" else self.config.surface_widths
            networks[name] = Network(
                widths, samples["features"], AnyMaterial.output_count, _EMPHASIS
            )
        return networks

    def residuals(self, name: str, output: Tensor, exact: Samples) -> Tensor:
        features = exact["features"]
        if name == "surface":
            j0_tilde = exact["j0_tilde"]
            return (log_j0(output, features) - j0_tilde.log()) * j0_tilde
        if name == "height":
            return (output - exact["peak_j_tilde"].log()) * exact["peak_j_tilde"]
        if name == "depth":
            return (peak_depth_nm(torch, output, features) - exact["peak_depth_nm"]) / DEPTH_UNIT_NM
        # Far from the cliff, only the lead's sign matters.
        return (output - exact["lead"]) / (1 + (exact["lead"] / 0.1) ** 2) ** 0.75

    def _draw(self, count: int) -> FloatArray:
        axes = self.config.domain | self.material_axes
        # Errors peak on the faces, so stretch the cube and clip some points onto them.
        return in_domain(axes, (self.unit_points(len(axes), count) * 1.2 - 0.1).clip(0, 1))

    def _material_at(self, points: FloatArray) -> Parameters:
        return self.material.replace(**dict(zip(self.material_axes, points[3:], strict=True)))

    def _solve(self, points: FloatArray) -> dict[str, FloatArray]:
        """The solver's branches, with the `features` and the `points` themselves."""
        temperature_c, time_h, field_mt = points[:3]
        material = self._material_at(points)
        branches = self.solved(points, self._material_at)
        exposures = [
            rate.numpy() * time_h
            for rate in rates(torch.from_numpy(temperature_c), _as_tensors(material))
        ]
        amounts = [getattr(material, name) for name in AMOUNTS]
        features, _ = profile_features(np, self.materials, exposures, amounts, field_mt)
        return branches | {"features": features, "points": points}

    def _lead(self, points: FloatArray) -> FloatArray:
        """asinh of the steepest mean rise of ln J from the surface, per penetration depth there."""
        temperature_c, time_h, field_mt = points[:3]
        recipe = nbtorch.Recipe(nbtorch.Hold(temperature_c, time_h))
        # With no field at all, there would be no current to take the logarithm of.
        pipeline = Pipeline.prepare(recipe, field_mt + 1e-9, self._material_at(points))
        profiles = pipeline.profiles(np.r_[0, _LEAD_DEPTHS_NM])
        log_current = np.log(to_numpy(profiles.j_a_m2))
        rise_per_nm = (log_current[:, 1:] - log_current[:, :1]) / _LEAD_DEPTHS_NM
        surface_penetration_nm = to_numpy(profiles.penetration_depth_nm)[:, 0]
        return np.arcsinh(_refined_maximum(rise_per_nm) * surface_penetration_nm)

    def _build(self, count: int) -> Batch:
        """`count` points for each network, from where it is asked, with rare profiles favoured."""
        candidates = self._solve(self._draw(count * _CANDIDATES_PER_POINT))
        gap = candidates["gap"]
        is_under_the_gate = candidates["features"][0] < self.peak_gate
        weights = {
            "surface": np.ones(len(gap)),
            "lead": is_under_the_gate * np.where(np.abs(gap) < 0.06, 1, 0.1),
            "height": 1.0 * (gap > -0.001),
            "depth": 1.0 * (gap > 0),
        }
        batch = {}
        for name, weight in weights.items():
            # J~0 knows nothing of the cliff, so its points need not be spread over the gap.
            spread_over = 0 * gap if name == "surface" else gap
            chosen = self._choose(count, weight, candidates["features"], spread_over)
            samples = {key: values[..., chosen] for key, values in candidates.items()}
            if name == "lead":
                samples["lead"] = self._lead(samples["points"])
            batch[name] = {
                key: torch.from_numpy(np.ascontiguousarray(values))
                for key, values in samples.items()
            }
        return batch

    def _choose(
        self, count: int, weight: FloatArray, features: FloatArray, gap: FloatArray
    ) -> NDArray[np.intp]:
        """Up to `count` candidates, drawn in proportion to their weight and their rarity."""
        eligible = np.flatnonzero(weight)
        odds = weight[eligible] * _rarity(features[:, eligible], gap[eligible])
        size = min(count, len(eligible))
        return self.random.choice(eligible, size, replace=False, p=odds / odds.sum())


def _as_tensors(material: Parameters) -> Parameters:
    tensors = {
        name: torch.tensor(value, dtype=torch.float64)
        for name, value in material.quantities().items()
    }
    return material.replace(**tensors)


def _refined_maximum(curves: FloatArray) -> FloatArray:
    """Of each row: the vertex of a parabola through its top, unless that is at an end."""
    rows = np.arange(len(curves))
    top = curves.argmax(1).clip(1, curves.shape[1] - 2)
    before, middle, after = (curves[rows, top + step] for step in (-1, 0, 1))
    vertex = middle + (before - after) ** 2 / (8 * (2 * middle - before - after) + 1e-300)
    return np.where((middle >= before) & (middle >= after), vertex, curves.max(1))


def _rarity(features: FloatArray, gap: FloatArray) -> FloatArray:
    """Most recipes give like profiles, and the worst errors are in the rare ones.

    So the points are counted in a five-dimensional histogram, and each gets its cell's count^-0.8.
    """
    log_spread, log_depth_ratio = features[:2]
    coordinates = np.array(
        [
            np.arcsinh(log_spread / 2 - 3),
            np.log(log_depth_ratio + 0.1),
            features[_FIRST_MOMENT],
            features[_FIRST_MOMENT + 1],
            np.arcsinh(gap / 0.002).clip(-4, 4),
        ]
    )
    bins = np.array([14, 12, 10, 6, 6])
    lowest = coordinates.min(1, keepdims=True)
    unit = (coordinates - lowest) / (np.ptp(coordinates, axis=1, keepdims=True) + 1e-9)
    cell = np.ravel_multi_index(tuple((unit * bins[:, None]).astype(int)), tuple(bins))
    return np.bincount(cell)[cell] ** -0.8
