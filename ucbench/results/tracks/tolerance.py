"""The track ``tolerance``: how soon a heuristic's schedule is proven to be within each gap."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import fmean
from typing import Any

from ucbench.display.table import Cell, Table, counted, number, percent, share
from ucbench.episode.protocol import Protocol
from ucbench.errors import InputError
from ucbench.results.metrics import SECONDS, Metric, interval_text, listed
from ucbench.results.records import Run, TracePoint, label
from ucbench.results.traces import capped_gap, final_gap, first_within, point_at
from ucbench.results.tracks.base import ROUNDING, Summary
from ucbench.results.tracks.timed import FINAL_GAP, TimedRun, TimedTrack
from ucbench.suites.suite import DEFAULT_CHECKPOINTS, DEFAULT_TIME_LIMIT, Suite

_PAPERS_LIMIT = 600.0
_STEP = 0.9  # an entry keeps a better bound if it shrinks the gap to this share
_LEAST_SCORE = 1e-3  # seconds


def _time_to(tolerance: float, limit: float) -> Metric:
    key = label(tolerance)

    def seconds(run: TimedRun) -> float:
        found = run.time_to_tolerance.get(key)
        return limit if found is None else found

    def solved(run: TimedRun) -> bool:
        return run.time_to_tolerance.get(key) is not None

    title = f"to {share(tolerance)}"
    return Metric(f"time {title}", title, SECONDS, seconds, solved, most=limit)


class ToleranceTrack(TimedTrack):
    """A run must find its own bound, and ends when it has proven the tightest tolerance."""

    name = "tolerance"
    quick_share = 8 / 60

    def limits(self, suite: Suite | None) -> dict[str, tuple[float, ...]]:
        standard = float(suite.time_limit) if suite else DEFAULT_TIME_LIMIT
        return {"standard": (standard,), "paper": (_PAPERS_LIMIT,)}

    def _with_levels(
        self, plain: Protocol, tolerances: tuple[float, ...], times: tuple[float, ...]
    ) -> Protocol:
        return replace(plain, tolerances=tolerances)

    def shared_protocol(self, protocols: Sequence[Protocol]) -> Protocol:
        shortest = super().shared_protocol(protocols)
        shared = [x for x in shortest.tolerances if all(x in p.tolerances for p in protocols)]
        if not shared:
            raise InputError("they have no tolerance in common")
        return replace(shortest, tolerances=tuple(shared))

    def narrowing(self, protocols: Sequence[Protocol]) -> Iterator[str]:
        yield from super().narrowing(protocols)
        if len({x.tolerances for x in protocols}) > 1:
            yield "The tolerances differ: only the shared ones count."

    def target(self, protocol: Protocol) -> float:
        return protocol.tolerances[-1]

    def with_figures(self, run: Run, protocol: Protocol) -> Run:
        proofs = {label(x): first_within(run.trace, x) for x in protocol.tolerances}
        figures = {
            "time_to_tolerance": {key: x and x.seconds for key, x in proofs.items()},
            "iterations_to_tolerance": {key: x and x.iteration for key, x in proofs.items()},
        }
        return super().with_figures(run.model_copy(update=figures), protocol)

    def trace_gap(self, run: Run, point: TracePoint) -> float | None:
        return final_gap(point.cost, point.lower_bound)

    def metrics(self, protocol: Protocol) -> list[Metric]:
        times = [_time_to(x, protocol.time_limit) for x in reversed(protocol.tolerances)]
        return [*times, FINAL_GAP]

    def _figures(self, runs: Sequence[Any], protocol: Protocol) -> Summary:
        rows = {}
        for tolerance in protocol.tolerances:
            key, time = label(tolerance), _time_to(tolerance, protocol.time_limit)
            iterations = (
                run.iterations_to_tolerance[key] if time.reached(run) else run.iterations
                for run in runs
            )
            rows[key] = {
                "solved": time.count(runs),
                "mean_seconds": fmean(map(time.value, runs)),
                "shifted_geometric_mean": time.mean(runs),
                "interval": time.interval(runs),
                "mean_iterations": fmean(iterations),
            }
        return super()._figures(runs, protocol) | {"tolerances": rows}

    def objection(self, runs: Sequence[Run]) -> str | None:
        if not all(run.certified for run in runs):
            return "Its lower bounds are claims, which no prices prove."
        if all(run.lower_bound is None for run in runs):
            return "None of its runs has a lower bound that prices prove."
        return super().objection(runs)

    def trial_limit(self, suite: Suite | None) -> float:
        """The suite's second checkpoint, if it has one."""
        return (suite.checkpoints if suite else DEFAULT_CHECKPOINTS)[:2][-1]

    def score(self, run: Run, protocol: Protocol) -> float:
        """Unsolved runs would tie at the limit, so each is stretched by the gap that it left."""
        run, target = self.as_ranked(run, protocol), self.target(protocol)
        if proof := first_within(run.trace, target):
            return max(proof.seconds, _LEAST_SCORE)
        return protocol.time_limit * max(capped_gap(run.cost, run.lower_bound) / target, 1.0)

    def score_rule(self, protocol: Protocol) -> tuple[str, str]:
        return "time", (
            f"The time is that to a proven gap of {share(self.target(protocol))}, in calibrated "
            f"seconds. An unsolved run counts as the limit of {protocol.time_limit:g} s, times its "
            "final gap over that one."
        )

    def measure(self, protocol: Protocol) -> str:
        return f"the time to a proven gap of {listed(map(share, protocol.tolerances))}"

    def rule(self, protocol: Protocol) -> str:
        return (
            f"Ranked by calibrated seconds to a proven gap of {share(self.target(protocol))}: "
            "their geometric mean, shifted by 1 s, with an unsolved run counted as "
            f"{protocol.time_limit:g} s. Equal times go to the looser tolerances in turn, and then "
            "to the final gap."
        )

    def legend(self, clock: str) -> str:
        return (
            f"The time to each gap, in {clock}. In brackets: the runs that got there, if not all."
        )

    def outcome(self, summary: Summary, protocol: Protocol) -> str:
        target, runs = self.target(protocol), counted(summary["runs"], "run")
        solved = summary["tolerances"][label(target)]["solved"]
        return f"{solved} of {runs} proved {share(target)} in {protocol.time_limit:g} s."

    def summary_table(self, summary: Summary) -> Table:
        rows = [
            (
                share(float(tolerance)),
                f"{row['solved']}/{summary['runs']}",
                number(row["mean_seconds"]),
                number(row["shifted_geometric_mean"]),
                interval_text(row["interval"], SECONDS.form),
                number(row["mean_iterations"], ".1f"),
            )
            for tolerance, row in summary["tolerances"].items()
        ]
        notes = [f"Mean final gap {percent(summary['mean_gap'])}."]
        if not summary["certified"]:
            notes.append("The lower bounds are the solver's own: uncertified.")
        header = ("gap", "solved", "mean s", "geometric mean s", "95% interval", "iterations")
        return Table.of(header, rows, notes=notes)

    def plain_means(self, summary: Summary) -> dict[str, Cell]:
        """The paper's columns."""
        columns = (
            ("solved", "solved", "d"),
            ("mean s", "mean_seconds", ".2f"),
            ("iterations", "mean_iterations", ".1f"),
        )
        return {
            f"{share(float(tolerance))} {title}": Cell(format(row[key], form), row[key])
            for tolerance, row in summary["tolerances"].items()
            for title, key, form in columns
        }

    def _thinned(self, trace: Sequence[TracePoint], protocol: Protocol) -> list[TracePoint]:
        """Each new cost, each marked rise of the bound, each proof, and the last point."""
        needed = [*(first_within(trace, x) for x in protocol.tolerances), *trace[-1:]]
        kept: list[TracePoint] = []
        cost = gap = None
        for point in trace:
            now = final_gap(point.cost, point.lower_bound)
            is_marked = now is not None and (gap is None or now < _STEP * gap)
            if point.cost != cost or is_marked or point in needed:
                kept.append(point)
                cost, gap = point.cost, now
        return kept

    def _figure_faults(self, run: TimedRun, protocol: Protocol) -> Iterator[str]:
        lowers = [-math.inf if x.lower_bound is None else x.lower_bound for x in run.trace]
        if run.certified and any(a > b for a, b in pairwise(lowers)):  # a refuted claim falls
            yield "the trace's bound falls"
        if point_at(run.trace, math.inf).lower_bound != run.lower_bound:
            yield "the trace does not end at the final bound"
        for tolerance in protocol.tolerances:
            proof = first_within(run.trace, tolerance)
            stated = run.time_to_tolerance.get(label(tolerance))
            if proof is None or stated is None:
                agrees = proof is None and stated is None
            else:
                agrees = abs(proof.seconds - stated) <= ROUNDING
            if not agrees:
                yield f"the time to {share(tolerance)} does not follow from the trace"
        solved = run.time_to_tolerance.get(label(self.target(protocol))) is not None
        if solved != (run.status == "solved"):
            yield f"the status {run.status} does not follow from the times"
