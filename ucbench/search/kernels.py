"""The annealer's compiled loops.

Between calls, every row of `State.on` keeps its unit's rules, the cells estimate that commitment,
and each period holds the sums of its cells. No switch reads or writes beyond a unit's `sight`, so
its work does not grow with the horizon. Only stores are followed further, until they forget it.
"""

from typing import Any, NamedTuple

import numpy as np

from ucbench.solvers.jit import borrowing_kernel

Array = np.ndarray
Sums = tuple[float, float, float, float, float]  # a period's power, low, high, reach and stretch
Switch = tuple[int, int, int]  # a unit, the first period, and the period after the last

TRUSTED_STRETCH = 0.7  # the rest may clash with the limits of the period before
_GRAINS = 2**20  # the values of a random share
NO_UNIT = -1  # fills the table of a core whose periods differ in size
# The shapes of a switch. It goes from its cell to an end of that cell's run or pause, or takes all
# of that, or a short piece inside, or a few periods at the nearer end, or the periods of another.
NEARER_END, FARTHER_END, WHOLE_SPELL, INSIDE, EDGE, ALIKE = range(6)
# Shapes of switches, and of their partners, that mostly move the ends of runs.
_ANY = [NEARER_END, WHOLE_SPELL, INSIDE, INSIDE, EDGE, EDGE]
TRIMMING = np.array([[*_ANY, EDGE, NEARER_END, FARTHER_END, FARTHER_END], [*_ANY, *[ALIKE] * 4]])


def record(floats: str, integers: str = "") -> np.dtype:
    """A record type, from the names of its fields."""
    return np.dtype([(x, float) for x in floats.split()] + [(x, int) for x in integers.split()])


# These fields mean what they do in `unit_rules`, as far as `initially_on`. No cell before
# `first_free` can switch, nor a later one that is `locked`. A start or a stop changes output for
# `lag` and `lead` periods, and a start's cost depends on the last `memory` periods. A switch goes
# at most `longest` periods from its chosen cell, unless minimum times need more. Nothing that is
# over `sight` periods away affects it.
UNIT = record(
    "p_max ramp_up ramp_down initial_output first_output last_output first_reach last_reach "
    "reach_ramp opening_high opening_reach",
    "min_up min_down initial_periods initially_on "
    "first_free has_locks lead lag memory longest sight holds_reserve",
)
# A cell's `cost` is net of what its `power` earns at its `price`, and of its `bonus` for being on.
# `wanted`, `floor` and `ceiling` are its priced, least and most output in a long run; `low` and
# `high` are the limits in this one. `reach` is output plus reserve. It would rise by `stretch` if
# the output before were at its most, which only the estimate without `extras` counts.
CELL = record("price bonus wanted floor ceiling cost power low high reach stretch")
# A period holds its cells' sums, and the `cost` of rebalancing them. Power from `least` to `most`
# needs none. Reach below `need` is a `shortage`, which costs `weight` a MW. With rungs, a MW less
# than `reserve` between the least output and the reach costs `shortfall`, and `softness` of their
# cost is replaced by its value at the prices. `rebalancing` explains the last line of fields.
PERIOD = record(
    "power low high reach stretch cost shortage reserve_price curvature least most "
    "min_thermal max_thermal need weight reserve shortfall softness "
    "rise drop most_lowered spill stretch_price refund prepared",
    "n_cuts",
)
# A rung holds its cells' `supply`, which is usable as far as `reserve` is left below the reach. Its
# table begins at `origin`, and gives the `cost` of that. At the master's prices, a MW of supply is
# `worth` so much. `excess` is what is usable beyond `demand`, and `trial` is that during a switch.
RUNG = record("supply reserve cost origin steps_a_mw worth demand excess trial")
# All stores as one, in one period. A MW of charge puts `gain` into the level, and a MW of discharge
# takes `drain` out. `cost` is that of the energy which they lack in this period.
STORE = record("max_charge max_discharge min_level max_level kept gain drain cost")
# A band of values of stored energy, of this `height`. There the stores charge from the excess of
# the rung `buys`, and discharge into the want of the rung `sells`.
BAND = record("height", "buys sells")


