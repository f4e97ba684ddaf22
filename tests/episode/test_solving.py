"""Solving in one's own process: starts, and rules for stopping."""

import itertools
import math

import numpy as np
import pytest

import ucbench
from tests.problem.small import BEST, BEST_COST, small
from ucbench import MaxSeconds, MaxWork, NoImprovement, TargetCost, solve_in_process

ALL_ON = np.ones((2, 4))
ALL_ON_COST = ucbench.check(small(), ALL_ON).cost


def idle(obs):
    return None


def endless(obs):
    """All on, then the best commitment, and then schedules that are ever dearer."""
    yield ALL_ON
    yield BEST.commitment
    for k in itertools.count(1):
        yield ucbench.Schedule(BEST.commitment, BEST.power + np.outer([1, 0], [1e-4 * k, 0, 0, 0]))


@pytest.mark.parametrize("start", [BEST, BEST.commitment, BEST.commitment.tolist()])
def test_a_start_is_the_first_schedule_however_short_the_time(start):
    found = solve_in_process(small(), idle, start=start, tolerance=None, time_limit=1e-9)
    assert found.cost == pytest.approx(BEST_COST) and found.verdict.feasible
    assert (found.prices, found.lower_bound, found.gap, found.iterations) == (None, None, None, 0)


def test_a_start_is_mended_or_else_left_out():
    too_short = [[1, 1, 1, 1], [0, 1, 0, 0]]
    assert solve_in_process(small(), idle, start=too_short).cost == pytest.approx(BEST_COST)
    assert solve_in_process(small(), idle, start=np.zeros((2, 4))).status == "no_schedule"


def test_the_heuristic_sees_the_start_and_the_prices():
    seen, prices = [], ucbench.Prices([20, 45, 30, 20])

    def look(obs):
        seen.append((obs.upper_bound, obs.iteration, obs.prices.energy.tolist()))

    solve_in_process(small(), look, start=ALL_ON, prices=prices, tolerance=None)
    assert seen[0] == (pytest.approx(ALL_ON_COST), 1, [20, 45, 30, 20])


@pytest.mark.parametrize(
    ("stop", "work", "cost"),
    [
        (MaxWork(1), 1, ALL_ON_COST),
        (MaxWork(7), 7, BEST_COST),
        (NoImprovement(3), 5, BEST_COST),
        (TargetCost(BEST_COST + 1), 2, BEST_COST),
        ([MaxWork(4), NoImprovement(3), MaxSeconds(1e6)], 4, BEST_COST),
        (lambda progress: progress.work > 2 and progress.cost < math.inf, 3, BEST_COST),
    ],
)
def test_a_rule_ends_the_run_and_can_be_used_again(stop, work, cost):
    for _ in range(2):
        made = []

        def counted(obs, made=made):
            return (made.append(x) or x for x in endless(obs))

        found = solve_in_process(small(), counted, tolerance=None, time_limit=None, stop=stop)
        assert (found.status, len(made), found.cost) == ("stopped", work, pytest.approx(cost))


def test_without_a_clock_each_turn_is_followed_by_one_iteration():
    seen = []

    def dear(obs):
        for k in itertools.count():
            seen.append(obs.iteration)
            yield ucbench.Prices(np.full(4, k * 1e-3))

    solve_in_process(small(), dear, time_limit=None, stop=MaxWork(3))
    assert seen == [1, 2, 3]


def test_a_claim_is_let_pass_without_a_tolerance_but_is_never_the_bound():
    def boast(obs):
        obs.claim_bound(BEST_COST)

    assert solve_in_process(small(), boast, tolerance=None).lower_bound is None


def test_a_class_is_built_once_and_errors_are_raised_here():
    class Faulty:
        def __call__(self, obs):
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        solve_in_process(small(), Faulty)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"heuristic": "core-fixing"}, "must be a function or a class"),
        ({"start": np.ones((4, 2))}, "transpose it"),
        ({"start": ucbench.Schedule([[1]], [[50]])}, "the schedule has shape"),
        ({"prices": ucbench.Prices([1, 2])}, "2"),
        ({"stop": 20}, "such as MaxWork"),
        ({"stop": MaxWork}, "such as MaxWork"),
        ({"time_limit": "soon"}, "must be a number"),
        ({"time_limit": 0}, "above 0 seconds"),
        ({"tolerance": 5}, "a share"),
        ({"seed": -1}, "whole number from 0"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ucbench.InputError, match=message):
        solve_in_process(small(), **{"heuristic": idle} | options)


@pytest.mark.parametrize("value", ["3", None, math.nan])
def test_a_rule_needs_a_number(value):
    with pytest.raises(ucbench.InputError, match="MaxWork takes a number"):
        MaxWork(value)
