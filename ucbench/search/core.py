"""The core, which is the few cells worth searching, and the MILP that frees it."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import maximum_filter1d

from ucbench.problem import FREE, FlowPrices, Instance, Schedule, as_commitment
from ucbench.problem.arrays import Bools, Floats, Ints
from ucbench.search.inputs import (
    as_cells,
    as_mask,
    periods_in,
    require_count,
    require_kind,
    require_number,
)
from ucbench.search.params import DEFAULT_MILP
from ucbench.solvers.milp.completion import Completion, complete

_REDISPATCHED = 3  # periods on either side of a free cell in which output may change
_STORED_HOURS = 12  # and hours, where stores can carry the change
_LEAN = {  # on small models with a good start, these steps cost HiGHS more than they bring
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


def choose_core(costs: ArrayLike, n_units: int) -> Bools:
    """Mark each period's cheapest units, as True in an array of units by periods.

    Parameters
    ----------
    costs
        Units by periods: `Annealer.switch_costs`, or a model's certainty such as
        ``abs(probability - 0.5)``. A cell of infinite cost is never chosen.
    n_units
        How many units to mark in each period.

    Examples
    --------
    >>> choose_core([[5, 1], [2, 9], [3, 4]], 2).astype(int).tolist()
    [[0, 1], [1, 0], [1, 1]]
    """
    cells = as_cells("costs", costs)
    require_count("n_units", n_units, 1)
    core = np.zeros(cells.shape, bool)
    np.put_along_axis(core, cheapest_units(cells, n_units).T, True, axis=0)
    return core & (cells < np.inf)


def cheapest_units(costs: Floats, n_units: int) -> Ints:
    """For each period, a row of its cheapest units."""
    n_units = min(n_units, len(costs))
    return np.argpartition(costs.T, n_units - 1)[:, :n_units].copy()


def periods_near(instance: Instance, cells: Bools) -> Bools:
    """The periods in which output may have to move, if these cells change."""
    near = periods_in(instance, _STORED_HOURS) if instance.stores else _REDISPATCHED
    return maximum_filter1d(cells.any(axis=0), 2 * near + 1)


def solve_core(
    instance: Instance,
    schedule: Schedule,
    core: ArrayLike,
    *,
    flexible: ArrayLike | None = None,
    rows: FlowPrices | None = None,
    node_limit: int | None = None,
    time_limit: float = math.inf,
    gap: float = DEFAULT_MILP.milp_gap,
    on_schedule: Callable[[Schedule], object] | None = None,
    should_stop: Callable[[float], bool] | None = None,
) -> Completion:
    """Solve the MILP that frees the core of a feasible schedule, starting from that schedule.

    Output is held in every period that is over three periods from the core, so a core within a
    window of periods gives a small MILP on any horizon. With stores that is twelve hours. With
    scenarios no output is held, so that they can be solved one at a time.

    Parameters
    ----------
    instance, schedule
        The problem, and the schedule to improve.
    core
        Units by periods: True where the commitment may change.
    flexible
        Units by periods: True where a unit outside the core may change its output. By default,
        everywhere.
    rows, node_limit, time_limit, gap, on_schedule, should_stop
        As for `ucbench.complete`. With no time limit, the result does not depend on the clock.
    """
    require_kind("schedule", schedule, Schedule)
    commitment = as_commitment(schedule.commitment, instance.shape)
    free = as_mask("core", core, instance.shape)
    if node_limit is not None:
        require_count("node_limit", node_limit, 1)
    require_number("time_limit", time_limit, 0)
    require_number("gap", gap, 0, 1)
    moving = periods_near(instance, free)
    if flexible is not None:
        in_core = free.any(axis=1, keepdims=True)
        moving = moving & (in_core | as_mask("flexible", flexible, instance.shape))
    return complete(
        instance,
        np.where(free, FREE, commitment),
        np.where(moving, np.nan, schedule.power) if instance.n_scenarios == 1 else None,
        rows=rows,
        time_limit=time_limit,
        node_limit=node_limit,
        gap=gap,
        start=schedule,
        on_schedule=on_schedule,
        should_stop=should_stop,
        options=_LEAN,
    )
