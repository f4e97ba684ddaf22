import itertools

import numpy as np
import pytest
from hypothesis import given, settings

import ucbench
from tests.operation.support import operations, seeds, town, wild_answer
from ucbench import InputError, Planner, Store
from ucbench.operation.course import Course
from ucbench.operation.operator import Operator
from ucbench.problem import FREE, Fleet, Operation, Unit


def optimum(instance):
    return ucbench.complete(instance, np.full(instance.shape, FREE), gap=0).cost


def cost_of(instance, schedule):
    verdict = ucbench.check(instance, schedule)
    assert verdict.violations == ()
    return verdict.cost


@settings(max_examples=80)
@given(operations(), seeds)
def test_every_plan_is_feasible_whatever_happened_since_the_last(case, seed):
    operation, rng = case[0], np.random.default_rng(seed)
    course, operator, planner = Course(operation), Operator(operation), Planner(20, seed)
    while not course.ended:
        obs = operator.observe(course.view())
        wind = rng.uniform(0, 30, (rng.integers(1, 4), len(obs.reserve)))
        window = obs.window(wind=wind, length=int(rng.integers(1, 9)))
        plan = planner.plan(window, {0.01: 5.0} if rng.random() < 0.5 else None)
        cost_of(window, plan)
        course.take(plan if rng.random() < 0.5 else wild_answer(rng, operation))


@pytest.mark.parametrize("ramping", ["pglib", "paper"])
@pytest.mark.parametrize("has_store", [False, True])
def test_plans_are_near_the_optimum(ramping, has_store):
    losses = {"charge_efficiency": 0.9, "loss": 0.01, "discharge_cost": 1}
    store = Store("battery", max_level=120, max_charge=40, max_discharge=40, **losses)
    days = [town(16, seed, ramping=ramping, stores=[store] * has_store) for seed in range(4)]
    planned = sum(cost_of(day, Planner().plan(day)) for day in days)
    assert 1 - 1e-9 <= planned / sum(map(optimum, days)) < 1.02


def test_a_store_alone_does_the_best_that_it_can():
    curve = [(0, 0), (100, 1000), (200, 4000), (300, 12000)]
    fleet = Fleet([Unit("a", 0, 300, cost_curve=curve, must_run=True)])
    store = Store("s", max_level=90, max_charge=50, max_discharge=50, discharge_efficiency=0.8)
    for demand in itertools.permutations([40, 90, 170, 260]):
        day = Operation(fleet, demand, stores=[store])
        assert cost_of(day, Planner().plan(day)) == pytest.approx(optimum(day), rel=0.01)


def test_the_first_outputs_prepare_a_ramp():
    slow = Unit("slow", 10, 100, cost_curve=[(10, 100), (100, 1000)], ramp_up=30, must_run=True)
    day = Operation(Fleet([slow]), [100] * 4, wind=[90, 90, 90, 0])
    assert Planner().plan(day).power[0] == pytest.approx([10, 40, 70, 100])


@pytest.mark.parametrize(("chance", "runs"), [(0.1, True), (0.0001, False)])
def test_a_unit_stands_by_only_for_a_risk_that_is_worth_it(chance, runs):
    """Standing by costs 1,000, and would save shedding 50 MW at 10,000 with this chance."""
    coal = Unit("coal", 0, 100, cost_curve=[(0, 0), (100, 2000)])
    oil = Unit("oil", 0, 50, cost_curve=[(0, 1000), (50, 3500)])
    day = Operation(Fleet([coal, oil]), [100, 100], ramping="pglib")
    risk = {chance: [0, 50], 2 * chance: 0}
    assert Planner().plan(day, risk).commitment[1].tolist() == [0, runs]


def test_the_seed_decides_the_plans_and_each_goes_on_from_the_last():
    day = ucbench.load_instance("synth-operation/validation/0").window(0, 30)
    planners = Planner(10, seed=1), Planner(10, seed=1), Planner(10, seed=2)
    first, same, other = (x.plan(day) for x in planners)
    assert np.array_equal(first.power, same.power)
    assert not np.array_equal(first.commitment, other.commitment)
    planners[0].effort = 0
    again = cost_of(day, planners[0].plan(day, elapsed=0))
    assert again <= 1.001 * cost_of(day, first) < cost_of(day, Planner(0).plan(day))


def test_what_cannot_be_planned_is_told_its_cause():
    for name, cause in ("synth10/train/0", "shed_penalty"), ("synth-grid/train/0", "with lines"):
        with pytest.raises(InputError, match=cause):
            Planner().plan(ucbench.load_instance(name))
    for risk, cause in ({0.7: 1}, "chances between"), ({0.1: [1, 2]}, "each of 12 periods"):
        with pytest.raises(InputError, match=cause):
            Planner().plan(town(), risk)
    planner = Planner(0)
    planner.plan(town())
    with pytest.raises(InputError, match="make a new Planner"):
        planner.plan(ucbench.load_instance("synth-operation/train/0"))
