"""Small cases against the equations that PGLib-UC publishes, and exports against brute force."""

import json
import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests import brute_force
from tests.solvers import oracle
from tests.solvers.oracle import close_to
from tests.strategies import instances
from ucbench.errors import InputError
from ucbench.formats.instance import read_instance
from ucbench.formats.pglib import parse_pglib, write_pglib
from ucbench.problem import Fleet, Instance
from ucbench.solvers.milp.completion import Milp


def published_optimum(case):
    """The optimum of equations 1 to 24 of PGLib-UC's model. Periods count from 0 here."""
    model, n = pyo.ConcreteModel(), case["time_periods"]
    model.rows, model.binary = pyo.ConstraintList(), pyo.VarList(within=pyo.Binary)
    model.real = pyo.VarList(within=pyo.NonNegativeReals)
    cost, output, spare = 0, [0] * n, [0] * n
    for unit in case["thermal_generators"].values():
        on, start, stop = ([model.binary.add() for _ in range(n)] for _ in range(3))
        above, reserve = ([model.real.add() for _ in range(n)] for _ in range(2))
        _add_switching(model.rows.add, unit, on, start, stop)
        _add_limits(model.rows.add, unit, on, start, stop, above, reserve)
        for t in range(n):
            cost += _running_cost(model, unit, on[t], above[t])
            cost += _start_cost(model, unit, t, start[t], stop)
            output[t] += above[t] + unit["power_output_minimum"] * on[t]
            spare[t] += reserve[t]
    for t in range(n):
        for plant in case["renewable_generators"].values():
            free = model.real.add()
            free.bounds = plant["power_output_minimum"][t], plant["power_output_maximum"][t]
            output[t] += free
        model.rows.add(output[t] == case["demand"][t])
        model.rows.add(spare[t] >= case["reserves"][t])
    model.cost = pyo.Objective(expr=cost)
    return oracle.solve(model, presolve="off")


def _add_switching(require, unit, on, start, stop):
    was, n = unit["unit_on_t0"], len(on)
    up, down = unit["time_up_minimum"], unit["time_down_minimum"]
    owed = up - unit["time_up_t0"] if was else down - unit["time_down_t0"]
    for t, before in enumerate([was, *on[:-1]]):
        require(on[t] - before == start[t] - stop[t])
        require(on[t] >= unit["must_run"])
        if t < owed:
            require(on[t] == was)
        for switches, length, state in ((start, up, on[t]), (stop, down, 1 - on[t])):
            if (first := t + 1 - min(length, n)) >= 0:
                require(sum(switches[first : t + 1]) <= state)


def _add_limits(require, unit, on, start, stop, above, reserve):
    low, high, was = unit["power_output_minimum"], unit["power_output_maximum"], unit["unit_on_t0"]
    starting, stopping = (max(high - unit[f"ramp_{x}_limit"], 0) for x in ("startup", "shutdown"))
    initial = was * (unit["power_output_t0"] - low)
    if stopping:
        require(stopping * stop[0] <= was * (high - low) - initial)
    for t, before in enumerate([initial, *above[:-1]]):
        require(above[t] + reserve[t] - before <= unit["ramp_up_limit"])
        require(before - above[t] <= unit["ramp_down_limit"])
        require(above[t] + reserve[t] <= (high - low) * on[t] - starting * start[t])
        if t + 1 < len(on):
            require(above[t] + reserve[t] <= (high - low) * on[t] - stopping * stop[t + 1])


def _running_cost(model, unit, on, above):
    points = [(model.real.add(), point) for point in unit["piecewise_production"]]
    model.rows.add(sum(weight for weight, _ in points) == on)
    model.rows.add(sum(w * (point["mw"] - points[0][1]["mw"]) for w, point in points) == above)
    return sum(weight * point["cost"] for weight, point in points)


def _start_cost(model, unit, t, start, stop):
    chosen = [model.binary.add() for _ in unit["startup"]]
    model.rows.add(sum(chosen) == start)
    for choice, (hotter, colder) in zip(chosen, pairwise(unit["startup"]), strict=False):
        if t + 1 >= colder["lag"]:
            model.rows.add(choice <= sum(stop[t - i] for i in range(hotter["lag"], colder["lag"])))
        elif t + unit["time_down_t0"] >= colder["lag"]:
            model.rows.add(choice == 0)
    return sum(x * category["cost"] for x, category in zip(chosen, unit["startup"], strict=True))


