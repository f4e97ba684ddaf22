"""The unit schedules that column generation keeps, cell by cell."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ucbench.problem import Instance
from ucbench.problem.arrays import Commitment, Floats, Ints
from ucbench.solvers.jit import kernel
from ucbench.solvers.pricing.curves import SLOPE, X, Y
from ucbench.solvers.pricing.price import Response, cost_tables
from ucbench.solvers.pricing.shortest_path import startup_cost
from ucbench.solvers.rules import Rules, unit_rules

CELL = np.dtype(
    [
        ("power", float),
        ("reserve", float),
        ("cost", float),  # of running, and of a start in this period
        ("used", np.int32),  # the last iteration in which the master had a use for it
        ("on", np.int8),
    ],
    align=True,
)
Cells = np.ndarray


@dataclass(frozen=True, eq=False)
class Columns:
    """Schedules that each keep their unit's own rules.

    Attributes
    ----------
    cells
        Columns by periods, of `CELL`.
    first
        Unit `g` has the columns ``first[g]:first[g + 1]``. The first is its main one.
    """

    cells: Cells
    first: Ints

    @classmethod
    def of(cls, instance: Instance, priced: Response, iteration: int) -> Self:
        """One column a unit."""
        schedules = priced.commitment, priced.power, priced.reserve
        return cls.costed(instance, np.arange(instance.n_units), *schedules, iteration)

    @classmethod
    def costed(
        cls,
        instance: Instance,
        unit: Ints,
        on: Commitment,
        power: Floats,
        reserve: Floats,
        iteration: int,
    ) -> Self:
        """The columns with these schedules, one a row, sorted by `unit`."""
        cells = np.empty(on.shape, CELL)
        cells["on"], cells["power"], cells["reserve"], cells["used"] = on, power, reserve, iteration
        _fill_costs(unit_rules(instance), *cost_tables(instance), unit, cells)
        return cls(cells, np.searchsorted(unit, np.arange(instance.n_units + 1)))

    @classmethod
    def merged(cls, parts: Sequence["Columns"]) -> tuple[Self, list[Ints]]:
        """All the columns of `parts`, and where each part's went."""
        order = np.argsort(np.concatenate([part.unit for part in parts]), kind="stable")
        raw = np.concatenate([part.cells.view(np.uint8) for part in parts])  # not field by field
        cells = raw.take(order, axis=0).view(CELL)
        ends = np.cumsum([len(part.cells) for part in parts])
        first = np.sum([part.first for part in parts], axis=0)
        return cls(cells, first), np.split(np.argsort(order), ends[:-1])

    @property
    def unit(self) -> Ints:
        """Each column's unit."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    @cached_property
    def main(self) -> Cells:
        """Each unit's main column."""
        return self.cells.take(self.first[:-1], axis=0)


@kernel
def running_cost(curve: Floats, power: float) -> float:
    """The cost of a period at this output. `curve` is a unit's part of `cost_tables`."""
    j = 0
    while j + 1 < len(curve) and curve[j + 1, X] <= power:
        j += 1
    return curve[j, Y] + curve[j, SLOPE] * (power - curve[j, X])


@kernel
def _fill_costs(units: Rules, curves: Floats, starts: Floats, unit: Ints, cells: Cells) -> None:
    for column in range(len(unit)):
        g = unit[column]
        running, since, curve = units[g].initially_on, -units[g].initial_periods, curves[g]
        for t in range(cells.shape[1]):
            cell = cells[column, t]
            cell.cost = running_cost(curve, cell.power) if cell.on else 0.0
            if (cell.on == 1) != running:
                if not running:
                    cell.cost += startup_cost(starts[g], t - since)
                running, since = not running, t
