"""Graded depth meshes, and interpolation on them."""

import math
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from nbtorch.numerics.tables import apply_table
from nbtorch.values.arrays import FloatArray


@dataclass(frozen=True)
class Mesh:
    """Cells over 0..`extent` that grow geometrically from `knee` to `width`, and evenly beyond.

    With a `flare`, they grow geometrically again past that depth.
    A *position* counts cells from the surface. The mesh's *points* are its cell edges and the
    midpoints between them, in order of depth: 2 cells + 1 of them.

    At position p the depth is u = width ln(1 + (knee / width) (exp(g p) - 1)), or with a flare,
    flare sinh(u / flare).
    """

    cells: int
    knee: float
    width: float
    extent: float
    flare: float | None = None

    @property
    def points(self) -> int:
        return 2 * self.cells + 1

    @property
    def growth(self) -> float:
        """The g for which the last cell ends at `extent`."""
        even = self.flare * math.asinh(self.extent / self.flare) if self.flare else self.extent
        return math.log1p(math.expm1(even / self.width) * self.width / self.knee) / self.cells

    def _unflared(self, position: Tensor) -> Tensor:
        # The exponential would overflow float32.
        stretched = torch.expm1(self.growth * position.double()) * (self.knee / self.width)
        return self.width * torch.log1p(stretched)

    def depth(self, position: Tensor) -> Tensor:
        even = self._unflared(position)
        depth = self.flare * torch.sinh(even / self.flare) if self.flare else even
        return depth.to(position.dtype)

    def position(self, depth: Tensor) -> Tensor:
        """The inverse of `depth`."""
        even = depth
        if self.flare:
            # This is asinh, which torch does not vectorise.
            x = depth.double() / self.flare
            even = self.flare * torch.log1p(x + x * x / (1 + torch.sqrt(1 + x * x)))
        stretched = torch.expm1(even / self.width) * (self.width / self.knee)
        return (torch.log1p(stretched) / self.growth).to(depth.dtype)

    def point_depths(self) -> Tensor:
        return self.depth(torch.arange(self.points, dtype=torch.float64) / 2)

    def point_spacings(self) -> Tensor:
        """d(depth)/d(position) at each point."""
        even = self._unflared(torch.arange(self.points, dtype=torch.float64) / 2)
        spacing = self.growth * (
            self.width - (self.width - self.knee) * torch.exp(-even / self.width)
        )
        return spacing * torch.cosh(even / self.flare) if self.flare else spacing

    def edge_weights(self) -> Tensor:
        """Simpson's rule over the cell edges. The number of cells must be even."""
        weights = torch.full((self.cells + 1,), 2 / 3, dtype=torch.float64)
        weights[1::2] = 4 / 3
        weights[0] = weights[-1] = 1 / 3
        return weights * self.point_spacings()[::2]


def monomial_fit(stencil: int) -> FloatArray:
    """From `stencil` evenly spaced values to their polynomial's coefficients, about the middle."""
    offsets = np.arange(stencil, dtype=np.float64) - (stencil - 1) / 2
    return np.asarray(np.linalg.inv(np.vander(offsets, increasing=True)), dtype=np.float64)


def _window_start(near: Tensor, rows: int, stencil: int) -> Tensor:
    """The first of `stencil` rows that are centred on `near`, as far as the ends allow."""
    return (near - (stencil - 1) // 2).clamp(0, rows - stencil)


def local_polynomials(values: Tensor, near: Tensor, stencil: int) -> tuple[Tensor, Tensor]:
    """Fit `stencil` rows of `values` (rows, batch) around each row number in `near` (n, batch).

    Returns coefficients (stencil, n, batch), lowest power first, and each polynomial's origin.
    """
    first = _window_start(near, len(values), stencil)
    rows = first + torch.arange(stencil, device=first.device)[:, None, None]
    window = values.gather(0, rows.flatten(0, 1)).view(stencil, -1)
    coefficients = apply_table(window, monomial_fit, stencil)
    return coefficients.view(rows.shape), first.to(values.dtype) + (stencil - 1) / 2


def horner(coefficients: Tensor | list[Tensor], x: Tensor) -> Tensor:
    """A polynomial at `x`, from its coefficients with the lowest power first."""
    *lower, total = coefficients if isinstance(coefficients, list) else coefficients.unbind()
    for coefficient in reversed(lower):
        total = torch.addcmul(coefficient, total, x)
    return total


def pick(polynomials: Tensor, which: Tensor, batch: int) -> list[Tensor]:
    """From (powers, polynomials, batch), each power's coefficient for `which` (n, batch)."""
    if which.shape[1] == 1:
        return [power.index_select(0, which[:, 0]) for power in polynomials.unbind()]
    return [power.expand(-1, batch).gather(0, which) for power in polynomials.unbind()]


def window_polynomials(values: Tensor, stencil: int = 6) -> Tensor:
    """(powers, windows, batch): the fit to every run of `stencil` rows, about its middle."""
    count = len(values) - stencil + 1
    windows = torch.stack([values[first : first + count] for first in range(stencil)])
    return apply_table(windows.flatten(1), monomial_fit, stencil).view(windows.shape)


def interpolate(values: Tensor, row: Tensor, stencil: int = 6) -> Tensor:
    """`values` (rows, batch) at the fractional row numbers `row` (n, batch)."""
    (batch,) = np.broadcast_shapes(values.shape[1:], row.shape[1:])
    if len(row) > len(values):
        # With more targets than rows, it is cheaper to fit every window once and then pick.
        fitted = window_polynomials(values, stencil)
        first = _window_start(row.detach().long(), len(values), stencil)
        origin = first.to(row.dtype) + (stencil - 1) / 2
        return horner(pick(fitted, first, batch), row - origin)
    values = values.expand(-1, batch)
    row = row.expand(-1, batch)
    coefficients, origin = local_polynomials(values, row.detach().long(), stencil)
    return horner(coefficients, row - origin)
