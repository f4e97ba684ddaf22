"""The cheapest output over one run of one unit, at given prices.

A run is carried forward as a curve: its least cost so far, as a function of the latest output.
A unit's reserve is its reach less its output, so output earns the energy price less the reserve
price, and reach earns the reserve price. In scenario `s`, ``prices[s, NET]`` and
``prices[s, RESERVE]`` hold those two, and ``prices[s, ON]`` what the unit earns for being on. They
are the scenario's own prices, without its weight.
"""

from typing import Any

import numpy as np

from ucbench.problem.arrays import Floats
from ucbench.solvers.jit import borrowing_kernel
from ucbench.solvers.pricing.curves import LAST, SLOPE, X, Y, add, minimum, ramp, set_point

NET, RESERVE, ON = range(3)
COST, REACH, PAID, RAMPED, ENDING, TRACED, FIRST_RUN = range(7)  # rows of the curve array
INITIAL = -1  # the start of the run that is under way when the horizon begins


@borrowing_kernel
def step(
    curves: Floats,
    unit: Any,
    prices: Floats,
    s: int,
    start: int,
    t: int,
    ends: bool,
    source: int,
    target: int,
) -> float:
    """Extend the run that began at `start` from period ``t - 1`` to period `t`, in scenario `s`.

    In its first period, `source` holds only the cost so far, as one point. If the run `ends` in
    `t`, it has less reach. Returns the best previous output, were there no ramp limit.
    """
    reserve_price = prices[s, RESERVE, t]
    reach = unit.last_reach if ends else unit.p_max
    previous = 0.0
    if t == start or t == 0:
        lowest, highest, most = unit.opening_low, unit.opening_high, unit.opening_reach
        if t > 0:
            lowest, highest, most = unit.p_min, unit.first_output, unit.first_reach
        reach = min(reach, most)
        ramp(curves, source, RAMPED, 0.0, 0.0)
        curves[RAMPED, 0, X], curves[RAMPED, 1, X] = lowest, highest
    else:
        kink = reach - unit.reach_ramp
        if reserve_price > 0.0 and curves[source, 0, X] < kink:  # reach depends on the output
            earned = reserve_price * (kink - unit.p_min)
            set_point(curves, REACH, 0, unit.p_min, earned, -reserve_price)
            set_point(curves, REACH, 1, kink, 0.0, 0.0)
            set_point(curves, REACH, 2, unit.p_max, 0.0, 0.0)
            add(curves, source, REACH, 0.0, 0.0, PAID)
            source = PAID
        previous = ramp(curves, source, RAMPED, unit.ramp_down, unit.ramp_up)
    earned = reserve_price * reach + prices[s, ON, t]
    add(curves, RAMPED, COST, -prices[s, NET, t], -earned, target)
    return previous


@borrowing_kernel
def begin(curves: Floats, unit: Any, row: int, cost: float) -> None:
    """Set `row` to a run that has not yet had a period, and has cost `cost`."""
    set_point(curves, row, 0, unit.p_min, cost, 0.0)


@borrowing_kernel
def best_output(curves: Floats, price: float, limit: float) -> tuple[float, float]:
    """The least of cost less ``price * output`` at outputs up to `limit`, and that output."""
    j, last = 0, int(curves[COST, 0, LAST])
    while j < last and curves[COST, j, SLOPE] < price and curves[COST, j + 1, X] <= limit:
        j += 1
    x, slope = curves[COST, j, X], curves[COST, j, SLOPE] - price
    output = limit if slope < 0.0 else x
    return curves[COST, j, Y] - price * x + slope * (output - x), output


@borrowing_kernel
def _trace_initial_run(
    curves: Floats, unit: Any, prices: Floats, s: int, power: Floats, spare: Floats
) -> float:
    """`trace` for a unit that is always on, if no ramp keeps it from each period's best output.

    Otherwise the result is NaN. Most cells that are on belong to such units.
    """
    cost, low, high, reach = 0.0, unit.opening_low, unit.opening_high, unit.opening_reach
    for t in range(power.shape[1]):
        least, output = best_output(curves, prices[s, NET, t], unit.p_max)
        lacks_reach = t > 0 and reach < unit.p_max and prices[s, RESERVE, t] > 0.0
        if lacks_reach or not low <= output <= high:
            return np.nan
        cost += least - prices[s, RESERVE, t] * reach - prices[s, ON, t]
        power[s, t], spare[s, t] = output, reach - output
        low, high = output - unit.ramp_down, output + unit.ramp_up
        reach = min(output + unit.reach_ramp, unit.p_max)
    return cost


@borrowing_kernel
def trace(
    curves: Floats,
    unit: Any,
    prices: Floats,
    s: int,
    start: int,
    stop: int,
    power: Floats,
    spare: Floats,
) -> float:
    """The least cost of running from `start` until before `stop`; writes output and reserve."""
    first, ends = max(start, 0), stop < power.shape[1]
    if stop == 0:
        return 0.0 if unit.held == 0 else np.inf
    if start == INITIAL and not ends:
        cost = _trace_initial_run(curves, unit, prices, s, power, spare)
        if not np.isnan(cost):
            return cost
    begin(curves, unit, TRACED, 0.0)
    for t in range(first, stop):  # `spare` holds the best previous outputs until it is written
        last = ends and t == stop - 1
        spare[s, t] = step(curves, unit, prices, s, start, t, last, TRACED, TRACED)
    cost, output = minimum(curves, TRACED, unit.last_output if ends else unit.p_max)
    for t in range(stop - 1, first - 1, -1):
        previous = min(max(spare[s, t], output - unit.ramp_up), output + unit.ramp_down)
        reach = unit.last_reach if ends and t == stop - 1 else unit.p_max
        if t == 0:
            reach = min(reach, unit.opening_reach)
        elif t == start:
            reach = min(reach, unit.first_reach)
        else:
            reach = min(reach, previous + unit.reach_ramp)
        power[s, t], spare[s, t] = output, reach - output
        output = previous
    return cost
