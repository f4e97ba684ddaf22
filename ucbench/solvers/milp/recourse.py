"""The dispatch of many scenarios, by one small LP that is solved again for each.

Once the commitment is given, scenarios do not touch. Without lines they also have the same matrix,
and differ only in limits and prices, so the basis of one is a good start for the next.
"""

import math
import time
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from ucbench.problem import FREE, Instance, Prices, Schedule
from ucbench.problem.arrays import Commitment, Floats, Ints
from ucbench.solvers import highs
from ucbench.solvers.coupling import Coupling
from ucbench.solvers.highs import Status
from ucbench.solvers.milp.formulation import Formulation
from ucbench.solvers.milp.joining import Joining, rounded
from ucbench.solvers.milp.ramped_reserve import RampedReserve
from ucbench.solvers.resources import by_slots
from ucbench.solvers.system import system_of

_DANTZIG = (
    0  # HiGHS's cheapest choice of pivots: a warm start needs too few for a better one to pay
)
_PRICED = 1e-9  # a smaller dual is zero


def shares_one_lp(instance: Instance) -> bool:
    """Whether `instance` has several scenarios, and their dispatches are LPs with one matrix."""
    if instance.n_scenarios == 1 or system_of(instance).n_lines:
        return False
    stores = [each.stores for each in instance.scenarios]
    if not stores[0]:
        return True
    least = by_slots(stores, "min_charge") + by_slots(stores, "min_discharge")
    factors = np.array([(x.loss, x.charge_efficiency, x.discharge_efficiency) for x in stores])
    is_lp = not least.any() and by_slots(stores, "simultaneous").all()
    return bool(is_lp and (factors == factors[0]).all())


_Rows = tuple[sparse.csr_array, tuple[Floats, Floats], Ints, Ints]


class Dispatches(NamedTuple):
    """Each scenario's solution and duals, and what each slot costs beyond the commitment."""

    x: Floats
    duals: Floats
    slot_cost: Floats
    cost: float


