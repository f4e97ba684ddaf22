"""An estimate of any commitment's cost that needs no dispatch. docs/estimate.md derives it.

Each cell produces what a price pays for. Each period then adds the cost of rebalancing: by a
quadratic, or by a ladder of prices if there are scenarios or stores.
"""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ucbench.problem import FREE, Instance, Prices, Schedule
from ucbench.problem.arrays import Bools, Commitment, Floats
from ucbench.search import kernels
from ucbench.search.dispatching import is_plain
from ucbench.search.inputs import Observed, lawful, periods_in
from ucbench.search.kernels import BAND, CELL, PERIOD, RUNG, STORE, UNIT, Array, State
from ucbench.search.ladder import with_ladder
from ucbench.search.lessons import MOST_LESSONS, Expected, lessons, waste
from ucbench.search.params import DEFAULT_ANNEAL
from ucbench.search.quadratic import with_quadratic
from ucbench.search.rounding import FRACTIONAL, master_mix, round_master
from ucbench.solvers.coupling import Coupling
from ucbench.solvers.envelope import Envelope, envelope
from ucbench.solvers.flows.rows import flow_prices, names_of
from ucbench.solvers.rules import startup_table, unit_rules
from ucbench.solvers.system import system_of

_LEAST_RESERVE_PRICE = 0.02  # as a share of a typical unit's cost a MW
_OWN_PRICE, _MEAN_PRICE = 1.3, 0.65  # a shortage's least penalty, in reserve prices
_LADDER_PENALTY = 3  # typical costs a MW more, since a ladder is annealed at higher temperatures
_SCALES_A_RUN, _DOUBTS_A_SCALE = 16, 8
_LESSON_MARGIN = 0.15  # typical units: a lesson that is only just met leads to a similar one
_BLENDING = 0.15  # the weight of each new dispatch in the prices of a ladder
_FORGOTTEN = 1e-5  # of the highest: a flow row with a lower price leaves that blend
_BLOCK_HOURS, _NOISE_HOURS = 48, 12
_TEMPTING = 0.7  # of the penalty for shedding, as a bus's margin
_TINY = 1e-6


