"""A first schedule for scenarios without penalties."""

import math

import numpy as np
import pytest
from hypothesis import given, settings

import ucbench
from benchmarks.uncertainty import planted
from tests import brute_force
from tests.search.support import feasible
from ucbench.search import feasibility


def found_for(instance):
    guide = np.zeros(instance.shape, np.int8)
    return feasibility.dispatchable(instance, guide, 200, np.random.default_rng(0))


@settings(max_examples=40)
@given(feasible(max_units=4, max_periods=6, max_cells=18))
def test_a_tiny_instance_that_has_a_schedule_gets_one(instance):
    on = found_for(ucbench.Instance.from_scenarios([instance] * 2))
    assert on is not None and brute_force.optimum(instance, on) < math.inf


@pytest.mark.parametrize(("balance", "reserve"), [("exact", 0), ("exact", 0.8), ("at_least", 1)])
def test_core_fixing_needs_no_milp_for_a_first_schedule(balance, reserve, monkeypatch):
    monkeypatch.setattr("ucbench.search.moves.complete", lambda *_, **__: pytest.fail("a MILP"))
    instance = planted(100, balance, reserve)
    found = ucbench.solve_in_process(instance, time_limit=None, stop=lambda x: x.cost < math.inf)
    assert found.verdict.feasible


def unit(name, low, high, **rules):
    return ucbench.Unit(name, low, high, cost_curve=[(low, low), (high, high)], **rules)


def test_an_lp_finds_a_ramp_that_fails_only_over_several_periods():
    """The slow unit can rise by 10 MW twice, which is 5 too few even with the small one's 5."""
    units = [unit("slow", 0, 100, ramp_up=10), unit("small", 0, 5), unit("spare", 1, 9)]
    fleet = ucbench.Fleet(units)
    days = [ucbench.Instance(fleet, x, balance="exact") for x in ([20, 35, 50], [20, 20, 20])]
    instance, without = ucbench.Instance.from_scenarios(days), [[1] * 3, [1] * 3, [0] * 3]
    for seed in range(5):
        on = feasibility.dispatchable(instance, np.array(without), 200, np.random.default_rng(seed))
        assert brute_force.optimum(days[0], on) < math.inf == brute_force.optimum(days[0], without)


def test_scenarios_that_no_commitment_suits_get_none():
    fleet = ucbench.Fleet([unit("a", 10, 20), unit("b", 10, 20)])
    days = [ucbench.Instance(fleet, [x, x], balance="exact") for x in (15, 30)]
    assert found_for(ucbench.Instance.from_scenarios(days)) is None
