"""The LP relaxation of an instance with scenarios, as one scenario's matrix and each one's numbers.

The units' columns and rows are those of the MILP, and the joining rows are the coupling's. Every
scenario holds the same flow rows, so that all have one matrix. Where stores' losses or efficiencies
differ between scenarios, it has their mean: the LP only suggests prices, and pricing is exact.
"""

import numpy as np
from scipy import sparse

from ucbench.problem import Instance
from ucbench.problem.arrays import Floats
from ucbench.solvers import highs
from ucbench.solvers.coupling import Coupling
from ucbench.solvers.flows.rows import FlowRows, in_each_scenario
from ucbench.solvers.master.bundle import Mix
from ucbench.solvers.master.first_order import (
    HIGH,
    LOW,
    OFFSET,
    Appraisal,
    FirstOrder,
    Variables,
)
from ucbench.solvers.milp.formulation import Formulation
from ucbench.solvers.milp.linear import Cells
from ucbench.solvers.start import typical_price
from ucbench.solvers.system import system_of

# First guesses at how far things move. The method corrects them as it goes.
_PRICE_MOVE = 4.0  # in typical prices
_RESOURCE_MOVE = 0.1  # the most, as a share of the fleet's capacity
_SMALLEST_UNIT = 1e-3  # against the largest


