import math

import numpy as np
import pytest

from tests.problem.small import COAL, DEMAND, small
from ucbench.errors import InputError
from ucbench.problem import Instance


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"demand": []}, "1 to 1,000 periods, not 0"),
        ({"demand": [1] * 1001}, "not 1,001"),
        ({"demand": [DEMAND]}, "one value a period"),
        ({"demand": ["1"]}, "array of numbers"),
        ({"demand": [1, math.nan]}, "demand is nan in period 2"),
        ({"demand": [1, -2]}, "demand is negative in period 2"),
        ({"demand": [1, 281]}, "period 2 is 281 MW, above the capacity of 280"),
        ({"reserve": [1, 2]}, "reserve has 2 periods, but demand has 4"),
        ({"reserve": [0, 0, -1, 0]}, "reserve is negative in period 3"),
        ({"renewable_min": [0, 0, 0, 5]}, "renewable_min in period 4 .* above renewable_max"),
        ({"balance": "equal"}, "'at_least' or 'exact'"),
        ({"ramping": "none"}, "'paper', 'pglib', 'ucjl' or"),
    ],
)
def test_bad_instances_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        small(**changes)


def test_a_list_of_units_is_not_a_fleet():
    with pytest.raises(InputError, match="Fleet, not list"):
        Instance([COAL], DEMAND)


def test_renewables_widen_what_the_units_may_produce():
    system = {"demand": [300], "renewable_min": [5], "renewable_max": [30]}
    exact = small(**system, balance="exact")
    assert (exact.min_thermal.tolist(), exact.max_thermal.tolist()) == ([270], [295])
    assert small(**system).max_thermal.tolist() == [math.inf]


def test_an_instance_keeps_its_own_copy_of_the_demand():
    demand = np.array(DEMAND, dtype=float)
    instance = small(demand=demand)
    demand[0] = 0
    assert instance.demand.tolist() == DEMAND


def test_the_fingerprint_follows_every_number_and_rule_but_no_name():
    fields = {"p_min": 11, "p_max": 79, "ramp_up": 9, "ramp_down": 9, "startup_limit": 59}
    fields |= {"shutdown_limit": 29, "min_up": 3, "min_down": 3, "initial_periods": 3}
    fields |= {"initially_on": True, "must_run": True, "startup_costs": [(1, 100), (3, 300)]}
    fields |= {"cost_curve": [(10, 500), (80, 3301)]}
    changes = [{"gas": {field: value}} for field, value in fields.items()]
    changes += [{name: [1] * 4} for name in ("demand", "reserve", "renewable_max")]
    changes += [{"renewable_min": [1] * 4, "renewable_max": [1] * 4}]
    changes += [{"coal": {"initial_output": None}}, {"balance": "exact"}, {"ramping": "pglib"}, {}]
    assert len({small(**change).fingerprint for change in changes}) == len(changes)
    assert small(name="other", gas={"name": "oil"}).fingerprint == small().fingerprint
