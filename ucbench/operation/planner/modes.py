"""What a unit gives to each row of the ladder, in each *mode* that a period of it can be in.

A running unit's range depends only on its *age*, the periods since its start, and on how many
periods are *left* before its stop. Both count only as far as its ramps take, so modes are few. The
run that is under way when the window opens has ages of its own, since it begins at a known output.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ucbench.operation.planner.ladder import NEXT, NOW, RESERVE, SURPLUS, Rungs
from ucbench.operation.plant import Records, periods_to_move, records
from ucbench.problem import Instance
from ucbench.problem.arrays import Floats, Ints
from ucbench.solvers.jit import borrowing_kernel
from ucbench.solvers.rules import startup_table, unit_rules

OFF, STARTING, FIRST_RUNNING = range(3)
"""The modes of a unit that is off, of one that starts in the next period, and of the others."""

_LONGEST_RAMP = 12  # periods: the model takes a slower unit to be at its full range after these


class Units(NamedTuple):
    """Each array has a row for each unit.

    Attributes
    ----------
    rules
        Those of the solvers, with the periods that the unit takes to `rise` and to `fall`, its
        `size` against the largest, and its costs at both ends of its range.
    starts
        The lag and the cost of each category of start.
    gives
        By modes by deficits by rows: the MW by which the unit lowers each.
    floor_cost
        By modes: the cost of the least output.
    spans
        By modes: the first period in which a mode can occur, and the one after the last.
    """

    rules: Records
    starts: Floats
    gives: NDArray[np.float32]
    floor_cost: Floats
    spans: Ints


def units_of(window: Instance, rungs: Rungs, n_rows: int) -> Units:
    """The modes of all units of `window`."""
    fleet, rules = window.fleet, _rules(window)
    count = FIRST_RUNNING + int(((2 * rules["rise"] + 1) * (rules["fall"] + 1)).max())
    units = Units(
        rules,
        np.array(startup_table(window)),
        np.zeros((len(fleet), count, 2, n_rows), np.float32),
        np.zeros((len(fleet), count)),
        np.zeros((len(fleet), count, 2), np.int64),
    )
    _fill(units, rungs.output, fleet.curve_output, fleet.curve_cost, window.n_periods)
    return units


def _rules(window: Instance) -> Records:
    rules = unit_rules(window)
    width, last, down = rules["p_max"] - rules["p_min"], rules["last_output"], rules["ramp_down"]
    rise = np.maximum(
        periods_to_move(rules["p_max"] - rules["first_output"], rules["ramp_up"]),
        periods_to_move(width, np.minimum(rules["ramp_up"], down)) - 1,
    )
    fall = periods_to_move(rules["p_max"] - last, down) + 1
    coming_down = periods_to_move(np.nan_to_num(rules["initial_output"]) - last, down)
    changed = {
        "rise": rise.clip(0, _LONGEST_RAMP),
        "size": (rules["p_max"] + 1e-9) / (rules["p_max"].max() + 1e-9),
        "least_cost": window.fleet.curve_cost[:, 0],
        "full_cost": window.fleet.curve_cost[:, -1],
        "fall": fall.clip(1, _LONGEST_RAMP),
        "held": np.maximum(rules["held"], coming_down).clip(0, window.n_periods),
    }
    return records(**{field: rules[field] for field in rules.dtype.names or ()} | changed)


@borrowing_kernel
def mode_of(unit: Any, t: int, start: int, stop: int, n_periods: int) -> int:
    """The mode in period `t` of a run up to `stop`. A `start` of -1 is before the window."""
    if start >= 0:
        age = min(t - start, unit.rise)
    else:
        age = unit.rise + 1 + t if t < unit.rise else unit.rise
    left = min(stop - 1 - t, unit.fall) if stop < n_periods else unit.fall
    return FIRST_RUNNING + age * (unit.fall + 1) + left


@borrowing_kernel
def _fill(units: Units, rungs: Floats, outputs: Floats, costs: Floats, n_periods: int) -> None:
    for g in range(len(units.rules)):
        unit, starting = units.rules[g], units.gives[g, STARTING, NEXT]
        for row in range(len(starting) + RESERVE):
            starting[row] = unit.first_output
        units.spans[g, OFF, 1] = units.spans[g, STARTING, 1] = n_periods
        for age in range(2 * unit.rise + 1 if unit.initially_on else unit.rise + 1):
            for left in range(unit.fall + 1):
                mode, t = FIRST_RUNNING + age * (unit.fall + 1) + left, age - unit.rise - 1
                if t >= 0:
                    units.spans[g, mode, 0], units.spans[g, mode, 1] = t, min(t + 1, n_periods)
                elif age == unit.rise or left == unit.fall or age + left + 1 >= unit.min_up:
                    units.spans[g, mode, 1] = n_periods
                else:
                    continue
                low = _give(unit, age, left, rungs[g], units.gives[g, mode])
                units.floor_cost[g, mode] = _cost_at(outputs[g], costs[g], low)


@borrowing_kernel
def _give(unit: Any, age: int, left: int, rungs: Floats, gives: Any) -> float:
    """Write what a running unit gives in one mode, and return its least output."""
    low, high, reach, t = unit.p_min, unit.p_max, unit.p_max, age - unit.rise - 1
    if t >= 0:
        low = max(unit.opening_low - t * unit.ramp_down, low)
        high = min(unit.opening_high + t * unit.ramp_up, high)
        reach = min(unit.opening_reach + t * unit.reach_ramp, reach)
    elif age < unit.rise:
        high = min(unit.first_output + age * unit.ramp_up, high)
        reach = min(unit.first_reach + age * unit.reach_ramp, reach)
    following = unit.p_max
    if left < unit.fall:
        high = min(high, unit.last_output + left * unit.ramp_down)
        following = min(following, unit.last_output + (left - 1) * unit.ramp_down)
    if left == 0:
        following, reach = 0.0, min(reach, unit.last_reach)
    low = min(low, high)

    for row in range(len(rungs)):
        output = min(max(rungs[row], low), high)
        gives[NOW, row], gives[NEXT, row] = output, min(output + unit.ramp_up, following)
    for row in range(len(rungs), gives.shape[1] + RESERVE):
        gives[NOW, row], gives[NEXT, row] = high, min(low + unit.ramp_up, following) - low
    gives[NOW, RESERVE] = reach
    gives[NEXT, RESERVE] = reach - low if t == 0 else min(reach - low, unit.reach_ramp)
    gives[NOW, SURPLUS] = -low
    return low


@borrowing_kernel
def _cost_at(outputs: Floats, costs: Floats, output: float) -> float:
    cost = costs[0]
    for k in range(1, len(outputs)):
        if output > outputs[k - 1] and outputs[k] > outputs[k - 1]:
            share = min((output - outputs[k - 1]) / (outputs[k] - outputs[k - 1]), 1.0)
            cost += share * (costs[k] - costs[k - 1])
    return cost
