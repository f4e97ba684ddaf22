"""The simple rule that needs no solver. It also operates the rest of a week whose policy failed."""

import numpy as np

from ucbench.operation.course import Course
from ucbench.operation.observation import PolicyObservation
from ucbench.operation.operator import Operator
from ucbench.problem.arrays import Bools, Floats

MARGIN = 0.2
"""The spare capacity that the rule keeps beside the reserve, as a share of the demand."""

_FLOOR_SHARE = 0.7  # of the lowest demand: the most that the slow units' least outputs may be


def priority_plan(obs: PolicyObservation, margin: float = MARGIN) -> Bools:
    """Order on the units that are cheapest at full load, until they cover the expected need.

    A unit is started early enough to reach its full output, and it is kept on if it could not be
    back in time. Slow units are left off where their least outputs would crowd the night's demand.

    Parameters
    ----------
    obs
        The observation of a period.
    margin
        The capacity to hold beyond the demand and the reserve, as a share of the demand.
    """
    fleet, state, (demand, wind) = obs.fleet, obs.state.plant, obs.expected
    need = (1 + margin) * demand + obs.reserve - wind - obs.other_renewables
    ahead, available = np.arange(len(need)), _available(obs)
    order = np.argsort(fleet.full_load_cost, kind="stable")

    def of_cheaper(amounts: Floats) -> Floats:
        sums = np.empty(amounts.shape)
        sums[order] = amounts[order].cumsum(axis=0) - amounts[order]
        return sums

    climb = (fleet.p_max - fleet.startup_limit) / np.maximum(fleet.ramp_up, 1e-9)
    lead = obs.notice + np.ceil(climb) + np.where(state.on, fleet.min_down, 0)
    is_soon = ahead <= lead[:, None]
    is_needed = ((need > of_cheaper(fleet.p_max[:, None] * available)) & is_soon).any(axis=1)
    is_slow, lowest = obs.notice > 1, np.where(is_soon, demand, np.inf).min(axis=1)
    floor = fleet.p_min * (is_needed & is_slow)
    is_spare = is_slow & (of_cheaper(floor) + floor > _FLOOR_SHARE * lowest)
    capacity = (fleet.p_max * ~is_spare)[:, None] * available
    return ((need > of_cheaper(capacity)) & is_soon).any(axis=1) & ~is_spare


def _available(obs: PolicyObservation) -> Bools:
    """Units by the coming periods: whether neither an order nor a minimum time keeps a unit off."""
    fleet, state, settled = obs.fleet, obs.state.plant, obs.settled
    ahead = np.arange(settled.shape[1])
    resting = np.where(state.on, 0, fleet.min_down - state.periods)
    stops_in = np.where((settled == 0) & state.on[:, None], ahead, len(ahead)).min(axis=1)
    pausing = (ahead >= stops_in[:, None]) & (ahead < (stops_in + fleet.min_down)[:, None])
    return (settled != 0) & (ahead >= resting[:, None]) & ~pausing


def fall_back(course: Course) -> None:
    """Operate all the periods that `course` has left, by the rule."""
    operator = Operator(course.operation)
    while not course.ended:
        course.take(operator.answer(priority_plan, course.view()))
