import math
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests import brute_force
from tests.problem.small import BEST, BEST_COST, small
from tests.solvers import oracle
from tests.solvers.oracle import checked_cost, close_to
from tests.strategies import cases, disturbed, fixings, instances
from ucbench.errors import InputError
from ucbench.problem import FREE
from ucbench.solvers.highs import number
from ucbench.solvers.milp.completion import DEFAULT_GAP, Milp, complete, dispatch
from ucbench.suites import load_instance

LONGER = {"max_units": 3, "min_periods": 5, "max_periods": 14, "max_cells": 30}


def assert_is_optimum(instance, fixing, result, optimum):
    assert result.cost == close_to(optimum)
    if optimum == math.inf:
        assert (result.status, result.schedule) == ("infeasible", None)
        return
    assert result.status == "optimal"
    assert result.bound == close_to(optimum)
    assert checked_cost(instance, result.schedule) == close_to(optimum)
    assert ((fixing == FREE) | (fixing == result.schedule.commitment)).all()


def assert_a_cutoff_hides_only_what_is_no_better(instance, fixing, optimum):
    milp = Milp(instance, fixing)
    below = milp.solve(gap=0, cutoff=optimum - 0.1)
    assert (below.status, below.schedule) == ("no_better", None)
    assert below.bound <= optimum + 1e-5
    assert_is_optimum(instance, fixing, milp.solve(gap=0, cutoff=optimum + 0.1), optimum)
    assert_is_optimum(instance, fixing, milp.solve(gap=0), optimum)


def test_finds_the_schedule_worked_out_by_hand():
    result = Milp(small()).solve()
    assert result.cost == close_to(BEST_COST)
    assert result.schedule.power == close_to(BEST.power)


@given(instances())
def test_with_nothing_fixed_equals_brute_force(instance):
    assert_is_optimum(instance, FREE, Milp(instance).solve(gap=0), brute_force.optimum(instance))


@pytest.mark.parametrize(
    ("sizes", "optimum"),
    [({}, brute_force.optimum), (LONGER, oracle.optimum)],
    ids=["tiny", "long"],
)
def test_completion_is_exact_with_a_start_a_callback_or_a_cutoff(sizes, optimum):
    statuses = Counter()

    @given(cases(**sizes), st.data())
    def compare(case, data):
        instance, schedule = case
        fixing, seen = data.draw(fixings(schedule)), []
        start, best = data.draw(st.none() | disturbed(*case)), optimum(instance, fixing)
        result = complete(instance, fixing, gap=0, start=start, on_schedule=seen.append)
        assert_is_optimum(instance, fixing, result, best)
        statuses[result.status] += 1

        costs = [math.inf] + [checked_cost(instance, found) for found in seen]
        assert [costs[-1], min(costs)] == close_to([best, best])
        assert all(((fixing == FREE) | (fixing == found.commitment)).all() for found in seen)
        if best < math.inf:
            assert_a_cutoff_hides_only_what_is_no_better(instance, fixing, best)

    compare()
    assert set(statuses) == {"optimal", "infeasible"}


def test_dispatch_equals_brute_force():
    feasible = Counter()

    @given(cases(**LONGER), st.data())
    def compare(case, data):
        instance, on = case[0], data.draw(disturbed(*case)).commitment
        schedule = dispatch(instance, on)
        cost = math.inf if schedule is None else checked_cost(instance, schedule)
        assert cost == close_to(brute_force.optimum(instance, on))
        assert schedule is None or (schedule.commitment == on).all()
        feasible[schedule is not None] += 1

    compare()
    assert set(feasible) == {True, False}


@pytest.mark.parametrize(
    ("sizes", "optimum"),
    [({}, brute_force.optimum), (LONGER, oracle.optimum)],
    ids=["tiny", "long"],
)
@given(data=st.data())
def test_held_power_is_kept_in_cells_that_are_fixed_on(sizes, optimum, data):
    instance, schedule = data.draw(cases(**sizes))
    fixing, fleet = data.draw(fixings(schedule)), instance.fleet
    power = data.draw(disturbed(instance, schedule)).power
    power = np.clip(power, fleet.p_min[:, None], fleet.p_max[:, None])
    power[data.draw(fixings(schedule)) == FREE] = np.nan
    held = np.where(fixing == 1, power, np.nan)
    result = complete(instance, fixing, power, gap=0)
    assert_is_optimum(instance, fixing, result, optimum(instance, fixing, held))
    if result.schedule is not None:
        assert result.schedule.power[~np.isnan(held)] == close_to(held[~np.isnan(held)])


@pytest.fixture(scope="module")
def hard():
    return load_instance("synth10/test/0")


