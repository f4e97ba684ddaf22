"""Which prices prove a bound."""

from collections.abc import Sequence

import numpy as np

from ucbench.display.table import counted
from ucbench.errors import InputError
from ucbench.problem import Branch, FlowPrices, Instance, Prices
from ucbench.problem.arrays import Bools
from ucbench.solvers.flows.rows import NONE, flow_prices, in_each_scenario, line_limits, names_of
from ucbench.solvers.system import system_of

_ROUNDING = 1e-12


def require_valid(instance: Instance, prices: Prices) -> None:
    """Refuse prices at which the Lagrangian is no bound."""
    if not isinstance(prices, Prices):
        raise InputError(f"expected ucbench.Prices, not {type(prices).__name__}")
    if (n_periods := prices.energy.shape[-1]) != instance.n_periods:
        raise InputError(
            f"the prices cover {n_periods} periods, but {instance.name} has {instance.n_periods}"
        )
    if prices.n_scenarios not in (1, instance.n_scenarios):
        raise InputError(
            f"the prices cover {counted(prices.n_scenarios, 'scenario')}, "
            f"but {instance.name} has {instance.n_scenarios}"
        )
    signed = {"reserve": prices.reserve}
    if instance.balance != "exact":
        signed["energy"] = prices.energy
    for name, values in signed.items():
        if values.min() < 0:
            found = _value_at(values, values.argmin())
            raise InputError(f"the {name} price is {found}, but must not be negative")
    if prices.reserve.max() > (penalty := instance.reserve_penalty):
        found = _value_at(prices.reserve, prices.reserve.argmax())
        raise InputError(
            f"the reserve price is {found}, above the shortfall penalty of {penalty:g}"
        )
    require_valid_flows(instance, prices.flows)
    for k, branch in enumerate(prices.branches):
        try:
            if (branch.cells[:, :2] >= instance.shape).any():
                raise InputError(f"a cell lies outside {instance.name}")
            require_valid(instance, branch.prices)
        except InputError as error:
            raise InputError(f"in branch {k}, {error}") from None
    _require_tree(prices.branches)


def _require_tree(branches: Sequence[Branch]) -> None:
    """Refuse branches unless they are a binary tree's leaves, so no commitment is left out."""
    forks = [(0, [x.cells.tolist() for x in branches])] if branches else []
    while forks:
        depth, paths = forks.pop()
        if len(paths) == 1 and len(paths[0]) == depth:
            continue
        steps = sorted({tuple(path[depth]) if len(path) > depth else () for path in paths})
        if steps != [(*steps[0][:2], status) for status in (0, 1)]:
            where = f"after the cells {paths[0][:depth]}" if depth else "at first"
            raise InputError(
                f"the branches are no tree: {where}, they must fix one cell both off and on"
            )
        forks += [(depth + 1, [x for x in paths if x[depth][2] == status]) for status in (0, 1)]


def for_each_scenario(instance: Instance, prices: Prices) -> Prices:
    """`prices`, repeated for each scenario of `instance` unless they have that axis already."""
    if prices.n_scenarios == (n := instance.n_scenarios):
        return prices
    names = in_each_scenario(names_of(prices.flows), n)
    flows = flow_prices(names, np.tile(prices.flows.price, n))
    return Prices(np.tile(prices.energy, (n, 1)), np.tile(prices.reserve, (n, 1)), flows)


def _value_at(series: np.ndarray, slot: np.intp) -> str:
    scenario, period = divmod(int(slot), series.shape[-1])
    which = f" of scenario {scenario + 1}" if series.ndim > 1 else ""
    return f"{series.flat[slot]:g} in period {period + 1}{which}"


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
    refuse((flows.scenario < 0) | (flows.scenario >= system.n_scenarios), "names no scenario")
    refuse((flows.unit < NONE) | (flows.unit >= instance.n_units), "names an unknown unit")
    n_sources = np.where(flows.unit == NONE, 0, instance.n_units + len(system.resources))
    refuse((flows.full < 0) | (flows.full > n_sources), "has a value of full that is out of range")
    refuse(np.abs(flows.direction) != 1, "has a direction other than 1 and -1")
    refuse(~(flows.price >= 0), "is negative")
    listed = (flows.outage == NONE) | np.isin(flows.outage, system.wiring.outages)
    refuse(~listed | (flows.outage == flows.line), "is for an outage that the line does not face")
    refuse(np.isinf(line_limits(system, names_of(flows))), "is for a line without that limit")
    slot = flows.scenario * n_periods + flows.period
    _, group = np.unique(flows.line * system.n_slots + slot, return_inverse=True)
    penalty = system.wiring.overflow_penalty[flows.line, flows.period]
    refuse(
        np.bincount(group, flows.price)[group] > penalty * (1 + _ROUNDING),
        "and the others of its line and period sum to more than the overflow penalty",
    )
