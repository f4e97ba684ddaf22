"""Linear expressions with one value a cell, and the sparse model that they make up."""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from ucbench.problem.arrays import Bools, Floats, Ints
from ucbench.solvers import highs

SLACK = 1e-6
"""By how much a row of constants may be broken."""


@dataclass(frozen=True, eq=False)
class Cells:
    """An array of expressions: a constant for each cell, plus terms in coordinate form.

    The last axis is time, and `cell` counts in the flattened array.
    """

    constant: Floats
    cell: Ints
    column: Ints
    factor: Floats

    __array_ufunc__ = None  # so that `array * cells` comes here

    @classmethod
    def fixed(cls, constant: Floats) -> "Cells":
        return cls(constant, np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))

    @classmethod
    def of_columns(cls, columns: Ints) -> "Cells":
        """One variable in each cell."""
        n = columns.size
        return cls(np.zeros(columns.shape), np.arange(n), columns.ravel(), np.ones(n))

    def __add__(self, other: "Cells | Floats | float") -> "Cells":
        """The sum. Where one side lacks the leading axis of scenarios, it counts in each."""
        if not isinstance(other, Cells):
            return Cells(self.constant + other, self.cell, self.column, self.factor)
        constant = self.constant + other.constant
        terms: Any = zip(self._terms(constant.size), other._terms(constant.size), strict=True)
        return Cells(constant, *(np.concatenate(pair) for pair in terms))

    def _terms(self, size: int) -> tuple[Ints, Ints, Floats]:
        if size == self.constant.size:
            return self.cell, self.column, self.factor
        first = np.arange(0, size, self.constant.size)
        cell = (first[:, None] + self.cell).ravel()
        return cell, np.tile(self.column, len(first)), np.tile(self.factor, len(first))

    def __sub__(self, other: "Cells") -> "Cells":
        return self + Cells(-other.constant, other.cell, other.column, -other.factor)

    def __rmul__(self, scale: Any) -> "Cells":
        """Scale by a number, or by an array that broadcasts to the cells."""
        if not len(self.cell):
            return Cells.fixed(self.constant * scale)
        factor = self.factor * np.broadcast_to(scale, self.constant.shape).ravel()[self.cell]
        kept = factor != 0
        return Cells(self.constant * scale, self.cell[kept], self.column[kept], factor[kept])

    def earlier(self, lag: int) -> "Cells":
        """The value `lag` periods before, or after if negative. Zero outside the horizon."""
        n = self.constant.shape[-1]
        constant = np.zeros_like(self.constant)
        start, stop = min(max(lag, 0), n), max(min(n + lag, n), 0)
        constant[..., start:stop] = self.constant[..., start - lag : stop - lag]
        period = self.cell % n + lag
        kept = (period >= 0) & (period < n)
        return Cells(constant, self.cell[kept] + lag, self.column[kept], self.factor[kept])

    def window(self, nearest: Ints, farthest: Ints) -> "Cells":
        """The sum over lags from `nearest` to `farthest`, each given for every unit."""
        n_units, n = self.constant.shape
        sums = np.zeros((n_units, n + 1))
        np.cumsum(self.constant, axis=1, out=sums[:, 1:])
        stop = np.maximum(np.arange(1, n + 1) - nearest[:, None], 0)
        start = np.minimum(np.maximum(np.arange(n) - farthest[:, None], 0), stop)
        row = (n + 1) * np.arange(n_units)[:, None]
        constant = sums.ravel()[row + stop] - sums.ravel()[row + start]

        unit, period = np.divmod(self.cell, n)
        count = np.maximum(np.minimum(farthest[unit], n - 1 - period) - nearest[unit] + 1, 0)
        term = np.repeat(np.arange(len(count)), count)
        lag = np.arange(len(term)) - (np.cumsum(count) - count - nearest[unit])[term]
        return Cells(constant, self.cell[term] + lag, self.column[term], self.factor[term])

    def rows(self, chosen: slice) -> "Cells":
        """Some of the rows of a table, from `chosen.start` up to `chosen.stop`."""
        first, stop = (row * self.constant.shape[1] for row in (chosen.start, chosen.stop))
        kept = (self.cell >= first) & (self.cell < stop)
        terms = self.cell[kept] - first, self.column[kept], self.factor[kept]
        return Cells(self.constant[chosen], *terms)

    def summed(self) -> "Cells":
        """The sum over the first axis."""
        total = self.constant.sum(axis=0)
        return Cells(total, self.cell % total.size, self.column, self.factor)

    def in_slots(self) -> "Cells":
        """From scenarios by units by periods, to units by slots."""
        place = np.hstack(list(np.arange(self.constant.size).reshape(self.constant.shape)))
        cell = self.cell if len(self.constant) == 1 else place.argsort(axis=None)[self.cell]
        return Cells(self.constant.ravel()[place], cell, self.column, self.factor)

    def mixed(self, matrix: sparse.sparray) -> "Cells":
        """At each time, `matrix` times the cells."""
        each_time = sparse.kron(matrix, sparse.eye_array(self.constant.shape[1]), format="csr")
        product = (each_time @ self.matrix()).tocoo()
        return Cells(matrix @ self.constant, product.row, product.col, product.data)

    def matrix(self, n_columns: int = 0) -> sparse.csr_array:
        """The terms, with a row for each cell. By default it ends with the last column in use."""
        shape = self.constant.size, n_columns or int(self.column.max(initial=0)) + 1
        return sparse.csr_array((self.factor, (self.cell, self.column)), shape)

    def total(self, n_columns: int) -> Floats:
        """Each column's factor in the sum over all cells."""
        return np.bincount(self.column, self.factor, n_columns).astype(float)

    def at(self, x: Floats) -> Floats:
        """The value of each cell, given the value of each column."""
        terms = np.bincount(self.cell, self.factor * x[self.column], self.constant.size)
        return self.constant + terms.reshape(self.constant.shape)

    def at_each(self, x: Floats) -> Floats:
        """The same for each row of `x`, along a new first axis."""
        terms = x @ self.matrix(x.shape[1]).T
        return self.constant + terms.reshape(len(x), *self.constant.shape)


