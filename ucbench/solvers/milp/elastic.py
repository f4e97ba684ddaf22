"""Dispatches that bend: the closest to demand and reserve, and injections around a given output."""

import math

import numpy as np
from scipy import sparse

from ucbench.problem import Instance, Schedule
from ucbench.problem.arrays import Commitment
from ucbench.problem.cost import schedule_cost
from ucbench.problem.flows import check_shapes
from ucbench.solvers import highs
from ucbench.solvers.milp.formulation import Formulation, Units
from ucbench.solvers.milp.joining import Joining
from ucbench.solvers.milp.lazy import Solve
from ucbench.solvers.milp.linear import Cells
from ucbench.solvers.system import system_of


def with_injections(instance: Instance, schedule: Schedule) -> Schedule:
    """`schedule`, with the cheapest injections for its output if it needs some and has none.

    Where none balance the output, they come as close as they can.
    """
    system = system_of(instance)
    if not len(system.resources) or schedule.injection is not None:
        return schedule
    check_shapes(instance, schedule)
    power = np.clip(schedule.power, 0.0, instance.fleet.p_max[:, None])  # the checker refuses more
    cost = np.array([schedule_cost(instance, schedule)])
    cells = map(Cells.fixed, (1.0 * schedule.commitment, power, system.reserve[None], cost))
    found = _closest(Joining(instance, Units(highs.silent(), np.empty(0, np.int64), *cells)))
    return Schedule(schedule.commitment, schedule.power, found.injection) if found else schedule


def closest_dispatch(instance: Instance, commitment: Commitment) -> Schedule | None:
    """Keep every unit's limits and minimise the imbalance. None if a unit's limits cannot hold."""
    form = Formulation(instance, commitment)
    return None if form.model.contradicted else _closest(Joining(instance, form))


def _closest(joining: Joining) -> Schedule | None:
    """Find by how little balance and reserve can be missed, and then the cheapest way to do so."""
    solver, coupling = joining.solver, joining.coupling
    joining.renew_stand_ins(optimistic=True)
    cost, each = solver.getLp().col_cost_, sparse.eye_array(len(coupling), format="csr")
    solver.changeColsCost(len(cost), np.arange(len(cost)), np.zeros(len(cost)))
    factors = sparse.vstack(
        [each[coupling.balance], -each[coupling.balance], each[coupling.reserve]]
    )
    harm = np.repeat([2.0, 2.0, 1.0], len(coupling.balance))  # demand comes before reserve
    misses = joining.add_columns(harm, np.inf, factors)
    if highs.run_lp(solver, math.inf) != highs.Status.kOptimal:
        return None
    least = highs.solution(solver)[0][misses]
    solver.changeColsBounds(len(misses), misses, least, least)
    solver.changeColsCost(len(cost), np.arange(len(cost)), cost)
    (solve := Solve(joining, joining.units.integer)).run()
    return solve.schedule
