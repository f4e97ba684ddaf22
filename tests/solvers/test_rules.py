"""The three rule sets, at their corners, in every part that knows them."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests import brute_force
from tests.solvers import oracle
from tests.solvers.oracle import checked_cost, close_to
from tests.strategies import halves, prices, units
from ucbench.errors import InfeasibleError
from ucbench.problem import Fleet, Instance, Prices, Schedule, Unit, check_schedule
from ucbench.solvers.coupling import Coupling
from ucbench.solvers.envelope import envelope
from ucbench.solvers.milp.completion import complete
from ucbench.solvers.milp.unit_pricing import MilpPricer
from ucbench.solvers.pricing.price import price
from ucbench.solvers.rules import startup_table

RAMPINGS = ("paper", "pglib", "ucjl")
LATE = {"startup_costs": [(2, 7), (4, 50)]}
RESTING = {"ramp_up": 10, "initially_on": False, "initial_output": None}


def alone(ramping, demand, reserve=None, **changes):
    fields = {"cost_curve": [(0, 0), (90, 90)], "initial_output": 20} | changes
    fleet = Fleet([Unit("coal", 20, 90, **fields)])
    return Instance(fleet, demand, reserve, balance="exact", ramping=ramping)


@pytest.mark.parametrize(
    ("changes", "demand", "reserve", "costs"),  # a cost for each of RAMPINGS, or None
    [
        ({"ramp_up": 10}, [0, 60], None, (60, None, None)),
        ({"ramp_up": 10}, [0, 30], None, (30, 30, 30)),
        ({"ramp_up": 10}, [0, 25], [0, 6], (25, None, None)),
        (RESTING, [60, 70], [30, 0], (130, None, 130)),
        (RESTING | {"min_up": 3}, [60, 70, 80], None, (210, None, 210)),
        (RESTING | {"startup_limit": 70}, [60], [11], (60, None, None)),
        (RESTING, [0, 31], None, (31, None, None)),
        ({"ramp_up": 10}, [25], [6], (25, None, None)),
        ({"ramp_down": 10, "initial_output": 60}, [60, 0], None, (60, None, None)),
        ({"ramp_down": 10, "initial_output": 40}, [30, 0], [20, 0], (30, 30, 30)),
        ({"ramp_down": 10, "initial_output": 31}, [0], None, (0, None, None)),
        ({"shutdown_limit": 30}, [30, 0], [40, 0], (30, None, 30)),
        ({"startup_limit": 30}, [0, 25], [0, 6], (25, None, None)),
        ({"startup_limit": 5}, [0, 20], None, (None, None, 20)),
        ({"shutdown_limit": 5}, [20, 0], None, (None, None, None)),
        ({"shutdown_limit": 5, "initial_output": None}, [0], None, (None, None, None)),
        ({"shutdown_limit": 5, "initial_output": 5}, [0, 20], None, (20, 20, 20)),
        ({"ramp_up": 10, "initial_output": 5}, [0, 20], None, (20, None, None)),
        ({"ramp_up": 10, "initial_output": 5}, [20], None, (None, None, None)),
        ({"ramp_up": 80, "initial_output": 0}, [70], [11], (70, None, None)),
        ({"ramp_down": 30, "initial_output": 110}, [80], None, (80, 80, 80)),
        ({"ramp_down": 30, "initial_output": 110}, [79], None, (None, None, None)),
        ({"initial_output": 200}, [20], None, (20, 20, 20)),
        ({"initial_output": 200}, [0], None, (0, 0, 0)),
        (LATE, [0, 20], None, (27, 70, 70)),
        (LATE, [0, 20, 0, 20], None, (54, 140, 140)),
        (LATE, [0, 0, 20], None, (27, 27, 27)),
    ],
)
def test_by_hand(changes, demand, reserve, costs):
    for ramping, cost in zip(RAMPINGS, costs, strict=True):
        instance = alone(ramping, demand, reserve, **changes)
        on = [np.greater(demand, 0).astype(int)]
        verdict = check_schedule(instance, Schedule(on, [demand]))
        assert (verdict.cost if verdict.feasible else None) == cost
        expected = close_to(math.inf if cost is None else cost)
        assert brute_force.optimum(instance) == expected
        assert complete(instance, np.full(instance.shape, -1)).cost == expected
        assert oracle.optimum(instance) == expected


@pytest.mark.parametrize("min_up", [1, 3])
def test_only_a_start_in_period_1_escapes_unitcommitment_jls_ramp(min_up):
    instance = alone("ucjl", [0] * 3, startup_limit=70, min_up=min_up, **RESTING)
    assert envelope(instance, [[1, 1, 1]]).high.tolist() == [[70, 80, 90]]
    assert envelope(instance, [[0, 1, 1]]).reach.tolist() == [[0, 30, 40]]
    assert price(instance, Prices([9, 9, 9], [0] * 3)).power.tolist() == [[70, 80, 90]]
    assert price(instance, Prices([-99, 9, 9], [0] * 3)).power.tolist() == [[0, 30, 40]]


@pytest.mark.parametrize("ramping", RAMPINGS)
@given(fleet=st.tuples(units("a"), units("b")))
def test_the_startup_table_gives_the_cost_of_every_pause(ramping, fleet):
    table = startup_table(Instance(Fleet(fleet), [0], ramping=ramping))
    for unit, categories in zip(fleet, table, strict=True):
        for pause in range(unit.min_down, 14):
            resting = replace(unit, initially_on=False, initial_output=None, initial_periods=pause)
            cost = categories[categories[:, 0] <= pause][-1, 1]
            assert cost == brute_force.startup_cost(resting, [1], ramping)


@st.composite
def awkward(draw, n_periods):
    """One unit with no demand to meet, and far more corners than `units` has."""
    unit = draw(units(n_periods=n_periods))
    corners = {
        "startup_limit": halves(0, unit.p_min),
        "shutdown_limit": halves(0, unit.p_min),
        "startup_costs": st.sampled_from([[(2, 0), (4, 300)], [(3, 5), (5, 40), (6, 200)]]),
        "ramp_up": halves(0, 3),
        "min_up": st.just(1),
        "min_down": st.just(1),
    }
    if unit.initially_on:
        corners["initial_output"] = halves(0, unit.p_min) | halves(unit.p_max, unit.p_max + 10)
    unit = replace(unit, **draw(st.fixed_dictionaries({}, optional=corners)))
    return Instance(Fleet([unit]), [0] * n_periods, ramping=draw(st.sampled_from(RAMPINGS)))


@given(data=st.data())
def test_both_pricers_equal_the_pyomo_model(data):
    instance = data.draw(awkward(data.draw(st.sampled_from([12, 1, 2, 6]))))
    paid = data.draw(prices(instance))
    least = oracle.least_reduced_cost(instance, 0, paid)
    coupling = Coupling(instance)
    for pricer in (
        lambda paid: MilpPricer(instance)(coupling, coupling.vector(paid)),
        lambda paid: price(instance, paid),
    ):
        if least == math.inf:
            with pytest.raises(InfeasibleError):
                pricer(paid)
            continue
        priced = pricer(paid)
        holding = oracle.alone(instance, 0, np.maximum(priced.reserve[0], 0))
        cost = checked_cost(holding, Schedule(priced.commitment, priced.power))
        earned = paid.energy @ priced.power[0] + paid.reserve @ priced.reserve[0]
        assert priced.reduced_cost[0] == close_to(least) == cost - earned


@given(instance=awkward(4))
def test_an_envelope_is_feasible_and_leaves_a_feasible_commitment_alone(instance):
    rows = list(product((0, 1), repeat=instance.n_periods))
    feasible = [on for on in rows if complete(instance, [on]).schedule is not None]
    for on in rows if feasible else []:
        found = envelope(instance, [on])
        assert (tuple(found.commitment[0]) == on) == (on in feasible)
        checked_cost(instance, Schedule(found.commitment, found.low))
        holding = oracle.alone(instance, 0, (found.reach - found.high)[0])
        checked_cost(holding, Schedule(found.commitment, found.high))
