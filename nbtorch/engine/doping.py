"""What every kind of bake hands to the screening solve, and the meshes it is given on."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import torch

from nbtorch.engine.records import Conditions, Cut
from nbtorch.numerics.mesh import Mesh
from nbtorch.numerics.shapes import AtDepths, OnPoints, PerRecipe
from nbtorch.parameters import Parameters

# Depths are in diffusion lengths. docs/method.md has the accuracy of each mesh.
STEADY_MESH = Mesh(cells=32, knee=0.03, width=0.65, extent=10.0)
SCHEDULE_MESH = Mesh(cells=44, knee=0.002, width=0.8, extent=10.0)
#: Depth integrals and profiles need cells thinner than lambda, however large L is.
INTEGRAL_MESH = Mesh(cells=72, knee=2e-5, width=2.0, extent=10.0)
FINE_MESH = Mesh(cells=192, knee=1e-6, width=1.5, extent=11.0)
#: Where oxygen piles up at the end of a bake, that layer may have any thickness below L.
WIDE_MESH = Mesh(cells=320, knee=1e-10, width=2.0, extent=11.0)
#: In a chain L is the last heat's, and earlier ones may have left oxygen at any depth below it.
CHAIN_MESH = Mesh(cells=296, knee=1e-6, width=0.6, extent=1e8, flare=2.5)
WIDE_CHAIN_MESH = Mesh(cells=512, knee=1e-10, width=2.0, extent=1e8, flare=2.5)
#: Under this integral of D dt, nothing has moved.
LEAST_SPREAD_NM2 = 1e-40


class Doping(NamedTuple):
    """The impurities that a bake leaves, and what decides whether the model holds for it."""

    mesh: Mesh
    #: The length that the mesh's depths are in units of.
    scale_nm: PerRecipe
    oxygen_at_pct: OnPoints
    diffusion_length_nm: PerRecipe
    peak_temperature_c: PerRecipe
    #: Oxygen and nitrogen at any depth, where the mesh's are themselves an interpolation.
    at_depths: Callable[[AtDepths], tuple[AtDepths, AtDepths | None]] | None = None
    nitrogen_at_pct: OnPoints | None = None
    #: The bits of `limits.nitrogen_faults`.
    nitrogen_faults: PerRecipe | int = 0
    #: Polished or measured metal that was never heated needs no model of diffusion.
    sound_unheated: bool = False


def peak_candidates(mesh: Mesh) -> int:
    """A profile with several length scales can give the current several peaks."""
    return 3 if mesh is WIDE_MESH or mesh.flare else 1


class Bake(Protocol):
    """A batch of treatments of one kind, in the form that the engine solves."""

    @property
    def rows(self) -> int:
        """The rows of the largest temporary array of a recipe, for sizing chunks."""

    def cut(self, cut: Cut) -> "Bake":
        """The same bake for one chunk of the batch."""

    def dope(self, conditions: Conditions, mesh: Mesh | None = None) -> Doping:
        """A chunk's profile, on `mesh` or a better one."""


def length_scale(spread_nm2: PerRecipe) -> tuple[PerRecipe, PerRecipe]:
    """From the integral of D dt: a scale for the mesh, and the diffusion length.

    They are the same, except that where nothing has moved the scale is 1 and the length 0.
    """
    has_moved = spread_nm2 > LEAST_SPREAD_NM2
    scale_nm = torch.where(has_moved, spread_nm2, 1.0).sqrt()
    return scale_nm, scale_nm * has_moved


def with_bulk(excess_at_pct: OnPoints, parameters: Parameters) -> OnPoints:
    """A bake's whole oxygen. It overwrites `excess_at_pct`."""
    # The last point stands for the whole bulk, however steep the tail before it.
    excess_at_pct[-1] = 0
    # Round-off leaves the far tail on either side of zero.
    return excess_at_pct.relu_() + parameters.bulk_oxygen_at_pct
