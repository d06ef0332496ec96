"""The two ways to compute: torch, which defines the model, and the fused CPU kernel."""

from collections.abc import Callable
from typing import NamedTuple

from nbtorch.engine import fused, screening
from nbtorch.engine.doping import Bake, Doping
from nbtorch.engine.metal import Sampler, total_on_mesh
from nbtorch.engine.records import Conditions, Peaks
from nbtorch.numerics.mesh import Mesh


class Backend(NamedTuple):
    #: Takes the arguments of `screening.peaks`.
    peaks: Callable[..., Peaks]
    sampler: Sampler
    #: Whether `fused.solve` takes a bake to its peaks in one pass.
    covers: Callable[[Bake], bool]
    #: A bake's profile, on the mesh or a better one.
    dope: Callable[[Bake, Conditions, Mesh], Doping]


TORCH = Backend(
    peaks=screening.peaks,
    sampler=Sampler(total_on_mesh, roominess=1),
    covers=lambda _: False,
    dope=lambda bake, conditions, mesh: bake.dope(conditions, mesh),
)
FUSED = Backend(
    peaks=fused.peaks,
    # With the kernel, few temporaries are as long as the mesh, and larger chunks pay.
    sampler=Sampler(fused.total, roominess=6),
    covers=fused.covers,
    dope=fused.dope,
)
