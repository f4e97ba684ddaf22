"""What a schedule costs."""

import numpy as np

from ucbench.problem.arrays import Bools, Commitment, Floats, Ints
from ucbench.problem.fleet import Fleet
from ucbench.problem.instance import Instance, Ramping
from ucbench.problem.schedule import Schedule


def history(fleet: Fleet, commitment: Commitment) -> tuple[Bools, Ints]:
    """For each cell: whether the unit ran in the period before, and how long that had been so."""
    on = commitment == 1
    was_on = np.column_stack([fleet.initially_on, on[:, :-1]])
    periods = np.arange(on.shape[1])
    began = np.where(on != was_on, periods, -fleet.initial_periods[:, None])
    began = np.column_stack([-fleet.initial_periods, began[:, :-1]])
    return was_on, periods - np.maximum.accumulate(began, axis=1)


def schedule_cost(instance: Instance, schedule: Schedule) -> float:
    """The units' expected running and start-up costs, whether or not the schedule is feasible."""
    costs = period_costs(instance.fleet, schedule, instance.ramping).sum(axis=-1)
    return float((instance.weights * costs).sum())


def period_costs(fleet: Fleet, schedule: Schedule, ramping: Ramping) -> Floats:
    """The units' cost in each period, in each scenario if the schedule has several.

    `ramping` prices a start before the first lag.
    """
    on = schedule.commitment == 1
    running = fleet.curve_cost[:, :1] * on
    for k in range(fleet.curve_output.shape[1] - 1):
        left, right = fleet.curve_output[:, k, None], fleet.curve_output[:, k + 1, None]
        rise = fleet.curve_cost[:, k + 1, None] - fleet.curve_cost[:, k, None]
        slope = rise / np.where(right > left, right - left, 1.0)
        running = running + on * slope * (np.clip(schedule.power, left, right) - left)

    was_on, lasted = history(fleet, schedule.commitment)
    units, periods = np.nonzero(on & ~was_on)
    reached = (fleet.startup_lag[units] <= lasted[units, periods, None]).sum(axis=1)
    too_soon = 0 if ramping == "paper" else -1  # the first category, or the last
    starts = fleet.startup_cost[units, np.where(reached > 0, reached - 1, too_soon)]
    return running.sum(axis=-2) + np.bincount(periods, starts, minlength=on.shape[1])
