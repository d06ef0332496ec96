"""Crank-Nicolson diffusion on a uniform grid between two reflecting walls.

The scheme's matrices A and B share the DCT-II basis as eigenvectors, so a step is element-wise.
"""

import math
from functools import cache

import torch
from torch import Tensor


def march(
    diffusion_number: Tensor,
    dose: Tensor,
    feed: Tensor | None,
    *,
    cells: int,
    steps: int,
    modes: int | None = None,
) -> Tensor:
    """Solve A c' = B c + feed `steps` times, and return cosine amplitudes (modes, batch).

    `diffusion_number` is D dt / dx^2. The first cell starts with `dose` (batch,) and receives
    `feed` (steps, batch) during each step. Cell i then holds sum_k y_k cos(pi k (i + 1/2) / cells).
    """
    mode = torch.arange(modes or cells, dtype=dose.dtype, device=dose.device)[:, None]
    half_angle = mode * (math.pi / (2 * cells))
    decay = 2 * diffusion_number * torch.sin(half_angle) ** 2
    amplification = (1 - decay) / (1 + decay)
    if feed is None:
        state = dose * amplification**steps
    else:
        # Marching A c rather than c leaves one fused operation for each step.
        state = dose * (1 + decay)
        for amount in feed.unbind():
            state = torch.addcmul(amount, amplification, state)
        state = state / (1 + decay)
    # In a cosine series, every mode but the constant one counts twice.
    multiplicity = mode.clamp(max=1) + 1
    return state * torch.cos(half_angle) * multiplicity / cells


def cell_values(amplitudes: Tensor) -> Tensor:
    """Sum a full set of cosine amplitudes at the cell centres."""
    cells = len(amplitudes)
    mode = torch.arange(cells, dtype=amplitudes.dtype, device=amplitudes.device)[:, None]
    shifted = amplitudes * torch.exp(mode * (1j * math.pi / (2 * cells)))
    return torch.fft.ifft(shifted, n=2 * cells, dim=0, norm="forward").real[:cells]


# In units of the diffusion length. The pulse is under 1e-15 past REACH, far from the box's wall,
# and a mode past _MODES has decayed as much. Dropping those also drops the scheme's ringing.
_BOX = 14.0
REACH = 12.0
_MODES = 30
# So many cost nothing, since a pulse's march is one power for each mode.
_CELLS = 2**22
_STEPS = 2**17


@cache
def _pulse_amplitudes() -> Tensor:
    spacing = torch.full((1,), _BOX / _CELLS, dtype=torch.float64, device="cpu")
    number = 1 / (_STEPS * spacing**2)
    return march(number, 1 / spacing, None, cells=_CELLS, steps=_STEPS, modes=_MODES)[:, 0]


def pulse_response(depth: Tensor, age: Tensor) -> tuple[Tensor, Tensor]:
    """What a unit surface dose leaves after D t = `age`, and minus its derivative by ln(age).

    Diffusion is self-similar, so one march serves every age. This is for building tables: it takes
    float64 on the CPU.
    """
    width = age.sqrt()
    scaled = depth / width
    reached = scaled < REACH
    wavenumber = torch.arange(_MODES, dtype=torch.float64, device="cpu") * (math.pi / _BOX)
    # The derivative by age weights each mode with its wavenumber squared.
    weights = _pulse_amplitudes()[:, None] * torch.stack([wavenumber**0, wavenumber**2], dim=1)
    both = scaled.new_zeros(*scaled.shape, 2)
    both[reached] = torch.cos(scaled[reached][:, None] * wavenumber) @ weights
    return both[..., 0] / width, both[..., 1] / width
