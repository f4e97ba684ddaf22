"""The master problem as a matrix over the coupling's rows, for both of its solvers."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ucbench.problem.arrays import Bools, Floats, Ints
from ucbench.solvers.coupling import BALANCE, RESERVE, Coupling
from ucbench.solvers.jit import kernel
from ucbench.solvers.master.columns import Cells, Columns
from ucbench.solvers.master.splicing import Pieces


class Mix(NamedTuple):
    """A weighted mean of schedules: units, or resources, by slots."""

    on: Floats
    power: Floats
    injection: Floats


class Bundle:
    """Minimise ``base_cost + cost @ x`` with ``x @ supply == need``, each block's `x` summing to 1.

    The first piece of a block is zero, and the others are differences from it. The units' blocks
    come first. After them, each resource that may vary, and each slack, is a block of
    two pieces. Every piece of a block but the first has entries in the same run of rows.

    Parameters
    ----------
    injection, varies
        The resources' injections, each at one end of its range, and which may go to the other.
    """

    def __init__(
        self, coupling: Coupling, columns: Columns, pieces: Pieces, injection: Floats, varies: Bools
    ) -> None:
        self.coupling, self.columns, self.pieces = coupling, columns, pieces
        self.injection, self._varies, self._varying = injection, varies, np.nonzero(varies)
        main, resources = columns.main, coupling.system.resources
        self._main = main["on"].astype(float), main["power"].copy()
        self.need = coupling.low - coupling.supply(*self._main, main["reserve"], injection)
        self.base_cost = float(main["cost"].sum() + np.vdot(resources.price, injection))

        boxes = [coupling.slacks]
        self._swing = resources.low[varies] + resources.high[varies] - 2 * injection[varies]
        if len(self._swing):
            factors = _without_holes(coupling.injection_factors(*self._varying))
            boxes.insert(0, (factors, resources.price[varies], self._swing))
        self.n_unit_pieces = len(pieces.column)
        self.first_slack = self.n_unit_pieces + 2 * len(self._swing)
        self._assemble(boxes)

    def over(self, columns: Columns, pieces: Pieces) -> "Bundle":
        """The same problem, over other columns."""
        return Bundle(self.coupling, columns, pieces, self.injection, self._varies)

    def widened(self, names: np.ndarray) -> "Bundle":
        """The same problem, with these flow rows too."""
        if self.coupling.flows.holds(names).all():
            return self
        coupling = self.coupling.extended(names)
        return Bundle(coupling, self.columns, self.pieces, self.injection, self._varies)

    def _assemble(self, boxes: list[tuple[sparse.csr_array, Floats, Floats]]) -> None:
        coupling, pieces, flows = self.coupling, self.pieces, self.coupling.flows
        widths = np.repeat(
            coupling.first[pieces.stop] - coupling.first[pieces.start], np.diff(pieces.first)
        )
        widths[pieces.first[:-1]] = 0
        box_widths = np.concatenate([np.diff(factors.indptr) for factors, _, _ in boxes])
        widths = np.concatenate([[0], widths, np.outer(box_widths, [0, 1]).ravel()])
        offset = np.cumsum(widths, dtype=np.int32)
        values, rows = np.zeros(offset[-1]), np.empty(offset[-1], np.int32)
        self.cost = np.zeros(len(offset) - 1)
        _fill(
            self.columns.cells,
            pieces,
            coupling.first,
            coupling.first_flow,
            coupling.power_factors,
            flows.names["unit"].copy(),
            flows.on_factor,
            offset,
            (values, rows, self.cost),
        )
        filled = offset[self.n_unit_pieces]
        sizes = np.concatenate([size for _, _, size in boxes])
        values[filled:] = np.concatenate([x.data for x, _, _ in boxes]) * sizes.repeat(box_widths)
        rows[filled:] = np.concatenate([x.indices for x, _, _ in boxes])
        self.cost[self.n_unit_pieces + 1 :: 2] = sizes * np.concatenate([x for _, x, _ in boxes])
        self.supply = sparse.csr_array((values, rows, offset), (len(self.cost), len(coupling)))
        box_ends = self.n_unit_pieces + 2 * np.arange(1, len(sizes) + 1)
        self.first: Ints = np.append(pieces.first, box_ends)
        self.size = np.append(np.ones(self.n_unit_pieces), np.abs(sizes).repeat(2))

    @cached_property
    def block(self) -> Ints:
        """Each piece's block."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    def reduced(self, prices: Floats) -> tuple[Floats, Floats]:
        """Each piece's cost less its earnings, and the least of each block."""
        reduced = self.cost - self.supply @ prices
        return reduced, np.minimum.reduceat(reduced, self.first[:-1])

    def value(self, prices: Floats) -> float:
        """The bound at `prices`, if units could choose only among the pieces."""
        return float(self.base_cost + prices @ self.need + self.reduced(prices)[1].sum())

    def unit_values(self, prices: Floats) -> Floats:
        """Each unit's least cost less earnings, among its pieces."""
        paid, main = self.coupling.unit_prices(prices), self.columns.main
        own = main["cost"] - paid.energy * main["power"] - paid.reserve * main["reserve"]
        own -= paid.running * main["on"]
        least = self.reduced(prices)[1][: len(self.pieces.unit)]
        return own.sum(axis=1) + np.bincount(self.pieces.unit, least, len(main))

    def surplus(self, weights: Floats) -> Floats:
        """By how much this mix passes each row's lower limit."""
        slacks = self.supply[self.first_slack :]
        return np.maximum(-slacks.minimum(0).T @ weights[self.first_slack :], 0.0)

    def mix(self, weights: Floats) -> Mix:
        """The dispatch that these weights of the pieces stand for."""
        on, power = (part.copy() for part in self._main)
        _add_mix(self.columns.cells, self.pieces, weights, on, power)
        return Mix(on, power, self.injections(weights))

    def injections(self, weights: Floats) -> Floats:
        """The resources' part of that mix."""
        injection, moved = self.injection.copy(), weights[self.n_unit_pieces + 1 : self.first_slack]
        injection[self._varying] += self._swing * moved[::2]
        return injection


