"""The random choices of a trial: which unit is forced to switch, and who responds first."""

from typing import NamedTuple

import numpy as np

from ucbench.operation.planner.drafts import Draft, Model, Room
from ucbench.operation.planner.modes import FIRST_RUNNING
from ucbench.problem import FREE
from ucbench.problem.arrays import Ints
from ucbench.solvers.jit import borrowing_kernel

_STOPPING = 0.6  # the share of trials that force a unit off
_N_PICKS = 20  # random cells, of which the first that suits is switched
_LONGEST = 24  # periods that are forced
_N_STORES = 2  # that respond in a trial, on average
_BIASES = (0, 1, 1, 2)  # a responder's weight has one of these powers of its size
_OTHERS = 0.2  # the weight of a responder that has no period in which to take the other status


class Trial(NamedTuple):
    """`unit` is forced to have `status` in the periods from `first` up to `end`."""

    unit: int
    status: int
    first: int
    end: int


@borrowing_kernel
def draw_trial(model: Model, draft: Draft, seed: Ints) -> Trial:
    """Some periods around a free cell, for the status that the cell does not have."""
    (n_units, n_periods), rules = draft.modes.shape, model.units.rules
    status, g, t = int(uniform(seed) > _STOPPING), 0, 0
    for _ in range(_N_PICKS):
        g, share = int(n_units * uniform(seed)), uniform(seed)
        t = int(n_periods * share * np.sqrt(share))  # early periods are carried out sooner
        is_free = model.fixed[g, t] == FREE and not rules[g].must_run
        is_weighty = not status or uniform(seed) ** 2 < rules[g].size
        if is_free and is_weighty and (draft.modes[g, t] >= FIRST_RUNNING) != status:
            break
    length = 1 + int(_LONGEST * uniform(seed) ** 3)
    first = max(t - int(length * uniform(seed)), 0)
    return Trial(g, status, first, min(first + length, n_periods))


@borrowing_kernel
def draw_queue(model: Model, draft: Draft, room: Room, trial: Trial, seed: Ints) -> int:
    """Write `room.queue`, and return its length.

    It has some stores, which are numbered after the units, or all of them if no unit is forced.
    Then it has all units: large ones tend to come sooner, and the forced one is the last.
    """
    n_units, n_stores, queue, keys = len(draft.modes), len(draft.draws), room.queue, room.keys
    count = 0
    for k in range(n_stores):
        if trial.status == FREE or n_stores * uniform(seed) < _N_STORES:
            queue[count], keys[count] = n_units + k, -np.inf
            count += 1
    bias = _BIASES[int(len(_BIASES) * uniform(seed))]
    for g in range(n_units):
        weight = _OTHERS
        for t in range(max(trial.first - 1, 0), min(trial.end + 1, draft.modes.shape[1])):
            if (draft.modes[g, t] >= FIRST_RUNNING) == trial.status:
                weight = 1.0
        weight *= model.units.rules[g].size ** bias
        key, place = np.inf if g == trial.unit else uniform(seed) / weight, count
        while place > 0 and keys[place - 1] > key:
            keys[place], queue[place] = keys[place - 1], queue[place - 1]
            place -= 1
        keys[place], queue[place] = key, g
        count += 1
    return count


@borrowing_kernel
def uniform(seed: Ints) -> float:
    """The next draw of Knuth's linear congruential generator, which is the same everywhere."""
    seed[0] = seed[0] * 6364136223846793005 + 1442695040888963407
    return ((seed[0] >> 11) & (2**53 - 1)) / 2**53
