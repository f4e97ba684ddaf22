"""What the estimate of cost needs to know of a grid's lines.

A switch moves the flows on the lines that are at their limits, and other units must move them back.
Near the prices, that costs half of ``d @ inverse(H) @ d``, where `d` is the change in a period's
rows, and `H` says how the rows answer their prices. In coordinates that make `H` the identity, this
is a sum of squares. The first coordinate is the balance, which the estimate has already.
"""

import numpy as np
from scipy.linalg import solve_triangular

from ucbench.problem import Instance, Prices
from ucbench.problem.arrays import Floats
from ucbench.solvers.coupling import Coupling
from ucbench.solvers.flows.rows import NONE

MOST_ROWS = 12  # a period; the others have lower prices, and are left out
_LEAST_PRICE = 0.01  # as a share of the price step: a row with less is taken to have room


def strains(
    instance: Instance,
    prices: Prices,
    response: Floats,
    injection: Floats | None,
    step: float,
    least_response: float,
) -> Floats:
    """Units by periods by coordinates: the vector that a MW of output adds to the sum of squares.

    Parameters
    ----------
    response
        Units by periods: the MW by which output answers a change of price from `-step` to `step`.
    injection
        The flexible injections of the master's mix.
    least_response
        MW that are taken to answer each row's price, whatever `response` says.
    """
    if instance.grid is None or injection is None:
        return np.zeros((*instance.shape, 0))
    coupling, flexible = Coupling.of(instance, prices), instance.grid.flexible
    vector, flows = coupling.vector(prices), coupling.flows
    price = np.where(flows.names["unit"] == NONE, vector[coupling.flow], 0.0)
    marginal = np.abs(coupling.injection_margins(vector)) < step
    swing = marginal * (flexible.high - flexible.low)

    found = np.zeros((*instance.shape, MOST_ROWS))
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
