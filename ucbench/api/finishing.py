"""The end of a `solve` whose tolerance no prices can prove: branch and bound on the whole MILP."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from ucbench.episode.protocol import relative_gap
from ucbench.errors import InfeasibleError
from ucbench.problem import Instance, Schedule, check_schedule
from ucbench.solvers.milp.completion import Milp

OPTIMAL_GAP = 1e-6
"""A schedule is called optimal if none can be cheaper by more than this share."""

_SECONDS_AT_1000_CELLS = 1.5
_LEAST_PATIENCE = 0.5  # seconds
_EXTRA = 2.0  # seconds: until then, the MILP seeks the optimum even if the tolerance is met


def seconds_needed(instance: Instance) -> float:
    """The least time in which the MILP is worth trying. It grows faster than the instance."""
    cells = instance.n_scenarios * (instance.n_units + len(instance.stores)) * instance.n_periods
    return _SECONDS_AT_1000_CELLS * (cells / 1000) ** 2


def patience(instance: Instance) -> float:
    """How long a heuristic may bring nothing before the MILP takes over."""
    return _LEAST_PATIENCE + seconds_needed(instance)


@dataclass
class BestSoFar:
    """The best checked schedule and its cost, the bound of the prices, and that of HiGHS."""

    schedule: Schedule | None
    cost: float
    lower_bound: float
    milp_bound: float = -math.inf


def finish_with_milp(
    instance: Instance,
    standing: BestSoFar,
    tolerance: float,
    time_limit: float,
    report: Callable[[], object],
) -> bool:
    """Improve `standing`, and `report` now and then. Returns whether the time was enough."""
    began = time.perf_counter()

    def take(schedule: Schedule) -> None:
        verdict = check_schedule(instance, schedule)
        if verdict.feasible and verdict.cost is not None and verdict.cost < standing.cost:
            standing.schedule, standing.cost = schedule, verdict.cost

    def is_done(bound: float) -> bool:
        report()
        proven = relative_gap(standing.cost, max(bound, standing.lower_bound)) <= tolerance
        return proven and time.perf_counter() - began > _EXTRA

    with threadpool_limits(1):
        milp = Milp(instance)
        found = milp.solve(
            time_limit=time_limit - (time.perf_counter() - began),
            gap=min(tolerance, OPTIMAL_GAP) / 2,  # HiGHS's cost may be a little off the checker's
            start=standing.schedule,
            on_schedule=take,
            should_stop=is_done,
        )
    if found.status == "infeasible" and standing.schedule is None:
        raise InfeasibleError(f"{instance.name} is infeasible, by HiGHS's branch and bound")
    if found.schedule:
        take(found.schedule)
    if found.bound <= standing.cost + OPTIMAL_GAP * abs(standing.cost):  # or else it is refuted
        standing.milp_bound = min(found.bound, standing.cost)
    return found.status != "cut_short" or is_done(standing.milp_bound)
