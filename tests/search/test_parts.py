"""The functions on arrays, against brute force and answers worked by hand."""

from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ucbench
from tests import brute_force
from tests.search.support import converged, feasible, feasible_cases, keeps_own_rules
from tests.solvers.oracle import checked_cost
from ucbench import search

seeds = st.integers(0, 1000).map(np.random.default_rng)


def plain(demand, reserve=None, balance="at_least", **rules):
    """Three units of 10 to 20 MW, cheapest first."""
    units = [
        ucbench.Unit(f"u{g}", 10, 20, cost_curve=[(10, 100 * g), (20, 200 * g)], **rules)
        for g in (1, 2, 3)
    ]
    return ucbench.Instance(ucbench.Fleet(units), demand, reserve, balance=balance)


def test_rounding_follows_the_probabilities():
    instance, rng = plain([10, 10]), np.random.default_rng(0)
    fractions = np.array([[1, 0], [0.8, 0.3], [0.4, 0.6]])
    assert search.round_commitment(instance, fractions).tolist() == [[1, 0], [1, 0], [0, 1]]
    draws = [search.round_commitment(instance, fractions, rng) for _ in range(500)]
    assert np.mean(draws, axis=0) == pytest.approx(fractions, abs=0.07)
    obs = converged(plain([25, 35]))
    draws = [search.round_master(obs) for _ in range(500)]
    assert np.mean(draws, axis=0) == pytest.approx(obs.fractional, abs=0.07)


def test_repair_adds_the_cheapest_capacity():
    instance, off = plain([15, 35, 15], [0, 0, 10]), np.zeros((3, 3))
    assert search.repair(instance, off).tolist() == [[1, 1, 1], [0, 1, 1], [0, 0, 0]]
    backwards = np.tile([[3], [2], [1]], 3)
    assert search.repair(instance, off, backwards).tolist() == [[0, 0, 0], [0, 1, 1], [1, 1, 1]]
    assert search.repair(instance, off, margin=0.4).sum(axis=0).tolist() == [2, 3, 2]


def test_repair_breaks_ties_in_merit_order():
    dearest_first = ucbench.Instance(ucbench.Fleet(plain([15]).fleet.units[::-1]), [15])
    zeros = np.zeros((3, 1))
    assert search.repair(dearest_first, zeros, zeros).tolist() == [[0], [0], [1]]


def test_repair_starts_units_early_enough_to_ramp():
    instance = plain([0, 0, 0, 0, 60], initially_on=False, startup_limit=10, ramp_up=5)
    assert search.repair(instance, np.zeros((3, 5))).tolist() == [[0, 0, 1, 1, 1]] * 3


def test_repair_drops_the_dearest_surplus():
    repaired = search.repair(plain([15, 45, 25], balance="exact"), np.ones((3, 3)))
    assert repaired.tolist() == [[1, 1, 1], [0, 1, 1], [0, 1, 0]]


@given(feasible(max_units=5, max_periods=8, max_cells=40), seeds)
def test_repair_has_the_capacity_if_running_everything_has(instance, rng):
    def enough(on):
        limits = ucbench.envelope(instance, on)
        spare = limits.reach.sum(axis=0) - instance.reserve
        return np.minimum(spare, limits.high.sum(axis=0)) >= instance.min_thermal - 1e-6

    repaired = search.repair(instance, rng.random(instance.shape) < 0.3)
    assert enough(repaired)[enough(np.ones(instance.shape))].all()


@settings(max_examples=40)
@given(feasible_cases(), seeds)
def test_every_part_on_tiny_instances(case, rng):
    """They share their examples, which take longer to draw than to check."""
    assert_rounding_and_repair_keep_each_units_rules(case[0], rng)
    assert_a_fast_dispatch_is_feasible_and_no_cheaper_than_the_best(*case)
    assert_the_core_milp_finds_the_best_in_the_core(*case, rng)


def assert_rounding_and_repair_keep_each_units_rules(instance, rng):
    fractions = rng.random(instance.shape)
    assert keeps_own_rules(instance, search.round_commitment(instance, fractions, rng))
    assert keeps_own_rules(instance, search.round_master(converged(instance)))
    assert keeps_own_rules(instance, search.repair(instance, fractions > 0.5))


def assert_a_fast_dispatch_is_feasible_and_no_cheaper_than_the_best(instance, schedule):
    best = brute_force.optimum(instance, schedule.commitment)
    for guess in (None, schedule.power):
        if found := search.fast_dispatch(instance, schedule.commitment, guess):
            assert checked_cost(instance, found) >= best - 1e-4


def test_a_fast_dispatch_by_hand():
    instance = plain([35, 55])
    found = search.fast_dispatch(instance, [[1, 1], [1, 1], [0, 1]])
    assert found.power.tolist() == [[20, 20], [15, 20], [0, 15]]
    assert search.fast_dispatch(instance, [[1, 1], [1, 1], [0, 0]]) is None
    assert search.fast_dispatch(plain([5, 5, 5], min_down=2), [[1, 0, 1]] + [[1] * 3] * 2) is None


def test_a_fast_dispatch_is_near_the_cheapest():
    obs = converged("synth200/validation/0")
    instance, on = obs.instance, search.Annealer(obs).anneal(search.round_master(obs))
    cheapest = checked_cost(instance, ucbench.dispatch(instance, on))
    for guess in (None, obs.master.power):
        quick = checked_cost(instance, search.fast_dispatch(instance, on, guess))
        assert cheapest * (1 - 1e-9) <= quick <= cheapest * (1 + 2e-4)


