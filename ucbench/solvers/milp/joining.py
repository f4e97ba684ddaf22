"""A grid's joining rows in HiGHS, with the columns that only they use. Both are added as needed.

Flow rows come when a solution breaks them. Shedding comes bus by bus, and until then one *stand-in*
column a period sheds for all the missing buses, so the model is feasible if the instance is.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from ucbench.problem import Instance
from ucbench.problem.arrays import Bools, Floats, Ints
from ucbench.solvers import highs
from ucbench.solvers.coupling import Coupling
from ucbench.solvers.flows.rows import NONE, ROW, FlowRows
from ucbench.solvers.flows.screening import screen_of
from ucbench.solvers.milp.linear import Cells

Entries = tuple[Ints, Ints, Floats]
"""The rows, columns and factors of a sparse matrix."""

ABSENT = -1
_USED = 1e-7  # MW: a stand-in with less is at zero
_PAYS = 1e-6  # a MW: a smaller gain is rounding
_FIRST_BATCH, _BATCH_GROWTH = 20, 3  # buses that a period gains at once: at least, and per present


class Point(NamedTuple):
    """A solution in the instance's terms. What a stand-in sheds is shared among its buses."""

    on: Floats
    power: Floats
    injection: Floats
    standing_in: Bools


class Joining:
    """Adds the coupling's rows to `solver`, whose columns give `on`, `power` and `reserve`.

    Attributes
    ----------
    coupling
        The rows that are in the model.
    n_columns
        How many columns this has added.
    shortfall
        Each period's column for missing reserve. There are none if the requirement is hard.
    """

    def __init__(
        self,
        instance: Instance,
        solver: highspy.Highs,
        on: Cells,
        power: Cells,
        reserve: Cells,
    ) -> None:
        assert instance.grid
        self.coupling, self.solver, self.n_columns = Coupling(instance), solver, 0
        self._grid = grid = instance.grid
        self._on, self._power = on, power
        flexible, n_periods = grid.flexible, instance.n_periods
        self._range = flexible.high - flexible.low
        self._injection = np.full(self._range.shape, ABSENT)  # columns for the MW above `low`
        self._overflow = np.full((grid.n_lines, n_periods), ABSENT)
        self._row: Ints = np.empty(len(self.coupling), np.int64)  # where HiGHS has each row
        self._stand_in: Ints = np.empty(0, np.int64)
        self._stand_in_cost = np.empty(0)
        self.shortfall: Ints = np.empty(0, np.int64)

        # A flow row has one entry for all that varies at a bus, not one for each piece of cost.
        self._buses, self._some_unit, place = np.unique(
            grid.unit_bus, return_index=True, return_inverse=True
        )
        unit, period = np.divmod(power.cell, n_periods)
        self._output = np.full((len(self._buses), n_periods), ABSENT)
        self._terms = sparse.csr_array(
            (power.factor, (place[unit] * n_periods + period, power.column)),
            (self._output.size, solver.getNumCol()),
        )
        self._varies = (np.diff(self._terms.indptr) > 0).reshape(self._output.shape)

        offset = solver.getObjectiveOffset()[1] + np.vdot(flexible.price, flexible.low)
        solver.changeObjectiveOffset(float(offset))
        self._add_system_rows(power.by_period() + flexible.low.sum(axis=0), reserve.by_period())
        self.add_injections((self._range > 0) & ~flexible.sheds[:, None])

    @property
    def missing(self) -> Bools:
        """Injections by periods: which have a range, but no column yet."""
        return (self._injection == ABSENT) & (self._range > 0)

    # Reading a solution

    def point(self, x: Floats) -> Point:
        """What `x` stands for. No column may have been added since it was found."""
        present, room = self._injection != ABSENT, self._range * self.missing
        above = np.zeros(present.shape)
        above[present] = x[self._injection[present]]
        standing = x[self._stand_in]
        if (used := standing > _USED).any():
            above[:, used] += room[:, used] * (standing[used] / room[:, used].sum(axis=0))
        injection = self._grid.flexible.low + np.clip(above, 0.0, self._range)
        return Point(self._on.at(x), self._power.at(x), injection, used)

    def broken(self, point: Point) -> np.ndarray:
        """The names of some rows that `point` breaks. If there are none, its overflow is known."""
        return self.coupling.broken(point.on, point.power, point.injection)

    def overflow_cost(self, point: Point) -> float:
        """What overflow truly costs, with all rows counted."""
        excess = screen_of(self.coupling.system).worst(point.power, point.injection)[0]
        return float((self._grid.overflow_penalty * np.maximum(excess, 0.0)).sum())

    def provisional_cost(self, x: Floats) -> float:
        """What the model charges at `x` for overflow, and for stand-ins beyond the shed load."""
        grid, present = self._grid, self._overflow != ABSENT
        overflow = grid.overflow_penalty[present] @ x[self._overflow[present]]
        return float(overflow + (self._stand_in_cost - grid.shed_penalty) @ x[self._stand_in])

    def duals(self) -> Floats:
        """One price for each row of the coupling, from the LP that was just solved."""
        return np.array(self.solver.getSolution().row_dual)[self._row]

    def carried(self, x: Floats) -> Floats:
        """A solution that uses no stand-in, with values for the columns added since."""
        x = np.append(x, np.zeros(self.solver.getNumCol() - len(x)))
        present = self._output != ABSENT
        x[self._output[present]] = (self._terms @ x[: self._terms.shape[1]])[present.ravel()]
        flows, (on, power, injection, _) = self.coupling.flows, self.point(x)
        columns = self._overflow[flows.names["line"], flows.slot]
        x[columns] = 0.0
        np.maximum.at(x, columns, flows.excess(on, power, injection))
        return x

    # Shedding

    def renew_stand_ins(self, optimistic: bool) -> None:
        """Replace the stand-ins. This must follow any other change, before a solve.

        An optimistic one relieves each row as much as the best missing bus would, so the model is
        a relaxation. The other kind is dear and relieves nothing: duals then show what is missing.
        """
        solver, coupling, missing = self.solver, self.coupling, self.missing
        zero = np.zeros(len(self._stand_in))
        solver.changeColsBounds(len(zero), self._stand_in.astype(np.int32), zero, zero)
        flows, relief = coupling.flows, np.zeros(len(coupling.flows))
        if optimistic and missing.any():
            least = flows.flexible.min(axis=1, where=missing.T[flows.slot], initial=np.inf)
            relief = np.where(np.isfinite(least), -least, 0.0)
        matrix = sparse.csr_array(
            (coupling.joined(1.0, 0.0, relief), self._row, coupling.first),
            (len(coupling.balance), solver.getNumRow()),
            copy=True,
        )
        penalty = self._grid.shed_penalty
        self._stand_in_cost = penalty if optimistic else 2 * penalty + 1.0
        most = (self._range * missing).sum(axis=0)
        self._stand_in = self._add_columns(self._stand_in_cost, most, matrix)

    def wanted_injections(self, duals: Floats, standing_in: Bools) -> tuple[Bools, float]:
        """The missing injections to add next, and the most that all missing ones could save."""
        margin, missing = self.coupling.injection_margins(duals), self.missing
        saving = np.maximum(-margin, 0.0) * self._range * missing
        wanted = missing & ((margin < -_PAYS) | standing_in)
        for t in np.flatnonzero(wanted.any(axis=0)):
            candidates = np.flatnonzero(wanted[:, t])
            order = np.lexsort((margin[candidates, t], -saving[candidates, t]))
            present = int((self._injection[self._grid.flexible.sheds, t] != ABSENT).sum())
            wanted[candidates[order[max(_FIRST_BATCH, _BATCH_GROWTH * present) :]], t] = False
        return wanted, float(saving.sum())

    def add_injections(self, cells: Bools) -> None:
        """Give these missing injections their columns."""
        if not cells.any():
            return
        factors = self.coupling.injection_factors(*np.nonzero(cells))
        matrix = sparse.csr_array(
            (factors.data, self._row[factors.indices], factors.indptr),
            (factors.shape[0], self.solver.getNumRow()),
        )
        price = self._grid.flexible.price[cells]
        self._injection[cells] = self._add_columns(price, self._range[cells], matrix)

    # Rows

    def add_flows(self, names: np.ndarray) -> None:
        """Add the flow rows with these names, unless they are there."""
        before = self.coupling
        if before.flows.holds(names).all():
            return
        if len(before.flows):
            self.coupling = before.extended(names)
        else:
            self.coupling = _first_coupling(before.instance, np.unique(names).tobytes())
        self._row = self.coupling.carried(self._row, before, ABSENT).astype(np.int64)
        new = np.flatnonzero(self._row[self.coupling.flow] == ABSENT)
        flows = self.coupling.flows
        rows = flows if len(new) == len(flows) else flows.only(new)
        row, column, factor = _together(
            self._output_entries(rows),
            self._injection_entries(rows),
            self._commitment_entries(rows),
            self._overflow_entries(rows),
        )
        matrix = sparse.csr_array((-factor, (row, column)), (len(rows), self.solver.getNumCol()))
        low = rows.excess(self._on.constant, self._power.constant, self._grid.flexible.low)
        self._row[self.coupling.flow[new]] = highs.add_rows(self.solver, matrix, low, np.inf)

    def shift_balance(self, surplus: Floats) -> None:
        """Require this surplus in each period, and not a balance."""
        for row, more in zip(self._row[self.coupling.balance], surplus, strict=True):
            needed = self.solver.getRow(row)[1] + more
            self.solver.changeRowBounds(row, needed, needed)

    def _add_system_rows(self, power: Cells, reserve: Cells) -> None:
        coupling, solver = self.coupling, self.solver
        for rows, total in ((coupling.balance, power), (coupling.reserve, reserve)):
            shape = len(rows), solver.getNumCol()
            matrix = sparse.csr_array((total.factor, (total.cell, total.column)), shape)
            low, high = (side[rows] - total.constant[0] for side in (coupling.low, coupling.high))
            self._row[rows] = highs.add_rows(solver, matrix, low, high)
        if math.isfinite(penalty := self._grid.reserve_penalty):
            rows = self._row[coupling.reserve]
            short = sparse.eye_array(solver.getNumRow(), format="csr")[rows]
            most = coupling.low[coupling.reserve]
            self.shortfall = self._add_columns(np.full(len(rows), penalty), most, short)

    def _output_entries(self, rows: FlowRows) -> Entries:
        """The units' part of plain rows is by bus. A tightened row treats one unit apart."""
        plain = rows.names["unit"] == NONE
        factors = rows.units[:, self._some_unit]
        tightened = np.flatnonzero(~plain)
        unit = rows.names["unit"][tightened]
        own = np.maximum(rows.units[tightened, unit], 0.0)
        factors[tightened] = self._shared_factors(rows.units[tightened], unit)
        shared = factors[tightened, np.searchsorted(self._buses, self._grid.unit_bus[unit])]
        row, bus = np.nonzero((factors != 0) & self._varies.T[rows.slot])
        period = rows.slot[row]
        needed = np.zeros(self._output.shape, bool)
        needed[bus, period] = True
        self._add_outputs(needed & (self._output == ABSENT))
        apart = _entries(self._power, tightened, unit, rows.slot[tightened], own - shared)
        return _together((row, self._output[bus, period], factors[row, bus]), apart)

    def _shared_factors(self, units: Floats, apart: Ints) -> Floats:
        """Rows by buses: the factor of a bus's units, but for the one that each row sets apart."""
        bus = self._grid.unit_bus
        factors = units[:, self._some_unit]
        mates = bus == bus[apart, None]
        mates[np.arange(len(apart)), apart] = False
        place = np.arange(len(apart)), np.searchsorted(self._buses, bus[apart])
        factors[place] = units.min(axis=1, where=mates, initial=0.0)  # never positive there
        return factors

    def _add_outputs(self, cells: Bools) -> None:
        terms = self._terms[np.flatnonzero(cells)]
        if n := terms.shape[0]:
            terms.resize((n, self.solver.getNumCol()))
            self._output[cells] = self._add_columns(np.zeros(n), np.inf)
            matrix = sparse.hstack([terms, -sparse.eye_array(n)], format="csr")
            highs.add_rows(self.solver, matrix, 0.0, 0.0)

    def _injection_entries(self, rows: FlowRows) -> Entries:
        row, source = np.nonzero((self._injection != ABSENT).T[rows.slot])
        return row, self._injection[source, rows.slot[row]], rows.flexible[row, source]

    def _commitment_entries(self, rows: FlowRows) -> Entries:
        row = np.flatnonzero(rows.on_factor)
        unit = rows.names["unit"][row]
        return _entries(self._on, row, unit, rows.slot[row], rows.on_factor[row])

    def _overflow_entries(self, rows: FlowRows) -> Entries:
        cell = rows.names["line"], rows.slot
        needed = np.zeros(self._overflow.shape, bool)
        needed[cell] = True
        needed &= self._overflow == ABSENT
        self._overflow[needed] = self._add_columns(self._grid.overflow_penalty[needed], np.inf)
        return np.arange(len(rows)), self._overflow[cell], np.full(len(rows), -1.0)

    def _add_columns(
        self, cost: Floats, upper: Floats | float, matrix: sparse.csr_array | None = None
    ) -> Ints:
        self.n_columns += len(cost)
        return highs.add_columns(self.solver, cost, upper, matrix)


def _together(*parts: Entries) -> Entries:
    rows, columns, factors = zip(*parts, strict=True)
    return np.concatenate(rows), np.concatenate(columns), np.concatenate(factors)


def _entries(cells: Cells, row: Ints, unit: Ints, period: Ints, scale: Floats) -> Entries:
    """The rows, columns and factors that put one scaled cell into each of `row`."""
    if not len(row):
        return row, row, scale
    shape = cells.constant.size, int(cells.column.max(initial=0)) + 1
    terms = sparse.csr_array((cells.factor, (cells.cell, cells.column)), shape)
    chosen = terms[unit * cells.constant.shape[1] + period].tocoo()
    return row[chosen.row], chosen.col, chosen.data * scale[chosen.row]


@lru_cache(maxsize=1)
def _first_coupling(instance: Instance, names: bytes) -> Coupling:
    """Kept because a heuristic starts many models with the same rows."""
    return Coupling(instance, FlowRows.named(instance, np.frombuffer(names, ROW)))
