"""`evaluate`: a heuristic on many instances, saved as it goes."""

import datetime
import hashlib
import logging
import math
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from ucbench.display.notebook import Bar, notebook_bar
from ucbench.display.table import counted, percent
from ucbench.episode.protocol import HARNESS_VERSION
from ucbench.errors import InfeasibleError
from ucbench.files import PathLike, cache_dir, require_writable
from ucbench.harness import plan
from ucbench.harness.backends.backlog import Backlog
from ucbench.harness.backends.jobs import require_workers, run_jobs
from ucbench.harness.control import Steps, control_steps
from ucbench.harness.heuristic.source import find_source
from ucbench.harness.journal import Journal, RunKey, exclusive, job_key, run_key
from ucbench.harness.run.referee import DEFAULT_SETUP_LIMIT, Conditions
from ucbench.harness.run.scorecard import Job
from ucbench.problem import Instance
from ucbench.results.claims import best_known_cost, without_refuted_claims
from ucbench.results.machine import this_machine
from ucbench.results.records import Control, Run, label
from ucbench.results.reference import reference_prices
from ucbench.results.result import Result, needs_control
from ucbench.results.tracks.timed import TimedRun

_log = logging.getLogger("ucbench")
Progress = Callable[[Result, Run | None], None]


class Evaluation:
    """An evaluation that is planned, but not yet run. See `evaluate` for the arguments."""

    def __init__(
        self,
        heuristic: PathLike | Callable[..., Any],
        suite: PathLike | None = None,
        split: str | None = None,
        *,
        first: int | None = None,
        instances: Sequence[PathLike | Instance] = (),
        track: str | None = None,
        protocol: str = "standard",
        time_limit: float | None = None,
        tolerances: Sequence[float] = (),
        quick: bool = False,
        fresh: int | None = None,
        params: Mapping[str, Any] | None = None,
        seed: int = 0,
        repeats: int = 1,
        workers: int = 1,
        cluster: str | None = None,
        memory_limit: int | None = None,
        setup_limit: float = DEFAULT_SETUP_LIMIT,
        control: bool = True,
    ) -> None:
        plan.require_seeds(seed, repeats)
        require_workers(workers, cluster)
        self._source = source = find_source(heuristic, params)
        self._conditions, self._cluster = Conditions(setup_limit, memory_limit), cluster
        self._with_control = control
        chosen = plan.select(suite, split, first, instances, quick, fresh)
        self._tolerances = tuple(tolerances) or chosen.tolerances
        rules = plan.protocols(track, protocol, self._tolerances, time_limit, quick, chosen.suites)
        self._jobs = [
            Job(instance, each, seed + repeat)
            for each in rules.values()
            for instance in chosen.instances
            for repeat in range(repeats)
        ]
        self.plan = Result(
            harness_version=HARNESS_VERSION,
            created=datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
            heuristic=source.record(),
            suite=chosen.suite,
            split=chosen.split,
            fresh=fresh,
            protocols=rules,
            workers=workers,
            machine=this_machine(),
            planned=len(self._jobs),
            runs=[],
        )

    def cache_path(self) -> Path:
        """A file in the cache that only this very evaluation would write."""
        identity = [self.plan.heuristic.sha256, self.plan.protocols, *map(job_key, self._jobs)]
        digest = hashlib.sha256(repr(identity).encode()).hexdigest()[:10]
        return cache_dir() / "results" / f"{self._source.name[:60]}-{digest}.json"

    def run(
        self,
        out: PathLike | None = None,
        resume: bool = True,
        progress: Progress | None = None,
        scratch: bool = False,
    ) -> Result:
        """Make the runs. A `scratch` file is resumed only if unfinished, and is not backed up."""
        report = progress or (lambda result, run: None)
        if out is None:
            return self._complete({}, None, report)
        require_writable(out)
        with exclusive(out), closing(Journal(out)) as journal:
            done = {}
            if journal.saved and resume and not (scratch and journal.saved.complete):
                done = journal.reusable(self.plan, self._jobs)
            if not scratch and (backup := journal.back_up(done)):
                _log.warning("%s held runs that are not reused; they are in %s", out, backup)
            return self._complete(done, journal, report)

    def _complete(
        self, done: dict[RunKey, Run], journal: Journal | None, report: Progress
    ) -> Result:
        jobs = [job for job in self._jobs if job_key(job) not in done]
        result = self._result(done)
        report(result, None)
        saved = journal.saved if journal else None
        if saved and not jobs:
            kept = {"created": saved.created, "workers": saved.workers}
            if saved.planned == result.planned:  # so the control was about these very runs
                kept["control"] = saved.control
            result = result.model_copy(update=kept)
        n_cells = max((math.prod(job.instance.shape) for job in jobs), default=0)
        if journal and jobs:
            journal.reserve(n_cells)
        backlog = Backlog(map(_with_reference, jobs))  # all first: it must not compete for a core
        with closing(self._runs(backlog)) as runs:
            for run in islice(runs, len(jobs)):
                done[run_key(run)] = run
                result = self._result(done)
                if journal:
                    journal.save(result)
                    saved = result
                report(result, next(x for x in result.runs if run_key(x) == run_key(run)))
                if journal and not result.complete:
                    journal.reserve(n_cells)
            if self._with_control and not result.control and needs_control(result):
                verdict = _drive(control_steps(result, self._jobs), backlog, runs)
                result = result.model_copy(update={"control": verdict})
        if journal and result != saved:
            journal.save(result)
        return result

    def _runs(self, jobs: Backlog) -> Generator[Run, None, None]:
        unproven = dict.fromkeys(map(label, self._tolerances))
        with closing(
            run_jobs(self._source, jobs, self._conditions, self.plan.workers, self._cluster)
        ) as runs:
            for run in runs:
                if isinstance(run, TimedRun):
                    times = unproven | run.time_to_tolerance
                    run = run.model_copy(update={"time_to_tolerance": times})
                yield run

    def _result(self, done: dict[RunKey, Run]) -> Result:
        """A run names its machine only if that is not the result's."""
        made = {job: done[job_key(job)] for job in self._jobs if job_key(job) in done}
        runs = list(made.values())
        for k, (job, run) in enumerate(made.items()):
            if not run.certified:
                runs[k] = without_refuted_claims(run, best_known_cost(job.instance, runs))
        machine = next((run.machine for run in runs if run.machine), self.plan.machine)
        for k, run in enumerate(runs):
            own = run.machine or self.plan.machine
            same = own.model_copy(update={"calibration_seconds": machine.calibration_seconds})
            runs[k] = run.model_copy(update={"machine": None if same == machine else own})
        return self.plan.model_copy(update={"runs": runs, "machine": machine})


