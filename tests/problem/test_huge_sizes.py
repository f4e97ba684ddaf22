"""A huge size stands for no limit, and must loosen no check."""

import numpy as np
import pytest

import ucbench
from ucbench import Fleet, Grid, Injection, InputError, Instance, Schedule, Store, Unit
from ucbench.problem import check_schedule

HUGE = 1e8
COAL = Unit("coal", 100, 200, cost_curve=[(100, 2000), (200, 4000)])


def backstop(name="backstop", p_min=0, **fields):
    return Unit(name, p_min, HUGE, cost_curve=[(0, 500), (HUGE, 500 + 1000 * HUGE)], **fields)


def broken(instance, *schedule, **parts):
    return {x.constraint for x in check_schedule(instance, Schedule(*schedule, **parts)).violations}


@pytest.mark.parametrize(
    ("fields", "on", "power", "constraint"),
    [
        ({}, 1, -40, "p_min"),
        ({}, 0, 40, "output_while_off"),
        ({"initial_output": 0, "ramp_up": 39}, 1, 40, "ramp_up"),
        ({"initial_output": 50, "ramp_down": 9}, 1, 40, "ramp_down"),
        ({"initially_on": False, "startup_limit": 39}, 1, 40, "startup_limit"),
        ({"initial_output": 40, "shutdown_limit": 39}, 0, 0, "shutdown_limit"),
    ],
)
def test_a_huge_unit_keeps_its_limits(fields, on, power, constraint):
    instance = Instance(Fleet([COAL, backstop(**fields)]), [150 + power], balance="exact")
    assert broken(instance, [[1], [on]], [[150], [power]]) == {constraint}


def test_a_huge_scenario_loosens_no_other():
    fleet = Fleet([COAL, backstop()])
    instance = Instance.from_scenarios([Instance(fleet, [x]) for x in (HUGE, 60)])
    assert broken(instance, [[1], [1]], [[[200], [HUGE]], [[100], [-40]]]) == {"p_min"}


def test_what_many_units_are_let_pass_supplies_nothing():
    fleet = Fleet([COAL, *(backstop(str(k)) for k in range(100))])
    on, power = [[1]] + [[0]] * 100, [[200]] + [[1e-4]] * 100
    assert broken(Instance(fleet, [200.01]), on, power) == {"demand"}


@pytest.mark.parametrize(
    ("fields", "charge", "discharge", "constraint"),
    [
        ({}, 0, 40, "min_level"),
        ({"initial_level": HUGE / 2, "last_min_level": HUGE / 2}, 0, 40, "min_level"),
        ({"last_max_level": 1}, 40, 0, "max_level"),
        ({"initial_level": 50, "max_discharge": 1}, 0, 1.5, "max_discharge"),
        ({"min_charge": 50}, 20, 0, "min_charge"),
        ({"simultaneous": False}, 40, 40, "simultaneous"),
    ],
)
def test_a_huge_store_keeps_its_limits(fields, charge, discharge, constraint):
    sizes = dict.fromkeys(("max_level", "max_charge", "max_discharge"), HUGE)
    instance = Instance(Fleet([COAL]), [150], stores=[Store("lake", **sizes | fields)])
    assert broken(instance, [[1]], [[200]], charge=[[charge]], discharge=[[discharge]]) == {
        constraint
    }


def test_a_huge_injection_keeps_its_range():
    grid = Grid(load={"a": [150]}, unit_bus=["a"], injections=[Injection("tie", "a", high=HUGE)])
    instance = Instance(Fleet([COAL]), grid=grid)
    assert broken(instance, [[1]], [[150]], [[-40], [0]]) == {"injection_low"}


def test_a_huge_unit_keeps_the_points_of_its_curve():
    curve = ((0, 0), (50, 1000), (HUGE, 100 * HUGE))
    assert Unit("tie", 0, HUGE, cost_curve=curve).cost_curve == curve
    with pytest.raises(InputError, match="covers 50 to"):
        Unit("tie", 0, HUGE, cost_curve=curve[1:])


@pytest.mark.parametrize("p_min", [0, 10])
def test_the_solvers_use_a_huge_unit_rightly(p_min):
    """Coal cannot give 60 MW, so the backstop does, and it is off in the second period."""
    instance = Instance(Fleet([COAL, backstop(p_min=p_min)]), [60, 150], balance="exact")
    optimum = 500 + 60 * 1000 + 3000
    found = ucbench.complete(instance, np.full((2, 2), ucbench.FREE))
    assert ucbench.check(instance, found.schedule).feasible
    assert found.cost == pytest.approx(optimum)
    assert ucbench.bound(instance).lower_bound <= optimum + 1e-3


def test_one_scenario_has_the_same_limit_on_cells_as_several():
    fleet = Fleet(Unit(str(k), 0, 1, cost_curve=[(0, 0), (1, 1)]) for k in range(2500))
    grid = Grid(
        load={"a": np.ones(1000)},
        unit_bus=["a"] * len(fleet),
        injections=[Injection(str(k), "a") for k in range(2500)],
    )
    with pytest.raises(InputError, match=r"5,002 units, stores .* limit of 5,000,000 cells"):
        Instance(fleet, grid=grid)
