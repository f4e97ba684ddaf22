"""What a track is: all that differs between one way of scoring runs and another."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar

from ucbench.display.table import Cell, Table, counted, percent
from ucbench.episode.protocol import MAX_SECONDS, Protocol
from ucbench.errors import InputError
from ucbench.problem import Instance, Prices
from ucbench.results.calibration import NOMINAL_SECONDS
from ucbench.results.certificates import bound_faults
from ucbench.results.metrics import Metric
from ucbench.results.records import FAULTS, EntryRun, Run, TracePoint
from ucbench.results.reference import reference_prices, tuning_prices
from ucbench.results.traces import final_gap
from ucbench.suites import Suite

Summary = dict[str, Any]
WHOLE = 0.99
"""A run that was allowed this share of the limit, in calibrated seconds, had all of it."""

ROUNDING = 1e-3  # seconds, by which an entry's times may disagree
_CUT_SHORT = {"(short)": "Some runs were stopped before the limit in calibrated seconds."}
_FLAGS = {
    "multi_core": {"‡": "Some runs used more than one core, so their times are too short."},
    "starved": {"§": "Some runs had less than a whole core, so their times may be too long."},
}


def rounded(seconds: float) -> float:
    """A time as an entry stores it."""
    return round(seconds, 4)


class Track(ABC):
    """A track has no state. Methods that take many runs expect them `as_ranked`, unless they say.

    Attributes
    ----------
    name
        What ``--track`` takes, and files hold.
    task
        The track belongs to the suites that have the same `Suite.task`.
    default_suite
        Where its boards are looked for, if no suite is named.
    run_type, entry_type
        The record of a run, with the track's own figures, and what an entry keeps of it.
    certificates
        The fields of a run that prove its figures.
    timed
        Whether a run is a search against the clock, so that it has a trace and a best known cost.
    has_reference
        Whether runs are scored against a bound that is found off the clock.
    has_control
        Whether a rank needs the control on fresh demand.
    has_room
        Whether a board says how far its best entry ends above the best known costs.
    quick_share
        Of the standard time limit, for ``--quick``.
    counting
        How a run without a value of its own counts, as a sentence.
    score_shift
        What is added to `score` before a ratio is taken, since a score of 0 has none.
    score_range
        If set, a race pairs scores by their difference, and allows for one of at least this size.
    """

    name: ClassVar[str]
    task: ClassVar[str] = Suite.task
    default_suite: ClassVar[str] = "synth200"
    run_type: ClassVar[type[Run]]
    entry_type: ClassVar[type[EntryRun]]
    certificates: ClassVar[frozenset[str]] = frozenset({"commitment", "prices"})
    timed: ClassVar[bool] = False
    has_reference: ClassVar[bool] = False
    has_control: ClassVar[bool] = False
    has_room: ClassVar[bool] = False
    quick_share: ClassVar[float] = 1.0
    counting: ClassVar[str] = ""
    score_shift: ClassVar[float] = 0.0
    score_range: ClassVar[float | None] = None

    # The rules

    @abstractmethod
    def limits(self, suite: Suite | None) -> Mapping[str, tuple[float, ...]]:
        """By the name of each protocol, the rising times that matter. The last is the limit."""

    def protocol(
        self,
        tolerances: Iterable[float] = (),
        name: str = "standard",
        time_limit: float | None = None,
        *,
        suites: Iterable[Suite | None] = (),
        quick: bool = False,
    ) -> Protocol:
        """The usual rules, with the longest times of the `suites`. None has the default times."""
        offers = [self.limits(suite) for suite in suites] or [self.limits(None)]
        limits = max(offers, key=lambda offer: offer["standard"][::-1])
        if name not in limits:
            raise InputError(f"unknown protocol {name!r}: choose {' or '.join(limits)}")
        if quick and time_limit is None:
            time_limit = float(f"{self.quick_share * limits['standard'][-1]:.3g}")
        limit = limits[name][-1] if time_limit is None else float(time_limit)
        if limit > MAX_SECONDS:
            raise InputError(f"the time limit must be at most {MAX_SECONDS:,.0f} seconds")
        plain = Protocol(self.name, limit, name=name)
        return self._with_levels(plain, tuple(tolerances), limits[name])

    def _with_levels(
        self, plain: Protocol, tolerances: tuple[float, ...], times: tuple[float, ...]
    ) -> Protocol:
        """`plain` with what else the track needs, from the suite's tolerances and usual times."""
        return plain

    def shared_protocol(self, protocols: Sequence[Protocol]) -> Protocol:
        """The rules under which runs of all these can be compared. Else it raises InputError."""
        return min(protocols, key=lambda x: x.time_limit)

    def narrowing(self, protocols: Sequence[Protocol]) -> Iterator[str]:
        """A sentence on each difference between `protocols`, and what comparing does about it."""
        if len(limits := sorted({x.time_limit for x in protocols})) > 1:
            yield f"The time limits differ: {self._limits_in_words(limits[0], limits[-1])}"

    def _limits_in_words(self, shortest: float, longest: float) -> str:
        return f"some runs had {shortest:g} s, and others {longest:g} s."

    def target(self, protocol: Protocol) -> float | None:
        """The gap whose proof ends a run, if there is one."""
        return None

    def reference(self, instance: Instance, tuning: bool = False) -> Prices | None:
        """The prices that prove the reference bound, if the track has one.

        For `tuning` a nearly converged bound will do. Raises InfeasibleError if there is no
        schedule.
        """
        if not self.has_reference:
            return None
        return tuning_prices(instance) if tuning else reference_prices(instance)

    # One run

    def record(self, protocol: Protocol, **fields: Any) -> Run:
        """The record of a run, with the figures that follow from `fields`."""
        return self.with_figures(self.run_type(track=self.name, **fields), protocol)

    def with_figures(self, run: Any, protocol: Protocol) -> Run:
        """`run` with the figures that follow from the rest of it computed anew."""
        return run.model_copy(update={"gap": final_gap(run.cost, run.lower_bound)})

    def as_ranked(self, run: Run, protocol: Protocol) -> Run:
        """The run as every table counts it: in calibrated seconds, and under `protocol`.

        If the clock stopped it before it had had the limit, its status becomes ``cut_short``. A
        run that is as ranked can be read again under a narrower protocol.
        """
        allowed, status = run.raw_limit or protocol.time_limit, run.status
        if self._wanted_more(run, allowed) and allowed * run.speed < WHOLE * protocol.time_limit:
            status = "cut_short"
        elif status == "cut_short":
            status = "time_limit"
        changed = {
            "status": status,
            "seconds": run.seconds * run.speed,
            "raw_limit": allowed * run.speed,
            "calibration_seconds": run.calibration_seconds and NOMINAL_SECONDS,
        }
        return run.model_copy(update=changed)

    def _wanted_more(self, run: Run, allowed: float) -> bool:
        """Whether the run would have used more than the seconds that it was `allowed`."""
        return run.status in ("time_limit", "cut_short")

    @abstractmethod
    def failed(self, run: Any) -> bool:
        """Whether a stored run gave no whole answer, through a fault of its own."""

    def was_interrupted(self, run: Any) -> bool:
        """Whether the run's message says why it could not go on."""
        return run.status in (*FAULTS, "infeasible_instance")

    def when(self, runs: Sequence[Any]) -> str:
        """How far these interrupted runs had come, to follow their status."""
        return ""

    def run_in_words(self, run: Run, protocol: Protocol) -> str:
        """A stored run's status, time and figure, for a line of progress."""
        run = self.as_ranked(run, protocol)
        return f"{run.status:<11} {run.seconds:5.2f} calibrated s  {self._figure_in_words(run)}"

    def _figure_in_words(self, run: Any) -> str:
        return f"gap {percent(run.gap)}"

    def trace_gap(self, run: Run, point: TracePoint) -> float | None:
        """The gap that a picture shows for a point of the trace."""
        return final_gap(point.cost, run.lower_bound)

    # Many runs

    @abstractmethod
    def metrics(self, protocol: Protocol) -> list[Metric]:
        """What runs are sorted and paired by. The first decides, and the rest break ties."""

    def columns(self, protocol: Protocol) -> list[Metric]:
        """What a board shows, with the deciding metric first."""
        return self.metrics(protocol)

    def summarise(self, runs: Sequence[Run], protocol: Protocol) -> Summary:
        """The summary of runs as they are stored. docs/experiments.md has its keys."""
        ranked = [self.as_ranked(run, protocol) for run in runs]
        return {
            "runs": len(runs),
            "statuses": dict(Counter(run.status for run in ranked)),
            "certified": all(run.certified for run in runs),
            **self._figures(ranked, protocol),
        }

    @abstractmethod
    def _figures(self, runs: Sequence[Any], protocol: Protocol) -> Summary:
        """The track's own part of the summary."""

    def shortfall(self, runs: Sequence[Run], protocol: Protocol) -> float:
        """A share of the runs that ranks them lower, whatever their `metrics` and by no chance."""
        return 0.0

    def objection(self, runs: Sequence[Any]) -> str | None:
        """Why these runs' figures may be too good, so that they earn no rank."""
        if 2 * sum("multi_core" in run.flags for run in runs) > len(runs):
            return "Most of its runs used more than one core."
        return None

    def handicap(self, runs: Sequence[Run]) -> str | None:
        """Why these runs' figures may be too poor, so that they earn no rank and lose to nobody."""
        total = counted(len(runs), "run")
        if short := [run.seconds for run in runs if run.status == "cut_short"]:
            return (
                f"{len(short)} of its {total} did not have the whole limit, but as little as "
                f"{min(short):.3g} calibrated seconds."
            )
        if starved := sum(map(self._suffered_starving, runs)):
            return f"{starved} of its {total} had less than a whole core."
        return None

    def _suffered_starving(self, run: Run) -> bool:
        return "starved" in run.flags

    # Experiments

    def trial_limit(self, suite: Suite | None) -> float:
        """The time limit of a run in `score` and `race`, which need many runs."""
        return self.limits(suite)["standard"][-1]

    def score(self, run: Run, protocol: Protocol) -> float:
        """One number for a stored run, in the deciding metric's unit, by which a race pairs it."""
        return self.metrics(protocol)[0].value(self.as_ranked(run, protocol))

    def total_score(self, runs: Sequence[Run], protocol: Protocol) -> float:
        """One number for a heuristic's stored runs, in the unit of `score`."""
        return self.metrics(protocol)[0].mean([self.as_ranked(run, protocol) for run in runs])

    def score_rule(self, protocol: Protocol) -> tuple[str, str]:
        """A noun for `score`, and a sentence that defines it."""
        name = self.metrics(protocol)[0].name
        return name, f"Each run is scored by its {name}."

    # Words and tables

    @abstractmethod
    def measure(self, protocol: Protocol) -> str:
        """What is measured, to follow "The track measures"."""

    @abstractmethod
    def rule(self, protocol: Protocol) -> str:
        """How a board is sorted, in sentences."""

    @abstractmethod
    def legend(self, clock: str) -> str:
        """What the `columns` hold, in sentences. `clock` is such as "calibrated seconds"."""

    @abstractmethod
    def outcome(self, summary: Summary, protocol: Protocol) -> str:
        """How the runs did, in one sentence."""

    @abstractmethod
    def summary_table(self, summary: Summary) -> Table:
        """The summary for a reader, without a title."""

    def plain_means(self, summary: Summary) -> dict[str, Cell]:
        """Further figures for a board's page, by their titles."""
        return {}

    def marks(self, runs: Sequence[Any], protocol: Protocol) -> dict[str, str]:
        """The marks that qualify these runs' figures, each with its footnote."""
        found = dict(_CUT_SHORT) if any(run.status == "cut_short" for run in runs) else {}
        for flag, mark in _FLAGS.items():
            if any(flag in run.flags for run in runs):
                found |= mark
        return found

    # Entries

    def to_entry(self, run: Run, protocol: Protocol) -> EntryRun:
        """What an entry keeps. Output and messages may quote paths, or third-party data."""
        changed = self._entry_fields(run, protocol) | {"seconds": rounded(run.seconds)}
        kept = run.model_dump(include=self.entry_type.model_fields.keys() - changed.keys())
        return self.entry_type.model_validate(kept | changed)

    @abstractmethod
    def _entry_fields(self, run: Any, protocol: Protocol) -> dict[str, Any]:
        """The fields that an entry has in another form than `run`."""

    def with_proof(self, stored: EntryRun, instance: Instance) -> EntryRun:
        """`stored` with whatever else `certificate_faults` will compare, which may take solving."""
        return stored

    def with_details(self, stored: Any, instance: Instance) -> EntryRun:
        """A proven run with what else a board shows of it, which `certificate_faults` checks."""
        return stored

    def from_entry(self, stored: Any) -> Run:
        """The record of an entry's run, without its commitment, prices and trace."""
        fields = stored.model_dump(exclude={"commitment", "prices", "trace"})
        gap = final_gap(stored.cost, stored.lower_bound)
        return self.run_type(**fields, track=self.name, gap=gap)

    def evident_faults(self, stored: Any, protocol: Protocol) -> Iterator[str]:
        """Where an entry's run disagrees with itself. It needs no instance."""
        if stored.seconds > (stored.raw_limit or protocol.time_limit) + ROUNDING:
            yield f"it ran for {stored.seconds:g} s, past the limit"

    def certificate_faults(self, stored: Any, instance: Instance) -> Iterator[str]:
        """Where the figures differ from what the certificates prove. A track adds its cost's."""
        if stored.prices is not None and stored.certified:
            yield from bound_faults(instance, stored.prices.to_prices(), stored.lower_bound)
