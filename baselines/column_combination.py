"""Choose one pooled commitment for each unit by MILP, with the dispatch free.

The paper's restricted master IP. Two choices differ from the paper's:

- It waits until column generation has converged, or has earned it 1 + units / 200 seconds.
- The pool starts as the master's own, from which idle columns have been dropped: HiGHS is far
  slower on all columns ever priced. Column generation here ends, while the paper's goes on, so
  after each solve the pool grows by pricing at slightly disturbed prices.
"""

from collections.abc import Iterator

import numpy as np

import ucbench

DISTURBANCE = 0.002  # of the prices, in the first round after convergence
DRAWS = 3  # pricing rounds between two solves


def restricted_milp(
    instance: ucbench.Instance, patterns: np.ndarray, flows: ucbench.FlowPrices | None = None
) -> ucbench.Milp:
    """Each row of `patterns` is a unit's index, followed by a commitment that it may take.

    The weights can be continuous: no mix of different commitments is itself a commitment.
    """
    unit, on = patterns[:, 0], patterns[:, 1:]
    first = np.searchsorted(unit, np.arange(instance.n_units))
    always, ever = np.minimum.reduceat(on, first), np.maximum.reduceat(on, first)
    milp = ucbench.Milp(instance, np.where(always == ever, always, ucbench.FREE), rows=flows)
    highs = milp.highs
    for g in np.flatnonzero((milp.on_column >= 0).any(axis=1)):
        own = on[unit == g]
        weights = highs.getNumCol() + np.arange(len(own), dtype=np.int32)
        highs.addVars(len(own), np.zeros(len(own)), np.ones(len(own)))
        highs.addRow(1, 1, len(own), weights, np.ones(len(own)))
        for t in np.flatnonzero(milp.on_column[g] >= 0):
            columns = np.append(weights[own[:, t] == 1], milp.on_column[g, t])
            highs.addRow(0, 0, len(columns), columns, np.append(np.ones(len(columns) - 1), -1))
    return milp


def heuristic(obs: ucbench.Observation) -> Iterator[None]:
    instance = obs.instance
    units = np.arange(instance.n_units)
    extra: list[np.ndarray] = []
    flows = None  # on a grid, the flow rows of the last solve
    # On a grid a MILP needs far longer, so column generation first gets half of the time.
    latest = obs.time_left / 2 if obs.instance.grid else np.inf
    while obs.time_left > 0:
        early = obs.time_left > latest or obs.budget < 1 + instance.n_units / 200
        if early and not obs.converged:
            yield None
            continue
        final = obs.converged
        rows = [np.column_stack([obs.pool.unit, obs.pool.commitment]), *extra]
        if obs.incumbent:
            rows.append(np.column_stack([units, obs.incumbent.commitment]))
        milp = restricted_milp(
            instance, np.unique(np.vstack(rows), axis=0), flows or obs.active_rows
        )
        milp.solve(
            time_limit=obs.budget,
            start=obs.incumbent,
            on_schedule=obs.submit,
            should_stop=lambda _: obs.time_left == 0,
        )
        flows = milp.rows if final else None
        if not final:
            yield None
            continue
        spread = DISTURBANCE * 1.5 ** (len(extra) / DRAWS)
        if spread > 1:
            return
        for _ in range(DRAWS):
            energy, reserve = obs.rng.lognormal(0, spread, (2, instance.n_periods))
            reserve = np.minimum(reserve * obs.prices.reserve, instance.reserve_penalty)
            prices = ucbench.Prices(energy * obs.prices.energy, reserve, obs.prices.flows)
            extra.append(np.column_stack([units, ucbench.price(instance, prices).commitment]))
