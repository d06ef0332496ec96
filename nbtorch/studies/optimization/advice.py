"""What to expect of an optimum, given the parameters' spread, and what would narrow that."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nbtorch.niobium import Niobium
from nbtorch.options import Cavity
from nbtorch.recipe import Recipe
from nbtorch.results import Solution
from nbtorch.solver.entry_points import solve_recipe
from nbtorch.studies.error_bars import Sampling, Uncertainty, propagate
from nbtorch.studies.optimization.problem import Problem, sign_of
from nbtorch.studies.optimization.solving import best_point, set_points
from nbtorch.values.arrays import FloatArray
from nbtorch.values.notes import captured_messages

#: The bake that most labs run, with which any advice is compared.
STANDARD_BAKE = "120C 48h"
#: Optima further apart than this lie in different valleys.
_DISTANT_C = 20.0
#: What each parameter stands for, to those who bake, by the start of its name.
_MEANINGS = {
    "k1_": "how fast the pentoxide dissolves (k1)",
    "k2_": "how fast the dioxide dissolves (k2)",
    "nb2o5_": "the amount of pentoxide",
    "surface_oxygen_": "the oxygen at the surface",
    "diffusion_": "oxygen's diffusion",
    "bulk_": "the bulk's oxygen",
}


class Expectation(NamedTuple):
    """What the advised recipe should give, beside the standard bake."""

    #: With the central parameters, and the oven on target.
    solution: Solution
    standard: Solution
    bars: Uncertainty
    #: Whether the bars are of how labs differ, for want of the niobium's own uncertainty.
    spans_labs: bool


class NominalOptimum(NamedTuple):
    """A distant recipe that is better if the parameters are just as given."""

    recipe: Recipe
    #: The objective with those parameters, and its pessimistic value.
    value: float
    pessimistic: float
    #: The parameter that its band owes most to, and the coupon that would narrow that band most.
    rests_on: str
    coupon: str

    def remark(self, objective: str = "") -> str:
        """Why it was not advised. The sentence is the same for every `objective`."""
        meaning = self.rests_on
        for start, words in _MEANINGS.items():
            if self.rests_on.startswith(start):
                meaning = words
        return (
            f"'{self.recipe}' would be better if {meaning} is just as published or given. The data "
            f"hardly fix that, so it could as well be worse. A coupon baked at {self.coupon} would "
            "settle it."
        )


@dataclass(frozen=True)
class Adviser:
    """Answers questions about single recipes, for one search's material and conditions."""

    problem: Problem
    niobium: Niobium
    #: Unlike the problem's, it is there whenever the user gave one.
    cavity: Cavity | None

    def solve(self, recipe: Recipe) -> Solution:
        problem = self.problem
        solution = solve_recipe(
            recipe,
            problem.field_mt,
            parameters=problem.parameters,
            device=problem.device,
            cavity=self.cavity,
        )
        cautions = tuple(self.niobium.cautions([recipe]))
        origin = solution.origin._replace(material=self.niobium.origin, cautions=cautions)
        return solution._from(origin)

    def error_bars(self, recipe: Recipe) -> Uncertainty:
        field_mt = self.problem.field_mt
        return propagate(
            recipe, field_mt, self.niobium, Sampling(), self.cavity, self.problem.device
        )

    def expectation(self, recipe: Recipe, bars: Uncertainty | None) -> Expectation:
        """`bars` are the recipe's, if they are known already."""
        # The search has warned of its optimum, and nobody asked about the standard bake.
        with captured_messages(quiet=True):
            return Expectation(
                solution=self.solve(recipe),
                standard=self.solve(Recipe(STANDARD_BAKE)),
                bars=bars or self.error_bars(recipe),
                spans_labs=self.niobium.spans_labs,
            )

    def ranked_coupons(self, recipe: Recipe) -> dict[str, float]:
        """The share by which each usual coupon would narrow the band; the best first."""
        from nbtorch.studies.calibration import planning

        problem = self.problem
        assert problem.priors is not None
        return planning.rank_coupons(
            recipe,
            problem.objective,
            problem.field_mt,
            problem.cavity,
            problem.priors,
            self._narrowings,
            problem.device,
        )

    @cached_property
    def _narrowings(self) -> dict[str, FloatArray]:
        from nbtorch.studies.calibration import planning

        assert self.problem.priors is not None
        return planning.narrowings(self.problem.priors, self.problem.device)

    def nominal_optimum(self, best: FloatArray, worst_case: float) -> NominalOptimum | None:
        """The optimum for exact parameters, if it lies in another valley and beats `worst_case`."""
        problem = self.problem
        nominal = problem.nominal
        nominal_best = best_point(nominal)
        value = float(nominal.pessimistic(nominal.figures(nominal_best)))
        sign = sign_of(problem.objective)
        is_better = sign * value < sign * worst_case
        if not is_better or _apart_c(problem, nominal_best, best) < _DISTANT_C:
            return None
        recipe = set_points(nominal, nominal_best)
        with captured_messages(quiet=True):
            rests_on = self.error_bars(recipe).most_influential(problem.objective)
        best_coupon, *_ = self.ranked_coupons(recipe)
        pessimistic = float(problem.pessimistic(problem.figures(nominal_best)))
        return NominalOptimum(recipe, value, pessimistic, rests_on or "", best_coupon)


def _apart_c(problem: Problem, first: FloatArray, second: FloatArray) -> float:
    """The largest difference in a hold's temperature between two points."""
    settings = problem.settings(np.column_stack([first, second]))
    differences_c = [
        float(np.ptp(both))
        for axis, both in zip(problem.axes, settings, strict=True)
        if axis.name == "temperature_c"
    ]
    return max(differences_c, default=0.0)
