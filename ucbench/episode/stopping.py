"""When a run ends early. A rule is any function of its `Progress` that says whether to stop.

Rules keep no state, so one serves any number of runs. A list of rules stops with the first.
"""

from collections.abc import Callable, Iterable
from dataclasses import astuple, dataclass
from numbers import Real
from typing import NamedTuple

from ucbench.errors import InputError


class Progress(NamedTuple):
    """How far a run has come, as a rule for stopping sees it.

    Attributes
    ----------
    seconds
        The time since it began.
    work
        The heuristic's proposals and the moves of its search, each counted once.
    idle_work
        The part of that work which came after the last cheaper schedule.
    iterations
        Of column generation.
    cost, lower_bound
        The best so far. Each is infinite until there is one.
    """

    seconds: float
    work: int
    idle_work: int
    iterations: int
    cost: float
    lower_bound: float


Stop = Callable[[Progress], bool]


class _Limit:
    def __post_init__(self) -> None:
        (value,) = astuple(self)  # type: ignore[call-overload]
        if not isinstance(value, Real) or value != value:
            raise InputError(f"{type(self).__name__} takes a number, not {value!r}")


@dataclass(frozen=True)
class MaxWork(_Limit):
    """Stop after so much `work`: proposals and moves."""

    work: int

    def __call__(self, progress: Progress) -> bool:
        return progress.work >= self.work


@dataclass(frozen=True)
class NoImprovement(_Limit):
    """Stop once there is a schedule, and so much further `work` has brought no cheaper one."""

    work: int

    def __call__(self, progress: Progress) -> bool:
        return progress.cost < float("inf") and progress.idle_work >= self.work


@dataclass(frozen=True)
class TargetCost(_Limit):
    """Stop at a schedule that is as cheap as `cost`."""

    cost: float

    def __call__(self, progress: Progress) -> bool:
        return progress.cost <= self.cost


@dataclass(frozen=True)
class MaxSeconds(_Limit):
    """Stop after so many `seconds`. Unlike the time limit, the heuristic does not see it coming."""

    seconds: float

    def __call__(self, progress: Progress) -> bool:
        return progress.seconds >= self.seconds


def rules_of(stop: Stop | Iterable[Stop]) -> tuple[Stop, ...]:
    """One rule or several, as a tuple."""
    rules = tuple(stop) if isinstance(stop, Iterable) else (stop,)
    if not all(callable(rule) and not isinstance(rule, type) for rule in rules):
        raise InputError(
            f"stop must be a rule such as MaxWork(20), or a list of them, not {stop!r}"
        )
    return rules
