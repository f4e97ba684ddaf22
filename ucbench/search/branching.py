"""A proof by cases, for the part of a gap that no schedule can close.

One set of prices lets a unit be partly on, and so pay only a part of a dear start. But a cell is
either on or off, so the lower of the two bounds with that cell fixed holds for the whole instance.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ucbench.errors import InfeasibleError
from ucbench.problem import Branch, Instance, Prices
from ucbench.problem.arrays import Ints
from ucbench.search.inputs import Observed, require_number
from ucbench.solvers.column_generation import ColumnGeneration
from ucbench.solvers.master.columns import Columns
from ucbench.solvers.master.pool import Pool
from ucbench.solvers.master.solutions import Proximal
from ucbench.solvers.pricing.price import bound_within, price, price_at

_MOST_LEAVES = 128  # each holds a pool, and whoever checks the certificate must price it
_FEWEST_ITERATIONS, _MOST_ITERATIONS = 5, 25  # of column generation in a leaf
_WORTH_IT = 0.25  # a leaf goes on if its predicted rise is this share of what would still lack
_DOUBTFUL = 0.01  # the least doubt about a cell that is worth a split
_LEAST_OUTPUT, _LEAST_PRICE = 1.0, 1e-6  # so that a cell with none comes last, but is not left out


@dataclass(frozen=True, eq=False)
class _Leaf:
    """The commitments that keep the `cells`, and the cell on which to split them, if any."""

    bound: float
    cells: Ints
    prices: Prices
    pool: Pool
    doubt: tuple[int, int] | None


class Tree:
    """Divides the commitments into cases, and raises the bound by giving each its own prices.

    It begins at the prices of the moment of its making, so make it once they have settled. Its
    length is its number of leaves. With scenarios it never splits.

    Parameters
    ----------
    obs
        The heuristic's observation.
    """

    def __init__(self, obs: Observed) -> None:
        self._obs, self._root, instance = obs, obs.scenario_prices, obs.instance
        doubt = None if instance.n_scenarios > 1 else _doubt(instance, obs.pool, obs.proximal)
        bound, cells = price(instance, self._root).lower_bound, np.empty((0, 3), np.int64)
        self._leaves = [_Leaf(bound, cells, self._root, obs.pool, doubt)]  # the weakest is first

    def __len__(self) -> int:
        return len(self._leaves)

    @property
    def lower_bound(self) -> float:
        """The lowest bound of any leaf. No schedule costs less."""
        return self._leaves[0].bound

    @property
    def prices(self) -> Prices:
        """The certificate of `lower_bound`. Submit it, and the run has that bound."""
        root = self._root
        branches = [Branch(leaf.cells, leaf.prices) for leaf in self._leaves if len(leaf.cells)]
        return Prices(root.energy, root.reserve, root.flows, branches)

    def split(self, goal: float = math.inf) -> bool:
        """Split the weakest leaf in two, and return whether that was done.

        It is not done once the bound has reached the goal, that leaf has no cell in doubt, the
        tree has 128 leaves, or the run is over.

        Parameters
        ----------
        goal
            A bound that is enough. The incumbent's cost always is.
        """
        require_number("goal", goal, -math.inf)
        weakest, goal = self._leaves[0], min(goal, self._obs.upper_bound)
        has_room = len(self) < _MOST_LEAVES and self._obs.time_left > 0
        if weakest.bound >= goal or weakest.doubt is None or not has_room:
            return False
        paths = (np.vstack([weakest.cells, (*weakest.doubt, status)]) for status in (0, 1))
        self._leaves[:1] = [self._child(weakest, cells, goal) for cells in paths]
        self._leaves.sort(key=lambda leaf: leaf.bound)
        return True

    def _child(self, parent: _Leaf, cells: Ints, goal: float) -> _Leaf:
        """Column generation within `cells`, from the parent's prices and columns."""
        instance, prices = self._obs.instance, parent.prices
        pricer, columns = partial(price_at, cells=cells), _kept(instance, parent.pool, *cells[-1])
        try:
            solver = ColumnGeneration(instance, prices, pricer=pricer, columns=columns)
            while _is_worth_iterating(solver, goal) and self._obs.time_left > 0:
                prices = solver.best.prices
                solver.iterate()
        except InfeasibleError:  # the case is empty, but only what the prices prove counts
            return _Leaf(bound_within(instance, cells, prices), cells, prices, parent.pool, None)
        doubt = _doubt(instance, solver.pool, solver.proximal)
        return _Leaf(solver.lower_bound, cells, solver.best.prices, solver.pool, doubt)


def _is_worth_iterating(solver: ColumnGeneration, goal: float) -> bool:
    """A leaf that will fall well short of the goal is better split than polished, if it can be."""
    if solver.finished or solver.lower_bound >= goal:
        return False
    rise, lack = solver.predicted_bound - solver.lower_bound, goal - solver.predicted_bound
    if solver.iteration < (_MOST_ITERATIONS if rise >= _WORTH_IT * lack else _FEWEST_ITERATIONS):
        return True
    return _doubt(solver.instance, solver.pool, solver.proximal) is None


def _kept(instance: Instance, pool: Pool, g: int, t: int, status: int) -> Columns:
    """The columns in which this cell has this status. They spare most of a leaf's iterations."""
    keep = (pool.unit != g) | (pool.commitment[:, t] == status)
    power, reserve = np.hsplit(pool.supply[keep], 2)
    return Columns.costed(instance, pool.unit[keep], pool.commitment[keep], power, reserve, 0)


def _doubt(instance: Instance, pool: Pool, master: Proximal) -> tuple[int, int] | None:
    """A cell that the master has partly on, and whose fixing should raise both bounds.

    Fixing it on forces the unit's minimum on the system, and fixing it off withdraws its maximum.
    The unit for which both are large is taken, at the period in which power is dearest.
    """
    on = np.add.reduceat(master.weights[:, None] * pool.commitment, pool.first[:-1])
    doubt, fleet = on * (1 - on), instance.fleet
    doubt[doubt < _DOUBTFUL] = 0.0
    stake = doubt.sum(axis=1) * fleet.p_max * (fleet.p_min + _LEAST_OUTPUT)
    if not stake.any():
        return None
    g = int(stake.argmax())
    return g, int((doubt[g] * (np.abs(master.prices.energy) + _LEAST_PRICE)).argmax())
