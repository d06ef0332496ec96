"""Treatments side by side: their results, error bars, profiles, and what those assume."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from nbtorch.errors import InputError
from nbtorch.io.treatments import Treatment, as_treatment
from nbtorch.niobium import Niobium, ParameterSource, as_niobium, untested_remarks, warn_of_cautions
from nbtorch.options import Cavity, UniformGrid
from nbtorch.parameters import Parameters, single_material
from nbtorch.recipe import Recipe, RecipeSource
from nbtorch.results import Profiles, rf_assumptions
from nbtorch.results.labels import PROVISIONAL_NITROGEN
from nbtorch.results.quantities import MAIN_FIGURES
from nbtorch.results.rows import Row, described, rows_of
from nbtorch.results.tables import tables_of, which_way_is_better
from nbtorch.solver.finishing import profiles_of, solution_of
from nbtorch.solver.pipeline import Pipeline
from nbtorch.steps import Hold, Log, MeasuredProfile
from nbtorch.studies import equivalence, field_ceiling
from nbtorch.studies.error_bars import Uncertainty, propagate, spread_request
from nbtorch.values.arrays import Numbers, Values
from nbtorch.values.devices import Device, Precision
from nbtorch.values.display import Displayed
from nbtorch.values.limits import DEFAULT_FIELD_MT
from nbtorch.values.notes import captured_messages, note
from nbtorch.values.sections import Headline, Notes, Section, Table, Tone

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

#: For the error bars that a measured profile gets even if none were asked for.
_UNASKED_SAMPLES = 256


@dataclass(frozen=True)
class Settings:
    """All that the treatments of one comparison share, but for the field."""

    parameters: Parameters
    cavity: Cavity | None = None
    grid: UniformGrid | None = None
    device: Device = None
    dtype: Precision = None
    #: Given if the ceiling is wanted.
    mt_per_mv_m: float | None = None

    def pipeline(self, recipes: Recipe | list[Recipe], field_mt: Values) -> Pipeline:
        """The solver, ready for these recipes."""
        return Pipeline.prepare(
            recipes, field_mt, self.parameters, self.device, self.dtype, self.grid
        )

    @property
    def physics(self) -> dict[str, Any]:
        """The keywords that every public function of the solver takes."""
        return {"parameters": self.parameters, "device": self.device}

    def figures(self, recipes: Recipe | list[Recipe], field_mt: Values) -> dict[str, Values]:
        """The fields of `Solution`, and the ceiling if it is wanted."""
        values = solution_of(self.pipeline(recipes, field_mt), self.cavity).as_dict()
        if self.mt_per_mv_m:
            ceiling_mt = field_ceiling.ceiling(recipes, **self.physics)
            values["ceiling_field_mt"] = ceiling_mt
            values["ceiling_gradient_mv_m"] = ceiling_mt / self.mt_per_mv_m
        return values

    def remarks(self) -> list[str]:
        """What the numbers assume."""
        remarks = []
        if self.cavity:
            remarks.append(rf_assumptions(self.cavity))
        if self.mt_per_mv_m:
            remarks.append(ceiling_assumptions(self.mt_per_mv_m))
        return remarks


def ceiling_assumptions(mt_per_mv_m: float) -> str:
    """What the ceiling is, and how it becomes a gradient."""
    return f"{field_ceiling.CAVEAT} The gradient is for {mt_per_mv_m:g} mT per MV/m."


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SideBySide(Displayed):
    """Several treatments and their results, as `compare` gives them.

    Attributes:
        treatments: What was compared, in order.
        field_mt: The applied field, in mT.
        settings: The parameters, the cavity and the method that they share.
        rows: For each treatment, its results by name. The `solve` command prints these as JSON.
        bars: For each treatment, its error bars, or None.
        remarks: What the numbers assume, as sentences.
        material: Where the parameters came from, in words.
        cautions: Reasons to trust the results less, such as the complaints of a fit.
    """

    treatments: list[Treatment]
    field_mt: float
    settings: Settings
    rows: list[Row]
    bars: list[Uncertainty | None]
    remarks: list[str]
    material: str = ""
    cautions: list[str] = field(default_factory=list)

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each treatment."""
        import pandas as pd

        return pd.DataFrame(self.rows)

    def profiles(self, depth_nm: Numbers, **muons: float) -> list[Profiles]:
        """The depth profiles of each treatment.

        Args:
            depth_nm: The depths, in nm.
            **muons: `dead_layer_nm` and `demagnetising_factor`, as for `nbtorch.profiles`.
        """
        if any(muons.values()):
            note(
                "The dead layer and the demagnetising factor apply to the profiles, not to the "
                "printed results."
            )
        profiles = []
        # Any warnings were given with the results.
        with captured_messages(quiet=True):
            for treatment in self.treatments:
                pipeline = self.settings.pipeline(treatment.recipe, self.field_mt)
                profiles.append(profiles_of(pipeline, depth_nm, **muons))
        return profiles

    def profile_table(self, depth_nm: Numbers, **muons: float) -> list[list[object]]:
        """`profiles` for `depth_nm` and `muons`, as headings and a row for each depth."""
        every_profile = [profiles.as_dict() for profiles in self.profiles(depth_nm, **muons)]
        names = [name for name in max(every_profile, key=len) if name != "valid"]
        # A treatment without nitrogen has no such field.
        zeros = np.zeros(np.shape(depth_nm))
        table: list[list[object]] = [[*names, "recipe"]]
        for treatment, profiles in zip(self.treatments, every_profile, strict=True):
            columns = {name: profiles.get(name, zeros) for name in names}
            table += [[*row.values(), treatment.label] for row in rows_of(columns)]
        return table

    def plot(
        self, figure: "Figure | None" = None, depth_nm: Numbers | None = None, **muons: float
    ) -> "Figure":
        """Draw the `profiles` for `depth_nm` and `muons`, on `figure` or a new one."""
        from nbtorch.plots.comparison import comparison_figure

        return comparison_figure(self, figure, depth_nm, muons)

    def sections(self, in_detail: bool = True) -> list[Section]:
        """The answer, the table of figures, and what they assume.

        Args:
            in_detail: Whether each treatment's error bars also get a table of their own.
        """
        sections = [self._headline(), *tables_of(self.rows, self.settings.cavity)]
        legend = which_way_is_better(self.rows[0])
        legend.append("J~ and J~0 are relative to unbaked metal.")
        if any(bar and not treatment.sensor for treatment, bar in self._with_bars()):
            legend.append("Beside each value is its 68 % interval.")
        for treatment, bar in self._with_bars():
            if bar and in_detail:
                sections += _detailed_error_bars(treatment, bar)
        remarks = [" ".join(legend), *self.remarks]
        if self.material:
            remarks.append(f"Parameters: {self.material}.")
        return [*sections, Notes(remarks), Notes(self.cautions, Tone.DOUBT)]

    def _with_bars(self) -> Iterable[tuple[Treatment, Uncertainty | None]]:
        return zip(self.treatments, self.bars, strict=True)

    def _headline(self) -> Headline:
        labelled = zip(self.treatments, self.rows, strict=True)
        valid = [(treatment.label, row["j_tilde"]) for treatment, row in labelled if row["valid"]]
        if not valid:
            return Headline("The model does not hold here, so do not rely on these.", Tone.DOUBT)
        label, j_tilde = min(valid, key=lambda pair: pair[1])
        if len(self.rows) == 1:
            return Headline(f"After '{label}', the peak current is {j_tilde:.2f} of unbaked metal.")
        if any(treatment.sensor for treatment in self.treatments):
            highest = max(value for _, value in valid)
            text = f"the peak current is {j_tilde:.2f} to {highest:.2f} of unbaked metal."
        else:
            text = f"'{label}' leaves the lowest peak current, {j_tilde:.2f} of unbaked metal."
        among = "Among these" if len(valid) == len(self.rows) else "Where the model holds"
        return Headline(f"{among}, {text}")


