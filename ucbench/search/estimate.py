"""An estimate of any commitment's cost, built around the master's solution, with no dispatch.

Each unit produces what the prices pay for. A quadratic term stands for the cost of rebalancing.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from ucbench.problem import Instance, Prices, Schedule
from ucbench.problem.arrays import Bools, Commitment, Floats
from ucbench.search import kernels
from ucbench.search.congestion import strains
from ucbench.search.dispatching import is_plain
from ucbench.search.inputs import Observed, lawful
from ucbench.search.kernels import CELL, LONGEST_SWITCH, PERIOD, UNIT, Array, State
from ucbench.search.lessons import MOST_LESSONS, lessons, waste
from ucbench.search.params import DEFAULT_ANNEAL
from ucbench.search.rounding import draw_columns, master_weights
from ucbench.solvers.envelope import Envelope, envelope
from ucbench.solvers.master.pool import Pool
from ucbench.solvers.pricing.price import price_commitment
from ucbench.solvers.rules import startup_table, unit_rules

_FRACTIONAL = 0.05  # a cell is undecided if the master is this far from its rounded value
_LEAST_WEIGHT = 1e-4  # lighter columns are left out of the master's mix
_LEAST_RESERVE_PRICE = 0.02  # as a share of a typical unit's cost a MW
_OWN_PRICE, _MEAN_PRICE = 1.3, 0.65  # a shortage's least penalty, in reserve prices
_LEAST_RESPONSE = 0.25  # output is taken to answer a price step by this share of a typical unit
_GRID_STEP = 5.0  # times the price step: on a grid few units are marginal, yet many can help
_NOISE_PERIODS = 12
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
    fractional, rounded, undecided
        The master's mix, that mix rounded at random, and the cells in which the two differ.
    marginal
        The cells whose output a small change of price moves.
    scale
        The value of a typical unit's reserve for one period: the unit of temperature.
    least_penalty
        The least cost of a MW of shortage, in each period.
    block
        The periods in two days. On a longer horizon, moves work on so many at a time.
    n_lessons
        How many dispatches have taught it something.
    """

    def __init__(self, obs: Observed, price_step: float = DEFAULT_ANNEAL.price_step) -> None:
        self.instance = instance = obs.instance
        self.block, self.n_lessons = 48, 0
        self.seed = obs.rng.integers(2**63, size=1, dtype=np.uint64)
        fleet, prices, pool, weights = instance.fleet, obs.prices, obs.pool, master_weights(obs)
        mix = csr_array((weights, np.arange(len(pool)), pool.first))
        self.rounded = draw_columns(pool, weights, obs.rng)
        self.fractional = share = mix @ pool.commitment
        self.undecided: Bools = np.abs(share - self.rounded) > _FRACTIONAL

        size, cost = _typical_unit(instance, self.undecided)
        reserve_price = max(prices.reserve.mean(), _LEAST_RESERVE_PRICE * cost)
        self.scale = float(reserve_price * size)
        self.least_penalty = _OWN_PRICE * prices.reserve + _MEAN_PRICE * reserve_price

        full = envelope(instance, np.ones(instance.shape))
        cells = np.zeros(instance.shape, CELL)
        paid = obs.unit_prices
        cells["price"], cells["bonus"] = paid.energy - prices.reserve, paid.running
        cells["floor"], cells["ceiling"] = full.low, full.high
        cells["wanted"] = price_commitment(instance, prices, full.commitment).power
        steady = self.rounded.all(axis=1) & ~self.undecided.any(axis=1)
        power = mix @ pool.power
        cells["wanted"][steady] = power[steady]
        if instance.grid:  # prices leave open the output of a unit that a line holds back
            mixed = share > _FRACTIONAL
            cells["wanted"][mixed] = power[mixed] / share[mixed]

        # The step changes sign every two periods, so that ramp limits damp the response.
        price_step *= _GRID_STEP if instance.grid else 1
        step = price_step * cost * (-1.0) ** (np.arange(instance.n_periods) // 2)
        response = np.abs(self._output(prices, step) - self._output(prices, -step))
        self.marginal: Bools = response > _TINY
        periods = np.zeros(instance.n_periods, PERIOD)
        total_response = np.maximum(response.sum(axis=0), _LEAST_RESPONSE * size)
        periods["curvature"] = np.abs(step) / total_response
        periods["reserve_price"] = prices.reserve
        periods["min_thermal"], periods["max_thermal"] = instance.min_thermal, instance.max_thermal

        intercepts = fleet.curve_cost[:, :-1] - fleet.marginal_cost * fleet.curve_output[:, :-1]
        lines = np.stack([intercepts, fleet.marginal_cost], axis=2)
        starts = startup_table(instance).copy()  # to Numba, a read-only array is another type
        units = _unit_records(instance, full, starts)
        injection = (obs.master if obs.converged else obs.proximal).injection
        strain = strains(
            instance, prices, response, injection, abs(step[0]), _LEAST_RESPONSE * size
        )
        stress = np.zeros(strain.shape[1:])
        merit = np.zeros((*instance.shape, MOST_LESSONS if instance.grid else 0))
        lack, on = np.zeros(merit.shape[1:]), self.rounded.copy()
        self.state = State(units, lines, starts, cells, strain, merit, periods, stress, lack, on)
        self._prices, self._bonus = prices, paid.running
        self._calibrate(prices, pool, weights)
        kernels.score_all(self.state)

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
        return self.state.cells["cost"].sum() + rebalancing

    def short_periods(self) -> Bools:
        """Where capacity is too little, or the least output too much."""
        periods = self.state.periods
        short = periods["reach"] < periods["need"] - _TINY
        short |= periods["high"] < periods["min_thermal"] - _TINY
        short |= (self.state.lack > _TINY).any(axis=1)
        return short | (periods["low"] > periods["max_thermal"] + _TINY)

    def learn(self, schedule: Schedule, prices: Prices) -> None:
        """Learn from the present commitment's best `schedule`, and that dispatch's `prices`."""
        if is_plain(self.instance):
            return
        state, counts = self.state, self.state.periods["n_lessons"]
        merit, lack = lessons(self.instance, self._prices, schedule, prices)
        for t in np.flatnonzero(lack):
            k = counts[t] if counts[t] < MOST_LESSONS else state.lack[t].argmin()
            state.merit[:, t, k], state.lack[t, k] = merit[:, t], lack[t]
            counts[t] = min(counts[t] + 1, MOST_LESSONS)
        self.n_lessons += bool(lack.any())

    def excuse(self, schedule: Schedule) -> None:
        """Weaken the lessons that would condemn a good `schedule`, and stand at its commitment."""
        self.move_to(schedule.commitment)
        if (self.state.lack > 0).any():
            sound = waste(self.instance, self._prices, schedule) == 0
            self.state.lack[sound] = self.state.lack[sound].clip(max=0.0)

    def shake(self, rng: np.random.Generator, spread: float) -> None:
        """Put noise from `rng` on running costs, from the next `move_to`. `spread` is in scales."""
        n_units, n = self.instance.shape
        noise = rng.normal(0.0, spread * self.scale, (n_units, n // _NOISE_PERIODS + 1))
        self.state.cells["bonus"] = self._bonus + noise.repeat(_NOISE_PERIODS, axis=1)[:, :n]

    def switch_costs(self, window: slice = slice(None)) -> Floats:
        """The rise of reduced cost for switching each cell. Infinite outside the `window`."""
        first, last, _ = window.indices(self.instance.n_periods)
        costs = np.full(self.instance.shape, np.inf)
        kernels.fill_switch_costs(self.state, self.seed, first, last, costs)
        costs[:, :first] = costs[:, last:] = np.inf
        return costs

    def _output(self, prices: Prices, change: Floats) -> Floats:
        energy = np.maximum(prices.energy + change, np.minimum(prices.energy, 0))
        changed = Prices(energy, prices.reserve, prices.flows)
        return price_commitment(self.instance, changed, self.rounded).power

    def _calibrate(self, prices: Prices, pool: Pool, weights: Floats) -> None:
        """Set the targets so that the estimate of the master's own mix meets them."""
        instance, periods, n = self.instance, self.state.periods, self.instance.n_periods
        used = np.flatnonzero(weights > _LEAST_WEIGHT)
        mix = self.state.of_columns(pool.unit[used], pool.commitment[used])
        kernels.score_all(mix)
        cells, stress = mix.cells, self.state.stress
        stress -= np.einsum("c,ct,ctk->tk", weights[used], cells["power"], mix.strain)
        power, reach = (weights[used] @ cells[name].copy() for name in ("power", "reach"))
        supply = weights[used] @ pool.supply[used]
        made, spare = supply[:n], supply[n : 2 * n]
        due = made.clip(instance.min_thermal, instance.max_thermal)
        due = np.where(prices.energy > _TINY, instance.min_thermal, due)
        most = instance.max_thermal if instance.balance == "exact" else due
        periods["least"], periods["most"] = power + instance.min_thermal - made, power + most - made
        if instance.grid:  # renewables are free to rebalance with only where energy has no price
            due, priced = made, prices.energy > _TINY
            periods["least"][priced] = periods["most"][priced] = power[priced]
        periods["need"] = due + instance.reserve + np.minimum(reach - made - spare, 0)


def _typical_unit(instance: Instance, undecided: Bools) -> tuple[float, float]:
    """The capacity and cost a MW of a typical undecided unit, or of any if all are decided."""
    fleet = instance.fleet
    typical = undecided.any(axis=1) if undecided.any() else np.ones(len(fleet), bool)
    size = max(float(np.median(fleet.p_max[typical])), 1e-3)
    return size, max(float(np.median(np.abs(fleet.curve_cost[typical, -1]))) / size, _TINY)


def _unit_records(instance: Instance, full: Envelope, starts: Floats) -> Array:
    """Each unit's rules, and how far the effects of a switch go."""
    rules, n = unit_rules(instance), instance.n_periods
    units = np.zeros(instance.n_units, UNIT)
    for name in set(UNIT.names or ()) & set(rules.dtype.names or ()):
        units[name] = rules[name]
    units["initial_output"] = np.where(
        np.isnan(rules["initial_output"]), rules["p_max"], rules["initial_output"]
    )
    units["holds_reserve"] = instance.grid.holds_reserve if instance.grid else True
    idle = envelope(instance, np.zeros(instance.shape))
    units["first_free"] = (full.commitment == idle.commitment).sum(axis=1)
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
    longest = LONGEST_SWITCH + units["min_up"] + units["min_down"] + units["first_free"] + 1
    units["sight"] = np.maximum.reduce([longest, units["lag"], units["memory"]])
    return units
