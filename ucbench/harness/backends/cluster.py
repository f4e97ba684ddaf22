"""Running jobs on the workers of a Dask scheduler."""

import logging
import secrets
import time
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from ucbench.errors import InputError, UcbenchError
from ucbench.harness.backends.backlog import Backlog
from ucbench.harness.backends.local import suite_info
from ucbench.harness.backends.packing import pack
from ucbench.harness.heuristic.source import Source
from ucbench.harness.run.referee import Conditions, card_for
from ucbench.harness.run.scorecard import Job
from ucbench.results.records import Run

try:
    import distributed

    from ucbench.harness.backends.cluster_worker import RefereePlugin, Report, run_job
except ModuleNotFoundError as error:
    raise InputError(
        f'a cluster needs Dask ({error}): in ucbench\'s folder, run pip install ".[cluster]"'
    ) from None

_log = logging.getLogger("ucbench")
_CONNECT_LIMIT = 10.0  # seconds
_POLL = 0.5
_MAX_HANDBACKS = 20  # of one job, by workers that are shutting down


def run_on_cluster(
    sources: Sequence[Source], jobs: Iterable[Job], conditions: Conditions, address: str
) -> Generator[tuple[Job, Run], None, None]:
    """Yield each job with its run as it ends. Closing the iterator stops the runs under way.

    Each thread of the cluster has one job at a time, so `jobs` is read as needed. The job of a
    worker that is lost runs again on another.
    """
    waiting = iter(jobs)
    if (first := next(waiting, None)) is None:
        return
    known = [first, *jobs.waiting] if isinstance(jobs, Backlog) else [first]
    suites = {suite_info(job.instance).name or "" for job in known}
    plugins = [RefereePlugin(pack(source, suites), conditions) for source in sources]
    names, client = [f"ucbench-{secrets.token_hex(8)}" for _ in sources], _connect(address)
    try:
        try:
            for plugin, name in zip(plugins, names, strict=True):
                client.register_plugin(plugin, name=name)
        except Exception as error:
            raise InputError(
                f"the cluster at {address} cannot take the heuristic ({error}): "
                "its scheduler and workers need the same ucbench as this machine"
            ) from None
        yield from _Dispatcher(client, sources, names, address).runs(first, waiting)
    finally:
        for name in names:
            with suppress(Exception):  # the scheduler may be gone
                if client.status == "running":
                    client.unregister_worker_plugin(name)
        with suppress(Exception):
            client.close(timeout=2)


def _connect(address: str) -> Any:
    try:
        return distributed.Client(address, timeout=_CONNECT_LIMIT, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError, AssertionError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None


class _Dispatcher:
    def __init__(
        self, client: Any, sources: Sequence[Source], plugins: Sequence[str], address: str
    ) -> None:
        self._sources = sources
        self._client, self._plugins, self._address = client, plugins, address
        self._queued: deque[tuple[Job, int]] = deque()  # each with how often it was handed back
        self._running: dict[Any, tuple[Job, int]] = {}
        self._threads: dict[str, int] = {}
        self._cores: dict[str, str] = {}
        self._said: set[str] = set()

    def runs(self, first: Job, waiting: Iterator[Job]) -> Iterator[tuple[Job, Run]]:
        self._queued.append((first, 0))
        while True:
            self._fill(waiting)
            if not self._running:
                return
            deadline = time.perf_counter() + _POLL
            while not any(x.done() for x in self._running) and time.perf_counter() < deadline:
                time.sleep(0.02)
            for future in [x for x in self._running if x.done()]:
                job, tries = self._running.pop(future)
                if run := self._outcome(future, job, tries):
                    yield job, run

    def _fill(self, waiting: Iterator[Job]) -> None:
        try:
            self._threads = self._client.nthreads()
        except (OSError, RuntimeError, AttributeError, CancelledError):
            raise self._lost() from None
        if not self._threads:
            self._say_once("waiting", f"waiting for a worker to join {self._address}")
        while len(self._running) < max(sum(self._threads.values()), 1):
            job, tries = self._queued.popleft() if self._queued else (next(waiting, None), 0)
            if job is None:
                return
            task = _Task(self._plugins[job.side], job)
            key = f"ucbench-{secrets.token_hex(8)}"
            self._running[self._client.submit(task, key=key)] = job, tries

    def _outcome(self, future: Any, job: Job, tries: int) -> Run | None:
        """The job's run, or None if the job has been queued again."""
        try:
            report = future.result()
        except distributed.KilledWorker:
            report, tries = None, _MAX_HANDBACKS
        except CancelledError:
            raise self._lost() from None
        if report:
            self._sources[job.side].inputs.add_from_afar(report.inputs)
            self._warn_if_crowded(report)
            return report.run
        if tries >= _MAX_HANDBACKS:
            reason = "one Dask worker after another was lost while it had this run"
            return card_for(job).close("exited", 0.0, message=reason)
        self._queued.append((job, tries + 1))
        time.sleep(_POLL)  # for the scheduler to notice that the worker has gone
        return None

    def _warn_if_crowded(self, report: Report) -> None:
        self._cores[report.worker] = report.cores
        sharing = [worker for worker, cores in self._cores.items() if cores == report.cores]
        threads = sum(self._threads.get(worker, 0) for worker in sharing)
        if (machine := report.run.machine) and threads > machine.cores:
            self._say_once(
                "crowded",
                f"{threads} Dask threads share {machine.cores} cores: "
                "runs will compete, so their times will be too long",
            )

    def _say_once(self, topic: str, text: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            _log.warning("%s", text)

    def _lost(self) -> UcbenchError:
        return InputError(
            f"the Dask scheduler at {self._address} was lost. "
            "Finished runs are saved: run the same command again to resume"
        )


class _Task:
    """A callable, which Dask sends as it is. It would take a dataclass argument apart."""

    def __init__(self, plugin: str, job: Job) -> None:
        self._arguments = plugin, job, suite_info(job.instance)

    def __call__(self) -> Report | None:
        return run_job(*self._arguments)
