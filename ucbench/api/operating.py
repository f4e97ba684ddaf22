"""Operating one week in this process."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ucbench.display.table import number, one_line
from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.harness.backends.local import suite_info
from ucbench.harness.heuristic.function import name_of
from ucbench.harness.heuristic.loading import load_policy
from ucbench.harness.heuristic.source import find_source
from ucbench.operation.course import Course, shed_energy
from ucbench.operation.operator import MalformedAnswer, Operator
from ucbench.operation.simulator import Step
from ucbench.problem import Instance, Operation, Schedule
from ucbench.problem.arrays import Floats
from ucbench.problem.fields import whole
from ucbench.results.certificates import proven_bound
from ucbench.results.reference import reference_prices
from ucbench.results.tracks.operate import regret_of
from ucbench.solvers.jit import around_own_compiling
from ucbench.suites import load_instance
from ucbench.suites.operation import WEEK_SECONDS


@dataclass(frozen=True, eq=False, repr=False)
class Operated:
    """An operation that a policy has brought to its end.

    Attributes
    ----------
    name
        The policy's.
    operation
        The truth and its forecast.
    steps
        The `Step` of each period.
    schedule
        All decisions, as a schedule of the truth.
    seconds
        The policy's time, without the compiling of ucbench's own code.
    """

    name: str
    operation: Operation
    steps: tuple[Step, ...]
    schedule: Schedule
    seconds: float

    @classmethod
    def _of(cls, name: str, course: Course, seconds: float) -> "Operated":
        return cls(name, course.operation, tuple(course.steps), course.schedule(), seconds)

    def __repr__(self) -> str:
        names = one_line(f"{self.name!r} on {self.operation.name!r}", 200)
        return f"Operated({names}, cost {number(self.cost)}, {number(self.shed_mwh)} MWh shed)"

    @property
    def period_costs(self) -> Floats:
        """What was paid in each period."""
        return np.array([step.cost for step in self.steps])

    @property
    def cost(self) -> float:
        """What was paid in all, penalties included."""
        return math.fsum(self.period_costs)

    @property
    def shed_mwh(self) -> float:
        """The load that was not served."""
        return shed_energy(self.operation, self.steps)

    @cached_property
    def hindsight_bound(self) -> float:
        """No policy can pay less. It is computed on first use, unless it is shipped."""
        return proven_bound(self.operation, reference_prices(self.operation))

    @property
    def regret(self) -> float:
        """The cost above the hindsight bound, as a share of that bound."""
        return regret_of(self.cost, self.hindsight_bound)


def operate(
    policy: PathLike | Callable[..., Any],
    operation: PathLike | Instance = "synth-operation/validation/0",
    *,
    params: Mapping[str, Any] | None = None,
    seed: int = 0,
) -> Operated:
    """Let a policy operate one week in this process, to look at it or to debug it.

    Unlike in `evaluate`, its errors are raised here, and nothing stops it when its time is up.

    Parameters
    ----------
    policy
        A function of a `PolicyObservation`, a class of such objects, a file or a baseline's name. A
        file with a heuristic plans the standard window in every period.
    operation
        An `Operation` or its name. An ordinary instance on one bus is its own forecast.
    params, seed
        The policy's options, and the seed of its random numbers.

    Examples
    --------
    >>> week = operate("priority-policy", "synth-operation/train/0")
    >>> len(week.steps), week.schedule.commitment.shape
    (168, (60, 168))
    """
    truth, seed = load_instance(operation), whole(seed, "the seed", 0)
    if not isinstance(truth, Operation):
        truth = Operation.from_instance(truth)
    course, operator = Course(truth), Operator(truth, seed)
    answer, watch = load_policy(policy, suite_info(truth), params, seed), _Stopwatch()
    with around_own_compiling(watch.stop, watch.start):
        while not course.ended:
            view, time_left = course.view(), WEEK_SECONDS - watch.seconds
            watch.start()
            try:
                orders = operator.answer(answer, view, time_left)
            except MalformedAnswer as error:
                raise InputError(f"the answer for period {view.state.period}: {error}") from None
            watch.stop()
            course.take(orders)
    name = name_of(policy) if callable(policy) else find_source(policy).name
    return Operated._of(name, course, watch.seconds)


class _Stopwatch:
    """`seconds` is the sum of the times from each `start` to its `stop`."""

    seconds = 0.0

    def start(self) -> None:
        self._began = time.perf_counter()

    def stop(self) -> None:
        self.seconds += time.perf_counter() - self._began
