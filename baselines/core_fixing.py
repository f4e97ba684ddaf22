"""Keep what the prices have decided, and search the few cells that they have not.

Near the best prices, a schedule's excess over the bound comes mostly from whole units that
overshoot the reserve. So the search has two parts, which take turns until the time is up:

- Simulated annealing over the core: each period's units that are cheapest to switch. It never
  solves a dispatch. Each unit produces what the prices pay for, a quadratic term stands for the
  cost of rebalancing, and shortages carry penalties that grow until they are gone.
- A core MILP around the incumbent. It frees the cells on which annealed commitments disagree, or
  the core of some periods, and holds the output of units that are far from the margin.
"""

import time
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.sparse import csr_array

import ucbench
from ucbench import kernel

EARLY_GAP = 5e-4  # the predicted gain in the bound below which a first schedule is worth building
RETRY = 4  # another is built each time that this gain has fallen by this factor
CORE, CORE_SHARE = 14, 0.03  # units a period: this many, or this share of a large fleet
FEWEST_SWEEPS, FIRST_SWEEPS, MOST_SWEEPS = 12, 40, 1000
MOVES = 36  # in a sweep, for each unit of a period's core
PARTNERS = 5  # second moves tried after a first that is no good alone
HOT, COLD = 0.08, 0.005  # temperatures, in the value of one unit's reserve for one period
MARGINAL = 0.02  # a unit is marginal if this relative change of price moves its output
MILP_SECONDS = 2.0
LEAN = {  # on small models with a good start, these steps cost HiGHS more than they bring
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
}

Array = np.ndarray


def record(floats: str, integers: str = "") -> np.dtype:
    return np.dtype([(x, float) for x in floats.split()] + [(x, int) for x in integers.split()])


# `reach` is output plus reserve. A start or stop changes output for `lag` and `lead` periods.
UNIT = record(
    "p_max ramp_up ramp_down initial_output first_output last_output first_reach last_reach "
    "reach_ramp",
    "min_up min_down initial_periods initially_on first_free lead lag",
)
# A cell's `cost` is net of what its `power` earns. `wanted`, `floor` and `ceiling` are its priced,
# least and most output in a long run; `low` and `high` are the limits in this one.
CELL = record("wanted floor ceiling cost power low high reach")
# A period holds its cells' sums. Power from `least` to `most` needs no rebalancing.
PERIOD = record(
    "power low high reach net_price reserve_price curvature least most min_thermal max_thermal "
    "need weight"
)


class State(NamedTuple):
    """A commitment with its estimated dispatch. Costs are lines, and starts are lag and cost."""

    units: Array
    lines: Array
    starts: Array
    cells: Array
    periods: Array
    on: Array


