"""The annealer's compiled loops.

Between calls, every row of `State.on` keeps its unit's rules, the cells estimate that commitment,
and each period holds the sums of its cells. No switch reads or writes beyond a unit's `sight`, so
its work does not grow with the horizon.
"""

from typing import Any, NamedTuple

import numpy as np

from ucbench.solvers.jit import kernel

Array = np.ndarray

LONGEST_SWITCH = 48  # periods on either side of the chosen cell, unless minimum times need more
NO_UNIT = -1  # fills the table of a core whose periods differ in size
NEARER_END, FARTHER_END, WHOLE_SPELL, INSIDE = range(4)  # the shapes of a switch


def _record(floats: str, integers: str = "") -> np.dtype:
    return np.dtype([(x, float) for x in floats.split()] + [(x, int) for x in integers.split()])


# These fields mean what they do in `unit_rules`, but for the last six. No cell before `first_free`
# can switch. A start or a stop changes output for `lag` and `lead` periods, and a start's cost
# depends on the last `memory` periods. Nothing that is over `sight` periods away affects a switch.
UNIT = _record(
    "p_max ramp_up ramp_down initial_output first_output last_output first_reach last_reach "
    "reach_ramp opening_high opening_reach",
    "min_up min_down initial_periods initially_on first_free lead lag memory sight holds_reserve",
)
# A cell's `cost` is net of what its `power` earns at its `price`, which is the unit's energy price
# less the reserve price, and of its `bonus` for being on. `wanted`, `floor` and `ceiling` are its
# priced, least and most output in a long run; `low` and `high` are the limits in this one. `reach`
# is output plus reserve.
CELL = _record("price bonus wanted floor ceiling cost power low high reach")
# A period holds its cells' sums. Power from `least` to `most` needs no rebalancing. Reach below
# `need` is a shortage, which costs `weight` a MW.
PERIOD = _record(
    "power low high reach reserve_price curvature least most min_thermal max_thermal need weight",
    "n_lessons",
)


class State(NamedTuple):
    """A commitment with its estimated dispatch.

    `lines` has the intercept and slope of each piece of each cost curve, and `starts` has the lag
    and cost of each start-up category. On a grid, a cell's power times its `strain` is added to its
    period's `stress`, whose square is the cost of bringing the flows back within their limits. Each
    of a period's lessons has a `lack`, which a cell lowers by its `merit` times its most output, or
    raises by that times its least if the merit is negative.
    """

    units: Array
    lines: Array
    starts: Array
    cells: Array
    strain: Array
    merit: Array
    periods: Array
    stress: Array
    lack: Array
    on: Array

    def of_columns(self, unit: Array, on: Array) -> "State":
        """A separate state, with a row for each of some commitments of single units."""
        rows = {x: getattr(self, x).take(unit, axis=0) for x in _BY_UNIT}
        return State(on=on, **rows, **{x: getattr(self, x).copy() for x in _BY_PERIOD})


_BY_UNIT = "units", "lines", "starts", "cells", "strain", "merit"
_BY_PERIOD = "periods", "stress", "lack"


