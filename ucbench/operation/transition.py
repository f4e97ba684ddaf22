"""The rules of one period of an operation, compiled. Everything that operates calls `transition`.

It reads a plant, a state, an answer and one period's truth. It writes the next state and the
period's account into arrays of the caller's, and depends on nothing else.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from ucbench.operation.plant import Plant
from ucbench.problem import FREE
from ucbench.problem.arrays import Bools, Commitment, Floats, Ints
from ucbench.solvers.jit import borrowing_kernel
from ucbench.solvers.pricing.shortest_path import startup_cost

COST, SHED, SURPLUS, SHORTFALL, RENEWABLES = range(5)
"""The places in an account's `totals`: money, and then MW."""
N_TOTALS = 5


class Arrays(NamedTuple):
    """A state. `settled` is units by the longest notice, with `FREE` where nothing is settled."""

    on: Bools
    periods: Ints
    output: Floats
    level: Floats
    settled: Commitment

    def each(self, change: Callable[[Any], Any]) -> "Arrays":
        """The state that has `change` of each of these arrays."""
        return Arrays(*map(change, self))


class Orders(NamedTuple):
    """An answer. The last column of `commitment` repeats, and NaN stands for no wish."""

    commitment: Commitment
    power: Floats
    charge: Floats
    discharge: Floats


class Account(NamedTuple):
    """What a period did, beside the state that it left. `low` and `high` are the units' ranges."""

    low: Floats
    high: Floats
    charge: Floats
    discharge: Floats
    totals: Floats


@borrowing_kernel
def transition(
    plant: Plant,
    t: int,
    state: Arrays,
    orders: Orders,
    demand: float,
    wind: float,
    after: Arrays,
    account: Account,
) -> None:
    """Operate period `t` from `state`, and fill in `after` and `account`."""
    known, totals = plant.periods[t], account.totals
    for g in range(len(plant.units)):
        _settle(plant, t, g, state, orders.commitment, after)
        _set_range(plant, t, g, state, after, account)
        wish = orders.power[g]
        after.output[g] = min(wish, account.high[g]) if wish > account.low[g] else account.low[g]

    available = wind + known.other_renewables
    load = demand + _use_stores(plant, t, state, orders, after, account)
    rest = load - _dispatch(plant, load - available, load - known.renewable_min, after, account)
    totals[RENEWABLES] = min(max(rest, known.renewable_min), available)
    totals[SHED] = max(rest - available, 0.0)
    totals[SURPLUS] = max(known.renewable_min - rest, 0.0)
    totals[SHORTFALL] = max(known.reserve - _held_reserve(plant, t, state, after), 0.0)
    totals[COST] = (
        _operating_cost(plant, t, state, after, account)
        + known.shed_penalty * totals[SHED]
        + known.surplus_penalty * totals[SURPLUS]
        + known.reserve_penalty * totals[SHORTFALL]
    )


@borrowing_kernel
def _settle(plant: Plant, t: int, g: int, state: Arrays, plan: Commitment, after: Arrays) -> None:
    """Settle a unit's statuses up to its notice.

    Invariant: after the last settled status, the unit can still keep all of its rules.
    """
    unit, n_periods = plant.units[g], len(plant.periods)
    status, began = int(state.on[g]), t - state.periods[g]
    for k in range(after.settled.shape[1]):
        after.settled[g, k] = FREE
    for k in range(min(unit.notice + 1, n_periods - t)):
        chosen = state.settled[g, k] if k < unit.notice else FREE
        if chosen == FREE:
            wanted = plan[g, min(k, plan.shape[1] - 1)]
            chosen = _legal_status(unit, plant.last_exit[t + k, g], t + k, status, began, wanted)
        if chosen != status:
            status, began = chosen, t + k
        if k == 0:
            after.on[g], after.periods[g] = status == 1, t + 1 - began
        else:
            after.settled[g, k - 1] = status


@borrowing_kernel
def _legal_status(unit: Any, last_exit: Ints, t: int, status: int, began: int, wanted: int) -> int:
    """The `wanted` status for period `t` if the unit may have it, and else the other one."""
    own, other = (unit.min_up, unit.min_down) if status else (unit.min_down, unit.min_up)
    free_from = unit.first_switch if began < 0 else began + own
    if wanted == status:
        stays = last_exit[status] >= free_from
    else:
        is_free = unit.switches_at_once if t == 0 else t >= free_from
        stays = not is_free or last_exit[1 - status] < t + other
    return status if stays else 1 - status


