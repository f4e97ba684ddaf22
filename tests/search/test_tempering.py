"""Each period's own LP, against the dispatch of the whole horizon."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings

import ucbench
from tests.grid_strategies import grid_instances
from tests.search.support import assert_up_to_date, converged, estimate_of, keeps_own_rules, started
from ucbench import Fleet, Grid, Instance, Line, Unit, search
from ucbench.search.periods import PeriodDispatch
from ucbench.solvers.flows.rows import NO_ROWS
from ucbench.solvers.system import system_of


def without_ramps(instance):
    free = dict.fromkeys(("ramp_up", "ramp_down", "startup_limit", "shutdown_limit"), 1e6)
    return replace(instance, fleet=Fleet(replace(unit, **free) for unit in instance.fleet))


def shaken(obs, temperature, n_tries):
    """The estimate and the LPs after switches of every shape, with all the rows that they need."""
    instance, estimate = obs.instance, estimate_of(obs)
    everything = np.ones(len(system_of(instance).resources), bool)
    periods = PeriodDispatch(instance, estimate.state, NO_ROWS, everything)
    core = np.tile(np.arange(instance.n_units), (instance.n_periods, 1))
    shapes = np.tile(np.arange(6), (2, 1))
    while periods.add_broken_rows():
        pass
    for _ in range(50):
        periods.sweep(estimate.seed, core, shapes, n_tries, 3, temperature, np.inf, 1e6, 1.0)
        if not periods.add_broken_rows():
            return estimate, periods
    raise AssertionError("rows keep being broken")


def assert_cheapest(instance, estimate, periods, best):
    schedule = system_of(instance).schedule(estimate.commitment, *periods.solution())
    found, cheapest = ucbench.check(instance, schedule), ucbench.check(instance, best)
    assert found.feasible
    assert found.cost == pytest.approx(cheapest.cost, rel=1e-6, abs=1e-3)


@settings(max_examples=40)
@given(grid_instances(min_units=2))
def test_without_ramps_the_periods_find_the_cheapest_dispatch(instance):
    instance = replace(without_ramps(instance), ramping="paper")
    assume(not search.is_plain(instance))
    try:
        estimate, periods = shaken(ucbench.Observation(started(instance)), 50.0, 20)
    except ucbench.InfeasibleError:
        assume(False)
    assert_up_to_date(estimate)
    assert keeps_own_rules(instance, estimate.commitment)
    best = ucbench.dispatch(instance, estimate.commitment)
    # The periods' LPs have a price for a surplus and for lacking reserve, and one for each row.
    assume(best and not ucbench.line_flows(instance, best).overflow.any())
    assume(not best.injection[instance.grid.flexible.sheds].any())
    assert_cheapest(instance, estimate, periods, best)


def test_thousands_of_switches_leave_a_congested_grid_at_its_cheapest_dispatch():
    instance = without_ramps(ucbench.load_instance("synth-grid/validation/1"))
    estimate, periods = shaken(converged(instance), 100.0, 20_000)
    assert (estimate.commitment != estimate.rounded).sum() > 20
    assert_cheapest(instance, estimate, periods, ucbench.dispatch(instance, estimate.commitment))


def test_tempering_starts_the_unit_that_a_line_needs():
    units = [
        Unit("far", 0, 500, cost_curve=[(0, 0), (500, 5000)]),
        Unit("local", 20, 100, cost_curve=[(20, 1500), (100, 5500)]),
        Unit("spare", 20, 100, cost_curve=[(20, 900), (100, 3000)]),
    ]
    lines = [Line("feeder", "plant", "town", normal_limit=70)]
    load = {"plant": [0, 0], "town": [100, 60]}
    grid = Grid(load=load, unit_bus=["plant", "town", "plant"], lines=lines)
    obs = converged(Instance(Fleet(units), grid=grid))
    search.Search(obs, start=[[1, 1], [0, 1], [1, 1]]).move(search.temper, 30)
    assert obs.incumbent.commitment.tolist() == [[1, 1], [1, 0], [0, 0]]
    assert obs.upper_bound == pytest.approx(700 + 2000 + 600)


def test_a_switch_that_loses_at_the_prices_is_kept_if_the_lps_gain_more():
    units = [
        Unit("far", 0, 500, cost_curve=[(0, 0), (500, 5000)]),
        Unit("best", 20, 100, cost_curve=[(20, 1000), (100, 5000)]),
        Unit("dearer", 20, 100, cost_curve=[(20, 1500), (100, 5500)]),
    ]
    lines = [Line("feeder", "plant", "town", normal_limit=70)]
    load = {"plant": [0], "town": [100]}
    grid = Grid(load=load, unit_bus=["plant", "town", "town"], lines=lines)
    obs = converged(instance := Instance(Fleet(units), grid=grid))
    estimate = estimate_of(obs)
    estimate.move_to([[1], [0], [0]])
    periods = PeriodDispatch(
        instance, estimate.state, NO_ROWS, np.ones(2, bool)[: len(grid.flexible)]
    )
    assert periods.add_broken_rows()
    only_dearer, whole_spells = np.array([[2]]), np.full((2, 1), 2)
    periods.sweep(estimate.seed, only_dearer, whole_spells, 20, 0, 1e-3, np.inf, 1e9, 0.25)
    assert estimate.commitment.tolist() == [[1], [0], [1]]


def test_on_one_bus_tempering_is_annealing():
    costs = []
    for move in (search.temper, "anneal"):
        search.Search(obs := converged("synth20/validation/0")).move(move, 10)
        costs.append(obs.upper_bound)
    assert costs[0] == costs[1] < np.inf
