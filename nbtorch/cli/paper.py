"""`nbtorch paper`."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np

from nbtorch.cli import flags, output
from nbtorch.cli.progress import busy
from nbtorch.niobium import Niobium, warn_of_cautions
from nbtorch.parameters import Parameters
from nbtorch.values.notes import captured_messages

# The paper's text gives the appendix's temperatures but not its times. These span the cliff.
_APPENDIX_TIMES_H = {
    110: (6, 24, 60, 120),
    120: (3, 12, 24, 48),
    145: (0.5, 1, 3, 6),
    160: (0.5, 1, 2, 3),
}
#: The bake that the paper takes as its example.
_EXAMPLE_C = 125
_EXAMPLE_H = 8
_MAP_FILES = {"j_tilde": "figure3", "j0_tilde": "figure4", "x_tilde_nm": "figure5"}


@flags.with_device
def paper(
    out: Annotated[Path, flags.option("Folder for the figures.", "FOLDER")] = Path("paper-figures"),
    parameters: flags.Material = "mcfadden",
) -> None:
    """Redraw the paper's figures, and print its claims beside our values."""
    niobium = Niobium.load(parameters)
    warn_of_cautions(niobium)
    out.mkdir(parents=True, exist_ok=True)
    from nbtorch.studies.paper import claims_table

    # The maps hatch the corner in which the model does not hold, so that needs no warning.
    with busy("Drawing", also_in_a_pipe=False), captured_messages(quiet=True):
        _draw_figures(niobium.parameters, out)
        claims = claims_table()
    print(claims, end="")


def _draw_figures(material: Parameters, folder: Path) -> None:
    from nbtorch.plots.maps import map_figure
    from nbtorch.plots.profiles import PANELS, Curve, profile_columns, profile_figure
    from nbtorch.solver.entry_points import profiles
    from nbtorch.studies.sweeping.run import sweep

    def curve(temperature_c: float, time_h: float) -> Curve:
        depth_nm = np.linspace(0, 150, 601)
        solved = profiles(temperature_c, time_h, depth_nm=depth_nm, parameters=material)
        return Curve(f"{temperature_c:g} °C, {time_h:g} h", solved)

    example = [curve(_EXAMPLE_C, _EXAMPLE_H)]
    output.save_plot(profile_figure(example, PANELS[:4]), folder / "figure1_profiles.png")
    output.save_plot(profile_figure(example, PANELS[4:]), folder / "figure2_current.png")
    dataset: Any = sweep(parameters=material)
    for name, file in _MAP_FILES.items():
        figure = map_figure(dataset, [name], mark=(_EXAMPLE_H, _EXAMPLE_C))
        output.save_plot(figure, folder / f"{file}_{name}.png")
    for number, (temperature_c, times_h) in enumerate(_APPENDIX_TIMES_H.items(), start=6):
        figure = profile_columns([curve(temperature_c, time_h) for time_h in times_h], PANELS[:5])
        output.save_plot(figure, folder / f"figure{number}_{temperature_c}C.png")
