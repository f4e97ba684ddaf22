"""One unit's cheapest statuses, as a shortest path over its runs and pauses."""

from typing import Any, NamedTuple

import numpy as np

from ucbench.operation.planner.modes import FIRST_RUNNING, OFF, STARTING, mode_of
from ucbench.problem.arrays import Commitment, Floats, Ints
from ucbench.solvers.jit import borrowing_kernel
from ucbench.solvers.pricing.shortest_path import startup_cost

_UNDER_WAY = -1  # the start of the run, or the stop before the pause, in which the window opens
_STOP, _START = 0, 1  # the kinds of switch, each named by the status that it leads to


class Path(NamedTuple):
    """Room for the search. All but `cells` and `allowed` have a place after the last period too.

    Attributes
    ----------
    cells
        Modes by periods: what each costs more than being off. The caller writes these.
    allowed
        For each period, the status that the unit must have, or `FREE`. The caller writes these.
    steady
        The sum of the cells of a unit with its full range, before each period.
    until
        By statuses: the first period from each in which the unit may not have it.
    cost, source
        By kinds of switch: the least cost up to one in each period, and the switch before it.
    """

    cells: Floats
    allowed: Commitment
    steady: Floats
    until: Ints
    cost: Floats
    source: Ints


def path_of(n_modes: int, n_periods: int) -> Path:
    """Room for any unit of a window."""
    cells, ends = np.zeros((n_modes, n_periods)), np.zeros((2, n_periods + 1))
    allowed = np.zeros(n_periods, np.int8)
    return Path(cells, allowed, ends[0].copy(), ends.astype(np.int64), ends, ends.astype(np.int64))


@borrowing_kernel
def cheapest_modes(unit: Any, starts: Floats, path: Path, modes: Any) -> bool:
    """Write the unit's cheapest `modes`, or say that no statuses keep its rules."""
    n_periods, cost = len(modes), path.cost
    _prepare(unit, path)
    if unit.initially_on:
        _add_runs(unit, path, _UNDER_WAY, unit.held, 0.0)
    else:
        _add_pauses(starts, path, _UNDER_WAY, unit.held, unit.initial_periods, 0.0)
    for t in range(n_periods):
        if cost[_STOP, t] < np.inf:
            _add_pauses(starts, path, t, t + unit.min_down, -t, cost[_STOP, t])
        if cost[_START, t] < np.inf:
            before = path.cells[STARTING, t - 1] if t else 0.0
            _add_runs(unit, path, t, t + unit.min_up, cost[_START, t] + before)
    switch = _STOP if cost[_STOP, n_periods] < cost[_START, n_periods] else _START
    if cost[switch, n_periods] == np.inf:
        return False
    end = n_periods
    while end != _UNDER_WAY:
        begin = path.source[switch, end]
        for t in range(max(begin, 0), end):
            if switch == _STOP:
                modes[t] = mode_of(unit, t, begin, end, n_periods)
            else:
                modes[t] = STARTING if t + 1 == end < n_periods else OFF
        end, switch = begin, 1 - switch
    return True


@borrowing_kernel
def _prepare(unit: Any, path: Path) -> None:
    n_periods, until = len(path.allowed), path.until
    steady = path.cells[mode_of(unit, unit.rise, 0, n_periods, n_periods)]
    until[0, n_periods] = until[1, n_periods] = n_periods
    for t in range(n_periods - 1, -1, -1):
        until[0, t] = t if path.allowed[t] == 1 or unit.must_run else until[0, t + 1]
        until[1, t] = t if path.allowed[t] == 0 else until[1, t + 1]
    for t in range(n_periods):
        path.steady[t + 1] = path.steady[t] + steady[t]
    for t in range(n_periods + 1):
        path.cost[_STOP, t] = path.cost[_START, t] = np.inf


@borrowing_kernel
def _add_pauses(
    starts: Floats, path: Path, stop: int, earliest: int, rested: int, cost: float
) -> None:
    """Offer each pause from `stop`. By a start in period `t`, it has lasted `rested` + `t`."""
    n_periods = len(path.allowed)
    for t in range(min(earliest, n_periods), path.until[0, max(stop, 0)] + 1):
        total = cost + (startup_cost(starts, rested + t) if t < n_periods else 0.0)
        if total < path.cost[_START, t]:
            path.cost[_START, t], path.source[_START, t] = total, stop


@borrowing_kernel
def _add_runs(unit: Any, path: Path, start: int, earliest: int, cost: float) -> None:
    """Offer each run from `start`."""
    n_periods, first = len(path.allowed), max(start, 0)
    for stop in range(min(earliest, n_periods), path.until[1, first] + 1):
        risen = min(first + unit.rise, stop)
        falling = max(stop - unit.fall, risen) if stop < n_periods else stop
        total = cost + path.steady[falling] - path.steady[risen]
        for t in range(first, risen):
            total += path.cells[mode_of(unit, t, start, stop, n_periods), t]
        for t in range(falling, stop):
            total += path.cells[mode_of(unit, t, start, stop, n_periods), t]
        if total < path.cost[_STOP, stop]:
            path.cost[_STOP, stop], path.source[_STOP, stop] = total, start


@borrowing_kernel
def own_cost(unit: Any, starts: Floats, floor_cost: Floats, modes: Any) -> float:
    """The cost of a unit's starts and of its least outputs."""
    cost, rested = 0.0, -1 if unit.initially_on else unit.initial_periods
    for mode in modes:
        if mode < FIRST_RUNNING:
            rested = max(rested, 0) + 1
            continue
        cost += floor_cost[mode] + (startup_cost(starts, rested) if rested >= 0 else 0.0)
        rested = -1
    return cost
