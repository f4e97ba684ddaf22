"""Any instance as a Pyomo model: one to read, to extend, and to hand to any solver.

It shares no code with the other solvers or with the checker, so the tests compare them with it.
"""

from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ucbench.errors import InputError
from ucbench.problem import Instance, Schedule, Unit
from ucbench.problem.arrays import Floats
from ucbench.solvers.milp.pyomo_grid import add_grid, require_small
from ucbench.solvers.milp.pyomo_stores import add_stores

Units = dict[str, Unit]


def pyomo_model(instance: Instance) -> pyo.ConcreteModel:
    """The MILP of `instance`, indexed by unit name and by period, counted from 1.

    The variables ``on``, ``start``, ``stop``, ``power``, ``reserve``, ``running_cost`` and
    ``startup_cost`` belong to a unit and a period, and ``renewable`` to a period. ``stop`` marks
    the first period off. Only ``balance`` and ``reserve_requirement`` join the units. The
    objective is ``cost``.

    On a grid, ``injection`` takes the place of ``renewable``, and ``net_injection``, ``flow``,
    ``overflow`` and ``reserve_shortfall`` are added. The model has every flow row, as
    ``normal_limit`` and ``emergency_limit``, so a large grid is refused.

    ``charge``, ``discharge`` and ``level`` belong to a store and a period. The binaries
    ``charging`` and ``discharging`` exist only where a store's rules need them.

    With scenarios, the model itself keeps ``on``, ``start``, ``stop`` and ``startup_cost``. All
    else stands under the same names in the blocks ``scenario[1]``, ``scenario[2]`` and so on, each
    with its own ``dispatch_cost``. The objective is the expected cost.

    Examples
    --------
    >>> from ucbench.problem import Fleet
    >>> coal = Unit("coal", 50, 200, cost_curve=[(50, 1400), (200, 4400)])
    >>> model = pyomo_model(Instance(Fleet([coal]), demand=[80, 120]))
    >>> model.contract = pyo.Constraint(expr=model.power["coal", 1] >= 100)
    >>> _ = pyo.SolverFactory("highs").solve(model)
    >>> schedule_from_pyomo(model).power
    array([[100., 120.]])
    """
    require_small(instance)
    units = {unit.name: unit for unit in instance.fleet}
    model = pyo.ConcreteModel(name=instance.name)
    model.units = pyo.Set(initialize=list(units))
    model.stores = pyo.Set(initialize=instance.stores.names)
    model.periods = pyo.RangeSet(instance.n_periods)
    _add_commitment(model, units)
    _add_startup_costs(model, units)
    if instance.ramping != "paper":
        _add_early_starts(model, units)

    if instance.n_scenarios > 1:
        model.scenario = pyo.Block(range(1, instance.n_scenarios + 1))
    cost = pyo.quicksum(model.startup_cost.values())
    weights = instance.weights.tolist()
    for block, scenario, weight in zip(_blocks(model), instance.scenarios, weights, strict=True):
        _add_dispatch(block, scenario, units)
        cost += weight * block.dispatch_cost
    model.cost = pyo.Objective(expr=cost)
    return model


def schedule_from_pyomo(model: pyo.ConcreteModel) -> Schedule:
    """The schedule in `model`, a solved `pyomo_model`. A fractional commitment is refused."""

    def values(variable: Any, rows: Any) -> Floats:
        table = [[variable[name, t].value for t in model.periods] for name in rows]
        return np.array(table, dtype=float).reshape(-1, len(model.periods))

    blocks, on = _blocks(model), values(model.on, model.units)
    power = np.array([values(block.power, model.units) for block in blocks])
    if np.isnan(on).any() or np.isnan(power).any():
        raise InputError("the Pyomo model holds no solution: solve it, and load the result")
    whole = np.rint(on)
    if np.abs(on - whole).max() > 1e-4:  # solvers' integrality tolerances are 1e-5 or less
        raise InputError("the Pyomo model holds a fractional commitment: solve it as a MILP")
    others = {}
    if blocks[0].component("net_injection") is not None:
        others["injection"] = [values(block.injection, block.injections) for block in blocks]
    if model.stores:
        others["charge"] = [values(block.charge, model.stores) for block in blocks]
        others["discharge"] = [values(block.discharge, model.stores) for block in blocks]
    return Schedule(whole, np.where(whole == 1, power, 0.0), **others)


