"""Running jobs on this machine, several at a time."""

import queue
import threading
import time
from collections.abc import Generator, Iterable, Sequence

from ucbench.harness.heuristic.loading import SuiteInfo
from ucbench.harness.heuristic.source import Source
from ucbench.harness.run.referee import Cancelled, Conditions, Referee
from ucbench.harness.run.scorecard import Job
from ucbench.problem import Instance
from ucbench.results.calibration import Speedometer
from ucbench.results.records import Run
from ucbench.suites import suite_of

_Ended = tuple["_Lane", tuple[Job, Run] | BaseException]


def suite_info(instance: Instance) -> SuiteInfo:
    """What ``setup`` is told for this instance."""
    suite = suite_of(instance.name)
    return SuiteInfo(suite.name, suite.fleet) if suite else SuiteInfo(None)


def run_locally(
    sources: Sequence[Source], jobs: Iterable[Job], conditions: Conditions, workers: int = 1
) -> Generator[tuple[Job, Run], None, None]:
    """Yield each job with its run as it ends. Closing the iterator stops every worker.

    A worker starts its next job only when its last run has been taken, so that saving a run never
    competes with timing one. `jobs` is read as needed.
    """
    ended: queue.Queue[_Ended] = queue.Queue()
    waiting, lanes, speedometer = iter(jobs), [], Speedometer()
    try:
        for _, first in zip(range(workers), waiting, strict=False):
            referees = [Referee(x, conditions, speedometer=speedometer) for x in sources]
            lanes.append(_Lane(referees, ended))
            lanes[-1].jobs.put((first, suite_info(first.instance)))
        busy = len(lanes)
        while busy:
            try:
                lane, outcome = ended.get(timeout=0.2)  # wakes, so that Ctrl-C works on Windows
            except queue.Empty:
                continue
            if isinstance(outcome, BaseException):
                raise outcome
            yield outcome
            job = next(waiting, None)
            lane.jobs.put((job, suite_info(job.instance)) if job else None)
            busy -= job is None
    finally:
        for lane in lanes:
            for referee in lane.referees:
                referee.cancel()
            lane.jobs.put(None)
        deadline = time.perf_counter() + 2.0
        for lane in lanes:
            lane.join(max(deadline - time.perf_counter(), 0.0))
            lane.close()


class _Lane(threading.Thread):
    """Works through the jobs that it is handed, one at a time, with a referee for each side."""

    def __init__(self, referees: Sequence[Referee], ended: queue.Queue[_Ended]) -> None:
        super().__init__(daemon=True)
        self.referees, self._ended = referees, ended
        self.jobs: queue.Queue[tuple[Job, SuiteInfo] | None] = queue.Queue()
        self.start()

    def run(self) -> None:
        try:
            while task := self.jobs.get():
                job, suite = task
                self._ended.put((self, (job, self.referees[job.side].run(job, suite)[0])))
        except Cancelled:
            pass
        except BaseException as error:
            self._ended.put((self, error))
        finally:
            self.close()

    def close(self) -> None:
        for referee in self.referees:
            referee.close()
