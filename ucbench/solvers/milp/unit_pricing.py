"""Pricing as the paper does it: one MILP a unit."""

import numpy as np

from ucbench.problem import Fleet, Instance, Unit
from ucbench.problem.arrays import Floats
from ucbench.solvers import highs
from ucbench.solvers.coupling import Coupling, UnitPrices
from ucbench.solvers.milp.formulation import Formulation
from ucbench.solvers.pricing.price import Response, conclude


class MilpPricer:
    """Called like `price_at`. Each unit's model is built once, and only its objective changes."""

    def __init__(self, instance: Instance) -> None:
        self._units = [_UnitMilp(unit, instance) for unit in instance.fleet]

    def __call__(self, coupling: Coupling, vector: Floats) -> Response:
        paid = coupling.unit_prices(vector)
        solved = [unit.solve(paid, g) for g, unit in enumerate(self._units)]
        on, power, reserve, value = (np.concatenate(part) for part in zip(*solved, strict=True))
        return conclude(coupling, vector, np.rint(on).astype(np.int8), power, reserve, value)


class _UnitMilp:
    def __init__(self, unit: Unit, system: Instance) -> None:
        alone = Instance(Fleet([unit]), np.zeros(system.n_periods), ramping=system.ramping)
        self._form = Formulation(alone, needs_reserve=np.ones((1, alone.n_periods), bool))
        self._highs = self._form.solver
        for option in ("mip_rel_gap", "mip_abs_gap"):
            self._highs.setOptionValue(option, 0.0)

    def solve(self, paid: UnitPrices, g: int) -> tuple[Floats, Floats, Floats, Floats]:
        form, n = self._form, self._highs.getNumCol()
        reduced = form.cost - paid.energy[g] * form.power - paid.reserve[g] * form.reserve
        reduced -= paid.running[g] * form.on
        self._highs.changeColsCost(n, np.arange(n, dtype=np.int32), reduced.total(n))
        solved = highs.run(self._highs) in (highs.Status.kOptimal, highs.Status.kModelEmpty)
        x = np.array(self._highs.getSolution().col_value) if solved else np.zeros(n)
        value = reduced.at(x).sum() if solved and not form.model.contradicted else np.inf
        return form.on.at(x), form.power.at(x), form.reserve.at(x), np.array([value])