class Congestion(NamedTuple):
    """A cell's power times its `strain` is added to its period's `stress`.

    The square of that is the cost of bringing a grid's flows back within their limits.
    """

    strain: Array
    stress: Array


class Cuts(NamedTuple):
    """Each of a period's capacity cuts has a `violation`. With stores, one row serves all periods.

    A cell lowers it by its `factor` times its most output, or raises it by that times its least if
    the factor is negative. `relief` gathers that during a switch.
    """

    factor: Array
    violation: Array
    relief: Array


class Ladder(NamedTuple):
    """A cell's `offers`, within its limits, are added to its period's `rungs`.

    Their costs are in `tables`. `levels` has the `stores`' level before each period, in each of the
    `bands`, and a last row for trials.
    """

    offers: Array
    rungs: Array
    tables: Array
    stores: Array
    bands: Array
    levels: Array


class State(NamedTuple):
    """A commitment, `on`, with its estimated dispatch.

    `lines` has the intercept and slope of each piece of each cost curve, and `starts` has the lag
    and cost of each start-up category. `locked` cells have a fixed status.

    An estimate leaves empty what it does not use of `congestion`, `cuts` and `ladder`. If it uses
    none, `extras` is empty too. A tuple's length is part of its type, so the compiler then leaves
    their code out, and a sweep is a fifth faster.
    """

    units: Array
    lines: Array
    starts: Array
    locked: Array
    on: Array
    cells: Array
    periods: Array
    congestion: Congestion
    cuts: Cuts
    ladder: Ladder
    extras: tuple[bool, ...]


