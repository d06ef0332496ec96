"""Treatments side by side: their results, error bars, profiles, and what those assume."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from nbtorch.errors import InputError
from nbtorch.io.treatments import Treatment, as_treatment
from nbtorch.niobium import ParameterSource
from nbtorch.options import Cavity, UniformGrid
from nbtorch.parameters import Parameters, single_material
from nbtorch.recipe import Recipe, RecipeSource
from nbtorch.results import QUANTITIES, Profiles, heading, rf_assumptions
from nbtorch.results.labels import PROVISIONAL_NITROGEN
from nbtorch.results.rows import Row, described, rows_of
from nbtorch.solver.finishing import profiles_of, solution_of
from nbtorch.solver.pipeline import Pipeline
from nbtorch.solver.placement import Device, Precision
from nbtorch.steps import Hold, Log, MeasuredProfile
from nbtorch.studies import equivalence, field_ceiling
from nbtorch.values.arrays import Values
from nbtorch.values.display import Displayed, show
from nbtorch.values.limits import DEFAULT_FIELD_MT
from nbtorch.values.notes import captured_messages, note

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from nbtorch.studies.error_bars import Uncertainty


@dataclass(frozen=True)
class Settings:
    parameters: Parameters
    cavity: Cavity | None = None
    grid: UniformGrid | None = None
    device: Device = None
    dtype: Precision = None
    #: Given if the ceiling is wanted.
    mt_per_mv_m: float | None = None

    def pipeline(self, recipes: Recipe | list[Recipe], field_mt: Values) -> Pipeline:
        return Pipeline.prepare(
            recipes, field_mt, self.parameters, self.device, self.dtype, self.grid
        )

    @property
    def physics(self) -> dict[str, Any]:
        return {"parameters": self.parameters, "device": self.device}

    def figures(self, recipes: Recipe | list[Recipe], field_mt: Values) -> dict[str, Values]:
        values = solution_of(self.pipeline(recipes, field_mt), self.cavity).as_dict()
        if self.mt_per_mv_m:
            values["ceiling_field_mt"] = field_ceiling.ceiling(recipes, **self.physics)
            values["ceiling_gradient_mv_m"] = values["ceiling_field_mt"] / self.mt_per_mv_m
        return values

    def remarks(self) -> list[str]:
        """What the numbers assume."""
        found = [rf_assumptions(self.cavity)] if self.cavity else []
        if self.mt_per_mv_m:
            found.append(
                f"{field_ceiling.CAVEAT} The gradient is for {self.mt_per_mv_m:g} mT per MV/m."
            )
        return found


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SideBySide(Displayed):
    """What `compare` returns."""

    treatments: list[Treatment]
    field_mt: float
    settings: Settings
    #: For each treatment, as `nbtorch solve --json` prints it.
    rows: list[Row]
    bars: list["Uncertainty | None"]
    remarks: list[str]

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each treatment."""
        import pandas as pd

        return pd.DataFrame(self.rows)

    def profiles(self, depth_nm: Values, **muons: float) -> list[Profiles]:
        """At `depth_nm`. `muons` may hold `dead_layer_nm` and `demagnetising_factor`."""
        if any(muons.values()):
            note(
                "The dead layer and the demagnetising factor apply to the profiles, not to the "
                "printed results."
            )
        with captured_messages(quiet=True):
            pipelines = (
                self.settings.pipeline(own.recipe, self.field_mt) for own in self.treatments
            )
            return [profiles_of(pipeline, depth_nm, **muons) for pipeline in pipelines]

    def profile_table(self, depth_nm: Values, **muons: float) -> list[list[object]]:
        """The same as headings, and a row for each treatment and depth."""
        shapes = [shape.as_dict() for shape in self.profiles(depth_nm, **muons)]
        names = [name for name in max(shapes, key=len) if name != "valid"]
        table: list[list[object]] = [[*names, "recipe"]]
        for own, shape in zip(self.treatments, shapes, strict=True):
            columns = {name: shape.get(name, np.zeros(np.shape(depth_nm))) for name in names}
            table += ([*row.values(), own.label] for row in rows_of(columns))
        return table

    def plot(
        self, figure: "Figure | None" = None, depth_nm: Values = None, **muons: float
    ) -> "Figure":
        """The profiles, on `figure` or a new one. `depth_nm` and `muons` are as for `profiles`."""
        from nbtorch.plots.comparison import comparison_figure

        return comparison_figure(self, figure, depth_nm, muons)

    def _display(self) -> tuple[str, list[list[str]], list[str]]:
        names = [name for name in QUANTITIES if all(name in row for row in self.rows)]
        body = [[heading(name), *(show(row[name]) for row in self.rows)] for name in names]
        return "Side by side", [["", *(own.label for own in self.treatments)], *body], self.remarks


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
    """All that `nbtorch solve` says of some treatments.

    Args:
        treatments: Recipes, or what `read_treatments` gives.
        field_mt: The applied field.
        parameters: As for `solve`, and so are `cavity`, `grid`, `device` and `dtype`.
        mt_per_mv_m: The cavity's ratio of field to gradient, 4.26 for TESLA. Adds the ceiling.
        equivalent_c: Adds the time at this temperature that moves oxygen as far.
        error_bars: True, or options for `uncertainty`. A measured profile always gets them.
    """
    named = [
        as_treatment(own) for own in ([treatments] if isinstance(treatments, str) else treatments)
    ]
    if not named:
        raise InputError("Give at least one recipe, such as '120C 48h'.")
    settings = Settings(single_material(parameters), cavity, grid, device, dtype, mt_per_mv_m)
    solved = rows_of(settings.figures([own.recipe for own in named], field_mt))
    rows = [
        described(own.name, own.recipe.only_hold, own.sensor, field_mt) | row
        for own, row in zip(named, solved, strict=True)
    ]
    remarks = settings.remarks() + [PROVISIONAL_NITROGEN] * any(
        t.recipe.has_nitrogen for t in named
    )
    bars: list[Uncertainty | None] = []
    for own, row in zip(named, rows, strict=True):
        if equivalent_c is not None:
            remarks.append(_add_equivalent(own, row, equivalent_c, field_mt, settings))
        pressures = [
            s.pressure[1].max() for s in own.recipe.steps if isinstance(s, Log) and s.pressure
        ]
        row |= {"highest_pressure_mbar": float(max(pressures))} if pressures else {}
        bar = None
        if error_bars is not False or isinstance(own.recipe.steps[0], MeasuredProfile):
            from nbtorch.studies.error_bars import uncertainty

            options = (
                error_bars
                if isinstance(error_bars, dict)
                else {}
                if error_bars
                else {"samples": 256}
            )
            bar = uncertainty(own.recipe, field_mt, cavity=cavity, **settings.physics, **options)
            row |= bar.flat()
            row |= {f"{n}_most_influential": next(iter(s), None) for n, s in bar.influence.items()}
            remarks += [bar.scope] * (bar.scope not in remarks)
        bars.append(bar)
    return SideBySide(
        treatments=named,
        field_mt=field_mt,
        settings=settings,
        rows=rows,
        bars=bars,
        remarks=remarks,
    )


def _add_equivalent(
    own: Treatment, row: Row, temperature_c: float, field_mt: float, settings: Settings
) -> str:
    time_h = equivalence.equivalent_time(own.recipe, temperature_c, **settings.physics)
    with captured_messages(quiet=True):
        other = solution_of(settings.pipeline(Recipe(Hold(temperature_c, time_h)), field_mt), None)
    row |= {"equivalent_temperature_c": temperature_c, "equivalent_time_h": time_h}
    row |= {f"equivalent_{name}": float(getattr(other, name)) for name in equivalence.COMPARED}
    return (
        f"{own.label} moves oxygen as far as {time_h:.4g} h at {temperature_c:g} °C, which "
        f"gives J~ {other.j_tilde:.4g}, J~0 {other.j0_tilde:.4g}, x~ {other.x_tilde_nm:.4g} nm "
        f"and {other.surface_oxygen_at_pct:.4g} at.% of surface oxygen."
    )
