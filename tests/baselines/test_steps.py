"""The steps that make each baseline the heuristic that it is named after."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ucbench
from tests import brute_force
from tests.problem.small import small
from tests.strategies import cases
from ucbench.baselines.column_combination import restricted_milp
from ucbench.baselines.feasibility_recovery import recover
from ucbench.baselines.priority_list import commit
from ucbench.baselines.rmp_fixing import fixing

F = ucbench.FREE


def merit_order(demand, ramp_up=20, **system):
    """Three units of 10 to 20 MW. The dearest comes first."""
    units = [
        ucbench.Unit(
            f"u{price}", 10, 20, cost_curve=[(10, 10 * price), (20, 20 * price)], ramp_up=ramp_up
        )
        for price in (30, 10, 20)
    ]
    return ucbench.Instance(ucbench.Fleet(units), demand, **system)


def test_rmp_fixing_widens_in_time_only():
    x = np.array([[0, 0, 0.4, 1, 1], [1, 1, 1, 0, 0]])
    assert fixing(x, 0).tolist() == [[0, 0, F, 1, 1], [1, 1, 1, 0, 0]]
    assert fixing(x, 1).tolist() == [[0, F, F, F, 1], [1, 1, 1, 0, 0]]


@settings(max_examples=30)
@given(cases(), st.data())
def test_column_combination_finds_the_best_combination(case, data):
    instance, schedule = case
    rows = st.lists(st.tuples(*[st.integers(0, 1)] * instance.n_periods), max_size=2)
    pools = [
        sorted(x for x in {tuple(on), *data.draw(rows)} if brute_force.keeps_minimum_times(unit, x))
        for unit, on in zip(instance.fleet, schedule.commitment.tolist(), strict=True)
    ]
    if all(pools):
        best = min(brute_force.optimum(instance, np.array(on)) for on in product(*pools))
        patterns = np.array([(g, *on) for g, pool in enumerate(pools) for on in pool])
        found = restricted_milp(instance, patterns).solve(gap=0)
        assert found.cost == pytest.approx(best, abs=1e-4)


@given(cases(max_units=6, max_periods=8, max_cells=40), st.sampled_from([0, 0.1]))
def test_constructed_commitments_keep_each_units_rules(case, margin):
    instance, schedule = case
    priced = ucbench.envelope(instance, 1 - schedule.commitment).commitment  # legal, as pricing's
    for on in (commit(instance, margin), recover(instance, priced, margin)):
        for unit, row, known in zip(instance.fleet, on, schedule.commitment, strict=True):
            possible = brute_force.keeps_minimum_times(unit, known)
            assert brute_force.keeps_minimum_times(unit, row) or not possible


def test_the_priority_list_follows_the_merit_order():
    instance = merit_order([15, 35, 35], reserve=[0, 0, 6])
    assert commit(instance, 0).tolist() == [[0, 0, 1], [1, 1, 1], [0, 1, 1]]


def test_recovery_adds_the_cheapest_unit_and_keeps_the_rest():
    priced = np.array([[1, 1], [0, 0], [0, 0]])
    assert recover(merit_order([15, 35]), priced, 0).tolist() == [[1, 1], [0, 1], [0, 0]]


def test_recovery_drops_the_dearest_under_an_exact_balance():
    instance = merit_order([25, 25], balance="exact")
    assert recover(instance, np.ones((3, 2), int), 0).tolist() == [[0, 0], [1, 1], [1, 1]]


def test_recovery_keeps_minimum_times():
    assert recover(small(), np.array([[1] * 4, [0] * 4]), 0).tolist() == [[1] * 4, [0, 1, 1, 0]]


def test_recovery_with_a_margin_sees_reserve_that_ramps_rule_out():
    system = {"reserve": [0, 5], "renewable_max": [0, 20], "balance": "exact", "ramping": "pglib"}
    instance, priced = merit_order([10, 20], 3, **system), np.array([[0, 0], [1, 1], [0, 0]])
    assert ucbench.dispatch(instance, priced) is None
    assert ucbench.dispatch(instance, recover(instance, priced, 0.001))
