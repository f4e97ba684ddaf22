"""The checker's account of each unit's output limits and reserve.

Every result has the axes of the schedule's output, so all scenarios are checked at once.
"""

from collections.abc import Iterator

import numpy as np

from ucbench.problem.arrays import Floats
from ucbench.problem.instance import Instance
from ucbench.problem.schedule import Schedule


def _previous_power(instance: Instance, schedule: Schedule) -> Floats:
    """NaN before period 1 where the output is not given, so that no comparison fails."""
    before = np.empty(schedule.power.shape)
    before[..., 0], before[..., 1:] = instance.fleet.initial_output, schedule.power[..., :-1]
    return before


def _startup_limit(instance: Instance) -> Floats:
    fleet = instance.fleet
    if instance.ramping.startswith("ucjl"):
        return np.maximum(fleet.startup_limit, fleet.p_min)
    return fleet.startup_limit


def _ramped_start(instance: Instance) -> Floats:
    """The most that a start can ramp to in each cell. UnitCommitment.jl exempts period 1."""
    most = np.tile((instance.fleet.p_min + instance.fleet.ramp_up)[:, None], instance.n_periods)
    if instance.ramping.startswith("ucjl"):
        most[:, 0] = instance.fleet.p_max
    return most


def output_excesses(instance: Instance, schedule: Schedule) -> Iterator[tuple[str, Floats]]:
    """By how much each cell passes each limit. A stop is reported in its first period off."""
    fleet, power = instance.fleet, schedule.power
    on = schedule.commitment == 1
    was_on = np.column_stack([fleet.initially_on, on[:, :-1]])
    before = _previous_power(instance, schedule)
    starts, stops, stays = on & ~was_on, was_on & ~on, on & was_on
    p_min, ramp_up, ramp_down = (x[:, None] for x in (fleet.p_min, fleet.ramp_up, fleet.ramp_down))

    yield "output_while_off", ~on * np.abs(power)
    yield "p_min", on * (p_min - power)
    yield "p_max", on * (power - fleet.p_max[:, None])
    yield "ramp_up", stays * (power - before - ramp_up)
    yield "ramp_down", stays * (before - power - ramp_down)
    yield "startup_limit", starts * (power - _startup_limit(instance)[:, None])
    least_before = np.where(np.isnan(before), p_min, before)
    yield "shutdown_limit", stops * (least_before - fleet.shutdown_limit[:, None])
    if instance.ramping != "paper":  # output above the minimum ramps, and is zero while off
        yield "ramp_up", starts * (power - _ramped_start(instance))
        yield "ramp_down", stops * (before - p_min - ramp_down)
        yield "ramp_up", stops[:, :1] * (p_min - before[..., :1] - ramp_up)


def unit_reserves(instance: Instance, schedule: Schedule) -> Floats:
    """The reserve that each unit holds in each period."""
    fleet = instance.fleet
    on = schedule.commitment == 1
    reach = on * fleet.p_max[:, None]
    if instance.ramping != "paper":
        was_on = np.column_stack([fleet.initially_on, on[:, :-1]])
        ramped = _previous_power(instance, schedule) + fleet.ramp_up[:, None]
        started = np.minimum(_startup_limit(instance)[:, None], _ramped_start(instance))
        reach = np.fmin(reach, np.where(was_on, ramped, started))
        if instance.ramping != "ucjl":
            stops_next = np.column_stack([~on[:, 1:], np.zeros(len(fleet), bool)])
            reach = np.where(stops_next, np.minimum(reach, fleet.shutdown_limit[:, None]), reach)
    return on * np.maximum(reach - schedule.power, 0.0)
