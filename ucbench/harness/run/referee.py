"""The referee: it keeps a worker, gives it runs, holds it to the limits, and scores what comes."""

import statistics
import threading
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

import psutil

from ucbench.episode.warmup import announce_compiling, prepare, warm_up
from ucbench.errors import HeuristicError, InputError
from ucbench.harness.heuristic.loading import SuiteInfo
from ucbench.harness.heuristic.source import Source
from ucbench.harness.run import spares
from ucbench.harness.run.messages import Message, MessageError, pack_fleet, pack_instance
from ucbench.harness.run.process import WorkerProcess, cpu_seconds, memory_bytes
from ucbench.harness.run.scorecard import Job, Scorecard
from ucbench.problem import Schedule
from ucbench.results.records import Run, RunStatus

DEFAULT_SETUP_LIMIT = 1800.0
_GRACE = 0.4  # seconds in which a worker whose run is over may still return by itself
_POLL = 0.1
_START_LIMIT = 600.0  # for the harness's own start, which may have to compile
_CALIBRATION_LIMIT = 60.0
_ENDINGS = ("solved", "time_limit", "exhausted", "crashed", "exited", "infeasible_instance")


@dataclass(frozen=True)
class Conditions:
    """Where a worker runs, and its limits: seconds for importing and ``setup``, and bytes.

    With `spare`, a worker is kept warm afterwards for the next heuristic: see `spares`.
    """

    setup_limit: float = DEFAULT_SETUP_LIMIT
    memory_limit: int | None = None
    cwd: Path | None = None
    env: dict[str, str] = field(default_factory=dict)
    spare: bool = False

    def __post_init__(self) -> None:
        if not self.setup_limit > 0:
            raise InputError(f"the setup limit must be above 0 seconds, not {self.setup_limit}")
        if self.memory_limit is not None and not self.memory_limit > 0:
            raise InputError(f"the memory limit must be above 0, not {self.memory_limit}")


def timing_flags(seconds: float, cpu: float) -> list[str]:
    """What a run's processor time says against its wall-clock time.

    >>> timing_flags(10, 9.9), timing_flags(10, 19), timing_flags(10, 5)
    ([], ['multi_core'], ['starved'])
    """
    if cpu > 1.2 * seconds + 0.1:
        return ["multi_core"]
    return ["starved"] if cpu < 0.8 * seconds - 0.2 else []


class Cancelled(Exception):
    """`Referee.cancel` was called."""


class _Fault(Exception):
    def __init__(self, status: RunStatus, message: str) -> None:
        self.status, self.message = status, message


