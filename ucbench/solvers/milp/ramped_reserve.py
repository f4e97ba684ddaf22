"""Reserve that a ramp limits, taken into account only in the few periods in which it is scarce."""

import numpy as np
from scipy import sparse

from ucbench.problem.arrays import Floats, Ints
from ucbench.solvers import highs
from ucbench.solvers.milp.formulation import Formulation
from ucbench.solvers.milp.joining import Joining
from ucbench.solvers.milp.linear import Cells

_SHORT = 1e-7  # MW


class RampedReserve:
    """Completes the LP of one scenario whose `Formulation` has deferred its ramped reserve.

    In a period that needs it, each cell gets a column that is taken off the reserve row, and a row
    that makes the column at least the cell's `unreachable` reserve.

    Attributes
    ----------
    period
        That of each column that has been added.
    """

    def __init__(self, form: Formulation, joining: Joining) -> None:
        self._solver, self._reserve_row = form.solver, joining.row[joining.coupling.reserve]
        unreachable, n_periods = form.unreachable, len(self._reserve_row)
        cell = np.flatnonzero(unreachable.constant > 0)
        cell = np.union1d(cell, unreachable.cell)
        self._terms = unreachable.matrix(form.solver.getNumCol())[cell]
        self._constant, self._period = unreachable.constant.ravel()[cell], cell % n_periods
        counted = form.reserve.summed() + Cells.of_columns(joining.shortfall)
        self._counted = counted.matrix(form.solver.getNumCol()), counted.constant
        self.period: Ints = np.empty(0, np.int64)
        self._deferred = np.ones(n_periods, bool)

    def add_if_short(self, x: Floats, required: Floats) -> bool:
        """Add the periods in which `x` holds less than is `required`, if there are any."""
        lost = (self._terms @ x + self._constant).clip(0.0)
        lost = np.bincount(self._period, lost, len(required))
        spare = (self._counted[0] @ x + self._counted[1] - required).clip(0.0)
        if not (short := self._deferred & (lost > spare + _SHORT)).any():
            return False
        cells, solver = np.flatnonzero(short[self._period]), self._solver
        n, terms = len(cells), self._terms[cells]
        terms.resize(n, solver.getNumCol())
        entries = -np.ones(n), self._reserve_row[self._period[cells]], np.arange(n + 1)
        highs.add_columns(solver, np.zeros(n), 0.0, np.inf, sparse.csr_array(entries))
        rows = sparse.hstack([-terms, sparse.eye_array(n)], format="csr")
        highs.add_rows(solver, rows, self._constant[cells], np.inf)
        self._deferred &= ~short
        self.period = np.append(self.period, self._period[cells])
        return True
