"""Questions that take many solves: sweeps, validation, optimisation and error bars."""