@kernel
def draw(seed: Array, n: int) -> int:
    """A random integer below `n`. Knuth's generator is several times faster than NumPy's here."""
    seed[0] = seed[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return int(np.int64(((seed[0] >> np.uint64(32)) * np.uint64(n)) >> np.uint64(32)))


@kernel
def penalty(period: Any, power: float, low: float, high: float, reach: float) -> float:
    imbalance = max(period.least - power, power - period.most, 0.0)
    shortage = max(period.need - reach, 0.0) + max(period.min_thermal - high, 0.0)
    shortage += max(low - period.max_thermal, 0.0)
    return period.curvature * imbalance**2 + period.weight * shortage


@kernel
def spell(on: Array, g: int, t: int) -> tuple[int, int]:
    """The run or pause that holds period `t`."""
    start, stop = t, t + 1
    while start > 0 and on[g, start - 1] == on[g, t]:
        start -= 1
    while stop < on.shape[1] and on[g, stop] == on[g, t]:
        stop += 1
    return start, stop


@kernel
def rescore(state: State, g: int, first: int, last: int, keep: bool) -> tuple[float, float, int]:
    """Estimate a unit's cells afresh from `first` to before `last`, and `keep` them or not.

    Returns the change of the objective, that of the unit's reduced cost, and the worst-hit period.
    """
    lines, starts, cells, on = state.lines, state.starts, state.cells, state.on
    unit, n = state.units[g], on.shape[1]
    running, since = unit.initially_on, -unit.initial_periods - n * unit.initially_on
    began = spell(on, g, max(first - 1, 0))[0]
    if first > 0 and (began > 0 or on[g, 0] != running):
        running, since = on[g, first - 1], began
    previous = cells[g, first - 1].power if first else unit.initial_output
    stop, total, own, worst, worst_period = -1, 0.0, 0.0, -np.inf, first
    for t in range(first, last):
        cell, period = cells[g, t], state.periods[t]
        cost = power = low = high = reach = 0.0
        if on[g, t] != running:
            for k in range(starts.shape[1] * on[g, t]):
                cost = starts[g, k, 1] if k == 0 or starts[g, k, 0] <= t - since else cost
            running, since = on[g, t], t
        if running:
            if stop <= t:
                stop = t + 1
                while stop < min(n, last + unit.lead) and on[g, stop]:
                    stop += 1
                stop += n * n * (stop == n)  # the end of the horizon is no stop
            high = min(cell.ceiling, unit.first_output + (t - since) * unit.ramp_up)
            high = min(high, unit.last_output + (stop - 1 - t) * unit.ramp_down)
            power, low = min(cell.wanted, high), min(cell.floor, high)
            reach = unit.first_reach if t == since else min(previous + unit.reach_ramp, unit.p_max)
            reach = min(reach, unit.last_reach) if t + 1 == stop else reach
            fuel = -np.inf
            for k in range(lines.shape[1]):
                fuel = max(fuel, lines[g, k, 0] + lines[g, k, 1] * power)
            cost += fuel - period.net_price * power
        previous = power
        if cost == cell.cost and reach == cell.reach and high == cell.high:
            continue
        sums = (
            period.power + power - cell.power,
            period.low + low - cell.low,
            period.high + high - cell.high,
            period.reach + reach - cell.reach,
        )
        change = penalty(period, sums[0], sums[1], sums[2], sums[3])
        change -= penalty(period, period.power, period.low, period.high, period.reach)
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
    for g in range(len(state.units)):
        rescore(state, g, np.int64(0), state.on.shape[1], np.bool_(True))


@kernel
def flip(state: State, g: int, a: int, b: int, keep: bool) -> tuple[float, float, int]:
    """Switch periods `a` to before `b`, and switch them back unless asked to `keep` the move."""
    unit, on, n = state.units[g], state.on, state.on.shape[1]
    for t in range(a, b):
        on[g, t] ^= 1
    last = min(b + unit.lag, n)
    while state.starts[g, 0, 1] < state.starts[g, -1, 1] and last < n and not on[g, last - 1]:
        last += 1  # the next start's cost depends on this move
    result = rescore(state, g, max(a - unit.lead, 0), last, keep)
    for t in range(a, a if keep else b):
        on[g, t] ^= 1
    return result


@kernel
def stretch(state: State, g: int, t: int, kind: int, seed: Array) -> tuple[int, int]:
    """Periods around `t` that can switch together within the minimum times. There may be none.

    By `kind`, they go to the nearer end of the spell, the farther, both, or neither.
    """
    unit, n, running = state.units[g], state.on.shape[1], state.on[g, t]
    start, stop = spell(state.on, g, t)
    this, other = (unit.min_up, unit.min_down) if running else (unit.min_down, unit.min_up)
    opening = start == 0 and running == unit.initially_on
    a, b = start, stop
    if kind < 2:
        a, b = (start, t + 1) if (t - start < stop - 1 - t) == (kind == 0) else (t, stop)
    elif kind == 3:
        length = other + draw(seed, np.int64(3))
        a = max(t - draw(seed, length), start)
        b = min(a + length, stop)
    a = max(start if a - start < this and not opening else a, unit.first_free)
    if a > start or opening:
        b = min(max(b, a + other), stop)
    return a, stop if stop - b < this and stop < n else b


@kernel
def fill_flip_costs(state: State, seed: Array, costs: Array) -> None:
    """For each cell, the least rise of reduced cost seen among moves that switch it."""
    for g in range(len(costs)):
        for t in range(state.units[g].first_free, costs.shape[1]):
            edge = t == 0 or t == costs.shape[1] - 1 or state.on[g, t - 1] != state.on[g, t + 1]
            for kind in range(0 if edge or t % 2 else 3, 4, 3):
                a, b = stretch(state, g, t, kind, seed)
                own = flip(state, g, a, b, np.bool_(False))[1] if a < b else np.inf
                for s in range(a, b):
                    costs[g, s] = min(costs[g, s], own)


@kernel
def sweep(state: State, seed: Array, core: Array, temperature: float, cutoff: float) -> None:
    """Try moves. One that is refused gets partners, of the opposite sign, where it hurts most."""
    yes, no, grains = np.bool_(True), np.bool_(False), np.int64(2**20)
    for _ in range(MOVES * core.shape[1]):
        t = draw(seed, len(core))
        g = core[t, draw(seed, core.shape[1])]
        a, b = stretch(state, g, t, max(draw(seed, np.int64(8)) - 4, 0), seed)
        if a >= b:
            continue
        allowed = -temperature * np.log((draw(seed, grains) + 1) / grains)
        change, own, t = flip(state, g, a, b, no)
        if change >= allowed and own >= cutoff:
            continue
        flip(state, g, a, b, yes)
        for _ in range(PARTNERS if change >= allowed else 0):
            h = core[t, draw(seed, core.shape[1])]
            if state.on[h, t] == state.on[g, a]:
                c, d = stretch(state, h, t, max(draw(seed, np.int64(8)) - 4, 0), seed)
                if c < d and change + flip(state, h, c, d, no)[0] < allowed:
                    change += flip(state, h, c, d, yes)[0]
                    break
        if change >= allowed:
            flip(state, g, a, b, yes)


def unit_records(instance: ucbench.Instance) -> Array:
    fleet, units = instance.fleet, np.zeros(instance.n_units, UNIT)
    for name in filter(lambda x: hasattr(fleet, x), UNIT.names or ()):
        units[name] = getattr(fleet, name)
    units["initial_output"] = np.fmin(fleet.initial_output, fleet.p_max)
    first, last = fleet.startup_limit, fleet.shutdown_limit
    units["first_reach"] = units["last_reach"] = units["reach_ramp"] = fleet.p_max
    if instance.ramping == "pglib":
        first = np.minimum(first, fleet.p_min + fleet.ramp_up)
        last = np.minimum(last, fleet.p_min + fleet.ramp_down)
        units["first_reach"], units["last_reach"] = first, fleet.shutdown_limit
        units["reach_ramp"] = fleet.ramp_up
    units["first_output"], units["last_output"] = first, last
    for name, limit, ramp in (("lag", first, fleet.ramp_up), ("lead", last, fleet.ramp_down)):
        steps = np.ceil((fleet.p_max - limit) / np.maximum(ramp, 1e-9))
        units[name] = np.clip(steps, 1, instance.n_periods)
    units["lag"] += instance.ramping == "pglib"
    return units


class Annealer:
    """The estimate of cost around the master's solution, and the search on it."""

    def __init__(self, obs: ucbench.Observation) -> None:
        self.instance = instance = obs.instance
        self.seed = obs.rng.integers(2**63, size=1, dtype=np.uint64)
        fleet, prices, pool = instance.fleet, obs.prices, obs.pool
        weights = obs.master.weights if obs.converged else obs.proximal.weights
        mix = csr_array((weights, np.arange(len(pool)), pool.first))
        drawn = np.searchsorted(
            weights.cumsum(), np.arange(len(fleet)) + obs.rng.random(len(fleet))
        )
        self.rounded = pool.commitment[drawn.clip(pool.first[:-1], pool.first[1:] - 1)]
        self.fractional = np.abs(mix @ pool.commitment - self.rounded) > 0.05
        typical = (self.fractional if self.fractional.any() else self.rounded >= 0).any(axis=1)
        size = max(float(np.median(fleet.p_max[typical])), 1e-3)
        price = max(float(np.median(np.abs(fleet.curve_cost[typical, -1]))) / size, 1e-6)
        reserve_price = max(prices.reserve.mean(), 0.02 * price)
        self.scale = reserve_price * size
        self.least_weight = 1.3 * prices.reserve + 0.65 * reserve_price

        units = unit_records(instance)
        full = ucbench.envelope(instance, np.ones(instance.shape))
        idle = ucbench.envelope(instance, np.zeros(instance.shape))
        units["first_free"] = (full.commitment == idle.commitment).sum(axis=1)
        cells = np.zeros(instance.shape, CELL)
        cells["floor"], cells["ceiling"] = full.low, full.high
        cells["wanted"] = ucbench.price_commitment(instance, prices, full.commitment).power
        steady = self.rounded.all(axis=1) & ~self.fractional.any(axis=1)
        cells["wanted"][steady] = (mix @ pool.power)[steady]

        step = MARGINAL * price * (-1.0) ** (np.arange(instance.n_periods) // 2)
        response = np.abs(self.output(prices, step) - self.output(prices, -step))
        self.marginal = response > 1e-6
        periods = np.zeros(instance.n_periods, PERIOD)
        periods["curvature"] = np.abs(step) / np.maximum(response.sum(axis=0), size / 4)
        periods["net_price"] = prices.energy - prices.reserve
        periods["reserve_price"] = prices.reserve
        periods["min_thermal"], periods["max_thermal"] = instance.min_thermal, instance.max_thermal
        intercepts = fleet.curve_cost[:, :-1] - fleet.marginal_cost * fleet.curve_output[:, :-1]
        lines = np.stack([intercepts, fleet.marginal_cost], axis=2)
        starts = np.stack([fleet.startup_lag, fleet.startup_cost], axis=2)
        self.state = State(units, lines, starts, cells, periods, self.rounded.copy())
        self.calibrate(pool, weights)
        score_all(self.state)

    def output(self, prices: ucbench.Prices, change: Array) -> Array:
        energy = np.maximum(prices.energy + change, np.minimum(prices.energy, 0))
        changed = ucbench.Prices(energy, prices.reserve)
        return ucbench.price_commitment(self.instance, changed, self.rounded).power

    def calibrate(self, pool: ucbench.Pool, weights: Array) -> None:
        """Set the targets so that the estimate of the master's own mix meets them."""
        instance, periods = self.instance, self.state.periods
        used = np.flatnonzero(weights > 1e-4)
        units, lines, starts, cells = (x.take(pool.unit[used], axis=0) for x in self.state[:4])
        score_all(State(units, lines, starts, cells, periods.copy(), pool.commitment[used]))
        power, reach = (weights[used] @ cells[name].copy() for name in ("power", "reach"))
        made, spare = np.split(weights[used] @ pool.supply[used], 2)
        due = made.clip(instance.min_thermal, instance.max_thermal)
        priced = periods["net_price"] + periods["reserve_price"] > 1e-6
        due = np.where(priced, instance.min_thermal, due)
        most = instance.max_thermal if instance.balance == "exact" else due
        periods["least"], periods["most"] = power + instance.min_thermal - made, power + most - made
        periods["need"] = due + instance.reserve + np.minimum(reach - made - spare, 0)

    def move_to(self, commitment: Array) -> None:
        self.state.on[:] = commitment
        score_all(self.state)

    def flip_costs(self) -> Array:
        costs = np.full(self.instance.shape, np.inf)
        fill_flip_costs(self.state, self.seed, costs)
        return costs

    def anneal(self, n_sweeps: int, hot: float) -> Array | None:
        """Cool from the present commitment. Returns the best with no shortage, and stays there."""
        state, periods = self.state, self.state.periods
        width = min(max(CORE, round(CORE_SHARE * len(state.on))), len(state.on))
        core = np.argpartition(self.flip_costs().T, width - 1)[:, :width].copy()
        periods["weight"] = self.least_weight
        best, least = None, np.inf
        temperatures = self.scale * np.geomspace(hot, COLD, n_sweeps)
        for k, temperature in enumerate([*temperatures, *[temperatures[-1]] * 50]):
            if k >= n_sweeps and best is not None:
                break
            sweep(state, self.seed, core, temperature, 0.3 * self.scale + 3 * temperature)
            short = periods["reach"] < periods["need"] - 1e-6
            short |= periods["high"] < periods["min_thermal"] - 1e-6
            short |= periods["low"] > periods["max_thermal"] + 1e-6
            periods["weight"] *= np.where(short, 1.12 if k < n_sweeps else 1.5, 0.985)
            periods["weight"] = np.maximum(periods["weight"], self.least_weight)
            if not short.any() and (value := self.value()) < least:
                best, least = state.on.copy(), value
        if best is not None:
            self.move_to(best)
        return best

    def value(self) -> float:
        """The estimated cost, up to a constant."""
        periods = self.state.periods
        off = np.maximum(periods["least"] - periods["power"], periods["power"] - periods["most"])
        return self.state.cells["cost"].sum() + periods["curvature"] @ off.clip(0) ** 2


def quick_schedule(instance: ucbench.Instance, on: Array, cells: Array) -> ucbench.Schedule:
    """Balance the estimated dispatch in merit order, with odd and even periods in turn.

    It is many times faster than the LP, and nearly as good, but it may be infeasible.
    """
    fleet, n, power = instance.fleet, instance.n_periods, cells["power"].copy()
    order = np.argsort(fleet.marginal_cost, axis=None)
    owner, piece = np.unravel_index(order, fleet.marginal_cost.shape)
    ends = fleet.curve_output[owner, piece, None], fleet.curve_output[owner, piece + 1, None]
    place = csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))))
    joined = np.pad(on[:, 1:] & on[:, :-1], ((0, 0), (1, 1)))  # whether a ramp binds into t
    up, down = (np.where(joined, x[:, None], np.inf) for x in (fleet.ramp_up, fleet.ramp_down))

    def fill(t: Array, low: Array, high: Array) -> None:
        room = high[owner].clip(*ends) - low[owner].clip(*ends)
        left = instance.min_thermal[t] - low.sum(axis=0) - (room.cumsum(axis=0) - room)
        power[:, t] = low + place @ left.clip(0, room)

    for turn in range(4):
        t = np.arange(turn % 2, n, 2)
        before, after = power[:, t - 1], power[:, (t + 1) % n]
        low = np.maximum(before - down[:, t], after - up[:, t + 1])
        high = np.minimum(before + up[:, t], after + down[:, t + 1])
        fill(t, np.maximum(low, cells["low"][:, t]), np.minimum(high, cells["high"][:, t]))
        if turn == 1:  # where ramps leave a period short, pull its neighbours up with it
            t = np.flatnonzero(power.sum(axis=0) < instance.min_thermal - 1e-7)
            fill(t, power[:, t], cells["high"][:, t])
            for s in range(1, n):
                power[:, s] = np.maximum(power[:, s], power[:, s - 1] - down[:, s])
            for s in range(n - 1, 0, -1):
                power[:, s - 1] = np.maximum(power[:, s - 1], power[:, s] - up[:, s])
    return ucbench.Schedule(on, power)


