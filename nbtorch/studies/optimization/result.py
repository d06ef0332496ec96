"""What a search returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from nbtorch.errors import InputError
from nbtorch.recipe import Recipe
from nbtorch.results import QUANTITIES, Solution, heading
from nbtorch.results.labels import PROVISIONAL_NITROGEN
from nbtorch.results.record import notes_on
from nbtorch.results.rows import Row, rows_of
from nbtorch.results.tables import side_by_side
from nbtorch.studies.error_bars import Uncertainty
from nbtorch.studies.limits import Limit, limited_depth_nm
from nbtorch.studies.optimization import wording
from nbtorch.studies.optimization.advice import Expectation, NominalOptimum
from nbtorch.studies.optimization.posing import USUAL_POLISH_NM
from nbtorch.values.arrays import FloatArray
from nbtorch.values.display import Displayed, show
from nbtorch.values.sections import Headline, Notes, Picture, Section, Table, Tone

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from nbtorch.studies.production.spec import Spec

#: Of a valley or a trade-off.
_MOST_ROWS_SHOWN = 9


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Optimum(Displayed):
    """The best recipe that `optimize` found, and its surroundings.

    Values of the objective are in its own unit.

    Attributes:
        objective: The name of the result that was made best.
        recipe: The exact optimum.
        temperature_c: Its last varied hold's temperature, in °C. NaN if only a removal was varied.
        time_h: That hold's time, in hours.
        solution: The exact optimum's results, with the oven on target.
        worst_case: The objective at the worst oven error, with the central parameters.
        window_c: `temperature_c` less and plus the oven's tolerance, in °C.
        valley: Where many times are within 1 % of the best: arrays of `time_h`, `temperature_c` and
            the objective. Otherwise None.
        trade_off: With `against`: the recipes that no other beats in both, and their values.
        removal_nm: The best depth to remove, in nm, if a removal was varied.
        set_points: The best recipe nearby in numbers that an oven can take. This is the one to run.
        on_bounds: The bounds that the answer lies on, in words.
        on_cliff: Whether the buried peak is lost within 0.1 °C, or within the oven's window.
        limited: The value of each limited quantity at the exact optimum.
        section: A function that gives a line through the optimum: the name of what changes, its
            values, and the objective.
        limited_along: A function that gives, on that line, where the limits are met and the value
            that the search made best.
        limits: (at least, at most) for each limited quantity.
        window: A function that gives the keys of `spec` for a loss.
        pessimistic: With a spread: the objective at the worst oven error, and at the bad end of its
            68 % interval. This is what the search made best.
        bars: With a spread: the error bars of `set_points`.
        coupons: With a spread: the share by which each further coupon would narrow the objective's
            interval. The best comes first.
        gamble: With a spread: a distant recipe that is better if the parameters are just as given.
        cautions: Reasons to trust the advice less, such as the complaints of a fit.
    """

    objective: str
    recipe: Recipe
    temperature_c: float
    time_h: float
    solution: Solution
    worst_case: float
    window_c: tuple[float, float]
    valley: dict[str, FloatArray] | None
    trade_off: dict[str, FloatArray] | None
    removal_nm: float | None = None
    set_points: Recipe | None = None
    on_bounds: tuple[str, ...] = ()
    on_cliff: bool = False
    limited: dict[str, float] = field(default_factory=dict)
    section: Callable[[], tuple[str, FloatArray, FloatArray]] | None = None
    limited_along: Callable[[], tuple[FloatArray, FloatArray]] | None = None
    limits: dict[str, Limit] = field(default_factory=dict)
    window: Callable[[float], dict[str, object]] | None = None
    pessimistic: float | None = None
    bars: Uncertainty | None = None
    coupons: dict[str, float] = field(default_factory=dict)
    gamble: NominalOptimum | None = None
    cautions: tuple[str, ...] = ()
    _tolerance_c: float = 0.0
    _expect: Callable[[], Expectation] | None = None

    @property
    def advised(self) -> Recipe:
        """The recipe to run: `set_points`, or the exact optimum if there are none."""
        return self.set_points or self.recipe

    @cached_property
    def _expectation(self) -> Expectation | None:
        # Error bars cost as much as a small search, so they wait until the result is shown.
        return self._expect() if self._expect else None

    def as_dict(self) -> dict[str, Any]:
        """Plain values by name, as the `optimize` command prints them in JSON."""
        record: Row = {"objective": self.objective, "recipe": str(self.recipe)}
        if not math.isnan(self.temperature_c):
            record |= {"temperature_c": self.temperature_c, "time_h": self.time_h}
        if self.removal_nm is not None:
            record["removal_nm"] = self.removal_nm
        record |= self._row_of(self.solution)
        record |= self._limited_at_a_depth()
        record[f"worst_{self.objective}"] = self.worst_case
        if not math.isnan(self.temperature_c):
            record["window_low_c"], record["window_high_c"] = self.window_c
        record["set_points"] = str(self.set_points)
        record["on_bound"] = bool(self.on_bounds)
        record["on_cliff"] = self.on_cliff
        record |= self._keys_of_the_spread()
        record["remarks"] = self.remarks()
        if self.valley:
            record["valley_from_h"] = float(self.valley["time_h"][0])
            record["valley_to_h"] = float(self.valley["time_h"][-1])
        return record

    @staticmethod
    def _row_of(solution: Solution) -> Row:
        field_mt = solution.origin.inputs.get("field_mt", math.nan)
        (row,) = rows_of({"field_mt": field_mt} | solution.as_dict())
        return row

    def _limited_at_a_depth(self) -> dict[str, float]:
        values = self.limited.items()
        return {name: value for name, value in values if limited_depth_nm(name) is not None}

    def _keys_of_the_spread(self) -> Row:
        keys: Row = {}
        if self.bars:
            keys |= self.bars.flat()
            keys[f"pessimistic_{self.objective}"] = self.pessimistic
            keys["next_coupons"] = list(self.coupons)
        if self.gamble:
            keys |= {"gamble": str(self.gamble.recipe), "gamble_coupon": self.gamble.coupon}
        if expectation := self._expectation:
            interval = expectation.bars.figures[self.objective]
            expected = f"expected_{self.objective}"
            keys[expected] = float(getattr(expectation.solution, self.objective))
            keys[f"{expected}_low_68"] = float(interval.low_68)
            keys[f"{expected}_high_68"] = float(interval.high_68)
            keys[f"standard_{self.objective}"] = float(
                getattr(expectation.standard, self.objective)
            )
        return keys

    def to_dataframe(self) -> "pd.DataFrame":
        """One row: the exact optimum, its settings and its solution."""
        columns: Row = {"recipe": str(self.recipe)}
        columns |= {"temperature_c": self.temperature_c, "time_h": self.time_h}
        if self.removal_nm is not None:
            columns["removal_nm"] = self.removal_nm
        columns |= {"objective": self.objective, "worst_case": self.worst_case}
        return self.solution.to_dataframe().assign(**columns)

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the objective around the optimum, on `figure` or a new one, and return it."""
        from nbtorch.plots.optimum import optimum_figure

        return optimum_figure(self, figure)

    def spec(self, loss: float = 0.05) -> "Spec":
        """The window of temperature and time in which the objective stays near the best.

        Args:
            loss: The share by which the objective may be worse than at `set_points`.
        """
        from nbtorch.studies.production.spec import Spec

        if self.window is None:
            raise InputError("Only an optimum that `optimize` returned has a window.")
        return Spec.load(self.window(loss))

    def remarks(self) -> list[str]:
        """What a reader should know about the answer, as sentences. The cautions come last."""
        return [*self._on_where_it_lies(), *self._on_the_spread(), *self.cautions]

    def _on_where_it_lies(self) -> list[str]:
        remarks = [
            f"It lies on a bound, {bound}: a better recipe may lie beyond."
            for bound in self.on_bounds
        ]
        if self.on_cliff:
            subject = "Its window touches" if self._tolerance_c else "It lies on"
            remarks.append(
                f"{subject} the cliff: with a little more baking, the peak of the current is back "
                "at the surface."
            )
        if not self.recipe.has_nitrogen:
            return remarks
        removal_nm = self.removal_nm
        if removal_nm is not None and (removal_nm < USUAL_POLISH_NM[0] or self.on_bounds):
            remarks.append(
                "The model has no nitrides, so it cannot say how little polish is enough. Labs "
                "take 5-7 um."
            )
        return [*remarks, PROVISIONAL_NITROGEN]

    def _on_the_spread(self) -> list[str]:
        varies_a_hold = not math.isnan(self.temperature_c)
        remarks = [wording.what_was_allowed_for(self._tolerance_c, bool(self.bars), varies_a_hold)]
        if self._expectation:
            remarks.insert(0, wording.what_the_interval_covers(self._expectation))
        if self.gamble:
            remarks.append(self.gamble.remark())
        if self.bars:
            remarks.append(wording.next_coupons(self.coupons))
        return remarks

    def sections(self) -> list[Section]:
        """The recipe to run, what to expect of it, and then the details."""
        objective = QUANTITIES[self.objective]
        answer = [f"Run '{self.advised}'."]
        solution = self.solution
        doubts = list(self.cautions)
        if expectation := self._expectation:
            solution = expectation.solution
            answer.append(wording.expected_value(objective, expectation))
            answer.append(wording.against_the_standard(objective, expectation))
        if not solution.valid:
            doubts.insert(0, "The model does not hold for this recipe, so do not rely on it.")
        assumptions, _ = notes_on(solution.origin)
        sections: list[Section] = [
            Headline(" ".join(answer)),
            Notes(doubts, Tone.DOUBT),
            Notes([*self._on_where_it_lies(), *self._on_the_spread()]),
            self._other_figures(solution),
            Notes([*self._on_the_exact_optimum(), *assumptions.lines]),
            *self._alternatives(),
        ]
        if self.section:
            sections.append(Picture(f"The {objective.noun} around the best bake.", self.plot))
        return sections

    def _other_figures(self, solution: Solution) -> Table:
        """The objective has had its one value."""
        row = {"recipe": str(self.advised)} | self._row_of(solution)
        del row[self.objective]
        return side_by_side([row], solution.origin.cavity)

    def _on_the_exact_optimum(self) -> list[str]:
        remarks = []
        if str(self.recipe) != str(self.advised):
            remarks.append(f"Before rounding, the optimum is '{self.recipe}'.")
        for name, value in self._limited_at_a_depth().items():
            remarks.append(f"At the exact optimum, {name} is {value:.4g}.")
        return remarks

    def _alternatives(self) -> list[Table]:
        tables = []
        if self.valley:
            title = (
                "A whole valley is equally good (within 1 %), so choose the time that suits you:"
            )
            settings = {name: self.valley[name] for name in ("time_h", "temperature_c")}
            tables.append(_some_rows(title, settings))
        if self.trade_off:
            title = "The trade-off; no recipe beats one of these in both"
            if self.bars or self._tolerance_c:
                title += ", at the pessimistic values that the search used"
            tables.append(_some_rows(f"{title}:", self.trade_off))
        return tables


def _some_rows(title: str, columns: dict[str, FloatArray]) -> Table:
    """Evenly spread, from the first to the last."""
    rows = rows_of(columns)
    picks = np.unique(np.linspace(0, len(rows) - 1, _MOST_ROWS_SHOWN).round().astype(int))
    cells = [[show(value, 5) for value in rows[pick].values()] for pick in picks]
    return Table([heading(name) for name in columns], cells, title)