def one_unit(demand, **changes):
    unit = {
        **{"power_output_minimum": 20, "power_output_maximum": 90, "must_run": 0},
        **{f"ramp_{name}_limit": 40 for name in ("up", "down", "startup", "shutdown")},
        **{"time_up_minimum": 1, "time_down_minimum": 1, "time_up_t0": 9, "time_down_t0": 0},
        **{"unit_on_t0": 1, "power_output_t0": 20},
        "startup": [{"lag": 2, "cost": 7}, {"lag": 3, "cost": 50}],
        "piecewise_production": [{"mw": 20, "cost": 200}, {"mw": 90, "cost": 900}],
    }
    return {
        **{"time_periods": len(demand), "demand": demand, "reserves": [0] * len(demand)},
        **{"thermal_generators": {"a": unit | changes}, "renewable_generators": {}},
    }


OFF = {"unit_on_t0": 0, "time_up_t0": 0, "time_down_t0": 9}


@pytest.mark.parametrize(
    ("case", "cost"),
    [
        (one_unit([20, 20, 0, 20]), 650),  # a start before the first lag
        (one_unit([20, 0, 0, 20]), 407),
        (one_unit([20, 0], ramp_startup_limit=10), 200),
        (one_unit([0, 20], ramp_startup_limit=10), math.inf),
        (one_unit([20, 20], ramp_shutdown_limit=10), 400),
        (one_unit([20, 0], ramp_shutdown_limit=10), math.inf),
        (one_unit([0, 0], ramp_shutdown_limit=10, power_output_t0=5), 0),
        (one_unit([40, 80], power_output_t0=0), 1200),
        (one_unit([41, 80], power_output_t0=0), math.inf),
        (one_unit([0, 0], power_output_t0=0, ramp_up_limit=19), math.inf),
        (one_unit([40], **OFF, power_output_t0=85), 450),  # that output is ignored
    ],
)
def test_corners(case, cost):
    assert published_optimum(case) == close_to(cost)
    assert Milp(parse_pglib(case, "corner")).solve().cost == close_to(cost)


@pytest.mark.parametrize(
    ("case", "published", "ours"),
    [
        (one_unit([0, 20]), 207, 250),
        (
            one_unit([20, 0, 20, 0, 20], startup=[{"lag": 2, "cost": 7}, {"lag": 4, "cost": 50}]),
            614,
            700,
        ),
        (
            one_unit([20, 0, 20], **OFF, startup=[{"lag": 1, "cost": 7}, {"lag": 4, "cost": 50}]),
            500,
            457,
        ),
    ],
)
def test_the_documented_departures_charge_a_start_by_its_time_off(case, published, ours):
    assert published_optimum(case) == close_to(published)
    assert Milp(parse_pglib(case, "corner")).solve().cost == close_to(ours)


def test_an_initial_output_above_the_maximum_is_refused():
    with pytest.raises(InputError, match="power_output_t0 95 is above power_output_maximum 90"):
        parse_pglib(one_unit([80], power_output_t0=95), "high")


def with_units(instance, units, **rules):
    series = {name: getattr(instance, name) for name in ("renewable_min", "renewable_max")}
    return Instance(Fleet(units), instance.demand, instance.reserve, **series, **rules)


def clear_of_the_departures(unit):
    """The unit with a known initial output, and with start-up categories that both models share."""
    (lag, cost), *colder = unit.startup_costs
    categories = [(min(lag, unit.min_down), cost), *colder] if unit.initially_on else [(lag, cost)]
    output = unit.p_min if unit.initial_output is None else min(unit.initial_output, unit.p_max)
    return replace(unit, startup_costs=categories, initial_output=output * unit.initially_on)


@given(instance=instances(max_periods=6, max_cells=12))
def test_the_optimum_is_that_of_the_published_equations(instance, tmp_path_factory):
    path = tmp_path_factory.mktemp("pglib") / "case.json"
    units = map(clear_of_the_departures, instance.fleet)
    write_pglib(with_units(instance, units, balance="exact", ramping="pglib"), path)
    ours = Milp(read_instance(path)).solve(gap=0).cost
    assert ours == close_to(published_optimum(json.loads(path.read_text())))


@given(instance=instances(max_units=2, max_cells=6, max_periods=5), gentle=st.booleans())
def test_an_export_keeps_the_optimum_or_is_refused(instance, gentle, tmp_path_factory):
    path = tmp_path_factory.mktemp("pglib") / "case.json"
    units = [
        replace(u, ramp_up=u.p_max, ramp_down=u.p_max) if gentle else u for u in instance.fleet
    ]
    instance = with_units(instance, units, balance="exact", ramping=instance.ramping)
    try:
        write_pglib(instance, path)
    except InputError:
        assert not path.exists()
    else:
        assert np.isclose(
            Milp(read_instance(path)).solve(gap=0).cost, brute_force.optimum(instance)
        )
