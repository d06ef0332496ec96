"""`nbtorch optimize`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from nbtorch.cli import flags, output, parsing
from nbtorch.cli.flags import option
from nbtorch.cli.guard import note
from nbtorch.cli.progress import progress
from nbtorch.cli.reading import LogFlags
from nbtorch.errors import InputError
from nbtorch.niobium import Niobium, files_of
from nbtorch.results.quantities import OBJECTIVES, Better
from nbtorch.studies.limits import parse_limits
from nbtorch.values.text import write_text
from nbtorch.values.units import CELSIUS, HOURS, NANOMETRES, Dimension

if TYPE_CHECKING:
    from nbtorch.studies.optimization import Optimum
    from nbtorch.studies.optimization.axis import Bounds

_BOUNDS = "Fixed, or a range such as 46h:50h. Repeat it to give one for each varied hold."
_MINIMISED = [key for key, quantity in OBJECTIVES.items() if quantity.better is Better.LOWER]
_MAXIMISED = [key for key, quantity in OBJECTIVES.items() if quantity.better is Better.HIGHER]


@flags.with_device
@flags.with_groups
def optimize(
    *,
    minimize: Annotated[
        str | None,
        option(f"One of {', '.join(_MINIMISED)}.  [default: j_tilde]", "RESULT"),
    ] = None,
    maximize: Annotated[str | None, option(f"One of {', '.join(_MAXIMISED)}.", "RESULT")] = None,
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
    niobium = Niobium.load(parameters, rrr).with_sigma(sigma)
    parsing.check_output(plot, flags.PLOT_SUFFIXES)
    parsing.check_output(spec_out, (".toml",), *files_of(niobium), *logs.inputs)
    loss_share = _parse_percent(loss)
    objective = _objective(minimize, maximize)
    temperature_c = _bounds(temperature or ["50C:400C"], CELSIUS)
    time_h = _bounds(time or ["0.5h:120h"], HOURS)
    removal_nm = parsing.parse_bounds(removal, NANOMETRES) if removal else None
    field_mt = parsing.parse_field(field, shape)
    cavity = parsing.parse_cavity(rf, cold, geometry, residual, shape)
    limits = parse_limits(limit or [])
    tolerance_c = CELSIUS.parse(tolerance, difference=True)
    template = logs.in_one_recipe(recipe)

    # Torch loads only now, so that every mistake above is reported at once.
    from nbtorch.studies import optimization

    with progress("Searching", "batches at most") as advance:
        best = optimization.optimize(
            objective,
            temperature_c=temperature_c,
            time_h=time_h,
            field_mt=field_mt,
            recipe=template,
            holds=hold,
            removal_nm=removal_nm,
            removal=which_removal,
            limits=limits,
            tolerance_c=tolerance_c,
            valid_only=valid_only,
            against=against,
            cavity=cavity,
            parameters=niobium,
            progress=advance,
        )
    if as_json:
        output.print_json(best.as_dict())
    else:
        output.print_sections(best.sections())
    if spec_out:
        _write_spec(best, loss_share, spec_out)
    if plot:
        output.save_plot(best.plot(output.blank_figure()), plot)


def _parse_percent(text: str) -> float:
    if not text.endswith("%"):
        raise InputError(f"Write the loss '{text}' in percent, as in 5%.")
    return parsing.plain_number(text.removesuffix("%")) / 100


def _objective(minimize: str | None, maximize: str | None) -> str:
    if minimize and maximize:
        raise InputError("Give one objective. For a trade-off, name the second with --against.")
    if minimize in _MAXIMISED or (maximize is not None and maximize not in _MAXIMISED):
        raise InputError(
            f"--maximize goes with {' and '.join(_MAXIMISED)}, and --minimize with the rest."
        )
    return minimize or maximize or "j_tilde"


def _bounds(texts: list[str], dimension: Dimension) -> "Bounds | list[Bounds]":
    """One text holds for every varied hold."""
    bounds: list[Bounds] = [parsing.parse_bounds(text, dimension) for text in texts]
    return bounds[0] if len(bounds) == 1 else bounds


def _write_spec(best: "Optimum", loss_share: float, path: Path) -> None:
    spec = best.spec(loss_share)
    loss = f"{100 * loss_share:g}%"
    value = f"pessimistic {best.objective}" if best.bars else best.objective
    comments = [
        f"By the model, with the parameters of {best.solution.origin.material}, the {value} of a",
        f"constant bake in this window is within {loss} of that of '{best.advised}'.",
        *best.cautions,
    ]
    write_text(path, spec.as_toml(comments))
    note(f"Wrote {path}: {spec}. It stays within {loss} of the optimum.")
