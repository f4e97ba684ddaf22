import json
from dataclasses import replace

import numpy as np
import pandas
import pytest
from hypothesis import assume, example, given, settings

import ucbench
from tests.operation.support import operated, operations, seeds, town, wild_answer
from ucbench import InfeasibleError, InputError
from ucbench.operation import certificate
from ucbench.operation.answers import Plan
from ucbench.operation.simulator import Simulator
from ucbench.problem import FREE, Fleet, Operation, Store, Unit, check_schedule

BATTERY = Store(
    "battery", max_level=100, max_charge=40, max_discharge=40, initial_level=20, last_min_level=90
)


def lone(demand, **fields):
    unit = Unit("a", 10, 50, cost_curve=[(10, 100), (50, 500)], **fields)
    return Operation(Fleet([unit]), demand, ramping="pglib")


@pytest.mark.parametrize("name", ["rts-operation/test/0", "rts-operation/test/13"])
def test_the_figures_of_a_separate_implementation(shared, name):
    expected = json.loads((shared / "expected/operation.json").read_text())[name]
    week = ucbench.load_instance(name)
    totals = week.demand, week.renewable_max, week.forecast.wind + week.other_renewables
    keys = "total_demand", "total_renewables", "total_forecast"
    assert [x.sum() for x in totals] == pytest.approx([expected[key] for key in keys], rel=1e-7)
    for run in expected["runs"]:
        orders = np.ones(week.shape)
        if run["orders"]:
            table = pandas.read_csv(shared / "expected" / run["orders"], index_col="unit")
            orders = table.loc[list(week.fleet.names)].to_numpy()
        wanted = week.fleet.p_max if run["wanted"] else None
        course = operated(week, lambda t, orders=orders, wanted=wanted: Plan(orders[:, t], wanted))
        costs, verdict = [x.cost for x in course.steps], check_schedule(week, course.schedule())
        assert verdict.feasible
        assert [sum(costs), verdict.cost] == pytest.approx([run["cost"]] * 2, rel=1e-7)
        assert sum(costs[:24]) == pytest.approx(run["first_day"], rel=1e-7)
        assert course.schedule().commitment.sum() == run["unit_hours"]
        for amount in "shed", "surplus", "reserve_shortfall":
            total = sum(getattr(step, amount) for step in course.steps)
            assert total == pytest.approx(run[amount], rel=1e-6, abs=1e-6)


@settings(max_examples=150)
@given(operations(), seeds)
@example((town(stores=[BATTERY], demand=np.zeros(12), wind=np.zeros(12)), None), 0)
def test_any_answers_give_a_feasible_schedule_that_costs_what_was_paid(case, seed):
    operation, rng = case[0], np.random.default_rng(seed)
    course = operated(operation, lambda _: wild_answer(rng, operation))
    verdict = check_schedule(operation, course.schedule())
    assert verdict.violations == ()
    assert certificate.cost_of(course) == pytest.approx(verdict.cost, rel=1e-9, abs=1e-6)
    replayed = certificate.replay(operation, certificate.pack(course))
    assert np.array_equal(replayed.schedule().commitment, course.schedule().commitment)
    assert certificate.cost_of(replayed) == pytest.approx(verdict.cost, rel=1e-5, abs=1e-6)


@given(operations())
def test_a_feasible_schedule_is_reproduced_with_its_cost(case):
    operation, commitment = case
    schedule = ucbench.complete(operation, commitment).schedule
    assume(schedule is not None)
    # Loads that the schedule meets exactly: it then sheds nothing and has no surplus.
    drawn = 0 if schedule.charge is None else (schedule.charge - schedule.discharge).sum(axis=0)
    demand = schedule.power.sum(axis=0) - drawn + schedule.injection[0]
    assume(demand.min() >= 0)
    operation = operation.with_weather(operation.actual._replace(demand=demand), operation.forecast)
    given = schedule.commitment, schedule.power, None, schedule.charge, schedule.discharge

    def rest(t):
        return ucbench.Schedule(*(None if x is None else x[:, t:] for x in given))

    course = operated(operation, rest)
    verdict = ucbench.check(operation, rest(0))
    assert np.array_equal(course.schedule().commitment, schedule.commitment)
    assert course.schedule().power == pytest.approx(schedule.power, abs=1e-5)
    assert certificate.cost_of(course) == pytest.approx(verdict.cost, rel=1e-6, abs=1e-2)


