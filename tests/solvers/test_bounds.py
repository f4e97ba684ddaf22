"""Converged bounds on grids, on long horizons, and where costs differ by orders of magnitude."""

import json

import numpy as np
import pytest
from hypothesis import given

import ucbench
from tests import brute_force
from tests.grid_strategies import grid_instances
from tests.solvers import oracle
from ucbench import Fleet, Grid, Instance, Line, Unit
from ucbench.solvers.column_generation import ColumnGeneration
from ucbench.solvers.master import stabilised

CASES = ("case89pegase", "case300", "case1354pegase", "case1888rte", "case1951rte")
NETWORKS = [f"ucjl/matpower/{case}/2017-02-01.json.gz" for case in CASES]
NETWORKS += ["rts/test/2", "rts/test/18", "rts/test/29"]


@pytest.mark.parametrize("name", NETWORKS)
def test_bounds_on_grids_agree_with_those_computed_elsewhere(name, shared):
    known = json.loads((shared / "expected" / "networks.json").read_text())[name]
    instance = ucbench.load_instance(shared / "data" / name if name.endswith(".gz") else name)
    plain = ucbench.bound(instance, tighten=False)
    assert plain.converged
    assert plain.lower_bound == pytest.approx(known["plain_bound"], rel=3e-5)
    assert ucbench.price(instance, plain.prices).lower_bound == pytest.approx(plain.lower_bound)
    tight = ColumnGeneration(instance, plain.prices)
    while tight.iteration < 12 and not tight.finished:
        tight.iterate()
    assert plain.lower_bound * (1 - 1e-9) <= tight.lower_bound
    assert round(tight.lower_bound, 2) <= known["best_known_cost"]  # which is given to the cent


def test_a_week_agrees_with_the_values_computed_elsewhere(shared):
    for name, known in json.loads((shared / "expected" / "week.json").read_text()).items():
        instance = ucbench.load_instance(name)
        assert instance.n_units == known["n_units"]
        assert instance.fleet.capacity == pytest.approx(known["capacity"], rel=1e-8)
        assert instance.demand.sum() == pytest.approx(known["total_demand"], rel=1e-8)
        prices = ucbench.read_prices(shared / "expected" / known["prices"])
        at_prices, found = ucbench.bound(instance, prices), ucbench.bound(instance)
        assert at_prices.lower_bound == pytest.approx(known["bound_at_prices"], rel=1e-8)
        assert found.converged
        assert found.lower_bound == pytest.approx(known["converged_bound"], rel=2e-5)


@given(grid_instances())
def test_on_a_grid_the_bound_converges_to_the_cost_of_a_mix(instance):
    try:
        solver = ColumnGeneration(instance, tolerance=1e-6)
        solver.finish()
    except ucbench.InfeasibleError:
        assert oracle.optimum(instance) == np.inf
        return
    master = solver.master()
    assert solver.converged
    assert master.value == pytest.approx(solver.lower_bound, rel=2e-6, abs=1e-4)
    supplied = master.power.sum(axis=0) + master.injection.sum(axis=0)
    assert supplied == pytest.approx(instance.demand, abs=1e-5)


def test_tightening_sees_that_a_unit_cannot_run_behind_a_weak_line():
    """Half of the cheap unit would fit through the line. The whole of it would not."""
    cheap = Unit("cheap", 100, 100, cost_curve=[(100, 1000)])
    dear = Unit("dear", 0, 200, cost_curve=[(0, 0), (200, 8000)])
    line = Line("weak", "plant", "town", normal_limit=50)
    grid = Grid(load={"town": [150], "plant": 0}, unit_bus=["plant", "town"], lines=[line])
    instance = Instance(Fleet([cheap, dear]), grid=grid)
    assert ucbench.bound(instance, tighten=False).lower_bound == pytest.approx(500 + 4000, rel=1e-5)
    assert ucbench.bound(instance).lower_bound == pytest.approx(6000, rel=1e-5)


