"""`nbtorch optimize`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from nbtorch.cli import flags, output, parsing
from nbtorch.cli.flags import option
from nbtorch.cli.guard import note
from nbtorch.cli.progress import progress
from nbtorch.cli.reading import LogFlags
from nbtorch.errors import InputError
from nbtorch.results import heading, label_and_unit, rf_assumptions
from nbtorch.results.rows import Row, rows_of
from nbtorch.studies.limits import parse_limits
from nbtorch.studies.priors import sigma_for
from nbtorch.values.text import write_text
from nbtorch.values.units import CELSIUS, HOURS, NANOMETRES, Dimension

if TYPE_CHECKING:
    from nbtorch.studies.optimization import Optimum

_BOUNDS = "Fixed, or lowest:highest. Repeat it to give one for each varied hold."
_MAXIMISED = ("x_tilde_nm", "q0")


@flags.with_device
@flags.with_groups
def optimize(
    *,
    minimize: Annotated[
        str | None,
        option("j_tilde (the default), j0_tilde, max_j_over_jc or r_bcs_nohm.", "RESULT"),
    ] = None,
    maximize: Annotated[str | None, option("x_tilde_nm or q0.", "RESULT")] = None,
    temperature: Annotated[
        list[str] | None, option(f"{_BOUNDS}  [default: 50C:400C]", "BOUNDS")
    ] = None,
    time: Annotated[list[str] | None, option(f"{_BOUNDS}  [default: 0.5h:120h]", "BOUNDS")] = None,
    limit: Annotated[
        list[str] | None, option("Such as 'j0_tilde<=0.4' or 'oxygen_at_pct@100nm>=0.1'.", "LIMIT")
    ] = None,
    tolerance: Annotated[
        str, option("Be best in the worst case over this oven error.", "T")
    ] = "0C",
    valid_only: Annotated[
        bool, option("Stay where the model holds.", None, "--valid-only")
    ] = False,
    recipe: Annotated[str | None, option("A schedule whose holds are optimised.", "TEXT")] = None,
    hold: Annotated[
        list[int] | None,
        option("A hold to vary, from 1.  [default: all, but for a chain's anneals]", "N"),
    ] = None,
    removal: Annotated[str | None, option("Also vary a removal, as in 5um:20um.", "BOUNDS")] = None,
    which_removal: flags.WhichRemoval = None,
    against: Annotated[
        str | None, option("A second objective, for the trade-off.", "RESULT")
    ] = None,
    field: flags.Field = None,
    shape: flags.Shape = "tesla",
    parameters: flags.Material = "mcfadden",
    rrr: flags.Rrr = None,
    sigma: flags.Sigma = None,
    rf: flags.Rf = None,
    cold: flags.Cold = None,
    geometry: flags.Geometry = None,
    residual: flags.Residual = None,
    as_json: flags.Json = False,
    plot: flags.Plot = None,
    spec_out: Annotated[
        Path | None, option("Write the window around it, for `check`.", "FILE")
    ] = None,
    loss: Annotated[str, option("How much worse that window may be.", "PERCENT")] = "5%",
    logs: LogFlags,
) -> None:
    """Find the best bake, by a global search with the exact solver."""
    parsing.check_output(plot, flags.PLOT_SUFFIXES)
    parsing.check_output(spec_out, (".toml",), Path(parameters), Path(sigma or ""))
    if not loss.endswith("%"):
        raise InputError(f"Write the loss '{loss}' in percent, as in 5%.")
    share = parsing.plain_number(loss[:-1]) / 100
    if minimize and maximize:
        raise InputError("Give one objective. For a trade-off, name the second with --against.")
    if minimize in _MAXIMISED or maximize not in (None, *_MAXIMISED):
        raise InputError(
            f"--maximize goes with {' and '.join(_MAXIMISED)}, and --minimize with the rest."
        )
    temperature_c = _bounds(temperature or ["50C:400C"], CELSIUS)
    physics: dict[str, Any] = {
        "field_mt": parsing.parse_field(field, shape),
        "parameters": parsing.parse_material(parameters, rrr),
    }
    cavity = parsing.parse_cavity(rf, cold, geometry, residual, shape)
    search: dict[str, Any] = {
        "time_h": _bounds(time or ["0.5h:120h"], HOURS),
        "limits": parse_limits(limit or []),
        "tolerance_c": CELSIUS.parse(tolerance, difference=True),
        "recipe": logs.in_one_recipe(recipe),
        "removal_nm": parsing.parse_bounds(removal, NANOMETRES) if removal else None,
        "removal": which_removal,
        "sigma": sigma_for(parameters, sigma),
    }
    from nbtorch.studies import optimization

    with progress("Searching", "batches at most") as advance:
        best = optimization.optimize(
            minimize or maximize or "j_tilde",
            temperature_c=temperature_c,
            holds=hold,
            valid_only=valid_only,
            against=against,
            cavity=cavity,
            progress=advance,
            **search,
            **physics,
        )
    if as_json:
        output.print_json(_record(best, physics["field_mt"]))
    else:
        _report(best, physics, parameters)
    if spec_out:
        spec, value = best.spec(share), f"{'pessimistic ' * bool(best.bars)}{best.objective}"
        comments = [
            f"By the model, with the parameters of {parameters}, the {value} of a constant bake",
            f"in this window is within {loss} of that of '{best.set_points}'.",
        ]
        write_text(spec_out, spec.as_toml(comments))
        note(f"Wrote {spec_out}: {spec}. It stays within {loss} of the optimum.")
    if plot:
        output.save_plot(best.plot(output.blank_figure()), plot)


def _bounds(texts: list[str], dimension: Dimension) -> Any:
    bounds = [parsing.parse_bounds(text, dimension) for text in texts]
    return bounds[0] if len(bounds) == 1 else bounds


def _record(best: "Optimum", field_mt: float) -> Row:
    record = {
        "objective": best.objective,
        "recipe": str(best.recipe),
        "temperature_c": best.temperature_c,
        "time_h": best.time_h,
        "removal_nm": best.removal_nm,
        "field_mt": field_mt,
        **rows_of(best.solution.as_dict())[0],
        **{name: value for name, value in best.limited.items() if "@" in name},
        f"worst_{best.objective}": best.worst_case,
        "window_low_c": best.window_c[0],
        "window_high_c": best.window_c[1],
        "set_points": str(best.set_points),
        "on_bound": bool(best.on_bounds),
        "on_cliff": best.on_cliff,
    }
    if best.bars:
        record |= best.bars.flat() | {f"pessimistic_{best.objective}": best.pessimistic}
        record["next_coupons"] = list(best.coupons)
    if best.gamble:
        record |= {"gamble": str(best.gamble.recipe), "gamble_coupon": best.gamble.coupon}
    record["remarks"] = best.remarks()
    if best.valley:
        record["valley_from_h"], record["valley_to_h"] = best.valley["time_h"][[0, -1]]
    # NaN stands for a hold that was not varied.
    return {name: value for name, value in record.items() if value is not None and value == value}


def _report(best: "Optimum", physics: dict[str, Any], material: str) -> None:
    from nbtorch.solver import solve_recipe

    name, (low_c, high_c), cavity = best.objective, best.window_c, best.solution.origin.cavity
    rounded = solve_recipe(best.set_points or best.recipe, cavity=cavity, **physics)
    label, unit = label_and_unit(name)
    value = f"{output.show(float(getattr(rounded, name)))} {unit}".rstrip()
    label = label if label[1].isupper() else label[0].lower() + label[1:]
    output.print_text(
        f"Run '{best.set_points}'. With the parameters of {material}, that "
        f"{'maximises' if name in _MAXIMISED else 'minimises'} the "
        f"{'pessimistic ' * bool(best.bars)}"
        f"{label} within the bounds"
        f"{', allowing for the oven' * (low_c < high_c)}"
        f"{'. Centrally it is' if best.bars else ', at'} {value}.",
        *best.remarks(),
        *(f"At the exact optimum, {n} is {v:.4g}." for n, v in best.limited.items() if "@" in n),
        "",
    )
    columns = {"Set points": rounded, "Exact optimum": best.solution}
    output.print_results(
        [
            {"recipe": title, "field_mt": physics["field_mt"], **rows_of(found.as_dict())[0]}
            for title, found in columns.items()
        ],
        as_json=False,
        cavity=cavity,
    )
    if cavity:
        output.print_text("", rf_assumptions(cavity))
    if low_c < high_c:
        print(f"\nFrom {low_c:.2f} to {high_c:.2f} °C, {name} is at worst {best.worst_case:.4g}.")
    else:
        print("\nThis assumes a perfect oven. For a real one, add --tolerance 3C.")
    for title, table in (
        (
            "A whole valley is equally good (within 1 %), so choose the time that suits you:",
            best.valley,
        ),
        ("The trade-off; no recipe beats one of these in both:", best.trade_off),
    ):
        if table:
            rows = rows_of(table)
            picks = np.unique(np.linspace(0, len(rows) - 1, 9).round().astype(int))
            print(f"\n{title}")
            output.print_table(
                [heading(column) for column in table],
                ([output.show(value, 5) for value in rows[pick].values()] for pick in picks),
            )
