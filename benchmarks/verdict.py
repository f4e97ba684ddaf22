"""Whose gap is it: the bound's, or the schedule's?

A cell is either on or off, so the lower of the two bounds with that cell fixed holds for the whole
instance. What a small tree of such choices proves beyond the plain bound, no schedule could close.
"""

import heapq
import itertools
import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import ucbench
from benchmarks.figure import Figure
from ucbench.results.reference import shipped_reference
from ucbench.solvers.column_generation import ColumnGeneration

SECONDS = {"ucjl/test/13": 600, "ucjl/test/14": 180, "ucjl/test/15": 180}
_SETTLED, _MOST_ITERATIONS = 2e-5, 25  # when a node's bound is left as it is


def _with_cell(instance: ucbench.Instance, g: int, t: int, status: bool) -> ucbench.Instance:
    units = list(instance.fleet)
    fixed = list(units[g].fixed or [None] * instance.n_periods)
    fixed[t] = status
    units[g] = replace(units[g], fixed=tuple(fixed))
    return replace(instance, fleet=ucbench.Fleet(units))


def _node(instance: ucbench.Instance, start: ucbench.Prices, most: float) -> ColumnGeneration:
    solver = ColumnGeneration(instance, start)
    while solver.iteration < _MOST_ITERATIONS and solver.lower_bound < most:
        solver.iterate()
        if solver.iteration > 5 and solver.predicted_bound < (1 + _SETTLED) * solver.lower_bound:
            break
    return solver


def _dearest_doubt(solver: ColumnGeneration) -> tuple[int, int]:
    """The unit whose doubtful start and running cost the most, when it is needed most."""
    fleet, pool, weights = solver.instance.fleet, solver.pool, solver.proximal.weights[:, None]
    on, power = (
        np.add.reduceat(weights * x, pool.first[:-1]) for x in (pool.commitment, pool.power)
    )
    doubt = (on * (1 - on)).clip(0)
    starts = np.diff(on, prepend=fleet.initially_on[:, None]).clip(0).sum(axis=1) % 1
    stake = fleet.startup_cost[:, -1] * starts * (1 - starts) + fleet.curve_cost[:, 0] * doubt.sum(
        1
    )
    g = int(stake.argmax())
    return g, int((doubt[g] * (power[g] + 1)).argmax())


def branched_bound(
    instance: ucbench.Instance, prices: ucbench.Prices, cost: float, seconds: float
) -> tuple[float, int]:
    """The least bound of a tree's leaves after `seconds`, up to a known `cost`, and their count."""
    root, order = _node(instance, prices, cost), itertools.count()
    leaves = [(root.lower_bound, next(order), instance, root.best.prices, _dearest_doubt(root))]
    deadline = time.perf_counter() + seconds
    while time.perf_counter() < deadline and leaves[0][0] < cost:
        bound, _, parent, start, cell = heapq.heappop(leaves)
        for status in False, True:
            child = _with_cell(parent, *cell, status)
            try:
                node = _node(child, start, cost)
            except ucbench.InfeasibleError:
                heapq.heappush(leaves, (math.inf, next(order)))
                continue
            leaf = child, node.best.prices, _dearest_doubt(node)
            heapq.heappush(leaves, (max(node.lower_bound, bound), next(order), *leaf))
    return min(leaves[0][0], cost), len(leaves)


def verdict() -> Iterator[Figure]:
    for name, seconds in SECONDS.items():
        instance = ucbench.load_instance(name)
        known = shipped_reference(instance)
        bound, n_leaves = branched_bound(instance, known.prices, known.cost, seconds)
        gap, raised = (x / known.lower_bound - 1 for x in (known.cost, bound))
        measured = f"a gap of {gap:.3%}, and {n_leaves} leaves that prove {raised:.3%} more"
        yield Figure(
            f"the bound's part of the gap, {name}", measured, f"at least {raised / gap:.0%}"
        )
