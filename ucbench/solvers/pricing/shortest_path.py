"""The cheapest commitment of one unit: a shortest path over runs.

All runs that could be under way go forward together. A run is dropped when another that is free
to stop costs no more at any output (Wuijts, van den Akker and van den Broek, 2021), or when the
relaxation shows that it cannot beat a known commitment. A run has one curve for each scenario, and
its cost is their weighted mean.
"""

from typing import Any

import numpy as np

from ucbench.problem.arrays import Commitment, Floats, Ints
from ucbench.solvers.jit import borrowing_kernel
from ucbench.solvers.pricing.curves import Y, excess, lowest_point, minimum
from ucbench.solvers.pricing.relaxation import RESTING, STARTING, run_togo
from ucbench.solvers.pricing.runs import ENDING, FIRST_RUN, INITIAL, RESERVE, begin, step

# Rows of `links`. For period t: when the best run that stops at t began; when the run before the
# best start at t stopped. Then the starts of the runs under way, oldest first.
BEGAN, STOPPED, LIVE = range(3)
NEVER = -1


@borrowing_kernel
def startup_cost(starts: Floats, time_off: int) -> float:
    """`starts` holds a unit's start-up categories, as rows of lag and cost."""
    k = len(starts) - 1
    while k > 0 and starts[k, 0] > time_off:
        k -= 1
    return starts[k, 1]


@borrowing_kernel
def _cheapest_start(
    unit: Any, starts: Floats, stops: Floats, t: int, best_stop: int
) -> tuple[float, int]:
    """The least cost of being off and then starting at `t`, and when the unit had stopped.

    `best_stop` is the cheapest stop that allows this start. Only a cheaper category can beat it,
    and that takes a later stop, unless a start can come too soon.
    """
    cost, stopped = np.inf, NEVER
    if not unit.initially_on and t >= unit.held:
        cost = startup_cost(starts, t + unit.initial_periods)
    if best_stop != NEVER:
        candidate = stops[best_stop] + startup_cost(starts, t - best_stop)
        if candidate < cost:
            cost, stopped = candidate, best_stop
        earliest = 0 if starts[0, 1] > unit.hot_start else best_stop + 1
        for s in range(max(earliest, t + 1 - int(starts[-1, 0])), t - unit.min_down + 1):
            candidate = stops[s] + startup_cost(starts, t - s)
            if candidate < cost:
                cost, stopped = candidate, s
    return cost, stopped


@borrowing_kernel
def _free_from(unit: Any, start: int) -> int:
    """The first period in which the run that began at `start` may be off."""
    return unit.held if start == INITIAL else start + unit.min_up


@borrowing_kernel
def _first_row(start: int, weights: Floats) -> int:
    """Where the curves of the run that began at `start` are: one row for each scenario."""
    return FIRST_RUN + (start - INITIAL) * len(weights)


@borrowing_kernel
def _least_cost(curves: Floats, weights: Floats, row: int) -> float:
    cost = 0.0
    for s in range(len(weights)):
        cost += weights[s] * curves[row + s, lowest_point(curves, row + s), Y]
    return cost


@borrowing_kernel
def _dominates(curves: Floats, weights: Floats, a: int, b: int) -> bool:
    """Whether run `a` costs no more than run `b`, whatever output each scenario goes on from."""
    total = 0.0
    for s in range(len(weights)):
        total += weights[s] * excess(curves, a + s, b + s)
    return total <= 0.0


@borrowing_kernel
def _prune(
    curves: Floats,
    unit: Any,
    weights: Floats,
    togo: Floats,
    links: Ints,
    n_live: int,
    t: int,
    cutoff: float,
) -> int:
    """Drop the runs that cannot be best after period `t`. Returns how many are left."""
    n = togo.shape[1] - 1
    # Only a run that is free to stop, or else the oldest, can do all that any other can.
    champion, champion_cost = NEVER, np.inf
    for i in range(n_live):
        row = _first_row(links[LIVE, i], weights)
        cost = _least_cost(curves, weights, row)
        if cost < champion_cost and (i == 0 or _free_from(unit, links[LIVE, i]) <= t + 1):
            champion, champion_cost = row, cost
    kept = 0
    for i in range(n_live):
        start = links[LIVE, i]
        row = _first_row(start, weights)
        free = min(max(_free_from(unit, start), t + 2), n)  # stopping at t + 1 is on record
        hopeless = _least_cost(curves, weights, row) + run_togo(togo, t + 1, free) >= cutoff
        if not hopeless and (row == champion or not _dominates(curves, weights, champion, row)):
            links[LIVE, kept] = start
            kept += 1
    return kept