def test_a_callback_cuts_the_solve_short_and_keeps_its_schedule(hard):
    seen = []
    result = Milp(hard).solve(gap=0, on_schedule=seen.append, should_stop=lambda _: bool(seen))
    costs = [checked_cost(hard, schedule) for schedule in seen]
    assert result.status == "cut_short"
    assert result.bound < result.cost == close_to(costs[-1])
    assert all(later <= earlier for earlier, later in pairwise(costs))


def test_no_time_is_not_mistaken_for_infeasibility(hard):
    result = complete(hard, np.full(hard.shape, FREE), time_limit=0)
    assert (result.status, result.schedule, result.cost) == ("cut_short", None, math.inf)


@pytest.mark.parametrize("callback", ["on_schedule", "should_stop"])
def test_a_callbacks_exception_reaches_the_caller(hard, callback):
    with pytest.raises(ZeroDivisionError):
        Milp(hard).solve(**{callback: lambda _: 1 / 0})


def test_a_cutoff_proves_no_more_than_itself():
    instance = load_instance("synth10/test/34")
    fixing = np.ones(instance.shape, int)
    fixing[6:8, 22:28] = FREE
    optimum = complete(instance, fixing, gap=0).cost
    seen, cutoff = [], 0.99 * optimum
    for settings in ({"cutoff": cutoff}, {"options": {"objective_bound": cutoff}}):
        result = complete(instance, fixing, should_stop=seen.append, **settings)
        assert result.status == "no_better"
        assert max([result.bound, *seen]) <= cutoff


def test_a_later_solve_with_no_time_keeps_its_start(hard):
    best = complete(hard, np.full(hard.shape, FREE), options={"objective_target": 1e12})
    milp = Milp(hard)
    milp.solve(time_limit=0.05)
    again = milp.solve(time_limit=0, start=best.schedule)
    assert checked_cost(hard, again.schedule) == close_to(again.cost)
    assert again.cost <= best.cost * (1 + 1e-9)


def test_a_start_that_breaks_an_added_bound_is_ignored():
    milp = Milp(small())
    column = int(milp.on_column[1, 0])
    other = 1 - BEST.commitment[1, 0]
    milp.highs.changeColBounds(column, other, other)
    assert milp.solve(time_limit=0, start=BEST).cost > BEST_COST


def test_arguments_and_options_last_for_one_solve():
    milp = Milp(small())
    own = {"mip_rel_gap": 0.01, "time_limit": 50.0, "mip_max_nodes": 900, "random_seed": 3}
    for name, value in own.items():
        milp.highs.setOptionValue(name, value)
    milp.solve(gap=0.5, time_limit=9, node_limit=1, cutoff=1.0, options={"random_seed": 4})
    with pytest.raises(InputError, match="nonsense"):
        milp.solve(options={"random_seed": 5, "nonsense": 1})
    assert {name: milp.highs.getOptionValue(name)[1] for name in own} == own
    assert milp.solve().cost == close_to(BEST_COST)


def test_a_gap_overrides_the_solvers_own_only_if_it_is_given():
    milp, gaps = Milp(small()), []
    milp.highs.setOptionValue("mip_rel_gap", 0.5)
    for given_gap in ({}, {"gap": DEFAULT_GAP}):
        milp.solve(
            on_schedule=lambda _: gaps.append(number(milp.highs, "mip_rel_gap")), **given_gap
        )
    assert (gaps[0], gaps[-1]) == (0.5, DEFAULT_GAP)


def test_an_option_set_on_the_solver_applies(hard):
    milp = Milp(hard)
    milp.highs.setOptionValue("time_limit", 0.0)
    assert milp.solve().status == "cut_short"


def test_reaching_a_target_cuts_the_solve_short(hard):
    result = Milp(hard).solve(options={"objective_target": 1e12})
    assert result.status == "cut_short"
    assert checked_cost(hard, result.schedule) == close_to(result.cost)


def test_a_row_added_through_on_column_binds():
    fixing = np.array([[1, 1, 1, 1], [FREE, 1, 1, FREE]])
    milp = Milp(small(), fixing)
    assert ((milp.on_column == -1) == (fixing != FREE)).all()
    milp.highs.addRow(1, 1, 1, milp.on_column[1, 3:].astype(np.int32), np.ones(1))
    fixing[1, 3] = 1
    optimum = brute_force.optimum(small(), fixing)
    assert optimum > BEST_COST
    assert_is_optimum(small(), fixing, milp.solve(), optimum)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dispatch(small(), np.full((2, 4), FREE)), "only 0 and 1"),
        (lambda: complete(small(), BEST.commitment.T), "transpose"),
        (lambda: complete(small(), BEST.commitment, BEST.power.T), "power must have shape"),
        (lambda: complete(small(), BEST.commitment, 2 * BEST.power), "'coal'.* 240 MW in period 1"),
        (lambda: Milp(small()).solve(options={"no_such_option": 1}), "no_such_option"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
