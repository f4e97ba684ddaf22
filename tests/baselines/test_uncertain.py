"""The baselines on instances with scenarios and stores."""

import numpy as np
import pytest

import ucbench
from tests.baselines.test_contract import NAMES, run
from tests.problem.windy import BEST_COST, windy
from tests.solvers.oracle import checked_cost
from ucbench.baselines.few_scenarios import distances, forward_selection, stand_ins
from ucbench.baselines.least_wind import worst_case
from ucbench.baselines.progressive_hedging import hedged

UNITS = [ucbench.Unit(x, 10, 100, cost_curve=[(10, 100), (100, 1000)]) for x in "ab"]


@pytest.mark.parametrize("name", [x for x in NAMES if "core" not in x and x != "priority-list"])
def test_the_scenarios_and_the_store_solved_by_hand(name):
    episode = run(name, instance := windy(), 0.0)
    assert checked_cost(instance, episode.incumbent) == pytest.approx(BEST_COST)


def future(wind, place):
    fleet, load = ucbench.Fleet(UNITS), [100, 100]
    if place != "grid":
        penalties = {"shed_penalty": 500, "surplus_penalty": 50} if place == "penalties" else {}
        return ucbench.Instance(fleet, load, renewable_max=wind, **penalties)
    grid = ucbench.Grid(
        load={"x": 0, "y": load},
        unit_bus=["x", "y"],
        lines=[ucbench.Line(name, "x", "y", normal_limit=30) for name in "kl"],
        injections=[ucbench.Injection("wind", "x", high=wind)],
        outages="all",
    )
    return ucbench.Instance(fleet, grid=grid)


@pytest.mark.parametrize("place", ["plain", "penalties", "grid"])
def test_the_worst_case_has_the_least_wind_of_each_period(place):
    both = ucbench.Instance.from_scenarios([future([5, 60], place), future([40, 20], place)])
    assert worst_case(both).fingerprint == future([5, 20], place).fingerprint


def test_forward_selection_takes_one_scenario_from_each_cluster():
    winds = [0, 1, 2, 50, 50, 90]
    instance = ucbench.Instance.from_scenarios([future([x, x], "plain") for x in winds])
    kept = forward_selection(distance := distances(instance), instance.weights, 3)
    assert [winds[kept[k]] for k in stand_ins(distance, kept)] in (
        [x, x, x, 50, 50, 90] for x in (1, 2)
    )
    assert sorted(forward_selection(distance, instance.weights, 9)) == list(range(6))


def test_a_charge_moves_a_scenario_to_the_other_unit():
    scenario, on = future([50, 50], "plain"), np.array([[1, 1], [0, 0]])
    cost = np.array([[30.0, 30.0], [10.0, 10.0]])
    assert hedged(scenario, np.full((2, 2), ucbench.FREE), cost, on, 10).tolist() == [
        [0, 0],
        [1, 1],
    ]
