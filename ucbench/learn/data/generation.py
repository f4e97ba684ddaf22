"""`generate_dataset`: solve a suite's instances, and save each as a row."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from ucbench.episode.protocol import Protocol, relative_gap
from ucbench.errors import InfeasibleError, InputError
from ucbench.files import PathLike, exclusive
from ucbench.formats.answers import require_open
from ucbench.formats.labels import REFERENCE_SPLITS, Label
from ucbench.harness.backends.jobs import require_workers, run_jobs
from ucbench.harness.heuristic.source import DEFAULT_HEURISTIC, find_source
from ucbench.harness.run.referee import Conditions
from ucbench.harness.run.scorecard import Job
from ucbench.learn.data.bundle import is_bundle
from ucbench.learn.data.labelling import label_run, place_of
from ucbench.learn.data.store import (
    NO_SCORED_WEEKS,
    Failure,
    SplitFolder,
    dataset_splits,
    default_folder,
)
from ucbench.problem import Instance, Prices
from ucbench.results.records import FAULTS, Run
from ucbench.results.reference import Relaxation, converge, reference_relaxation
from ucbench.results.tracks import make_protocol
from ucbench.solvers.column_generation import DEFAULT_TOLERANCE
from ucbench.suites import Suite, load_suite
from ucbench.suites.operation import OperationSuite

MAX_FAILURES_IN_A_ROW = 20
_LEFT_OUT = "unproven"  # the status of an instance whose gap is over `max_gap`
_HINDSIGHT = Path(__file__).with_name("hindsight.py")


@dataclass
class Generation:
    """The state of one split in a folder.

    Attributes
    ----------
    folder, split
        Where the rows are, and which split they belong to.
    tolerance, worst_gap
        The gap that the heuristic is to prove, and the widest among the rows.
    unproven
        How many rows have a gap over `tolerance`.
    rows, new_rows, wanted
        The rows there, those that this call has added, and how many there should be.
    failures
        Why each instance that was tried has no row, by index.
    seconds
        The wall-clock time of this call.
    gave_up
        Whether it stopped because one instance after another failed.
    """

    folder: Path
    split: str
    tolerance: float
    wanted: int | None
    rows: int = 0
    new_rows: int = 0
    worst_gap: float = 0.0
    unproven: int = 0
    failures: dict[int, Failure] = field(default_factory=dict)
    seconds: float = 0.0
    gave_up: bool = False

    @property
    def failed(self) -> dict[str, int]:
        """The number of failures with each status."""
        return dict(Counter(x.status for x in self.failures.values()))


Progress = Callable[[Generation], None]


def generate_dataset(
    suite: PathLike | Suite,
    split: str = "train",
    *,
    count: int | None = None,
    budget: float | None = None,
    out: PathLike | None = None,
    tolerance: float | None = None,
    max_gap: float | None = None,
    heuristic: PathLike | None = None,
    params: Mapping[str, Any] | None = None,
    time_limit: float = 60.0,
    bound_limit: float | None = None,
    retry: bool = False,
    workers: int = 1,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> Generation:
    """Solve instances in order of index, and add them to the Parquet shards in `out`.

    A hard instance gets its row too, with the gap that was left. Every row gets converged prices,
    with the master's fractional commitment and active flow rows. They are found in this process,
    outside the time limit. An operation is solved with hindsight, as an ordinary instance.

    Each row is on disk as soon as it is solved, so the same call resumes. A folder that another
    process is writing, or that has rows of another suite, is refused.

    An instance gets no row if no schedule is found, or if the heuristic crashes on a ``train`` or
    ``validation`` instance before it has proven the gap. The next index then takes its place, and
    ``SPLIT-failures.json`` says why. Generation gives up after 20 failures in a row.

    Parameters
    ----------
    suite, split
        A suite, its name or its folder; and ``train``, ``validation``, ``test`` or ``shift``.
        A suite of operations takes only the first two.
    count, budget
        Stop when the folder has this many rows of the split, or start no instance after this many
        seconds. With neither, all of ``test`` or ``shift`` is solved.
    out
        By default ``labels`` in a user's suite, or a folder in the cache. Its rows are kept.
    tolerance
        The gap at which the heuristic stops. By default the suite's middle one, and its tightest
        for ``test`` and ``shift``.
    max_gap
        Leave out ``train`` and ``validation`` rows with a wider gap, which favours easy instances.
    heuristic, params
        The file or baseline that solves the instances, and its options. By default it is
        ``core-fixing``, and for operations the planner, rolled over the truth.
    time_limit
        The heuristic's seconds for each instance.
    bound_limit
        Seconds in which each instance's prices must converge, or else its row says that they have
        not. By default there is no limit.
    retry
        Whether instances that failed earlier are tried again. Those that crashed always are,
        and without `max_gap` so are those that were left out for their gap.
    workers, cluster
        Runs at a time on this machine, or else the address of a Dask scheduler.
    progress
        Called at the start, and after each instance.
    """
    suite = load_suite(suite)
    size, is_reference = suite.size(split), split in REFERENCE_SPLITS
    require_open(split)
    is_operated = isinstance(suite, OperationSuite)
    if is_operated and split not in dataset_splits(suite):
        raise InputError(NO_SCORED_WEEKS)
    if split == "mini":
        raise InputError("mini is part of test: generate that split")
    if count is None and budget is None and not is_reference:
        raise InputError("say how much to generate, with --count or --budget")
    if count is not None and not 1 <= count <= size:
        raise InputError(f"--count must be from 1 to {size:,} for this split, not {count}")
    if budget is not None and not budget > 0:
        raise InputError(f"--budget must be above 0 seconds, not {budget}")
    if bound_limit is not None and not bound_limit > 0:
        raise InputError(f"the bound's limit must be above 0 seconds, not {bound_limit}")
    if tolerance is None:
        tolerance = suite.tolerances[-1 if is_reference else len(suite.tolerances) // 2]
    protocol = make_protocol("tolerance", (tolerance,), time_limit=time_limit)
    if max_gap is not None and not max_gap >= tolerance:
        raise InputError(f"the widest gap to keep must be at least {tolerance:g}, not {max_gap}")
    require_workers(workers, cluster)
    source = find_source(heuristic or (_HINDSIGHT if is_operated else DEFAULT_HEURISTIC), params)
    folder = default_folder(suite) if out is None else Path(out)
    if is_bundle(folder):
        raise InputError(
            f"{folder} holds a downloaded dataset, which takes no rows: choose another"
        )
    wanted = count or (size if is_reference else None)
    state = Generation(folder, split, tolerance, wanted)
    max_gap = math.inf if is_reference else max_gap or math.inf
    with exclusive(folder / "shards"), threadpool_limits(1):
        work = _Work(suite, state, protocol, budget, bound_limit, max_gap, retry, progress)
        while first := work.next_job():  # again if failures left it short after the last job
            jobs = work.jobs(first)
            with closing(run_jobs(source, jobs, Conditions(), workers, cluster)) as runs:
                for run in runs:
                    work.take(run, source.name)
    return state


class _Work:
    """Hands out jobs while rows are wanted, and saves what comes back."""

    def __init__(
        self,
        suite: Suite,
        state: Generation,
        protocol: Protocol,
        budget: float | None,
        bound_limit: float | None,
        max_gap: float,
        retry: bool,
        progress: Progress | None,
    ) -> None:
        self._suite, self._state, self._protocol, self._progress = suite, state, protocol, progress
        self._store = store = SplitFolder(state.folder, suite, state.split)
        self._is_reference = state.split in REFERENCE_SPLITS
        self._began, self._budget = time.perf_counter(), budget or math.inf
        self._bound_limit, self._max_gap = bound_limit or math.inf, max_gap
        self._running: dict[int, tuple[Instance, Relaxation | None]] = {}
        self._failed_in_a_row = 0
        again = {*FAULTS, _LEFT_OUT} if max_gap == math.inf else FAULTS
        skipped = {k for k, x in store.failures.items() if not retry and x.status not in again}
        skipped.update(store.bounds)
        self._indices = (k for k in range(suite.size(state.split)) if k not in skipped)
        state.failures = store.failures
        for cost, lower_bound in store.bounds.values():
            self._count(relative_gap(cost, lower_bound))
        self._report()

    def jobs(self, first: Job) -> Iterator[Job]:
        yield first
        yield from iter(self.next_job, None)

    def next_job(self) -> Job | None:
        state = self._state
        while (
            state.rows + len(self._running) < (state.wanted or math.inf)
            and time.perf_counter() - self._began < self._budget
            and not state.gave_up
            and (index := next(self._indices, None)) is not None
        ):
            instance = self._suite.instance(state.split, index)
            reference = None
            try:
                if self._is_reference:
                    reference = reference_relaxation(instance, self._bound_limit)
            except InfeasibleError as error:
                self._save(index, Failure(status="infeasible_instance", message=str(error)))
                continue
            self._running[index] = instance, reference
            return Job(instance, self._protocol, calibrated=False)
        return None

    def take(self, run: Run, heuristic: str) -> None:
        split, index = place_of(run.instance)
        instance, reference = self._running[index]

        def relax(known: Prices | None) -> Relaxation:
            return reference or converge(instance, DEFAULT_TOLERANCE, known, self._bound_limit)

        found = label_run(instance, self._suite.origin(split, index), run, heuristic, relax)
        if isinstance(found, Label) and not self._is_reference:
            gap = relative_gap(found.cost, found.lower_bound)
            is_cut_short = run.status in FAULTS and gap > self._state.tolerance
            if is_cut_short or gap > self._max_gap:
                status = run.status if is_cut_short else _LEFT_OUT
                message = f"a gap of {gap:.3%} was left after {run.seconds:.1f} s. {run.message}"
                found = Failure(status=status, message=message.rstrip())
        self._save(index, found)
        del self._running[index]

    def _save(self, index: int, found: Label | Failure) -> None:
        state = self._state
        if isinstance(found, Label):
            self._store.add(found)
            self._failed_in_a_row = 0
            state.new_rows += 1
            self._count(relative_gap(found.cost, found.lower_bound))
        else:
            self._store.fail(index, found)
            self._failed_in_a_row += 1
            state.gave_up |= self._failed_in_a_row >= MAX_FAILURES_IN_A_ROW
            state.gave_up |= found.status == "setup_failed"
        self._report()

    def _count(self, gap: float) -> None:
        self._state.worst_gap = max(self._state.worst_gap, gap)
        self._state.unproven += gap > self._state.tolerance

    def _report(self) -> None:
        self._state.rows = len(self._store.bounds)
        self._state.seconds = time.perf_counter() - self._began
        if self._progress:
            self._progress(self._state)
