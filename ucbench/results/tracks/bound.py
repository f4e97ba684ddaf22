"""The track ``bound``: how near a heuristic's cost is to a reference bound at each checkpoint."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ucbench.display.table import Table, counted, number, percent
from ucbench.episode.protocol import Protocol
from ucbench.results.metrics import GAP, Metric, Unit, interval_text, listed
from ucbench.results.records import Run, TracePoint, label
from ucbench.results.traces import capped_gap, point_at
from ucbench.results.tracks.base import ROUNDING, Summary
from ucbench.results.tracks.timed import TimedRun, TimedTrack
from ucbench.suites.suite import DEFAULT_CHECKPOINTS, Suite

_PAPERS_CHECKPOINTS = (60.0, 120.0, 300.0)
_INTEGRAL = Unit("seconds", ".3f")


def _gap_at(seconds: float) -> Metric:
    key, title = label(seconds), f"at {seconds:g} s"
    return Metric(
        f"gap {title}",
        title,
        GAP,
        value=lambda run: capped_gap(run.cost_at.get(key), run.lower_bound),
        reached=lambda run: run.cost_at.get(key) is not None,
        most=1.0,
    )


def _integral(limit: float) -> Metric:
    """A run without a reference counts like one without a schedule."""

    def value(run: TimedRun) -> float:
        return limit if run.primal_integral is None else run.primal_integral

    return Metric("primal integral", "integral", _INTEGRAL, value, most=limit)


def _pace(run: Run) -> float:
    """The limit's seconds in one of the trace. A run without a `raw_limit` had raw checkpoints."""
    return run.speed if run.raw_limit else 1.0


def _steps(run: Run, limit: float) -> tuple[list[float], list[float]]:
    """Each gap that the run had up to the limit, and for how long."""
    trace = [point for point in run.trace if point.seconds * _pace(run) <= limit]
    gaps = [1.0, *(capped_gap(point.cost, run.lower_bound) for point in trace)]
    return gaps, np.diff([0.0, *(x.seconds * _pace(run) for x in trace), limit]).tolist()


