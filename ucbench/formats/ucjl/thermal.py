"""Thermal generators, with the repairs that UnitCommitment.jl makes on reading them."""

import math
from itertools import pairwise

from ucbench.errors import InputError
from ucbench.formats.ucjl.entry import JsonObject
from ucbench.problem import Unit

LIMITS = {
    "ramp_up": "Ramp up limit (MW)",
    "ramp_down": "Ramp down limit (MW)",
    "startup_limit": "Startup limit (MW)",
    "shutdown_limit": "Shutdown limit (MW)",
}
TIMES = {"min_up": "Minimum uptime (h)", "min_down": "Minimum downtime (h)"}
_STATUS, _POWER = "Initial status (h)", "Initial power (MW)"
OUTPUTS, COSTS = "Production cost curve (MW)", "Production cost curve ($)"
DELAYS, START_COSTS = "Startup delays (h)", "Startup costs ($)"
_SPELLING = {  # the fields of Unit, and their names in the file
    **LIMITS,
    **TIMES,
    "initial_periods": _STATUS,
    "initial_output": _POWER,
    "cost_curve": OUTPUTS,
    "p_min": f"the first of {OUTPUTS}",
    "p_max": f"the last of {OUTPUTS}",
    "startup_costs": f"{DELAYS} with {START_COSTS}",
}
_OFF_OUTPUT = 1e-3  # MW that a unit may show while it is off
_SLOPE_ROUNDING = 1e-5  # a smaller fall of a cost curve's slope is repaired without a warning


def thermal_unit(name: str, entry: JsonObject, is_0_5: bool) -> Unit:
    """The unit that `entry` describes."""
    must_run, fixed = statuses(entry)
    curve = _convex(entry, _pairs(entry, entry.points(OUTPUTS), entry.points(COSTS), COSTS))
    status, power = initial_state(entry, curve[0][0], is_0_5)
    delays: list[float] = [entry.periods(DELAYS, hours) for hours in entry.points(DELAYS, [1])]
    costs = entry.points(START_COSTS, [0])
    fields = {
        "cost_curve": curve,
        "startup_costs": _rising(entry, _pairs(entry, delays, costs, START_COSTS)),
        "initially_on": status > 0,
        "initial_periods": entry.periods(_STATUS, abs(status)),
        "initial_output": power if status > 0 else None,
        "must_run": must_run,
        "fixed": fixed,
        **{field: entry.number(key, math.inf) for field, key in LIMITS.items()},
        **{field: entry.periods(key, entry.number(key, 1)) for field, key in TIMES.items()},
    }
    try:
        return Unit(name, curve[0][0], curve[-1][0], **fields)
    except InputError as error:
        problem = str(error).removeprefix(f"unit {name!r}: ")
        entry.refuse(" ".join(_SPELLING.get(word, word) for word in problem.split(" ")))


def statuses(entry: JsonObject) -> tuple[bool, tuple[bool | None, ...]]:
    """Whether a generator must run throughout, and the status that is fixed for each period."""
    must, fixed = entry.flags("Must run?"), entry.flags("Commitment status")
    for t, (runs, status) in enumerate(zip(must, fixed, strict=True), start=1):
        if runs and status is False:
            entry.refuse(f"in period {t}, 'Must run?' is true but 'Commitment status' is false")
    if all(must):
        return True, (None,) * len(must)
    return False, tuple(runs or status for runs, status in zip(must, fixed, strict=True))


def initial_state(entry: JsonObject, p_min: float, is_0_5: bool) -> tuple[float, float]:
    """The hours for which a generator has been on, or off if negative, and its output."""
    status, power = entry.number(_STATUS, None), entry.number(_POWER, None)
    if status is None or power is None:
        entry.refuse(f"the initial conditions are missing: give {_STATUS!r} and {_POWER!r}")
    if status == 0:
        entry.refuse(f"{_STATUS!r} must not be zero")
    if status < 0 and power > _OFF_OUTPUT:
        entry.refuse(f"{_POWER!r} is {power:g}, but {_STATUS!r} says that the unit is off")
    if is_0_5 and status > 0 and power < p_min:
        entry.note(f"{_POWER!r} was raised to the least output, as UnitCommitment.jl 0.5 does")
        power = p_min
    return status, power


def _pairs(
    entry: JsonObject, points: list[float], costs: list[float], key: str
) -> list[tuple[float, float]]:
    if len(points) != len(costs):
        entry.refuse(f"{key!r} has {len(costs)} values for {len(points)} points")
    return list(zip(points, costs, strict=True))


def _convex(entry: JsonObject, points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Where the slope falls, it is raised to the one before, which lifts all later points."""
    curve, steepest, lift, repaired = points[:1], -math.inf, 0.0, False
    for (left, low), (right, high) in pairwise(points):
        if right > left:
            slope = (high - low) / (right - left)
            repaired |= slope < steepest - _SLOPE_ROUNDING
            steepest = max(steepest, slope)
            lift += (steepest - slope) * (right - left)
        curve.append((right, high + lift))
    if repaired:
        entry.note("a cost curve was made convex by raising its slopes, as UnitCommitment.jl does")
    return curve


def _rising(entry: JsonObject, starts: list[tuple[float, float]]) -> list[tuple[float, float]]:
    rising = starts[:1]
    for delay, cost in starts[1:]:
        last_delay, last_cost = rising[-1]
        rising.append((delay if delay > last_delay else last_delay + 1, max(cost, last_cost)))
    if rising != starts:
        entry.note("start-up delays or costs were raised to be in order, as UnitCommitment.jl does")
    return rising
