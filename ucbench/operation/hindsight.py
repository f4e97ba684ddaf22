"""A good commitment for an operation whose truth is known, by rolling the planner over it."""

import numpy as np

from ucbench.operation.planner.planner import Planner
from ucbench.problem import Instance, state_after
from ucbench.problem.arrays import Commitment

_STRIDE, _LENGTH = 6, 54  # periods: those of each plan that are kept, and those that it has
_EFFORT = 500


def hindsight_commitment(truth: Instance, seed: int | np.random.Generator = 0) -> Commitment:
    """It proves nothing: the hindsight bound says how good it is."""
    planner, state, kept = Planner(_EFFORT, seed), truth.state, []
    for start in range(0, truth.n_periods, _STRIDE):
        window = truth.window(start, _LENGTH, state)
        plan = planner.plan(window, elapsed=_STRIDE)
        state = state_after(window, plan, min(_STRIDE, window.n_periods))
        kept.append(plan.commitment[:, :_STRIDE])
    return np.hstack(kept)