def _detailed_error_bars(treatment: Treatment, bar: Uncertainty) -> list[Section]:
    (_, *headings), *intervals = bar.table()
    sections: list[Section] = [Table([treatment.label, *headings], intervals)]
    if treatment.sensor:
        # A table of sensors has no room for this.
        sections.append(Notes(bar.remarks()[:1]))
    return sections


def compare(
    treatments: Iterable[Treatment | RecipeSource],
    field_mt: float = DEFAULT_FIELD_MT,
    *,
    parameters: ParameterSource = "mcfadden",
    cavity: Cavity | None = None,
    mt_per_mv_m: float | None = None,
    equivalent_c: float | None = None,
    error_bars: bool | dict[str, Any] = False,
    grid: UniformGrid | None = None,
    device: Device = None,
    dtype: Precision = None,
) -> SideBySide:
    """Solve some treatments and set them side by side, as the `solve` command does.

    Args:
        treatments: Recipes, or what `read_treatments` gives.
        field_mt: The applied field, in mT.
        parameters: The material: a `Niobium`, a preset's name, a TOML file or `Parameters`.
        cavity: Adds R_BCS and Q0.
        mt_per_mv_m: The cavity's ratio of field to gradient, 4.26 for TESLA. It adds the ceiling.
        equivalent_c: A temperature in °C. It adds the time there that moves oxygen as far.
        error_bars: True, or options for `uncertainty`. A measured profile always gets them.
        grid: Swaps the converged method for the paper's literal march.
        device: Where to compute, as for `solve`.
        dtype: "float64" or "float32".

    Returns:
        A row of results for each treatment, what they assume, and a plot.

    Example:
        >>> import nbtorch
        >>> rows = nbtorch.compare(["120C 48h", "125C 8h"]).rows
        >>> [round(row["j_tilde"], 2) for row in rows]
        [0.58, 0.55]
    """
    sources = [treatments] if isinstance(treatments, str) else treatments
    named = [as_treatment(source) for source in sources]
    if not named:
        raise InputError("Give at least one recipe, such as '120C 48h'.")
    recipes = [treatment.recipe for treatment in named]
    niobium = as_niobium(parameters)
    settings = Settings(single_material(niobium), cavity, grid, device, dtype, mt_per_mv_m)
    solved = rows_of(settings.figures(recipes, field_mt))
    cautions = warn_of_cautions(niobium, recipes)
    bars = _error_bars(recipes, field_mt, parameters, settings, error_bars)

    remarks = settings.remarks()
    if any(recipe.has_nitrogen for recipe in recipes):
        remarks.append(PROVISIONAL_NITROGEN)
    rows = []
    for treatment, figures, bar in zip(named, solved, bars, strict=True):
        row = described(treatment.name, treatment.recipe.only_hold, treatment.sensor, field_mt)
        row |= figures
        if equivalent_c is not None:
            row |= _equivalent_bake(treatment.recipe, equivalent_c, field_mt, settings)
            remarks.append(_equivalent_in_words(treatment, row))
        rows.append(row | _further_keys(treatment.recipe, bar, niobium))
    remarks += dict.fromkeys(bar.scope for bar in bars if bar)
    return SideBySide(
        treatments=named,
        field_mt=field_mt,
        settings=settings,
        rows=rows,
        bars=bars,
        remarks=remarks + untested_remarks(niobium, recipes),
        material=niobium.origin,
        cautions=list(cautions),
    )