def _blocks(model: pyo.ConcreteModel) -> list[pyo.Block]:
    """Where each scenario's dispatch stands. With a known future, that is the model itself."""
    return [model] if model.component("scenario") is None else list(model.scenario.values())


def _add_dispatch(block: pyo.Block, scenario: Instance, units: Units) -> None:
    """Add all that one scenario decides for itself."""
    model = block.model()
    block.power = pyo.Var(model.units, model.periods, within=pyo.NonNegativeReals)
    block.reserve = pyo.Var(model.units, model.periods, within=pyo.NonNegativeReals)
    _add_output_limits(block, units)
    if scenario.ramping == "paper":
        _add_output_ramping(block, units)
    else:
        _add_ramping_above_minimum(block, units, scenario.ramping)
    cost = _add_running_costs(block, units) + add_stores(block, scenario.stores)
    if scenario.grid is None:
        _add_system(block, scenario)
    else:
        cost += add_grid(block, scenario, scenario.grid)
    block.dispatch_cost = pyo.Expression(expr=cost)


def _was_on(model: pyo.ConcreteModel, unit: Unit, t: int) -> Any:
    return model.on[unit.name, t - 1] if t > 1 else int(unit.initially_on)


def _previous_power(block: pyo.Block, unit: Unit, t: int) -> Any:
    """None before period 1 for a running unit whose output is not given."""
    if t > 1:
        return block.power[unit.name, t - 1]
    return unit.initial_output if unit.initially_on else 0.0


def _switches(model: pyo.ConcreteModel, unit: Unit, t: int, window: int, *, to_on: bool) -> Any:
    """The starts, or stops, in the `window` periods up to `t`, with the one before the horizon."""
    switch, first = model.start if to_on else model.stop, t - window + 1
    before = unit.initially_on == to_on and first <= 1 - unit.initial_periods
    return int(before) + sum(switch[unit.name, s] for s in range(max(first, 1), t + 1))


def _add_commitment(model: pyo.ConcreteModel, units: Units) -> None:
    model.on = pyo.Var(model.units, model.periods, within=pyo.Binary)
    model.start = pyo.Var(model.units, model.periods, within=pyo.Binary)
    model.stop = pyo.Var(model.units, model.periods, within=pyo.Binary)

    @model.Constraint(model.units, model.periods)
    def switching(m: Any, g: str, t: int) -> Any:
        return m.on[g, t] - _was_on(m, units[g], t) == m.start[g, t] - m.stop[g, t]

    # Together these two imply start + stop <= 1, in the relaxation too.
    @model.Constraint(model.units, model.periods)
    def min_up(m: Any, g: str, t: int) -> Any:
        return _switches(m, units[g], t, units[g].min_up, to_on=True) <= m.on[g, t]

    @model.Constraint(model.units, model.periods)
    def min_down(m: Any, g: str, t: int) -> Any:
        return _switches(m, units[g], t, units[g].min_down, to_on=False) <= 1 - m.on[g, t]

    @model.Constraint(model.units, model.periods)
    def must_run(m: Any, g: str, t: int) -> Any:
        return m.on[g, t] == 1 if units[g].must_run else pyo.Constraint.Skip

    @model.Constraint(model.units, model.periods)
    def fixed_status(m: Any, g: str, t: int) -> Any:
        fixed = units[g].fixed
        status = None if fixed is None else fixed[t - 1]
        return pyo.Constraint.Skip if status is None else m.on[g, t] == int(status)


