"""Joining scenarios into one instance, and checking a schedule in all of them."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from tests.problem.grids import triangle
from tests.problem.small import small
from tests.problem.windy import (
    BEST,
    BEST_COST,
    BEST_COSTS,
    COAL,
    GAS,
    SHEDDING,
    SHEDDING_COST,
    SHEDDING_COSTS,
    battery,
    future,
    windy,
)
from ucbench import FREE, Fleet, FlowPrices, InputError, Instance, Prices, Schedule, line_flows
from ucbench.problem import check_commitment, check_schedule


def test_the_figures_are_those_worked_out_by_hand():
    best, shedding = check_schedule(windy(), BEST), check_schedule(windy(), SHEDDING)
    assert best.feasible and shedding.feasible
    assert (best.cost, best.scenario_costs, best.shed) == (BEST_COST, BEST_COSTS, 0)
    assert (shedding.cost, shedding.scenario_costs) == (SHEDDING_COST, SHEDDING_COSTS)
    assert shedding.shed == 14 * 0.5 / 4  # MW for half an hour, in one future of four
    assert shedding.spread == pytest.approx((20416 - 5600) * 3**0.5 / 4)


def test_surplus_and_missing_reserve_have_their_penalties():
    instance = future(demand=(30, 200), reserve=[0, 10], reserve_penalty=7, stores=[])
    schedule = Schedule([[1, 1], [0, 0]], [[50, 200], [0, 0]], [[0, 0], [0, 0], [-20, 0]])
    verdict = check_schedule(instance, schedule)
    assert (verdict.feasible, verdict.cost) == (True, 5000 + 20 * 500 + 10 * 7)
    assert (verdict.surplus, verdict.reserve_shortfall) == (10, 5)


def test_a_violation_names_its_scenario():
    power = BEST.power.copy()
    power[1, 0, 1] = 203
    assert list(map(str, check_schedule(windy(), replace(BEST, power=power)).violations)) == [
        "p_max: unit 'coal', scenario 2, period 2, by 3 MW",
        "overgeneration: scenario 2, period 2, by 3 MW",
    ]


def test_each_scenario_has_its_own_flows():
    scenarios = [triangle(load={"a": 0, "b": 0, "c": 4 * [mw]}) for mw in (60, 90)]
    power = [[4 * [mw], 4 * [0]] for mw in (60, 90)]
    schedule = Schedule([4 * [1], 4 * [0]], power)
    flows = line_flows(Instance.from_scenarios(scenarios), schedule).flow
    assert flows[0].any() and flows[1] == pytest.approx(1.5 * flows[0])
    assert flows[1] == pytest.approx(line_flows(scenarios[1], schedule.scenario(1)).flow)


def test_an_instance_shows_its_mean_and_can_be_cut():
    instance = windy()
    assert instance.weights.tolist() == [0.75, 0.25]
    assert instance.demand.tolist() == instance.mean.demand.tolist() == [100, 192.5]
    assert instance.mean.n_scenarios == 1
    assert instance.subset([1]).fingerprint == future().fingerprint
    assert instance.subset([1, 0]).weights.tolist() == [0.25, 0.75]
    assert instance.subset([0, 1], [1, 1]).demand.tolist() == [100, 205]


def test_the_fingerprint_follows_every_number_and_no_name():
    scenarios, fixed = windy().scenarios, Fleet([replace(COAL, fixed=[True, None]), GAS])
    different = [
        windy(),
        windy().mean,
        Instance.from_scenarios(scenarios),
        Instance.from_scenarios(scenarios[::-1], [3, 1]),
        windy(period_hours=0.25),
        windy(surplus_penalty=501),
        windy(stores=[battery(loss=0.1)]),
        windy(stores=[]),
        windy(fleet=fixed),
    ]
    assert len({x.fingerprint for x in different}) == len(different)
    same = [Instance.from_scenarios(scenarios, [0.3, 0.1]), windy(stores=[battery(name="dam")])]
    assert {x.fingerprint for x in [*same, replace(windy(), name="x")]} == {windy().fingerprint}
    assert Instance.from_scenarios([small()], [5]).fingerprint == small().fingerprint


def test_replacing_changes_every_scenario_or_is_refused():
    assert {x.ramping for x in replace(windy(), ramping="pglib").scenarios} == {"pglib"}
    with pytest.raises(InputError, match="reserve may differ between scenarios"):
        replace(windy(), reserve=[1, 1])


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda: future(demand=(1, 2, 3)), "n_periods: 3 against 2"),
        (lambda: future(period_hours=1), "period_hours"),
        (lambda: future(fleet=Fleet([COAL])), "unit 'gas', which only one has"),
        (lambda: future(fleet=Fleet([replace(COAL, min_up=2), GAS])), "min_up of unit 'coal'"),
        (lambda: future(stores=[]), "store 'battery', which only one has"),
        (lambda: future(surplus_penalty=None), "having a surplus_penalty"),
        (lambda: future(reserve_penalty=5), "reserve_penalty"),
        (lambda: future(shed_penalty=None, surplus_penalty=None), "having a grid or penalties"),
        (windy, "has scenarios of its own"),
        (lambda: "cold.json", "scenario 2 is a str"),
    ],
)
def test_scenarios_that_do_not_fit_are_refused(other, message):
    with pytest.raises(InputError, match=message):
        Instance.from_scenarios([future(), other()])


@pytest.mark.parametrize("weights", [[1, 0], [1, -1], [1, np.nan], [1, np.inf], [1], "ab"])
def test_weights_must_be_positive_numbers(weights):
    with pytest.raises(InputError, match="weight"):
        Instance.from_scenarios(windy().scenarios, weights)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Instance.from_scenarios([]), "at least one scenario"),
        (lambda: Instance.from_scenarios(itertools.repeat(small())), "2,000 scenarios at most"),
        (lambda: Instance.from_scenarios(2000 * [future(demand=1000 * [9])]), "past the limit"),
        (lambda: windy().subset([2]), "no scenario at index 2"),
        (lambda: windy().subset([0.5]), "whole number"),
        (lambda: windy().subset(1), "must be a list"),
        (lambda: future(period_hours=0), "period_hours must be above 0"),
        (lambda: future(shed_penalty=None), "needs a shed_penalty"),
        (lambda: future(surplus_penalty=-1), "surplus_penalty must lie"),
        (lambda: check_schedule(windy(), BEST.scenario(0)), "output for 1 scenario"),
        (lambda: replace(BEST, charge=[[0, 0]]), r"\(2 scenarios, stores, 2 periods\)"),
        (lambda: Prices([[1], [2]], flows=FlowPrices(*6 * [[1]], [2])), "between 0 and 1"),
        (lambda: replace(GAS, fixed=[True, 2]), "in period 2, not 2"),
        (lambda: replace(GAS, fixed=[False], must_run=True), "but the unit must run"),
        (lambda: future(fleet=Fleet([replace(GAS, fixed=[True])])), "fixed has 1 period"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_fixed_status_binds_either_way():
    fleet = Fleet([replace(COAL, fixed=[None, False]), replace(GAS, fixed=[True, None])])
    instance = future(fleet=fleet)
    assert instance.fixed.tolist() == [[FREE, 0], [1, FREE]]
    assert check_commitment(instance, np.array([[1, 0], [1, 0]])) == []
    broken = check_commitment(instance, BEST.commitment)
    assert [(x.constraint, x.unit, x.period) for x in broken] == [
        ("fixed", "coal", 2),
        ("fixed", "gas", 1),
    ]
