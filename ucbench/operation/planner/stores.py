"""One store's response to all the others. It draws the same in every scenario."""

from typing import Any

import numpy as np

from ucbench.operation.planner.drafts import OFFSETS, ZERO, Draft, Model, Room, Singles, total
from ucbench.operation.planner.ladder import NEXT, NOW, RESERVE, SURPLUS
from ucbench.operation.planner.levels import LENGTH, SLOPE, Levels, cheapest_draws
from ucbench.problem.arrays import Floats
from ucbench.solvers.jit import borrowing_kernel


@borrowing_kernel
def respond_as_store(model: Model, draft: Draft, room: Room, k: int, first: int, end: int) -> None:
    """Give store `k` better draws in the periods from `first` up to `end`, and so its levels."""
    limits, draws, (tried, costs) = model.stores[k], draft.draws[k], (room.tried[0], room.tried[1])
    for j in range(len(OFFSETS)):
        for t in range(len(draws)):
            store = limits[t]
            draw = draws[t] + OFFSETS[j] * max(store.max_charge, store.max_discharge)
            tried[j, t], costs[j, t] = min(max(draw, -store.max_discharge), store.max_charge), 0.0
        _add_draw_costs(model, draft, room, tried[j], draws, first, end, costs[j])
    for t in range(len(draws)):
        if first <= t < end:
            _set_pieces(limits[t], tried[:, t], costs[:, t], room.levels, t)
        else:
            room.levels.steepest[t] = _rise(limits[t], draws[t])
            for j in range(len(OFFSETS)):
                room.levels.pieces[t, j, LENGTH] = 0.0
    cheapest_draws(limits, model.initial_level[k], room.levels, room.draws)
    enter_store(model, draft, k, room.draws)


@borrowing_kernel
def enter_store(model: Model, draft: Draft, k: int, draws: Floats) -> None:
    """Replace the draws of store `k` in the draft."""
    n, cost = model.n_scenarios, 0.0
    for t in range(len(draws)):
        store, more = model.stores[k, t], draws[t] - draft.draws[k, t]
        cost += store.charge_cost * max(draws[t], 0.0) + store.discharge_cost * max(-draws[t], 0.0)
        draft.draws[k, t] = draws[t]
        for row in range(len(model.prices) if more else 0):
            now, following, before = _effects(model, row)
            for slot in range(t * n, (t + 1) * n):
                draft.deficits[NOW, row, slot] += now * more
                draft.deficits[NEXT, row, slot] += following * more
                if t > 0:
                    draft.deficits[NEXT, row, slot - n] += before * more
    draft.costs[len(draft.modes) + k] = cost


@borrowing_kernel
def _effects(model: Model, row: int) -> tuple[Any, Any, Any]:
    """What a MW of draw adds to a row's two deficits, and to the second of the period before."""
    one, place = np.float32(1), row - len(model.prices)
    if place == SURPLUS:
        return -one, ZERO, ZERO
    if place == RESERVE:
        return one, ZERO, ZERO
    return one, ZERO if row < len(model.edges) - 1 else -one, one


@borrowing_kernel
def _add_draw_costs(
    model: Model,
    draft: Draft,
    room: Room,
    tried: Floats,
    draws: Floats,
    first: int,
    end: int,
    costs: Floats,
) -> None:
    """Add to `costs` what the deficits cost if one period alone has the draw that is `tried`."""
    n = model.n_scenarios
    a, b, second = first * n, end * n, max(first, 1) * n
    slots, more = room.slots[0], room.slots[1]
    for slot in range(a, b):
        slots[slot], more[slot] = 0.0, tried[slot // n] - draws[slot // n]
    for row in range(len(model.prices)):
        x, y, before = _effects(model, row)
        share, prices = room.shares[row], model.prices[row]
        now, following = draft.deficits[NOW, row], draft.deficits[NEXT, row]
        _add_drawn(slots[a:b], more[a:b], prices[a:b], now[a:b], following[a:b], x, y, share)
        c, d = second - n, b - n
        later, drawn = slots[second:b], more[second:b]
        _add_drawn(later, drawn, prices[c:d], now[c:d], following[c:d], ZERO, before, share)
    for t in range(first, end):
        costs[t] += total(slots[t * n : (t + 1) * n])


@borrowing_kernel
def _add_drawn(
    slots: Singles,
    more: Singles,
    prices: Singles,
    now: Singles,
    following: Singles,
    x: Any,
    y: Any,
    share: float,
) -> None:
    factor = np.float32(share)
    for i in range(len(slots)):
        deficit = max(now[i] + x * more[i], following[i] + y * more[i])
        slots[i] += factor * prices[i] * max(deficit, ZERO)


@borrowing_kernel
def _set_pieces(store: Any, draws: Floats, costs: Floats, levels: Levels, t: int) -> None:
    """Join the costs of rising `draws` by straight lines, and restate them for the level."""
    pieces, count, slope = levels.pieces[t], 0, -np.inf
    levels.steepest[t] = _rise(store, draws[0])
    for j in range(len(draws) - 1):
        low, high = draws[j], draws[j + 1]
        price = (costs[j + 1] - costs[j]) / (high - low) if high > low else 0.0
        if low < min(high, 0.0):
            slope = max((price - store.discharge_cost) / store.drain, slope)
            pieces[count, SLOPE], pieces[count, LENGTH] = slope, (min(high, 0) - low) * store.drain
            count += 1
        if high > max(low, 0.0) and store.gain > 0:
            slope = max((price + store.charge_cost) / store.gain, slope)
            pieces[count, SLOPE], pieces[count, LENGTH] = slope, (high - max(low, 0)) * store.gain
            count += 1
    for j in range(count, len(pieces)):
        pieces[j, LENGTH] = 0.0


@borrowing_kernel
def _rise(store: Any, draw: float) -> float:
    return draw * (store.gain if draw > 0 else store.drain)
