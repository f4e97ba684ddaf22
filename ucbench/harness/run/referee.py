"""The referee: it keeps a worker, gives it runs, holds it to the limits, and scores what comes."""

import threading
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple, Self

import psutil

from ucbench.episode.warmup import announce_compiling, warm_up
from ucbench.errors import HeuristicError, InputError
from ucbench.harness.heuristic.loading import SuiteInfo
from ucbench.harness.heuristic.source import Source
from ucbench.harness.run import spares
from ucbench.harness.run.forks import CAN_FORK
from ucbench.harness.run.logbook import Logbook
from ucbench.harness.run.messages import Message, MessageError, pack_fleet
from ucbench.harness.run.process import WorkerProcess, cpu_seconds, memory_bytes
from ucbench.harness.run.scorecard import Job, Scorecard
from ucbench.problem import Schedule
from ucbench.results.calibration import NOMINAL_SECONDS, Speedometer
from ucbench.results.records import Run, RunStatus
from ucbench.results.tracks import track_of
from ucbench.suites import Suite
from ucbench.suites.operation import OperationSuite

DEFAULT_SETUP_LIMIT = 1800.0
_POLL = 0.1
_START_LIMIT = 600.0  # for the harness's own start, which may have to compile
_RETIRE_LIMIT = 5.0
_LEAST_SHARE = 0.8  # of a core
_TICKS = 0.05  # seconds, since the system counts processor time in hundredths
_LONGEST_STRETCH = 10.0  # of a time limit; on a slower machine, runs are cut short

Card = Scorecard | Logbook
_CARDS: dict[str, type[Card]] = {Suite.task: Scorecard, OperationSuite.task: Logbook}


def card_for(job: Job) -> Card:
    """The account of a run, which also holds the referee's side of the conversation."""
    return _CARDS[track_of(job.protocol).task](job)


@dataclass(frozen=True)
class Conditions:
    """A worker's environment, and its limits: seconds for importing and ``setup``, and bytes.

    With `spare`, a worker is kept warm afterwards for the next heuristic: see `spares`.
    """

    setup_limit: float = DEFAULT_SETUP_LIMIT
    memory_limit: int | None = None
    env: dict[str, str] = field(default_factory=dict)
    spare: bool = False

    def __post_init__(self) -> None:
        if not self.setup_limit > 0:
            raise InputError(f"the setup limit must be above 0 seconds, not {self.setup_limit}")
        if self.memory_limit is not None and not self.memory_limit > 0:
            raise InputError(f"the memory limit must be above 0, not {self.memory_limit}")


def timing_flags(seconds: float, cpu: float, elapsed: float | None = None) -> list[str]:
    """What a run's processor time says against its wall-clock time.

    `elapsed` includes the pauses of the run's clock, if it had any.

    >>> timing_flags(10, 9.9), timing_flags(10, 19), timing_flags(10, 5)
    ([], ['multi_core'], ['starved'])
    """
    if cpu > 1.2 * (elapsed or seconds) + 0.1:
        return ["multi_core"]
    return ["starved"] if cpu < _LEAST_SHARE * seconds - _TICKS else []


class Cancelled(Exception):
    """`Referee.cancel` was called."""


class _Fault(Exception):
    def __init__(self, status: RunStatus, message: str) -> None:
        self.status, self.message = status, message


class _Purpose(NamedTuple):
    """What a worker is set up for."""

    suite: SuiteInfo
    operates: bool

    @property
    def key(self) -> tuple[str | None, bool]:
        return self.suite.name, self.operates


