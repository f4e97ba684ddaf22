"""The simple rule that needs no solver. It also operates the rest of a week whose policy failed."""

import numpy as np

from ucbench.operation.course import Course
from ucbench.operation.observation import PolicyObservation
from ucbench.operation.operator import Operator
from ucbench.problem.arrays import Bools

MARGIN = 0.1
"""The spare capacity that the rule keeps beside the reserve, as a share of the demand."""


def priority_plan(obs: PolicyObservation, margin: float = MARGIN) -> Bools:
    """Order on the units that are cheapest at full load, until they cover the expected need.

    A unit is started early enough to reach its full output, and it is kept on if it could not be
    back in time.

    Parameters
    ----------
    obs
        The observation of a period.
    margin
        The capacity to hold beyond the demand and the reserve, as a share of the demand.
    """
    fleet, state, (demand, wind) = obs.fleet, obs.state.plant, obs.expected
    need = (1 + margin) * demand + obs.reserve - wind - obs.other_renewables
    ahead = np.arange(len(need))

    resting = np.where(state.on, 0, fleet.min_down - state.periods)
    stops_in = np.where((obs.settled == 0) & state.on[:, None], ahead, len(need)).min(axis=1)
    pausing = (ahead >= stops_in[:, None]) & (ahead < (stops_in + fleet.min_down)[:, None])
    available = (obs.settled != 0) & (ahead >= resting[:, None]) & ~pausing

    order = np.argsort(fleet.full_load_cost, kind="stable")
    capacity = fleet.p_max[:, None] * available
    cheaper = np.empty(capacity.shape)
    cheaper[order] = capacity[order].cumsum(axis=0) - capacity[order]

    climb = (fleet.p_max - fleet.startup_limit) / np.maximum(fleet.ramp_up, 1e-9)
    lead = obs.notice + np.ceil(climb) + np.where(state.on, fleet.min_down, 0)
    return ((need > cheaper) & (ahead <= lead[:, None])).any(axis=1)


def fall_back(course: Course) -> None:
    """Operate all the periods that `course` has left, by the rule."""
    operator = Operator(course.operation)
    while not course.ended:
        course.take(operator.answer(priority_plan, course.view()))