def test_an_order_takes_effect_after_the_notice_and_the_unit_comes_down_in_time():
    operation = lone([50] * 7, ramp_down=15, shutdown_limit=10)
    course = operated(operation, lambda t: [t == 0])
    assert course.simulator.notice.tolist() == [3]
    assert course.schedule().power.tolist() == [[50, 40, 25, 10, 0, 0, 0]]
    assert course.steps[1].state.settled.tolist() == [[1, 1, 0]]
    assert course.steps[5].state.settled.tolist() == [[0, FREE, FREE]]


def test_a_unit_minds_a_later_fixed_status():
    operation = lone([20] * 6, min_down=3, fixed=[None, None, True, None, None, None])
    assert operated(operation, lambda _: [0]).schedule().commitment.tolist() == [[1, 1, 1, 0, 0, 0]]
    with pytest.raises(InfeasibleError, match="unit 'a' has no schedule"):
        Simulator(lone([20] * 3, min_up=3, initial_periods=1, fixed=[None, False, None]))


def test_a_store_does_the_least_that_keeps_its_last_level_within_reach():
    schedule = operated(town(5, stores=[BATTERY], period_hours=0.5), lambda _: [1, 1, 1]).schedule()
    assert schedule.charge.tolist() == [[0, 20, 40, 40, 40]]
    assert not schedule.discharge.any()


def test_a_step_changes_nothing():
    simulator = Simulator(town())
    state = simulator.step(simulator.initial_state, [1, 1, 0], 200, 30).state
    first = simulator.step(state, [1, 0, 1], 180, 10)
    simulator.step(state, [0, 0, 0], 500, 0)
    again = simulator.step(state, [1, 0, 1], 180, 10)
    assert again.cost == first.cost
    assert np.array_equal(again.state.settled, first.state.settled)


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (None, "must be an array of numbers, not NoneType"),
        ([1, 1], "each of the 3 units"),
        (np.ones((5, 3)), "transpose it"),
        (np.ones((3, 0)), "each of the 3 units"),
        ([1, 0.5, 1], "only 0 and 1"),
        ([1, FREE, 1], "only 0 and 1"),
        (Plan([1, 1, 1], [100, 50]), "power must have a value for each of the 3 units"),
        (Plan([1, 1, 1], charge=[5]), "each of the 0 stores"),
    ],
)
def test_a_malformed_answer_is_told_its_cause(answer, cause):
    simulator = Simulator(town())
    with pytest.raises(InputError, match=cause):
        simulator.step(simulator.initial_state, answer, 200)


def test_a_foreign_or_ended_state_is_refused():
    simulator = Simulator(town(1))
    with pytest.raises(InputError, match="of this simulator"):
        simulator.step(Simulator(lone([20])).initial_state, [1, 1, 1], 200)
    with pytest.raises(InputError, match="has ended"):
        simulator.step(simulator.step(simulator.initial_state, [1, 1, 1], 9).state, [1, 1, 1], 9)


@pytest.mark.parametrize(
    ("name", "part"),
    [("synth-grid/validation/0", "a grid with lines"), ("synth-wind/train/0", "scenarios")],
)
def test_what_cannot_be_operated_is_refused_by_name(name, part):
    with pytest.raises(InputError, match=part):
        Simulator(ucbench.load_instance(name))


def test_a_store_with_a_least_rate_is_refused_by_name():
    with pytest.raises(InputError, match="min_discharge of store 'battery'"):
        town(stores=[replace(BATTERY, min_charge=5)])


def test_a_damaged_certificate_is_refused():
    text = certificate.pack(operated(town(), lambda _: [1, 1, 1]))
    for operation, damaged in (town(13), text), (town(), text[:40]), (town(), "é"):
        with pytest.raises(InputError, match="damaged, or not those of"):
            certificate.replay(operation, damaged)


def test_the_fingerprint_covers_the_forecast_and_the_history():
    variants = town(), town(wind_forecast=np.zeros(12)), town(history=[town(seed=1)])
    assert len({x.fingerprint for x in variants}) == 3
    assert type(replace(town(), name="other")) is ucbench.Instance