@borrowing_kernel
def draw(seed: Array, n: int) -> int:
    """A random integer below `n`. Knuth's generator is several times faster than NumPy's here."""
    seed[0] = seed[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return int(np.int64(((seed[0] >> np.uint64(32)) * np.uint64(n)) >> np.uint64(32)))


@borrowing_kernel
def _choose(seed: Array, choices: Array) -> int:
    return choices[draw(seed, len(choices))]


@borrowing_kernel
def rebalancing(period: Any, power: float, low: float, reach: float) -> float:
    """What it costs, beyond the price, to meet the demand and reserve of a period on one bus.

    The first MW of more output costs `rise`, and that of less costs `drop`. A surplus that cannot
    be lowered, or is beyond `most_lowered`, is spilled and so loses the price `spill`. Reach is
    stretched at `stretch_price`. Spare reach earns a `refund` on the MW that were `prepared`: those
    that ran at a loss in the period before, only to ramp up in time.
    """
    cost, surplus = 0.0, power - period.least
    if period.stretch_price > 0:
        lack = max(period.need, low + period.reserve) - reach
        cost = max(period.stretch_price * lack, period.refund * max(lack, -period.prepared))
    if surplus < 0:
        return cost - surplus * (period.rise - period.curvature * surplus)
    lowered = min(surplus, power - low, period.most_lowered)
    cost += lowered * (period.drop + period.curvature * lowered)
    return cost + period.spill * (surplus - lowered)


@borrowing_kernel
def _judge(state: State, period: Any, sums: Sums) -> tuple[float, float]:
    """The cost of rebalancing a period with these sums, and the MW by which it is short."""
    power, low, high, reach, stretch = sums
    if len(state.extras):
        cost = period.curvature * max(period.least - power, power - period.most, 0.0) ** 2
        lack = period.need - reach
    else:
        cost = rebalancing(period, power, low, reach)
        lack = max(period.need, low + period.reserve) - reach - TRUSTED_STRETCH * stretch
    shortage = max(lack, 0.0)
    if high < period.min_thermal or low > period.max_thermal:  # which is seldom
        shortage += max(period.min_thermal - high, 0.0) + max(low - period.max_thermal, 0.0)
    return cost, shortage


@borrowing_kernel
def _relieve(state: State, t: int, keep: bool) -> float:
    """Use up the relief on the cuts of period `t`, and say how their penalty changes."""
    violation, relief = state.cuts.violation, state.cuts.relief
    period, change = state.periods[t], 0.0
    for k in range(period.n_cuts):
        change += max(violation[t, k] - relief[k], 0.0) - max(violation[t, k], 0.0)
        if keep:
            violation[t, k] -= relief[k]
        relief[k] = 0.0
    return period.weight * change


@borrowing_kernel
def _climb(
    state: State, g: int, t: int, low: float, high: float, reach: float, keep: bool
) -> tuple[float, float]:
    """How new limits of a cell change the cost of its period's rungs, and what it earns on them."""
    cell, period = state.cells[g, t], state.periods[t]
    offers, rungs, tables = state.ladder.offers, state.ladder.rungs, state.ladder.tables
    least, most = period.low + low - cell.low, period.reach + reach - cell.reach
    # Reserve lies above the least output, however little a scenario demands.
    change = max(least + period.reserve - most, 0.0) - max(
        period.low + period.reserve - period.reach, 0.0
    )
    change, earned = period.shortfall * change, 0.0
    for k in range(offers.shape[2]):
        rung, offer = rungs[t, k], offers[g, t, k]
        more = min(max(offer, low), high) - min(max(offer, cell.low), cell.high)
        usable = min(rung.supply + more, max(most - rung.reserve, least))
        place = (usable - rung.origin) * rung.steps_a_mw
        i = np.uint32(min(max(place, 0.0), tables.shape[2] - 2.0))
        below, above = tables[t, k, i], tables[t, k, np.uint32(i + 1)]
        cost = below + (place - i) * (above - below)
        change, earned = change + cost - rung.cost, earned + rung.worth * more
        rung.trial = usable - rung.demand
        if keep:
            rung.supply, rung.cost, rung.excess = rung.supply + more, cost, rung.trial
    return change, earned


@borrowing_kernel
def _run_stores(state: State, first: int, last: int, keep: bool) -> float:
    """How the rungs' trials, from `first` to before `last`, change the cost of stored energy.

    Within one band, greed is best: take all that is offered, and give all that is asked. Energy
    that is then lacking must come from a higher band, and so costs this band's height more.
    """
    rungs, bands, levels = state.ladder.rungs, state.ladder.bands, state.ladder.levels
    n, change = len(rungs), 0.0
    for j in range(len(bands)):
        levels[n + 1, j] = levels[first, j]
    for t in range(first, n):
        store, cost, differs = state.ladder.stores[t], 0.0, False
        for j in range(len(bands)):
            band = bands[j]
            charge = min(max(rungs[t, band.buys].trial, 0.0), store.max_charge)
            discharge = min(max(-rungs[t, band.sells].trial, 0.0), store.max_discharge)
            level = store.kept * levels[n + 1, j] + store.gain * charge - store.drain * discharge
            cost += band.height * max(store.min_level - level, 0.0)
            levels[n + 1, j] = level = min(max(level, store.min_level), store.max_level)
            differs |= level != levels[t + 1, j]
            if keep:
                levels[t + 1, j] = level
        change += cost - store.cost
        if keep:
            store.cost = cost
        if t + 1 >= last and not differs:
            break  # stores that are full or empty forget the switch
    for t in range(first, last):
        for k in range(rungs.shape[1]):
            rungs[t, k].trial = rungs[t, k].excess
    return change


@borrowing_kernel
def _spell_start(on: Array, g: int, t: int, sight: int) -> int:
    """The first period of the run or pause that holds `t`, or the first within sight."""
    start, limit = t, max(t - sight, 0)
    while start > limit and on[g, start - 1] == on[g, t]:
        start -= 1
    return start


@borrowing_kernel
def _spell_stop(on: Array, g: int, t: int, sight: int) -> int:
    """The period after the run or pause that holds `t`, or the first out of sight."""
    stop, limit = t + 1, min(t + 1 + sight, on.shape[1])
    while stop < limit and on[g, stop] == on[g, t]:
        stop += 1
    return stop


@borrowing_kernel
def _startup_cost(starts: Array, g: int, pause: int) -> float:
    cost = starts[g, 0, 1]
    for k in range(1, starts.shape[1]):
        if starts[g, k, 0] <= pause:
            cost = starts[g, k, 1]
    return cost


@borrowing_kernel
def running_cost(lines: Array, g: int, power: float) -> float:
    """The cost of a period at this `power`. Below the least output, the first piece goes on."""
    cost = -np.inf
    for k in range(lines.shape[1]):
        cost = max(cost, lines[g, k, 0] + lines[g, k, 1] * power)
    return cost


@borrowing_kernel
def _rescore(
    state: State, g: int, first: int, last: int, keep: bool, judges: bool
) -> tuple[float, float, int]:
    """Estimate a unit's cells afresh from `first` to before `last`, and `keep` them or not.

    Returns the change of the objective, that of the unit's reduced cost, and the worst-hit period.
    Only the second holds unless it `judges` the periods, which takes much of the time.
    """
    lines, starts, cells, on = state.lines, state.starts, state.cells, state.on
    (strain, stress), (factor, violation, relief) = state.congestion, state.cuts
    unit, n = state.units[g], on.shape[1]
    running, since = unit.initially_on, -unit.initial_periods
    if running:
        since -= n  # so that no start-up limit applies
    began = _spell_start(on, g, max(first - 1, 0), unit.sight)
    if first > 0 and (began > 0 or on[g, 0] != running):
        running, since = on[g, first - 1], began
    # Reserve ramps from the output before. A scenario that is about to be scarce knows that, and
    # raises its output beforehand, so with rungs it ramps from the most.
    extras = len(state.extras) > 0
    climbs, previous = extras and state.ladder.rungs.shape[1] > 0, unit.initial_output
    if first:
        previous = cells[g, first - 1].high if climbs else cells[g, first - 1].power
    previous_high = cells[g, first - 1].high if first else previous
    stop, total, own, worst, worst_period = -1, 0.0, 0.0, -np.inf, first
    for t in range(first, last):
        cell, period = cells[g, t], state.periods[t]
        cost = power = low = high = reach = stretch = 0.0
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
            most = unit.p_max
            if t == since:
                reach = most = unit.opening_reach if t == 0 else unit.first_reach
            if t + 1 == stop and stop < n:
                reach, most = min(reach, unit.last_reach), min(most, unit.last_reach)
            if reach < most and unit.holds_reserve and not extras:
                stretch = min(previous_high + unit.reach_ramp, most) - reach
            if not unit.holds_reserve:
                reach = high if climbs else power
            cost += running_cost(lines, g, power) - cell.price * power - cell.bonus
        previous, previous_high = high if climbs else power, high
        has_same_limits = reach == cell.reach and high == cell.high and stretch == cell.stretch
        if cost == cell.cost and has_same_limits:
            continue  # most cells near a switch stay as they were
        sums = (
            period.power + power - cell.power,
            period.low + low - cell.low,
            period.high + high - cell.high,
            period.reach + reach - cell.reach,
            period.stretch + stretch - cell.stretch,
        )
        rebalanced, shortage = _judge(state, period, sums) if judges else (0.0, 0.0)
        change = rebalanced - period.cost + period.weight * (shortage - period.shortage)
        for k in range(strain.shape[2] if extras else 0):
            push = strain[g, t, k] * (power - cell.power)  # (stress + push)**2 - stress**2 follows
            change += push * (2 * stress[t, k] + push)
            if keep:
                stress[t, k] += push
        for k in range(period.n_cuts if extras else 0):
            relief[k] += factor[g, t, k] * (
                high - cell.high if factor[g, t, k] > 0 else low - cell.low
            )
        if extras and period.n_cuts and len(violation) > 1:
            change += _relieve(state, t, keep)
        earned = period.reserve_price * (reach - cell.reach)
        if climbs:
            climbed, paid = _climb(state, g, t, low, high, reach, keep)
            earned += paid
            change += climbed - period.softness * (climbed + earned)
        # What the cell earns at the prices is to be expected. A loss beyond that is the period's
        # own want, which another unit could meet: so that is where partners are sought.
        total, own = total + cost - cell.cost + change, own + cost - cell.cost - earned
        if change + earned > worst and reach != cell.reach:
            worst, worst_period = change + earned, t
        if keep:
            period.power, period.low, period.high, period.reach, period.stretch = sums
            period.cost, period.shortage = rebalanced, shortage
            cell.cost, cell.power, cell.low = cost, power, low
            cell.high, cell.reach, cell.stretch = high, reach, stretch
    if extras and len(violation) == 1:  # a cut spans many periods, and is judged after them all
        total += _relieve(state, 0, keep)
    if extras and len(state.ladder.bands):
        total += (1 - state.periods[0].softness) * _run_stores(state, first, last, keep)
    return total, own, worst_period


@borrowing_kernel
def score_all(state: State) -> None:
    """Bring the cells and the sums up to date with `state.on`."""
    for g in range(len(state.units)):
        _rescore(state, g, 0, state.on.shape[1], True, True)
    for t in range(len(state.periods)):  # their limits and prices may be new
        period = state.periods[t]
        sums = period.power, period.low, period.high, period.reach, period.stretch
        period.cost, period.shortage = _judge(state, period, sums)


@borrowing_kernel
def switch(state: State, g: int, a: int, b: int, keep: bool) -> tuple[float, float, int]:
    """Switch periods `a` to before `b`, and switch them back unless asked to `keep` that."""
    return _switch(state, g, a, b, keep, True)


@borrowing_kernel
def _switch(
    state: State, g: int, a: int, b: int, keep: bool, judges: bool
) -> tuple[float, float, int]:
    unit, on, n = state.units[g], state.on, state.on.shape[1]
    for t in range(a, b):
        on[g, t] ^= 1
    last = min(b + unit.lag, n)
    while last < min(b + unit.memory, n) and not on[g, last - 1]:
        last += 1  # the next start's cost depends on this switch
    result = _rescore(state, g, max(a - unit.lead, 0), last, keep, judges)
    if not keep:
        for t in range(a, b):
            on[g, t] ^= 1
    return result


@borrowing_kernel
def _stretch(
    state: State, g: int, t: int, shape: int, seed: Array, like: tuple[int, int]
) -> tuple[int, int]:
    """Periods around `t` that can switch together within the minimum times. There may be none.

    `like` has the first period and the end of the switch that `ALIKE` copies.
    """
    unit, n, running = state.units[g], state.on.shape[1], state.on[g, t]
    start = _spell_start(state.on, g, t, unit.sight)
    stop = _spell_stop(state.on, g, t, unit.sight)
    this, other = (unit.min_up, unit.min_down) if running else (unit.min_down, unit.min_up)
    opening = start == 0 and running == unit.initially_on
    a, b = start, stop
    if shape == INSIDE:
        length = other + draw(seed, 3)
        a = max(t - draw(seed, length), start)
        b = min(a + length, stop)
    elif shape == EDGE:  # an end of the horizon is no edge, as a new spell would begin there
        length = 1 + draw(seed, 1 + draw(seed, 3))
        at_start = stop == n or (start > 0 and t - start < stop - 1 - t)
        a, b = (start, min(start + length, stop)) if at_start else (max(stop - length, start), stop)
        if max(t - a, b - 1 - t) > unit.longest:
            return t, t  # so far off, it may be only the end of sight
    elif shape == ALIKE:  # now and then a little longer, since units start and stop at low output
        a = max(min(like[0], t) - draw(seed, 4) // 3, start)
        b = min(max(like[1], t + 1) + draw(seed, 4) // 3, stop)
    elif shape != WHOLE_SPELL:
        start_is_nearer = t - start < stop - 1 - t
        a, b = (start, t + 1) if start_is_nearer == (shape == NEARER_END) else (t, stop)
    a, b = max(a, t - unit.longest), min(b, t + 1 + unit.longest)
    if a - start < this and not opening:  # what is left before would be too short
        a = start
    a = max(a, unit.first_free)
    if a > start or opening:  # a new spell begins, and must last
        b = min(max(b, a + other), stop)
    if stop - b < this and stop < n:  # what is left after would be too short
        b = stop
    for s in range(a, b if unit.has_locks else a):
        if state.locked[g, s]:
            return a, a
    return a, b


@borrowing_kernel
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
                a, b = _stretch(state, g, t, shape, seed, (t, t))
                if a < b:
                    own = _switch(state, g, a, b, False, False)[1]
                    for s in range(a, b):
                        costs[g, s] = min(costs[g, s], own)


@borrowing_kernel
def allowance(seed: Array, temperature: float) -> float:
    """Metropolis's test, drawn beforehand, so that a switch and its partner pass it as one."""
    return -temperature * np.log((draw(seed, _GRAINS) + 1) / _GRAINS)


@borrowing_kernel
def propose(
    state: State,
    seed: Array,
    core: Array,
    shapes: Array,
    n_partners: int,
    allowed: float,
    bar: float,
    cutoff: float,
) -> tuple[Switch, Switch, float]:
    """Try a switch in the `core`, and make it if it raises the objective by less than `bar`.

    Its shape is drawn from the first row of `shapes`, and partners' from the second. If it costs
    more than is `allowed`, it gets partners, of the opposite sign, in the period where it hurts
    most, unless it raises its unit's reduced cost by `cutoff` or more.

    Returns the switches that were made, or `NO_UNIT` in their place, and the rise of reduced cost.
    """
    none: Any = np.int64(NO_UNIT), np.int64(0), np.int64(0)
    t = draw(seed, len(core))
    g = core[t, draw(seed, core.shape[1])]
    if g == NO_UNIT:
        return none, none, 0.0
    a, b = _stretch(state, g, t, _choose(seed, shapes[0]), seed, (t, t))
    if a >= b:
        return none, none, 0.0
    change, own, t = switch(state, g, a, b, False)
    if change >= bar and own >= cutoff:
        return none, none, 0.0  # a partner mends the sums, but not so large a loss at the prices
    switch(state, g, a, b, True)
    for _ in range(n_partners if change >= allowed else 0):
        h = core[t, draw(seed, core.shape[1])]
        if h != NO_UNIT and h != g and state.on[h, t] == state.on[g, a]:
            c, d = _stretch(state, h, t, _choose(seed, shapes[1]), seed, (a, b))
            if c < d and change + switch(state, h, c, d, False)[0] < bar:
                return (g, a, b), (h, c, d), own + switch(state, h, c, d, True)[1]
    if change < bar:
        return (g, a, b), none, own
    switch(state, g, a, b, True)  # no partner would do, and switching again undoes it
    return none, none, 0.0


@borrowing_kernel
def sweep(
    state: State,
    seed: Array,
    core: Array,
    shapes: Array,
    n_tries: int,
    n_partners: int,
    temperature: float,
    cutoff: float,
) -> None:
    """`propose` so many switches in the `core`, which lists some units for each period."""
    for _ in range(n_tries):
        allowed = allowance(seed, temperature)
        propose(state, seed, core, shapes, n_partners, allowed, allowed, cutoff)
