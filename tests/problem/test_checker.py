import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.problem.small import BEST, BEST_COST, DEMAND, small
from tests.solvers import oracle
from tests.solvers.oracle import close_to
from tests.strategies import cases, disturbed
from ucbench.errors import InputError
from ucbench.problem import Schedule, Violation, check_commitment, check_schedule, schedule_cost

PGLIB = {"ramping": "pglib"}


def with_power(g, period, mw):
    power = BEST.power.copy()
    power[g, period - 1] = mw
    return Schedule(BEST.commitment, power)


@pytest.mark.parametrize("ramping", ["paper", "pglib"])
@pytest.mark.parametrize("balance", ["at_least", "exact"])
def test_the_schedule_worked_out_by_hand_is_feasible(ramping, balance):
    verdict = check_schedule(small(ramping=ramping, balance=balance), BEST)
    assert verdict.feasible
    assert verdict.cost == BEST_COST


@pytest.mark.parametrize(
    ("changes", "violation"),
    [
        ({"gas": {"min_up": 5}}, ("min_up", "gas", 4, 3)),
        ({"gas": {"min_down": 3}}, ("min_down", "gas", 2, 1)),
        ({"gas": {"p_min": 14}}, ("p_min", "gas", 3, 4)),
        ({"coal": {"p_max": 175}}, ("p_max", "coal", 2, 5)),
        ({"coal": {"ramp_up": 58}}, ("ramp_up", "coal", 2, 2)),
        ({"coal": {"initial_output": 53}}, ("ramp_up", "coal", 1, 7)),
        ({"coal": {"ramp_down": 57}}, ("ramp_down", "coal", 4, 3)),
        ({"coal": {"initial_output": 200}}, ("ramp_down", "coal", 1, 20)),
        ({"gas": {"startup_limit": 44}}, ("startup_limit", "gas", 2, 6)),
        ({"gas": {"initially_on": True, "min_up": 1, "initial_output": 38}},
         ("shutdown_limit", "gas", 1, 8)),
        ({"gas": {"ramp_up": 31}, **PGLIB}, ("ramp_up", "gas", 2, 9)),
        ({"gas": {"initially_on": True, "min_up": 1, "initial_output": 30, "ramp_down": 45,
                  "shutdown_limit": 29}, **PGLIB}, ("shutdown_limit", "gas", 1, 1)),
        ({"demand": [120, 230, 181, 100]}, ("demand", None, 3, 11)),
        ({"demand": [120, 230, 181, 100], "renewable_max": [4] * 4}, ("demand", None, 3, 7)),
        ({"demand": [108, 230, 170, 100], "balance": "exact"}, ("overgeneration", None, 1, 12)),
        ({"renewable_min": [0, 2, 0, 0], "renewable_max": [9] * 4, "balance": "exact"},
         ("overgeneration", None, 2, 2)),
        ({"reserve": [81, 50, 110, 100]}, ("reserve", None, 1, 1)),
        # Coal can ramp to 160, 180, 200 and 200 MW. Gas keeps its start-up and shut-down limits.
        ({"reserve": [41, 10, 60, 100], **PGLIB}, ("reserve", None, 1, 1)),
        ({"reserve": [40, 12, 60, 100], **PGLIB}, ("reserve", None, 2, 2)),
        ({"reserve": [40, 10, 63, 100], **PGLIB}, ("reserve", None, 3, 3)),
    ],
)  # fmt: skip
def test_a_violation_names_its_constraint_unit_period_and_amount(changes, violation):
    verdict = check_schedule(small(**changes), BEST)
    assert verdict.violations == (Violation(*violation),)
    assert not verdict.feasible


def test_output_while_off():
    verdict = check_schedule(small(), with_power(1, 4, 2))
    assert verdict.violations == (Violation("output_while_off", "gas", 4, 2),)


def test_must_run():
    violations = check_commitment(small(gas={"must_run": True}), BEST.commitment)
    assert violations == [Violation("must_run", "gas", t, 1) for t in (1, 4)]


def test_only_pglib_ramps_down_to_the_minimum_before_a_stop():
    gas, schedule = {"ramp_down": 28, "shutdown_limit": 80}, with_power(1, 3, 40)
    assert check_schedule(small(gas=gas), schedule).feasible
    verdict = check_schedule(small(gas=gas, **PGLIB), schedule)
    assert verdict.violations == (Violation("ramp_down", "gas", 4, 2),)


def test_without_an_initial_output_period_one_has_no_ramp_limit():
    schedule = Schedule(BEST.commitment, [[200, 180, 160, 100], [0, 50, 10, 0]])
    assert check_schedule(small(coal={"initial_output": None}), schedule).feasible
    assert not check_schedule(small(), schedule).feasible


@pytest.mark.parametrize(("share", "feasible"), [(0.9e-6, True), (1.1e-6, False)])
def test_the_tolerance_is_a_millionth_of_p_max_or_of_demand(share, feasible):
    assert check_schedule(small(), with_power(0, 2, 180 + share * 200)).feasible == feasible
    assert check_schedule(small(demand=np.multiply(DEMAND, 1 + share)), BEST).feasible == feasible


def test_violations_read_as_sentences():
    assert str(Violation("p_max", "coal", 2, 5.25)) == "p_max: unit 'coal', period 2, by 5.25 MW"
    assert str(Violation("min_up", "gas", 4, 1)) == "min_up: unit 'gas', period 4, by 1 period"
    assert str(Violation("demand", None, 3, 11)) == "demand: period 3, by 11 MW"


def test_each_start_is_charged_by_its_own_time_off():
    gas = {"startup_costs": [(2, 1), (3, 1000)], "initial_periods": 9}
    flat = gas | {"startup_costs": [(1, 0)]}
    on = np.array([[1] * 6, [1, 0, 1, 0, 0, 1]])  # after 9, 1 and 2 periods off
    schedule = Schedule(on, 50 * on)
    paid, free = (schedule_cost(small(gas=g, demand=[0] * 6), schedule) for g in (gas, flat))
    assert paid - free == 1000 + 1 + 1


def test_a_schedule_of_another_shape_is_refused():
    with pytest.raises(InputError, match=r"\(2, 4\).* 2 units and 3 periods"):
        check_schedule(small(demand=DEMAND[:3]), BEST)


def test_agrees_with_the_pyomo_model():
    alone = Counter()  # the one constraint that a schedule breaks, or None

    @given(cases(max_periods=8, max_cells=12), st.data())
    def compare(case, data):
        instance = case[0]
        for schedule in (case[1], data.draw(disturbed(*case)), data.draw(disturbed(*case))):
            verdict = check_schedule(instance, schedule)
            cost = oracle.optimum(instance, schedule.commitment, schedule.power)
            assert cost == (close_to(verdict.cost) if verdict.feasible else math.inf)
            broken = {violation.constraint for violation in verdict.violations} or {None}
            if len(broken) == 1:
                alone[broken.pop()] += 1

    compare()
    assert alone[None] >= 10
    assert len(alone) >= 5
