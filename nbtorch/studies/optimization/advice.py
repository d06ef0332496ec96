"""What the spread of the parameters means for an optimum, and what would narrow it."""

from typing import NamedTuple

from nbtorch.recipe import Recipe
from nbtorch.results import label_and_unit

#: What each parameter stands for, to those who bake.
_MEANINGS = {
    "k1_": "how fast the pentoxide dissolves (k1)",
    "k2_": "how fast the dioxide dissolves (k2)",
    "nb2o5_": "the amount of pentoxide",
    "surface_oxygen_": "the oxygen at the surface",
    "diffusion_": "oxygen's diffusion",
    "bulk_": "the bulk's oxygen",
}


class NominalOptimum(NamedTuple):
    """A distant recipe that is better if the parameters are just as given."""

    recipe: Recipe
    #: The objective with those parameters, and its pessimistic value.
    value: float
    pessimistic: float
    #: The parameter that its band owes most to, and the coupon that would narrow that band most.
    rests_on: str
    coupon: str

    def remark(self, objective: str) -> str:
        meaning = next(
            (words for start, words in _MEANINGS.items() if self.rests_on.startswith(start)),
            self.rests_on,
        )
        value = f"{self.value:.3g} {label_and_unit(objective)[1]}".rstrip()
        return (
            f"'{self.recipe}' would be better, at {value}"
            f", if {meaning} is as published or given. The data hardly fix that, so it "
            f"could as well give {self.pessimistic:.3g}. A coupon baked at {self.coupon} would "
            "settle it."
        )


def ranking_remark(coupons: dict[str, float]) -> str:
    useful = [name for name, gain in coupons.items() if gain > 0.03][:3]
    if not useful:
        return "No usual coupon would narrow this band."
    return (
        f"The coupons that would narrow this band most, best first: {', '.join(useful)}. That "
        "assumes a typical instrument, with a sensitivity factor measured anew."
    )