@pytest.mark.parametrize("seed", range(10))
def test_a_reoptimised_unit_is_the_best_that_covers_the_shortage(seed):
    rng = np.random.default_rng(seed)
    demand, energy = rng.choice([20, 30, 50], 6), rng.uniform(0, 45, 6)
    instance = plain(demand, min_up=2, min_down=2, startup_costs=[(1, 60)])
    unit = instance.fleet[2]
    running = np.minimum(300 - 10 * energy, 600 - 20 * energy)
    rows = brute_force.commitments(unit, np.where(demand > 40, 1, ucbench.FREE))
    best = min(running @ row + brute_force.startup_cost(unit, row) for row in rows)
    on = search.reoptimise_units(instance, np.ones((3, 6)), 2, ucbench.Prices(energy))
    assert on[:2].all() and tuple(on[2]) in rows
    assert running @ on[2] + brute_force.startup_cost(unit, on[2]) == pytest.approx(best)


def test_units_are_reoptimised_in_turn():
    on = search.reoptimise_units(plain([15]), np.ones((3, 1)), [2, 0, 1], ucbench.Prices([0]))
    assert on.tolist() == [[0], [1], [0]]


def assert_the_core_milp_finds_the_best_in_the_core(instance, schedule, rng):
    core = rng.random(instance.shape) < 0.5
    core[0, :: 2 * 3] = True  # so that every period is near the core, and no output is held
    core[0, -1] = True
    best = brute_force.optimum(instance, np.where(core, ucbench.FREE, schedule.commitment))
    found = search.solve_core(instance, schedule, core).schedule
    assert checked_cost(instance, found) == pytest.approx(best, rel=1e-5, abs=1e-4)


def test_the_core_milp_holds_output_far_from_the_core():
    instance, core = plain([30] * 6), np.zeros((3, 6), bool)
    wasteful = ucbench.Schedule(np.ones((3, 6)), np.full((3, 6), 20))
    core[2, 0] = True
    found = search.solve_core(instance, wasteful, core).schedule
    assert found.power.sum(axis=0) == pytest.approx([30, 30, 30, 30, 60, 60])
    found = search.solve_core(instance, wasteful, core, flexible=np.zeros((3, 6))).schedule
    assert found.power.sum(axis=0) == pytest.approx([40, 50, 50, 50, 60, 60])


def test_a_core_leaves_out_what_cannot_switch():
    assert search.choose_core([[np.inf, 1], [2, 3]], 5).tolist() == [[False, True], [True, True]]


ON, PRICES = np.ones((3, 3)), ucbench.Prices([1, 1, 1])
SCHEDULE, UNLAWFUL = ucbench.Schedule(ON, 10 * ON), [[1, 0, 1]] * 3
BAD_CALLS = [
    ("shape", lambda x, _: search.round_commitment(x, ON[1:])),
    ("between 0 and 1", lambda x, _: search.round_commitment(x, 2 * ON)),
    ("NaN", lambda x, _: search.round_commitment(x, np.nan * ON)),
    ("Generator", lambda x, _: search.round_commitment(x, ON, 3)),
    ("shape", lambda x, _: search.repair(x, ON[1:])),
    ("shape", lambda x, _: search.repair(x, ON, ON[0])),
    ("margin", lambda x, _: search.repair(x, ON, margin=-1)),
    ("shape", lambda x, _: search.fast_dispatch(x, ON, ON[1:])),
    ("only 0 and 1", lambda x, _: search.fast_dispatch(x, -ON)),
    ("from 0 to 2", lambda x, _: search.reoptimise_units(x, ON, 3, PRICES)),
    ("from 0 to 2", lambda x, _: search.reoptimise_units(x, ON, [0.5], PRICES)),
    ("periods", lambda x, _: search.reoptimise_units(x, ON, 0, ucbench.Prices([1]))),
    ("n_units", lambda x, _: search.choose_core(ON, 0)),
    ("True and False", lambda x, _: search.solve_core(x, SCHEDULE, 2 * ON)),
    ("Schedule", lambda x, _: search.solve_core(x, None, ON)),
    ("shape", lambda _, obs: search.Annealer(obs).anneal(ON[:, 1:])),
    ("shape", lambda _, obs: search.Annealer(obs).anneal(ON, core=np.ones((9, 3)))),
    ("n_sweeps", lambda _, obs: search.Annealer(obs).anneal(ON, 0)),
    ("rule of unit 'u1' in period 2", lambda _, obs: search.Annealer(obs).switch_costs(UNLAWFUL)),
    ("rule of unit", lambda _, obs: search.Search(obs, start=UNLAWFUL)),
    ("AnnealParams", lambda _, obs: search.Search(obs, search.MilpParams())),
    ("choose from anneal", lambda _, obs: search.Search(obs).move("aneal", 1)),
    ("work", lambda _, obs: search.Search(obs).move("anneal")),
    ("hot", lambda *_: search.AnnealParams(hot=0.001)),
]


@pytest.mark.parametrize(("message", "call"), BAD_CALLS)
def test_bad_input_is_named(message, call):
    obs = converged(plain([25, 35, 25], min_down=2))
    with pytest.raises(ucbench.InputError, match=message):
        call(obs.instance, obs)


@pytest.mark.parametrize("kind", [search.AnnealParams, search.MilpParams])
@pytest.mark.parametrize("value", [-1, np.nan, np.inf, "1", None, True])
def test_every_setting_is_checked(kind, value):
    for field in fields(kind):
        with pytest.raises(ucbench.InputError, match=field.name):
            kind(**{field.name: value})
