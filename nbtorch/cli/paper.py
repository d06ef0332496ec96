"""`nbtorch paper`."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np

from nbtorch.cli import flags, output
from nbtorch.cli.progress import busy
from nbtorch.parameters import Parameters
from nbtorch.values.notes import captured_messages

# The paper's text gives the appendix's temperatures but not its times. These span the cliff.
_APPENDIX_TIMES_H = {
    110: (6, 24, 60, 120),
    120: (3, 12, 24, 48),
    145: (0.5, 1, 3, 6),
    160: (0.5, 1, 2, 3),
}
_MAP_FILES = {"j_tilde": "figure3", "j0_tilde": "figure4", "x_tilde_nm": "figure5"}


@flags.with_device
def paper(
    out: Annotated[Path, flags.option("Folder for the figures.", "FOLDER")] = Path("paper-figures"),
    parameters: flags.Material = "mcfadden",
) -> None:
    """Redraw the paper's figures, and print its claims beside our values."""
    material = Parameters.load(parameters)
    out.mkdir(parents=True, exist_ok=True)
    from nbtorch.plots.maps import map_figure
    from nbtorch.plots.profiles import PANELS, Curve, profile_columns, profile_figure
    from nbtorch.solver.entry_points import profiles
    from nbtorch.studies.paper import claims_table
    from nbtorch.studies.sweeping.run import sweep

    def curve(temperature_c: float, time_h: float) -> Curve:
        shape = profiles(
            temperature_c, time_h, depth_nm=np.linspace(0, 150, 601), parameters=material
        )
        return Curve(f"{temperature_c:g} °C, {time_h:g} h", shape)

    # The maps hatch the corner in which the model does not hold.
    with busy("Drawing", also_in_a_pipe=False), captured_messages(quiet=True):
        output.save_plot(profile_figure([curve(125, 8)], PANELS[:4]), out / "figure1_profiles.png")
        output.save_plot(profile_figure([curve(125, 8)], PANELS[4:]), out / "figure2_current.png")
        dataset: Any = sweep(parameters=material)
        for name, file in _MAP_FILES.items():
            output.save_plot(map_figure(dataset, [name], mark=(8, 125)), out / f"{file}_{name}.png")
        for number, (temperature_c, times_h) in enumerate(_APPENDIX_TIMES_H.items(), start=6):
            figure = profile_columns([curve(temperature_c, t) for t in times_h], PANELS[:5])
            output.save_plot(figure, out / f"figure{number}_{temperature_c}C.png")
        claims = claims_table()
    print(claims, end="")
