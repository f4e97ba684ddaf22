"""States, windows and variants, against instances that are built anew."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import ucbench
from tests.problem import windy as weather
from tests.problem.grids import triangle
from tests.problem.small import BEST, BEST_COST, small
from tests.strategies import cases
from tests.varied_strategies import varied_cases
from ucbench import FREE, Fleet, InputError, Instance, Schedule, State, state_after
from ucbench.harness.run.messages import pack_fleet, unpack_fleet
from ucbench.problem import check_schedule
from ucbench.problem.schedule import DISPATCH
from ucbench.problem.unit import Unit


def cut(schedule, span):
    parts = (getattr(schedule, field) for field in DISPATCH)
    return Schedule(
        schedule.commitment[:, span], *(x if x is None else x[..., span] for x in parts)
    )


def test_the_state_and_the_costs_by_period_worked_out_by_hand():
    assert check_schedule(small(), BEST).period_costs == (2400, 3900 + 2100 + 300, 3800, 2000)
    states = [state_after(small(), BEST, k) for k in range(5)]
    assert [x.periods[1] for x in states] == [1, 2, 1, 2, 1]
    assert [x.on[1] for x in states] == [False, False, True, True, False]
    np.testing.assert_array_equal(
        [x.output for x in states[:3]], [[100, np.nan], [120, np.nan], [180, 50]]
    )
    cold = weather.windy().scenarios[1]
    assert state_after(cold, weather.BEST.scenario(1), 1).level.tolist() == [8]
    expected = check_schedule(weather.windy(), weather.BEST).period_costs
    assert expected == (2100, pytest.approx(weather.BEST_COST - 2100))


def test_a_window_is_the_instance_that_would_be_built_anew():
    whole = small(gas={"fixed": [None, True, None, False]}, reserve=[1, 2, 3, 4], shed_penalty=99)
    window = whole.window(1, 2, State([True, True], [4, 1], [120, np.nan]))
    anew = small(
        {"initial_periods": 4, "initial_output": 120},
        {"initially_on": True, "fixed": [True, None]},
        demand=[230, 170],
        reserve=[2, 3],
        shed_penalty=99,
    )
    assert window.fingerprint == anew.fingerprint and window.fleet.units == anew.fleet.units
    assert window.fleet.origin is whole.fleet is window.window(1).fleet.origin
    assert np.shares_memory(window.demand, whole.demand)
    assert whole.window(2, 99).n_periods == 2 and whole.window(2, 1).fleet.fixed is None


@settings(max_examples=40)
@given(varied_cases(min_periods=2, rules=(False,)), st.integers(1, 3))
def test_windows_of_a_schedule_are_feasible_and_cost_what_its_periods_do(case, k):
    instance, commitment = case
    assume(k < instance.n_periods and (schedule := ucbench.dispatch(instance, commitment)))
    assert instance.window().fingerprint == instance.fingerprint
    costs = check_schedule(instance, schedule).period_costs
    head = check_schedule(
        pickle.loads(pickle.dumps(instance.window(0, k))), cut(schedule, slice(k))
    )
    assert head.feasible
    assert head.period_costs[:-1] == pytest.approx(costs[: k - 1])  # a stop lowers the last reserve
    scenario, part = instance.scenarios[-1], schedule.scenario(-1)
    rest = scenario.window(k, state=state_after(scenario, part, k))
    tail = check_schedule(rest, cut(part, slice(k, None)))
    assert tail.feasible
    assert tail.period_costs == pytest.approx(check_schedule(scenario, part).period_costs[k:])
    assert Fleet(map(replace, rest.fleet)).fingerprint == rest.fleet.fingerprint


@given(cases(min_periods=2), st.integers(1, 3), st.data())
def test_a_window_allows_a_unit_just_what_the_whole_does_after_that_past(case, k, data):
    instance, schedule = case
    assume(k < instance.n_periods)
    on, power = schedule.commitment.copy(), schedule.power.copy()
    on[0, k] = data.draw(st.booleans())
    power[0, k] = on[0, k] * data.draw(st.sampled_from(instance.fleet.curve_output[0].tolist()))
    changed = Schedule(on, power)

    def faults(problem, schedule, shift):
        found = check_schedule(problem, schedule).violations
        return {(x.unit, x.period + shift) for x in found if x.unit and x.period + shift > k}

    rest = instance.window(k, state=state_after(instance, changed, k))
    assert faults(rest, cut(changed, slice(k, None)), k) == faults(instance, changed, 0)


def test_a_later_window_ramps_its_first_starts_under_the_rules_of_ucjl():
    whole = small(gas={"ramp_up": 5}, ramping="ucjl")
    assert [whole.window(k).fleet.startup_limit[1] for k in (0, 1)] == [60, 15]


@pytest.mark.parametrize("penalties", [{}, {"shed_penalty": 99, "surplus_penalty": 7}])
def test_a_variant_is_the_instance_that_would_be_built_anew(penalties):
    demand, wind = [[100, 200, 0, 90], [110, 190, 0, 95]], [5, 0, 30, 0]
    store = weather.battery(initial_level=4)
    base = small(demand=[0, 0, 0, 0], stores=[store], **penalties)
    fixed = [[FREE] * 4, [FREE, 1, FREE, FREE]]
    changes = {"renewable_max": wind, "reserve": [3] * 4}
    variant = base.variant(
        demand=demand, weights=[3, 1], fixed=fixed, last_min_level=[6], **changes
    )
    changes |= {"gas": {"fixed": [None, True, None, None]}, **penalties}
    changes["stores"] = [replace(store, last_min_level=6)]
    anew = Instance.from_scenarios([small(demand=x, **changes) for x in demand], [3, 1])
    assert variant.fingerprint == anew.fingerprint
    assert variant.mean.fingerprint == anew.mean.fingerprint
    ours, theirs = (
        ucbench.check(x, np.ones((2, 4)) * [[1, 1, 0, 0], [1] * 4]) for x in (variant, anew)
    )
    assert ours == theirs
    assert variant.variant(reserve=[9] * 4).scenarios[1].reserve.tolist() == [9] * 4


def test_the_optimum_of_a_window_goes_on_from_its_state():
    rest = small().window(1, state=state_after(small(), BEST, 1))
    assert ucbench.complete(rest, np.full(rest.shape, FREE)).cost == pytest.approx(BEST_COST - 2400)


def test_a_window_is_still_its_fleet_to_a_trained_model_even_in_a_worker():
    def restarted(name):
        instance = ucbench.load_instance(name)
        window = instance.window(0, 48, State(*np.ones((2, instance.n_units))))
        assert window.fleet.fingerprint != instance.fleet.fingerprint
        return replace(window, fleet=unpack_fleet(pack_fleet(window.fleet)))

    assert ucbench.learn.load_guide("prices").knows(restarted("synth200-week/train/0"))
    model = ucbench.load_model(Path(__file__).parents[1] / "learn" / "version-1" / "nearest")
    assert model.predict(restarted("synth10/train/0")).shape == (10, 48)


def test_a_limit_that_served_a_high_initial_output_falls_with_it():
    high = Unit("a", 0, 10, cost_curve=[(0, 0), (10, 10)], initial_output=30)
    window = Instance(Fleet([high]), [5, 5]).window(1, state=State([1], [1], [5]))
    assert window.fleet[0] == replace(high, initial_output=5, initial_periods=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: State([1, 2], [1, 1]), "on must be true or false"),
        (lambda: State([1], [1.5]), "periods must be a whole number"),
        (lambda: State([1], [np.nan]), "periods must be a whole number"),
        (lambda: State([1, 0], [1]), "one value a unit"),
        (lambda: State([[1]], [[1]]), "must be a list"),
        (lambda: small().window(4), "start must be a whole number from 0 to 3"),
        (lambda: small().window(-1), "start must be a whole number"),
        (lambda: small().window(0, 0), "length must be a whole number from 1"),
        (lambda: small().window(0, 2, BEST), "must be a ucbench.State"),
        (lambda: small().window(0, 2, State([1], [1])), "the state has 1 unit"),
        (lambda: small().window(0, 2, State([1, 0], [1, 1], [60, 5])), "'gas'.* the unit is off"),
        (lambda: small().window(0, 2, State([1, 0], [1, 1], [-5, 0])), "'coal': output must lie"),
        (lambda: small().window(0, 2, State([1, 0], [1, -1])), "'gas': periods must lie"),
        (lambda: small().window(0, 2, State([1, 0], [1, 1], level=[3])), "each of 0 stores"),
        (lambda: weather.windy().window(0, 2, State([1, 0], [1, 1])), "each of 1 store"),
        (lambda: weather.windy().window(1, 1, State([1, 0], [1, 1], level=[99])), "cannot reach"),
        (lambda: weather.windy().window(1).variant(last_min_level=[10]), "cannot reach"),
        (lambda: small().variant(demand=[1, 2]), "demand has 2 periods"),
        (lambda: small().variant(demand=[999] * 4), "above the capacity"),
        (lambda: small().variant(renewable_min=[1] * 4), "above renewable_max"),
        (lambda: small().variant(reserve=[[1] * 4, [1, -1, 1, 1]]), "negative in period 2"),
        (lambda: small().variant(demand=np.ones((2, 4)), reserve=np.ones((3, 4))), "same number"),
        (lambda: small().variant(weights=[1, 2]), "weights must have one value"),
        (lambda: small({"must_run": True}).variant(fixed=np.zeros((2, 4))), "'coal'.* must run"),
        (lambda: triangle().variant(demand=[1] * 4), "only on one bus"),
        (lambda: state_after(small(), BEST, 5), "from 0 to 4"),
        (lambda: state_after(weather.windy(), weather.BEST, 1), "each scenario has a state"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
