import math
from collections import Counter

import pyomo.environ as pyo
import pytest
from hypothesis import given

from tests import brute_force
from tests.problem.small import BEST, BEST_COST, small
from tests.solvers.oracle import checked_cost, close_to, solve
from tests.strategies import instances
from ucbench.errors import InputError
from ucbench.solvers.milp.pyomo_model import pyomo_model, schedule_from_pyomo


def test_finds_the_schedule_worked_out_by_hand():
    model = pyomo_model(small())
    assert solve(model) == close_to(BEST_COST)
    assert schedule_from_pyomo(model).power == close_to(BEST.power)
    assert model.start["gas", 2].value == close_to(1)
    assert model.stop["gas", 4].value == close_to(1)
    assert model.startup_cost["gas", 2].value == close_to(300)


def test_equals_brute_force():
    feasible = Counter()

    @given(instances())
    def compare(instance):
        model = pyomo_model(instance)
        cost = solve(model, presolve="off")
        assert cost == close_to(brute_force.optimum(instance))
        if cost < math.inf:
            assert checked_cost(instance, schedule_from_pyomo(model)) == close_to(cost)
        feasible[cost < math.inf] += 1

    compare()
    assert feasible[True] > feasible[False] > 0


def test_a_users_constraint_changes_the_schedule():
    model = pyomo_model(small())
    model.contract = pyo.Constraint(expr=model.power["gas", 3] >= 25)
    # 15 MW move from coal, 10 of them at 30 and 5 at 20, to gas at 40.
    assert solve(model) == close_to(BEST_COST + 10 * 10 + 5 * 20)


def test_an_unsolved_model_has_no_schedule():
    with pytest.raises(InputError, match="no solution"):
        schedule_from_pyomo(pyomo_model(small()))


def test_a_relaxation_has_no_schedule():
    model = pyomo_model(small())
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    assert solve(model) < BEST_COST
    with pytest.raises(InputError, match="fractional"):
        schedule_from_pyomo(model)
