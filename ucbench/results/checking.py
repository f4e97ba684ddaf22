"""`check`: the verdict on a schedule, or on a commitment once it is dispatched."""

import os

import numpy as np
from numpy.typing import ArrayLike

from ucbench.episode.proposals import evident_violations
from ucbench.files import PathLike
from ucbench.problem import Instance, Schedule, Verdict, as_commitment, check_schedule
from ucbench.problem.arrays import Commitment
from ucbench.solvers.milp.completion import dispatch
from ucbench.solvers.milp.elastic import closest_dispatch, with_injections
from ucbench.suites import load_holdout, load_instance


def check(
    instance: PathLike | Instance,
    schedule: PathLike | Schedule | ArrayLike,
    *,
    holdout: bool = False,
) -> Verdict:
    """Check a schedule, a commitment, or a file that holds either.

    A commitment gets its cheapest dispatch first. If it has none, the verdict has no cost, and its
    violations are those of the dispatch that comes closest. On a grid, a schedule without
    injections gets the cheapest ones for its output. With scenarios, the cost and the amounts are
    their weighted means.

    Parameters
    ----------
    instance
        An instance, its name or its file.
    schedule
        A `Schedule`, a commitment as units by periods, or the path of a file.
    holdout
        Whether its commitment is dispatched in the instance's hold-out scenarios instead.
    """
    instance = load_instance(instance)
    if isinstance(schedule, str | os.PathLike):
        from ucbench.formats.schedule import read_schedule

        schedule = read_schedule(schedule, instance)
    if holdout:
        instance = load_holdout(instance)
        schedule = schedule.commitment if isinstance(schedule, Schedule) else schedule
    if isinstance(schedule, Schedule):
        return check_schedule(instance, with_injections(instance, schedule))
    commitment = as_commitment(schedule, instance.shape)
    if violations := evident_violations(instance, commitment):
        return Verdict(None, tuple(violations))
    if cheapest := dispatch(instance, commitment):
        return check_schedule(instance, cheapest)
    closest = closest_dispatch(instance, commitment)
    nearest = closest or _lowest_output(instance, commitment)
    verdict = check_schedule(instance, with_injections(instance, nearest))
    if verdict.feasible:  # short by less than the checker's tolerance
        return verdict
    named = [x for x in verdict.violations if closest or x.unit is not None]
    return Verdict(None, tuple(named or verdict.violations))


def _lowest_output(instance: Instance, commitment: Commitment) -> Schedule:
    """Every unit falls to its minimum as fast as it may: that shows which one stops too soon."""
    fleet = instance.fleet
    fallen = fleet.initial_output[:, None] - np.outer(
        fleet.ramp_down, 1 + np.arange(instance.n_periods)
    )
    first_run = np.cumprod(commitment, axis=1)
    power = commitment * np.fmax(fleet.p_min[:, None], first_run * fallen)
    return Schedule(commitment, [power] * instance.n_scenarios)
