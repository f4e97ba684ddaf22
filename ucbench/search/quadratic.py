"""The cost of rebalancing with a known future: a quadratic around the master's solution.

A switch changes the balance, and moves the flows on the lines that are at their limits. Other units
must move both back. Near the prices, that costs half of ``d @ inverse(H) @ d``, where `d` is the
change in a period's rows, and `H` says how the rows answer their prices. In coordinates that make
`H` the identity, this is a sum of squares. The first is the balance's, and the rest are *strains*.
"""

import numpy as np
from scipy.linalg import solve_triangular

from ucbench.problem import Instance, Prices
from ucbench.problem.arrays import Bools, Commitment, Floats
from ucbench.search import kernels
from ucbench.search.dispatching import is_plain
from ucbench.search.inputs import Observed
from ucbench.search.kernels import State
from ucbench.search.rounding import FRACTIONAL, master_mix, master_weights
from ucbench.solvers.coupling import Coupling
from ucbench.solvers.flows.rows import NONE
from ucbench.solvers.pricing.price import price_commitment
from ucbench.solvers.system import system_of

MOST_ROWS = 12  # a period; the others have lower prices, and are left out
_LEAST_PRICE = 0.01  # as a share of the price step: a row with less is taken to have room
_LEAST_WEIGHT = 1e-4  # lighter columns are left out of the master's mix
_LEAST_RESPONSE = 0.25  # output is taken to answer a price step by this share of a typical unit
_ROUGH_STEP = 2.0  # times the price step: on a grid few units are marginal, yet many can help
_TINY = 1e-6


def with_quadratic(
    state: State, obs: Observed, fullest: Commitment, step: float, size: float
) -> tuple[State, Bools]:
    """`state`, with its cells at the master's prices, and the cells that are marginal there.

    Parameters
    ----------
    fullest
        The commitment with the most cells on.
    step, size
        A small change of price, and a typical unit's capacity.
    """
    instance, prices, cells, periods = obs.instance, obs.prices, state.cells, state.periods
    share, power = master_mix(obs, obs.pool.commitment), master_mix(obs, obs.pool.power)
    cells["price"] = obs.unit_prices.energy - prices.reserve
    cells["wanted"] = price_commitment(instance, prices, fullest).power
    steady = state.on.all(axis=1) & (share >= 1 - FRACTIONAL).all(axis=1)
    cells["wanted"][steady] = power[steady]
    if not is_plain(instance):  # prices leave open the output of a unit that a line holds back
        mixed, step = share > FRACTIONAL, _ROUGH_STEP * step
        cells["wanted"][mixed] = power[mixed] / share[mixed]

    # The step changes sign every two periods, so that ramp limits damp the response.
    steps = step * (-1.0) ** (np.arange(instance.n_periods) // 2)
    more, less = (_output(instance, prices, state.on, change) for change in (steps, -steps))
    response = np.abs(more - less)
    periods["curvature"] = step / np.maximum(response.sum(axis=0), _LEAST_RESPONSE * size)
    strain = _strains(instance, prices, response, step, _LEAST_RESPONSE * size)
    state = state._replace(strain=strain, stress=np.zeros(strain.shape[1:]))
    _calibrate(state, obs)
    return state, response > _TINY


def _output(instance: Instance, prices: Prices, on: Commitment, change: Floats) -> Floats:
    energy = np.maximum(prices.energy + change, np.minimum(prices.energy, 0))
    return price_commitment(instance, Prices(energy, prices.reserve, prices.flows), on).power


def _calibrate(state: State, obs: Observed) -> None:
    """Set the targets so that the estimate of the master's own mix meets them."""
    system, pool, weights, periods = (
        system_of(obs.instance),
        obs.pool,
        master_weights(obs),
        state.periods,
    )
    used = np.flatnonzero(weights > _LEAST_WEIGHT)
    mix, weights = state.of_columns(pool.unit[used], pool.commitment[used]), weights[used]
    kernels.score_all(mix)
    state.stress[:] -= np.einsum("c,ct,ctk->tk", weights, mix.cells["power"], mix.strain)
    power, reach = (weights @ mix.cells[name].copy() for name in ("power", "reach"))
    made, spare = np.split(weights @ pool.supply[used], 2)
    least, most, priced = system.min_thermal, system.max_thermal, obs.prices.energy > _TINY
    due = np.where(priced, least, made.clip(least, most))
    periods["min_thermal"], periods["max_thermal"] = least, most
    periods["least"] = power + least - made
    periods["most"] = power + np.where(np.isfinite(most), most, due) - made
    if not is_plain(obs.instance):  # resources are free to rebalance with only at no price
        due = made
        periods["least"][priced] = periods["most"][priced] = power[priced]
    periods["need"] = due + system.reserve + np.minimum(reach - made - spare, 0)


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
