"""The cost of rebalancing with scenarios or stores: a merit order for all scenarios at once.

Prices are cut into a few *rungs*. Wherever demand at a rung's prices is more than the units offer
there, the rest must come from higher up, and so costs the rung's height more. Units offer the same
in every scenario, so the mean of that cost is a function of one sum, and is read from a table.
"""

from itertools import pairwise

import numpy as np

from ucbench.problem import Fleet, Instance, Prices, Schedule
from ucbench.problem.arrays import Bools, Floats
from ucbench.search import kernels
from ucbench.search.estimate import Estimate, Style
from ucbench.search.inputs import Observed, periods_in
from ucbench.search.kernels import RUNG, TRIMMING, Array, State
from ucbench.search.storing import with_stores
from ucbench.solvers.coupling import Coupling
from ucbench.solvers.flows.rows import flow_prices, names_of
from ucbench.solvers.start import typical_price
from ucbench.solvers.system import System

_MOST_RUNGS = 12
_TABLE_SIZE = 128
_HARD = 100  # typical prices: what a MW is taken to cost where no penalty replaces it
_IDLE = 0.05  # how much a unit that the master leaves off counts when the rungs are placed
_PENALTY = 3  # typical costs a MW more for a shortage, since a ladder is annealed hotter
_SCALES_A_RUN, _ERRORS_A_SCALE = 16, 8
_RUN_HOURS = 12  # the most that count of a unit's shortest run
_BLENDING = 0.15  # the weight of each new dispatch in the prices
_FORGOTTEN = 1e-5  # of the highest: a flow row with a lower price leaves that blend
_SMALL, _TINY = 1e-6, 1e-9

# One scarce hour may be best met by a small unit that loses much at the prices, so the core is
# wide. No penalty swings, so a unit is replaced in one step, and its ends are then trimmed.
_STYLE = Style(TRIMMING, cutoff=2.0, firmness=0.02, core=6, tries=0.25, partners=2)
# Stores meet the scarce hours. They also make each try dearer, and many short anneals do better.
_STYLE_WITH_STORES = _STYLE._replace(core=2, tries=0.1)


class LadderEstimate(Estimate):
    """The estimate with scenarios or stores. It sees lines only through their prices and cuts."""

    errs_low = True
    _blend: Prices

    @staticmethod
    def supports(instance: Instance) -> bool:
        return instance.n_scenarios > 1 or bool(instance.stores)

    def learn(self, schedule: Schedule, prices: Prices, periods: Bools | None = None) -> None:
        """Add cuts. If there are none, move part of the way towards the dispatch's `prices`.

        Annealing overuses what the lines' prices undervalue, and the dispatch shows where.
        """
        n_before = self.n_corrections
        super().learn(schedule, prices, periods)
        if self.is_close or self.n_corrections > n_before or periods is not None:
            return
        self._blend, on = _between(self._blend, prices, _BLENDING), self.commitment
        self.state.on[:] = 0  # new rungs begin with no supply
        kernels.score_all(self.state)
        self.state = _with_ladder(self.state, self.instance, self._blend, self.fractional)
        self._bonus = self.state.cells["bonus"].copy()
        self.move_to(on)

    def _add_rebalancing(self, obs: Observed, step: float) -> None:
        self._blend = self._prices
        self.state = _with_ladder(self.state, self.instance, self._prices, self.fractional)
        self.style = _STYLE_WITH_STORES if len(self.state.ladder.stores) else _STYLE
        self.marginal = np.ones(self.instance.shape, bool)
        self.scale = _typical_run(self.instance, self.fractional) / _SCALES_A_RUN
        self.error = self.scale / _ERRORS_A_SCALE
        self.least_penalty += _PENALTY * self._unit_cost

    def _rebalancing(self) -> float:
        periods, ladder = self.state.periods, self.state.ladder
        missing = (periods["low"] + periods["reserve"] - periods["reach"]).clip(0)
        climbing = ladder.rungs["cost"].sum() + ladder.stores["cost"].sum()
        return climbing + periods["shortfall"] @ missing


