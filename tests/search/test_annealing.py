"""The annealer's estimates may be inexact, but must be kept up to date exactly."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings

import ucbench
from tests import brute_force
from tests.search.support import (
    assert_up_to_date,
    converged,
    estimate_of,
    feasible,
    keeps_own_rules,
    shake,
)
from tests.solvers.oracle import checked_cost
from ucbench import search
from ucbench.episode.warmup import warm_up
from ucbench.search import kernels


@settings(max_examples=40)
@given(feasible(max_units=6, max_periods=8, max_cells=40))
def test_switches_keep_the_rules_and_the_estimate(instance):
    estimate = estimate_of(converged(instance))
    shake(estimate)
    assert keeps_own_rules(instance, estimate.state.on)
    assert_up_to_date(estimate)


def test_switches_that_see_only_part_of_a_long_horizon():
    units = [
        ucbench.Unit(
            f"u{g}",
            10,
            50,
            cost_curve=[(10, 200 + 20 * g), (50, 900 + 70 * g)],
            startup_costs=[(1, 10), (30 * g + 2, 90)],
            ramp_up=0.5 + 5 * g,
            ramp_down=20 - 6.5 * g,
            startup_limit=10,
            shutdown_limit=10,
            min_up=(1, 5, 60, 9)[g],
            min_down=(7, 55, 2, 1)[g],
        )
        for g in range(4)
    ]
    instance = ucbench.Instance(ucbench.Fleet(units), np.full(300, 40))
    estimate = estimate_of(converged(instance))
    for trial in range(40):
        estimate.move_to(ucbench.envelope(instance, np.full(instance.shape, trial % 2)).commitment)
        shake(estimate, 40)
        assert all(map(brute_force.keeps_minimum_times, instance.fleet, estimate.state.on))
        assert_up_to_date(estimate)


@pytest.mark.parametrize("ramping", ["paper", "pglib", "ucjl"])
def test_a_start_that_is_too_soon_costs_what_the_rules_say(ramping):
    starts = [(3, 10), (5, 70)]
    unit = ucbench.Unit("a", 10, 10, cost_curve=[(10, 0)], startup_costs=starts)
    instance = ucbench.Instance(ucbench.Fleet([unit]), [0] * 7, ramping=ramping)
    estimate = estimate_of(converged(instance))
    for row in ([1, 0, 1, 1, 1, 1, 1], [1, 0, 0, 0, 1, 0, 1]):
        estimate.move_to(np.array([row]))
        expected = brute_force.startup_cost(unit, row, ramping)
        assert estimate.state.cells["cost"].sum() == pytest.approx(expected, abs=1e-3)


def test_a_unit_that_cannot_stop_is_never_stopped():
    curve = [(10, 100), (20, 200)]
    unit = ucbench.Unit("a", 10, 20, cost_curve=curve, shutdown_limit=5, initial_output=4)
    instance = ucbench.Instance(ucbench.Fleet([unit]), [10] * 6, ramping="ucjl")
    estimate = estimate_of(converged(instance))
    for _ in range(10):
        shake(estimate)
        assert keeps_own_rules(instance, estimate.state.on)


def test_a_switch_costs_what_the_prices_say():
    """With no ramps, starts or minimum times, a unit that runs at a loss saves that loss."""
    units = [ucbench.Unit(f"u{g}", 10, 10, cost_curve=[(10, 100 * g)]) for g in (1, 2, 5)]
    obs = converged(ucbench.Instance(ucbench.Fleet(units), [15]))
    costs = search.Annealer(obs).switch_costs([[1], [0], [1]])
    assert costs.ravel() == pytest.approx([200 - 100, 0, 200 - 500], abs=0.1)


def thermal(name, low, high, idle, slope, **rules):
    curve = [(low, idle), (high, idle + slope * (high - low))]
    return ucbench.Unit(name, low, high, cost_curve=curve, **rules)


def test_reserve_may_be_reached_by_more_output_in_the_period_before():
    """The relaxation runs a sliver of the peaker. A schedule had better spill 5 MW of wind."""
    units = [thermal("slow", 10, 100, 200, 20, ramp_up=20), thermal("peaker", 1, 100, 500, 20)]
    fleet = ucbench.Fleet(units)
    day = ucbench.Instance(fleet, [30, 10], [0, 25], renewable_max=[20, 0], ramping="pglib")
    estimate, alone = estimate_of(converged(day)), [[1, 1], [0, 0]]
    assert brute_force.optimum(day, alone) == pytest.approx(brute_force.optimum(day)) == 500
    assert estimate.cost(alone) < estimate.cost([[1, 1], [0, 1]])


def test_while_wind_is_spilled_the_reserve_lies_above_the_least_output_of_what_runs():
    units = [thermal("large", 50, 60, 10, 1), thermal("small", 5, 25, 40, 1)]
    day = ucbench.Instance(ucbench.Fleet(units), [100], [15], renewable_max=[100])
    estimate = estimate_of(converged(day))
    for on in ([[1], [0]], [[0], [1]], [[1], [1]]):
        assert (estimate.cost(on) < np.inf) == (brute_force.optimum(day, on) < np.inf)


def test_output_beyond_the_wind_costs_what_the_next_unit_asks():
    """Energy has no price, as the relaxation spills wind. Without `block`, 30 MW must be bought."""
    units = [thermal("block", 40, 50, 0, 30), thermal("flexible", 0, 50, 0, 20, must_run=True)]
    day = ucbench.Instance(ucbench.Fleet(units), [100], renewable_max=[70])
    estimate = estimate_of(converged(day))
    assert estimate.cost([[0], [1]]) - estimate.cost([[1], [1]]) == pytest.approx(30 * 20, rel=0.1)


@pytest.fixture(scope="module")
def obs():
    return converged("synth50/validation/0")


def test_annealing_comes_near_the_bound_and_beats_repair(obs):
    instance, start = obs.instance, search.round_master(obs)
    annealed = search.Annealer(obs).anneal(start, 100)
    cost = checked_cost(instance, ucbench.dispatch(instance, annealed))
    repaired = ucbench.dispatch(instance, search.repair(instance, start))
    assert cost < min(checked_cost(instance, repaired), 1.01 * obs.lower_bound)


def test_a_long_horizon_is_rid_of_every_shortage():
    """Two days and their master's solution, ten times over."""
    obs, n = converged("synth200/validation/0"), 10
    days, pool, prices = obs.instance, obs.pool, obs.prices
    instance = ucbench.Instance(days.fleet, np.tile(days.demand, n), np.tile(days.reserve, n))
    supply = np.hstack([np.tile(x, n) for x in np.split(pool.supply, 2, axis=1)])
    prices = ucbench.Prices(np.tile(prices.energy, n), np.tile(prices.reserve, n))
    repeated = SimpleNamespace(
        instance=instance,
        pool=ucbench.Pool(pool.unit, np.tile(pool.commitment, n), supply, pool.cost),
        prices=prices,
        scenario_prices=prices,
        unit_prices=ucbench.unit_prices(instance, prices),
        master=obs.master,
        converged=True,
        rng=obs.rng,
    )
    start = ucbench.envelope(instance, search.round_master(repeated)).commitment
    on = search.Annealer(repeated).anneal(start)
    assert (days.fleet.p_max @ on >= instance.demand + instance.reserve - 1e-6).all()


def test_units_outside_the_core_stay_as_they_are(obs):
    start = ucbench.envelope(obs.instance, np.ones(obs.instance.shape)).commitment
    annealer, core = search.Annealer(obs), np.zeros(start.shape, bool)
    assert (annealer.anneal(start, 3, core=core) == start).all()
    core[::2, :20] = core[::4] = True
    changed = (annealer.anneal(start, 3, core=core) != start).any(axis=1)
    assert changed[::2].any() and not changed[1::2].any()


def test_no_type_of_argument_compiles_a_kernel_again(obs):
    warm_up(search=True)
    annealer = search.Annealer(obs, search.AnnealParams(hot=1, partners=np.int32(2), tries=1))
    start = np.asfortranarray(search.round_master(obs))
    core = search.choose_core(annealer.switch_costs(start), 3)
    annealer.anneal(start, np.int16(2), core=np.asfortranarray(core))
    moves = search.Search(obs)
    moves.move("anneal", 20)
    moves.move("window", 1, time_limit=0)
    for compiled in (kernels.sweep, kernels.score_all, kernels.fill_switch_costs):
        kinds = [len(x[0].types[-1]) for x in compiled.signatures]  # with and without extras
        assert len(kinds) == len(set(kinds))
