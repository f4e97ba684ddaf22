"""Renewables as older files write them: thermal generators whose cost curves change with time."""

import math

import numpy as np

from ucbench.formats.ucjl.entry import JsonObject
from ucbench.formats.ucjl.thermal import (
    COSTS,
    DELAYS,
    LIMITS,
    OUTPUTS,
    START_COSTS,
    TIMES,
    initial_state,
    statuses,
)
from ucbench.problem import Injection
from ucbench.problem.arrays import Floats

_ROUNDING = 1e-9  # the share by which a cost may miss its price times its output


def has_varying_curve(entry: JsonObject) -> bool:
    """Whether a point of a generator's cost curve changes with time."""
    return entry.varies(OUTPUTS) or entry.varies(COSTS)


def renewable(
    name: str, bus: str, entry: JsonObject, holds_reserve: bool, is_0_5: bool
) -> Injection:
    """The injection that is the same problem as the generator. If there is none, it is refused.

    That takes a generator which loses nothing by running throughout, and which is then bound by
    nothing but its range in each period.
    """
    outputs, costs = entry.series_of_points(OUTPUTS), entry.series_of_points(COSTS)
    if len(outputs) != len(costs):
        entry.refuse(f"{COSTS!r} has {len(costs)} values for {len(outputs)} points")
    low, high = outputs[0], outputs[-1]
    if (np.diff(outputs, axis=0, prepend=0) < 0).any():
        entry.refuse(f"{OUTPUTS!r} must not be negative, nor fall from one point to the next")
    price = np.divide(costs[-1], high, out=np.zeros_like(high), where=high > 0)
    obstacles = _obstacles(entry, low, high, is_0_5)
    if not np.allclose(costs, price * outputs, rtol=_ROUNDING, atol=0):
        obstacles.append("its cost is not in proportion to its output")
    if holds_reserve and (high > low).any():
        obstacles.append("it holds reserve")
    if obstacles:
        entry.refuse(
            "its cost curve changes with time, which ucbench models only for a generator that is "
            f"no more than a range with a price. But {', and '.join(obstacles)}"
        )
    return Injection(name, bus, low=low, high=high, price=price)


def _obstacles(entry: JsonObject, low: Floats, high: Floats, is_0_5: bool) -> list[str]:
    """The rules of commitment and ramping that could bind on a generator with this range."""
    status, power = initial_state(entry, low[0], is_0_5)
    limit = {field: entry.number(key, math.inf) for field, key in LIMITS.items()}
    time = {field: entry.number(key, 1) for field, key in TIMES.items()}
    entry.points(DELAYS, [1])  # without a cost, they have no effect
    start_costs = entry.points(START_COSTS, [0])
    must_run, fixed = statuses(entry)

    is_off = status < 0
    first = np.nan if is_off else power  # a start in period 1 is not ramped
    rise, fall = high - np.r_[first, low[:-1]], np.r_[first, high[:-1]] - low
    binding = {
        "it may stop, to escape its least output": not (must_run or all(fixed)) and low.any(),
        "its 'Commitment status' is fixed": False in fixed,
        "its starts have a cost": (is_off and any(start_costs)) or min(start_costs) < 0,
        "it cannot start in period 1": is_off and -status < time["min_down"],
        "its start-up limit can bind": is_off and limit["startup_limit"] < high[0],
        "its ramp limits can bind": (rise > limit["ramp_up"]).any()
        or (fall > limit["ramp_down"]).any(),
    }
    return [obstacle for obstacle, binds in binding.items() if binds]
