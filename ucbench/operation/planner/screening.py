"""A quick test, at linear prices, of whether a unit's response is worth computing."""

import numpy as np

from ucbench.operation.planner.drafts import Draft, Model, Room, fill
from ucbench.operation.planner.ladder import NEXT, NOW, RESERVE, SURPLUS
from ucbench.operation.planner.modes import FIRST_RUNNING
from ucbench.solvers.jit import borrowing_kernel

_OUTPUT, _CAPACITY = 0, 1  # the rows of the marginal prices
_CREDIT = 0.9  # the share of those that a running unit is taken to earn, since its ramps cost some
_GAIN = 1e-3  # the least that counts


@borrowing_kernel
def set_marginal_prices(model: Model, draft: Draft, room: Room, first: int, end: int) -> None:
    """What one more MW of output, and of capacity, would save from period `first` up to `end`."""
    n, n_rows, marginal = model.n_scenarios, len(model.prices), room.marginal
    fill(marginal[_OUTPUT], 0.0)
    fill(marginal[_CAPACITY], 0.0)
    for row in range(n_rows + SURPLUS):
        now, following = draft.deficits[NOW, row], draft.deficits[NEXT, row]
        kind, lead = _OUTPUT if row < len(model.edges) - 1 else _CAPACITY, row < n_rows + RESERVE
        for t in range(first, end if room.shares[row] > 0 else first):
            for slot in range(t * n, (t + 1) * n):
                price = room.shares[row] * model.prices[row, slot]
                if now[slot] > 0:
                    marginal[kind, t] += price
                if following[slot] > max(now[slot], 0):
                    marginal[_CAPACITY, t + lead] += price


@borrowing_kernel
def might_gain(model: Model, draft: Draft, room: Room, g: int, first: int, end: int) -> bool:
    """Whether other statuses would earn unit `g` more, were there no ramps and minimum times."""
    unit, modes = model.units.rules[g], draft.modes[g]
    was_on = modes[first - 1] >= FIRST_RUNNING if first else unit.initially_on
    on, off = (0.0, -np.inf) if was_on else (-np.inf, 0.0)  # the most to earn, by the last status
    earned = 0.0
    for t in range(first, end):
        is_on = modes[t] >= FIRST_RUNNING
        share = _CREDIT if is_on else 1.0
        price = share * room.marginal[_OUTPUT, t]
        profit = max(price * unit.p_min - unit.least_cost, price * unit.p_max - unit.full_cost)
        profit += share * room.marginal[_CAPACITY, t] * unit.p_max
        on, off = max(on, off - unit.hot_start) + profit, max(on, off)
        if model.fixed[g, t] == 0:
            on = -np.inf
        elif model.fixed[g, t] == 1 or unit.must_run:
            off = -np.inf
        if is_on:
            earned += profit - (0.0 if was_on else unit.hot_start)
        was_on = is_on
    if end < len(modes) and modes[end] >= FIRST_RUNNING:
        off -= unit.hot_start
        earned -= 0.0 if was_on else unit.hot_start
    return max(on, off) > earned + _GAIN
