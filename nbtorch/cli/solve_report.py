"""The work behind `nbtorch solve`: its results, error bars, profile file and plot."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nbtorch.cli import output
from nbtorch.cli.guard import already_warned, note
from nbtorch.cli.logs import Entry
from nbtorch.cli.spread import INDEPENDENT
from nbtorch.io.tables.writer import write_table
from nbtorch.options import Cavity, UniformGrid
from nbtorch.parameters import Parameters
from nbtorch.recipe import Recipe
from nbtorch.results import Profiles, rf_assumptions
from nbtorch.solver import history
from nbtorch.solver.finishing import profiles_of, solution_of
from nbtorch.solver.pipeline import Pipeline
from nbtorch.steps import Hold, MeasuredProfile
from nbtorch.studies import equivalence, field_ceiling
from nbtorch.values.arrays import FloatArray, Values


@dataclass(frozen=True)
class Job:
    parameters: Parameters
    cavity: Cavity | None
    grid: UniformGrid | None
    device: str | None
    dtype: str
    #: Given if the ceiling is wanted.
    mt_per_mv_m: float | None

    def _pipeline(self, recipes: Recipe | list[Recipe], field_mt: Values) -> Pipeline:
        return Pipeline.prepare(
            recipes, field_mt, self.parameters, self.device, self.dtype, self.grid
        )

    @property
    def _physics(self) -> dict[str, Any]:
        return {"parameters": self.parameters, "device": self.device}

    def figures(self, recipes: Recipe | list[Recipe], field_mt: Values) -> dict[str, Values]:
        values = solution_of(self._pipeline(recipes, field_mt), self.cavity).as_dict()
        if self.mt_per_mv_m:
            values["ceiling_field_mt"] = field_ceiling.ceiling(recipes, **self._physics)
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

    def report(
        self,
        named: list[Entry],
        field_mt: float,
        equivalent_c: float | None,
        spread: dict[str, Any] | None,
        as_json: bool,
        with_bands: bool,
        plotted_nm: FloatArray | None,
    ) -> list[Any]:
        """Print the results. Returns each recipe's error bars, or None."""
        solved = output.records(self.figures([entry.recipe for entry in named], field_mt))
        results = [output.describe(e, field_mt) | own for e, own in zip(named, solved, strict=True)]
        remarks = self.remarks()
        for entry, result in zip(named, results, strict=True):
            if equivalent_c is not None:
                remarks.append(self._add_equivalent(entry, result, equivalent_c, field_mt))
        bars: list[Any] = [None] * len(named)
        if spread is not None:
            from nbtorch.studies.error_bars import uncertainty

            band_nm = _depths_to_plot(plotted_nm) if with_bands else None
            shared: dict[str, Any] = (
                self._physics | spread | {"cavity": self.cavity, "depth_nm": band_nm}
            )
            bars = [uncertainty(entry.recipe, field_mt, **shared) for entry in named]
            for result, bar in zip(results, bars, strict=True):
                result |= bar.flat()
                result |= {
                    f"{n}_most_influential": next(iter(s), None) for n, s in bar.influence.items()
                }
                remarks += [bar.scope] * (bar.scope not in remarks)
            if spread["sigma"] is None:
                note(INDEPENDENT)
        output.print_results(results, as_json, self.cavity)
        for entry, bar in zip(named, bars, strict=True):
            if bar and not as_json:
                (_, *headings), *rows = bar.table()
                print()
                output.print_table([entry.label, *headings], rows)
                print(bar.remarks()[0])
        if remarks and not as_json:
            output.print_text("", *remarks)
        return bars

    def _add_equivalent(
        self, entry: Entry, result: output.Record, temperature_c: float, field_mt: float
    ) -> str:
        time_h = equivalence.equivalent_time(entry.recipe, temperature_c, **self._physics)
        with already_warned():
            other = solution_of(self._pipeline(Recipe(Hold(temperature_c, time_h)), field_mt), None)
        result |= {"equivalent_temperature_c": temperature_c, "equivalent_time_h": time_h}
        result |= {
            f"equivalent_{name}": float(getattr(other, name)) for name in equivalence.COMPARED
        }
        return (
            f"{entry.label} moves oxygen as far as {time_h:.4g} h at {temperature_c:g} °C, which "
            f"gives J~ {other.j_tilde:.4g}, J~0 {other.j0_tilde:.4g}, x~ {other.x_tilde_nm:.4g} nm "
            f"and {other.surface_oxygen_at_pct:.4g} at.% of surface oxygen."
        )

    def _profiles(
        self, named: list[Entry], field_mt: float, depth_nm: FloatArray, muons: dict[str, float]
    ) -> list[Profiles]:
        if any(muons.values()):
            note(
                "The dead layer and the demagnetising factor apply to the profiles, not to the "
                "printed results."
            )
        with already_warned():
            return [
                profiles_of(self._pipeline(e.recipe, field_mt), depth_nm, **muons) for e in named
            ]

    def write_profiles(
        self,
        named: list[Entry],
        field_mt: float,
        depth_nm: FloatArray,
        muons: dict[str, float],
        path: Path,
    ) -> None:
        shapes = [shape.as_dict() for shape in self._profiles(named, field_mt, depth_nm, muons)]
        names = [name for name in max(shapes, key=len) if name != "valid"]
        rows: list[list[object]] = [[*names, "recipe"]]
        for entry, shape in zip(named, shapes, strict=True):
            columns = {name: shape.get(name, 0 * depth_nm) for name in names}
            rows += ([*record.values(), entry.label] for record in output.records(columns))
        write_table(rows, path)
        note(f"Wrote {path}")

    def plot(
        self,
        named: list[Entry],
        field_mt: float,
        depth_nm: FloatArray | None,
        muons: dict[str, float],
        bars: list[Any],
        path: Path,
    ) -> None:
        from nbtorch.plots.profiles import SCREENING_DEPTH_NM, Curve, profile_figure

        timed = not all(entry.recipe.only_hold for entry in named)
        shapes = self._profiles(named, field_mt, _depths_to_plot(depth_nm), muons)
        curves = [
            Curve(
                entry.label,
                shape,
                history(entry.recipe, **self._physics) if timed else None,
                bar.profiles if bar and not any(muons.values()) else None,
                _untreated(entry.recipe),
            )
            for entry, shape, bar in zip(named, shapes, bars, strict=True)
        ]
        remark = "dead layer {dead_layer_nm:g} nm, N = {demagnetising_factor:g}".format(**muons)
        screening_nm = SCREENING_DEPTH_NM if depth_nm is None else None
        figure = profile_figure(curves, None, screening_nm, remark=remark * any(muons.values()))
        output.save_plot(figure, path)


def _depths_to_plot(given_nm: FloatArray | None) -> FloatArray:
    from nbtorch.plots.profiles import PLOT_DEPTHS_NM

    return PLOT_DEPTHS_NM if given_nm is None else given_nm


def _untreated(recipe: Recipe) -> list[MeasuredProfile]:
    """The data of a recipe that is nothing but measured profiles."""
    measured = [step for step in recipe.steps if isinstance(step, MeasuredProfile)]
    return measured if len(measured) == len(recipe.steps) else []
