"""A store's levels and rules, and the stores that are refused."""

from dataclasses import replace

import numpy as np
import pytest

from tests.problem.grids import triangle
from tests.problem.windy import BEST, battery, future, windy
from ucbench import InputError, Schedule, line_flows, store_levels
from ucbench.problem import check_schedule

COLD = BEST.scenario(1)


def test_levels_follow_the_formula():
    assert store_levels(windy(), BEST).tolist() == [[[0, 0]], [[8, 0]]]
    store = battery(initial_level=10, loss=[0.5, 0.1], discharge_efficiency=0.8, max_level=20)
    first = 0.5 * 10 + 0.5 * 0.8 * 20  # the loss takes from the initial level, and is not halved
    levels = store_levels(future(stores=[store]), COLD)
    assert levels[0] == pytest.approx([first, 0.9 * first - 0.5 * 16 / 0.8])


@pytest.mark.parametrize(
    ("changes", "violation"),
    [
        ({"max_level": 7}, "max_level: store 'battery', period 1, by 1 MWh"),
        ({"loss": 0.25}, "min_level: store 'battery', period 2, by 2 MWh"),
        ({"last_min_level": 3}, "min_level: store 'battery', period 2, by 3 MWh"),
        ({"initial_level": 2, "last_max_level": 1}, "max_level: store 'battery', period 2, by 1"),
        ({"max_charge": 19}, "max_charge: store 'battery', period 1, by 1 MW"),
        ({"max_discharge": 15}, "max_discharge: store 'battery', period 2, by 1 MW"),
        ({"min_charge": 22, "max_charge": 30}, "min_charge: store 'battery', period 1, by 2 MW"),
        ({"min_discharge": 19}, "min_discharge: store 'battery', period 2, by 3 MW"),
    ],
)
def test_a_broken_level_or_rate_is_named(changes, violation):
    first = check_schedule(future(stores=[battery(**changes)]), COLD).violations[0]
    assert str(first).startswith(violation)


def test_doing_both_at_once_may_be_forbidden():
    both = replace(COLD, charge=[[20, 1]], discharge=[[0, 17]])
    allowed, forbidden = (future(stores=[battery(simultaneous=x, initial_level=1)]) for x in (1, 0))
    assert check_schedule(allowed, both).feasible and check_schedule(forbidden, COLD).feasible
    assert [x.constraint for x in check_schedule(forbidden, both).violations] == ["simultaneous"]


def test_a_store_without_rates_stands_idle():
    idle = replace(COLD, charge=None, discharge=None)
    found = check_schedule(future(), idle).violations
    assert {(x.constraint, x.amount) for x in found} == {("demand", 16), ("overgeneration", 20)}


def test_a_store_feeds_its_own_bus():
    loaded = triangle(load={"a": 0, "b": 0, "c": 4 * [5]})
    nothing = np.zeros((2, 4))
    schedule = Schedule(nothing, nothing, discharge=[4 * [5]])
    near, far = (replace(loaded, stores=[battery(bus=bus)]) for bus in "cb")
    assert not line_flows(near, schedule).flow.any() and line_flows(far, schedule).flow.any()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"min_level": 11}, "limits cross in period 1: min_level is 11 MWh"),
        ({"last_min_level": 5, "last_max_level": 4}, "limits cross in period 2, the last"),
        ({"min_charge": [0, 21]}, "limits cross in period 2: min_charge"),
        ({"last_min_level": 10, "max_charge": 10}, "cannot reach its last level.* only to 8"),
        ({"initial_level": 30}, "at most 10 MWh, but can fall only to 20"),
        ({"charge_efficiency": 1.1}, "charge_efficiency"),
        ({"discharge_efficiency": 0}, "discharge_efficiency"),
        ({"loss": -0.1}, "loss"),
        ({"max_level": np.nan}, "max_level"),
        ({"max_charge": np.inf}, "max_charge"),
        ({"max_charge": [1, 2, 3]}, "max_charge"),
        ({"charge_cost": "dear"}, "charge_cost"),
        ({"initial_level": [1, 2]}, "initial_level"),
        ({"simultaneous": 0.5}, "simultaneous must be true or false"),
    ],
)
def test_a_bad_store_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=f"store 'battery'.*{message}"):
        future(stores=[battery(**changes)])


@pytest.mark.parametrize(
    ("stores", "message"),
    [
        ([battery()], "needs a bus"),
        ([battery(bus="z")], "bus.* 'z'"),
        (2 * [battery(bus="a")], "'battery'"),
        (battery(bus="a"), "must be a list"),
        ([{"name": "battery"}], "Store"),
    ],
)
def test_stores_must_be_distinct_records_at_known_buses(stores, message):
    with pytest.raises(InputError, match=message):
        replace(triangle(), stores=stores)


def test_a_least_rate_does_not_apply_while_the_store_is_out_of_service():
    stores = future(stores=[battery(max_discharge=[20, 0], min_discharge=5)]).stores
    assert stores.min_discharge.tolist() == [[5, 0]]
