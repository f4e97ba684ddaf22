"""Each unit's limits, with the instance's ramping rule already applied.

What a unit can never do is put in terms of minimum times, which every solver keeps anyway. So a
record may differ from the unit's own fields, but it allows the same schedules at the same costs:

- A unit that cannot start has a `min_down` of the whole horizon, and is `held` if initially off.
- A unit that cannot stop has such a `min_up`, and a `last_output` below `p_min`. It is `held` if
  initially on, unless its initial output is so low that it may be off in the first period.
- A unit that cannot ramp from its initial output into its range is initially off, since 0 periods.
  If it may not stop either, it is held off and must run, which is infeasible.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ucbench.problem import Instance
from ucbench.problem.arrays import Floats, frozen

Rules = NDArray[Any]

_ROUNDING = 1e-9  # MW: a limit that is reached exactly must not be missed

_RULES = np.dtype(
    [
        ("p_min", float),
        ("p_max", float),
        ("ramp_up", float),
        ("ramp_down", float),
        ("first_output", float),  # most output in a run's first period, after period 1
        ("last_output", float),  # most output in its last, unless the horizon ends it
        ("first_reach", float),  # most output plus reserve in its first period
        ("last_reach", float),  # and in its last
        ("reach_ramp", float),  # how far output plus reserve may pass the previous output
        ("initial_output", float),
        ("opening_low", float),  # least output in period 1, whether a run goes on or starts there
        ("opening_high", float),  # most output there
        ("opening_reach", float),  # and most output plus reserve
        ("hot_start", float),  # the least that a start can cost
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
    rules["hot_start"] = fleet.startup_cost[:, 0]
    _set_output_limits(rules, instance)
    _set_initial_state(rules, instance)
    _forbid_switches(rules, instance.n_periods)
    _set_opening_starts(rules, instance)
    for field in ("last_output", "last_reach"):  # more mattered only to the initial output
        rules[field] = np.minimum(rules[field], fleet.p_max)
    return rules


@lru_cache(maxsize=8)
def startup_table(instance: Instance) -> Floats:
    """What starts cost under the instance's rules: units by categories by ``(lag, cost)``.

    A start costs what the last category with ``lag <= time off`` says. The first lag is 1, there
    are two categories or more, and a short list repeats its last one, which is the dearest. Costs
    rise with the lag, except that the first may be the dearest too: that of a start too soon.
    """
    fleet = instance.fleet
    table = np.stack([fleet.startup_lag, fleet.startup_cost], axis=2)
    too_soon = fleet.startup_lag[:, 0] > fleet.min_down
    too_soon &= fleet.startup_cost[:, 0] < fleet.startup_cost[:, -1]
    if instance.ramping != "paper" and too_soon.any():
        table = np.concatenate([table, table[:, -1:]], axis=1)
        table[too_soon] = np.roll(table[too_soon], 1, axis=1)
    table[:, 0, 0] = 1
    return frozen(table)


def _set_output_limits(rules: Rules, instance: Instance) -> None:
    fleet = instance.fleet
    if instance.ramping == "paper":
        rules["first_output"], rules["last_output"] = fleet.startup_limit, fleet.shutdown_limit
        rules["first_reach"] = rules["last_reach"] = rules["reach_ramp"] = fleet.p_max
        return
    # The others ramp the output above the minimum, which is zero while a unit is off.
    rules["first_output"] = np.minimum(fleet.startup_limit, fleet.p_min + fleet.ramp_up)
    rules["last_output"] = np.minimum(fleet.shutdown_limit, fleet.p_min + fleet.ramp_down)
    rules["last_reach"], rules["reach_ramp"] = fleet.shutdown_limit, fleet.ramp_up
    if instance.ramping.startswith("ucjl"):
        rules["first_output"] = np.maximum(rules["first_output"], fleet.p_min)
    if instance.ramping == "ucjl":
        rules["last_reach"] = fleet.p_max
    rules["first_reach"] = rules["first_output"]


def _set_initial_state(rules: Rules, instance: Instance) -> None:
    """What the state and the output before the horizon leave open."""
    fleet, output = instance.fleet, instance.fleet.initial_output
    low = np.fmax(output - fleet.ramp_down, fleet.p_min)
    high = np.fmin(output + fleet.ramp_up, fleet.p_max)
    rules["opening_low"] = np.minimum(low, fleet.p_max)
    rules["opening_high"] = np.maximum(high, fleet.p_min)
    rules["opening_reach"] = np.fmin(output + rules["reach_ramp"], fleet.p_max)

    shortest = np.where(fleet.initially_on, fleet.min_up, fleet.min_down)
    held = np.maximum(shortest - fleet.initial_periods, 0)
    too_high = np.where(np.isnan(output), fleet.p_min, output) > rules["last_output"] + _ROUNDING
    held[fleet.initially_on & too_high & (held == 0)] = 1

    stranded = low > high + _ROUNDING
    rules["must_run"] |= stranded & (held > 0)
    if instance.ramping != "paper":  # there a stop, too, must ramp up to the minimum
        rules["must_run"] |= stranded & (output < fleet.p_min)
    rules["initially_on"][stranded] = False
    rules["initial_periods"][stranded] = 0
    rules["initial_output"][stranded] = np.nan
    held[stranded] = fleet.min_down[stranded]
    rules["held"] = np.minimum(held, instance.n_periods)


def _forbid_switches(rules: Rules, n_periods: int) -> None:
    """Lengthen the minimum times of units whose start-up or shut-down limit is below `p_min`."""
    never_starts = rules["first_output"] < rules["p_min"]
    rules["min_down"][never_starts] = n_periods
    rules["held"][never_starts & ~rules["initially_on"]] = n_periods
    for field in ("first_output", "first_reach"):
        rules[field] = np.maximum(rules[field], rules["p_min"])

    never_stops = rules["last_output"] < rules["p_min"]
    rules["min_up"][never_stops] = n_periods
    rules["held"][never_stops & rules["initially_on"] & (rules["held"] > 0)] = n_periods


def _set_opening_starts(rules: Rules, instance: Instance) -> None:
    """A start in period 1 is like any other, except that UnitCommitment.jl does not ramp it."""
    high, reach = rules["first_output"], rules["first_reach"]
    if instance.ramping.startswith("ucjl"):
        high = reach = np.maximum(instance.fleet.startup_limit, rules["p_min"])
    off = ~rules["initially_on"]
    rules["opening_low"][off] = rules["p_min"][off]
    rules["opening_high"][off], rules["opening_reach"][off] = high[off], reach[off]