def _with_ladder(state: State, instance: Instance, prices: Prices, running: Floats) -> State:
    """`state`, with its cells at a price of zero, and with the rungs that lead away from there.

    Parameters
    ----------
    prices
        Each scenario's own. They stand in for what the ladder does not see, which is the lines.
    running
        The share of each cell that is likely to be on. Rungs are closest where such units offer.
    """
    fleet, coupling, cells = instance.fleet, Coupling.of(instance, prices), state.cells
    system, vector = coupling.system, coupling.vector(prices)
    weight, by_scenario = system.slot_weight, system.by_scenario
    # Only one future's stores can be followed in time. With more, stored energy has a set price.
    follows_stores = system.resources.n_stores > 0 and system.n_scenarios == 1
    price, asked, ranges = _resources(coupling, vector, follows_stores)
    most = system.least + ranges[-1] - system.resources.supply(system.resources.low)
    paid = coupling.mean_unit_prices(vector)
    cells["price"], cells["bonus"] = paid.energy - system.mean(price), paid.running
    state.periods["reserve_price"] = system.total(vector[coupling.reserve])
    cells["wanted"] = _offered(fleet, cells["price"], -_TINY, 0.0)
    _set_limits(state.periods, system)

    # Reserve is given up once a MW is worth its penalty, on top of the cost of making that MW.
    pieces = np.diff(fleet.curve_output) * (running + _IDLE).sum(axis=1, keepdims=True)
    dear = system.wiring.reserve_penalty + np.average(fleet.marginal_cost, weights=pieces + _TINY)
    offered = np.append(fleet.marginal_cost, asked)
    top = max(offered.max(), _HARD * typical_price(instance) * np.isinf(system.shed_penalty).any())
    amounts = np.append(pieces, ranges * weight)
    edges = _edges(offered, amounts, np.unique([offered.min(), 0.0, min(dear, top), top]))

    rungs = np.zeros((system.n_periods, len(edges) - 1), RUNG)
    offers, tables = np.zeros((len(fleet), *rungs.shape)), np.zeros((*rungs.shape, _TABLE_SIZE))
    net = price - vector[coupling.reserve] / weight
    for k, (bottom, top) in enumerate(pairwise(edges)):
        rung, given = rungs[:, k], ranges * _share(asked, bottom, top)
        offers[:, :, k] = _offered(fleet, cells["price"], bottom, top)
        height, demand = top - bottom if bottom >= 0 else bottom - top, most - given.sum(axis=0)
        tables[:, k] = _table(rung, by_scenario(demand), by_scenario(height * weight))
        rung["worth"] = system.mean(net.clip(bottom, top) - np.clip(0, bottom, top))
        rung["reserve"] = state.periods["reserve"] * (top <= dear)
        if follows_stores:  # they are the last resources but one, and idle is not their least
            stored = given[system.resources.charge.start : -1].sum(axis=0)
            rung["demand"] = demand + stored - instance.stores.max_charge.sum(axis=0)
    rungs["trial"] = rungs["excess"] = -rungs["demand"]
    ladder = state.ladder._replace(offers=offers, rungs=rungs, tables=tables)
    if follows_stores:
        ladder = with_stores(ladder, instance.stores, edges)
    return state._replace(ladder=ladder)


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
    return Prices(energy, reserve, flow_prices(names[kept], (1 - _SMALL) * price[kept]))


def _typical_run(instance: Instance, share: Floats) -> float:
    """The cost of a start and a shortest run, of the units on which the master is least decided."""
    fleet, variance = instance.fleet, (share * (1 - share)).sum(axis=1) + _SMALL
    periods = np.minimum(fleet.min_up, periods_in(instance, _RUN_HOURS))
    cost = np.abs(fleet.startup_cost[:, 0]) + periods * np.abs(fleet.curve_cost[:, 0])
    return max(float(np.average(cost, weights=variance)), _SMALL)


