"""With scenarios and stores, the checker, the dispatch and the bounds agree with Pyomo's model."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ucbench
from tests.grid_strategies import seeds
from tests.problem.windy import BEST, BEST_COST, SHEDDING, SHEDDING_COST, windy
from tests.solvers.oracle import best_schedule, checked_cost, close_to, optimum, pinned_cost
from tests.varied_strategies import NETWORKS, varied_cases, varied_prices
from ucbench.problem import check_schedule

some = settings(max_examples=settings().max_examples // 4)


def test_the_model_finds_what_was_worked_out_by_hand():
    cost, schedule = best_schedule(windy())
    assert cost == close_to(BEST_COST)
    for field, values in vars(BEST).items():
        assert getattr(schedule, field) == close_to(values)
    assert optimum(windy(), SHEDDING.commitment) == close_to(SHEDDING_COST)


def disturbed(rng, schedule):
    """A few MW move between two sources in one period and scenario, so the balance still holds."""
    signs = {"power": 1, "injection": 1, "charge": -1, "discharge": 1}
    parts = {k: np.array(x) for k in signs if (x := getattr(schedule, k)) is not None}
    *scenario, _, t = (rng.integers(n) for n in schedule.power.shape)
    for change in rng.choice([0.5, 2, 5]) * np.array([1, -1]):
        name = rng.choice([name for name, x in parts.items() if x.size])
        parts[name][*scenario, rng.integers(parts[name].shape[-2]), t] += signs[name] * change
    return replace(schedule, **parts)


@pytest.mark.parametrize("network", NETWORKS)
def test_the_checker_the_dispatch_and_the_model_agree(network):
    feasible = Counter()

    @some
    @given(varied_cases(networks=(network,)), seeds)
    def compare(case, seed):
        instance, commitment = case
        cost, schedule = best_schedule(instance, commitment)
        verdict = ucbench.check(instance, commitment)
        assert verdict.feasible == (schedule is not None)
        if schedule is None:
            return
        assert verdict.cost == close_to(cost) and checked_cost(instance, schedule) == close_to(cost)
        for k in range(2):
            other = disturbed(np.random.default_rng([seed, k]), schedule)
            verdict = check_schedule(instance, other)
            assert (verdict.cost if verdict.feasible else math.inf) == close_to(
                pinned_cost(instance, other)
            )
            feasible[verdict.feasible] += 1

    compare()
    assert feasible[True] and feasible[False]


@pytest.mark.parametrize("network", NETWORKS)
@some
@given(data=st.data())
def test_no_bound_is_above_the_optimum(network, data):
    instance, _ = data.draw(varied_cases(networks=(network,)))
    if (best := optimum(instance)) == math.inf:
        return
    highest = best + 1e-5 + 1e-7 * abs(best)
    guess = ucbench.price(instance, data.draw(varied_prices(instance))).lower_bound
    found = ucbench.bound(instance)
    assert guess <= highest and found.lower_bound <= highest
    assert ucbench.price(instance, found.prices).lower_bound == close_to(found.lower_bound)
