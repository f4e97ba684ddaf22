"""Each unit's limits, with the instance's ramping rule already applied."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ucbench.problem import Instance

Rules = NDArray[Any]

_RULES = np.dtype(
    [
        ("p_min", float),
        ("p_max", float),
        ("ramp_up", float),
        ("ramp_down", float),
        ("first_output", float),  # most output in a run's first period
        ("last_output", float),  # most output in its last, unless the horizon ends it
        ("first_reach", float),  # most output plus reserve in its first period
        ("last_reach", float),  # and in its last
        ("reach_ramp", float),  # how far output plus reserve may pass the previous output
        ("initial_output", float),
        ("min_up", np.int64),
        ("min_down", np.int64),
        ("initial_periods", np.int64),
        ("held", np.int64),  # periods for which the initial state must go on
        ("initially_on", bool),
        ("must_run", bool),
    ],
    align=True,
)


@lru_cache(maxsize=8)
def unit_rules(instance: Instance) -> Rules:
    """One record a unit. Callers must not change it."""
    fleet = instance.fleet
    rules = np.zeros(len(fleet), _RULES)
    for field in _RULES.names or ():
        if hasattr(fleet, field):
            rules[field] = getattr(fleet, field)
    if instance.ramping == "pglib":
        rules["first_output"] = np.minimum(fleet.startup_limit, fleet.p_min + fleet.ramp_up)
        rules["last_output"] = np.minimum(fleet.shutdown_limit, fleet.p_min + fleet.ramp_down)
        rules["first_reach"] = rules["first_output"]
        rules["last_reach"] = fleet.shutdown_limit
        rules["reach_ramp"] = fleet.ramp_up
    else:
        rules["first_output"], rules["last_output"] = fleet.startup_limit, fleet.shutdown_limit
        rules["first_reach"] = rules["last_reach"] = rules["reach_ramp"] = fleet.p_max
    shortest = np.where(fleet.initially_on, fleet.min_up, fleet.min_down)
    rules["held"] = np.clip(shortest - fleet.initial_periods, 0, instance.n_periods)
    return rules