def _add_output_limits(block: pyo.Block, units: Units) -> None:
    model = block.model()

    @block.Constraint(model.units, model.periods)
    def p_min(b: Any, g: str, t: int) -> Any:
        return b.power[g, t] >= units[g].p_min * model.on[g, t]

    @block.Constraint(model.units, model.periods)
    def p_max(b: Any, g: str, t: int) -> Any:
        return b.power[g, t] + b.reserve[g, t] <= units[g].p_max * model.on[g, t]


def _may_stop_at_once(unit: Unit) -> bool:
    """Whether the output before period 1 is within the shut-down limit, or could have been."""
    before = unit.p_min if unit.initial_output is None else unit.initial_output
    return before <= unit.shutdown_limit


def _add_output_ramping(block: pyo.Block, units: Units) -> None:
    """The start-up and shut-down limits take the ramps' place. None of them limits reserve."""
    model = block.model()

    @block.Constraint(model.units, model.periods)
    def ramp_up(b: Any, g: str, t: int) -> Any:
        unit, before = units[g], _previous_power(b, units[g], t)
        if before is None:
            return pyo.Constraint.Skip
        limit = unit.ramp_up * _was_on(model, unit, t) + unit.startup_limit * model.start[g, t]
        return b.power[g, t] - before <= limit

    @block.Constraint(model.units, model.periods)
    def ramp_down(b: Any, g: str, t: int) -> Any:
        unit, before = units[g], _previous_power(b, units[g], t)
        if before is None:
            return pyo.Constraint.Skip if _may_stop_at_once(unit) else model.stop[g, t] == 0
        limit = unit.ramp_down * model.on[g, t] + unit.shutdown_limit * model.stop[g, t]
        return before - b.power[g, t] <= limit


def _add_ramping_above_minimum(block: pyo.Block, units: Units, ramping: str) -> None:
    """Ramps apply to output above the minimum. In PGLib-UC every upward limit holds reserve too.

    UnitCommitment.jl differs in three points: a start in period 1 is not ramped, a unit can always
    start, and before its format 0.5 the shut-down limit ignores reserve.
    """
    model, ucjl = block.model(), ramping.startswith("ucjl")

    def rise(g: str, t: int) -> Any:
        unit, before = units[g], _previous_power(block, units[g], t)
        if before is None or (ucjl and t == 1 and not unit.initially_on):
            return None
        return block.power[g, t] - before - unit.p_min * (model.on[g, t] - _was_on(model, unit, t))

    @block.Constraint(model.units, model.periods)
    def ramp_up(b: Any, g: str, t: int) -> Any:
        change = rise(g, t)
        if change is None:
            return pyo.Constraint.Skip
        return change + b.reserve[g, t] <= units[g].ramp_up

    @block.Constraint(model.units, model.periods)
    def ramp_down(b: Any, g: str, t: int) -> Any:
        change = rise(g, t)
        return pyo.Constraint.Skip if change is None else -change <= units[g].ramp_down

    @block.Constraint(model.units, model.periods)
    def startup_limit(b: Any, g: str, t: int) -> Any:
        unit = units[g]
        first = max(unit.startup_limit, unit.p_min) if ucjl else unit.startup_limit
        limit = unit.p_max * model.on[g, t] - (unit.p_max - first) * model.start[g, t]
        return b.power[g, t] + b.reserve[g, t] <= limit

    @block.Constraint(model.units, model.periods)
    def shutdown_limit(b: Any, g: str, t: int) -> Any:
        unit = units[g]
        if t == 1:
            return pyo.Constraint.Skip if _may_stop_at_once(unit) else model.stop[g, t] == 0
        limit = (
            unit.p_max * model.on[g, t - 1] - (unit.p_max - unit.shutdown_limit) * model.stop[g, t]
        )
        return b.power[g, t - 1] + (0 if ramping == "ucjl" else b.reserve[g, t - 1]) <= limit


