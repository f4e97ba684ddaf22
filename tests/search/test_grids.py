"""The toolkit on grids."""

import numpy as np
import pytest
from hypothesis import given, settings

import ucbench
from tests.grid_strategies import grid_instances
from tests.solvers import oracle
from ucbench import Fleet, Grid, Instance, Line, Unit, search
from ucbench.episode.episode import Episode
from ucbench.episode.observation import Observation
from ucbench.results.tracks import make_protocol


def converged(instance):
    episode = Episode(instance, make_protocol("bound", (), time_limit=1e5))
    while not episode.column_generation().finished:
        episode.iterate()
    return Observation(episode)


@settings(max_examples=25)
@given(grid_instances())
def test_moves_end_at_the_optimum_of_a_small_grid(instance):
    optimum = oracle.optimum(instance)
    if optimum == np.inf:
        return
    obs = converged(instance)
    moves = search.Search(obs)
    for name in ("round", "anneal", "rescue", "reanneal", "units"):
        moves.move(name, 5)
        assert obs.upper_bound >= optimum - 1e-4 - 1e-6 * abs(optimum)
    moves.move("window")
    assert obs.upper_bound == pytest.approx(optimum, rel=1e-5, abs=1e-3)


def test_shedding_teaches_the_estimate_where_capacity_is_needed():
    """The town needs 30 MW more than the line brings, and the spare unit outside is no help."""
    units = [
        Unit("far", 0, 500, cost_curve=[(0, 0), (500, 5000)]),
        Unit("local", 20, 100, cost_curve=[(20, 1500), (100, 5500)]),
        Unit("spare", 20, 100, cost_curve=[(20, 900), (100, 3000)]),
    ]
    lines = [Line("feeder", "plant", "town", normal_limit=70)]
    grid = Grid(
        load={"plant": [0], "town": [100]}, unit_bus=["plant", "town", "plant"], lines=lines
    )
    obs = converged(Instance(Fleet(units), grid=grid))
    moves = search.Search(obs)
    estimate = moves.estimate

    def is_short(commitment):
        estimate.move_to(np.array(commitment, np.int8)[:, None])
        return estimate.short_periods().any()

    assert not is_short([1, 0, 0])
    assert moves.dispatch([[1], [0], [0]]) == pytest.approx(obs.upper_bound)
    assert obs.upper_bound == pytest.approx(700 + 30 * 1000)
    assert is_short([1, 0, 0]) and is_short([1, 0, 1])
    assert not is_short([1, 1, 0])


def test_the_observation_gives_each_units_prices_and_the_active_rows():
    units = [
        Unit(name, 0, 90, cost_curve=[(0, 0), (90, 90 * c)]) for name, c in (("a", 10), ("b", 40))
    ]
    lines = [Line("tie", "west", "east", normal_limit=50)]
    grid = Grid(load={"west": [0], "east": [80]}, unit_bus=["west", "east"], lines=lines)
    obs = converged(Instance(Fleet(units), grid=grid))
    assert obs.unit_prices.energy.ravel() == pytest.approx([10, 40], rel=1e-3)
    rows = obs.active_rows
    assert set(rows.line) == {0}
    plain = rows.unit == -1
    assert rows.price[plain & (rows.direction == 1)].sum() == pytest.approx(30, rel=1e-3)
    # The line leaves 30 MW to `b`, so a tightened row says 30 u >= 30. That is free at any price.
    assert obs.unit_prices.running.ravel() == pytest.approx([0, 30 * rows.price[~plain].sum()])
    schedule = search.fast_dispatch(obs.instance, [[1], [1]])
    assert ucbench.check(obs.instance, schedule).cost == pytest.approx(500 + 1200)
