"""The electrons' mean free path at the surface, which follows from the impurities there."""

from torch import Tensor

from nbtorch.parameters import Parameters, altered
from nbtorch.physics.material import as_one_impurity, inverse_path_per_nm
from nbtorch.solver.placement import Placement

#: The parameters that `as_one_impurity` and `inverse_path_per_nm` read.
_SCATTERING_PARAMETERS = (
    "oxygen_resistivity_ohm_m_ppma",
    "nitrogen_resistivity_ohm_m_ppma",
    "resistivity_path_ohm_m2",
    "bulk_oxygen_at_pct",
)


def surface_mean_free_path_nm(
    oxygen_at_pct: Tensor,
    nitrogen_at_pct: Tensor | None,
    parameters: Parameters,
    placement: Placement,
) -> Tensor:
    """The path is (rho l) / rho, where the impurities' resistivities add up to rho.

    It is infinite in a pure metal. The concentrations are those of a whole batch, and the
    parameters broadcast against them.
    """
    tensors = {name: placement.put(getattr(parameters, name)) for name in _SCATTERING_PARAMETERS}
    impurity_at_pct, material = as_one_impurity(
        oxygen_at_pct, nitrogen_at_pct, altered(parameters, **tensors)
    )
    return inverse_path_per_nm(impurity_at_pct, material).reciprocal().to(placement.dtype)
