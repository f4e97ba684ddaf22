"""The rules that make a store no LP: least rates, and not charging and discharging at once.

An LP mostly keeps them unasked. So a store gets its *switches*, a binary for each direction and
period, only in a scenario where some solution has broken a rule.
"""

import highspy
import numpy as np

from ucbench.problem.arrays import Bools, Floats, Ints
from ucbench.solvers.milp.linear import Cells, LinearModel
from ucbench.solvers.resources import by_slots
from ucbench.solvers.system import System

_IDLE = 1e-7  # MW: a smaller rate is zero


class Switches:
    """The switches that `solver` has so far. Tables have the charges and discharges, by slots.

    Attributes
    ----------
    columns
        Their integer columns, in rising order.
    missing
        The cells that have a rule, and no switch yet.
    """

    def __init__(self, system: System, solver: highspy.Highs) -> None:
        self._system, self._solver = system, solver
        resources, stores = system.resources, [each.stores for each in system.instance.scenarios]
        self._rates = rates = slice(resources.charge.start, resources.discharge.stop)
        self._sign = np.repeat([-1.0, 1.0], resources.n_stores)[:, None]
        self._least = np.vstack([by_slots(stores, f"min_{x}charge") for x in ("", "dis")])
        self._most = resources.high[rates] - resources.low[rates]
        self._one_way: Bools = by_slots(stores, "simultaneous") == 0
        self.missing: Bools = (self._least > 0) | np.tile(self._one_way, (2, 1))
        self.columns: Ints = np.empty(0, np.int64)
        self._cells = self.columns

    def kept(self, injection: Floats) -> bool:
        """Whether `injection` keeps every rule."""
        return not self._wrong(injection).any()

    def broken(self, injection: Floats) -> Bools:
        """The missing switches of each store and scenario in which `injection` breaks a rule."""
        # Barred from one period, an LP would do the same in the next.
        wrong = self._system.by_scenario(self._wrong(injection)).any(axis=2)
        return self.missing & np.tile(wrong, (2, 1)).repeat(self._system.n_periods, axis=1)

    def _wrong(self, injection: Floats) -> Bools:
        """Stores by slots: where a rule is broken."""
        rate, by_direction = self._sign * injection[self._rates], (2, *self._one_way.shape)
        used = rate > _IDLE
        too_low = (used & (rate < self._least - _IDLE)).reshape(by_direction).any(axis=0)
        return too_low | (self._one_way & used.reshape(by_direction).all(axis=0))

    def add(self, cells: Bools, injection: Cells) -> dict[str, Cells]:
        """Give these missing cells their switches. Returns the new variables."""
        model, rate = LinearModel(self._solver), self._sign * injection.rows(self._rates)
        switch = model.variables("switch", cells, 1.0, integer=True)
        model.require(rate - self._most * switch, high=0.0, where=cells)
        model.require(rate - self._least * switch, low=0.0, where=cells & (self._least > 0))
        n_stores = len(self._one_way)
        both = switch.rows(slice(0, n_stores)) + switch.rows(slice(n_stores, 2 * n_stores))
        model.require(both, high=1.0, where=self._one_way)
        model.load(0.0 * switch)
        self.missing = self.missing & ~cells
        self.columns = np.append(self.columns, switch.column)
        self._cells = np.append(self._cells, switch.cell)
        return model.blocks

    def waive(self) -> None:
        """Let the stores break their rules."""
        self._least, self._one_way = 0 * self._least, np.zeros_like(self._one_way)
        self.missing = np.zeros_like(self.missing)

    def values(self, injection: Floats) -> Floats:
        """The value of each of `columns` that goes with `injection`."""
        return (np.abs(injection[self._rates]).ravel()[self._cells] > _IDLE).astype(float)
