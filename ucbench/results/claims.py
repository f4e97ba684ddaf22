"""Striking from a run the claimed bounds that a known schedule refutes."""

from typing import Any

from ucbench.problem import Instance
from ucbench.results.records import Run
from ucbench.results.reference import shipped_reference
from ucbench.results.traces import final_gap, first_within, refutes
from ucbench.results.tracks.timed import TimedRun


def best_known_cost(instance: Instance, runs: list[Run]) -> float | None:
    """The least cost that is shipped for `instance`, or that any of `runs` found for it."""
    costs = [x.cost for x in runs if x.fingerprint == instance.fingerprint and x.cost is not None]
    if shipped := shipped_reference(instance):
        costs.append(shipped.cost)
    return min(costs, default=None)


def without_refuted_claims(run: Run, cost: float | None) -> Run:
    """`run`, with each claim above the feasible `cost` replaced by the last bound that stands."""
    refuted = [x.lower_bound for x in run.trace if refutes(cost, x.lower_bound)]
    if run.certified or not refuted or not isinstance(run, TimedRun):
        return run
    trace, lower = [], None
    for point in run.trace:
        if not refutes(cost, point.lower_bound):
            lower = point.lower_bound
        trace.append(point.model_copy(update={"lower_bound": lower}))
    proofs = {key: first_within(trace, float(key)) for key in run.iterations_to_tolerance}
    reason = f"its claimed bound of {refuted[-1]:,.2f} is refuted: a schedule costs {cost:,.2f}"
    changed: dict[str, Any] = {
        "trace": trace,
        "lower_bound": lower,
        "gap": final_gap(run.cost, lower),
        "time_to_tolerance": run.time_to_tolerance
        | {k: x and x.seconds for k, x in proofs.items()},
        "iterations_to_tolerance": {k: x and x.iteration for k, x in proofs.items()},
        "message": run.message or reason,
    }
    if run.status == "solved" and not all(proofs.values()):
        changed["status"] = "exhausted"
    return run.model_copy(update=changed)
