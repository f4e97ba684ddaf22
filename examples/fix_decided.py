import numpy as np

import ucbench


def heuristic(obs: ucbench.Observation):
    """Keep what the master problem has decided, and leave the rest to the MILP solver."""
    if obs.converged:
        x = obs.fractional
        free = (x > 0) & (x < 1)
        yield np.where(free, ucbench.FREE, x)
        yield np.where(free.any(axis=1, keepdims=True), ucbench.FREE, x)  # whole units
