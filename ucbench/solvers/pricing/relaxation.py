"""One unit's problem without its ramp limits: a lower bound on what the rest of the horizon costs.

Pricing prunes with it, and takes the relaxation's own commitment as a first answer.
"""

from typing import Any

from ucbench.problem.arrays import Commitment, Floats
from ucbench.solvers.jit import borrowing_kernel
from ucbench.solvers.pricing.runs import NET, ON, RESERVE, best_output

# Rows of the table `togo`. Each bounds the cost of period t and all later ones, for a unit that:
ALWAYS = 0  # runs to the end
RUNNING = 1  # ran in t - 1, and may stop
STOPPING = 2  # ran in t - 1, and stops now (with what the shut-down limit added to t - 1)
RESTING = 3  # was off in t - 1, and may start
STARTING = 4  # starts now
N_ROWS = 5


@borrowing_kernel
def _expected_cost(
    curves: Floats, prices: Floats, weights: Floats, t: int, limit: float, reach: float
) -> float:
    """The least reduced cost of running in period `t`, with this `limit` on output and `reach`."""
    cost = 0.0
    for s in range(len(weights)):
        earned = prices[s, RESERVE, t] * reach + prices[s, ON, t]
        cost += weights[s] * (best_output(curves, prices[s, NET, t], limit)[0] - earned)
    return cost


@borrowing_kernel
def fill_togo(curves: Floats, unit: Any, prices: Floats, weights: Floats, togo: Floats) -> None:
    """Fill the table backwards from the end of the horizon."""
    n = prices.shape[2]
    for row in range(N_ROWS):
        togo[row, n] = 0.0
    for t in range(n - 1, -1, -1):
        usual = _expected_cost(curves, prices, weights, t, unit.p_max, unit.p_max)
        if t + 1 < n:
            togo[STOPPING, t + 1] = togo[RESTING, min(t + 1 + unit.min_down, n)]
            if unit.min_up > 1:  # or else a period could pay for being first and last
                last = _expected_cost(curves, prices, weights, t, unit.last_output, unit.last_reach)
                togo[STOPPING, t + 1] += last - usual
            togo[RUNNING, t + 1] = min(togo[RUNNING, t + 1], togo[STOPPING, t + 1])
        togo[ALWAYS, t] = usual + togo[ALWAYS, t + 1]
        togo[RUNNING, t] = usual + togo[RUNNING, t + 1]
        most = unit.first_output if t > 0 else unit.opening_high
        reach = unit.first_reach if t > 0 else unit.opening_reach
        first = unit.hot_start + _expected_cost(curves, prices, weights, t, most, reach)
        togo[STARTING, t] = first + run_togo(togo, t + 1, min(t + unit.min_up, n))
        togo[RESTING, t] = min(togo[RESTING, t + 1], togo[STARTING, t])
    togo[STOPPING, 0] = togo[RESTING, min(unit.min_down, n)]
    togo[RUNNING, 0] = min(togo[RUNNING, 0], togo[STOPPING, 0])


@borrowing_kernel
def run_togo(togo: Floats, t: int, free: int) -> float:
    """The bound from `t` on, for a run that cannot stop before period `free`."""
    free = max(free, t)
    return togo[ALWAYS, t] - togo[ALWAYS, free] + togo[RUNNING, free]


@borrowing_kernel
def relaxed_commitment(unit: Any, togo: Floats, on: Commitment) -> float:
    """Write the relaxation's commitment, which keeps the minimum times, and return its cost."""
    running, free = unit.initially_on, unit.held
    for t in range(len(on)):
        if t >= free:
            if running and togo[STOPPING, t] <= togo[RUNNING, t]:
                running, free = False, t + unit.min_down
            elif not running and togo[STARTING, t] < togo[RESTING, t + 1]:
                running, free = True, t + unit.min_up
        on[t] = running
    if unit.initially_on:
        return run_togo(togo, 0, unit.held)
    return togo[RESTING, unit.held]