@borrowing_kernel
def _set_range(
    plant: Plant, t: int, g: int, state: Arrays, after: Arrays, account: Account
) -> None:
    """Invariant: from any output in its range, a unit can come down for a settled stop."""
    unit, low, high = plant.units[g], 0.0, 0.0
    if after.on[g]:
        if t == 0:
            low, high = unit.opening_low, unit.opening_high
        elif state.on[g]:
            low = max(state.output[g] - unit.ramp_down, unit.p_min)
            high = min(state.output[g] + unit.ramp_up, unit.p_max)
        else:
            low, high = unit.p_min, unit.first_output
        for k in range(unit.notice):
            if after.settled[g, k] == 0:
                high = min(high, unit.last_output + k * unit.ramp_down)
                break
    account.low[g], account.high[g] = min(low, high), high


@borrowing_kernel
def _use_stores(
    plant: Plant,
    t: int,
    state: Arrays,
    orders: Orders,
    after: Arrays,
    account: Account,
) -> float:
    """Do what is wanted of the stores, and return the MW that they draw.

    Invariant: from each level, all later limits of the store can be kept.
    """
    drawn = 0.0
    for k in range(len(state.level)):
        store = plant.stores[t, k]
        charge = min(orders.charge[k], store.max_charge) if orders.charge[k] > 0 else 0.0
        wish = orders.discharge[k]
        discharge = min(wish, store.max_discharge) if wish > 0 else 0.0
        if not store.simultaneous:
            charge, discharge = max(charge - discharge, 0.0), max(discharge - charge, 0.0)
        before = store.kept * state.level[k]
        level = before + store.gain * charge - store.drain * discharge
        if level > store.high:
            charge, discharge = _moved(
                level - store.high, charge, store.gain, discharge, store.drain
            )
        elif level < store.low:
            discharge, charge = _moved(
                store.low - level, discharge, store.drain, charge, store.gain
            )
        account.charge[k] = charge = min(charge, store.max_charge)
        account.discharge[k] = discharge = min(discharge, store.max_discharge)
        after.level[k] = before + store.gain * charge - store.drain * discharge
        drawn += charge - discharge
    return drawn


@borrowing_kernel
def _moved(
    energy: float, rate: float, effect: float, opposite: float, opposite_effect: float
) -> tuple[float, float]:
    """Move a level by `energy`, first by less of `rate` and then by more of the `opposite`.

    An effect is the MWh by which a MW moves the level.
    """
    if energy < rate * effect:
        return rate - energy / effect, opposite
    if opposite_effect > 0:
        opposite += (energy - rate * effect) / opposite_effect
    return 0.0, opposite


@borrowing_kernel
def _dispatch(plant: Plant, least: float, most: float, after: Arrays, account: Account) -> float:
    """Move the units' total output towards `least` to `most` in merit order, and return it."""
    output, total = after.output, 0.0
    for g in range(len(output)):
        total += output[g]
    for i in range(len(plant.pieces)):
        if total >= least:
            break
        piece = plant.pieces[i]
        g = piece.unit
        room = min(piece.right, account.high[g]) - output[g]
        if room > 0:
            output[g] += min(room, least - total)
            total = min(total + room, least)
    for i in range(len(plant.pieces) - 1, -1, -1):
        if total <= most:
            break
        piece = plant.pieces[i]
        g = piece.unit
        room = output[g] - max(piece.left, account.low[g])
        if room > 0:
            output[g] -= min(room, total - most)
            total = max(total - room, most)
    return total


@borrowing_kernel
def _held_reserve(plant: Plant, t: int, state: Arrays, after: Arrays) -> float:
    held = 0.0
    for g in range(len(plant.units)):
        if not after.on[g]:
            continue
        unit = plant.units[g]
        if t == 0:
            reach = unit.opening_reach
        elif state.on[g]:
            reach = min(state.output[g] + unit.reach_ramp, unit.p_max)
        else:
            reach = unit.first_reach
        if after.settled[g, 0] == 0:
            reach = min(reach, unit.last_reach)
        held += max(reach - after.output[g], 0.0)
    return held


@borrowing_kernel
def _operating_cost(plant: Plant, t: int, state: Arrays, after: Arrays, account: Account) -> float:
    """The cost of starts, of running and of the stores."""
    cost = 0.0
    for g in range(len(plant.units)):
        if after.on[g]:
            cost += plant.units[g].no_load_cost
            if not state.on[g]:
                cost += startup_cost(plant.starts[g], state.periods[g])
    for i in range(len(plant.pieces)):
        piece = plant.pieces[i]
        cost += piece.price * max(min(after.output[piece.unit], piece.right) - piece.left, 0.0)
    for k in range(len(after.level)):
        store = plant.stores[t, k]
        cost += store.charge_cost * account.charge[k] + store.discharge_cost * account.discharge[k]
    return cost