class Referee:
    """Runs jobs one after another. The worker is kept between runs, unless it misbehaves."""

    def __init__(
        self,
        source: Source,
        conditions: Conditions | None = None,
        progress: Callable[[int, float | None, float | None], object] | None = None,
    ) -> None:
        self._progress = progress
        self._source, self._conditions = source, conditions or Conditions()
        self._worker: WorkerProcess | None = None
        self._in_copy = self._conditions.spare and spares.POSSIBLE
        self._resting = False  # whether the worker waits for its next order
        self._suite: SuiteInfo | None = None
        self._setup_faults: dict[str | None, _Fault] = {}
        self._cancelled = threading.Event()
        self._next_look = 0.0
        self._busy: list[psutil.Process] = []  # the tree at the start of the run under way
        self._cpu = 0.0  # its processor time when last seen, as a tree that has ended shows none
        source.digest()  # from now on, changes to its files are noticed

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        worker, self._worker = self._worker, None
        if worker and self._in_copy and self._resting:
            spares.keep(worker)
        elif worker:
            worker.kill()

    def start(self) -> WorkerProcess:
        """Start a worker, unless there is one. It can then import while its first job is read."""
        start = spares.take if self._in_copy else WorkerProcess
        self._worker = self._worker or start(self._conditions.cwd, self._conditions.env)
        return self._worker

    def cancel(self) -> None:
        """Make `run` raise `Cancelled` soon. Any thread may call this."""
        self._cancelled.set()

    def run(self, job: Job, suite: SuiteInfo) -> tuple[Run, Schedule | None]:
        """Make one run. Raises InputError if the heuristic cannot be used at all."""
        card = Scorecard(job)
        if job.infeasible:
            return card.close("infeasible_instance", 0.0, message=job.infeasible), None
        self._resting = False
        try:
            worker = self._ready_worker(suite)
            worker.send(pack_instance(job.instance))
            prepare(job.instance)  # while the worker does the same
            self._expect(worker, "ready", _START_LIMIT, "exited")
            calibration = self._calibrate(worker)
        except _Fault as fault:
            self.close()
            return card.close(fault.status, 0.0, message=fault.message), None
        except InputError:
            self.close()
            raise
        run = self._watch(worker, card)
        if self._worker:
            try:
                calibration += self._calibrate(worker)
            except (_Fault, MessageError):
                self.close()
        self._resting = True
        timed = {"calibration_seconds": round(statistics.median(calibration), 7)}
        return run.model_copy(update=timed), card.schedule

    def _calibrate(self, worker: WorkerProcess) -> list[float]:
        """The times of the fixed job, in the process that makes the runs."""
        worker.send(Message("calibrate"))
        return self._expect(worker, "calibration", _CALIBRATION_LIMIT, "exited").data["seconds"]

    def _ready_worker(self, suite: SuiteInfo) -> WorkerProcess:
        if suite.name in self._setup_faults:
            raise self._setup_faults[suite.name]
        if self._worker and self._suite and self._suite.name == suite.name and self._worker.tree():
            return self._worker
        if self._suite:  # any worker has been set up for another
            self.close()
        source, conditions = self._source, self._conditions
        source.require_unchanged()
        worker, self._suite = self.start(), suite
        order: dict[str, Any] = {"name": source.name, "path": str(source.path)}
        order |= {"params": source.params, "in_copy": self._in_copy}
        order["function"] = source.function and asdict(source.function)
        fleet = pack_fleet(suite.fleet) if suite.fleet else None
        worker.send(Message("setup", {**order, "suite": suite.name, "fleet": fleet}))
        warm_up()
        try:
            self._expect(worker, "warm", _START_LIMIT, "setup_failed")
            self._expect(worker, "ready", conditions.setup_limit, "setup_failed")
        except _Fault as fault:
            self._setup_faults[suite.name] = fault
            raise
        return worker

    def _receive(self, worker: WorkerProcess, deadline: float) -> tuple[float, Message] | None:
        """The next message, or None once the deadline has passed."""
        while True:
            if self._cancelled.is_set():
                raise Cancelled
            now, limit = time.perf_counter(), self._conditions.memory_limit
            if now >= self._next_look:
                self._next_look = now + _POLL
                self._cpu = max(self._cpu, cpu_seconds(self._busy))
                idle = int(self._in_copy)  # the original, whose memory its copy shares
                if limit and (used := memory_bytes(worker.tree()[idle:])) > limit:
                    reason = f"used {used / 2**20:,.0f} MiB, over the limit of {limit / 2**20:,.0f}"
                    raise _Fault("memory_limit", reason)
            stamped = worker.receive(min(deadline - now, _POLL))
            if stamped or now >= deadline:
                return stamped if stamped and stamped[0] <= deadline else None

    def _expect(self, worker: WorkerProcess, kind: str, limit: float, status: RunStatus) -> Message:
        deadline = time.perf_counter() + limit
        while (stamped := self._receive(worker, deadline)) and stamped[1].kind == "compiling":
            announce_compiling()
        if stamped is None:
            raise _Fault(status, f"importing and setup took over {limit:g} s; see --setup-limit")
        message = stamped[1]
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

    def _watch(self, worker: WorkerProcess, card: Scorecard) -> Run:
        """Start the clock, and follow the run to its end."""
        job, before = card.job, worker.tree()
        order = {"protocol": asdict(job.protocol), "seed": job.seed}
        order |= {"stop_cost": job.stop_cost, "stop_time": job.stop_time}
        self._busy, self._cpu = before, cpu_seconds(before)
        cpu, began = self._cpu, time.perf_counter()
        worker.send(Message("go", order))
        status: Any
        try:
            status, message, reusable = self._follow(worker, card, began)
        except _Fault as fault:
            status, message, reusable = fault.status, fault.message, False
        except MessageError as error:
            status, message, reusable = "crashed", str(error), False
        seconds, after = time.perf_counter() - began, worker.tree()
        cpu = round(max(cpu_seconds(after), self._cpu) - cpu, 6)
        if not reusable or set(after) - set(before):
            self.close()
        flags, output = timing_flags(seconds, cpu), worker.take_output()
        return card.close(
            status, seconds, message=message, cpu_seconds=cpu, flags=flags, output=output
        )

    def _follow(
        self, worker: WorkerProcess, card: Scorecard, began: float
    ) -> tuple[str, str, bool]:
        """How the episode ended, why, and whether the worker is fit for another."""
        while True:
            stamped = self._receive(worker, began + card.over_at + _GRACE)
            if stamped is None:
                return "time_limit", "still busy when the run ended, so it was stopped", False
            when, message = stamped
            if message.kind == "gone":
                return "exited", str(message.data.get("message") or worker.how_it_ended()), False
            if message.kind == "end":
                if (ending := message.get("ending", str)) not in _ENDINGS:
                    raise MessageError(f"the worker sent an unknown ending {ending!r}")
                return ending, message.get("message", str), message.get("clean", bool)
            card.enter(when - began, message)
            if self._progress:
                self._progress(*card.standing)
