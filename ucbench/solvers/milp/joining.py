"""The coupling's rows in HiGHS, with the columns that only they use.

A grid has millions of flow rows, and its shedding is a column in each of them for every bus. Few
of either matter, so they come as needed: a row when a solution breaks it, and a bus's shedding when
the duals ask for it. Until then one *stand-in* column a slot sheds for all the missing buses, so
the model is feasible if the instance is. Without lines, the model is whole from the start.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ucbench.problem import Instance, Schedule
from ucbench.problem.arrays import Bools, Floats, Ints
from ucbench.problem.schedule import DISPATCH
from ucbench.solvers import highs
from ucbench.solvers.coupling import Coupling
from ucbench.solvers.flows.rows import NO_ROWS, ROW, FlowRows
from ucbench.solvers.flows.screening import overflows
from ucbench.solvers.milp.formulation import Units
from ucbench.solvers.milp.linear import SLACK, Cells
from ucbench.solvers.milp.switches import Switches
from ucbench.solvers.system import System

Entries = tuple[Ints, Ints, Floats]
"""The rows, columns and factors of a sparse matrix."""

ABSENT = -1
_USED = 1e-7  # MW: a stand-in with less is at zero
_PAYS = 1e-6  # a MW: a smaller gain is rounding
_WORTH_A_BASIS = 0.01  # of the columns: fewer pivots take less time than passing a basis to HiGHS
_WORTH_A_MERIT_ORDER = 500  # columns a slot
_FIRST_BATCH, _BATCH_GROWTH = 20, 3  # buses that a slot gains at once: at least, and per present


class Operation(NamedTuple):
    """A solution in the system's terms. What a stand-in sheds is shared among its buses."""

    on: Floats
    power: Floats
    injection: Floats
    standing_in: Bools


def rounded(system: System, on: Floats, power: Floats, injection: Floats) -> Schedule:
    """The schedule of a solution, without the solver's rounding."""
    fleet, on = system.instance.fleet, np.rint(on)
    power = np.clip(power, fleet.p_min[:, None], fleet.p_max[:, None])
    return system.schedule(on, np.tile(on, system.n_scenarios) * power, injection)


def stacked(parts: list[Schedule]) -> Schedule:
    """One schedule from those of all scenarios."""
    if len(parts) == 1:
        return parts[0]
    fields = (name for name in DISPATCH if getattr(parts[0], name) is not None)
    return Schedule(parts[0].commitment, **{x: [getattr(y, x) for y in parts] for x in fields})


