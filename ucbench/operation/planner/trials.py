"""The planner's search: force one unit to switch, let others respond, and keep what is cheaper.

The others respond in a few passes. The first passes cap the price of a deficit, so that only a unit
which covers it cheaply steps in, and not the first that is asked. The last has the full prices.
"""

import numpy as np

from ucbench.operation.planner.choosing import Trial, draw_queue, draw_trial, uniform
from ucbench.operation.planner.drafts import Draft, Model, Room, copy_draft, total_cost
from ucbench.operation.planner.modes import FIRST_RUNNING
from ucbench.operation.planner.runs import cheapest_modes
from ucbench.operation.planner.screening import might_gain, set_marginal_prices
from ucbench.operation.planner.stores import enter_store, respond_as_store
from ucbench.operation.planner.units import enter_unit, respond_as_unit
from ucbench.problem import FREE
from ucbench.problem.arrays import Commitment, Floats, Ints
from ucbench.solvers.jit import borrowing_kernel

NO_UNIT = -1

_MISMATCH = 1e12  # the cost of a status that was not wanted: more than that of any start
_N_SWEEPS = 2  # which come before the trials, force nothing, and ask everyone
_N_PASSES = 3
_N_RESPONDERS = 12  # units in a pass
_CAPS = (0.2, 0.6)  # the range of the first cap, against the price of the dearest output
_CAPACITY_SHARE = 0.5  # of that cap, the most that the rows above the rungs first cost
_CAP_GROWTH, _CAPACITY_GROWTH = 2.0, 4.0  # from one pass to the next
_NEAR = (2, 10)  # the range of periods before and after a forced switch, in which others respond


@borrowing_kernel
def begin(model: Model, draft: Draft, room: Room, wanted: Commitment, draws: Floats) -> int:
    """Fill an empty draft with the legal statuses nearest to `wanted`, and with the `draws`.

    Returns a unit that has no legal statuses, or `NO_UNIT`.
    """
    units, path, n_periods = model.units, room.path, wanted.shape[1]
    for g in range(len(wanted)):
        for t in range(n_periods):
            path.allowed[t] = model.fixed[g, t]
            running = -_MISMATCH if wanted[g, t] else _MISMATCH
            for mode in range(len(path.cells)):
                path.cells[mode, t] = running if mode >= FIRST_RUNNING else 0.0
        if not cheapest_modes(units.rules[g], units.starts[g], path, draft.modes[g]):
            return g
        enter_unit(model, draft, draft.deficits, g, 0, n_periods)
    for k in range(len(draws)):
        enter_store(model, draft, k, draws[k])
    return NO_UNIT


@borrowing_kernel
def improve(model: Model, best: Draft, draft: Draft, room: Room, seed: Ints, count: int) -> float:
    """Improve `best` by `count` trials in the scratch `draft`, and return its cost in the model.

    The first sweep is always kept, since it mends draws that the stores cannot follow.
    """
    n_periods, lowest = best.modes.shape[1], np.inf
    for number in range(_N_SWEEPS + count):
        copy_draft(best, draft)
        trial = Trial(NO_UNIT, FREE, 0, n_periods)
        cap = capacity = np.inf
        if number >= _N_SWEEPS:
            cap = model.edges[-1] * (_CAPS[0] + (_CAPS[1] - _CAPS[0]) * uniform(seed) ** 2)
            capacity = cap * _CAPACITY_SHARE * uniform(seed)
            _cap_prices(model, room.shares, cap, capacity)
            trial = _force(model, best, draft, room, draw_trial(model, draft, seed))
            if trial.first >= trial.end:
                continue
        queue = room.queue[: draw_queue(model, draft, room, trial, seed)]
        near = _NEAR[0] + int((_NEAR[1] - _NEAR[0]) * uniform(seed))
        first, end = max(trial.first - near, 0), min(trial.end + near, n_periods)
        for turn in range(_N_PASSES):
            if turn == _N_PASSES - 1:
                cap = capacity = np.inf
            _cap_prices(model, room.shares, cap, capacity)
            _respond(model, draft, room, queue, trial.unit, turn, first, end)
            cost = total_cost(model, draft, room)
            if cost >= lowest:  # and higher prices would only add to it
                break
            cap, capacity = cap * _CAP_GROWTH, capacity * _CAPACITY_GROWTH
        else:
            copy_draft(draft, best)
            lowest = cost
    return lowest


@borrowing_kernel
def _force(model: Model, best: Draft, draft: Draft, room: Room, trial: Trial) -> Trial:
    """Give the trial's unit its status, and return the trial with the periods that changed."""
    g, n_periods = trial.unit, best.modes.shape[1]
    for t in range(n_periods):
        is_forced = model.fixed[g, t] == FREE and trial.first <= t < trial.end
        room.path.allowed[t] = trial.status if is_forced else model.fixed[g, t]
    respond_as_unit(model, draft, room, g, 0, n_periods)
    first, end = n_periods, 0
    for t in range(n_periods):
        if (best.modes[g, t] >= FIRST_RUNNING) != (draft.modes[g, t] >= FIRST_RUNNING):
            first, end = min(first, t), t + 1
    return Trial(g, trial.status, first, end)


@borrowing_kernel
def _respond(
    model: Model,
    draft: Draft,
    room: Room,
    queue: Ints,
    forced: int,
    turn: int,
    first: int,
    end: int,
) -> None:
    """One pass, which changes nothing outside the periods from `first` up to `end`.

    The `forced` unit is the last of the `queue`, and is free again from the second pass.
    """
    n_units, allowed, changed = len(draft.modes), room.path.allowed, True
    turns_left = n_units if forced == NO_UNIT else _N_RESPONDERS
    for member in queue:
        if member >= n_units:
            respond_as_store(model, draft, room, member - n_units, first, end)
            continue
        if (turn == 0) if member == forced else (turns_left == 0):
            continue
        if member != forced and forced != NO_UNIT:
            if changed:
                set_marginal_prices(model, draft, room, first, end)
                changed = False
            if not might_gain(model, draft, room, member, first, end):
                continue
        for t in range(len(allowed)):
            kept = draft.modes[member, t] >= FIRST_RUNNING
            allowed[t] = model.fixed[member, t] if first <= t < end else kept
        changed |= respond_as_unit(model, draft, room, member, first, end)
        turns_left -= 1


@borrowing_kernel
def _cap_prices(model: Model, shares: Floats, cap: float, capacity: float) -> None:
    """Let the rungs together cost at most `cap`, and each other row at most `capacity`."""
    edges = model.edges
    for row in range(len(edges) - 1):
        shares[row] = min(max((cap - edges[row]) / (edges[row + 1] - edges[row]), 0.0), 1.0)
    for row in range(len(edges) - 1, len(shares)):
        price = model.prices[row, 0] * model.n_scenarios
        shares[row] = capacity / price if capacity < price else 1.0
