"""From fractions to a commitment that keeps each unit's own rules."""

import numpy as np
from numpy.typing import ArrayLike

from ucbench.errors import InputError
from ucbench.problem import Instance
from ucbench.problem.arrays import Commitment, Floats
from ucbench.search.inputs import Observed, as_cells, require_kind
from ucbench.solvers.envelope import envelope
from ucbench.solvers.master.pool import mixed

FRACTIONAL = 0.05  # a cell is undecided if the master is this far from its rounded value
_SLACK = 1e-6  # a solver's fractions may pass 0 and 1 by this much


def round_commitment(
    instance: Instance, probability: ArrayLike, rng: np.random.Generator | None = None
) -> Commitment:
    """Round fractions, and mend the result to keep each unit's own rules. It may lack capacity.

    Parameters
    ----------
    instance
        The problem.
    probability
        Units by periods, from 0 to 1: ``obs.fractional``, or a model's prediction.
    rng
        Without it, a cell is on if its probability is over a half. With it, each unit draws one
        threshold for all its periods, so that its runs stay whole.
    """
    fractions = as_cells("probability", probability, instance.shape)
    if fractions.min() < -_SLACK or fractions.max() > 1 + _SLACK:
        raise InputError(
            "probability must lie between 0 and 1, "
            f"but goes from {fractions.min():g} to {fractions.max():g}"
        )
    threshold = np.full((instance.n_units, 1), 0.5)
    if rng is not None:
        require_kind("rng", rng, np.random.Generator)
        threshold = rng.uniform(_SLACK, 1 - _SLACK, threshold.shape)
    return envelope(instance, fractions > threshold).commitment


def round_master(obs: Observed) -> Commitment:
    """Draw one of the master's columns for each unit, by its weight. The result may lack capacity.

    Before column generation has converged it uses the regularised master, which is free to read.

    Parameters
    ----------
    obs
        The heuristic's observation, whose `rng` makes the draw.
    """
    pool, n_units = obs.pool, obs.instance.n_units
    places = np.arange(n_units) + obs.rng.random(n_units)
    drawn = np.searchsorted(master_weights(obs).cumsum(), places)
    return pool.commitment[drawn.clip(pool.first[:-1], pool.first[1:] - 1)]


def master_weights(obs: Observed) -> Floats:
    """The weight of each of the pool's columns. Each unit's weights sum to 1."""
    return obs.master.weights if obs.converged else obs.proximal.weights


def master_mix(obs: Observed, by_column: np.ndarray) -> Floats:
    """Units by periods: the mean of each unit's columns, by those weights."""
    return mixed(obs.pool, master_weights(obs), by_column)