@borrowing_kernel
def _extend(
    curves: Floats, unit: Any, prices: Floats, weights: Floats, start: int, t: int, may_end: bool
) -> float:
    """Take a run through period `t`. Returns its cost if it ends there, as it only `may_end`."""
    final, cost = t == prices.shape[2] - 1, 0.0 if may_end else np.inf
    for s in range(len(weights)):
        row = ending = _first_row(start, weights) + s
        # A stop costs reach, so where reserve is paid, the last period has a curve of its own.
        loses_reach = not final and prices[s, RESERVE, t] > 0.0 and unit.last_reach < unit.p_max
        if may_end and loses_reach:
            ending = ENDING
            step(curves, unit, prices, s, start, t, loses_reach, row, ending)
        step(curves, unit, prices, s, start, t, False, row, row)
        if may_end:
            limit = unit.p_max if final else unit.last_output
            cost += weights[s] * minimum(curves, ending, limit)[0]
    return cost


@borrowing_kernel
def improve_commitment(
    curves: Floats,
    unit: Any,
    starts: Floats,
    prices: Floats,
    weights: Floats,
    togo: Floats,
    stops: Floats,
    links: Ints,
    cutoff: float,
    on: Commitment,
) -> bool:
    """Overwrite `on` with the cheapest commitment, if that costs less than `cutoff`.

    ``stops[t]`` becomes the least cost of the periods before `t`, given that a run ends there.
    """
    n, n_live, best_stop = len(on), 0, NEVER
    for t in range(n + 1):
        stops[t] = np.inf
    if unit.initially_on:
        for s in range(len(weights)):
            begin(curves, unit, FIRST_RUN + s, 0.0)
        links[LIVE, 0] = links[BEGAN, 0] = INITIAL
        n_live = 1
        if unit.held == 0:
            stops[0] = 0.0
    for t in range(n):
        stop = t - unit.min_down
        if stop >= 0 and stops[stop] < (np.inf if best_stop == NEVER else stops[best_stop]):
            best_stop = stop
        cost, links[STOPPED, t] = _cheapest_start(unit, starts, stops, t, best_stop)
        if cost - unit.hot_start + togo[STARTING, t] < cutoff:
            for s in range(len(weights)):
                begin(curves, unit, _first_row(t, weights) + s, cost)
            links[LIVE, n_live] = t
            n_live += 1
        for i in range(n_live):
            start = links[LIVE, i]
            may_end = t == n - 1 or _free_from(unit, start) <= t + 1
            cost = _extend(curves, unit, prices, weights, start, t, may_end)
            if cost < stops[t + 1]:
                stops[t + 1], links[BEGAN, t + 1] = cost, start
        if stops[t + 1] + togo[RESTING, min(t + 1 + unit.min_down, n)] >= cutoff:
            stops[t + 1] = np.inf
        n_live = _prune(curves, unit, weights, togo, links, n_live, t, cutoff)
    return _walk_back(unit, stops, links, cutoff, on)


@borrowing_kernel
def _walk_back(unit: Any, stops: Floats, links: Ints, cutoff: float, on: Commitment) -> bool:
    """Follow the links from the best last stop, if it beats `cutoff`."""
    cost, stop = np.inf if unit.initially_on else 0.0, NEVER
    for t in range(len(stops)):
        if stops[t] < cost:
            cost, stop = stops[t], t
    if cost >= cutoff:
        return False
    for t in range(len(on)):
        on[t] = 0
    while stop != NEVER:
        start = links[BEGAN, stop]
        for t in range(max(start, 0), stop):
            on[t] = 1
        stop = NEVER if start == INITIAL else links[STOPPED, start]
    return True
