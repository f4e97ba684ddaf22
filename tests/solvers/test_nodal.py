"""The first prices on a grid."""

import numpy as np
import pytest
from hypothesis import given, settings

import ucbench
from tests.grid_strategies import grid_instances
from ucbench import Fleet, Grid, Instance, Line, Unit
from ucbench.solvers.flows.nodal import nodal_prices
from ucbench.solvers.start import merit_order_prices
from ucbench.solvers.validity import require_valid

LOAD = [80, 150, 190]


def two_buses(limit):
    units = [Unit(str(c), 0, 200, cost_curve=((0, 0), (200, 200 * c))) for c in (10, 30)]
    line = Line("link", "north", "south", normal_limit=limit)
    grid = Grid(load={"north": 0, "south": LOAD}, unit_bus=["north", "south"], lines=[line])
    return Instance(Fleet(units), grid=grid)


def test_without_ramps_or_starts_they_prove_the_optimum():
    instance = two_buses(100)
    prices = nodal_prices(instance)
    assert ucbench.bus_prices(instance, prices) == pytest.approx(np.array([[10] * 3, [10, 30, 30]]))
    optimum = sum(10 * min(x, 100) + 30 * max(x - 100, 0) for x in LOAD)
    assert ucbench.price(instance, prices).lower_bound == pytest.approx(optimum)


@pytest.mark.parametrize("limit", [500, np.inf])
def test_there_are_none_without_congestion(limit):
    assert nodal_prices(two_buses(limit)) is None


def test_on_a_congested_grid_they_prove_more_than_the_merit_order():
    instance = ucbench.load_instance("synth-grid/validation/0")
    ours, plain = (ucbench.price(instance, f(instance)) for f in (nodal_prices, merit_order_prices))
    assert ours.lower_bound > 1.02 * plain.lower_bound


def test_they_are_always_a_certificate():
    found = []

    @settings(max_examples=30)
    @given(grid_instances())
    def run(instance):
        if prices := nodal_prices(instance):
            require_valid(instance, prices)
            found.append(len(prices.flows))

    run()
    assert np.count_nonzero(found) >= 5


def test_lines_without_limits_cost_nothing_but_still_have_flows():
    instance = two_buses(np.inf)
    schedule = ucbench.dispatch(instance, np.ones(instance.shape))
    assert ucbench.check(instance, schedule).cost == pytest.approx(10 * sum(LOAD))
    assert ucbench.line_flows(instance, schedule).flow[0] == pytest.approx(LOAD)