class Search:
    """Annealing and core MILPs. Whichever has lately gained more gets more of the time."""

    def __init__(self, obs: ucbench.Observation) -> None:
        self.obs, self.annealer = obs, Annealer(obs)
        self.recent: deque[Array] = deque(maxlen=6)  # annealed commitments
        # Beyond 1,000 units, one unit's overshoot matters so little that a shorter start will do.
        self.n_sweeps = max(FIRST_SWEEPS * 1000 // max(obs.instance.n_units, 1000), FEWEST_SWEEPS)
        self.n_free = 150.0
        self.error = np.inf  # a true cost is seldom less than its estimate plus this
        self.finished = False  # whether the whole MILP has been solved

    def anneal(self, afresh: bool) -> None:
        obs, annealer = self.obs, self.annealer
        start = None if afresh else obs.incumbent
        annealer.move_to(start.commitment if start else annealer.rounded)
        found = annealer.anneal(self.n_sweeps, HOT / 2 if start else HOT)
        self.n_sweeps = min(2 * self.n_sweeps, MOST_SWEEPS)
        self.recent.append(annealer.state.on.copy())
        value = annealer.value()
        if found is None or (self.error < np.inf and value + self.error >= obs.upper_bound):
            return
        schedule = quick_schedule(obs.instance, found, annealer.state.cells)
        if usable := ucbench.check(obs.instance, schedule).feasible:
            obs.submit(schedule)
        worth_the_lp = obs.time_left > 0 and (obs.converged or not usable)
        if worth_the_lp and (cost := obs.submit(found).cost) is not None:
            self.error = min(self.error, cost - value - annealer.scale)

    def solve(self, centre: Array, free: Array) -> None:
        """Solve the MILP that frees these cells of `centre`, and size the next one by its fate."""
        obs, start, before, power = self.obs, self.obs.incumbent, self.obs.upper_bound, None
        if start:
            moves = free.any(axis=1, keepdims=True) | maximum_filter1d(self.annealer.marginal, 3)
            power = np.where(moves & maximum_filter1d(free.any(axis=0), 7), np.nan, start.power)
        status = ucbench.complete(
            obs.instance,
            np.where(free, ucbench.FREE, centre),
            power,
            time_limit=min(obs.time_left, MILP_SECONDS if start else np.inf),
            gap=2e-6,
            start=start,
            on_schedule=obs.submit,
            should_stop=lambda _: obs.time_left <= 0 or bool(obs.incumbent and not start),
            options=LEAN if start else None,
        ).status
        if free.all() and not start and status == "infeasible":
            raise ucbench.InfeasibleError(f"{obs.instance.name} is infeasible, says HiGHS")
        self.finished = bool(free.all()) and status != "cut_short"
        if start:
            self.n_free = max(self.n_free * (0.7 if status == "cut_short" else 1.15), 20)
        if obs.incumbent and obs.upper_bound < before and obs.time_left > 0:
            obs.submit(obs.incumbent.commitment)  # dispatched with no output held

    def repair(self) -> None:
        """Find a first schedule by freeing ever more cells."""
        obs, annealer = self.obs, self.annealer
        annealer.move_to(annealer.rounded)
        rank = annealer.flip_costs().argsort(axis=0).argsort(axis=0)
        free, width = annealer.fractional | (self.recent[-1] != annealer.rounded), 1
        while obs.incumbent is None and obs.time_left > 0 and not self.finished:
            self.solve(annealer.rounded, free)
            free, width = maximum_filter1d(free, 3) | (rank < width), 2 * width

    def disputed(self, centre: Array) -> Array:
        """The cells in which the nearest annealed commitments differ from `centre`."""
        free = np.zeros(centre.shape, bool)
        for other in sorted(self.recent, key=lambda x: (x != centre).sum()):
            if not free.any() or (free | (other != centre)).sum() <= self.n_free:
                free |= other != centre
        return free

    def cheapest(self, centre: Array) -> Array:
        """Cells that are cheap to switch, by a noisy measure, in a random window of periods."""
        rng, n = self.obs.rng, self.obs.instance.n_periods
        self.annealer.move_to(centre)
        costs = self.annealer.flip_costs().clip(0.02 * self.annealer.scale)
        costs *= rng.lognormal(0, 0.7, (len(centre), 1))
        costs[:, np.abs(np.arange(n) - rng.integers(n)) > rng.integers(3, 13)] = np.inf
        return costs < np.partition(costs, int(self.n_free), axis=None)[int(self.n_free)]

    def improve(self, centre: Array) -> None:
        free = np.ones(centre.shape, bool)
        if self.n_free < centre.size:
            free = self.disputed(centre)
            free = free if free.sum() >= self.n_free / 4 else free | self.cheapest(centre)
        self.recent.clear()
        self.solve(centre, free)

    def run(self) -> None:
        obs, n_annealed = self.obs, 0
        spent, gained = np.array([0.0, 0.5]), np.zeros(2)  # annealing has a head start
        while obs.time_left > 0 and not self.finished:
            began, before = time.perf_counter(), obs.upper_bound
            part = int(np.argmin(spent / (gained + 0.5 * gained.max() + 1e-12)))
            if part and obs.incumbent:
                self.improve(obs.incumbent.commitment)
            elif obs.incumbent or n_annealed < 2:
                self.anneal(afresh=n_annealed % 3 != 2)
                part, n_annealed = 0, n_annealed + 1
            else:
                self.repair()
            seconds = time.perf_counter() - began
            spent, gained = spent * np.exp(-seconds / 4), gained * np.exp(-seconds / 4)
            spent[part] += seconds
            gained[part] += before - obs.upper_bound if before < np.inf else 0.0


def setup(suite: ucbench.SuiteInfo) -> None:
    """Compile the kernels, on a toy."""
    units = [ucbench.Unit(str(k), 1, 5, cost_curve=((1, 2 + k), (5, 9))) for k in range(3)]
    toy = ucbench.Instance(ucbench.Fleet(units), [3, 9, 6])
    ucbench.solve(
        toy,
        lambda obs: Search(obs).anneal(True) if obs.converged else None,
        tolerance=0.9,
        time_limit=1000,
    )


def heuristic(obs: ucbench.Observation) -> Iterator[None]:
    near = EARLY_GAP
    while not obs.converged:
        to_gain = (obs.proximal.value - obs.lower_bound) / max(abs(obs.lower_bound), 1e-9)
        if to_gain < near:
            Search(obs).anneal(afresh=True)
            near = to_gain / RETRY if to_gain > 0 else -np.inf
        yield None
    Search(obs).run()
    while True:  # nothing is left to try
        yield None
