"""Any instance as a Pyomo model: one to read, to extend, and to hand to any solver.

It shares no code with the other solvers or with the checker, so the tests compare them with it.
"""

from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ucbench.errors import InputError
from ucbench.problem import Instance, Schedule, Unit
from ucbench.solvers.milp.pyomo_grid import add_grid, require_small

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
    if instance.grid:
        require_small(instance.grid)
    units = {unit.name: unit for unit in instance.fleet}
    model = pyo.ConcreteModel(name=instance.name)
    model.units = pyo.Set(initialize=list(units))
    model.periods = pyo.RangeSet(instance.n_periods)
    model.on = pyo.Var(model.units, model.periods, within=pyo.Binary)
    model.start = pyo.Var(model.units, model.periods, within=pyo.Binary)
    model.stop = pyo.Var(model.units, model.periods, within=pyo.Binary)
    model.power = pyo.Var(model.units, model.periods, within=pyo.NonNegativeReals)
    model.reserve = pyo.Var(model.units, model.periods, within=pyo.NonNegativeReals)

    _add_commitment(model, units)
    _add_output_limits(model, units)
    if instance.ramping == "paper":
        _add_output_ramping(model, units)
    else:
        _add_ramping_above_minimum(model, units, ucjl=instance.ramping == "ucjl")
    if instance.grid:
        grid_cost = add_grid(model, instance, instance.grid)
        _add_costs(model, units)
        model.cost.expr += grid_cost
    else:
        _add_system(model, instance)
        _add_costs(model, units)
    if instance.ramping != "paper":
        _add_early_starts(model, units)
    return model


def schedule_from_pyomo(model: pyo.ConcreteModel) -> Schedule:
    """The schedule in `model`, a solved `pyomo_model`. A fractional commitment is refused."""
    on, power = (
        np.array([[variable[g, t].value for t in model.periods] for g in model.units], dtype=float)
        for variable in (model.on, model.power)
    )
    if np.isnan(on).any() or np.isnan(power).any():
        raise InputError("the Pyomo model holds no solution: solve it, and load the result")
    whole = np.rint(on)
    if np.abs(on - whole).max() > 1e-4:  # solvers' integrality tolerances are 1e-5 or less
        raise InputError("the Pyomo model holds a fractional commitment: solve it as a MILP")
    injection = None
    if model.component("net_injection") is not None:
        values = [[model.injection[k, t].value for t in model.periods] for k in model.injections]
        injection = np.reshape(values, (-1, len(model.periods)))
    return Schedule(whole, np.where(whole == 1, power, 0.0), injection)


def _was_on(model: pyo.ConcreteModel, unit: Unit, t: int) -> Any:
    return model.on[unit.name, t - 1] if t > 1 else int(unit.initially_on)


def _previous_power(model: pyo.ConcreteModel, unit: Unit, t: int) -> Any:
    """None before period 1 for a running unit whose output is not given."""
    if t > 1:
        return model.power[unit.name, t - 1]
    return unit.initial_output if unit.initially_on else 0.0


def _switches(model: pyo.ConcreteModel, unit: Unit, t: int, window: int, *, to_on: bool) -> Any:
    """The starts, or stops, in the `window` periods up to `t`, with the one before the horizon."""
    switch, first = model.start if to_on else model.stop, t - window + 1
    before = unit.initially_on == to_on and first <= 1 - unit.initial_periods
    return int(before) + sum(switch[unit.name, s] for s in range(max(first, 1), t + 1))


def _add_commitment(model: pyo.ConcreteModel, units: Units) -> None:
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


def _add_output_limits(model: pyo.ConcreteModel, units: Units) -> None:
    @model.Constraint(model.units, model.periods)
    def p_min(m: Any, g: str, t: int) -> Any:
        return m.power[g, t] >= units[g].p_min * m.on[g, t]

    @model.Constraint(model.units, model.periods)
    def p_max(m: Any, g: str, t: int) -> Any:
        return m.power[g, t] + m.reserve[g, t] <= units[g].p_max * m.on[g, t]


def _may_stop_at_once(unit: Unit) -> bool:
    """Whether the output before period 1 is within the shut-down limit, or could have been."""
    before = unit.p_min if unit.initial_output is None else unit.initial_output
    return before <= unit.shutdown_limit


