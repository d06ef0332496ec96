"""From a trained module to a checkpoint that states its own errors."""

import math
from dataclasses import asdict, replace

import lightning
import torch

import nbtorch
from nbtorch.parameters import as_table
from nbtorch.physics.material import critical_field_mt
from nbtorch.studies.validation import flat_summary, measure
from nbtorch.surrogate.checkpoint import Checkpoint
from training.data import TrainingData
from training.module import SurrogateModule

_STATED = (
    "j_tilde_rms", "j_tilde_worst", "j0_tilde_rms", "j0_tilde_worst",
    "x_tilde_nm_worst", "gap_worst", "cliff_c_worst",
)  # fmt: skip


def _round_up(value: float) -> float:
    """To two significant digits."""
    step = 10.0 ** (math.floor(math.log10(max(value, 1e-9))) - 1)
    return float(f"{math.ceil(value / step) * step:.2g}")


def export(module: SurrogateModule, data: TrainingData) -> Checkpoint:
    """Test the networks on fresh points, and state their errors from that."""
    config = data.config
    provisional = Checkpoint(
        networks={name: network.export() for name, network in module.networks.items()},
        kinetics=data.kinetics,
        materials=data.materials,
        peak_gate=data.peak_gate,
        critical_field_mt=critical_field_mt(data.material),
        domain=config.domain,
        parameters=as_table(data.material),
        measured_errors={},
        # Until the gap's error is known, every result counts as near the cliff.
        stated_errors={"gap_worst": math.inf},
        provenance={
            "config": asdict(config),
            "nbtorch": nbtorch.__version__,
            "torch": str(torch.__version__),
            "lightning": lightning.__version__,
        },
    )
    measured = flat_summary(measure(provisional, config.test_points, config.seed + 1))
    stated = {name: _round_up(measured[name] * data.error_margin) for name in _STATED}
    return replace(provisional, measured_errors=measured, stated_errors=stated)
