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
        everywhere = np.ones((system.n_scenarios, alone.n_periods), bool)
        self._form = Formulation(alone, needs_reserve=everywhere, weights=system.weights)
        self._highs = self._form.solver
        for option in ("mip_rel_gap", "mip_abs_gap"):
            self._highs.setOptionValue(option, 0.0)

    def solve(self, paid: UnitPrices, g: int) -> tuple[Floats, Floats, Floats, Floats]:
        form, n = self._form, self._highs.getNumCol()
        running = paid.running[g].reshape(-1, form.instance.n_periods).sum(axis=0)
        parts = (
            form.cost - running * form.on,
            -paid.energy[g] * form.power - paid.reserve[g] * form.reserve,
        )
        cost = parts[0].total(n) + parts[1].total(n)
        self._highs.changeColsCost(n, np.arange(n, dtype=np.int32), cost)
        solved = highs.run(self._highs) in (highs.Status.kOptimal, highs.Status.kModelEmpty)
        x = np.array(self._highs.getSolution().col_value) if solved else np.zeros(n)
        feasible = solved and not form.model.contradicted
        value = sum(part.at(x).sum() for part in parts) if feasible else np.inf
        return form.on.at(x), form.power.at(x), form.reserve.at(x), np.array([value])