def _add_output_ramping(model: pyo.ConcreteModel, units: Units) -> None:
    """The start-up and shut-down limits take the ramps' place. None of them limits reserve."""

    @model.Constraint(model.units, model.periods)
    def ramp_up(m: Any, g: str, t: int) -> Any:
        unit, before = units[g], _previous_power(m, units[g], t)
        if before is None:
            return pyo.Constraint.Skip
        limit = unit.ramp_up * _was_on(m, unit, t) + unit.startup_limit * m.start[g, t]
        return m.power[g, t] - before <= limit

    @model.Constraint(model.units, model.periods)
    def ramp_down(m: Any, g: str, t: int) -> Any:
        unit, before = units[g], _previous_power(m, units[g], t)
        if before is None:
            return pyo.Constraint.Skip if _may_stop_at_once(unit) else m.stop[g, t] == 0
        limit = unit.ramp_down * m.on[g, t] + unit.shutdown_limit * m.stop[g, t]
        return before - m.power[g, t] <= limit


def _add_ramping_above_minimum(model: pyo.ConcreteModel, units: Units, *, ucjl: bool) -> None:
    """Ramps apply to output above the minimum. In PGLib-UC every upward limit holds reserve too.

    UnitCommitment.jl differs in three points: a start in period 1 is not ramped, a unit can always
    start, and the shut-down limit ignores reserve.
    """

    def rise(g: str, t: int) -> Any:
        unit, before = units[g], _previous_power(model, units[g], t)
        if before is None or (ucjl and t == 1 and not unit.initially_on):
            return None
        return model.power[g, t] - before - unit.p_min * (model.on[g, t] - _was_on(model, unit, t))

    @model.Constraint(model.units, model.periods)
    def ramp_up(m: Any, g: str, t: int) -> Any:
        change = rise(g, t)
        if change is None:
            return pyo.Constraint.Skip
        return change + m.reserve[g, t] <= units[g].ramp_up

    @model.Constraint(model.units, model.periods)
    def ramp_down(m: Any, g: str, t: int) -> Any:
        change = rise(g, t)
        return pyo.Constraint.Skip if change is None else -change <= units[g].ramp_down

    @model.Constraint(model.units, model.periods)
    def startup_limit(m: Any, g: str, t: int) -> Any:
        unit = units[g]
        first = max(unit.startup_limit, unit.p_min) if ucjl else unit.startup_limit
        limit = unit.p_max * m.on[g, t] - (unit.p_max - first) * m.start[g, t]
        return m.power[g, t] + m.reserve[g, t] <= limit

    @model.Constraint(model.units, model.periods)
    def shutdown_limit(m: Any, g: str, t: int) -> Any:
        unit = units[g]
        if t == 1:
            return pyo.Constraint.Skip if _may_stop_at_once(unit) else m.stop[g, t] == 0
        limit = unit.p_max * m.on[g, t - 1] - (unit.p_max - unit.shutdown_limit) * m.stop[g, t]
        return m.power[g, t - 1] + (0 if ucjl else m.reserve[g, t - 1]) <= limit


def _add_system(model: pyo.ConcreteModel, instance: Instance) -> None:
    low, high = instance.renewable_min.tolist(), instance.renewable_max.tolist()
    model.renewable = pyo.Var(model.periods, bounds=lambda _, t: (low[t - 1], high[t - 1]))

    @model.Constraint(model.periods)
    def balance(m: Any, t: int) -> Any:
        supply = sum(m.power[g, t] for g in m.units) + m.renewable[t]
        demand = float(instance.demand[t - 1])
        return supply == demand if instance.balance == "exact" else supply >= demand

    @model.Constraint(model.periods)
    def reserve_requirement(m: Any, t: int) -> Any:
        return sum(m.reserve[g, t] for g in m.units) >= float(instance.reserve[t - 1])


def _add_costs(model: pyo.ConcreteModel, units: Units) -> None:
    """Each cost is the largest of its lower limits: curves are convex, and colder starts dearer."""
    lines = {g: _lines(unit) for g, unit in units.items()}
    model.pieces = pyo.Set(dimen=2, initialize=[(g, k) for g in units for k in lines[g]])
    model.categories = pyo.Set(
        dimen=2, initialize=[(g, k + 1) for g in units for k in range(len(units[g].startup_costs))]
    )
    model.running_cost = pyo.Var(model.units, model.periods)
    model.startup_cost = pyo.Var(model.units, model.periods)

    @model.Constraint(model.pieces, model.periods)
    def cost_curve(m: Any, g: str, k: int, t: int) -> Any:
        no_load, marginal = lines[g][k]
        return m.running_cost[g, t] >= no_load * m.on[g, t] + marginal * m.power[g, t]

    @model.Constraint(model.categories, model.periods)
    def startup_category(m: Any, g: str, k: int, t: int) -> Any:
        lag, cost = units[g].startup_costs[k - 1]
        stopped_lately = _switches(m, units[g], t - 1, lag - 1, to_on=False) if k > 1 else 0
        return m.startup_cost[g, t] >= cost * (m.start[g, t] - stopped_lately)

    model.cost = pyo.Objective(
        expr=pyo.quicksum(model.running_cost.values()) + pyo.quicksum(model.startup_cost.values())
    )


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
