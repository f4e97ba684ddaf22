"""One scenario's stores in the Pyomo model."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from ucbench.problem import Stores
from ucbench.problem.arrays import Floats


def add_stores(block: pyo.Block, stores: Stores) -> Any:
    """Add each store's rates and levels, and return what they cost."""
    if not stores:
        return 0
    model, index = block.model(), {name: k for k, name in enumerate(stores.names)}

    def at(series: Floats, store: str, t: int) -> float:
        return float(series[index[store], t - 1])

    cells = model.stores, model.periods
    block.charge = pyo.Var(*cells, bounds=lambda _, k, t: (0, at(stores.max_charge, k, t)))
    block.discharge = pyo.Var(*cells, bounds=lambda _, k, t: (0, at(stores.max_discharge, k, t)))
    block.level = pyo.Var(
        *cells, bounds=lambda _, k, t: (at(stores.min_level, k, t), at(stores.max_level, k, t))
    )

    @block.Constraint(*cells)
    def level_balance(b: Any, k: str, t: int) -> Any:
        before = b.level[k, t - 1] if t > 1 else float(stores.initial_level[index[k]])
        gained = at(stores.charge_efficiency, k, t) * b.charge[k, t]
        drawn = b.discharge[k, t] / at(stores.discharge_efficiency, k, t)
        kept = (1 - at(stores.loss, k, t)) * before
        return b.level[k, t] == kept + stores.period_hours * (gained - drawn)

    # Only a period with a least rate, or without simultaneous use, needs binaries.
    ruled = np.argwhere((stores.min_charge > 0) | (stores.min_discharge > 0) | ~stores.simultaneous)
    block.ruled = pyo.Set(dimen=2, initialize=[(stores.names[k], t + 1) for k, t in ruled.tolist()])
    block.charging = pyo.Var(block.ruled, within=pyo.Binary)
    block.discharging = pyo.Var(block.ruled, within=pyo.Binary)

    @block.Constraint(block.ruled)
    def min_charge(b: Any, k: str, t: int) -> Any:
        return b.charge[k, t] >= at(stores.min_charge, k, t) * b.charging[k, t]

    @block.Constraint(block.ruled)
    def max_charge(b: Any, k: str, t: int) -> Any:
        return b.charge[k, t] <= at(stores.max_charge, k, t) * b.charging[k, t]

    @block.Constraint(block.ruled)
    def min_discharge(b: Any, k: str, t: int) -> Any:
        return b.discharge[k, t] >= at(stores.min_discharge, k, t) * b.discharging[k, t]

    @block.Constraint(block.ruled)
    def max_discharge(b: Any, k: str, t: int) -> Any:
        return b.discharge[k, t] <= at(stores.max_discharge, k, t) * b.discharging[k, t]

    @block.Constraint(block.ruled)
    def one_direction(b: Any, k: str, t: int) -> Any:
        if stores.simultaneous[index[k], t - 1]:
            return pyo.Constraint.Skip
        return b.charging[k, t] + b.discharging[k, t] <= 1

    return pyo.quicksum(
        at(stores.charge_cost, k, t) * block.charge[k, t]
        + at(stores.discharge_cost, k, t) * block.discharge[k, t]
        for k, t in block.level
    )