class Joining:
    """Adds the coupling of `instance` to the solver of `units`, starting with the flow `rows`.

    Tables of columns, which are things by slots, hold `ABSENT` until a column is needed.

    Attributes
    ----------
    coupling, row
        The rows that are in the model, and where HiGHS has each.
    is_lazy
        Whether rows and columns may be missing.
    shortfall
        Each slot's column for missing reserve, which is held at zero where the reserve is hard.
    switches
        The binaries that keep stores to their rules.
    """

    def __init__(self, instance: Instance, units: Units, rows: np.ndarray = NO_ROWS) -> None:
        self.units, self.solver, self.coupling = units, units.solver, Coupling(instance)
        coupling, system = self.coupling, self.coupling.system
        self.is_lazy = system.n_lines > 0
        self.switches = Switches(system, self.solver)
        self._injection = np.full(system.resources.low.shape, ABSENT)
        self._overflow = np.full(system.overflow_penalty.shape, ABSENT)
        self._output = np.full(system.load.shape, ABSENT)  # all that varies at a bus
        self._sums: Ints = np.empty((2, 0), np.int64)  # those columns, and the rows that set them
        self._n_solved = 0  # so many of them were in the last LP
        self._stand_in: Ints = np.empty(0, np.int64)
        self._markup = np.empty(0)  # what they cost beyond the penalty for shedding

        totals = (
            (coupling.balance, units.power.summed()),
            (coupling.reserve, units.reserve.summed()),
        )
        parts = [(rows[total.cell], total.column, total.factor) for rows, total in totals]
        self.row = highs.add_rows(self.solver, self._matrix(len(coupling), parts), 0.0, 0.0)
        slots = np.arange(system.n_slots + 1)
        short = sparse.csr_array((np.ones(system.n_slots), coupling.reserve, slots))
        self.shortfall = self.add_columns(np.zeros(system.n_slots), 0.0, short)
        self._set_numbers()
        self.add_flows(rows)

    def _set_numbers(self) -> None:
        """Give HiGHS the coupling's limits, bounds and costs."""
        coupling, solver, units = self.coupling, self.solver, self.units
        system, resources = coupling.system, coupling.system.resources
        # A resource counts from its value nearest to zero, where it rests if it has no column.
        # From its least value, a penalty on surplus would swamp the cost in rounding.
        self._rest = np.clip(0.0, resources.low, resources.high)
        self._lower, self._upper = resources.low - self._rest, resources.high - self._rest
        present, soft = self._injection != ABSENT, np.isfinite(system.reserve_penalty)
        columns = np.append(self._injection[present], self.shortfall)
        cost = np.append(resources.price[present], np.where(soft, system.reserve_penalty, 0.0))
        lower = np.append(self._lower[present], np.zeros(system.n_slots))
        upper = np.append(self._upper[present], soft * system.reserve)
        solver.changeColsCost(len(columns), columns, cost)
        solver.changeColsBounds(len(columns), columns, lower, upper)
        highs.set_row_limits(solver, self.row, *self._limits())
        solver.changeObjectiveOffset(
            units.cost.constant.sum() + np.vdot(resources.price, self._rest)
        )
        self.add_injections(self.missing & ~(resources.sheds[:, None] & self.is_lazy))

    @property
    def given(self) -> Floats:
        """What the fixed cells, and the resources at rest, supply to each row."""
        units = self.units
        constants = units.on.constant, units.power.constant, units.reserve.constant, self._rest
        return self.coupling.supply(*constants)

    def _limits(self) -> Floats:
        """Each row's low and high limit on what the columns supply."""
        limits = np.array([self.coupling.low, self.coupling.high]) - self.given
        # Held output comes from an earlier solve. Its rounding must not make a row infeasible.
        return np.where(np.abs(limits) > SLACK, limits, 0.0)

    @property
    def absent(self) -> Bools:
        """Resources by slots: which have no column."""
        return self._injection == ABSENT

    @property
    def missing(self) -> Bools:
        """Resources by slots: which have a range, but no column yet."""
        return self.absent & (self._upper > self._lower)

    @property
    def injection(self) -> Cells:
        """Resources by slots, with the missing ones at rest."""
        cell = np.flatnonzero(self._injection != ABSENT)
        return Cells(self._rest, cell, self._injection.ravel()[cell], np.ones(len(cell)))

    # Reading a solution

    def operation(self, x: Floats) -> Operation:
        """What `x` stands for. No column may have been added since it was found."""
        resources, injection = self.coupling.system.resources, self.injection.at(x)
        standing = np.zeros(injection.shape[1])
        standing[: len(self._stand_in)] = x[self._stand_in]
        if (used := standing > _USED).any():
            room = (self._upper * self.missing)[:, used]
            injection[:, used] += room * (standing[used] / room.sum(axis=0))
        injection = np.clip(injection, resources.low, resources.high)
        return Operation(self.units.on.at(x), self.units.power.at(x), injection, used)

    def overflow_cost(self, found: Operation) -> float:
        """What overflow truly costs, with all rows counted."""
        system = self.coupling.system
        overflow = overflows(system, found.power, found.injection)
        return float(np.vdot(system.overflow_penalty, overflow))

    def provisional_cost(self, x: Floats) -> float:
        """What the model charges at `x` for overflow, and for stand-ins beyond the shed load."""
        present, penalty = self._overflow != ABSENT, self.coupling.system.overflow_penalty
        return float(
            penalty[present] @ x[self._overflow[present]] + self._markup @ x[self._stand_in]
        )

    def carried(self, x: Floats) -> Floats:
        """A solution that uses no stand-in, with values for the columns added since."""
        x = np.append(x, np.zeros(self.solver.getNumCol() - len(x)))
        flows, (on, power, injection, _) = self.coupling.flows, self.operation(x)
        output, present = np.zeros(self._output.shape), self._output != ABSENT
        np.add.at(output, self.coupling.system.unit_bus, power - self.units.power.constant)
        x[self._output[present]] = output[present]
        columns = self._overflow[flows.names["line"], flows.slot]
        x[columns] = 0.0
        np.maximum.at(x, columns, flows.excess(on, power, injection))
        x[self.switches.columns] = self.switches.values(injection)
        return x

    # Columns

    def add_columns(
        self,
        cost: Floats,
        upper: Floats | float,
        factors: sparse.csr_array,
        lower: Floats | float = 0.0,
    ) -> Ints:
        """Add columns, each with a row of `factors`: what it adds to the coupling's rows."""
        parts = factors.data.copy(), self.row[factors.indices], factors.indptr.copy()
        matrix = sparse.csr_array(parts, (len(cost), self.solver.getNumRow()))
        return highs.add_columns(self.solver, cost, lower, upper, matrix)

    def add_injections(self, cells: Bools) -> None:
        """Give these missing injections their columns."""
        if cells.any():
            factors = self.coupling.injection_factors(*np.nonzero(cells))
            price = self.coupling.system.resources.price[cells]
            lower, upper = self._lower[cells], self._upper[cells]
            self._injection[cells] = self.add_columns(price, upper, factors, lower)

    def hold_stores(self, injection: Floats) -> None:
        """Fix the stores' rates at those of `injection`, whichever of their rules that breaks."""
        resources, levels = self.coupling.system.resources, self.row[self.coupling.level].ravel()
        held = ~self.absent
        held[resources.flexible] = False
        value = (injection.clip(resources.low, resources.high) - self._rest)[held]
        self.solver.changeColsBounds(len(value), self._injection[held], value, value)
        unlimited = np.full(len(levels), np.inf)
        highs.set_row_limits(self.solver, levels, -unlimited, unlimited)
        self.switches.waive()

    def add_switches(self, cells: Bools) -> dict[str, Cells]:
        """Give these missing switches their columns and rows. Returns the new variables."""
        return self.switches.add(cells, self.injection) if cells.any() else {}

    def renew_stand_ins(self, optimistic: bool) -> None:
        """Replace the stand-ins. This must follow any other change, before a solve.

        An optimistic one relieves each row as much as the best missing bus would, so the model is
        a relaxation. The other kind is dear and relieves nothing: duals then show what is missing.
        """
        if not self.is_lazy:
            return
        coupling, missing, zero = self.coupling, self.missing, np.zeros(len(self._stand_in))
        # The old ones are shut and not deleted, which would lose the basis and shift columns.
        self.solver.changeColsBounds(len(zero), self._stand_in, zero, zero)
        flows, relief = coupling.flows, np.zeros(len(coupling.flows))
        if optimistic and missing.any():
            least = flows.flexible.min(axis=1, where=missing.T[flows.slot], initial=np.inf)
            relief = np.where(np.isfinite(least), -least, 0.0)
        entries = coupling.joined(1.0, 0.0, relief), np.arange(len(coupling)), coupling.first
        penalty = coupling.system.shed_penalty
        self._markup = 0 * penalty if optimistic else penalty + 1.0
        most = (self._upper * missing).sum(axis=0)
        self._stand_in = self.add_columns(penalty + self._markup, most, sparse.csr_array(entries))

    def wanted_injections(self, duals: Floats, standing_in: Bools) -> tuple[Bools, float]:
        """The missing injections to add next, and the most that all missing ones could save."""
        margin, missing = self.coupling.injection_margins(duals), self.missing
        saving = np.maximum(-margin, 0.0) * self._upper * missing
        wanted = missing & ((margin < -_PAYS) | standing_in)
        # One overloaded line makes half of the buses look worth shedding, and a few would do.
        # Batches grow, so that a slot that does need them all takes few rounds.
        for t in np.flatnonzero(wanted.any(axis=0)):
            candidates = np.flatnonzero(wanted[:, t])
            order = np.lexsort((margin[candidates, t], -saving[candidates, t]))
            present = (self._injection[self.coupling.system.resources.sheds, t] != ABSENT).sum()
            wanted[candidates[order[max(_FIRST_BATCH, _BATCH_GROWTH * present) :]], t] = False
        return wanted, float(saving.sum())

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
        self.row = self.coupling.carried(self.row, before, ABSENT).astype(np.int64)
        new = self.row[self.coupling.flow] == ABSENT
        rows = self.coupling.flows if new.all() else self.coupling.flows.only(np.flatnonzero(new))
        matrix = -self._matrix(
            len(rows), self._flow_entries(rows)
        )  # supply is the opposite of flow
        low = rows.excess(self.units.on.constant, self.units.power.constant, self._rest)
        self.row[self.coupling.flow[new]] = highs.add_rows(self.solver, matrix, low, np.inf)

    def pivot_outputs(self) -> None:
        """Put the buses' output columns into the basis. This goes just before an LP is solved.

        Nearly all end there. The simplex method would bring them in one at a time, and that would
        be most of its iterations.
        """
        if n_outputs := self._sums.shape[1]:
            columns, rows = self._sums[:, self._n_solved if self.solver.getBasis().valid else 0 :]
            self._n_solved = n_outputs
            if len(columns) > _WORTH_A_BASIS * self.solver.getNumCol():
                highs.pivot(self.solver, columns, rows)

    def pivot_marginals(self) -> None:
        """Put into a dispatch's first basis the column that is marginal in each slot's merit order.

        The simplex method then starts near the right prices. From prices of zero, its first step in
        a slot would pass most of the slot's columns, in a time that grows with their square.
        """
        solver, balance = self.solver, self.row[self.coupling.balance]
        if solver.getNumCol() > _WORTH_A_MERIT_ORDER * len(balance):
            highs.pivot(solver, *highs.marginal_columns(solver, balance))

    def _flow_entries(self, rows: FlowRows) -> list[Entries]:
        """The rows' terms for units, resources and overflow. Adds the columns that they lack."""
        system, units = self.coupling.system, self.units
        # Units enter by bus, and not with every piece of their costs, which keeps rows short.
        # Only in a tightened row do a bus's units differ: what is left is entered unit by unit.
        buses, first, place = np.unique(system.unit_bus, return_index=True, return_inverse=True)
        shared = rows.units[:, first]
        unit, slot = np.divmod(units.power.cell, system.n_slots)
        cell = system.unit_bus[unit] * system.n_slots + slot
        at_buses = Cells(system.load, cell, units.power.column, units.power.factor).matrix()
        varies = np.diff(at_buses.indptr).reshape(self._output.shape) > 0
        row, bus = np.nonzero((shared != 0) & varies[buses].T[rows.slot])
        at_bus = buses[bus], rows.slot[row]
        if (needed := _lacking(self._output, at_bus)).any():
            terms, n = at_buses[np.flatnonzero(needed)].tocoo(), needed.sum()
            self._output[needed] = new = highs.add_columns(self.solver, np.zeros(n), 0.0, np.inf)
            parts = [(terms.row, terms.col, terms.data), (np.arange(n), new, -np.ones(n))]
            sums = highs.add_rows(self.solver, self._matrix(n, parts), 0.0, 0.0)
            self._sums = np.hstack([self._sums, [new, sums]])
        entries = [(row, self._output[at_bus], shared[row, bus])]
        entries.append(_entries(units.power, rows.units - shared[:, place], rows.slot))
        on_factors = rows.on_factor[:, None] * (
            rows.names["unit"][:, None] == np.arange(len(place))
        )
        entries.append(_entries(units.on, on_factors, rows.names["period"]))

        row, source = np.nonzero((self._injection != ABSENT).T[rows.slot])
        entries.append((row, self._injection[source, rows.slot[row]], rows.flexible[row, source]))

        # A line pays once in a slot, for its worst state, so its rows share one overflow.
        line = rows.names["line"], rows.slot
        needed = _lacking(self._overflow, line)
        penalty = system.overflow_penalty[needed]
        self._overflow[needed] = highs.add_columns(self.solver, penalty, 0.0, np.inf)
        return [*entries, (np.arange(len(rows)), self._overflow[line], -np.ones(len(rows)))]

    def _matrix(self, n_rows: int, parts: list[Entries]) -> sparse.csr_array:
        row, column, factor = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((factor, (row, column)), (n_rows, self.solver.getNumCol()))


def _lacking(table: Ints, cells: tuple[Ints, Ints]) -> Bools:
    """Where `cells` of a table have no column."""
    needed = np.zeros(table.shape, bool)
    needed[cells] = table[cells] == ABSENT
    return needed


def _entries(cells: Cells, factors: Floats, time: Ints) -> Entries:
    """The terms of rows that each weigh the units' `cells` at one time."""
    row, unit = np.nonzero(factors)
    if not len(row):
        return row, row, np.empty(0)
    chosen = cells.matrix()[unit * cells.constant.shape[1] + time[row]].tocoo()
    return row[chosen.row], chosen.col, chosen.data * factors[row, unit][chosen.row]


@lru_cache(maxsize=1)
def _first_coupling(instance: Instance, names: bytes) -> Coupling:
    """Kept because a heuristic starts many models with the same rows."""
    return Coupling(instance, FlowRows.named(instance, np.frombuffer(names, ROW)))
