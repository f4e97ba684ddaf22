"""Questions put to the Pyomo model. A cost is infinite where nothing is feasible."""

import math

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler

from ucbench.problem import FREE, Fleet, Instance, check_schedule
from ucbench.solvers.milp.pyomo_model import pyomo_model, schedule_from_pyomo

_EXACT = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 1e-9,
    "mip_abs_gap": 1e-9,
    "mip_feasibility_tolerance": 1e-8,
}


def close_to(value):
    return pytest.approx(value, rel=1e-7, abs=1e-5)


def solve(model, **options):
    """The model's optimum. The solution is loaded into it.

    Pyomo's own interfaces to HiGHS translate row by row, which takes longer than all the rest.
    """
    try:
        form = LinearStandardFormCompiler().write(model)
    except InfeasibleConstraintException:  # a row without variables
        return math.inf
    lp, matrix = highspy.HighsLp(), form.A.tocsc()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_, lp.col_cost_ = matrix.data, form.c.toarray()[0]
    lp.offset_ = form.c_offset[0]
    low, high = np.array([x.bounds for x in form.columns], float).T
    lp.col_lower_, lp.col_upper_ = np.fmax(low, -np.inf), np.fmin(high, np.inf)
    lp.row_lower_, lp.row_upper_ = np.full(len(form.rhs), -np.inf), form.rhs
    lp.integrality_ = [highspy.HighsVarType(int(x.is_integer())) for x in form.columns]

    solver = highspy.Highs()
    for name, value in (_EXACT | options).items():
        solver.setOptionValue(name, value)
    solver.passModel(lp)
    solver.run()
    status = solver.getModelStatus().name
    if status in ("kInfeasible", "kUnboundedOrInfeasible"):
        return math.inf
    assert status == "kOptimal"
    for variable in model.component_data_objects(pyo.Var):
        if variable.value is None:  # for those that have no coefficient anywhere
            variable.set_value(variable.lb or 0, skip_validation=True)
    for variable, value in zip(form.columns, solver.getSolution().col_value, strict=True):
        variable.set_value(value, skip_validation=True)
    return pyo.value(model.cost)


def restrict(model, fixing=None, power=None):
    """Fix the cells of `fixing` that are not `FREE`, and those of `power` that are not NaN."""
    model.fixed = pyo.ConstraintList()
    if fixing is not None:
        hold(model, model.on, model.units, np.where(np.equal(fixing, FREE), np.nan, fixing))
    if power is not None:
        for block, values in by_block(model, power):
            hold(model, block.power, model.units, values)
    return model


def by_block(model, values):
    """Each scenario's block, with its part of an array that is laid out as in a `Schedule`."""
    if model.component("scenario") is None:
        return [(model, values)]
    return zip(model.scenario.values(), values, strict=True)


def hold(model, variable, names, values):
    for name, row in zip(names, values, strict=True):
        for t, value in zip(model.periods, row, strict=True):
            if not np.isnan(value):
                model.fixed.add(variable[name, t] == float(value))


def optimum(instance, fixing=None, power=None):
    return solve(restrict(pyomo_model(instance), fixing, power), presolve="off")


def pinned_cost(instance, schedule):
    """What the model charges for exactly this schedule."""
    model = restrict(pyomo_model(instance), schedule.commitment, schedule.power)
    for field in ("injection", "charge", "discharge"):
        if (given := getattr(schedule, field)) is not None:
            for block, values in by_block(model, given):
                names = block.injections if field == "injection" else model.stores
                hold(model, block.component(field), names, values)
    return solve(model, presolve="off")


def best_schedule(instance, fixing=None):
    """The optimum, and a schedule that attains it or else None."""
    model = restrict(pyomo_model(instance), fixing)
    cost = solve(model, presolve="off")
    return cost, schedule_from_pyomo(model) if cost < math.inf else None


def alone(instance, g, reserve=None):
    """Unit `g` under the instance's ramping rule, with no demand to meet."""
    nothing = np.zeros(instance.n_periods)
    return Instance(Fleet([instance.fleet[g]]), nothing, reserve, ramping=instance.ramping)


def least_reduced_cost(instance, g, prices):
    """The best that unit `g` can do on its own, if it is paid `prices`."""
    model, name = pyomo_model(alone(instance, g)), instance.fleet.names[g]
    for t, energy, reserve in zip(model.periods, prices.energy, prices.reserve, strict=True):
        model.cost.expr -= energy * model.power[name, t] + reserve * model.reserve[name, t]
    return solve(model, presolve="off")


def checked_cost(instance, schedule):
    """The cost of a schedule that must be feasible."""
    verdict = check_schedule(instance, schedule)
    assert verdict.violations == ()
    return verdict.cost
