"""The cost of rebalancing with scenarios or stores: a merit order for all scenarios at once.

Prices are cut into a few *rungs*. Wherever demand at a rung's prices is more than the units offer
there, the rest must come from higher up, and so costs the rung's height more. Units offer the same
in every scenario, so the mean of that cost is a function of one sum, and is read from a table.
"""

from itertools import pairwise

import numpy as np

from ucbench.problem import Fleet, Instance, Prices
from ucbench.problem.arrays import Floats
from ucbench.search.kernels import RUNG, Array, State
from ucbench.search.storing import with_stores
from ucbench.solvers.coupling import Coupling
from ucbench.solvers.start import typical_price
from ucbench.solvers.system import System

_MOST_RUNGS = 12
_TABLE_SIZE = 128
_HARD = 100  # typical prices: what a MW is taken to cost where no penalty replaces it
_IDLE = 0.05  # how much a unit that the master leaves off counts when the rungs are placed
_TINY = 1e-9


def with_ladder(state: State, instance: Instance, prices: Prices, running: Floats) -> State:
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
    state = state._replace(offers=offers, rungs=rungs, tables=tables)
    return with_stores(state, instance.stores, edges) if follows_stores else state


def _resources(coupling: Coupling, vector: Floats, follows_stores: bool) -> tuple[Floats, ...]:
    """By slots: the ladder's own price, the price at which each resource gives, and its range.

    Lines put a premium on each bus. Stores that are followed are taken to have none, so the ladder
    stands at their buses, and their energy is free here. The last resource is the balance's slack.
    """
    system, resources, weight = (
        coupling.system,
        coupling.system.resources,
        coupling.system.slot_weight,
    )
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