class Estimate:
    """The estimate, which stands at one commitment at a time. The manual derives it.

    Parameters
    ----------
    obs
        The heuristic's observation, whose prices and master it is built around.
    price_step
        As in `AnnealParams`.

    Attributes
    ----------
    is_ladder
        Whether rebalancing is costed by a ladder of prices, as it is with scenarios or stores.
    fractional, rounded, undecided
        The master's mix, that mix rounded at random, and the cells in which the two differ.
    marginal
        The cells whose output a small change of price moves.
    scale
        The unit of temperature: the value of a typical unit's reserve for one period. With
        scenarios or stores, it is a share of the cost of a typical unit's start and shortest run.
    doubt
        About how far it errs in a difference between two good commitments.
    least_penalty
        The least cost of a MW of shortage, in each period.
    block
        The periods in two days. On a longer horizon, moves work on so many at a time.
    n_lessons
        How many dispatches have taught it something.
    """

    def __init__(self, obs: Observed, price_step: float = DEFAULT_ANNEAL.price_step) -> None:
        self.instance = instance = obs.instance
        self.is_ladder = is_ladder(instance)
        self.block, self.n_lessons = periods_in(instance, _BLOCK_HOURS), 0
        self.seed = obs.rng.integers(2**63, size=1, dtype=np.uint64)
        self._prices = self._blend = obs.scenario_prices
        self._bonus, prices = obs.unit_prices.running, obs.prices
        self.rounded, self.fractional = round_master(obs), master_mix(obs, obs.pool.commitment)
        full = envelope(instance, np.ones(instance.shape))
        costless = _costless(instance)
        self.rounded[costless] = self.fractional[costless] = full.commitment[costless]
        self.undecided: Bools = np.abs(self.fractional - self.rounded) > FRACTIONAL

        size, cost = _typical_unit(instance, self.undecided)
        self._margin = 0.0 if self.is_ladder else _LESSON_MARGIN * size
        reserve_price = max(prices.reserve.mean(), _LEAST_RESERVE_PRICE * cost)
        self.scale = self.doubt = float(reserve_price * size)
        self.least_penalty = _OWN_PRICE * prices.reserve + _MEAN_PRICE * reserve_price

        state = _blank_state(instance, full, self.rounded.copy(), self.block)
        state.units["first_free"][costless] = instance.n_periods
        state.cells["bonus"], state.periods["reserve_price"] = self._bonus, prices.reserve
        if self.is_ladder:
            self.state = with_ladder(state, instance, self._prices, self.fractional)
            self.marginal: Bools = np.ones(instance.shape, bool)
            self.scale = _typical_run(instance, self.fractional) / _SCALES_A_RUN
            self.least_penalty += _LADDER_PENALTY * cost
            self.doubt = self.scale / _DOUBTS_A_SCALE
        else:
            step = price_step * cost
            self.state, self.marginal = with_quadratic(state, obs, full.commitment, step, size)
        kernels.score_all(self.state)

    @cached_property
    def _expected(self) -> Expected:
        coupling = Coupling.of(self.instance, self._prices)
        return coupling, coupling.vector(self._prices)

    @cached_property
    def likely_resources(self) -> Bools:
        """The resources that may vary, less the buses whose prices are far too low to shed load."""
        (coupling, vector), resources = self._expected, system_of(self.instance).resources
        tempted = coupling.injection_margins(vector) < _TEMPTING * resources.price
        tempted[~resources.sheds] = True
        return np.asarray((tempted & (resources.high > resources.low)).any(axis=1))

    @property
    def commitment(self) -> Commitment:
        """A copy of the commitment at which it stands."""
        return self.state.on.copy()

    @property
    def power(self) -> Floats:
        """The output that it assumes there, as units by periods. It need not meet demand."""
        return self.state.cells["power"].copy()

    def cost(self, commitment: ArrayLike) -> float:
        """Move to a `commitment`, and give its `value`, or infinity if some period is short."""
        self.move_to(commitment)
        return np.inf if self.short_periods().any() else self.value()

    def move_to(self, commitment: ArrayLike) -> None:
        """Stand at a `commitment` that keeps each unit's own rules."""
        self.state.on[:] = lawful(self.instance, commitment)
        kernels.score_all(self.state)

    def value(self) -> float:
        """The estimated cost, up to a constant."""
        periods = self.state.periods
        off = np.maximum(periods["least"] - periods["power"], periods["power"] - periods["most"])
        rebalancing = periods["curvature"] @ off.clip(0) ** 2 + (self.state.stress**2).sum()
        missing = (periods["low"] + periods["reserve"] - periods["reach"]).clip(0)
        costs = sum(
            x["cost"].sum() for x in (self.state.cells, self.state.rungs, self.state.stores)
        )
        return costs + rebalancing + periods["shortfall"] @ missing

    def short_periods(self) -> Bools:
        """Where capacity is too little, or the least output too much."""
        periods = self.state.periods
        short = periods["reach"] < periods["need"] - _TINY
        short |= periods["high"] < periods["min_thermal"] - _TINY
        short |= (self.state.lack > _TINY).any(axis=1)
        return short | (periods["low"] > periods["max_thermal"] + _TINY)

    def learn(self, schedule: Schedule, prices: Prices, periods: Bools | None = None) -> None:
        """Learn from the present commitment's best `schedule`, and that dispatch's `prices`.

        If output was held, `periods` says where it was not.
        """
        if is_plain(self.instance):
            return
        state, counts = self.state, self.state.periods["n_lessons"]
        found = lessons(self._expected, schedule, prices)
        found = [x for x in found if periods is None or periods[x[0]].all()]
        for span, merit, lack in found:
            t, holders = (span.start, span) if len(state.lack) > 1 else (0, slice(None))
            k = counts[t] if counts[t] < MOST_LESSONS else state.lack[t].argmin()
            state.merit[:, holders, k] = 0.0
            state.merit[:, span, k], state.lack[t, k] = merit, lack + self._margin
            counts[holders] = min(counts[t] + 1, MOST_LESSONS)
        self.n_lessons += bool(found)
        if self.is_ladder and not found and periods is None:
            # The ladder sees lines only through their prices, and annealing overuses what those
            # undervalue. The dispatch shows where, so the prices move part of the way towards its.
            self._blend, on = _between(self._blend, prices, _BLENDING), self.commitment
            state.on[:] = 0  # new rungs begin with no supply
            kernels.score_all(state)
            self.state = with_ladder(state, self.instance, self._blend, self.fractional)
            self._bonus = state.cells["bonus"].copy()
            self.move_to(on)

    def excuse(self, schedule: Schedule) -> None:
        """Weaken the lessons that would condemn a good `schedule`, and stand at its commitment."""
        self.move_to(schedule.commitment)
        if (self.state.lack > 0).any():
            sound = waste(self._expected, schedule) == 0
            sound = sound.reshape(len(self.state.lack), -1).all(axis=1)
            self.state.lack[sound] = self.state.lack[sound].clip(max=0.0)

    def shake(self, rng: np.random.Generator, spread: float) -> None:
        """Put noise from `rng` on running costs, from the next `move_to`. `spread` is in doubts."""
        (n_units, n), span = self.instance.shape, periods_in(self.instance, _NOISE_HOURS)
        noise = rng.normal(0.0, spread * self.doubt, (n_units, n // span + 1))
        self.state.cells["bonus"] = self._bonus + noise.repeat(span, axis=1)[:, :n]

    def switch_costs(self, window: slice = slice(None)) -> Floats:
        """The rise of reduced cost for switching each cell. Infinite outside the `window`."""
        first, last, _ = window.indices(self.instance.n_periods)
        costs = np.full(self.instance.shape, np.inf)
        kernels.fill_switch_costs(self.state, self.seed, first, last, costs)
        costs[:, :first] = costs[:, last:] = np.inf
        return costs


def is_ladder(instance: Instance) -> bool:
    """Whether rebalancing on `instance` is costed by a ladder of prices."""
    return instance.n_scenarios > 1 or bool(instance.stores)


def has_extras(instance: Instance) -> bool:
    """Whether the kernels need their code for strains, lessons and rungs."""
    return is_ladder(instance) or not is_plain(instance)


def compile_kernels(instance: Instance) -> None:
    """Call each kernel once. This needs no prices, so it need not wait for the solvers' kernels."""
    full, seed = envelope(instance, np.ones(instance.shape)), np.zeros(1, np.uint64)
    state = _blank_state(instance, full, full.commitment.copy(), instance.n_periods)
    kernels.score_all(state)
    kernels.fill_switch_costs(state, seed, 0, 0, np.zeros(instance.shape))
    kernels.sweep(
        state, seed, np.zeros((1, 1), np.int64), np.zeros((2, 1), np.int64), 0, 0, 0.0, 0.0
    )


def _between(one: Prices, other: Prices, share: float) -> Prices:
    """The prices that lie this `share` of the way from `one` to the `other`."""
    names, row = np.unique(
        np.append(names_of(one.flows), names_of(other.flows)), return_inverse=True
    )
    price = np.bincount(row, np.append((1 - share) * one.flows.price, share * other.flows.price))
    kept = price > _FORGOTTEN * price.max(initial=0.0)
    energy = one.energy + share * (other.energy - one.energy)
    reserve = one.reserve + share * (other.reserve - one.reserve)
    # Rounding must not lift a line's prices above its penalty.
    return Prices(energy, reserve, flow_prices(names[kept], (1 - _TINY) * price[kept]))


def _costless(instance: Instance) -> Bools:
    """The units that can stay on for nothing. The master is torn over them, to no purpose."""
    fleet = instance.fleet
    idles = (fleet.p_min == 0) & (fleet.curve_cost[:, 0] <= 0) & fleet.initially_on
    return idles & (instance.fixed == FREE).all(axis=1)


def _typical_unit(instance: Instance, undecided: Bools) -> tuple[float, float]:
    """The capacity and cost a MW of a typical undecided unit, or of any if all are decided."""
    fleet = instance.fleet
    typical = undecided.any(axis=1) if undecided.any() else np.ones(len(fleet), bool)
    size = max(float(np.median(fleet.p_max[typical])), 1e-3)
    return size, max(float(np.median(np.abs(fleet.curve_cost[typical, -1]))) / size, _TINY)


def _typical_run(instance: Instance, share: Floats) -> float:
    """The cost of a start and a shortest run, of the units on which the master is least decided."""
    fleet, doubt = instance.fleet, (share * (1 - share)).sum(axis=1) + _TINY
    periods = np.minimum(fleet.min_up, periods_in(instance, _NOISE_HOURS))
    cost = np.abs(fleet.startup_cost[:, 0]) + periods * np.abs(fleet.curve_cost[:, 0])
    return max(float(np.average(cost, weights=doubt)), _TINY)


def _blank_state(instance: Instance, full: Envelope, on: Commitment, longest: int) -> State:
    """A state with the units' rules and costs, but no prices and no cost of rebalancing."""
    fleet, (n_units, n) = instance.fleet, instance.shape
    intercepts = fleet.curve_cost[:, :-1] - fleet.marginal_cost * fleet.curve_output[:, :-1]
    starts = startup_table(instance).copy()  # to Numba, a read-only array is another type
    cells, n_lessons = np.zeros(instance.shape, CELL), 0 if is_plain(instance) else MOST_LESSONS
    cells["floor"], cells["ceiling"] = full.low, full.high
    locked = np.ascontiguousarray((instance.fixed != FREE) | (full.commitment == 0))
    units = _unit_records(instance, full, starts, longest)
    units["has_locks"] = (instance.fixed != FREE).any(axis=1)
    return State(
        units=units,
        lines=np.stack([intercepts, fleet.marginal_cost], axis=2),
        starts=starts,
        cells=cells,
        strain=np.zeros((n_units, n, 0)),
        merit=np.zeros((n_units, n, n_lessons)),
        locked=locked,
        offers=np.zeros((n_units, n, 0)),
        periods=np.zeros(n, PERIOD),
        stress=np.zeros((n, 0)),
        lack=np.zeros((1 if instance.stores else n, n_lessons)),
        relief=np.zeros(n_lessons),
        rungs=np.zeros((n, 0), RUNG),
        tables=np.zeros((n, 0, 0)),
        stores=np.zeros(0, STORE),
        bands=np.zeros(0, BAND),
        levels=np.zeros((0, 0)),
        on=on,
        extras=(True,) if has_extras(instance) else (),
    )


def _unit_records(instance: Instance, full: Envelope, starts: Floats, longest: int) -> Array:
    """Each unit's rules, and how far the effects of a switch go."""
    rules, n = unit_rules(instance), instance.n_periods
    units = np.zeros(instance.n_units, UNIT)
    for name in set(UNIT.names or ()) & set(rules.dtype.names or ()):
        units[name] = rules[name]
    units["initial_output"] = np.where(
        np.isnan(rules["initial_output"]), rules["p_max"], rules["initial_output"]
    )
    units["holds_reserve"] = system_of(instance).holds_reserve
    idle = envelope(instance, np.zeros(instance.shape))
    units["first_free"] = (full.commitment == idle.commitment).cumprod(axis=1).sum(axis=1)
    # A unit that cannot stop may yet be off from the outset, which no minimum time expresses.
    units["first_free"][rules["initially_on"] & (rules["last_output"] < rules["p_min"])] = n

    def periods_to_full_output(limit: str, ramp: str) -> Floats:
        steps = np.ceil((rules["p_max"] - rules[limit]) / np.maximum(rules[ramp], 1e-9))
        return np.clip(steps, 1, n)

    units["lead"] = periods_to_full_output("last_output", "ramp_down")
    units["lag"] = periods_to_full_output("first_output", "ramp_up")
    units["lag"] += rules["reach_ramp"] < rules["p_max"]  # reach follows the previous output
    varies = np.ptp(starts[:, :, 1], axis=1) > 0
    units["memory"] = np.where(varies, np.minimum(starts[:, :, 0].max(axis=1), n) + 1, 0)
    units["longest"] = longest
    farthest = longest + units["min_up"] + units["min_down"] + units["first_free"] + 1
    units["sight"] = np.maximum.reduce([farthest, units["lag"], units["memory"]])
    return units