class UnitRows:
    """The units' own columns and rows in one scenario. No flow row changes them.

    Attributes
    ----------
    matrix, columns, rows
        As `FirstOrder` takes them. The rows' moves are in typical prices.
    on, power, reserve
        Units by periods, in terms of the columns.
    """

    def __init__(self, instance: Instance) -> None:
        system, p_max = system_of(instance), instance.fleet.p_max
        needs_reserve = system.total(system.reserve)[None] > 0
        form = Formulation(instance.mean, needs_reserve=needs_reserve, tight=True)
        self.on, self.power, self.reserve = form.on, form.power, form.reserve
        self.fixed_cost = float(form.cost.constant.sum())
        cost, bounds, matrix, (low, high) = highs.unload(form.solver)
        signs, need, lowest = _one_sided(low[:, None], high[:, None])
        self.matrix = signs @ matrix

        shared, size = np.zeros(len(cost), bool), np.ones(len(cost))
        sizes = np.maximum(p_max, _SMALLEST_UNIT * max(p_max.max(), 1.0))
        for cells in form.model.blocks.values():
            shared[cells.column] = cells.constant.ndim == 2  # others have an axis of scenarios
            size[cells.column] = sizes[cells.cell // instance.n_periods % instance.n_units]
        none = np.empty((0, 3, instance.n_scenarios))
        box = np.column_stack([-cost, *bounds])
        self.columns = Variables(shared, box, none, np.where(shared, 1.0, size))

        # A row of commitments alone has a price for a whole unit, and any other row for a MW.
        terms = abs(self.matrix)
        of_commitments = terms @ ~shared == 0
        move = np.where(of_commitments, terms @ size / terms.sum(axis=1), 1.0)
        box = np.column_stack([need, lowest, np.full(len(need), np.inf)])
        self.rows = Variables(of_commitments, box, none, move)

    def terms(self, cells: Cells) -> sparse.csr_array:
        """The matrix from the columns to these cells."""
        terms = cells.matrix()
        terms.resize(cells.constant.size, self.matrix.shape[1])
        return terms


class TwoStage:
    """The whole LP, and the method's progress on it.

    Its columns are the units', then the resources that vary, and then the slacks that have a cost.

    Parameters
    ----------
    names
        The flow rows, as those of the first scenario.
    source, vector
        A coupling, and the prices of its rows from which to start.
    earlier
        The same LP with fewer flow rows. All but those prices start from where it has got to.

    Attributes
    ----------
    coupling, one
        The joining rows of all scenarios, and of their mean.
    is_exact
        Whether the scenarios' matrices are truly the same.
    """

    def __init__(
        self,
        names: np.ndarray,
        source: Coupling,
        vector: Floats,
        earlier: "TwoStage | None" = None,
    ) -> None:
        instance, system = source.instance, source.system
        self._units: UnitRows = earlier._units if earlier else UnitRows(instance)
        everywhere = FlowRows.named(instance, in_each_scenario(names, system.n_scenarios))
        self.coupling = coupling = Coupling(instance, everywhere)
        self.one = Coupling(instance.mean, FlowRows.named(instance.mean, names))
        resources = system.resources
        self._varies = system.by_scenario(resources.high > resources.low).any(axis=1)
        self._steady = np.where(np.tile(self._varies, system.n_scenarios), 0.0, resources.low)
        self._typical = typical_price(instance)
        self.is_exact = all(
            np.array_equal(getattr(each.stores, field), getattr(instance.stores, field))
            for each in instance.scenarios
            for field in ("loss", "charge_efficiency", "discharge_efficiency")
        )
        columns, joining = self._columns()
        rows, self._signs = self._rows()
        own = self._units.matrix.copy()
        n_rows, n_columns = own.shape
        own.resize(n_rows, joining.shape[1])
        matrix = sparse.vstack([own, self._signs @ joining], format="csr")

        x, y = (np.zeros((size, system.n_scenarios)) for size in matrix.shape[::-1])
        if earlier:
            n_columns += int(self._varies.sum())
            x[:n_columns] = earlier.method.columns[:n_columns]
            y[:n_rows] = earlier.method.prices[:n_rows]
        prices = self._by_scenario(coupling.carried(vector, source, 0.0) / coupling.weight)
        y[n_rows:] = np.maximum(self._signs @ prices, rows.varying[:, LOW])
        self.method: FirstOrder = FirstOrder(matrix, columns, rows, system.weights, (x, y))

    def vector(self) -> Floats:
        """The latest prices of the coupling's rows."""
        prices = self._signs.T @ self.method.prices[self._units.matrix.shape[0] :]
        return self.coupling.clipped(np.nan_to_num(prices.T.ravel()) * self.coupling.weight)

    def mix(self) -> Mix:
        """The latest solution. Its commitment is by periods."""
        units, system, x = self._units, self.coupling.system, self.method.columns
        n_columns = units.matrix.shape[1]
        power = (units.terms(units.power) @ x[:n_columns]).reshape(*units.on.constant.shape, -1)
        power += units.power.constant[..., None]
        injection = self._steady.copy()
        varying = np.moveaxis(system.by_scenario(injection), 1, 2)
        varying[self._varies] = x[n_columns : n_columns + self._varies.sum()]
        return Mix(units.on.at(x[:, 0]), system.folded(np.moveaxis(power, 2, 0)), injection)

    def appraise(self) -> Appraisal:
        """The latest solution's expected cost, and about what its broken rows are worth."""
        cost, doubt = self.method.appraise()
        steady = np.vdot(self.coupling.system.resources.price, self._steady)
        return Appraisal(float(cost + self._units.fixed_cost + steady), float(doubt))

    def _by_scenario(self, values: Floats) -> Floats:
        """From one value for each of the coupling's rows, to one scenario's rows by scenarios."""
        return values.reshape(self.coupling.system.n_scenarios, -1).T

    def _columns(self) -> tuple[Variables, sparse.csr_array]:
        """All columns, and what each adds to one scenario's joining rows."""
        units, one, system = self._units, self.one, self.coupling.system
        unit, period = np.indices(one.instance.shape).reshape(2, -1)
        reserve = sparse.eye_array(len(one), format="csr")[one.reserve[period]]
        terms = one.unit_factors(unit, period).T @ units.terms(units.power)
        terms += reserve.T @ units.terms(units.reserve)

        resources = system.resources
        box = np.stack([-resources.price / system.slot_weight, resources.low, resources.high], -1)
        box = box.reshape(len(box), system.n_scenarios, system.n_periods, 3)
        box = np.moveaxis(box, 1, 3)[self._varies]
        slacks, cost, _ = one.slacks
        paid = np.flatnonzero(slacks.sum(axis=1) > 0)  # a surplus needs no column, but a limit
        of_slacks = np.zeros((len(paid), 3, system.n_scenarios))
        of_slacks[:, OFFSET], of_slacks[:, HIGH] = -cost[paid, None], np.inf
        box = np.concatenate([box, of_slacks])
        blocks = [terms, one.injection_factors(*np.nonzero(self._varies)).T, slacks[paid].T]

        most = _RESOURCE_MOVE * one.instance.fleet.capacity + 1.0
        move = np.minimum((box[:, HIGH] - box[:, LOW]).mean(axis=1), most)
        dearness = np.maximum(np.abs(box[:, OFFSET]).mean(axis=1) / self._typical, 1.0)
        return _extended(units.columns, box, move / dearness**0.25), sparse.hstack(blocks, "csr")

    def _rows(self) -> tuple[Variables, sparse.csr_array]:
        """All rows, and the signs that turn one scenario's joining rows into the last of them."""
        coupling, units, n = self.coupling, self._units, self.coupling.system.n_scenarios
        power, reserve = np.tile(units.power.constant, n), np.tile(units.reserve.constant, n)
        given = coupling.supply(units.on.constant, power, reserve, self._steady)
        low, high = (self._by_scenario(limit - given) for limit in (coupling.low, coupling.high))
        signs, need, lowest = _one_sided(low, high)
        box = np.stack(np.broadcast_arrays(need, lowest[:, None], np.inf), axis=1)
        rows = _extended(units.rows, box, np.ones(len(box)))
        return rows._replace(move=_PRICE_MOVE * self._typical * rows.move), signs


def _extended(variables: Variables, varying: Floats, move: Floats) -> Variables:
    shared = np.append(variables.shared, np.zeros(len(move), bool))
    return Variables(shared, variables.common, varying, np.append(variables.move, move))


def _one_sided(low: Floats, high: Floats) -> tuple[sparse.csr_array, Floats, Floats]:
    """Rows between limits, which are rows by scenarios, as equations and lower limits.

    Returns the signs that turn the old rows into the new, their limits, and their lowest prices.
    """
    equal = (low == high).all(axis=1)
    above = np.flatnonzero(np.isfinite(low[:, 0]))
    below = np.flatnonzero(np.isfinite(high[:, 0]) & ~equal)
    identity = sparse.eye_array(len(low), format="csr")
    signs = sparse.vstack([identity[above], -identity[below]], format="csr")
    lowest = np.append(np.where(equal[above], -np.inf, 0.0), np.zeros(len(below)))
    return signs, np.vstack([low[above], -high[below]]), lowest
