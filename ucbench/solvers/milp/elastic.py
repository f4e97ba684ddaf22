"""Dispatches that bend: the closest to demand and reserve, and injections around a given output."""

import numpy as np
from scipy import sparse

from ucbench.problem import Instance, Schedule
from ucbench.problem.arrays import Commitment
from ucbench.problem.cost import schedule_cost
from ucbench.problem.shapes import by_scenario, check_shapes
from ucbench.solvers import highs
from ucbench.solvers.milp.formulation import Formulation, Units
from ucbench.solvers.milp.joining import Joining, stacked
from ucbench.solvers.milp.lazy import DISPATCH_GAP, FEASIBILITY, Solve
from ucbench.solvers.milp.linear import Cells
from ucbench.solvers.system import system_of


def with_injections(instance: Instance, schedule: Schedule) -> Schedule:
    """`schedule`, with the cheapest injections for its output if it needs some and has none.

    If it has no rates for the stores either, those are chosen too. Where nothing balances the
    output, they come as close as they can.
    """
    resources = system_of(instance).resources
    open_to_choice = resources.flexible.stop if schedule.charge is not None else len(resources)
    if not open_to_choice or schedule.injection is not None:
        return schedule
    check_shapes(instance, schedule)
    parts = []
    for scenario, part in by_scenario(instance, schedule):
        if (found := _around(scenario, part)) is None:
            return schedule
        rates = found if part.charge is None else part
        injection = found.injection, rates.charge, rates.discharge
        parts.append(Schedule(part.commitment, part.power, *injection))
    return stacked(parts)


def _around(scenario: Instance, schedule: Schedule) -> Schedule | None:
    """The closest dispatch of one scenario with this output, and with these rates if it has any."""
    system = system_of(scenario)
    power = np.clip(schedule.power, 0.0, scenario.fleet.p_max[:, None])  # the checker refuses more
    cost = np.array([schedule_cost(scenario, schedule)])
    cells = map(Cells.fixed, (1.0 * schedule.commitment, power, system.reserve[None], cost))
    joining = Joining(scenario, Units(highs.silent(), np.empty(0, np.int64), *cells))
    if schedule.charge is not None:
        joining.hold_stores(system.dispatch_of(schedule)[1])
    return _closest(joining)


def closest_dispatch(instance: Instance, commitment: Commitment) -> Schedule | None:
    """Keep every unit's limits and minimise the imbalance. None if a unit's limits cannot hold."""
    parts = []
    for scenario in instance.scenarios:
        form = Formulation(scenario, commitment)
        if form.model.contradicted or (found := _closest(Joining(scenario, form))) is None:
            return None
        parts.append(found)
    return stacked(parts)


def _closest(joining: Joining) -> Schedule | None:
    """Find by how little balance and reserve can be missed, and then the cheapest way to do so."""
    solver, coupling = joining.solver, joining.coupling
    joining.add_switches(joining.switches.missing)  # or the least miss might break a store's rule
    joining.renew_stand_ins(optimistic=True)
    solver.setOptionValue("mip_feasibility_tolerance", FEASIBILITY)
    solver.setOptionValue("mip_rel_gap", DISPATCH_GAP)
    cost, each = solver.getLp().col_cost_, sparse.eye_array(len(coupling), format="csr")
    solver.changeColsCost(len(cost), np.arange(len(cost)), np.zeros(len(cost)))
    factors = sparse.vstack(
        [each[coupling.balance], -each[coupling.balance], each[coupling.reserve]]
    )
    harm = np.repeat([2.0, 2.0, 1.0], len(coupling.balance))  # demand comes before reserve
    misses = joining.add_columns(harm, np.inf, factors)
    if highs.run(solver) != highs.Status.kOptimal:
        return None
    least = highs.solution(solver)[0][misses]
    solver.changeColsBounds(len(misses), misses, least, least)
    solver.changeColsCost(len(cost), np.arange(len(cost)), cost)
    (solve := Solve(joining, joining.units.integer)).run()
    return solve.schedule
