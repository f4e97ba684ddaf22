"""The LP relaxation of the whole MILP, whose prices start the paper's column generation."""

import math
import time

from ucbench.errors import InfeasibleError
from ucbench.problem import Instance, Prices
from ucbench.solvers.highs import Status
from ucbench.solvers.milp.formulation import Formulation
from ucbench.solvers.milp.joining import Joining
from ucbench.solvers.milp.lazy import Solve


def relaxation_prices(
    instance: Instance, time_limit: float = math.inf, solver: str = "ipm"
) -> tuple[Prices, float] | None:
    """The relaxation's prices and value, or None if it was not solved in time.

    `solver` is for one bus. Lines take simplex, which can go on after rows are added.
    """
    form = Formulation(instance)
    solve = Solve(joining := Joining(instance, form), form.integer)
    if not joining.is_lazy:
        form.solver.setOptionValue("solver", solver)
        form.solver.setOptionValue("run_crossover", "off")
    if (
        form.model.contradicted
        or solve.settle(time.perf_counter() + time_limit)[0] == Status.kInfeasible
    ):
        raise InfeasibleError(f"{instance.name} is infeasible: so is its LP relaxation")
    return None if solve.duals is None else (joining.coupling.prices(solve.duals), solve.bound)