class LinearModel:
    """Collects variables and rows for `solver`, after the columns that it has already.

    Rows that cannot bind are dropped, and those of one variable become its bounds.

    Attributes
    ----------
    blocks
        The variables, by name.
    contradicted
        Whether some row can never hold. HiGHS is not told of that row.
    """

    def __init__(self, solver: highspy.Highs) -> None:
        self._solver, self._n_old = solver, solver.getNumCol()
        self.lower, self.upper = highs.bounds(solver, np.arange(self._n_old))
        self.integer: Ints = np.empty(0, np.int64)
        self.blocks: dict[str, Cells] = {}
        self.contradicted = False
        self._rows = [(self.integer, self.integer, np.empty(0), np.empty(0), np.empty(0))]
        self._n_rows = 0

    def variables(self, name: str, where: Bools, upper: Any, integer: bool = False) -> Cells:
        """A new variable from 0 to `upper` in each cell of `where`, and zero elsewhere."""
        cell = np.flatnonzero(where)
        column = len(self.lower) + np.arange(len(cell))
        self.lower = np.append(self.lower, np.zeros(len(cell)))
        self.upper = np.append(self.upper, np.broadcast_to(upper, where.shape).ravel()[cell])
        self.integer = np.append(self.integer, column) if integer else self.integer
        self.blocks[name] = Cells(np.zeros(where.shape), cell, column, np.ones(len(cell)))
        return self.blocks[name]

    def require(
        self, cells: Cells, low: Any = -np.inf, high: Any = np.inf, where: Any = True
    ) -> None:
        """Require ``low <= cells <= high`` in each cell of `where`."""
        where = np.broadcast_to(where, cells.constant.shape).ravel()
        low, high = (low - cells.constant).ravel(), (high - cells.constant).ravel()
        kept = where[cells.cell]
        used = np.zeros(len(where), bool)
        used[cells.cell[kept]] = True
        self.contradicted |= bool((where & ~used & ((low > SLACK) | (high < -SLACK))).any())
        if kept.any():
            row = np.cumsum(used)[cells.cell[kept]] + (self._n_rows - 1)
            self._rows.append((row, cells.column[kept], cells.factor[kept], low[used], high[used]))
            self._n_rows += int(used.sum())

    def load(self, cost: Cells) -> None:
        """Hand it all to the solver, with the new variables' `cost`. Its constant is left out."""
        rows, new = self._binding_rows(), slice(self._n_old, None)
        costs = cost.total(len(self.lower))
        highs.add_columns(self._solver, costs[new], self.lower[new], self.upper[new])
        highs.add_rows(self._solver, *rows)
        if n := len(self.integer):
            self._solver.changeColsIntegrality(n, self.integer, np.ones(n, np.uint8))

    def _binding_rows(self) -> tuple[sparse.csr_array, Floats, Floats]:
        """The rows that remain, with their limits. Tightens the variables' bounds."""
        row, column, factor, low, high = map(np.concatenate, zip(*self._rows, strict=True))
        matrix = sparse.csr_array((factor, (row, column)), (self._n_rows, len(self.lower)))
        matrix.data[np.abs(matrix.data) < 1e-9] = 0.0
        matrix.eliminate_zeros()

        single = np.diff(matrix.indptr) == 1
        entry = matrix.indptr[:-1][single]
        ends = low[single] / matrix.data[entry], high[single] / matrix.data[entry]
        np.maximum.at(self.lower, matrix.indices[entry], np.minimum(*ends))
        np.minimum.at(self.upper, matrix.indices[entry], np.maximum(*ends))
        self.contradicted |= bool((self.lower > self.upper + SLACK).any())
        self.lower = np.minimum(self.lower, self.upper)

        middle = matrix @ ((self.lower + self.upper) / 2)
        reach = abs(matrix) @ ((self.upper - self.lower) / 2)
        slack = SLACK + 1e-12 * np.abs(middle)
        broken = (middle + reach < low - slack) | (middle - reach > high + slack)
        self.contradicted |= bool(broken.any())
        binds = ~single & (reach > 0) & ((middle - reach < low) | (middle + reach > high))
        return matrix[binds], low[binds], high[binds]
