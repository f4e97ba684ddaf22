"""A grid in the Pyomo model: every flow row, from dense factors that are computed here."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ucbench.errors import InputError
from ucbench.problem import Grid, Instance
from ucbench.problem.arrays import Floats

MAX_SIZE = 2_000_000
"""The most flow limits and shift factors, counted in every period and scenario."""

_ROUNDING = 1e-11


def require_small(instance: Instance) -> None:
    """Refuse a grid whose rows would not fit in memory as Python objects."""
    grid = instance.grid
    if grid is None:
        return
    limits = np.isfinite(grid.normal_limit).sum()
    limits += np.isfinite(grid.emergency_limit).sum() * len(grid.outages)
    size = instance.n_scenarios * (2 * int(limits) + grid.n_lines * grid.n_buses * grid.n_periods)
    if size > MAX_SIZE:
        raise InputError(
            f"the Pyomo model of this grid would have {size:,} flow limits and shift factors, and "
            f"may have {MAX_SIZE:,}: use ucbench.Milp, which adds only the rows that it needs"
        )


def add_grid(block: pyo.Block, scenario: Instance, grid: Grid) -> Any:
    """Add all that joins the units in one scenario, and return what that costs."""
    return _add_balance(block, scenario, grid) + _add_flows(block, grid)


def _add_balance(block: pyo.Block, scenario: Instance, grid: Grid) -> Any:
    model = block.model()
    flexible, soft = grid.flexible, math.isfinite(grid.reserve_penalty)
    index = {name: k for k, name in enumerate(flexible.names)}
    block.buses = pyo.Set(initialize=grid.buses)
    block.injections = pyo.Set(initialize=flexible.names)
    block.injection = pyo.Var(
        block.injections,
        model.periods,
        bounds=lambda _, k, t: (flexible.low[index[k], t - 1], flexible.high[index[k], t - 1]),
    )
    block.net_injection = pyo.Var(block.buses, model.periods)
    block.reserve_shortfall = pyo.Var(model.periods, bounds=(0, None if soft else 0))

    sources: dict[str, list[tuple[int, Any, str]]] = {bus: [] for bus in grid.buses}
    for g, bus in zip(model.units, grid.unit_bus, strict=True):
        sources[grid.buses[bus]].append((1, block.power, g))
    for k, bus in zip(flexible.names, flexible.bus, strict=True):
        sources[grid.buses[bus]].append((1, block.injection, k))
    for k, bus in zip(model.stores, scenario.stores.bus, strict=True):
        sources[grid.buses[bus]] += [(1, block.discharge, k), (-1, block.charge, k)]
    load = dict(zip(grid.buses, grid.load.tolist(), strict=True))

    @block.Constraint(block.buses, model.periods)
    def bus_balance(b: Any, bus: str, t: int) -> Any:
        supply = sum(sign * variable[name, t] for sign, variable, name in sources[bus])
        return b.net_injection[bus, t] == supply - load[bus][t - 1]

    @block.Constraint(model.periods)
    def balance(b: Any, t: int) -> Any:
        return sum(b.net_injection[bus, t] for bus in b.buses) == 0

    holders = [g for g, holds in zip(model.units, grid.holds_reserve, strict=True) if holds]

    @block.Constraint(model.periods)
    def reserve_requirement(b: Any, t: int) -> Any:
        held = sum(b.reserve[g, t] for g in holders)
        return held + b.reserve_shortfall[t] >= float(scenario.reserve[t - 1])

    cost = pyo.quicksum(
        float(flexible.price[index[k], t - 1]) * q for (k, t), q in block.injection.items()
    )
    if soft:
        cost += grid.reserve_penalty * pyo.quicksum(block.reserve_shortfall.values())
    return cost


def _add_flows(block: pyo.Block, grid: Grid) -> Any:
    model = block.model()
    shift, moved = (factors.tolist() for factors in _factors(grid))
    index = {name: line for line, name in enumerate(grid.line_names)}
    block.lines = pyo.Set(initialize=grid.line_names)
    block.outages = pyo.Set(initialize=[grid.line_names[line] for line in grid.outages])
    block.directions = pyo.Set(initialize=[1, -1])
    block.flow = pyo.Var(block.lines, model.periods)
    block.overflow = pyo.Var(block.lines, model.periods, within=pyo.NonNegativeReals)

    @block.Constraint(block.lines, model.periods)
    def line_flow(b: Any, line: str, t: int) -> Any:
        factors = zip(grid.buses, shift[index[line]], strict=True)
        return b.flow[line, t] == sum(f * b.net_injection[bus, t] for bus, f in factors if f)

    @block.Constraint(block.lines, block.directions, model.periods)
    def normal_limit(b: Any, line: str, direction: int, t: int) -> Any:
        limit = float(grid.normal_limit[index[line], t - 1])
        if math.isinf(limit):
            return pyo.Constraint.Skip
        return direction * b.flow[line, t] - b.overflow[line, t] <= limit

    watched = [x for x in grid.line_names if np.isfinite(grid.emergency_limit[index[x]]).any()]

    @block.Constraint(watched, block.outages, block.directions, model.periods)
    def emergency_limit(b: Any, line: str, lost: str, direction: int, t: int) -> Any:
        limit = float(grid.emergency_limit[index[line], t - 1])
        if line == lost or math.isinf(limit):
            return pyo.Constraint.Skip
        flow = b.flow[line, t] + moved[index[line]][index[lost]] * b.flow[lost, t]
        return direction * flow - b.overflow[line, t] <= limit

    return pyo.quicksum(
        float(grid.overflow_penalty[index[line], t - 1]) * overflow
        for (line, t), overflow in block.overflow.items()
    )


def _factors(grid: Grid) -> tuple[Floats, Floats]:
    """Shift factors, as lines by buses, and outage factors, as lines by lines."""
    lines, lost = np.arange(grid.n_lines), grid.outages
    incidence = np.zeros((grid.n_lines, grid.n_buses))
    incidence[lines, grid.source], incidence[lines, grid.target] = 1.0, -1.0
    weighted = grid.susceptance[:, None] * incidence
    shift = np.zeros(incidence.shape)
    try:
        shift[:, 1:] = weighted[:, 1:] @ np.linalg.inv((incidence.T @ weighted)[1:, 1:])
    except np.linalg.LinAlgError:
        raise InputError("the lines' susceptances cancel, so no flow is determined") from None
    transfer, moved = shift @ incidence[lost].T, np.zeros((grid.n_lines, grid.n_lines))
    moved[:, lost] = transfer / (1.0 - transfer[lost, np.arange(len(lost))])
    shift[np.abs(shift) < max(grid.isf_cutoff, _ROUNDING)] = 0.0
    moved[np.abs(moved) < max(grid.lodf_cutoff, _ROUNDING)] = 0.0
    return shift, moved
