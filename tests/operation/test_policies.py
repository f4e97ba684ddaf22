from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import ucbench
from tests.operation.support import town
from ucbench import InputError, Store
from ucbench.baselines import day_ahead, rolling_core
from ucbench.operation.hindsight import hindsight_commitment
from ucbench.operation.planning import standard_window
from ucbench.problem import FREE

ROOT = Path(__file__).resolve().parents[2]
STARTER = ROOT / "ucbench/api/templates/policy.py"
PLANNING = ("day-ahead", "rolling-reserve", "rolling-scenarios", "rolling-core")
BATTERY = Store("battery", max_level=80, max_charge=30, max_discharge=30, last_min_level=40)


@pytest.fixture(scope="module")
def days():
    return town(30, stores=[BATTERY], history=[town(30, seed) for seed in range(1, 9)])


@pytest.fixture(scope="module")
def best(days):
    return ucbench.complete(days, np.full(days.shape, FREE), gap=0).cost


@pytest.fixture(scope="module")
def simple(days):
    return ucbench.operate("priority-policy", days)


@pytest.mark.parametrize("policy", [*PLANNING, STARTER])
def test_a_policy_that_plans_pays_less_than_the_simple_rule(policy, days, best, simple):
    week = ucbench.operate(policy, days)
    verdict = ucbench.check(days, week.schedule)
    assert verdict.feasible and verdict.period_costs == pytest.approx(week.period_costs)
    assert week.hindsight_bound <= best <= week.cost < simple.cost
    assert week.regret == pytest.approx(week.cost / week.hindsight_bound - 1)


def test_the_slow_units_keep_the_statuses_of_the_daily_plan(days):
    policy, daily = day_ahead.Policy(effort=10), []

    def watched(obs):
        answer = policy(obs)
        daily.append(policy.committed[:, obs.period % 24])
        return answer

    week = town(60, wind=np.tile([100, 0, 20], 20))
    slow = ucbench.operate(watched, week).schedule.commitment[:2]
    assert np.array_equal(slow, np.transpose(daily)[:2])


def test_stores_back_up_a_plan_as_far_as_their_rate_and_their_level_allow():
    day = town(4, stores=[replace(BATTERY, discharge_efficiency=0.5)])
    plan = ucbench.Schedule(
        *np.ones((2, 3, 4)), charge=[[30, 30, 20, 0]], discharge=[[0, 0, 0, 20]]
    )
    assert rolling_core.spare_discharge(day, plan, hours=1).tolist() == [15, 30, 40, 0]


def test_a_heuristic_plans_the_standard_window_from_the_last_plan():
    day, seen = town(6, history=[town(6, seed) for seed in range(1, 9)]), []

    def my_heuristic(obs):
        seen.append((obs.instance, obs.incumbent))
        yield np.full(obs.instance.shape, FREE)

    week, windows = ucbench.operate(my_heuristic, day), []

    def by_hand(obs):
        windows.append(standard_window(obs))
        return ucbench.complete(windows[-1], np.full(windows[-1].shape, FREE)).schedule

    assert week.cost == pytest.approx(ucbench.operate(by_hand, day).cost, rel=1e-3)
    assert seen[0][0].fingerprint == windows[0].fingerprint
    assert (windows[0].reserve[1:] > day.reserve[1:]).all()
    assert {x.n_periods for x, _ in seen} == {6, 5, 4, 3, 2, 1}
    assert all(first is not None for _, first in seen)


def test_the_hindsight_commitment_is_near_the_optimum():
    week = town(70, stores=[BATTERY])
    found = ucbench.check(week, ucbench.dispatch(week, hindsight_commitment(week))).cost
    assert found < 1.01 * ucbench.complete(week, np.full(week.shape, FREE), gap=0.002).cost


def test_an_ordinary_instance_is_its_own_forecast():
    plain = replace(town(), name="plain")
    assert ucbench.operate("rolling-reserve", plain).operation.forecast.wind == pytest.approx(
        plain.renewable_max
    )


def test_a_malformed_answer_is_told_its_period():
    with pytest.raises(InputError, match=r"period 2: .*each of the 3 units"):
        ucbench.operate(lambda obs: [1] * (3 - (obs.period == 2)), town())


def test_the_picture_shows_the_weather_the_capacity_the_shed_load_and_the_loss(days, best, simple):
    idle = ucbench.operate(lambda obs: [1, 0, 0], days)
    wind, load, shed, cost = ucbench.plot_operation(simple, idle).axes
    assert [x.get_ydata().tolist() for x in wind.lines] == [
        days.actual.wind.tolist(),
        days.forecast.wind.tolist(),
    ]
    assert load.lines[3].get_ydata().tolist() == [200] * 30
    assert sum(shed.lines[1].get_ydata()) == pytest.approx(idle.shed_mwh) and idle.shed_mwh > 0
    assert cost.lines[0].get_ydata()[-1] == pytest.approx(simple.cost - best, abs=0.01 * best)
    with pytest.raises(InputError, match="same operation"):
        ucbench.plot_operation(simple, ucbench.operate("priority-policy", town()))


def test_rolling_core_takes_a_surprising_fall_of_the_wind_to_go_on(monkeypatch):
    """With no history nothing is expected to err, so all of the risk is the fall's."""
    told, plan = [], ucbench.Planner.plan
    monkeypatch.setattr(
        ucbench.Planner, "plan", lambda *given: told.append(given[2]) or plan(*given)
    )
    wind = [100, 100, 80, *[100] * 6]
    ucbench.operate(rolling_core.Policy, town(9, wind=wind, wind_forecast=[100] * 4 + [20] * 5))
    assert told[2][0.001].tolist() == [0, 30, 20, 20, 20, 0, 0]
    assert not told[2][0.02].any() and not told[1][0.001].any()
