"""Observations to search on."""

import numpy as np
import pytest

import ucbench
from tests import brute_force
from tests.strategies import cases
from ucbench.episode.episode import Episode
from ucbench.episode.observation import Observation
from ucbench.results.tracks import make_protocol
from ucbench.search import Annealer, kernels


def feasible_cases(**sizes):
    return cases(**sizes).filter(lambda case: ucbench.check(*case).feasible)


def feasible(**sizes):
    return feasible_cases(**sizes).map(lambda case: case[0])


def started(instance, seed=0):
    """An episode after its first iteration."""
    protocol = make_protocol("tolerance", (0.0,), time_limit=1e5)
    episode = Episode(ucbench.load_instance(instance), protocol, seed)
    episode.column_generation()
    return episode


def converged(instance, seed=0):
    episode = started(instance, seed)
    while episode.can_iterate:
        episode.iterate()
    return Observation(episode)


def estimate_of(obs):
    return Annealer(obs).estimate


def keeps_own_rules(instance, commitment):
    """Whether each unit alone has a dispatch, by the brute force's LP."""
    idle = [0] * instance.n_periods
    for unit, row in zip(instance.fleet, commitment, strict=True):
        alone = ucbench.Instance(ucbench.Fleet([unit]), idle, ramping=instance.ramping)
        if brute_force.optimum(alone, row[None]) == float("inf"):
            return False
    return True


def shake(estimate, n_tries=None, temperature=1e9):
    """Try switches of every shape, anywhere. By default nearly all are accepted."""
    n_units, n_periods = estimate.instance.shape
    core, shapes = np.tile(np.arange(n_units), (n_periods, 1)), np.tile(np.arange(6), (2, 1))
    n_tries = n_tries or 2 * core.size
    kernels.sweep(estimate.state, estimate.seed, core, shapes, n_tries, 5, temperature, np.inf)


def assert_up_to_date(estimate):
    state, kept = estimate.state, estimate.state.cells.copy()
    for name in ("power", "low", "high", "reach", "stretch"):
        assert state.periods[name] == pytest.approx(kept[name].sum(axis=0), abs=1e-6)
    kernels.score_all(state)
    for name in ("cost", "power", "high", "reach", "stretch"):
        np.testing.assert_allclose(kept[name], state.cells[name], atol=1e-6)
