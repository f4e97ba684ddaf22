"""What runs on each Dask worker: the same referees as in a local evaluation."""

import os
import shutil
import socket
import tempfile
import threading
from dataclasses import dataclass
from pathlib import Path

from distributed import Worker, WorkerPlugin, get_worker

from ucbench.harness.backends.packing import Shipment
from ucbench.harness.heuristic.loading import SuiteInfo
from ucbench.harness.heuristic.source import Source
from ucbench.harness.run.referee import Cancelled, Conditions, Referee
from ucbench.harness.run.scorecard import Job
from ucbench.results.calibration import Speedometer
from ucbench.results.machine import this_machine
from ucbench.results.records import Run

_IDLE_LIMIT = 120.0  # seconds without a job, after which the client is taken to have been killed
_SHUTDOWN_WAIT = 1.0  # seconds, to tell a batch system's signal from a fault of the heuristic


@dataclass(frozen=True)
class Report:
    """A run, what it read, and where it was made. Workers with equal `cores` compete for them."""

    run: Run
    inputs: dict[str, str]
    worker: str
    cores: str


class RefereePlugin(WorkerPlugin):
    """The scheduler gives this to each worker, even one that joins late."""

    def __init__(self, shipment: Shipment, conditions: Conditions) -> None:
        self._shipment, self._conditions = shipment, conditions

    def setup(self, worker: Worker) -> None:
        self._home, self._address = worker.local_directory, worker.address
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._unpacked: tuple[Path, Source, Conditions] | None = None
        self._speedometer = Speedometer()
        self._idle: list[Referee] = []
        self._busy: set[Referee] = set()
        self._timer: threading.Timer | None = None

    def teardown(self, worker: Worker) -> None:
        self._closing.set()
        for referee in list(self._busy):
            referee.cancel()
        threading.Thread(target=self._clear_if_idle, daemon=True).start()

    def run(self, job: Job, suite: SuiteInfo) -> Report | None:
        """None if this worker is shutting down, so that the job must go to another."""
        with self._lock:
            if self._closing.is_set():
                return None
            if self._timer:
                self._timer.cancel()
            machine = this_machine()
            root, source, conditions = self._unpacked = self._unpacked or self._unpack()
            if not self._idle:
                self._idle.append(Referee(source, conditions, speedometer=self._speedometer))
            referee = self._idle.pop()
            self._busy.add(referee)
        try:
            run, _ = referee.run(job, self._shipment.suite_under(root, suite))
            if run.status in ("exited", "setup_failed") and self._closing.wait(_SHUTDOWN_WAIT):
                return None
        except Cancelled:
            return None
        finally:
            self._put_back(referee)
        cores = f"{socket.gethostname()} {getattr(os, 'sched_getaffinity', str)(0)}"
        run = run.model_copy(update={"machine": machine})
        return Report(run, source.inputs.unwritten(), self._address, cores)

    def _unpack(self) -> tuple[Path, Source, Conditions]:
        root = Path(tempfile.mkdtemp(prefix="ucbench-", dir=self._home)).resolve()
        return root, *self._shipment.unpack(root, self._conditions)

    def _put_back(self, referee: Referee) -> None:
        with self._lock:
            self._busy.remove(referee)
            self._idle.append(referee)
            if self._timer:
                self._timer.cancel()
            delay = 0.0 if self._closing.is_set() else _IDLE_LIMIT
            self._timer = threading.Timer(delay, self._clear_if_idle)
            self._timer.daemon = True
            self._timer.start()

    def _clear_if_idle(self) -> None:
        with self._lock:
            if self._busy:
                return
            while self._idle:
                self._idle.pop().close()
            if self._unpacked:
                shutil.rmtree(self._unpacked[0], ignore_errors=True)
                self._unpacked = None


def run_job(cluster_worker: str, job: Job, suite: SuiteInfo) -> Report | None:
    """The task that is submitted for each job."""
    plugin = get_worker().plugins.get(cluster_worker)
    return plugin.run(job, suite) if isinstance(plugin, RefereePlugin) else None