def _resources(coupling: Coupling, vector: Floats, follows_stores: bool) -> tuple[Floats, ...]:
    """By slots: the ladder's own price, the price at which each resource gives, and its range.

    Lines put a premium on each bus. Stores that are followed are taken to have none, so the ladder
    stands at their buses, and their energy is free here. The last resource is the balance's slack.
    """
    system = coupling.system
    resources, weight = system.resources, system.slot_weight
    price = vector[coupling.balance] / weight
    if follows_stores:
        vector = vector.copy()
        vector[coupling.level] = 0.0
    earned = (resources.price - coupling.injection_margins(vector)) / weight
    if follows_stores:
        sizes = resources.high[resources.discharge] + _TINY
        price = np.average(earned[resources.discharge], axis=0, weights=sizes)
        earned[resources.charge] = earned[resources.discharge] = price
    earned[resources.sheds] = price  # beside such a penalty, a premium would only waste rungs
    asked = (resources.price / weight + price - earned)[resources.supplies]
    slack = np.minimum(system.most - system.least, system.instance.fleet.capacity)
    ranges = (resources.high - resources.low)[resources.supplies]
    return price, np.vstack([asked, np.zeros(len(price))]), np.vstack([ranges, slack])


def _set_limits(periods: Array, system: System) -> None:
    """What no penalty replaces in some scenario, and the reserve of the scarcest one."""
    by_scenario = system.by_scenario
    periods["min_thermal"] = by_scenario(system.least_output).max(axis=0)
    periods["max_thermal"] = by_scenario(system.most_output).min(axis=0)
    periods["need"] = by_scenario(system.least_output.clip(0) + system.hard_reserve).max(axis=0)
    scarcest = by_scenario(system.min_thermal + system.reserve).argmax(axis=0)
    periods["reserve"] = by_scenario(system.reserve)[scarcest, np.arange(len(periods))]
    periods["shortfall"] = min(
        system.wiring.reserve_penalty, _HARD * typical_price(system.instance)
    )


def _edges(prices: Floats, amounts: Floats, edges: Floats) -> Floats:
    """Where rungs end. A rung blurs the prices within it, so the most blurred is split in turn."""
    prices, which = np.unique(prices, return_inverse=True)
    total = np.bincount(which, amounts)
    while 1 < len(edges) <= _MOST_RUNGS:
        rung = np.searchsorted(edges, prices).clip(1)
        bottom, top = edges[rung - 1], edges[rung]
        blur = total * (prices - bottom) * (top - prices) / (top - bottom)
        if not blur.any():
            break
        worst = (blur * (rung == np.bincount(rung, blur).argmax())).cumsum()
        edges = np.union1d(edges, prices[np.searchsorted(worst, worst[-1] / 2)])
    return edges


def _share(asked: Floats, bottom: float, top: float) -> Floats:
    """The share of the prices from `bottom` to `top` that pay what is `asked`."""
    return ((top - asked) / (top - bottom)).clip(0.0, 1.0)


def _offered(fleet: Fleet, premium: Floats, bottom: float, top: float) -> Floats:
    """Each cell's mean output over the system's prices from `bottom` to `top`, ramps aside."""
    taken = _share(fleet.marginal_cost[:, None] - premium[:, :, None], bottom, top)
    return fleet.p_min[:, None] + np.einsum("gtk,gk->gt", taken, np.diff(fleet.curve_output))


def _table(rungs: Array, demand: Floats, cost: Floats) -> Floats:
    """Periods by supplies: what a rung costs. `demand` and `cost` are scenarios by periods.

    A positive cost is for each MW that supply lacks, and a negative one for each MW too many. The
    first and last steps lie outside all demands, so the table's ends go on as straight lines.
    """
    step = np.maximum(np.ptp(demand, axis=0) / (_TABLE_SIZE - 3), 1e-3)
    rungs["origin"], rungs["steps_a_mw"] = demand.min(axis=0) - step, 1 / step
    supply = rungs["origin"][:, None] + step[:, None] * np.arange(_TABLE_SIZE)
    rungs["cost"] = (cost * demand).clip(0.0).sum(axis=0)  # with no supply
    return (cost[:, :, None] * (demand[:, :, None] - supply)).clip(0.0).sum(axis=0)
