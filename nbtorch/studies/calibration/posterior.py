"""The material and the instrument's terms together, by Levenberg-Marquardt under their priors."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from nbtorch.parameters import LAWS
from nbtorch.studies.calibration.noise import Noise
from nbtorch.studies.calibration.sight import STEP, TERMS, Sight, View, whitened
from nbtorch.studies.calibration.unknowns import Unknowns
from nbtorch.values.arrays import FloatArray

_FURTHEST, _LONGEST_STEP = 12.0, 2.5
_CORRELATIONS = (0, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.87, 0.92)
_SIGMAS = np.geomspace(0.002, 2, 120)


class Estimate(NamedTuple):
    point: FloatArray
    views: list[View]
    noises: list[Noise]


@dataclass(frozen=True)
class Joint:
    """The unknowns are the material's, a standard for O and for N, then each coupon's own terms."""

    sights: list[Sight]
    unknowns: Unknowns
    #: Parameters that stay at their start. The data then leave their priors as they are.
    held: tuple[str, ...] = ()
    #: A coupon whose data are not used.
    left_out: int | None = None

    @property
    def size(self) -> int:
        return len(self.unknowns.names) + 2 + (len(TERMS) - 1) * len(self.sights)

    def places(self, number: int) -> NDArray[np.intp]:
        """Those of the unknowns that a coupon's Jacobian has a column for."""
        count, own = len(self.unknowns.names), len(TERMS) - 1
        standard = count + (self.sights[number].coupon.profile.species == "N")
        return np.r_[np.arange(count), standard, count + 2 + own * number + np.arange(own)]

    def terms(self, number: int, point: FloatArray) -> FloatArray:
        return point[self.places(number)[-len(TERMS) :]]

    def nudged(self, number: int, point: FloatArray) -> CubicSpline:
        count = len(self.unknowns.names)
        material = self.unknowns.parameters(
            point[:count, None] + STEP * np.eye(count, count + 2, 1)
        )
        return self.sights[number].nudged(material, count, self.terms(number, point))

    def views(self, point: FloatArray) -> list[View]:
        return [
            sight.view(self.nudged(number, point), self.terms(number, point))
            for number, sight in enumerate(self.sights)
        ]

    def normal_equations(self, at: Estimate) -> tuple[FloatArray, FloatArray, float]:
        """The posterior's curvature, its downhill gradient, and chi squared."""
        curvature, pull, chi_squared = np.eye(self.size), -at.point, at.point @ at.point
        moves = [name not in self.held for name in self.unknowns.names] + [True] * len(TERMS)
        for number, (sight, view, noise) in enumerate(
            zip(self.sights, at.views, at.noises, strict=True)
        ):
            if number != self.left_out:
                residuals, places = sight.coupon.log_values - view.log_seen, self.places(number)
                gram = sight.gram(np.c_[view.jacobian * moves, residuals], *noise)
                curvature[np.ix_(places, places)] += gram[:-1, :-1]
                pull[places] += gram[:-1, -1]
                chi_squared += gram[-1, -1]
        return curvature, pull, float(chi_squared)

    def minimised(self, at: Estimate, most_steps: int, enough: float) -> Estimate:
        """It stops once a step could gain less than `enough` in chi squared."""
        curvature, pull, chi_squared = self.normal_equations(at)
        damping = 0.0
        for _ in range(most_steps):
            step = np.linalg.solve(curvature + damping * np.eye(self.size), pull)
            if step @ pull < enough:
                break
            step /= max(1, np.abs(step).max() / _LONGEST_STEP)
            point = (at.point + step).clip(-_FURTHEST, _FURTHEST)
            trial = at._replace(point=point, views=self.views(point))
            if (found := self.normal_equations(trial))[2] < chi_squared:
                at, (curvature, pull, chi_squared), damping = trial, found, damping / 5
            else:
                damping = max(6 * damping, 1.0)
        return at

    def solved(self, at: Estimate) -> Estimate:
        """The best unknowns and the noise, each of which depends on the other."""
        for enough in (2.0, 0.2, 0.01):
            at = self.minimised(at, 30, enough)
            at = at._replace(noises=[self._noise(n, at) for n in range(len(self.sights))])
        return at

    def _noise(self, number: int, at: Estimate) -> Noise:
        """The likeliest, once all that the unknowns and the model's error could take is allowed."""
        sight, view = self.sights[number], at.views[number]
        residuals = sight.coupon.log_values - view.log_seen
        from_priors = residuals + view.jacobian @ at.point[self.places(number)]
        columns, costs = np.c_[sight.model_errors, view.jacobian, from_priors], []
        for correlation in _CORRELATIONS:
            white = whitened(columns, correlation)
            axes, strengths, _ = np.linalg.svd(white[:, :-1], full_matrices=False)
            along = axes.T @ white[:, -1]
            across = np.sum((white[:, -1] - axes @ along) ** 2)
            variances = _SIGMAS[:, None] ** 2 + strengths**2
            costs.append(
                (along**2 / variances + np.log(variances)).sum(1)
                + across / _SIGMAS**2
                + 2 * (len(white) - len(along)) * np.log(_SIGMAS)
                + (len(white) - 1) * np.log1p(-(correlation**2))
                # Where the data are too few to tell, the noise is a few percent.
                + np.log(_SIGMAS / 0.04) ** 2 / 2
            )
        row, column = np.unravel_index(np.argmin(costs), np.shape(costs))
        return Noise(float(_SIGMAS[column]), _CORRELATIONS[row])

    def start(self) -> Estimate:
        """The best of a scan, since a profile or a tail of the wrong depth has no gradient."""
        names, scan, point = self.unknowns.names, np.linspace(-3, 3, 13), np.zeros(self.size)
        along = np.isin(names, [next(iter(laws)) for laws in LAWS.values()])
        decays = np.outer([-2, -1, 0, 1, 2], np.array(TERMS) == "decay")
        material = self.unknowns.parameters(1.0 * along[:, None] * np.repeat(scan, len(decays)))
        misses = [
            np.var(
                sight.coupon.log_values - sight.log_seen(material, np.tile(decays.T, len(scan))), 1
            )
            for sight in self.sights
        ]
        costs = np.reshape(misses, (-1, len(scan), len(decays)))
        costs += 1e-3 * (scan[:, None] ** 2 + (decays**2).sum(1))
        best = costs.min(2).sum(0).argmin()
        point[: len(names)] = along * scan[best]
        for number in range(len(self.sights)):
            point[self.places(number)[-len(TERMS) :]] = decays[costs[number, best].argmin()]
        return Estimate(point, self.views(point), [Noise(0.1, 0.5)] * len(self.sights))

    def without(self, number: int, at: Estimate) -> tuple[FloatArray, FloatArray]:
        """The unknowns and their covariance from the other coupons alone."""
        others = replace(self, left_out=number)
        # Among many coupons one matters little, and a single linear step is enough.
        at = others.minimised(at, 8 * (len(self.sights) <= 5), 0.3)
        curvature, pull, _ = others.normal_equations(at)
        covariance: FloatArray = np.linalg.inv(curvature).astype(np.float64)
        return at.point + covariance @ pull, covariance
