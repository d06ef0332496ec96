"""Sweeps over grids of recipes.

`request.py` holds what was asked for, and `planning.py` checks it and makes a `SweepPlan`. The plan
cuts the grid into boxes, and computes a block of results for any of them. `run.py` gathers the
blocks in memory, and `streaming.py` keeps them on disk until they make a file.
"""

from nbtorch.studies.sweeping.run import sweep

__all__ = ["sweep"]
