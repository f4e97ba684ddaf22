import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ucbench
from tests.operation.support import operations, seeds, town, wild_answer
from ucbench import InputError, Weather
from ucbench.operation.course import Course
from ucbench.operation.forecaster import Forecaster
from ucbench.operation.operator import Operator


def observations(operation, answer):
    """Each observation of a run, in which `answer(obs)` is the policy."""
    course, operator, seen = Course(operation), Operator(operation), []

    def policy(obs):
        seen.append(obs)
        return answer(obs)

    while not course.ended:
        course.take(operator.answer(policy, course.view()))
    return seen


def everything_in(obs):
    """All that the observation gives, by any way."""
    state, window = obs.state, obs.window(*obs.scenarios(3), extra_reserve=obs.risk(0.1, 2))
    arrays = [*obs.actual, *obs.past_forecast, *obs.forecast, *obs.expected, *obs.scenarios()]
    arrays += [obs.reserve, obs.other_renewables, obs.settled, state.settled, obs.rng.random(2)]
    arrays += [state.plant.on, state.plant.periods, state.plant.output, state.plant.level]
    hidden = obs._operator.system
    return [x.tobytes() for x in arrays], window.fingerprint, hidden.fingerprint


@settings(max_examples=30)
@given(operations(), seeds, st.data())
def test_truths_that_differ_only_later_give_the_same_observations(case, seed, data):
    first = case[0]
    t = data.draw(st.integers(0, first.n_periods - 1))
    later = np.arange(first.n_periods) > t
    second = first.with_weather(Weather(*(x + 7 * later for x in first.actual)), first.forecast)
    seen = [], []
    for operation, record in zip((first, second), seen, strict=True):
        rng = np.random.default_rng(seed)

        def answer(obs, record=record, rng=rng):
            record.append(everything_in(obs))
            return wild_answer(rng, first)

        observations(operation, answer)
    assert seen[0][: t + 1] == seen[1][: t + 1]
    assert all(a != b for a, b in zip(seen[0][t + 1 :], seen[1][t + 1 :], strict=True))


@settings(max_examples=30)
@given(operations(), seeds)
def test_what_happens_next_is_a_schedule_of_the_window_with_the_true_weather(case, seed):
    operation, rng = case[0], np.random.default_rng(seed)
    course, operator, windows = Course(operation), Operator(operation), []
    for t in range(operation.n_periods):
        obs = operator.observe(course.view())
        windows.append(obs.window(*(x[t:] for x in operation.actual)))
        course.take(wild_answer(rng, operation))
    whole = course.schedule()
    parts = whole.commitment, whole.power, None, whole.charge, whole.discharge
    for t, window in enumerate(windows):
        rest = ucbench.Schedule(*(None if x is None else x[:, t:] for x in parts))
        verdict = ucbench.check(window, rest)
        assert verdict.violations == ()
        paid = sum(step.cost for step in course.steps[t:])
        assert verdict.cost == pytest.approx(paid, rel=1e-7, abs=1e-4)


def test_the_forecast_reaches_48_periods_and_the_window_36():
    week = town(60)
    seen = observations(week, lambda _: [1, 1, 0])
    assert [len(seen[t].forecast.wind) for t in (0, 12, 13, 59)] == [48, 48, 47, 1]
    assert [seen[t].window().n_periods for t in (0, 30, 59)] == [36, 30, 1]
    obs = seen[5]
    assert obs.actual.wind.tolist() == week.actual.wind[:6].tolist()
    window = obs.window(wind=[[0, 10, 20], [0, 30, 40]], extra_reserve=4, weights=[3, 1])
    assert window.renewable_max.tolist() == [week.actual.wind[5], 15, 25]
    assert window.reserve - week.reserve[5:8] == pytest.approx([0, 4, 4])
    assert obs.last_plan.tolist() == [[1] * 48, [1] * 48, [0] * 48]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"wind": [5, -1]}, "must not be negative"),
        ({"wind": [5, np.nan]}, "wind is nan in period 2"),
        ({"wind": []}, "a value for each coming period"),
        ({"extra_reserve": [1, 2]}, "a value for each coming period"),
        ({"length": 0}, "length must be a whole number"),
        ({"demand": np.ones((2, 4)), "wind": np.ones((3, 4))}, "same number of scenarios"),
    ],
)
def test_a_bad_window_is_told_its_cause(given, cause):
    obs = Operator(town()).observe(Course(town()).view())
    with pytest.raises(InputError, match=cause):
        obs.window(**given)


def test_the_forecaster_learns_errors_of_a_known_law():
    rng, memory, shock = np.random.default_rng(0), 0.8, 10.0
    errors = np.zeros((60, 168))
    for t in range(1, 168):
        errors[:, t] = memory * errors[:, t - 1] + rng.normal(0, shock, 60)
    flat = np.full(errors.shape, 200.0)
    forecaster = Forecaster(np.stack([flat, flat + errors, flat, flat], axis=1))
    forecast = Weather(flat[0, :50], flat[0, :50])
    expected = forecaster.update(Weather(flat[0, :3], np.array([200, 210, 220.0])), forecast)
    assert expected.wind[:4] - 200 == pytest.approx(20 * memory ** np.arange(4), abs=1)
    assert expected.demand == pytest.approx(200, abs=1e-3)
    spreads = shock * np.array([0, 1, np.hypot(1, memory), np.hypot(1, memory)])
    assert forecaster.risk(expected, 0.05, 2)[:4] == pytest.approx(1.645 * spreads, rel=0.1)
    paths = forecaster.paths(expected, forecaster.similar(expected))
    assert paths.wind.std(axis=0)[:3] == pytest.approx(spreads[:3], rel=0.1)


def test_without_a_history_the_forecast_stands():
    obs = Operator(town()).observe(Course(town()).view())
    assert obs.expected.wind[1:] == pytest.approx(town().forecast.wind[1:])
    assert not obs.risk(0.01).any()
