"""The cost of rebalancing with a known future: a quadratic around the master's solution.

On one bus it also has linear terms, for gaps in the merit order, spilled renewables and reserve
that ramps limit.

A switch changes the balance, and moves the flows on the lines that are at their limits. Other units
must move both back. Near the prices, that costs half of ``d @ inverse(H) @ d``, where `d` is the
change in a period's rows, and `H` says how the rows answer their prices. In coordinates that make
`H` the identity, this is a sum of squares. The first is the balance's, and the rest are *strains*.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from ucbench.problem import Instance, Prices
from ucbench.problem.arrays import Bools, Commitment, Floats
from ucbench.search import kernels
from ucbench.search.dispatching import has_merit_order
from ucbench.search.estimate import Estimate, Style
from ucbench.search.inputs import Observed
from ucbench.search.kernels import FARTHER_END, INSIDE, NEARER_END, WHOLE_SPELL, State
from ucbench.search.rounding import FRACTIONAL, master_mix, master_weights
from ucbench.solvers.coupling import Coupling
from ucbench.solvers.flows.rows import NONE
from ucbench.solvers.pricing.price import price_commitment
from ucbench.solvers.system import system_of

MOST_ROWS = 12  # a period; the others have lower prices, and are left out
_LEAST_PRICE = 0.01  # as a share of the price step: a row with less is taken to have room
_LEAST_WEIGHT = 1e-4  # lighter columns are left out of the master's mix
_LEAST_RESPONSE = 0.25  # output is taken to answer a price step by this share of a typical unit
_LEAST_STRETCH_PRICE = 0.1  # as a share of a typical unit's cost a MW
_ROUGH_STEP = 2.0  # times the price step: on a grid few units are marginal, yet many can help
_CUT_MARGIN = 0.15  # typical units: a cut that is only just met leads to a similar one
_TEMPTING = 0.7  # of the penalty for shedding, as a bus's margin
_TINY = 1e-6

_SHAPES = np.array([[NEARER_END] * 5 + [FARTHER_END, WHOLE_SPELL, INSIDE]] * 2)


class _KnownFuture(Estimate):
    """What the estimates with and without lines share."""

    def _price_cells(self, obs: Observed) -> None:
        """Put the cells at the master's prices."""
        cells, share = self.state.cells, master_mix(obs, obs.pool.commitment)
        cells["price"] = obs.unit_prices.energy - obs.prices.reserve
        cells["wanted"] = price_commitment(self.instance, obs.prices, self._fullest).power
        steady = self.state.on.all(axis=1) & (share >= 1 - FRACTIONAL).all(axis=1)
        cells["wanted"][steady] = master_mix(obs, obs.pool.power)[steady]

    def _set_curvature(self, obs: Observed, step: float) -> Floats:
        """Returns the MW by which each cell answers a change of price from `-step` to `step`."""
        # The step changes sign every two periods, so that ramp limits damp the response.
        steps = step * (-1.0) ** (np.arange(self.instance.n_periods) // 2)
        more, less = (_output(self.instance, obs.prices, self.state.on, x) for x in (steps, -steps))
        response, least = np.abs(more - less), _LEAST_RESPONSE * self._unit_size
        self.state.periods["curvature"] = step / np.maximum(response.sum(axis=0), least)
        self.marginal = response > _TINY
        return response

    def _calibrate(self, mix: "_Mix") -> None:
        """Set the limits, and a demand that the estimate of the master's own mix meets."""
        system, periods = system_of(self.instance), self.state.periods
        periods["min_thermal"], periods["max_thermal"] = system.min_thermal, system.max_thermal
        periods["least"] = mix.power + system.min_thermal - mix.made


class QuadraticEstimate(_KnownFuture):
    """The estimate on one bus. `kernels.rebalancing` has its formula."""

    style = Style(_SHAPES, cutoff=0.3, mending=3)

    @staticmethod
    def supports(instance: Instance) -> bool:
        return has_merit_order(instance)

    def _add_rebalancing(self, obs: Observed, step: float) -> None:
        system, periods = system_of(self.instance), self.state.periods
        self._price_cells(obs)
        self._set_curvature(obs, step)
        self._calibrate(mix := _Mix(self.state, obs))
        periods["reserve"] = system.reserve
        periods["need"] = system.min_thermal + system.reserve + mix.unseen_reach

        # The price may lie in a gap of the merit order, as it does when renewables are spilled.
        price = periods["spill"] = obs.prices.energy - obs.prices.reserve
        cost, used, unused = _pieces(self.instance, self.state.cells["wanted"], self.fractional)
        enough = _LEAST_RESPONSE * self._unit_size
        next_up = cost[(unused.cumsum(axis=0) >= enough).argmax(axis=0)]
        next_down = cost[::-1][(used[::-1].cumsum(axis=0) >= enough).argmax(axis=0)]
        periods["rise"], periods["drop"] = (next_up - price).clip(0), (price - next_down).clip(0)
        periods["most_lowered"] = (price - periods["drop"]).clip(0) / (2 * periods["curvature"])

        if mix.cells["stretch"].any():  # ramps limit the reserve, so the output before sets it
            earlier = np.append(0.0, periods["rise"][:-1]) + _LEAST_STRETCH_PRICE * self._unit_cost
            periods["stretch_price"] = np.maximum(earlier, obs.prices.reserve)
            periods["refund"] = np.minimum(earlier, obs.prices.reserve)
            periods["prepared"][1:] = (used * (cost[:, None] > price + step)).sum(axis=0)[:-1]


class GridEstimate(_KnownFuture):
    """The estimate with lines or priced injections. It is rough, so dispatches add cuts to it."""

    # A line may need a unit that loses much at the prices.
    style = Style(_SHAPES, cutoff=0.3, core=2, tries=0.6, heat=2.5)

    @staticmethod
    def supports(instance: Instance) -> bool:
        return instance.n_scenarios == 1 and not (instance.stores or has_merit_order(instance))

    @cached_property
    def likely_resources(self) -> Bools:
        """The resources that may vary, less the buses whose prices are far too low to shed load."""
        (coupling, vector), resources = self._expected, system_of(self.instance).resources
        tempted = coupling.injection_margins(vector) < _TEMPTING * resources.price
        tempted[~resources.sheds] = True
        return np.asarray((tempted & (resources.high > resources.low)).any(axis=1))

    def _add_rebalancing(self, obs: Observed, step: float) -> None:
        self._cut_margin = _CUT_MARGIN * self._unit_size
        self._price_cells(obs)
        # Prices leave open the output of a unit that a line holds back.
        share, power = master_mix(obs, obs.pool.commitment), master_mix(obs, obs.pool.power)
        mixed, step = share > FRACTIONAL, _ROUGH_STEP * step
        self.state.cells["wanted"][mixed] = power[mixed] / share[mixed]

        response, least = self._set_curvature(obs, step), _LEAST_RESPONSE * self._unit_size
        strain = _strains(self.instance, obs.prices, response, step, least)
        mix = _Mix(self.state, obs)
        stress = -np.einsum("c,ct,ctk->tk", mix.weights, mix.cells["power"], strain[mix.units])
        congestion = kernels.Congestion(strain, np.ascontiguousarray(stress))
        self.state = self.state._replace(congestion=congestion)

        self._calibrate(mix)
        system, periods = system_of(self.instance), self.state.periods
        most, priced = system.max_thermal, obs.prices.energy > _TINY
        due = np.where(priced, system.min_thermal, mix.made.clip(system.min_thermal, most))
        periods["most"] = mix.power + np.where(np.isfinite(most), most, due) - mix.made
        # With penalties, no failed dispatch shows that reserve lies above all that is produced.
        periods["need"] = mix.made + system.reserve + mix.unseen_reach
        # Resources are free to rebalance with only where energy has no price.
        periods["least"][priced] = periods["most"][priced] = mix.power[priced]

    def _rebalancing(self) -> float:
        return super()._rebalancing() + (self.state.congestion.stress**2).sum()


class _Mix:
    """The master's mix of columns, as a `state` estimates it and as it is.

    Attributes
    ----------
    units, weights, cells
        Each column's unit, its weight, and its estimated cells.
    power, made
        By periods: the estimated output, and the true one.
    unseen_reach
        By periods: the MW of output plus reserve that the estimate misses, as a negative number.
    """

    def __init__(self, state: State, obs: Observed) -> None:
        pool, weights = obs.pool, master_weights(obs)
        used = np.flatnonzero(weights > _LEAST_WEIGHT)
        self.units, self.weights = pool.unit[used], weights[used]
        by_unit = ("units", "lines", "starts", "locked", "cells")
        rows = {name: getattr(state, name).take(self.units, axis=0) for name in by_unit}
        columns = state._replace(on=pool.commitment[used], periods=state.periods.copy(), **rows)
        kernels.score_all(columns)
        self.cells = columns.cells
        self.power, reach = (self.weights @ self.cells[x].copy() for x in ("power", "reach"))
        self.made, spare = np.split(self.weights @ pool.supply[used], 2)
        self.unseen_reach = np.minimum(reach - self.made - spare, 0)


def _pieces(instance: Instance, power: Floats, share: Floats) -> tuple[Floats, Floats, Floats]:
    """The cost curves' pieces, cheapest first: their costs, and their used and unused MW by period.

    Each cell produces this `power`, and counts for its `share`.
    """
    fleet = instance.fleet
    order = np.argsort(fleet.marginal_cost, axis=None)
    unit, piece = np.unravel_index(order, fleet.marginal_cost.shape)
    start, end = fleet.curve_output[unit, piece, None], fleet.curve_output[unit, piece + 1, None]
    at, share = power[unit].clip(start, end), share[unit]
    return fleet.marginal_cost[unit, piece], share * (at - start), share * (end - at)


def _output(instance: Instance, prices: Prices, on: Commitment, change: Floats) -> Floats:
    energy = np.maximum(prices.energy + change, np.minimum(prices.energy, 0))
    return price_commitment(instance, Prices(energy, prices.reserve, prices.flows), on).power


def _strains(
    instance: Instance, prices: Prices, response: Floats, step: float, least_response: float
) -> Floats:
    """Units by periods by coordinates: the vector that a MW of output adds to the sum of squares.

    Parameters
    ----------
    response
        Units by periods: the MW by which output answers a change of price from `-step` to `step`.
    least_response
        MW that are taken to answer each row's price, whatever `response` says.
    """
    coupling = Coupling.of(instance, prices)
    resources = coupling.system.resources
    vector, flows = coupling.vector(prices), coupling.flows
    price = np.where(flows.names["unit"] == NONE, vector[coupling.flow], 0.0)
    marginal = np.abs(coupling.injection_margins(vector)) < step
    swing = marginal * (resources.high - resources.low)

    found = np.zeros((*instance.shape, min(len(flows), MOST_ROWS)))
    for t in np.unique(flows.slot):
        rows = np.flatnonzero((flows.slot == t) & (price > _LEAST_PRICE * step))
        rows = rows[np.argsort(-price[rows])[:MOST_ROWS]]
        factors = np.hstack([flows.units[rows], flows.flexible[rows]])
        factors = np.vstack([np.ones(factors.shape[1]), factors])
        answer = (factors * np.append(response[:, t], swing[:, t])) @ factors.T
        strongest = np.abs(factors[:, : instance.n_units]).max(axis=1).clip(1e-3)
        root = np.linalg.cholesky((answer + np.diag(least_response * strongest**2)) / step)
        whitened = solve_triangular(root, factors[:, : instance.n_units], lower=True)
        found[:, t, : len(rows)] = whitened[1:].T
    return np.ascontiguousarray(found[:, :, : found.any(axis=(0, 1)).sum()])