def _add_system(block: pyo.Block, scenario: Instance) -> None:
    model = block.model()
    low, high = scenario.renewable_min.tolist(), scenario.renewable_max.tolist()
    block.renewable = pyo.Var(model.periods, bounds=lambda _, t: (low[t - 1], high[t - 1]))

    @block.Constraint(model.periods)
    def balance(b: Any, t: int) -> Any:
        supply = sum(b.power[g, t] for g in model.units) + b.renewable[t]
        supply += sum(b.discharge[k, t] - b.charge[k, t] for k in model.stores)
        demand = float(scenario.demand[t - 1])
        return supply == demand if scenario.balance == "exact" else supply >= demand

    @block.Constraint(model.periods)
    def reserve_requirement(b: Any, t: int) -> Any:
        return sum(b.reserve[g, t] for g in model.units) >= float(scenario.reserve[t - 1])


def _add_running_costs(block: pyo.Block, units: Units) -> Any:
    """Curves are convex, so a cost is the largest of its pieces. Return the sum of the costs."""
    model, lines = block.model(), {g: _lines(unit) for g, unit in units.items()}
    block.pieces = pyo.Set(dimen=2, initialize=[(g, k) for g in units for k in lines[g]])
    block.running_cost = pyo.Var(model.units, model.periods)

    @block.Constraint(block.pieces, model.periods)
    def cost_curve(b: Any, g: str, k: int, t: int) -> Any:
        no_load, marginal = lines[g][k]
        return b.running_cost[g, t] >= no_load * model.on[g, t] + marginal * b.power[g, t]

    return pyo.quicksum(block.running_cost.values())


def _add_startup_costs(model: pyo.ConcreteModel, units: Units) -> None:
    """Colder starts are dearer, so a cost is the largest of the categories that apply."""
    model.categories = pyo.Set(
        dimen=2, initialize=[(g, k + 1) for g in units for k in range(len(units[g].startup_costs))]
    )
    model.startup_cost = pyo.Var(model.units, model.periods)

    @model.Constraint(model.categories, model.periods)
    def startup_category(m: Any, g: str, k: int, t: int) -> Any:
        lag, cost = units[g].startup_costs[k - 1]
        stopped_lately = _switches(m, units[g], t - 1, lag - 1, to_on=False) if k > 1 else 0
        return m.startup_cost[g, t] >= cost * (m.start[g, t] - stopped_lately)


def _add_early_starts(model: pyo.ConcreteModel, units: Units) -> None:
    """A start after a pause that is shorter than the first lag costs the last category."""
    longest = len(model.periods)
    model.short_pauses = pyo.Set(
        dimen=2,
        initialize=[
            (g, pause)
            for g, unit in units.items()
            for pause in range(unit.min_down, unit.startup_costs[0][0])
            if pause < longest or 0 <= pause - unit.initial_periods < longest
        ],
    )

    @model.Constraint(model.short_pauses, model.periods)
    def early_start(m: Any, g: str, pause: int, t: int) -> Any:
        unit = units[g]
        if t - pause >= 1:
            stopped = m.stop[g, t - pause]
        elif not unit.initially_on and t - pause == 1 - unit.initial_periods:
            stopped = 1
        else:
            return pyo.Constraint.Skip
        return m.startup_cost[g, t] >= unit.startup_costs[-1][1] * (m.start[g, t] + stopped - 1)


def _lines(unit: Unit) -> dict[int, tuple[float, float]]:
    """The no-load and marginal cost of each piece of the cost curve, counted from 1."""
    lines = {}
    for k, ((left, low), (right, high)) in enumerate(pairwise(unit.cost_curve), start=1):
        marginal = (high - low) / (right - left)
        lines[k] = (low - marginal * left, marginal)
    return lines or {1: (unit.cost_curve[0][1], 0.0)}
