"""A move for the units that the master's prices rule out, but that the incumbent lacks.

A mix can relieve a line with a sliver of a large unit. A schedule cannot, and sheds load or pays
for overflow instead. Only its own dispatch's prices show which other unit would be worth its cost.
"""

import numpy as np

from ucbench.problem import Instance, Prices
from ucbench.problem.arrays import Commitment
from ucbench.search.inputs import require_count
from ucbench.search.moves import Search
from ucbench.solvers.pricing.price import price, price_commitment

_LEAST_REGRET = 1e-5  # of the incumbent's cost: a change gains less, and takes two dispatches

_Change = tuple[int, tuple[int, ...]]  # a unit, and its new statuses


def relieve(search: Search, patience: int) -> None:
    """A move that gives one unit at a time the commitment that the incumbent's own prices pay best.

    The unit that would gain most goes first. Each change is dispatched, and kept if it is cheaper.

    Parameters
    ----------
    search, patience
        The search, and after how many changes in a row without a gain it gives up.
    """
    require_count("patience", patience, 1)
    obs = search.obs
    tried: set[_Change] = set()
    while not search.finished and (prices := search.incumbent_prices()) and (best := obs.incumbent):
        regrets = _regrets(obs.instance, best.commitment, prices, obs.upper_bound)
        for g, wanted in [x for x in regrets if x not in tried][:patience]:
            tried |= {(g, wanted), (g, tuple(best.commitment[g].tolist()))}  # nor is it undone
            on = best.commitment.copy()
            on[g] = wanted
            search.dispatch(on, nearby=True, cutoff=obs.upper_bound)
            if obs.incumbent is not best or search.finished:
                break
        if obs.incumbent is best:
            return


def _regrets(instance: Instance, on: Commitment, prices: Prices, cost: float) -> list[_Change]:
    """Each unit that would rather have another commitment, with that one. The keenest is first."""
    free = price(instance, prices)
    regret = price_commitment(instance, prices, on).reduced_cost - free.reduced_cost
    order = np.argsort(-regret, kind="stable")
    keen = order[regret[order] > _LEAST_REGRET * abs(cost)]
    return [(g, tuple(free.commitment[g].tolist())) for g in keen.tolist()]