class Referee:
    """Runs jobs one after another. The worker is kept between runs, unless it misbehaves.

    Referees whose runs are to be compared share a `speedometer`.
    """

    def __init__(
        self,
        source: Source,
        conditions: Conditions | None = None,
        progress: Callable[[int, float | None, float | None], object] | None = None,
        speedometer: Speedometer | None = None,
    ) -> None:
        self._progress, self._speedometer = progress, speedometer or Speedometer()
        self._source, self._conditions = source, conditions or Conditions()
        self._worker: WorkerProcess | None = None
        self._is_spare = self._conditions.spare and CAN_FORK
        self._n_parents = 0  # of the process that is at work. They wait, and share its memory.
        self._resting = False  # whether the worker waits for its next order
        self._purpose: _Purpose | None = None
        self._setup_faults: dict[tuple[str | None, bool], _Fault] = {}
        self._cancelled = threading.Event()
        self._next_look = 0.0
        self._busy: list[psutil.Process] = []  # the tree at the start of the run under way
        self._cpu = 0.0  # its processor time when last seen, as a tree that has ended shows none

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        worker, self._worker, self._purpose = self._worker, None, None
        if worker and self._is_spare and self._resting:
            spares.keep(worker)
        elif worker:
            worker.kill()

    def start(self) -> WorkerProcess:
        """Start a worker, unless there is one. It can then import while its first job is read."""
        start = spares.take if self._is_spare else WorkerProcess
        self._worker = self._worker or start(self._source.cwd, self._conditions.env)
        return self._worker

    def cancel(self) -> None:
        """Make `run` raise `Cancelled` soon. Any thread may call this."""
        self._cancelled.set()

    def run(self, job: Job, suite: SuiteInfo) -> tuple[Run, Schedule | None]:
        """Make one run. Raises InputError if the heuristic cannot be used at all."""
        if job.infeasible:
            return Scorecard(job).close("infeasible_instance", 0.0, message=job.infeasible), None
        card = card_for(job)
        try:
            worker = self._ready_worker(_Purpose(suite, operates=isinstance(card, Logbook)))
            worker.send(card.briefing())
            card.prepare()  # while the worker does the same
            ready = self._expect(worker, "ready", _START_LIMIT, "exited")
            self._n_parents += ready.get("in_copy", bool)
            run = self._watch(worker, card)
        except _Fault as fault:
            self.close()
            run = card.close(fault.status, 0.0, message=fault.message)
        except InputError:
            self.close()
            raise
        self._source.inputs.take_notes()
        return run, card.schedule

    def _ready_worker(self, purpose: _Purpose) -> WorkerProcess:
        if purpose.key in self._setup_faults:
            raise self._setup_faults[purpose.key]
        if self._worker and self._purpose and self._purpose.key != purpose.key:
            self._n_parents = int(CAN_FORK)
            self._retire(self._worker)
        if self._worker and self._resting and not self._worker.tree():
            self.close()
        worker, self._n_parents, self._resting = self.start(), int(CAN_FORK), False
        if not self._purpose:
            try:
                self._set_up(worker, purpose)
            except _Fault as fault:
                self._setup_faults[purpose.key] = fault
                raise
        return worker

    def _set_up(self, worker: WorkerProcess, purpose: _Purpose) -> None:
        source, suite = self._source, purpose.suite
        order = {
            "name": source.name,
            "path": str(source.path),
            "params": source.params,
            "function": source.function and asdict(source.function),
            "ledger": source.inputs.ledger,
            "operates": purpose.operates,
            "suite": suite.name,
            "fleet": pack_fleet(suite.fleet) if suite.fleet else None,
        }
        worker.send(Message("setup", order))
        if not purpose.operates:
            warm_up()
        self._expect(worker, "warm", _START_LIMIT, "setup_failed")
        self._expect(worker, "ready", self._conditions.setup_limit, "setup_failed")
        source.inputs.take_notes()
        self._purpose = purpose

    def _retire(self, worker: WorkerProcess) -> None:
        """End the process that was at work. A worker with anything else left of it is closed."""
        self._resting = False
        worker.send(Message("retire"))
        answer = worker.receive(_RETIRE_LIMIT)
        kind = answer[1].kind if answer else "gone"
        if kind != "rested":
            self._purpose = None
        if kind in ("rested", "retired") and len(worker.tree()) == self._n_parents:
            self._resting = True
        else:
            self.close()

    def _receive(self, worker: WorkerProcess, deadline: float) -> tuple[float, Message] | None:
        """The next message, or None once the deadline has passed."""
        while True:
            if self._cancelled.is_set():
                raise Cancelled
            now, limit = time.perf_counter(), self._conditions.memory_limit
            if now >= self._next_look:
                self._next_look = now + _POLL
                self._cpu = max(self._cpu, cpu_seconds(self._busy))
                if limit and (used := memory_bytes(worker.tree()[self._n_parents :])) > limit:
                    reason = f"used {used / 2**20:,.0f} MiB, over the limit of {limit / 2**20:,.0f}"
                    raise _Fault("memory_limit", reason)
            stamped = worker.receive(min(deadline - now, _POLL))
            if stamped or now >= deadline:
                return stamped if stamped and stamped[0] <= deadline else None

    def _expect(self, worker: WorkerProcess, kind: str, limit: float, status: RunStatus) -> Message:
        """The worker's answer. The time in which ucbench's own kernels compile is not counted."""
        deadline, paused_at = time.perf_counter() + limit, None
        while stamped := self._receive(worker, deadline + (_START_LIMIT if paused_at else 0.0)):
            when, message = stamped
            if message.kind == "compiling":
                announce_compiling()
                paused_at = paused_at or when
            elif message.kind == "compiled":
                deadline, paused_at = deadline + when - (paused_at or when), None
            else:
                break
        if stamped is None:
            raise _Fault(status, f"importing and setup took over {limit:g} s; see --setup-limit")
        self._resting = message.kind in ("refused", "failed")
        if message.kind == "refused":
            self.close()
            refusal = HeuristicError if message.data.get("own") else InputError
            raise refusal(str(message.data.get("message")))
        if message.kind != kind:
            reason = (
                message.data.get("message") or f"{worker.how_it_ended()}\n{worker.take_output()}"
            )
            raise _Fault(status, str(reason).rstrip())
        return message

    def _watch(self, worker: WorkerProcess, card: Card) -> Run:
        """Measure the machine's speed, start the clock, and follow the run to its end."""
        limit, calibration = card.job.protocol.time_limit, None
        if card.job.calibrated:
            with worker.paused():
                calibration = self._speedometer.read()
            limit *= min(calibration / NOMINAL_SECONDS, _LONGEST_STRETCH)
        self._busy = worker.tree()
        self._cpu = cpu = cpu_seconds(self._busy)
        worker.send(card.opening(limit))
        status: Any
        try:
            status, message, ended = self._follow(worker, card)
        except _Fault as fault:
            status, message, ended = fault.status, fault.message, None
        except MessageError as error:
            status, message, ended = "crashed", str(error), None
        elapsed = (ended or time.perf_counter()) - card.began
        seconds = card.seconds_used(elapsed)
        cpu = round(max(cpu_seconds(worker.tree()), self._cpu) - cpu, 6)
        self._busy = []
        if ended:
            self._retire(worker)
        else:
            self.close()
        return card.close(
            status,
            seconds,
            message=message,
            cpu_seconds=cpu,
            calibration_seconds=calibration,
            flags=timing_flags(seconds, cpu, elapsed),
            output=worker.take_output(),
        )

    def _follow(self, worker: WorkerProcess, card: Card) -> tuple[str, str, float | None]:
        """How the run ended and why, and when the worker said so, if it did."""
        while True:
            stamped = self._receive(worker, card.began + card.deadline)
            if stamped is None:
                return "time_limit", "still busy when the run ended, so it was stopped", None
            when, message = stamped
            if message.kind == "gone":
                return "exited", str(message.data.get("message") or worker.how_it_ended()), None
            if message.kind == "end":
                if (ending := message.get("ending", str)) not in card.endings:
                    raise MessageError(f"the worker sent an unknown ending {ending!r}")
                return ending, message.get("message", str), when
            if message.kind == "compiling":
                announce_compiling()
            if reply := card.enter(when - card.began, message):
                worker.send(reply)
            if self._progress and isinstance(card, Scorecard):
                self._progress(*card.standing)
