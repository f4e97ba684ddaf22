"""The referee's account of one run. It takes no number on trust: it recomputes each one."""

import math
import time
from dataclasses import asdict, dataclass, replace
from typing import Any

from pydantic import ValidationError

from ucbench.episode.protocol import Protocol, relative_gap
from ucbench.episode.warmup import prepare
from ucbench.errors import InputError
from ucbench.formats import commitments
from ucbench.harness.run.findings import unpack_prices, unpack_schedule
from ucbench.harness.run.messages import Message, MessageError, pack_instance
from ucbench.problem import Instance, Prices, Schedule
from ucbench.results.certificates import Refuted, proven_bound, proven_cost
from ucbench.results.records import (
    PriceRecord,
    Run,
    RunStatus,
    Tally,
    TracePoint,
)
from ucbench.results.traces import refutes
from ucbench.results.tracks import track_of
from ucbench.solvers.validity import require_valid

_DENSE_POINTS = 500  # after so many, the trace keeps one point in each thousandth of the limit
_GRACE = 0.4  # seconds in which a worker whose run is over may still return by itself
_PRICING_SHARE = 0.03  # of a run's time, for checking prices that prove no tolerance


@dataclass(frozen=True, eq=False)
class Job:
    """One run to be made.

    `reference` proves the bound that the bound track is scored against. If looking for it showed
    that there is no schedule, `infeasible` says so. With a finite `patience`, the run ends early
    once it has brought nothing for that many seconds, and for twice as long as it had lasted, if
    that leaves as many seconds for something else. `stop_cost` and `stop_time` are as for an
    `Episode`. Where several heuristics take turns, `side` is the index of the one that runs.
    The limit is in `calibrated` seconds, or else in those of the wall clock.
    """

    instance: Instance
    protocol: Protocol
    seed: int = 0
    reference: Prices | None = None
    infeasible: str = ""
    patience: float = math.inf
    stop_cost: float = -math.inf
    stop_time: float = math.inf
    side: int = 0
    calibrated: bool = True