def _error_bars(
    recipes: list[Recipe],
    field_mt: float,
    parameters: ParameterSource,
    settings: Settings,
    asked_for: bool | dict[str, Any],
) -> list[Uncertainty | None]:
    gets_bars = [
        asked_for is not False or isinstance(recipe.steps[0], MeasuredProfile) for recipe in recipes
    ]
    if not any(gets_bars):
        return [None for _ in recipes]
    if isinstance(asked_for, dict):
        options = asked_for
    elif asked_for:
        options = {}
    else:
        options = {"samples": _UNASKED_SAMPLES}
    niobium, sampling = spread_request(parameters, options)
    return [
        propagate(recipe, field_mt, niobium, sampling, settings.cavity, settings.device)
        if is_wanted
        else None
        for recipe, is_wanted in zip(recipes, gets_bars, strict=True)
    ]


def _further_keys(recipe: Recipe, bar: Uncertainty | None, niobium: Niobium) -> Row:
    """Those of a row that only some treatments have."""
    row: Row = {}
    gauges = [step.pressure for step in recipe.steps if isinstance(step, Log) and step.pressure]
    if gauges:
        row["highest_pressure_mbar"] = float(max(mbar.max() for _, mbar in gauges))
    if bar:
        row |= bar.flat()
        row |= {f"{name}_most_influential": bar.most_influential(name) for name in bar.influence}
    if cautions := niobium.cautions([recipe]):
        row["cautions"] = cautions
    return row


def _equivalent_bake(
    recipe: Recipe, temperature_c: float, field_mt: float, settings: Settings
) -> Row:
    """The constant bake that moves oxygen as far, and its main figures."""
    time_h = equivalence.equivalent_time(recipe, temperature_c, **settings.physics)
    with captured_messages(quiet=True):
        pipeline = settings.pipeline(Recipe(Hold(temperature_c, time_h)), field_mt)
        solution = solution_of(pipeline, None)
    row = {"equivalent_temperature_c": temperature_c, "equivalent_time_h": time_h}
    return row | {f"equivalent_{key}": float(getattr(solution, key)) for key in MAIN_FIGURES}


def _equivalent_in_words(treatment: Treatment, row: Row) -> str:
    return (
        f"{treatment.label} moves oxygen as far as {row['equivalent_time_h']:.4g} h at "
        f"{row['equivalent_temperature_c']:g} °C, which gives J~ {row['equivalent_j_tilde']:.4g}, "
        f"J~0 {row['equivalent_j0_tilde']:.4g}, x~ {row['equivalent_x_tilde_nm']:.4g} nm and "
        f"{row['equivalent_surface_oxygen_at_pct']:.4g} at.% of surface oxygen."
    )