def crowded_line():
    """As above, but a cheaper unit at full output has already taken 100 MW of the line."""
    base = Unit("base", 0, 100, cost_curve=[(0, 0), (100, 100)])
    cheap = Unit("cheap", 100, 100, cost_curve=[(100, 3000)])
    dear = Unit("dear", 0, 300, cost_curve=[(0, 0), (300, 12_000)])
    line = Line("weak", "plant", "town", normal_limit=150)
    grid = Grid(load={"town": [250], "plant": 0}, unit_bus=["plant", "plant", "town"], lines=[line])
    return Instance(Fleet([base, cheap, dear]), grid=grid)


def test_tightening_counts_the_units_that_run_at_full_output(tmp_path):
    instance = crowded_line()
    plain, tight = ucbench.bound(instance, tighten=False), ucbench.bound(instance)
    assert plain.lower_bound == pytest.approx(100 + 1500 + 4000, rel=1e-5)
    assert tight.lower_bound == pytest.approx(100 + 6000, rel=1e-5)
    assert tight.prices.flows.full.max() == 1
    ucbench.write_prices(path := tmp_path / "prices.json", tight.prices)
    assert json.loads(path.read_text())["version"] == 3
    assert ucbench.bound(instance, ucbench.read_prices(path)).lower_bound == tight.lower_bound


@pytest.mark.parametrize(("unit", "full"), [(-1, 1), (1, -1), (1, 99)])
def test_a_count_of_full_units_must_be_in_range(unit, full):
    rows = ucbench.FlowPrices([0], [-1], [0], [1], [1.0], [unit], full=[full])
    with pytest.raises(ucbench.InputError, match="full that is out of range"):
        ucbench.price(crowded_line(), ucbench.Prices([1.0], None, rows))


@pytest.mark.parametrize("backup_cost", [1e3, 1e6, 1e8])
def test_the_bound_converges_beside_a_very_dear_unit(backup_cost):
    slow = {"ramp_up": 30, "ramp_down": 30, "startup_limit": 40, "min_up": 2}
    units = [
        Unit("a", 40, 160, cost_curve=[(40, 700), (160, 2200)], initial_output=40, **slow),
        Unit("b", 30, 90, cost_curve=[(30, 500), (90, 1700)], initially_on=False, **slow),
        Unit("backup", 0, 400, cost_curve=[(0, 0), (400, 400 * backup_cost)]),
    ]
    instance = Instance(Fleet(units), [60, 230, 90, 270], ramping="pglib", balance="exact")
    found = ucbench.bound(instance, tolerance=1e-6)
    assert found.converged
    assert found.lower_bound == pytest.approx(brute_force.dantzig_wolfe_bound(instance), rel=2e-6)


def test_a_stall_is_not_called_convergence(monkeypatch):
    monkeypatch.setattr(stabilised, "_MAX_FRUITLESS", 1)
    stalled = ucbench.bound("synth20/validation/0")
    monkeypatch.undo()
    found = ucbench.bound("synth20/validation/0")
    assert not stalled.converged and found.converged
    assert stalled.lower_bound < found.lower_bound * (1 - 1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"line": [3]}, "line that the grid does not have"),
        ({"period": [1]}, "past the horizon"),
        ({"outage": [0]}, "outage that the line does not face"),
        ({"direction": [0]}, "direction"),
        ({"unit": [1]}, "unknown unit"),
        ({"price": [-1]}, "negative"),
        ({"price": [5001]}, "more than the overflow penalty"),
    ],
)
def test_flow_prices_that_prove_nothing_are_refused(change, message):
    line = Line("only", "a", "b", normal_limit=5, overflow_penalty=5000)
    grid = Grid(load={"a": [0], "b": [8]}, unit_bus=["a"], lines=[line])
    instance = Instance(Fleet([Unit("u", 0, 9, cost_curve=[(0, 0), (9, 9)])]), grid=grid)
    row = {"line": [0], "outage": [-1], "period": [0], "direction": [1], "price": [999]}
    valid = ucbench.Prices([1], flows=ucbench.FlowPrices(**row))
    assert ucbench.bus_prices(instance, valid).ravel() == pytest.approx([1, 1000])
    assert ucbench.price(instance, valid).lower_bound == pytest.approx(5 + 3 * 1000)
    with pytest.raises(ucbench.InputError, match=message):
        ucbench.price(instance, ucbench.Prices([1], flows=ucbench.FlowPrices(**row | change)))
