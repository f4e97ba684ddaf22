"""Where jobs run: on this machine, or on a cluster."""

import logging
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing

from ucbench.errors import InputError
from ucbench.harness.backends.local import run_locally
from ucbench.harness.heuristic.source import Source
from ucbench.harness.run.referee import Conditions
from ucbench.harness.run.scorecard import Job
from ucbench.results.machine import usable_cores
from ucbench.results.records import Run

_MAX_WORKERS = 512


def require_workers(workers: int, cluster: str | None) -> None:
    """Refuse a number of workers that cannot be, and warn of one that spoils the times."""
    if not 1 <= workers <= _MAX_WORKERS:
        raise InputError(f"workers must be from 1 to {_MAX_WORKERS}, not {workers}")
    if cluster and workers > 1:
        raise InputError("a cluster brings its own workers: leave out --workers")
    if workers > usable_cores():
        logging.getLogger("ucbench").warning(
            "%d workers on %d cores: runs will compete, so their times will be too long",
            workers,
            usable_cores(),
        )


def run_jobs(
    source: Source, jobs: Iterable[Job], conditions: Conditions, workers: int, cluster: str | None
) -> Generator[Run, None, None]:
    """Yield each job's run as it ends. `jobs` is read as needed. Closing stops the rest."""
    with closing(run_sides([source], jobs, conditions, workers, cluster)) as ended:
        yield from (run for _, run in ended)


def run_sides(
    sources: Sequence[Source],
    jobs: Iterable[Job],
    conditions: Conditions,
    workers: int,
    cluster: str | None,
) -> Generator[tuple[Job, Run], None, None]:
    """`run_jobs` for heuristics that share the workers. Each run comes with its job."""
    if cluster:
        from ucbench.harness.backends.cluster import run_on_cluster

        return run_on_cluster(sources, jobs, conditions, cluster)
    return run_locally(sources, jobs, conditions, workers)
