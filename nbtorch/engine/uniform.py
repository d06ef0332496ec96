"""The paper's literal march on a uniform grid."""

from dataclasses import dataclass

import torch

from nbtorch.engine.doping import FINE_MESH, Doping, length_scale
from nbtorch.engine.records import Conditions, Cut
from nbtorch.numerics import crank_nicolson
from nbtorch.numerics.mesh import Mesh, interpolate
from nbtorch.numerics.shapes import AtDepths
from nbtorch.numerics.tables import table_like
from nbtorch.options import UniformGrid
from nbtorch.physics import oxide
from nbtorch.values.arrays import Values


@dataclass(frozen=True)
class GridBake:
    temperature_c: Values
    time_h: Values
    grid: UniformGrid

    @property
    def rows(self) -> int:
        return max(self.grid.cells, self.grid.steps, 2 * FINE_MESH.cells)

    def cut(self, cut: Cut) -> "GridBake":
        return GridBake(cut(self.temperature_c), cut(self.time_h), self.grid)

    def dope(self, conditions: Conditions, mesh: Mesh | None = None) -> Doping:
        parameters, time_h = conditions.parameters, self.time_h
        temperature_c = self.temperature_c + conditions.offset_c
        cells, steps = self.grid.cells, self.grid.steps
        spacing_nm = self.grid.length_nm / cells
        k1, k2, diffusivity = oxide.rates(temperature_c, parameters)
        _, length_nm = length_scale(diffusivity * time_h)
        fractions = torch.arange(steps + 1, dtype=time_h.dtype, device=time_h.device) / steps
        released = oxide.released_oxygen(k1 * time_h, k2 * time_h, fractions[:, None], parameters)
        amplitudes = crank_nicolson.march(
            diffusivity * time_h / (steps * spacing_nm**2),
            parameters.surface_oxygen_at_pct_nm * (length_nm > 0) / spacing_nm,
            released.diff(dim=0) / spacing_nm,
            cells=cells,
            steps=steps,
        )
        excess = crank_nicolson.cell_values(amplitudes)

        def oxygen_at(depth_nm: AtDepths) -> AtDepths:
            row = (depth_nm / spacing_nm - 0.5).clamp(max=cells - 1)
            return (interpolate(excess, row, 4) + parameters.bulk_oxygen_at_pct).clamp(min=0)

        scale_nm = length_nm.clamp(min=spacing_nm)
        depth_nm = table_like(time_h, Mesh.point_depths, FINE_MESH)[:, None] * scale_nm
        return Doping(
            FINE_MESH,
            scale_nm,
            oxygen_at(depth_nm),
            length_nm,
            temperature_c,
            lambda at: (oxygen_at(at), None),
        )


def grid_complaints(grid: UniformGrid, diffusion_length_nm: Values) -> list[str]:
    """The ways in which `grid` fails to hold profiles with these diffusion lengths."""
    lengths = diffusion_length_nm[diffusion_length_nm > 0]
    if len(lengths) == 0:
        return []
    shortest, longest = float(lengths.min()), float(lengths.max())
    spacing_nm = grid.length_nm / grid.cells
    # The shortest wave is damped by (2r - 1) / (2r + 1) a step: about exp(-steps / r) in all.
    diffusion_number = (longest / spacing_nm) ** 2 / grid.steps
    checks = {
        f"it reflects oxygen, so make length_nm at least {6 * longest:.3g}": (
            grid.length_nm < 6 * longest
        ),
        f"it is too coarse, so use cells under {shortest / 4:.3g} nm": spacing_nm > shortest / 4,
        f"it rings, so take at least {int(4 * longest / spacing_nm) + 1} steps": (
            grid.steps < 16 * diffusion_number
        ),
    }
    return [text for text, failed in checks.items() if failed]
