"""What a run's trace says."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ucbench.episode.protocol import Protocol, relative_gap
from ucbench.results.records import Run, TracePoint, label

_START = TracePoint(seconds=0, iteration=0, cost=None, lower_bound=None)
_STEP = 0.9  # a better bound is kept in a thinned trace if it shrinks the gap to this share
_REFUTING = 1e-6  # the share by which a bound must exceed a cost, since solvers round


def final_gap(cost: float | None, lower: float | None) -> float | None:
    return None if cost is None or lower is None else relative_gap(cost, lower)


def capped_gap(cost: float | None, lower: float | None) -> float:
    """The gap, at most 1, which is also what a missing bound counts as."""
    return 1.0 if cost is None or lower is None else min(relative_gap(cost, lower), 1.0)


def refutes(cost: float | None, bound: float | None) -> bool:
    """Whether a schedule of this cost shows that `bound` is no lower bound."""
    return cost is not None and bound is not None and bound > cost + _REFUTING * abs(cost)


def primal_integral(trace: Sequence[TracePoint], reference: float, time_limit: float) -> float:
    """The gap to `reference`, integrated up to the limit, in seconds. No schedule counts as 1."""
    times = np.array([0.0, *(point.seconds for point in trace), time_limit])
    gaps = [1.0, *(capped_gap(point.cost, reference) for point in trace)]
    return float(np.diff(times) @ gaps)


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


def thinned(trace: Sequence[TracePoint], protocol: Protocol) -> list[TracePoint]:
    """The last point, each new cost, each proof of a tolerance, and each marked rise of the bound.

    The bound track is scored against the reference bound, so its own bounds are left out.
    """
    proofs = [first_within(trace, tolerance) for tolerance in protocol.tolerances]
    kept = [_START]
    for point in trace:
        keep = point.cost != kept[-1].cost
        if protocol.track == "bound":
            point = point.model_copy(update={"lower_bound": None})
        else:
            gap, before = (final_gap(x.cost, x.lower_bound) for x in (point, kept[-1]))
            keep |= gap is not None and (before is None or gap < _STEP * before)
            keep |= point is trace[-1] or point in proofs
        if keep:
            kept.append(point)
    return kept[1:]


def cut(run: Run, protocol: Protocol) -> Run:
    """The run as it stood at `protocol`'s limit, with that protocol's figures and no proofs."""
    limit = protocol.time_limit
    trace, last = [x for x in run.trace if x.seconds <= limit], point_at(run.trace, limit)
    lower = last.lower_bound if protocol.track == "tolerance" else run.lower_bound
    times, iterations = {}, {}
    for key in map(label, protocol.tolerances):
        seconds = run.time_to_tolerance.get(key)
        in_time = seconds is not None and seconds <= limit
        times[key] = seconds if in_time else None
        iterations[key] = run.iterations_to_tolerance.get(key) if in_time else None
    figures: dict[str, Any] = {
        "commitment": None,
        "prices": None,
        "trace": trace,
        "cost": last.cost,
        "lower_bound": lower,
        "gap": final_gap(last.cost, lower),
        "time_to_tolerance": times,
        "iterations_to_tolerance": iterations,
        "cost_at": {label(t): point_at(trace, t).cost for t in protocol.checkpoints},
    }
    if protocol.track == "bound":
        figures["primal_integral"] = (
            limit if lower is None else primal_integral(trace, lower, limit)
        )
    if run.seconds > limit:
        figures |= {"status": "time_limit", "seconds": limit, "iterations": last.iteration}
    return run.model_copy(update=figures)


def calibrated(run: Run, protocol: Protocol) -> Run:
    """The run as it would have gone on the nominal machine, within `protocol`'s limit."""
    if run.calibrated_seconds is None:
        return run
    trace = [x.model_copy(update={"seconds": x.seconds * run.speed}) for x in run.trace]
    times = {"seconds": run.calibrated_seconds, "trace": trace, "calibration_seconds": None}
    times["time_to_tolerance"] = run.calibrated_time_to_tolerance
    return cut(run.model_copy(update=times), protocol)