class BoundTrack(TimedTrack):
    """Only costs count, and a run takes its whole limit."""

    name = "bound"
    has_reference = True
    has_room = True
    quick_share = 0.1
    score_shift = 1e-5  # reference bounds are about this exact, so a smaller gap counts for little

    def limits(self, suite: Suite | None) -> dict[str, tuple[float, ...]]:
        standard = tuple(map(float, suite.checkpoints if suite else DEFAULT_CHECKPOINTS))
        return {"standard": standard, "paper": _PAPERS_CHECKPOINTS}

    def _with_levels(
        self, plain: Protocol, tolerances: tuple[float, ...], times: tuple[float, ...]
    ) -> Protocol:
        """Another time limit moves the checkpoints in proportion."""
        limit = plain.time_limit
        earlier = (float(f"{time * limit / times[-1]:.3g}") for time in times[:-1])
        return replace(plain, checkpoints=(*earlier, limit))

    def with_figures(self, run: Run, protocol: Protocol) -> Run:
        integral = float(np.dot(*_steps(run, protocol.time_limit)))
        points = {label(t): point_at(run.trace, t / _pace(run)) for t in protocol.checkpoints}
        figures = {
            "cost_at": {key: point.cost for key, point in points.items()},
            "primal_integral": None if run.lower_bound is None else integral,
        }
        return super().with_figures(run.model_copy(update=figures), protocol)

    def metrics(self, protocol: Protocol) -> list[Metric]:
        return [_gap_at(seconds) for seconds in reversed(protocol.checkpoints)]

    def columns(self, protocol: Protocol) -> list[Metric]:
        return [*self.metrics(protocol), _integral(protocol.time_limit)]

    def _figures(self, runs: Sequence[Run], protocol: Protocol) -> Summary:
        gaps = {label(seconds): _gap_at(seconds) for seconds in protocol.checkpoints}
        integral = _integral(protocol.time_limit)
        return super()._figures(runs, protocol) | {
            "checkpoints": {
                key: {
                    "found": x.count(runs),
                    "mean_gap": x.mean(runs),
                    "interval": x.interval(runs),
                }
                for key, x in gaps.items()
            },
            "primal_integral": integral.mean(runs),
            "primal_integral_interval": integral.interval(runs),
        }

    def shortfall(self, runs: Sequence[Run], protocol: Protocol) -> float:
        """The share without a schedule. One such run widens an interval until it says nothing."""
        return 1 - _gap_at(protocol.time_limit).count(runs) / len(runs)

    def trial_limit(self, suite: Suite | None) -> float:
        """The suite's first checkpoint."""
        return self.limits(suite)["standard"][0]

    def score(self, run: Run, protocol: Protocol) -> float:
        """The geometric mean of the gap over time, shifted by `score_shift`."""
        return self._geometric_mean(*_steps(self.as_ranked(run, protocol), protocol.time_limit))

    def total_score(self, runs: Sequence[Run], protocol: Protocol) -> float:
        return self._geometric_mean([self.score(run, protocol) for run in runs])

    def _geometric_mean(self, gaps: list[float], lengths: list[float] | None = None) -> float:
        mean = np.average(np.log1p(np.array(gaps) / self.score_shift), weights=lengths)
        return min(float(self.score_shift * np.expm1(mean)), max(gaps))

    def score_rule(self, protocol: Protocol) -> tuple[str, str]:
        seconds = f"{protocol.time_limit:g} calibrated seconds"
        return "gap", f"The gap is a geometric mean over {seconds}."

    def measure(self, protocol: Protocol) -> str:
        times = listed(f"{x:g}" for x in protocol.checkpoints)
        return f"the gap to a reference bound after {times} s"

    def rule(self, protocol: Protocol) -> str:
        return (
            f"Ranked by the share of runs with a schedule at {protocol.time_limit:g} s, and then "
            "by the mean gap to the reference bound. Equal gaps go to the earlier checkpoints in "
            "turn."
        )

    def legend(self, clock: str) -> str:
        return (
            f"The mean gap at each time, in {clock}, and its integral over time. In brackets: the "
            "runs with a schedule, if not all."
        )

    def outcome(self, summary: Summary, protocol: Protocol) -> str:
        found = summary["checkpoints"][label(protocol.checkpoints[-1])]["found"]
        runs = counted(summary["runs"], "run")
        return f"{found} of {runs} had a schedule at {protocol.time_limit:g} s."

    def summary_table(self, summary: Summary) -> Table:
        rows = [
            (
                f"{seconds} s",
                f"{row['found']}/{summary['runs']}",
                percent(row["mean_gap"]),
                interval_text(row["interval"], GAP.form),
            )
            for seconds, row in summary["checkpoints"].items()
        ]
        notes = [f"Mean primal integral {number(summary['primal_integral'], _INTEGRAL.form)} s."]
        header = ("time", "schedules", "mean gap to reference", "95% interval")
        return Table.of(header, rows, notes=notes)

    def _thinned(self, trace: Sequence[TracePoint], protocol: Protocol) -> list[TracePoint]:
        """Each new cost. The run's own bounds are not scored, so they are left out."""
        kept: list[TracePoint] = []
        for point in trace:
            if point.cost != (kept[-1].cost if kept else None):
                kept.append(point.model_copy(update={"lower_bound": None}))
        return kept

    def _figure_faults(self, run: TimedRun, protocol: Protocol) -> Iterator[str]:
        for seconds in protocol.checkpoints:
            costs = (
                point_at(run.trace, seconds / _pace(run) + ROUNDING).cost,
                run.cost_at.get(label(seconds)),
                point_at(run.trace, seconds / _pace(run) - ROUNDING).cost,
            )
            least, stated, most = (math.inf if x is None else x for x in costs)
            if not least <= stated <= most:
                yield f"the cost at {seconds:g} s does not follow from the trace"
        integral = np.dot(*_steps(run, protocol.time_limit))
        if run.lower_bound is None or not run.certified:
            yield "the bound track needs the reference bound, with its prices"
        elif run.primal_integral is None or abs(run.primal_integral - integral) > ROUNDING:
            yield "the primal integral does not follow from the trace"
