"""Linear conditions on a commitment, and the compiled step of a search that meets them.

Give each period's output and reserve a weight. The units together must then be able to make as much
of the weighted sum as the most demanding scenario asks. That is a *condition* on the commitment
alone. By Farkas's lemma, a commitment that meets every such condition has a dispatch.
"""

from typing import Any, NamedTuple

import numpy as np

from ucbench.problem import FREE
from ucbench.search.kernels import Array, draw
from ucbench.solvers.envelope import fill_unit
from ucbench.solvers.jit import borrowing_kernel

LONGEST = 12  # periods of a condition
TINY = 1e-7  # MW
_NODES = 5  # that may be visited, for each unit and each child that there is room for
_STRAYS = 2  # about so many units first try the status that is not preferred

# From its `first` period and for its `length`, a condition weighs `output` by -1, 0 or 1, and
# `reserve` by 0 or 1. The sum over the units must come to `need`.
CONDITION = np.dtype(
    [
        *[(name, np.int64) for name in ("first", "length")],
        *[(name, np.int64, LONGEST) for name in ("output", "reserve")],
        ("need", float),
    ]
)


class Step(NamedTuple):
    """The choice of each unit's status in period `t`, under the `conditions` that are near it.

    Where the `guide` starts or stops a unit, that is preferred, and otherwise no change. The rest
    is room to work in: one unit's `row` with its `limits`, what each unit `gives` to each condition
    if it is off and if it is on, and each unit's `slack`, `preferred` status and statuses `tried`.
    """

    t: int
    conditions: Array
    units: Array
    fixed: Array
    guide: Array
    seed: Array
    row: Array
    limits: Array
    gives: Array
    slack: Array
    preferred: Array
    tried: Array


@borrowing_kernel
def _cheapest(sums: Any, multiplier: int, low: float, high: float) -> float:
    """The least of some `sums`, each with the most that its weight on one more output adds."""
    least = np.inf
    for total, weight in sums:
        least = min(least, total + max((weight + multiplier) * low, (weight + multiplier) * high))
    return least


@borrowing_kernel
def _most(step: Step, unit: Any, condition: Any) -> float:
    """A bound on what a unit can add to a condition, given its `row` so far and its `limits`.

    This solves the dual of that LP, with a multiplier of -1, 0 or 1 on each ramp. `falls`, `free`
    and `rises` are the least sums so far, with each of those on the ramp into the next period.
    """
    falls, free, rises = np.inf, 0.0, np.inf
    for i in range(condition.length):
        t, y, z = condition.first + i, condition.output[i], condition.reserve[i]
        low, high, reach = step.limits[0, t], step.limits[1, t], step.limits[2, t]
        runs = t <= step.t and step.row[t]
        if not runs:  # no ramp is known to bind
            falls = rises = np.inf
        rising = rises + z * reach, y - z - 1
        if unit.reach_ramp <= unit.ramp_up:  # the ramp up limits the reserve too
            rising = rises, y - 1
        sums = (falls + z * reach, y - z + 1), (free + z * reach, y - z), rising
        free = _cheapest(sums, 0, low, high)
        if runs:
            falls = _cheapest(sums, -1, low, high) + unit.ramp_down
            rises = _cheapest(sums, 1, low, high) + unit.ramp_up
    return free


@borrowing_kernel
def _set_limits(step: Step, g: int, on: Array, status: int) -> bool:
    """Say whether a unit that has been `on` can have this `status` now, and set its `limits`.

    The least output is that if it runs as little as it can from here, and the most output and the
    reach are those if it runs as much.
    """
    t, unit, row, limits = step.t, step.units[g], step.row, step.limits
    for s in range(len(row)):
        row[s] = on[s] if s < t else status if s == t else step.fixed[g, s] == 1
    fill_unit(unit, row, limits[0], limits[1], limits[2])
    may_run = 0
    for s in range(len(row)):
        is_mended = s <= t and row[s] != (on[s] if s < t else status)
        if is_mended or (step.fixed[g, s] != FREE and step.fixed[g, s] != row[s]):
            return False
        if s <= t and not row[s] and (row[s - 1] if s else unit.initially_on):
            may_run = s + unit.min_down
    for s in range(t + 1, len(row)):
        row[s] = status or s >= may_run
    fill_unit(unit, row, limits[3], limits[1], limits[2])
    return True


@borrowing_kernel
def _weigh(step: Step, on: Array) -> None:
    """Set `gives` less the more of each pair, and the first `slack` as if each unit gave that."""
    t, gives, n_units = step.t, step.gives, len(on)
    for k in range(len(step.conditions)):
        step.slack[0, k] = -step.conditions[k].need
    for g in range(n_units):
        for status in range(2):
            is_allowed = _set_limits(step, g, on[g], status)
            for k in range(len(step.conditions)):
                most = _most(step, step.units[g], step.conditions[k]) if is_allowed else -np.inf
                gives[g, status, k] = most
        for k in range(len(step.conditions)):
            most = max(gives[g, 0, k], gives[g, 1, k])
            step.slack[0, k] += most
            gives[g, 0, k], gives[g, 1, k] = gives[g, 0, k] - most, gives[g, 1, k] - most
        stays = t > 0 and step.guide[g, t] == step.guide[g, t - 1]
        strays = draw(step.seed, n_units + _STRAYS) < _STRAYS
        step.preferred[g] = (on[g, t - 1] if stays else step.guide[g, t]) ^ strays


@borrowing_kernel
def extend(step: Step, parents: Array, children: Array, counts: Array) -> None:
    """For each commitment in `parents`, fill in `children` and their number in `counts`.

    A child has a status for each unit in period `t`, with which every condition can still be met.
    They are found depth first, unit by unit, as long as there is room.
    """
    slack, tried, n_units = step.slack, step.tried, len(step.units)
    for p in range(len(parents)):
        _weigh(step, parents[p])
        g = tried[0] = counts[p] = 0
        for _ in range(_NODES * n_units * children.shape[1]):
            if g == n_units:
                for h in range(n_units):
                    children[p, counts[p], h] = step.preferred[h] ^ (tried[h] - 1)
                counts[p] += 1
            if g < 0 or counts[p] == children.shape[1]:
                break
            if g == n_units or tried[g] == 2:
                g -= 1
                continue
            status, can_be_met = step.preferred[g] ^ tried[g], True
            tried[g] += 1
            for k in range(len(step.conditions)):
                slack[g + 1, k] = slack[g, k] + step.gives[g, status, k]
                can_be_met &= slack[g + 1, k] > -TINY
            if can_be_met:
                g += 1
                tried[g] = 0