class Scorecard:
    """Fed with the worker's messages, in order, each with the time at which it arrived.

    Its times are seconds since the run `began`.
    """

    endings = ("solved", "time_limit", "exhausted", "crashed", "exited", "infeasible_instance")

    def __init__(self, job: Job) -> None:
        self.job, self._rules = job, job.protocol  # the rules, in seconds of the wall clock
        self.schedule: Schedule | None = None
        self._upper, self._proven, self._claimed = math.inf, -math.inf, -math.inf
        self._prices: Prices | None = None
        self._unchecked: tuple[TracePoint, Prices] | None = None
        self._promised, self._next_pricing = math.inf, 0.0
        self._trace: list[TracePoint] = []
        self._reached: dict[float, TracePoint] = {}
        self._tally = Tally()
        self._last_news = self.began = 0.0

    def briefing(self) -> Message:
        """What the worker prepares, off the clock."""
        packed = pack_instance(self.job.instance)
        return replace(packed, data=packed.data | {"timed": self.job.calibrated})

    def prepare(self) -> None:
        """Compile what checking needs, lest that take a core from the run."""
        prepare(self.job.instance)

    def opening(self, limit: float) -> Message:
        """The order that starts a run, which has `limit` seconds of the wall clock."""
        job, stretch = self.job, limit / self.job.protocol.time_limit
        checkpoints = tuple(stretch * seconds for seconds in job.protocol.checkpoints)
        self._rules = replace(job.protocol, time_limit=limit, checkpoints=checkpoints)
        stops = {"stop_cost": job.stop_cost, "stop_time": job.stop_time}
        self.began = time.perf_counter()
        return Message("go", {"protocol": asdict(self._rules), "seed": job.seed, **stops})

    @property
    def deadline(self) -> float:
        """When the worker is stopped, unless it has ended the run."""
        return self.over_at + _GRACE

    def seconds_used(self, seconds: float) -> float:
        """The heuristic's part of the run's first `seconds`, which is all of them."""
        return seconds

    @property
    def over_at(self) -> float:
        """When the run ends, unless more is found."""
        if self.solved_at is not None:
            return self.solved_at
        if self._upper <= self.job.stop_cost:
            return self._last_news
        limit, patience = self._rules.time_limit, self.job.patience
        idle_at = self._last_news + max(patience, 2 * self._last_news)
        return idle_at if idle_at + patience <= limit else limit

    @property
    def standing(self) -> tuple[int, float | None, float | None]:
        """The iteration, cost and bound, for display: the bound may not be checked yet."""
        lower = _finite(self._promised) or _finite(self._lower)
        return self._tally.iteration, _finite(self._upper), lower

    @property
    def solved_at(self) -> float | None:
        """When the tightest tolerance was proven."""
        tolerances = self.job.protocol.tolerances
        point = self._reached.get(tolerances[-1]) if tolerances else None
        return point.seconds if point else None

    def enter(self, seconds: float, message: Message) -> None:
        """Take a message into account. Raises MessageError for one that cannot be right."""
        try:
            if message.kind == "tally":
                self._tally = Tally(**message.data)
            elif seconds <= self._rules.time_limit and self.solved_at is None:
                self._enter_bound(seconds, message.get("iteration", int), message)
                self._last_news = seconds
        except Refuted as error:
            raise MessageError(f"the referee found that {error}") from None
        except (InputError, ValidationError, TypeError, OverflowError) as error:
            raise MessageError(f"the worker sent a bad {message.kind!r} message: {error}") from None

    def _enter_bound(self, seconds: float, iteration: int, message: Message) -> None:
        if message.kind == "schedule":
            schedule = unpack_schedule(message, self.job.instance)
            if (cost := proven_cost(self.job.instance, schedule)) < self._upper:
                self._check_prices_if_due(seconds, cost)
                self.schedule, self._upper = schedule, cost
                self._mark(seconds, iteration)
        elif message.kind == "prices":
            prices = unpack_prices(message)
            require_valid(self.job.instance, prices)
            self._unchecked = (
                TracePoint(seconds=seconds, iteration=iteration, cost=None, lower_bound=None),
                prices,
            )
            promised = message.data.get("bound")
            self._promised = promised if isinstance(promised, float) else math.inf
            if self.schedule:
                self._check_prices_if_due(seconds, self._upper)
        elif message.kind == "claim":
            if self._lower < (bound := float(message.get("bound", float | int))) < math.inf:
                self._claimed = bound
                self._mark(seconds, iteration)
        else:
            raise MessageError(f"the worker sent an unknown {message.kind!r} message")

    @property
    def _lower(self) -> float:
        """A claim that a checked schedule refutes counts for nothing."""
        return self._proven if self._refutes(self._claimed) else max(self._proven, self._claimed)

    def _refutes(self, bound: float | None) -> bool:
        return refutes(self._upper, bound)

    def _check_prices_if_due(self, seconds: float, upper: float) -> None:
        """Pricing could take a core from the worker, so most prices just wait to be superseded.

        The bound that the worker promises decides only when prices are checked.
        """
        gap = relative_gap(upper, min(self._promised + 1e-9 * abs(upper), upper))
        decisive = any(gap <= x and x not in self._reached for x in self.job.protocol.tolerances)
        if self._unchecked and (decisive or seconds >= self._next_pricing):
            began = time.perf_counter()
            self._check_prices()
            self._next_pricing = seconds + (time.perf_counter() - began) / _PRICING_SHARE

    def _check_prices(self) -> None:
        if self._unchecked:
            (when, prices), self._unchecked = self._unchecked, None
            bound = proven_bound(self.job.instance, prices)
            if bound > self._proven:
                self._prices, self._proven = prices, bound
                last = self._trace[-1].seconds if self._trace else 0.0
                self._mark(max(when.seconds, last), when.iteration)

    def _mark(self, seconds: float, iteration: int) -> None:
        protocol, trace = self._rules, self._trace
        cost, lower = _finite(self._upper), _finite(self._lower)
        point = TracePoint(seconds=seconds, iteration=iteration, cost=cost, lower_bound=lower)
        if len(trace) > _DENSE_POINTS and seconds - trace[-2].seconds < protocol.time_limit / 1000:
            read = any(trace[-1].seconds <= t < seconds for t in protocol.checkpoints)
            if not read and trace[-1] not in self._reached.values():
                trace.pop()
        trace.append(point)
        self._reached = {x: p for x, p in self._reached.items() if not self._refutes(p.lower_bound)}
        for tolerance in protocol.tolerances:
            if relative_gap(self._upper, self._lower) <= tolerance:
                self._reached.setdefault(tolerance, point)

    def close(self, status: RunStatus, seconds: float, **details: Any) -> Run:
        """The run's record. `status` says how the episode ended."""
        job, limit, tally = self.job, self._rules.time_limit, self._tally
        if status != "infeasible_instance":
            self._check_prices()
        lower, prices = self._lower, self._prices
        if job.reference:
            lower, prices = proven_bound(job.instance, job.reference), job.reference
        if self.solved_at is not None:
            status, seconds = "solved", self.solved_at
        elif status == "solved":  # by the worker's account, but late or on a refuted claim
            status = "time_limit" if seconds >= limit else "exhausted"
        if self.schedule is None and status in ("exhausted", "time_limit"):
            if tally.rejections:
                status = "rejected"
            elif status == "exhausted":
                status = "no_schedule"
        return track_of(job.protocol).record(
            job.protocol,
            instance=job.instance.name,
            fingerprint=job.instance.fingerprint,
            seed=job.seed,
            status=status,
            seconds=min(seconds, limit),
            raw_limit=limit,
            iterations=max([tally.iteration, *(point.iteration for point in self._trace)]),
            cost=_finite(self._upper),
            lower_bound=_finite(lower),
            certified=job.reference is not None or self._claimed == -math.inf,
            outcomes=tally.outcomes,
            rejections=tally.rejections,
            moves=tally.moves,
            trace=self._trace,
            commitment=commitments.to_digits(self.schedule.commitment) if self.schedule else None,
            prices=PriceRecord.of(prices) if prices else None,
            **details,
        )


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
