"""Faster ways through the networks, for large NumPy batches."""

import os
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from nbtorch.engine import kernel
from nbtorch.surrogate import network
from nbtorch.surrogate.checkpoint import Checkpoint
from nbtorch.values.arrays import FloatArray, loaded_torch


def thread_count() -> int:
    """torch's, if it is loaded."""
    torch, asked = loaded_torch(), os.environ.get("OMP_NUM_THREADS", "")
    count = torch.get_num_threads() if torch else int(asked) if asked.isdigit() else os.cpu_count()
    return count or 1


@lru_cache(maxsize=8)
def networks(model: Checkpoint, fuses: bool) -> network.Networks:
    if fuses:
        return {name: _fused(layers) for name, layers in model.networks.items()}
    if model.materials:
        return network.as_functions(np, model.networks)
    # The larger network in float32 is three times as fast, and moves J~0 by about 1e-6.
    surface = [(w.astype(np.float32), b.astype(np.float32)) for w, b in model.networks["surface"]]
    return network.as_functions(np, model.networks | {"surface": surface})


def _fused(layers: network.Layers) -> Callable[[FloatArray], FloatArray]:
    widths = [layers[0][0].shape[1], *(len(bias) for _, bias in layers)]
    neurons = np.vstack(
        [np.c_[b, w, np.zeros((len(b), max(widths) - w.shape[1]))] for w, b in layers]
    )

    def forward(values: FloatArray) -> FloatArray:
        out = np.empty((widths[-1], values.shape[1]))
        if out.size:
            mesh = np.array([widths], dtype=np.float64)
            kernel.run(kernel.NETWORK, out, thread_count(), mesh=mesh, source=values, basis=neurons)
        return out

    return forward