def _without_holes(matrix: sparse.csr_array) -> sparse.csr_array:
    """The same matrix, with explicit zeros so that each row's entries are one run of columns."""
    first, last = matrix.indices[matrix.indptr[:-1]], matrix.indices[matrix.indptr[1:] - 1]
    offset = np.append(0, np.cumsum(last - first + 1))
    if offset[-1] == matrix.nnz:
        return matrix
    shift, values = offset[:-1] - first, np.zeros(offset[-1])
    values[matrix.indices + shift.repeat(np.diff(matrix.indptr))] = matrix.data
    columns = np.arange(offset[-1]) - shift.repeat(np.diff(offset))
    return sparse.csr_array((values, columns, offset), matrix.shape)


@kernel
def _fill(
    cells: Cells,
    pieces: Pieces,
    first_row: Ints,
    first_flow: int,
    power_factors: Floats,
    tightened_on: Ints,
    on_factor: Floats,
    offset: np.ndarray,
    out: tuple[Floats, np.ndarray, Floats],
) -> None:
    """Write what each unit's piece adds to the rows and the cost, over its block's first."""
    values, rows, cost = out
    for block in range(len(pieces.unit)):
        g, main = pieces.unit[block], pieces.column[pieces.first[block]]
        for piece in range(pieces.first[block] + 1, pieces.first[block + 1]):
            shift = offset[piece] - first_row[pieces.start[block]]
            for t in range(pieces.start[block], pieces.stop[block]):
                cell, base = cells[pieces.column[piece], t], cells[main, t]
                power = cell.power - base.power
                cost[piece] += cell.cost - base.cost
                values[shift + first_row[t] + BALANCE] = power
                values[shift + first_row[t] + RESERVE] = cell.reserve - base.reserve
                for row in range(first_row[t] + first_flow, first_row[t + 1]):
                    flow = row - first_flow * (t + 1)
                    values[shift + row] = power_factors[g, flow] * power
                    if tightened_on[flow] == g:
                        values[shift + row] -= on_factor[flow] * (cell.on - base.on)
            for entry in range(offset[piece], offset[piece + 1]):
                rows[entry] = entry - shift


@kernel
def _add_mix(cells: Cells, pieces: Pieces, weights: Floats, on: Floats, power: Floats) -> None:
    for block in range(len(pieces.unit)):
        g, main = pieces.unit[block], pieces.column[pieces.first[block]]
        for piece in range(pieces.first[block] + 1, pieces.first[block + 1]):
            for t in range(pieces.start[block], pieces.stop[block]):
                cell, base = cells[pieces.column[piece], t], cells[main, t]
                on[g, t] += weights[piece] * (cell.on - base.on)
                power[g, t] += weights[piece] * (cell.power - base.power)
