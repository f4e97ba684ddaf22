"""One unit's best response to all the others, at the ladder's prices."""

from typing import Any

import numpy as np

from ucbench.operation.planner.drafts import Draft, Model, Room, Singles, add_cost, fill, total
from ucbench.operation.planner.ladder import NEXT, NOW
from ucbench.operation.planner.modes import FIRST_RUNNING, OFF
from ucbench.operation.planner.runs import cheapest_modes, own_cost
from ucbench.solvers.jit import borrowing_kernel


@borrowing_kernel
def respond_as_unit(model: Model, draft: Draft, room: Room, g: int, first: int, end: int) -> bool:
    """Give unit `g` its best statuses among `room.path.allowed`, and say whether any changed.

    Invariant: those leave it no choice outside the periods from `first` up to `end`.
    """
    units, n = model.units, model.n_scenarios
    unit, gives = units.rules[g], units.gives[g]
    first, end = max(first - unit.fall, 0), min(end + unit.rise, len(room.modes))
    _shift(draft.deficits, gives, draft.modes[g], 1.0, first, end, n, room.rest)
    for mode in range(FIRST_RUNNING + (2 * unit.rise + 1) * (unit.fall + 1)):
        fill(room.path.cells[mode], 0.0)
        begin, stop = max(first, units.spans[g, mode, 0]), min(end, units.spans[g, mode, 1])
        if begin < stop:
            _set_cells(model, room, g, mode, begin, stop)
    if not cheapest_modes(unit, units.starts[g], room.path, room.modes):
        return False
    changed = False
    for t in range(len(room.modes)):
        changed |= draft.modes[g, t] != room.modes[t]
        draft.modes[g, t] = room.modes[t]
    if changed:
        enter_unit(model, draft, room.rest, g, first, end)
    return changed


@borrowing_kernel
def _set_cells(model: Model, room: Room, g: int, mode: int, first: int, end: int) -> None:
    """What a mode costs in some periods. The cells of `OFF` come first, as the others' zero."""
    n, given, cells = model.n_scenarios, model.units.gives[g, mode], room.path.cells
    a, b = first * n, end * n
    slots = room.slots[0, a:b]
    fill(slots, 0.0)
    for row in range(len(model.prices)):
        if room.shares[row] > 0:
            now, following = room.rest[NOW, row, a:b], room.rest[NEXT, row, a:b]
            prices, share = model.prices[row, a:b], room.shares[row]
            add_cost(slots, prices, now, following, given[NOW, row], given[NEXT, row], share)
    for t in range(first, end):
        cost = model.units.floor_cost[g, mode] + total(room.slots[0, t * n : (t + 1) * n])
        cells[mode, t] = cost if mode == OFF else cost - cells[OFF, t]


@borrowing_kernel
def enter_unit(model: Model, draft: Draft, rest: Singles, g: int, first: int, end: int) -> None:
    """Count the modes of unit `g` in the draft, whose deficits without it are `rest`."""
    units, modes = model.units, draft.modes[g]
    _shift(rest, units.gives[g], modes, -1.0, first, end, model.n_scenarios, draft.deficits)
    draft.costs[g] = own_cost(units.rules[g], units.starts[g], units.floor_cost[g], modes)


@borrowing_kernel
def _shift(
    deficits: Singles,
    gives: Singles,
    modes: Any,
    sign: float,
    first: int,
    end: int,
    n_scenarios: int,
    shifted: Singles,
) -> None:
    """Add or take away what a unit gives, in each stretch of periods with one mode."""
    while first < end:
        stop = first + 1
        while stop < end and modes[stop] == modes[first]:
            stop += 1
        a, b = np.uint64(first * n_scenarios), np.uint64(stop * n_scenarios)
        for side in range(2):
            for row in range(deficits.shape[1]):
                amount = np.float32(sign) * gives[modes[first], side, row]
                for slot in range(a, b):
                    shifted[side, row, slot] = deficits[side, row, slot] + amount
        first = stop