class Recourse:
    """The LP of one scenario, in which the columns that scenarios share are given.

    Attributes
    ----------
    shared
        The columns of the commitment and its starts.
    cost, constant
        The cost of each of them, and that of the fixed cells.
    """

    def __init__(self, instance: Instance, fixing: Commitment) -> None:
        self._coupling = coupling = Coupling(instance)
        system, resources, first = coupling.system, coupling.system.resources, instance.scenarios[0]
        needed = system.by_scenario(system.reserve).max(axis=0, keepdims=True) > 0
        self.form = form = Formulation(
            first, fixing, needs_reserve=needed, tight=True, defer_ramped_reserve=True
        )
        self._joining = joining = Joining(first, form)
        joining.add_injections(joining.absent)
        self._solver = solver = form.solver
        solver.setOptionValue("presolve", "off")
        solver.setOptionValue("solve_relaxation", True)
        solver.setOptionValue("simplex_dual_edge_weight_strategy", _DANTZIG)

        # Every column that is not shared belongs to one period.
        own = [x for x in form.model.blocks.values() if x.constant.ndim == 3] + [joining.injection]
        self._period = np.full(solver.getNumCol(), FREE)
        self._period[joining.shortfall] = np.arange(system.n_periods)
        for cells in own:
            self._period[cells.column] = cells.cell % system.n_periods
        self.shared: Ints = np.flatnonzero(self._period == FREE)
        costs = form.cost.total(len(self._period))
        self.cost, self.constant = costs[self.shared], float(form.cost.constant.sum())

        def each(values: Floats) -> Floats:  # from things by slots, to a row for each scenario
            return system.unfolded(values).reshape(system.n_scenarios, -1)

        rest, soft = joining.injection.constant.ravel(), np.isfinite(system.reserve_penalty)
        penalty = np.where(soft, system.reserve_penalty, 0.0)
        self._varying = np.append(joining.injection.column, joining.shortfall).astype(np.int32)
        self._prices = each(np.vstack([resources.price, penalty]) / system.slot_weight)
        self._rest = np.append(rest, np.zeros(system.n_periods))
        self._lower = each(np.vstack([resources.low, 0 * penalty])) - self._rest
        self._upper = each(np.vstack([resources.high, soft * system.reserve])) - self._rest
        limits = np.reshape([coupling.low, coupling.high], (2, system.n_scenarios, -1))
        self._low, self._high = limits - joining.given
        self._unit_cost = np.where(self._period == FREE, 0.0, costs)
        self._bases: dict[int, highspy.HighsBasis] = {}
        self._read: _Rows | None = None
        self._ramps = RampedReserve(form, joining)
        self._reserve = system.by_scenario(system.reserve)

    def solve(self, given: Floats | None, deadline: float = math.inf) -> Dispatches | Status:
        """Dispatch every scenario, or say what prevents it.

        `given` are the values of the shared columns. They are needless if no cell is free.
        """
        solver, varying, rows = self._solver, self._varying, self._joining.row
        system = self._coupling.system
        if given is not None:
            solver.changeColsBounds(len(given), self.shared, given, given)
        x, duals = np.empty((system.n_scenarios, len(self._period))), []
        for s in range(system.n_scenarios):
            if time.perf_counter() >= deadline:
                return Status.kTimeLimit
            solver.changeColsCost(len(varying), varying, self._prices[s])
            solver.changeColsBounds(len(varying), varying, self._lower[s], self._upper[s])
            highs.set_row_limits(solver, rows, self._low[s], self._high[s])
            if s in self._bases:  # a change of the commitment moves less than one of scenario
                solver.setBasis(self._bases[s])
            while True:
                if (status := self._run()) != Status.kOptimal:
                    return status
                found = solver.getSolution()
                x[s] = found.col_value[: x.shape[1]]
                if not self._ramps.add_if_short(x[s], self._reserve[s]):
                    break
                self._bases.clear()  # they no longer fit
            duals.append(np.array(found.row_dual))
            if given is not None:
                self._bases[s] = solver.getBasis()
        padded = np.zeros((len(x), solver.getNumRow()))  # a later row was not needed before
        for row, known in zip(padded, duals, strict=True):
            row[: len(known)] = known
        slot_cost = self._by_period(x * self._unit_cost, x[:, varying])
        cost = (
            self.constant + self.cost @ x[0, self.shared] + system.weights @ slot_cost.sum(axis=1)
        )
        return Dispatches(x, padded, slot_cost, float(cost))

    def _run(self) -> Status:
        if (status := highs.run(self._solver)) == Status.kOptimal:
            return status
        self._solver.clearSolver()  # so that no bad start is taken for a verdict
        return highs.run(self._solver)

    def _by_period(self, unit_cost: Floats, varying: Floats) -> Floats:
        """Scenarios by periods: the units' costs, and those of these values of the resources."""
        n_periods, own = self._coupling.system.n_periods, np.flatnonzero(self._period != FREE)
        entries = np.ones(len(own)), (own, self._period[own])
        total = unit_cost @ sparse.csr_array(entries, (len(self._period), n_periods))
        paid = self._prices * (varying + self._rest)
        return np.asarray(total + paid.reshape(len(paid), -1, n_periods).sum(axis=1))

    def least_cost(self) -> Floats:
        """Scenarios by periods: no `slot_cost` is lower."""
        upper = highs.bounds(self._solver, np.arange(len(self._period)))[1]
        cheapest = np.where(self._prices < 0, self._upper, self._lower)
        return self._by_period(self._unit_cost.clip(max=0.0)[None] * upper, cheapest)

    def schedule(self, found: Dispatches) -> Schedule:
        """The schedule of dispatches whose commitment is whole."""
        system, resources = self._coupling.system, self._coupling.system.resources
        power = system.folded(self.form.power.at_each(found.x))
        injection = system.folded(self._joining.injection.at_each(found.x))
        injection = injection.clip(resources.low, resources.high)
        return rounded(system, self.form.on.at(found.x[0]), power, injection)

    def prices(self, found: Dispatches) -> Prices:
        """Each scenario's prices of energy and reserve."""
        coupling = self._coupling
        vector = found.duals[:, self._joining.row].ravel() * coupling.weight
        return coupling.prices(coupling.clipped(vector))

    def commitment_rows(self) -> tuple[sparse.csr_array, tuple[Floats, Floats]]:
        """The rows that have only shared columns, and their limits."""
        matrix, (low, high), _, last = self._rows()
        alone = np.flatnonzero(last == FREE)
        return matrix[alone], (low[alone], high[alone])

    def slopes(self, found: Dispatches) -> tuple[Ints, sparse.csr_array]:
        """Split the slots into *spans*, and find how each span's cost moves with the commitment.

        A span is a run of periods that priced rows tie together, as a ramp that binds does. Its
        duals alone are a dual solution for its slots. So their tangent is below the cost of those
        slots in every dispatch, whatever the other spans do.

        Returns the span of each slot, and the slopes as spans by shared columns.
        """
        matrix, _, first, last = self._rows()
        n_periods = found.slot_cost.shape[1]
        scenario, row = np.nonzero((np.abs(found.duals) > _PRICED) & (last != FREE))
        slot, tied = scenario * n_periods + last[row], np.zeros(found.slot_cost.size, bool)
        tied[slot[first[row] < last[row]]] = True  # no row reaches further than one period back
        span = np.cumsum(~tied) - 1
        entries = -found.duals[scenario, row], (span[slot], row)
        return span, sparse.csr_array(entries, (span[-1] + 1, len(last))) @ matrix

    def _rows(self) -> _Rows:
        """Each row's shared terms, its limits, and the first and last period of its other terms."""
        if self._read is None or len(self._read[3]) != self._solver.getNumRow():
            _, _, matrix, limits = highs.unload(self._solver)
            terms, period = matrix.tocoo(), np.append(self._period, self._ramps.period)
            own = period[terms.col] != FREE
            first, last = np.full(matrix.shape[0], len(period)), np.full(matrix.shape[0], FREE)
            np.minimum.at(first, terms.row[own], period[terms.col[own]])
            np.maximum.at(last, terms.row[own], period[terms.col[own]])
            self._read = matrix[:, self.shared], limits, first, last
        return self._read
