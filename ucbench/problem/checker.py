"""The feasibility check behind every upper bound. It shares no code with the solvers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ucbench.errors import InputError
from ucbench.problem.arrays import Commitment, Floats
from ucbench.problem.cost import history, schedule_cost
from ucbench.problem.instance import Instance
from ucbench.problem.schedule import Schedule

TOLERANCE = 1e-6
"""How far a limit may be passed: this share of the unit's `p_max`, or of the period's demand."""

_IN_PERIODS = ("min_up", "min_down", "must_run")


@dataclass(frozen=True)
class Violation:
    """A broken constraint.

    Attributes
    ----------
    constraint
        Such as ``ramp_up`` or ``demand``.
    unit
        The unit's name, or None for a constraint on the system.
    period
        Counted from 1.
    amount
        By how much: in periods for ``min_up``, ``min_down`` and ``must_run``, else in MW.
    """

    constraint: str
    unit: str | None
    period: int
    amount: float

    def __str__(self) -> str:
        who = "" if self.unit is None else f"unit {self.unit!r}, "
        measure = "MW"
        if self.constraint in _IN_PERIODS:
            measure = "period" if self.amount == 1 else "periods"
        return f"{self.constraint}: {who}period {self.period}, by {self.amount:.6g} {measure}"


@dataclass(frozen=True)
class Verdict:
    """The result of a check. `cost` is None for a commitment that cannot be dispatched."""

    cost: float | None
    violations: tuple[Violation, ...]

    @property
    def feasible(self) -> bool:
        return not self.violations


def check_schedule(instance: Instance, schedule: Schedule) -> Verdict:
    """Check every constraint, and compute the cost."""
    if schedule.power.shape != instance.shape:
        raise InputError(
            f"the schedule has shape {schedule.power.shape}, but {instance.name} has "
            f"{instance.n_units} units and {instance.n_periods} periods"
        )
    violations = check_commitment(instance, schedule.commitment)
    slack = TOLERANCE * np.maximum(instance.fleet.p_max, 1.0)[:, None]
    for constraint, excess in _output_excesses(instance, schedule):
        violations += _by_unit(instance, constraint, excess, slack)
    for constraint, excess in _system_excesses(instance, schedule):
        broken = np.flatnonzero(excess > TOLERANCE * np.maximum(instance.demand, 1.0))
        violations += [Violation(constraint, None, int(t) + 1, float(excess[t])) for t in broken]
    return Verdict(schedule_cost(instance, schedule), tuple(violations))


def check_commitment(instance: Instance, commitment: Commitment) -> list[Violation]:
    """Check the constraints that do not depend on output."""
    fleet = instance.fleet
    on = commitment == 1
    was_on, lasted = history(fleet, commitment)
    return [
        *_by_unit(instance, "min_up", (was_on & ~on) * (fleet.min_up[:, None] - lasted)),
        *_by_unit(instance, "min_down", (~was_on & on) * (fleet.min_down[:, None] - lasted)),
        *_by_unit(instance, "must_run", fleet.must_run[:, None] & ~on),
    ]


def _by_unit(
    instance: Instance, constraint: str, excess: np.ndarray, slack: Floats | float = 0.0
) -> list[Violation]:
    broken = excess > slack
    if not broken.any():
        return []
    names = instance.fleet.names
    return [
        Violation(constraint, names[g], int(t) + 1, float(excess[g, t]))
        for g, t in np.argwhere(broken)
    ]


def _previous_power(instance: Instance, schedule: Schedule) -> Floats:
    """NaN before period 1 where the output is not given, so that no comparison fails."""
    return np.column_stack([instance.fleet.initial_output, schedule.power[:, :-1]])


def _output_excesses(instance: Instance, schedule: Schedule) -> Iterator[tuple[str, Floats]]:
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
    yield "startup_limit", starts * (power - fleet.startup_limit[:, None])
    yield "shutdown_limit", stops * (before - fleet.shutdown_limit[:, None])
    if instance.ramping == "pglib":
        yield "ramp_up", starts * (power - p_min - ramp_up)
        yield "ramp_down", stops * (before - p_min - ramp_down)


def _system_excesses(instance: Instance, schedule: Schedule) -> Iterator[tuple[str, Floats]]:
    output = schedule.power.sum(axis=0)
    yield "demand", instance.demand - instance.renewable_max - output
    if instance.balance == "exact":
        yield "overgeneration", output + instance.renewable_min - instance.demand
    yield "reserve", instance.reserve - unit_reserves(instance, schedule).sum(axis=0)


def unit_reserves(instance: Instance, schedule: Schedule) -> Floats:
    """The reserve that each unit holds in each period."""
    fleet = instance.fleet
    on = schedule.commitment == 1
    reach = on * fleet.p_max[:, None]
    if instance.ramping == "pglib":
        was_on = np.column_stack([fleet.initially_on, on[:, :-1]])
        stops_next = np.column_stack([~on[:, 1:], np.zeros(len(fleet), bool)])
        ramped = _previous_power(instance, schedule) + fleet.ramp_up[:, None]
        started = np.minimum(fleet.startup_limit, fleet.p_min + fleet.ramp_up)[:, None]
        reach = np.fmin(reach, np.where(was_on, ramped, started))
        reach = np.where(stops_next, np.minimum(reach, fleet.shutdown_limit[:, None]), reach)
    return on * np.maximum(reach - schedule.power, 0.0)
