"""Prices to start column generation from."""

import numpy as np

from ucbench.problem import Instance, Prices
from ucbench.solvers.system import system_of


def merit_order_prices(instance: Instance) -> Prices:
    """In each period, the full-load cost of the last unit that `instance` needs, with reserve."""
    fleet = instance.fleet
    order = np.argsort(np.where(fleet.must_run, -np.inf, fleet.full_load_cost), kind="stable")
    stack = np.cumsum(fleet.p_max[order])
    last = np.searchsorted(stack, np.maximum(instance.min_thermal, 0) + instance.reserve)
    cost = np.where(fleet.must_run | (fleet.p_max == 0), 0.0, fleet.full_load_cost)[order]
    return Prices(np.maximum.accumulate(np.maximum(cost, 0))[np.minimum(last, len(fleet) - 1)])


def typical_price(instance: Instance) -> float:
    """A positive price of the size that this fleet's costs suggest."""
    fleet = instance.fleet
    sized = fleet.p_max > 0
    costs = np.abs(fleet.full_load_cost[sized]) + fleet.startup_cost[sized, 0] / (
        instance.n_periods * fleet.p_max[sized]
    )
    return float(np.median(costs[costs > 0])) if costs.any() else 1.0


def highest_cost(instance: Instance) -> float:
    """No schedule costs more than this, but for overflow. A bound above it shows there is none."""
    fleet, system = instance.fleet, system_of(instance)
    dearest = np.maximum(fleet.curve_cost.max(axis=1), 0.0) + fleet.startup_cost[:, -1]
    resources, soft = system.resources, np.isfinite(system.reserve_penalty)
    flexible = np.maximum(resources.price * resources.low, resources.price * resources.high)
    shortfall = system.reserve_penalty[soft] @ system.reserve[soft]
    return float(dearest.sum() * instance.n_periods + flexible.sum() + shortfall)
