"""The training command."""

import logging
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from nbtorch.cli.guard import run_guarded
from nbtorch.errors import InputError
from nbtorch.io.atomic import check_destination
from nbtorch.parameters import Parameters
from training.config import AnyMaterialConfig, Config

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def main(
    out: Annotated[Path, typer.Option(help="The checkpoint to write.")] = Path(
        "surrogate.safetensors"
    ),
    parameters: Annotated[str, typer.Option(help="A preset or a TOML file.")] = "mcfadden",
    any_material: Annotated[
        bool, typer.Option("--any-material", help="Serve a range of niobium around those.")
    ] = False,
    config: Annotated[Path | None, typer.Option(help="Changes to the shipped config.")] = None,
    work: Annotated[
        Path, typer.Option(help="Folder for logs and the state to resume from.")
    ] = Path("runs/surrogate"),
    processes: Annotated[int, typer.Option(min=1, help="DDP processes, one for each GPU.")] = 1,
    device: Annotated[
        str | None, typer.Option(help="cpu, cuda or cuda:N.  [default: CUDA if present]")
    ] = None,
) -> None:
    """Generate data with the solver, train, test and export. Run it again to resume."""
    check_destination(out, [".safetensors"])
    settings = AnyMaterialConfig.load(config) if any_material else Config.load(config)
    material = Parameters.load(parameters)
    if any_material and (material.nbo2_at_pct_nm or not material.field_correction):
        raise InputError("--any-material needs the field correction on, and no NbO2 at the start.")
    if find_spec("lightning") is None:
        raise InputError('Training needs Lightning. Run: pip install ".[train]"')
    from training.run import log, train

    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    logging.getLogger("lightning.pytorch").setLevel(logging.WARNING)
    checkpoint = train(settings, material, out, work, processes, device=device)
    if checkpoint is not None:
        for name, bound in checkpoint.stated_errors.items():
            print(f"{name:18} measured {checkpoint.measured_errors[name]:.2e}, stated {bound:g}")
        print(f"Wrote {out}")


if __name__ == "__main__":
    run_guarded(app, "python -m training")
