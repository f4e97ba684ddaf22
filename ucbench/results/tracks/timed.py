"""What the tracks share on which a heuristic searches against the clock."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from pydantic import Field, computed_field

from ucbench.episode.protocol import Protocol
from ucbench.formats import commitments
from ucbench.problem import Instance
from ucbench.results.certificates import cost_faults
from ucbench.results.checking import check
from ucbench.results.metrics import GAP, Metric
from ucbench.results.records import FAULTS, Count, EntryRun, Run, Seconds, TracePoint, label
from ucbench.results.traces import capped_gap, point_at
from ucbench.results.tracks.base import Summary, Track, rounded
from ucbench.suites import load_holdout, suite_of

COST_SLACK = 2e-6
"""The checker lets a limit be passed by a millionth, which can save about this share of a cost."""

_USED_UP = 0.95  # of its time, since a heuristic that plans for its limit ends just before it

FINAL_GAP = Metric(
    "final gap",
    "final gap",
    GAP,
    value=lambda run: capped_gap(run.cost, run.lower_bound),
    reached=lambda run: run.gap is not None,
    most=1.0,
    after_tie=True,  # a run that is solved stops, whatever its gap
)


class TimedRun(Run):
    """A run on the ``tolerance`` or the ``bound`` track.

    Attributes
    ----------
    time_to_tolerance, iterations_to_tolerance
        In raw seconds for each tolerance, keyed as ``"0.001"``. None where it was not proven.
    cost_at
        The cost at each checkpoint, keyed as ``"30"``. None where there was no schedule yet.
    primal_integral
        The gap to the reference bound, integrated up to the limit. No schedule counts as 1.
    """

    time_to_tolerance: dict[str, Seconds | None] = Field(default_factory=dict)
    iterations_to_tolerance: dict[str, Count | None] = Field(default_factory=dict)
    cost_at: dict[str, float | None] = Field(default_factory=dict)
    primal_integral: Seconds | None = None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def calibrated_time_to_tolerance(self) -> dict[str, float | None] | None:
        """`time_to_tolerance` on the nominal machine. None without a calibration."""
        if not self.calibration_seconds:
            return None
        return {key: x and x * self.speed for key, x in self.time_to_tolerance.items()}


class TimedEntryRun(EntryRun):
    """The keys that the timed tracks add. `EntryRun` describes them."""

    iterations: Count
    dispatch_cost: float | None = None
    holdout_cost: float | None = None
    time_to_tolerance: dict[str, Seconds | None] = Field(default_factory=dict)
    iterations_to_tolerance: dict[str, Count | None] = Field(default_factory=dict)
    cost_at: dict[str, float | None] = Field(default_factory=dict)
    primal_integral: Seconds | None = None
    trace: list[tuple[Seconds, Count, float | None, float | None]]


class TimedTrack(Track):
    """A run is its trace, read in calibrated seconds. A commitment proves its final cost."""

    run_type, entry_type = TimedRun, TimedEntryRun
    timed = True
    has_control = True
    counting = "A run counts as the limit if unsolved, and as a gap of 100% without a schedule."

    def _limits_in_words(self, shortest: float, longest: float) -> str:
        return (
            f"runs of {longest:g} s are read as they stood at {shortest:g} s. A heuristic that "
            "plans for its limit may lose by that."
        )

    def as_ranked(self, run: Run, protocol: Protocol) -> Run:
        """The run as it stood on the nominal machine at the limit."""
        limit = protocol.time_limit
        scaled = (x.model_copy(update={"seconds": x.seconds * run.speed}) for x in run.trace)
        trace = [x for x in scaled if x.seconds <= limit]
        run, last = super().as_ranked(run, protocol), point_at(trace, limit)
        changed: dict[str, Any] = {"trace": trace, "cost": last.cost}
        if run.seconds > limit:
            changed |= {"seconds": limit, "iterations": last.iteration}
            if run.status != "rejected":
                changed["status"] = "time_limit"
        if last.cost != run.cost:
            changed["commitment"] = None
        if not self.has_reference and last.lower_bound != run.lower_bound:
            changed |= {"lower_bound": last.lower_bound, "prices": None}
        return self.with_figures(run.model_copy(update=changed), protocol)

    def _wanted_more(self, run: Run, allowed: float) -> bool:
        gave_up = run.status in ("exhausted", "no_schedule", "rejected")
        return super()._wanted_more(run, allowed) or (gave_up and run.seconds >= _USED_UP * allowed)

    def failed(self, run: Run) -> bool:
        return run.status in FAULTS or (run.cost is None and run.status != "infeasible_instance")

    def _figures(self, runs: Sequence[Run], protocol: Protocol) -> Summary:
        return {"mean_gap": FINAL_GAP.mean(runs)}

    def marks(self, runs: Sequence[Run], protocol: Protocol) -> dict[str, str]:
        found = super().marks(runs, protocol)
        if not all(run.certified for run in runs):
            found["†"] = (
                "Uncertified: the lower bounds are a solver's own, and no prices prove them."
            )
        if any(run.status in FAULTS for run in runs):
            found["¶"] = "Some runs failed. What they had found by then counts."
        return found

    @abstractmethod
    def _thinned(self, trace: Sequence[TracePoint], protocol: Protocol) -> list[TracePoint]:
        """The points that an entry keeps, from which all the track's figures still follow."""

    def _entry_fields(self, run: TimedRun, protocol: Protocol) -> dict[str, Any]:
        commitment = run.commitment_array()
        proofs = {key: run.time_to_tolerance.get(key) for key in map(label, protocol.tolerances)}
        return {
            "time_to_tolerance": {key: x and rounded(x) for key, x in proofs.items()},
            "prices": run.prices if run.certified else None,
            "trace": [
                (rounded(x.seconds), x.iteration, x.cost, x.lower_bound)
                for x in self._thinned(run.trace, protocol)
            ],
            "commitment": None if commitment is None else commitments.to_text(commitment),
        }

    def from_entry(self, stored: TimedEntryRun) -> Run:
        trace = [
            TracePoint(seconds=t, iteration=k, cost=c, lower_bound=b) for t, k, c, b in stored.trace
        ]
        return super().from_entry(stored).model_copy(update={"trace": trace})

    def with_proof(self, stored: EntryRun, instance: Instance) -> EntryRun:
        """A heuristic's own dispatch need not be the cheapest, and only that can be recomputed."""
        if stored.commitment is None:
            return stored
        commitment = commitments.from_text(stored.commitment, instance.shape)
        return stored.model_copy(update={"dispatch_cost": check(instance, commitment).cost})

    def with_details(self, stored: TimedEntryRun, instance: Instance) -> EntryRun:
        suite = suite_of(instance.name)
        if stored.commitment is None or not (suite and suite.has_holdouts):
            return stored
        commitment = commitments.from_text(stored.commitment, instance.shape)
        cost = check(instance, commitment, holdout=True).cost
        return stored.model_copy(update={"holdout_cost": cost})

    def evident_faults(self, stored: TimedEntryRun, protocol: Protocol) -> Iterator[str]:
        yield from super().evident_faults(stored, protocol)
        yield from _proof_faults(stored)
        run = self.from_entry(stored)
        if any(a > b for a, b in pairwise([*(x.seconds for x in run.trace), run.seconds])):
            yield "the trace's times fall, or pass the end of the run"
        costs = (math.inf if x.cost is None else x.cost for x in run.trace)
        if any(a < b for a, b in pairwise(costs)):
            yield "the trace's cost rises"
        if point_at(run.trace, math.inf).cost != run.cost:
            yield "the trace does not end at the final cost"
        yield from self._figure_faults(run, protocol)

    @abstractmethod
    def _figure_faults(self, run: Any, protocol: Protocol) -> Iterator[str]:
        """Which of the track's own figures do not follow from the trace."""

    def certificate_faults(self, stored: TimedEntryRun, instance: Instance) -> Iterator[str]:
        if stored.commitment is not None:
            commitment = commitments.from_text(stored.commitment, instance.shape)
            yield from cost_faults(instance, commitment, stored.dispatch_cost)
            if stored.holdout_cost is not None:
                faults = cost_faults(load_holdout(instance), commitment, stored.holdout_cost)
                yield from (f"on the hold-out, {fault}" for fault in faults)
        yield from super().certificate_faults(stored, instance)


def _proof_faults(run: TimedEntryRun) -> Iterator[str]:
    if (run.cost is None) != (run.commitment is None):
        yield "a cost and a commitment must come together"
    if run.holdout_cost is not None and run.commitment is None:
        yield "a hold-out cost needs a commitment"
    if run.certified and (run.lower_bound is None) != (run.prices is None):
        yield "a certified bound and its prices must come together"
    if run.cost is not None:
        slack = COST_SLACK * abs(run.cost)
        if run.dispatch_cost is not None and run.cost < run.dispatch_cost - slack:
            yield (
                f"the cost {run.cost:,.2f} is below {run.dispatch_cost:,.2f}, "
                "that of the commitment's cheapest dispatch"
            )
        if run.lower_bound is not None and run.lower_bound > run.cost + slack:
            yield "the lower bound is above the cost"
