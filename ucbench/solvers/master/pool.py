"""The columns of the master problem, as heuristics see them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from ucbench.errors import InputError
from ucbench.problem import Instance, Prices
from ucbench.problem.arrays import Commitment, Floats, Ints
from ucbench.solvers.coupling import unit_prices
from ucbench.solvers.master.columns import Columns


@dataclass(frozen=True, eq=False)
class Pool:
    """Single-unit schedules that pricing has found: one a row, sorted by unit, read-only.

    Every unit has at least one. Several may share a commitment and differ in output. With
    scenarios, output, reserve and cost are means over them.

    Attributes
    ----------
    unit
        Each column's unit, as an index into the fleet.
    commitment
        Columns by periods.
    supply
        Each column's output in every period, and then its reserve.
    cost
        Each column's running and start-up cost.
    instance
        The problem, which says what each unit is paid on a grid.
    """

    unit: Ints
    commitment: Commitment
    supply: Floats
    cost: Floats
    instance: Instance | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        for array in (self.unit, self.commitment, self.supply, self.cost):
            array.flags.writeable = False

    def __len__(self) -> int:
        return len(self.unit)

    @classmethod
    def _of(cls, instance: Instance, columns: Columns) -> Self:
        cells = columns.cells
        supply = np.hstack([cells["power"], cells["reserve"]])
        return cls(columns.unit, cells["on"].copy(), supply, cells["cost"].sum(axis=1), instance)

    @property
    def power(self) -> Floats:
        """Columns by periods, in MW."""
        return self.supply[:, : self.commitment.shape[1]]

    @cached_property
    def first(self) -> Ints:
        """Unit `g` has the columns ``first[g]:first[g + 1]``."""
        return np.searchsorted(self.unit, np.arange(self.unit[-1] + 2))

    def reduced_cost(self, prices: Prices) -> Floats:
        """Each column's cost less its earnings.

        Parameters
        ----------
        prices
            What output and reserve are paid.
        """
        if prices.n_scenarios > 1:
            raise InputError("the pool holds means over scenarios: give it obs.prices")
        if not len(prices.flows):
            return self.cost - self.supply @ np.concatenate([prices.energy, prices.reserve])
        if self.instance is None:
            raise InputError("flow prices need a pool that knows its instance")
        paid, (power, reserve) = unit_prices(self.instance, prices), np.hsplit(self.supply, 2)
        earned = paid.energy[self.unit] * power + paid.running[self.unit] * self.commitment
        return self.cost - earned.sum(axis=1) - reserve @ prices.reserve


def mixed(pool: Pool, weights: Floats, by_column: np.ndarray) -> Floats:
    """Units by periods: the mean of each unit's columns, by their `weights`."""
    return csr_array((weights, np.arange(len(pool)), pool.first)) @ by_column
