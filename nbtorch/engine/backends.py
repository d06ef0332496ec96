"""The two ways to compute: torch, which defines the model, and the fused CPU kernel."""

from collections.abc import Callable
from typing import NamedTuple

from nbtorch.engine import chain, fused, screening
from nbtorch.engine.doping import Bake, Doping
from nbtorch.engine.records import Conditions, Peaks
from nbtorch.numerics.mesh import Mesh


class Backend(NamedTuple):
    peaks: Callable[..., Peaks]
    sampler: chain.Sampler
    #: Whether `fused.solve` takes a bake to its peaks in one pass.
    covers: Callable[[Bake], bool]
    dope: Callable[[Bake, Conditions, Mesh], Doping]


TORCH = Backend(
    screening.peaks,
    chain.Sampler(chain.total_on_mesh, 1),
    lambda _: False,
    lambda bake, conditions, mesh: bake.dope(conditions, mesh),
)
# With the kernel, few temporaries are as long as the mesh, and larger chunks pay.
FUSED = Backend(fused.peaks, chain.Sampler(fused.total, 6), fused.covers, fused.dope)
