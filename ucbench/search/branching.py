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
from ucbench.search.candidates import Candidate, Pseudocosts, candidates_of
from ucbench.search.inputs import Observed, require_number
from ucbench.solvers.column_generation import ColumnGeneration
from ucbench.solvers.master.columns import Columns
from ucbench.solvers.master.pool import Pool
from ucbench.solvers.pricing.price import bound_within, price, price_at

_MOST_LEAVES = 128  # each holds a pool, and whoever checks the certificate must price it
_FEWEST_ITERATIONS, _MOST_ITERATIONS = 5, 25  # of column generation in a leaf
_WORTH_IT = 2.0  # over the number of leaves: the least predicted rise, against what would lack
_TRIALS, _TRIAL_ITERATIONS = 2, 3  # units that are tried before a split, and for how long
_FAR = 1e-3  # the share of the bound by which the goal must lie above it for trials


@dataclass(frozen=True, eq=False)
class _Leaf:
    """The commitments that keep the `cells`, and the cells on which they could be split."""

    bound: float
    predicted: float
    cells: Ints
    prices: Prices
    pool: Pool
    candidates: list[Candidate]


class Tree:
    """Divides the commitments into cases, and raises the bound by giving each its own prices.

    It begins at the prices of the moment of its making, so make it once they have settled. Its
    length is its number of leaves. With scenarios it never splits.

    Parameters
    ----------
    obs
        The heuristic's observation.

    Attributes
    ----------
    can_grow
        False if the last `split` could not be made.
    """

    def __init__(self, obs: Observed) -> None:
        self._obs, self._root, instance = obs, obs.scenario_prices, obs.instance
        self.can_grow = instance.n_scenarios == 1
        candidates = candidates_of(instance, obs.pool, obs.proximal) if self.can_grow else []
        bound, cells = price(instance, self._root).lower_bound, np.empty((0, 3), np.int64)
        root = _Leaf(bound, bound, cells, self._root, obs.pool, candidates)
        self._leaves, self._pseudocosts = [root], Pseudocosts(bound)  # the weakest leaf is first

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

        It is not done once the bound has reached the goal, that leaf has no fractional cell, the
        tree has 128 leaves, or the run is over.

        Parameters
        ----------
        goal
            A bound that is enough. The incumbent's cost always is.
        """
        require_number("goal", goal, -math.inf)
        weakest, goal = self._leaves[0], min(goal, self._obs.upper_bound)
        has_room = len(self) < _MOST_LEAVES and self._obs.time_left > 0
        self.can_grow = weakest.bound < goal and bool(weakest.candidates) and has_room
        if not self.can_grow:
            return False
        cell = self._choose(weakest, goal)
        self._leaves[:1] = self._cases(weakest, cell, goal, _MOST_ITERATIONS)
        self._leaves.sort(key=lambda leaf: leaf.bound)
        return True

    def _choose(self, leaf: _Leaf, goal: float) -> Candidate:
        """Strong branching on untried units pays only in a large tree, so not near the goal."""
        if goal - leaf.bound < _FAR * abs(leaf.bound) or len(leaf.candidates) == 1:
            return leaf.candidates[0]
        known = self._pseudocosts
        for cell in [x for x in leaf.candidates if x not in known][:_TRIALS]:
            self._cases(leaf, cell, goal, _TRIAL_ITERATIONS)
        return max((x for x in leaf.candidates if x in known), key=known.score)

    def _cases(self, leaf: _Leaf, cell: Candidate, goal: float, most: int) -> list[_Leaf]:
        """The leaf with that cell off and on, after at `most` so many iterations each."""
        paths = (np.vstack([leaf.cells, (cell.unit, cell.period, on)]) for on in (0, 1))
        cases = [self._child(leaf, cells, goal, most) for cells in paths]
        gains = np.minimum([x.predicted for x in cases], goal) - leaf.predicted
        self._pseudocosts.add(cell, gains)
        return cases

    def _child(self, parent: _Leaf, cells: Ints, goal: float, most: int) -> _Leaf:
        """Column generation within `cells`, from the parent's prices and columns."""
        instance, prices = self._obs.instance, parent.prices
        pricer, columns = partial(price_at, cells=cells), _kept(instance, parent.pool, *cells[-1])
        try:
            solver = ColumnGeneration(instance, prices, pricer=pricer, columns=columns)
            while self._is_worth_iterating(solver, goal, most) and self._obs.time_left > 0:
                prices = solver.best.prices
                solver.iterate()
        except InfeasibleError:  # the case is empty, but only what the prices prove counts
            bound = bound_within(instance, cells, prices)
            return _Leaf(bound, math.inf, cells, prices, parent.pool, [])
        bounds, pool = (solver.lower_bound, solver.predicted_bound), solver.pool
        candidates = candidates_of(instance, pool, solver.proximal)
        return _Leaf(*bounds, cells, solver.best.prices, pool, candidates)

    def _is_worth_iterating(self, solver: ColumnGeneration, goal: float, most: int) -> bool:
        """A leaf that will fall well short of the goal is better split than polished, if it can be.

        The larger the tree, the less room it has for that, and the smaller a rise is worth having.
        """
        if solver.finished or solver.lower_bound >= goal:
            return False
        rise, lack = solver.predicted_bound - solver.lower_bound, goal - solver.predicted_bound
        is_promising = rise * len(self) >= _WORTH_IT * lack
        if solver.iteration < (most if is_promising else min(most, _FEWEST_ITERATIONS)):
            return True
        return not candidates_of(solver.instance, solver.pool, solver.proximal)


def _kept(instance: Instance, pool: Pool, g: int, t: int, status: int) -> Columns:
    """The columns in which this cell has this status. They spare most of a leaf's iterations."""
    keep = (pool.unit != g) | (pool.commitment[:, t] == status)
    power, reserve = np.hsplit(pool.supply[keep], 2)
    return Columns.costed(instance, pool.unit[keep], pool.commitment[keep], power, reserve, 0)
