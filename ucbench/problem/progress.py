"""Where a schedule leaves the units and stores."""

import numpy as np

from ucbench.errors import InputError
from ucbench.problem.cost import history
from ucbench.problem.fields import whole
from ucbench.problem.instance import Instance
from ucbench.problem.schedule import Schedule
from ucbench.problem.shapes import check_shapes
from ucbench.problem.state import State
from ucbench.problem.store_checks import store_levels


def state_after(instance: Instance, schedule: Schedule, periods: int) -> State:
    """The state that `schedule` leaves after its first `periods` periods.

    ``instance.window(periods, state=...)`` goes on from there. Outputs and levels are moved into
    their ranges, which a feasible schedule may miss by the checker's tolerance.

    Parameters
    ----------
    instance, schedule
        A problem with a known future, and a schedule for it. With scenarios, give
        ``instance.scenarios[s]`` and ``schedule.scenario(s)``.
    periods
        From 0, which gives `Instance.state`, to the number of periods.
    """
    check_shapes(instance, schedule)
    if instance.n_scenarios > 1:
        raise InputError(
            "each scenario has a state of its own: give instance.scenarios[s] and "
            "schedule.scenario(s)"
        )
    last = whole(periods, "periods", 0, instance.n_periods) - 1
    if last < 0:
        return instance.state
    fleet, stores, on = instance.fleet, instance.stores, schedule.commitment[:, last] == 1
    was_on, lasted = (part[:, last] for part in history(fleet, schedule.commitment))
    output = np.where(on, np.clip(schedule.power[:, last], fleet.p_min, fleet.p_max), np.nan)
    level = np.clip(store_levels(instance, schedule), stores.min_level, stores.max_level)
    return State(on, np.where(on == was_on, lasted + 1, 1), output, level[:, last])
