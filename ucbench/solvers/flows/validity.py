"""Which flow prices prove a bound."""

import numpy as np

from ucbench.errors import InputError
from ucbench.problem import FlowPrices, Instance
from ucbench.problem.arrays import Bools
from ucbench.solvers.flows.rows import NONE, line_limits, names_of
from ucbench.solvers.system import system_of

_ROUNDING = 1e-12


def require_valid_flows(instance: Instance, flows: FlowPrices) -> None:
    """Refuse rows that the grid does not have, and prices above a line's overflow penalty."""
    system = system_of(instance)
    if not len(flows):
        return
    if not system.n_lines:
        raise InputError(f"the prices have flow rows, but {instance.name} has no grid with lines")

    def refuse(wrong: Bools, problem: str) -> None:
        if wrong.any():
            raise InputError(f"flow price {int(np.argmax(wrong))} {problem}")

    n_lines, n_periods = system.n_lines, instance.n_periods
    refuse((flows.line < 0) | (flows.line >= n_lines), "is for a line that the grid does not have")
    refuse((flows.period < 0) | (flows.period >= n_periods), "is for a period past the horizon")
    refuse((flows.unit < NONE) | (flows.unit >= instance.n_units), "names an unknown unit")
    refuse(np.abs(flows.direction) != 1, "has a direction other than 1 and -1")
    refuse(~(flows.price >= 0), "is negative")
    listed = (flows.outage == NONE) | np.isin(flows.outage, system.wiring.outages)
    refuse(~listed | (flows.outage == flows.line), "is for an outage that the line does not face")
    refuse(np.isinf(line_limits(system, names_of(flows))), "is for a line without that limit")
    _, group = np.unique(flows.line * n_periods + flows.period, return_inverse=True)
    penalty = system.overflow_penalty[flows.line, flows.period]
    refuse(
        np.bincount(group, flows.price)[group] > penalty * (1 + _ROUNDING),
        "and the others of its line and period sum to more than the overflow penalty",
    )
