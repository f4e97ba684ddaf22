"""First prices on a grid: those of a merit order that keeps the lines' limits.

Left to itself, the master finds a few flow rows in each iteration, and moves their prices in short
steps. Here each period is a small LP of its own, in which a unit may be partly on, and which has no
ramps, starts, reserve or stores. One period's rows and basis serve the next.
"""

import numpy as np
from scipy import sparse

from ucbench.problem import Instance, Prices
from ucbench.problem.arrays import Floats, Ints
from ucbench.solvers import highs
from ucbench.solvers.coupling import Coupling
from ucbench.solvers.envelope import envelope
from ucbench.solvers.flows.rows import NO_ROWS, FlowRows, bus_factors, line_limits
from ucbench.solvers.flows.screening import screen_of, worst_rows
from ucbench.solvers.system import System, system_of

_ROUNDS = ((12, 6), (4, 2), (1, 1))  # one period in so many is solved, at most so many times
_NEW_ROWS = 15  # a period, each time
_BROKEN = 1e-2  # MW


def nodal_prices(instance: Instance) -> Prices | None:
    """None where they would add nothing: with scenarios, or if no line seems to be congested."""
    system = system_of(instance)
    if system.n_scenarios > 1 or np.isinf([system.normal_limit, system.emergency_limit]).all():
        return None
    lp = _PeriodLp(system)
    for stride, n_times in _ROUNDS:
        periods = np.arange(min(stride, system.n_periods) // 2, system.n_periods, stride)
        for _ in range(n_times):
            if not all(map(lp.solve, periods.tolist())):
                return None
            if stride == 1 or not lp.add_broken_rows(periods):
                break
        if not len(lp.names):
            return None
    return lp.prices()


def _offers(instance: Instance) -> tuple[Floats, Floats, Floats]:
    """Each cell's least output, and the MW and the price of each piece above that.

    Those two are units by pieces by periods. A unit that may be off sells no MW for less than its
    best average cost.
    """
    fleet = instance.fleet
    forced, full = (envelope(instance, np.full(instance.shape, on)) for on in (0, 1))
    ends = np.pad(fleet.curve_output, ((0, 0), (1, 0)))[:, :, None]
    ends = ends.clip(forced.low[:, None], full.high[:, None])
    average = (fleet.curve_cost / fleet.curve_output.clip(1e-3)).min(axis=1)
    price = np.pad(fleet.marginal_cost, ((0, 0), (1, 0)), "edge")[:, :, None]
    price = np.where(forced.commitment[:, None], price, price.clip(average[:, None, None]))
    return forced.low, np.diff(ends, axis=1), price


class _PeriodLp:
    """Its rows are the balance and the flow rows of `names`, whose periods mean nothing.

    Its columns are the units' pieces, the flexible injections, and each flow row's overflow.
    """

    def __init__(self, system: System) -> None:
        resources, n = system.resources, system.n_periods
        self._system, self._least, room, price = system, *_offers(system.instance)
        low, flexible = resources.low[resources.flexible], resources.flexible
        self._room = np.vstack([room.reshape(-1, n), resources.high[flexible] - low])
        self._price = np.vstack([price.reshape(-1, n), resources.price[flexible]])
        self._bus = np.append(system.unit_bus.repeat(room.shape[1]), resources.bus[flexible])
        self._load = system.load.copy()  # less what is supplied in any case
        np.subtract.at(self._load, system.unit_bus, self._least)
        np.subtract.at(self._load, resources.bus[flexible], low)
        self.names, self._need = NO_ROWS, self._load.sum(axis=0)[None]
        self._taken, self._duals = np.zeros(self._room.shape), [np.empty(0)] * n
        self._solver = highs.silent()
        self._solver.setOptionValue("presolve", "off")
        self._columns = highs.add_columns(self._solver, np.zeros(len(self._bus)), 0.0, 0.0)
        highs.add_rows(self._solver, sparse.csr_array(np.ones((1, len(self._bus)))), 0.0, 0.0)

    def solve(self, t: int) -> bool:
        """Solve one period. Returns whether it can be balanced."""
        solver, columns, need = self._solver, self._columns, self._need[:, t]
        cost = np.append(self._price[:, t], self._system.overflow_penalty[self.names["line"], t])
        solver.changeColsCost(len(cost), np.arange(len(cost)), cost)
        solver.changeColsBounds(len(columns), columns, np.zeros(len(columns)), self._room[:, t])
        most = np.append(need[0], np.full(len(self.names), np.inf))
        highs.set_row_limits(solver, np.arange(len(need)), need, most)
        if highs.run(solver) != highs.Status.kOptimal:
            return False
        found = solver.getSolution()
        self._taken[:, t], self._duals[t] = (
            found.col_value[: len(columns)],
            np.array(found.row_dual),
        )
        return True

    def add_broken_rows(self, periods: Ints) -> bool:
        """Add the rows that these solved periods break the most. Returns whether there were any."""
        system, flexible = self._system, self._system.resources.flexible
        of_units, of_flexible = np.split(self._taken, [len(self._taken) - flexible.stop])
        power = self._least + of_units.reshape(system.n_units, -1, system.n_periods).sum(axis=1)
        injection = np.zeros(system.resources.low.shape)
        injection[flexible] = system.resources.low[flexible] + of_flexible
        excess, outage, direction = screen_of(system).worst(power, injection, periods)
        names = worst_rows(system, excess - _BROKEN, outage, direction, _NEW_ROWS)
        names["period"] = 0
        if not len(names := np.setdiff1d(names, self.names)):
            return False
        factors, each = bus_factors(system.wiring, names), names.repeat(system.n_periods)
        each["period"] = np.tile(np.arange(system.n_periods), len(names))
        limit = line_limits(system, each).reshape(len(names), -1) + factors @ self._load
        self.names, self._need = np.append(self.names, names), np.vstack([self._need, -limit])
        rows = highs.add_rows(self._solver, sparse.csr_array(-factors[:, self._bus]), 0.0, np.inf)
        overflow = sparse.csr_array((np.ones(len(rows)), rows, np.arange(len(rows) + 1)))
        highs.add_columns(self._solver, np.zeros(len(rows)), 0.0, np.inf, overflow)
        return True

    def prices(self) -> Prices:
        """The duals, once every period has been solved with the present rows."""
        instance, duals = self._system.instance, np.array(self._duals)
        period, row = np.nonzero(duals[:, 1:] > 0)
        names = self.names[row]
        names["period"] = period
        coupling = Coupling(instance, FlowRows.named(instance, names))
        flow = duals[period, row + 1][np.argsort(names)]
        return coupling.prices(coupling.clipped(coupling.joined(duals[:, 0], 0.0, flow)))