@kernel
def _draw(seed: Array, n: int) -> int:
    """A random integer below `n`. Knuth's generator is several times faster than NumPy's here."""
    seed[0] = seed[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return int(np.int64(((seed[0] >> np.uint64(32)) * np.uint64(n)) >> np.uint64(32)))


@kernel
def _draw_shape(seed: Array) -> int:
    """`NEARER_END` five times in eight, and each other shape once."""
    return max(_draw(seed, np.int64(8)) - 4, NEARER_END)


@kernel
def _penalty(period: Any, power: float, low: float, high: float, reach: float) -> float:
    """What the rows that join units add to the objective, in a period with these sums."""
    imbalance = max(period.least - power, power - period.most, 0.0)
    shortage = max(period.need - reach, 0.0) + max(period.min_thermal - high, 0.0)
    shortage += max(low - period.max_thermal, 0.0)
    return period.curvature * imbalance**2 + period.weight * shortage


@kernel
def _spell_start(on: Array, g: int, t: int, sight: int) -> int:
    """The first period of the run or pause that holds `t`, or the first within sight."""
    start, limit = t, max(t - sight, 0)
    while start > limit and on[g, start - 1] == on[g, t]:
        start -= 1
    return start


@kernel
def _spell_stop(on: Array, g: int, t: int, sight: int) -> int:
    """The period after the run or pause that holds `t`, or the first out of sight."""
    stop, limit = t + 1, min(t + 1 + sight, on.shape[1])
    while stop < limit and on[g, stop] == on[g, t]:
        stop += 1
    return stop


@kernel
def _startup_cost(starts: Array, g: int, pause: int) -> float:
    cost = starts[g, 0, 1]
    for k in range(1, starts.shape[1]):
        if starts[g, k, 0] <= pause:
            cost = starts[g, k, 1]
    return cost


@kernel
def _running_cost(lines: Array, g: int, power: float) -> float:
    cost = -np.inf
    for k in range(lines.shape[1]):
        cost = max(cost, lines[g, k, 0] + lines[g, k, 1] * power)
    return cost


@kernel
def _rescore(state: State, g: int, first: int, last: int, keep: bool) -> tuple[float, float, int]:
    """Estimate a unit's cells afresh from `first` to before `last`, and `keep` them or not.

    Returns the change of the objective, that of the unit's reduced cost, and the worst-hit period.
    """
    lines, starts, cells, on = state.lines, state.starts, state.cells, state.on
    strain, stress, merit, lack = state.strain, state.stress, state.merit, state.lack
    unit, n = state.units[g], on.shape[1]
    running, since = unit.initially_on, -unit.initial_periods
    if running:
        since -= n  # so that no start-up limit applies
    began = _spell_start(on, g, max(first - 1, 0), unit.sight)
    if first > 0 and (began > 0 or on[g, 0] != running):
        running, since = on[g, first - 1], began
    previous = cells[g, first - 1].power if first else unit.initial_output
    stop, total, own, worst, worst_period = -1, 0.0, 0.0, -np.inf, first
    for t in range(first, last):
        cell, period = cells[g, t], state.periods[t]
        cost = power = low = high = reach = 0.0
        if on[g, t] != running:
            if on[g, t]:
                cost = _startup_cost(starts, g, t - since)
            running, since = on[g, t], t
        if running:
            if stop <= t:
                stop = _spell_stop(on, g, t, last + unit.lead - t - 1)
            started_at = unit.opening_high if since == 0 else unit.first_output
            high = min(cell.ceiling, started_at + (t - since) * unit.ramp_up)
            if stop < n:  # the end of the horizon is no stop
                high = min(high, unit.last_output + (stop - 1 - t) * unit.ramp_down)
            power, low = min(cell.wanted, high), min(cell.floor, high)
            reach = min(previous + unit.reach_ramp, unit.p_max)
            if t == since:
                reach = unit.opening_reach if t == 0 else unit.first_reach
            if t + 1 == stop and stop < n:
                reach = min(reach, unit.last_reach)
            if not unit.holds_reserve:
                reach = power
            cost += _running_cost(lines, g, power) - cell.price * power - cell.bonus
        previous = power
        if cost == cell.cost and reach == cell.reach and high == cell.high:
            continue
        sums = (
            period.power + power - cell.power,
            period.low + low - cell.low,
            period.high + high - cell.high,
            period.reach + reach - cell.reach,
        )
        change = _penalty(period, sums[0], sums[1], sums[2], sums[3])
        change -= _penalty(period, period.power, period.low, period.high, period.reach)
        for k in range(strain.shape[2]):
            push = strain[g, t, k] * (power - cell.power)
            change += push * (2 * stress[t, k] + push)
            if keep:
                stress[t, k] += push
        for k in range(period.n_lessons):
            relief = merit[g, t, k] * (high - cell.high if merit[g, t, k] > 0 else low - cell.low)
            change += period.weight * (max(lack[t, k] - relief, 0.0) - max(lack[t, k], 0.0))
            if keep:
                lack[t, k] -= relief
        earned = period.reserve_price * (reach - cell.reach)
        total, own = total + cost - cell.cost + change, own + cost - cell.cost - earned
        if change + earned > worst and reach != cell.reach:
            worst, worst_period = change + earned, t
        if keep:
            period.power, period.low, period.high, period.reach = sums
            cell.cost, cell.power, cell.low = cost, power, low
            cell.high, cell.reach = high, reach
    return total, own, worst_period


@kernel
def score_all(state: State) -> None:
    """Bring the cells and the sums up to date with `state.on`."""
    for g in range(len(state.units)):
        _rescore(state, g, np.int64(0), state.on.shape[1], np.bool_(True))


@kernel
def _switch(state: State, g: int, a: int, b: int, keep: bool) -> tuple[float, float, int]:
    """Switch periods `a` to before `b`, and switch them back unless asked to `keep` that."""
    unit, on, n = state.units[g], state.on, state.on.shape[1]
    for t in range(a, b):
        on[g, t] ^= 1
    last = min(b + unit.lag, n)
    while last < min(b + unit.memory, n) and not on[g, last - 1]:
        last += 1  # the next start's cost depends on this switch
    result = _rescore(state, g, max(a - unit.lead, 0), last, keep)
    if not keep:
        for t in range(a, b):
            on[g, t] ^= 1
    return result


@kernel
def _stretch(state: State, g: int, t: int, shape: int, seed: Array) -> tuple[int, int]:
    """Periods around `t` that can switch together within the minimum times. There may be none."""
    unit, n, running = state.units[g], state.on.shape[1], state.on[g, t]
    start = _spell_start(state.on, g, t, unit.sight)
    stop = _spell_stop(state.on, g, t, unit.sight)
    this, other = (unit.min_up, unit.min_down) if running else (unit.min_down, unit.min_up)
    opening = start == 0 and running == unit.initially_on
    a, b = start, stop
    if shape == INSIDE:
        length = other + _draw(seed, np.int64(3))
        a = max(t - _draw(seed, length), start)
        b = min(a + length, stop)
    elif shape != WHOLE_SPELL:
        start_is_nearer = t - start < stop - 1 - t
        a, b = (start, t + 1) if start_is_nearer == (shape == NEARER_END) else (t, stop)
    a, b = max(a, t - LONGEST_SWITCH), min(b, t + 1 + LONGEST_SWITCH)
    if a - start < this and not opening:  # what is left before would be too short
        a = start
    a = max(a, unit.first_free)
    if a > start or opening:  # a new spell begins, and must last
        b = min(max(b, a + other), stop)
    if stop - b < this and stop < n:  # what is left after would be too short
        b = stop
    return a, b


@kernel
def fill_switch_costs(state: State, seed: Array, first: int, last: int, costs: Array) -> None:
    """Lower each cell of `costs` to the rise of reduced cost of any switch tried that holds it.

    Switches are tried around the periods from `first` to before `last`.
    """
    on, n = state.on, state.on.shape[1]
    for g in range(len(costs)):
        for t in range(max(first, state.units[g].first_free), last):
            edge = t == 0 or t == n - 1 or on[g, t - 1] != on[g, t + 1]
            for shape in (NEARER_END, INSIDE):
                if shape == NEARER_END and not edge and t % 2 == 0:
                    continue  # its neighbours' switches cover this cell
                a, b = _stretch(state, g, t, shape, seed)
                if a < b:
                    own = _switch(state, g, a, b, np.bool_(False))[1]
                    for s in range(a, b):
                        costs[g, s] = min(costs[g, s], own)


@kernel
def sweep(
    state: State,
    seed: Array,
    core: Array,
    n_tries: int,
    n_partners: int,
    temperature: float,
    cutoff: float,
) -> None:
    """Try switches in the `core`, which lists some units for each period.

    One that is refused gets partners, of the opposite sign, in the period where it hurts most,
    unless it raises its unit's reduced cost by `cutoff` or more.
    """
    yes, no, grains = np.bool_(True), np.bool_(False), np.int64(2**20)
    for _ in range(n_tries):
        t = _draw(seed, len(core))
        g = core[t, _draw(seed, core.shape[1])]
        if g == NO_UNIT:
            continue
        a, b = _stretch(state, g, t, _draw_shape(seed), seed)
        if a >= b:
            continue
        allowed = -temperature * np.log((_draw(seed, grains) + 1) / grains)
        change, own, t = _switch(state, g, a, b, no)
        if change >= allowed and own >= cutoff:
            continue
        _switch(state, g, a, b, yes)
        for _ in range(n_partners if change >= allowed else 0):
            h = core[t, _draw(seed, core.shape[1])]
            if h != NO_UNIT and state.on[h, t] == state.on[g, a]:
                c, d = _stretch(state, h, t, _draw_shape(seed), seed)
                if c < d and change + _switch(state, h, c, d, no)[0] < allowed:
                    change += _switch(state, h, c, d, yes)[0]
                    break
        if change >= allowed:
            _switch(state, g, a, b, yes)
