"""The paper's literal march on a uniform grid."""

from dataclasses import dataclass

import torch

from nbtorch.engine.doping import FINE_MESH, Doping, length_scale
from nbtorch.engine.records import Conditions, Cut
from nbtorch.numerics import crank_nicolson
from nbtorch.numerics.mesh import Mesh, interpolate
from nbtorch.numerics.shapes import AtDepths, PerRecipe
from nbtorch.numerics.tables import table_like
from nbtorch.options import UniformGrid
from nbtorch.parameters import Parameters
from nbtorch.physics import oxide
from nbtorch.values.arrays import Values
from nbtorch.values.display import show

# What a grid needs to hold a profile: its length in diffusion lengths, and its cells in one.
_LEAST_LENGTHS = 6
_LEAST_CELLS_PER_LENGTH = 4


@dataclass(frozen=True)
class GridBake:
    """The `Bake` for a single hold, solved by Crank-Nicolson on the user's own grid."""

    temperature_c: Values
    time_h: Values
    grid: UniformGrid

    @property
    def rows(self) -> int:
        return max(self.grid.cells, self.grid.steps, 2 * FINE_MESH.cells)

    def cut(self, cut: Cut) -> "GridBake":
        return GridBake(cut(self.temperature_c), cut(self.time_h), self.grid)

    def dope(self, conditions: Conditions, mesh: Mesh | None = None) -> Doping:
        """The grid's profile, interpolated onto the finest mesh whichever is asked for."""
        parameters = conditions.parameters
        temperature_c = self.temperature_c + conditions.offset_c
        excess_at_pct, length_nm = self._march(temperature_c, parameters)

        def at_depths(depth_nm: AtDepths) -> tuple[AtDepths, None]:
            cell = (depth_nm / self._spacing_nm - 0.5).clamp(max=self.grid.cells - 1)
            oxygen = interpolate(excess_at_pct, cell, stencil=4) + parameters.bulk_oxygen_at_pct
            return oxygen.clamp(min=0), None

        scale_nm = length_nm.clamp(min=self._spacing_nm)
        point_nm = table_like(self.time_h, Mesh.point_depths, FINE_MESH)[:, None] * scale_nm
        oxygen_at_pct, _ = at_depths(point_nm)
        return Doping(FINE_MESH, scale_nm, oxygen_at_pct, length_nm, temperature_c, at_depths)

    @property
    def _spacing_nm(self) -> float:
        return self.grid.length_nm / self.grid.cells

    def _march(
        self, temperature_c: PerRecipe, parameters: Parameters
    ) -> tuple[AtDepths, PerRecipe]:
        """The oxygen that the bake adds to each cell, and the diffusion length."""
        time_h = self.time_h
        steps = self.grid.steps
        k1, k2, diffusivity = oxide.rates(temperature_c, parameters)
        _, length_nm = length_scale(diffusivity * time_h)
        fractions = torch.arange(steps + 1, dtype=time_h.dtype, device=time_h.device) / steps
        released = oxide.released_oxygen(k1 * time_h, k2 * time_h, fractions[:, None], parameters)
        amplitudes = crank_nicolson.march(
            diffusion_number=diffusivity * time_h / (steps * self._spacing_nm**2),
            dose=parameters.surface_oxygen_at_pct_nm * (length_nm > 0) / self._spacing_nm,
            feed=released.diff(dim=0) / self._spacing_nm,
            cells=self.grid.cells,
            steps=steps,
        )
        return crank_nicolson.cell_values(amplitudes), length_nm


def grid_complaints(grid: UniformGrid, diffusion_length_nm: Values) -> list[str]:
    """The ways in which `grid` fails to hold profiles with these diffusion lengths."""
    lengths_nm = diffusion_length_nm[diffusion_length_nm > 0]
    if len(lengths_nm) == 0:
        return []
    longest_nm = float(lengths_nm.max())
    spacing_nm = grid.length_nm / grid.cells
    complaints = []
    least_length_nm = _LEAST_LENGTHS * longest_nm
    if grid.length_nm < least_length_nm:
        complaints.append(
            f"it reflects oxygen, so make length_nm at least {show(least_length_nm, 3)}"
        )
    widest_cell_nm = float(lengths_nm.min()) / _LEAST_CELLS_PER_LENGTH
    if spacing_nm > widest_cell_nm:
        complaints.append(f"it is too coarse, so use cells under {show(widest_cell_nm, 3)} nm")
    # The shortest wave is damped by (2r - 1) / (2r + 1) a step: about exp(-steps / r) in all.
    diffusion_number = (longest_nm / spacing_nm) ** 2 / grid.steps
    if grid.steps < 16 * diffusion_number:
        least_steps = int(4 * longest_nm / spacing_nm) + 1
        complaints.append(f"it rings, so take at least {least_steps} steps")
    return complaints
