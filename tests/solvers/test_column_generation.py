import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests import brute_force
from tests.problem.small import small
from tests.solvers import oracle
from tests.solvers.oracle import checked_cost, close_to
from tests.strategies import instances, prices
from ucbench.errors import InfeasibleError
from ucbench.problem import Prices, Schedule
from ucbench.solvers.column_generation import ColumnGeneration
from ucbench.solvers.pricing.price import price

WIDER = {"max_units": 6, "max_periods": 6, "max_cells": 30}


def iterations(instance, start=None, tolerance=1e-6, **settings):
    """The solver after each of its iterations, up to convergence."""
    solver = ColumnGeneration(instance, start, tolerance, **settings)
    yield solver
    while not solver.converged:
        assert solver.iteration < 500, "column generation does not converge"
        solver.iterate()
        yield solver


def converged(instance, **settings):
    *_, solver = iterations(instance, **settings)
    return solver


@given(instances())
def test_no_bound_exceeds_the_optimum(instance):
    optimum = brute_force.optimum(instance)
    try:
        for solver in iterations(instance):
            assert solver.latest.lower_bound <= solver.lower_bound <= optimum + 1e-5
    except InfeasibleError:
        assert optimum == math.inf


def test_converges_to_the_full_master_or_proves_it_infeasible():
    feasible = Counter()

    @given(instances(**WIDER), st.data())
    def compare(instance, data):
        bound = brute_force.dantzig_wolfe_bound(instance)
        start = data.draw(st.one_of(st.none(), prices(instance)))
        feasible[bound < math.inf] += 1
        if bound == math.inf:
            with pytest.raises(InfeasibleError):
                converged(instance, start=start)
            return
        within_reach = bound - 1e-4 * abs(bound) - 1e-4
        for solver in iterations(instance, start):  # none rules out what a later one proves
            assert solver.lower_bound >= within_reach or solver.could_reach(within_reach)
        assert_feasible_at_their_true_cost(instance, solver.pool)
        assert solver.lower_bound <= bound + 1e-5
        assert solver.lower_bound == pytest.approx(bound, rel=2e-6, abs=1e-5)
        assert price(instance, solver.best.prices).lower_bound == solver.lower_bound

    compare()
    assert set(feasible) == {True, False}


def assert_feasible_at_their_true_cost(instance, pool):
    assert np.unique(pool.unit).tolist() == list(range(instance.n_units))
    for column, g in enumerate(pool.unit):
        power, reserve = np.split(pool.supply[column], 2)
        alone = oracle.alone(instance, g, np.maximum(reserve, 0))
        schedule = Schedule([pool.commitment[column]], [power])
        assert pool.cost[column] == close_to(checked_cost(alone, schedule))


def test_offered_prices_are_taken_only_if_they_prove_more():
    best = converged(small()).best
    solver = ColumnGeneration(small(), Prices([0, 0, 0, 0]))
    assert solver.offer(best.prices)
    assert not solver.offer(Prices([1, 1, 1, 1]))
    assert solver.lower_bound == best.lower_bound
