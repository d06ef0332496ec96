"""The work behind `nbtorch solve`: its figures, error bars, profile file and plot."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nbtorch.cli import output
from nbtorch.cli.guard import note
from nbtorch.cli.logs import Entry
from nbtorch.errors import ValidityWarning
from nbtorch.io.tables.writer import write_table
from nbtorch.options import Cavity, UniformGrid
from nbtorch.parameters import Parameters
from nbtorch.recipe import Recipe
from nbtorch.results import Profiles, heading
from nbtorch.solver import entry_points as solver
from nbtorch.solver.pipeline import Pipeline
from nbtorch.values.arrays import FloatArray, Values


@dataclass(frozen=True)
class Job:
    parameters: Parameters
    cavity: Cavity | None
    grid: UniformGrid | None
    device: str | None
    dtype: str

    def _pipeline(self, recipes: Recipe | list[Recipe], field_mt: Values) -> Pipeline:
        return Pipeline.prepare(
            recipes, field_mt, self.parameters, self.device, self.dtype, self.grid
        )

    def figures(self, recipes: Recipe | list[Recipe], field_mt: Values) -> dict[str, Values]:
        return solver.solution_of(self._pipeline(recipes, field_mt), self.cavity).as_dict()

    def report(
        self,
        named: list[Entry],
        field_mt: float,
        depth_nm: FloatArray | None,
        spread: dict[str, Any] | None,
        as_json: bool,
        plot: Path | None,
        out: Path | None,
    ) -> None:
        names, recipes = [entry.label for entry in named], [entry.recipe for entry in named]
        results = [
            output.describe(entry, field_mt) | found
            for entry, found in zip(
                named, output.records(self.figures(recipes, field_mt)), strict=True
            )
        ]
        bars: list[Any] = [None] * len(named)
        if spread is not None:
            from nbtorch.studies.error_bars.sampling import uncertainty

            shared: dict[str, Any] = {
                "cavity": self.cavity,
                "parameters": self.parameters,
                "device": self.device,
            }
            band_nm = depth_nm if plot else None
            bars = [uncertainty(r, field_mt, depth_nm=band_nm, **shared, **spread) for r in recipes]
            results = [result | _flattened(bar) for result, bar in zip(results, bars, strict=True)]
            if spread["sigma"] is None:
                note(
                    "The published uncertainties are taken as independent, which probably "
                    "overstates the spread of an Arrhenius pair."
                )
        output.print_results(results, as_json)
        if spread is not None and not as_json:
            for name, bar in zip(names, bars, strict=True):
                _print_error_bars(name, bar)
        if depth_nm is None:
            return
        with warnings.catch_warnings():
            # The figures have already given the same warnings.
            warnings.simplefilter("ignore", ValidityWarning)
            shapes = [solver.profiles_of(self._pipeline(r, field_mt), depth_nm) for r in recipes]
        if out:
            _write_profiles(names, shapes, out)
        if plot:
            self._plot(named, shapes, bars, plot)

    def _plot(
        self, named: list[Entry], shapes: list[Profiles], bars: list[Any], path: Path
    ) -> None:
        from nbtorch.plots.profiles import Curve, profile_figure

        timed = not all(entry.recipe.only_hold for entry in named)
        curves = [
            Curve(
                entry.label,
                shape,
                solver.history(entry.recipe, parameters=self.parameters, device=self.device)
                if timed
                else None,
                bar and bar.profiles,
            )
            for entry, shape, bar in zip(named, shapes, bars, strict=True)
        ]
        output.save_plot(profile_figure(curves), path)


def _flattened(bars: Any) -> output.Record:
    flat: output.Record = {
        f"{name}_{level}": float(value)
        for name, interval in bars.figures.items()
        for level, value in interval._asdict().items()
    }
    flat["buried_peak_probability"] = bars.buried_peak_probability
    leading = {
        f"{name}_most_influential": next(iter(s), None) for name, s in bars.influence.items()
    }
    return flat | leading


def _print_error_bars(recipe: str, bars: Any) -> None:
    print()
    rows = []
    for name, interval in bars.figures.items():
        median, *ends = (output.show(float(value), 3) for value in interval)
        leader = next(
            (f"{source} ({share:.0%})" for source, share in bars.influence[name].items()), ""
        )
        rows.append([heading(name), median, " to ".join(ends[:2]), " to ".join(ends[2:]), leader])
    output.print_table([recipe, "Median", "68 %", "95 %", "Matters most"], rows)
    print(f"Probability of a buried peak: {bars.buried_peak_probability:.0%}")


def _write_profiles(names: list[str], shapes: list[Profiles], path: Path) -> None:
    rows: list[list[object]] = []
    for name, shape in zip(names, shapes, strict=True):
        columns = {key: values for key, values in shape.as_dict().items() if key != "valid"}
        rows = rows or [[*columns, "recipe"]]
        rows += ([*record.values(), name] for record in output.records(columns))
    write_table(rows, path)
    note(f"Wrote {path}")