def _drive(steps: Steps, backlog: Backlog, runs: Iterator[Run]) -> Control:
    """Make the control's runs one by one, since each decides the next."""
    try:
        job = next(steps)
        while True:
            backlog.waiting.append(job)
            job = steps.send(next(runs))
    except StopIteration as end:
        return end.value


def _with_reference(job: Job) -> Job:
    if job.protocol.track == "bound":
        try:
            return replace(job, reference=reference_prices(job.instance))
        except InfeasibleError as error:
            return replace(job, infeasible=str(error))
    return job


def evaluate(
    heuristic: PathLike | Callable[..., Any],
    suite: PathLike | None = None,
    split: str | None = None,
    *,
    out: PathLike | None = None,
    resume: bool = True,
    progress: Progress | None = None,
    first: int | None = None,
    instances: Sequence[PathLike | Instance] = (),
    track: str | None = None,
    protocol: str = "standard",
    time_limit: float | None = None,
    tolerances: Sequence[float] = (),
    quick: bool = False,
    fresh: int | None = None,
    params: Mapping[str, Any] | None = None,
    seed: int = 0,
    repeats: int = 1,
    workers: int = 1,
    cluster: str | None = None,
    memory_limit: int | None = None,
    setup_limit: float = DEFAULT_SETUP_LIMIT,
    control: bool = True,
) -> Result:
    """Run a heuristic on a suite, check every answer, and return the result.

    Parameters
    ----------
    heuristic
        A file, a baseline's name, or a function or class such as a file would define. A function
        is copied to the worker with the values and helpers that it uses, and if any of them has
        changed, no saved run is reused. Only a file can have a ``setup``, or enter a board.
    suite, split
        By default ``synth200`` and ``mini``.
    out
        The result file. It is written after every run.
    resume
        Whether runs in `out` are reused, if heuristic, instance, rules and harness are the same.
    progress
        Called with the result so far: once at the start, and then with each new run. By
        default a notebook shows a bar.
    first
        Use only the first so many instances.
    instances
        Names, files or `Instance` objects, in place of a suite and a split.
    track
        ``"tolerance"`` or ``"bound"``. By default both are run.
    protocol
        ``"standard"``, or ``"paper"`` for the paper's rules: see docs/protocol.md.
    time_limit
        Seconds for each run, in place of the track's.
    tolerances
        The gaps to prove, as shares such as 0.001. By default the suite's.
    quick
        A trial, on three instances with short time limits.
    fresh
        A seed with which the demand is perturbed, to expose memorising.
    params
        Options for the heuristic, as JSON values.
    seed, repeats
        Each instance is run `repeats` times, with seeds that rise from `seed`.
    workers
        Runs at a time on this machine, each on one core.
    cluster
        The address of a Dask scheduler, whose workers then make the runs.
    memory_limit
        Bytes that a run may use.
    setup_limit
        Seconds for importing the heuristic and for its ``setup``.
    control
        Whether the evaluation ends with a few runs on fresh demand, if a board could take it.
        Without them it is neither ranked nor entered.

    Returns
    -------
    Result
        Every run, and their `summary`.
    """
    evaluation = Evaluation(
        heuristic,
        suite,
        split,
        first=first,
        instances=instances,
        track=track,
        protocol=protocol,
        time_limit=time_limit,
        tolerances=tolerances,
        quick=quick,
        fresh=fresh,
        params=params,
        seed=seed,
        repeats=repeats,
        workers=workers,
        cluster=cluster,
        memory_limit=memory_limit,
        setup_limit=setup_limit,
        control=control,
    )
    with notebook_bar() as bar:
        if bar and progress is None:
            progress = partial(_show_progress, bar)
        return evaluation.run(out, resume, progress)


def _show_progress(bar: Bar, result: Result, run: Run | None) -> None:
    done = len(result.runs)
    text = f"{result.heuristic.name}: {done} of {counted(result.planned, 'run')}"
    if run:
        text += f", last {run.instance}: {run.status}, gap {percent(run.gap)}"
    bar.show(text, done, result.planned)
