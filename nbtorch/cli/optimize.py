"""`nbtorch optimize`."""

import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from nbtorch.cli import flags, output, parsing
from nbtorch.cli.flags import option
from nbtorch.errors import InputError, ValidityWarning
from nbtorch.parameters import Parameters
from nbtorch.recipe import Recipe
from nbtorch.results import heading
from nbtorch.values.units import CELSIUS, HOURS, NUMBER, Dimension

if TYPE_CHECKING:
    from nbtorch.studies.optimization.optimum import Optimum

_BOUNDS = "Fixed, or lowest:highest. Repeat it to give one for each varied hold."
_MAXIMISED = ("x_tilde_nm", "q0")


def optimize(
    minimize: Annotated[
        str | None,
        option("j_tilde (the default), j0_tilde, max_j_over_jc or r_bcs_nohm.", "FIGURE"),
    ] = None,
    maximize: Annotated[str | None, option("x_tilde_nm or q0.", "FIGURE")] = None,
    temperature: Annotated[
        list[str] | None, option(f"{_BOUNDS}  [default: 50C:400C]", "BOUNDS")
    ] = None,
    time: Annotated[list[str] | None, option(f"{_BOUNDS}  [default: 0.5h:120h]", "BOUNDS")] = None,
    limit: Annotated[
        list[str] | None, option("Such as 'j0_tilde<=0.4' or 'x_tilde_nm>=20'.", "LIMIT")
    ] = None,
    tolerance: Annotated[
        str, option("Be best in the worst case over this oven error.", "T")
    ] = "0C",
    valid_only: Annotated[
        bool, option("Stay where the model holds.", None, "--valid-only")
    ] = False,
    recipe: Annotated[str | None, option("A schedule whose holds are optimised.", "TEXT")] = None,
    hold: Annotated[
        list[int] | None, option("A hold to vary, from 1.  [default: all]", "N")
    ] = None,
    against: Annotated[
        str | None, option("A second objective, for the trade-off.", "FIGURE")
    ] = None,
    field: flags.Field = None,
    parameters: flags.Material = "mcfadden",
    rf: flags.Rf = None,
    cold: flags.Cold = None,
    geometry: flags.Geometry = None,
    residual: flags.Residual = None,
    as_json: flags.Json = False,
    plot: flags.Plot = None,
    device: flags.Device = None,
) -> None:
    """Find the best bake, by a global search with the exact solver."""
    parsing.check_output(plot, flags.PLOT_SUFFIXES)
    if minimize and maximize:
        raise InputError("Give one objective. For a trade-off, name the second with --against.")
    if minimize in _MAXIMISED or maximize not in (None, *_MAXIMISED):
        raise InputError(
            f"--maximize goes with {' and '.join(_MAXIMISED)}, and --minimize with the rest."
        )
    temperature_c = _bounds(temperature or ["50C:400C"], CELSIUS)
    physics: dict[str, Any] = {
        "field_mt": parsing.parse_field(field),
        "parameters": Parameters.load(parameters),
        "device": device,
    }
    cavity = parsing.parse_cavity(rf, cold, geometry, residual)
    search: dict[str, Any] = {
        "time_h": _bounds(time or ["0.5h:120h"], HOURS),
        "limits": _limits(limit or []),
        "tolerance_c": CELSIUS.parse(tolerance, difference=True),
        "recipe": Recipe(recipe) if recipe is not None else None,
    }
    from nbtorch.studies import optimization

    best = optimization.optimize(
        minimize or maximize or "j_tilde",
        temperature_c=temperature_c,
        holds=hold,
        valid_only=valid_only,
        against=against,
        cavity=cavity,
        **search,
        **physics,
    )
    _report(best, physics["field_mt"], as_json)
    if plot:
        span_c = temperature_c[-1] if isinstance(temperature_c, list) else temperature_c
        _draw(best, hold[-1] if hold else -1, span_c, physics | {"cavity": cavity}, plot)


def _bounds(texts: list[str], dimension: Dimension) -> Any:
    bounds = [parsing.parse_bounds(text, dimension) for text in texts]
    return bounds[0] if len(bounds) == 1 else bounds


def _limits(texts: list[str]) -> dict[str, tuple[float | None, float | None]]:
    found: dict[str, dict[str, list[float]]] = {}
    for text in texts:
        match = re.fullmatch(rf"\s*(\w+)\s*([<>])=?\s*({NUMBER})\s*", text)
        if not match:
            raise InputError(
                f"Write the limit '{text}' in quotes, as 'x_tilde_nm>=20'. The unit is in the name."
            )
        found.setdefault(match[1], {"<": [], ">": []})[match[2]].append(float(match[3]))
    return {
        name: (max(s[">"], default=None), min(s["<"], default=None)) for name, s in found.items()
    }


def _report(best: "Optimum", field_mt: float, as_json: bool) -> None:
    name, (low_c, high_c) = best.objective, best.window_c
    record = {
        "objective": name,
        "recipe": str(best.recipe),
        "temperature_c": best.temperature_c,
        "time_h": best.time_h,
        "field_mt": field_mt,
        **output.records(best.solution.as_dict())[0],
        f"worst_{name}": best.worst_case,
        "window_low_c": low_c,
        "window_high_c": high_c,
    }
    if best.valley:
        record |= {
            "valley_from_h": best.valley["time_h"][0],
            "valley_to_h": best.valley["time_h"][-1],
        }
    output.print_results([record], as_json)
    if as_json:
        return
    if low_c < high_c:
        print(f"\nFrom {low_c:.2f} to {high_c:.2f} °C, {name} is at worst {best.worst_case:.4g}.")
    else:
        print("\nThis assumes a perfect oven. For a real one, add --tolerance 3C.")
    for title, columns in (
        (
            "A whole valley is equally good (within 1 %), so choose the time that suits you:",
            best.valley,
        ),
        ("The trade-off; no recipe beats one of these in both figures:", best.trade_off),
    ):
        if columns:
            rows = output.records(columns)
            picks = np.unique(np.linspace(0, len(rows) - 1, 9).round().astype(int))
            print(f"\n{title}")
            output.print_table(
                [heading(column) for column in columns],
                ([output.show(value, 5) for value in rows[pick].values()] for pick in picks),
            )


def _draw(
    best: "Optimum", hold: int, span_c: tuple[float, float], physics: dict[str, Any], path: Path
) -> None:
    from nbtorch.options import Cavity
    from nbtorch.plots.optimum import optimum_figure
    from nbtorch.solver.entry_points import solve_recipe
    from nbtorch.values.limits import TEMPERATURE

    low_c, high_c = span_c if span_c[0] < span_c[1] else (span_c[0] - 20, span_c[1] + 20)
    temperature_c = np.linspace(low_c, high_c, 700).clip(TEMPERATURE.low, TEMPERATURE.high)
    if best.solution.q0 is not None:
        physics["cavity"] = physics["cavity"] or Cavity()
    with warnings.catch_warnings():
        # The line may leave the model's validity where the optimum does not.
        warnings.simplefilter("ignore", ValidityWarning)
        line = solve_recipe(best.recipe.with_hold(hold, temperature_c, best.time_h), **physics)
    output.save_plot(optimum_figure(best, temperature_c, getattr(line, best.objective)), path)
