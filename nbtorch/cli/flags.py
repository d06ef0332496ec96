"""Options that several commands share."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from nbtorch.errors import InputError
from nbtorch.values.devices import preferring

PLOT_SUFFIXES = (".png", ".pdf", ".svg")


def option(help_text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=help_text, metavar=metavar)


def _parameters_of(group: Any) -> list[inspect.Parameter]:
    return getattr(group, "parameters", None) or [*inspect.signature(group).parameters.values()]


def _with_signature(
    wrapper: Callable[..., None], parameters: list[inspect.Parameter]
) -> Callable[..., None]:
    """Typer makes a command's options from its signature and annotations."""
    keywords = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in parameters]
    wrapper.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {keyword.name: keyword.annotation for keyword in keywords}
    return wrapper


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command take a dataclass of options as one argument. Typer sees its fields.

    A dataclass that lists its own `parameters` gets their values as one dictionary.
    """
    groups: dict[str, Any] = {}
    flattened = []
    for name, parameter in inspect.signature(command).parameters.items():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            flattened += _parameters_of(parameter.annotation)
        else:
            flattened.append(parameter)

    @functools.wraps(command)
    def regrouped(**options: Any) -> None:
        grouped = {}
        for name, group in groups.items():
            values = {member.name: options.pop(member.name) for member in _parameters_of(group)}
            grouped[name] = group(values) if hasattr(group, "parameters") else group(**values)
        command(**options, **grouped)

    return _with_signature(regrouped, flattened)


def with_device(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command `--device`, which then holds for all that it solves."""

    @functools.wraps(command)
    def on_device(*, device: str | None = None, **options: Any) -> None:
        device = device and device.lower()
        if device not in (None, "auto", "cpu"):
            from nbtorch.solver.placement import pick_device

            # A wrong name is refused before any work.
            if pick_device(device).type == "meta":
                raise InputError("The device 'meta' computes no values. Use cpu, cuda or cuda:N.")
        with preferring(device):
            command(**options)

    keyword = inspect.Parameter.KEYWORD_ONLY
    device = inspect.Parameter("device", keyword, default=None, annotation=Device)
    return _with_signature(on_device, [*inspect.signature(command).parameters.values(), device])


Field = Annotated[
    str | None,
    option("Applied field, such as 100mT or 35MV/m.  [default: 199.3mT, which is Bc]", "B"),
]
Shape = Annotated[
    str, option("The cavity's, for MV/m and Q0: tesla, low-loss, or mT per MV/m.", "NAME|RATIO")
]
WhichRemoval = Annotated[int | None, option("Which removal, from 1.  [default: the deepest]", "N")]
Material = Annotated[str, option("A preset (mcfadden, nbts) or a TOML file.", "NAME|FILE")]
SurrogateMaterial = Annotated[
    str | None, option("A preset or a TOML file.  [default: mcfadden]", "NAME|FILE")
]
Rrr = Annotated[float | None, option("The niobium's RRR, which sets the bulk's oxygen.", "N")]
Sigma = Annotated[
    str | None,
    option(
        "The parameters' spread: a TOML file, labs, published or none.  "
        "[default: lab.sigma.toml beside lab.toml]",
        "FILE|NAME",
    ),
]
SpecFile = Annotated[Path | None, option("The specification to meet, as TOML.", "FILE")]
Json = Annotated[bool, option("Print JSON.", None, "--json")]
Plot = Annotated[Path | None, option("Draw to a PNG, PDF or SVG file.", "FILE")]
Device = Annotated[
    str | None, option("cpu, cuda or cuda:N.  [default: by the job; see --version]", "NAME")
]
Dtype = Annotated[str, option("float64 or float32.", "TYPE")]
CheckpointFile = Annotated[Path | None, option("A surrogate other than the shipped one.", "FILE")]

Rf = Annotated[str | None, option("Add R_BCS and Q0 at this frequency, such as 1.3GHz.", "F")]
Cold = Annotated[
    str | None,
    option("RF temperature. It sets R_BCS only, not J~, J~0 or x~.  [default: 2K]", "T"),
]
Geometry = Annotated[
    str | None, option("Geometry factor for Q0.  [default: the shape's, 270Ohm]", "G")
]
Residual = Annotated[str | None, option("Residual resistance for Q0.  [default: 0nOhm]", "R")]

Table = Annotated[
    Path | None, option("A CSV or xlsx of recipes, to which results are added.", "FILE")
]
