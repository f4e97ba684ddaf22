"""What a run's trace says."""

from collections.abc import Sequence

from ucbench.episode.protocol import relative_gap
from ucbench.results.records import TracePoint

_START = TracePoint(seconds=0, iteration=0, cost=None, lower_bound=None)
_REFUTING = 1e-6  # the share by which a bound must exceed a cost, since solvers round


def final_gap(cost: float | None, lower: float | None) -> float | None:
    return None if cost is None or lower is None else relative_gap(cost, lower)


def capped_gap(cost: float | None, lower: float | None) -> float:
    """The gap, at most 1, which is also what a missing bound counts as."""
    return 1.0 if cost is None or lower is None else min(relative_gap(cost, lower), 1.0)


def refutes(cost: float | None, bound: float | None) -> bool:
    """Whether a schedule of this cost shows that `bound` is no lower bound."""
    return cost is not None and bound is not None and bound > cost + _REFUTING * abs(cost)


def point_at(trace: Sequence[TracePoint], seconds: float) -> TracePoint:
    """The bounds at that moment."""
    return next((point for point in reversed(trace) if point.seconds <= seconds), _START)


def first_within(trace: Sequence[TracePoint], tolerance: float) -> TracePoint | None:
    """The point that proves a tolerance. A claimed bound that a later cost refutes proves none."""
    for point in trace:
        cost, lower, final = point.cost, point.lower_bound, trace[-1].cost
        if cost is None or lower is None or refutes(final, lower):
            continue
        if relative_gap(cost, lower) <= tolerance:
            return point
    return None
