"""One store's cheapest levels, when each period's cost is convex in the change of its level.

The cost to go is then convex in the level, so it is a sorted list of slopes with their lengths. A
step back in time merges one period's slopes into that list.
"""

from typing import NamedTuple

import numpy as np

from ucbench.operation.plant import Records
from ucbench.problem.arrays import Floats
from ucbench.solvers.jit import borrowing_kernel

SLOPE, LENGTH = 0, 1


class Levels(NamedTuple):
    """Room for the search.

    Attributes
    ----------
    steepest
        For each period, the lowest change of the level. The caller writes these.
    pieces
        Periods by pieces by slope and length: the cost of raising that change, the cheapest piece
        first. The caller writes these.
    targets
        Periods by pieces: the level up to which each piece pays.
    to_go
        The slopes and lengths of the cost to go, from the lowest level.
    """

    steepest: Floats
    pieces: Floats
    targets: Floats
    to_go: Floats


def levels_of(n_periods: int, n_pieces: int) -> Levels:
    """Room for any store of a window."""
    pieces, to_go = np.zeros((n_periods, n_pieces, 2)), np.zeros((n_periods * n_pieces + 1, 2))
    return Levels(np.zeros(n_periods), pieces, np.zeros((n_periods, n_pieces)), to_go)


@borrowing_kernel
def cheapest_draws(limits: Records, level: float, room: Levels, draws: Floats) -> None:
    """Write the MW that a store with these `limits` should draw, if it begins at `level`."""
    _set_targets(limits, room)
    for t in range(len(limits)):
        store = limits[t]
        before = store.kept * level
        level = before + room.steepest[t]
        for k in range(room.targets.shape[1]):
            level += min(max(room.targets[t, k] - level, 0.0), room.pieces[t, k, LENGTH])
        if level > before:
            draws[t] = min((level - before) / store.gain, store.max_charge)
        else:
            draws[t] = max((level - before) / store.drain, -store.max_discharge)


@borrowing_kernel
def _set_targets(limits: Records, room: Levels) -> None:
    """Invariant: the first `count` of `to_go` are the cost after period `t`, from `low`."""
    to_go, count, last = room.to_go, 1, limits[len(limits) - 1]
    to_go[0, SLOPE], to_go[0, LENGTH], low = 0.0, last.high - last.low, last.low
    for t in range(len(limits) - 1, -1, -1):
        lowest = low - room.steepest[t]
        for k in range(room.targets.shape[1]):
            slope, length = -room.pieces[t, k, SLOPE], room.pieces[t, k, LENGTH]
            place, target = 0, low
            while place < count and to_go[place, SLOPE] < slope:
                place, target = place + 1, target + to_go[place, LENGTH]
            room.targets[t, k] = target
            if length > 0:  # later pieces go in before this one, so their targets do not count it
                for i in range(count, place, -1):
                    to_go[i, SLOPE], to_go[i, LENGTH] = to_go[i - 1, SLOPE], to_go[i - 1, LENGTH]
                to_go[place, SLOPE], to_go[place, LENGTH] = slope, length
                count, lowest = count + 1, lowest - length
        if t > 0:
            before, kept = limits[t - 1], limits[t].kept
            count = _carry_back(to_go, count, lowest, kept, before.low, before.high)
            low = min(max(lowest / kept, before.low), before.high) if kept > 0 else before.low


@borrowing_kernel
def _carry_back(
    to_go: Floats, count: int, lowest: float, kept: float, low: float, high: float
) -> int:
    """Restate the pieces, which begin at `lowest`, for the levels before a loss. Counts them."""
    if kept <= 0:
        to_go[0, SLOPE], to_go[0, LENGTH] = 0.0, high - low
        return 1
    level, left = lowest / kept, 0
    for i in range(count):
        end = level + to_go[i, LENGTH] / kept
        length = min(end, high) - max(level, low)
        if length > 0:
            to_go[left, SLOPE], to_go[left, LENGTH] = to_go[i, SLOPE] * kept, length
            left += 1
        level = end
    return left
