"""`evaluate`: a heuristic on many instances, saved as it goes."""

import datetime
import logging
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import Any

from ucbench.display.notebook import Bar, notebook_bar
from ucbench.display.table import counted
from ucbench.episode.protocol import HARNESS_VERSION
from ucbench.errors import InfeasibleError
from ucbench.files import PathLike, exclusive
from ucbench.formats.outputs import files_among
from ucbench.harness import plan
from ucbench.harness.backends.backlog import Backlog
from ucbench.harness.backends.jobs import require_workers, run_jobs
from ucbench.harness.control import Steps, control_steps
from ucbench.harness.heuristic.source import Source, find_source
from ucbench.harness.journal import Journal, RunKey, job_key, run_key
from ucbench.harness.run.referee import DEFAULT_SETUP_LIMIT, Conditions
from ucbench.harness.run.scorecard import Job
from ucbench.problem import Instance
from ucbench.results.claims import best_known_cost, without_refuted_claims
from ucbench.results.machine import this_machine
from ucbench.results.records import Control, Run, label
from ucbench.results.reference import known_prices
from ucbench.results.result import Result, needs_control
from ucbench.results.tracks import track_of
from ucbench.results.tracks.timed import TimedRun
from ucbench.suites.sources import source_files

_log = logging.getLogger("ucbench")
Progress = Callable[[Result, Run | None], None]


def evaluate(
    heuristic: PathLike | Callable[..., Any],
    suite: PathLike | None = None,
    split: str | None = None,
    *,
    out: PathLike | None = None,
    resume: bool = True,
    force: bool = False,
    scratch: bool = False,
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
    """Run a heuristic or a policy on a suite, check every answer, and return the result.

    Parameters
    ----------
    heuristic
        A file, a baseline's name, or a function or class such as a file would define. A function
        is copied to the worker with the values and helpers that it uses, and if any of them has
        changed, no saved run is reused. Only a file can have a ``setup``, or enter a board.
        On operations, a callable is a policy, unless it is a generator or its name ends in
        ``heuristic``.
    suite, split
        By default ``synth200``, or ``synth-operation`` for a policy, and ``mini``.
    out
        The result file. It is written after every run.
    resume
        Whether runs in `out` are reused, if heuristic, instance, rules and harness are the same.
    force
        Whether `out` may replace a file that is no result.
    scratch
        Whether `out` only guards against an interruption. A finished evaluation of the same
        heuristic in it is then made anew, with no backup.
    progress
        Called with the result so far: once at the start, and then with each new run. By
        default a notebook shows a bar.
    first
        Use only the first so many instances.
    instances
        Names, files or `Instance` objects, in place of a suite and a split.
    track
        ``"tolerance"``, ``"bound"`` or ``"operate"``. By default, all that the suite has.
    protocol
        ``"standard"``, or ``"paper"`` for the paper's rules: see docs/protocol.md.
    time_limit
        Calibrated seconds for each run, in place of the track's.
    tolerances
        The gaps to prove, as shares such as 0.001. By default the suite's.
    quick
        A trial, on three instances with short time limits.
    fresh
        A seed with which the demand is perturbed, or new weeks are drawn, to expose memorising.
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
    plan.require_seeds(seed, repeats)
    require_workers(workers, cluster)
    source, conditions = find_source(heuristic, params), Conditions(setup_limit, memory_limit)
    if not (suite or instances):
        suite = plan.default_suite([source], track)
    chosen = plan.select(suite, split, first, instances, quick, fresh)
    for instance in chosen.instances:
        plan.require_operations([source], instance)
    tolerances = tolerances or chosen.tolerances
    rules = plan.protocols(track, protocol, tolerances, time_limit, quick, chosen.suites)
    jobs = [
        Job(instance, each, seed + repeat)
        for each in rules.values()
        for instance in chosen.instances
        for repeat in range(repeats)
    ]
    empty = Result(
        harness_version=HARNESS_VERSION,
        created=datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        heuristic=source.record(),
        suite=chosen.suite,
        split=chosen.split,
        fresh=fresh,
        protocols=rules,
        workers=workers,
        machine=this_machine(),
        planned=len(jobs),
        runs=[],
    )
    evaluation = _Evaluation(source, jobs, empty, tolerances)
    with ExitStack() as stack:
        if out is not None:
            named = [*source_files(suite, *chosen.sources), *files_among(source.params.values())]
            stack.enter_context(exclusive(out))
            journal = Journal(out, lambda: [*named, *source.files()], force)
            evaluation.continue_in(journal, resume, scratch)
        report = progress or partial(_show_progress, stack.enter_context(notebook_bar()))
        backend = partial(run_jobs, conditions=conditions, workers=workers, cluster=cluster)
        return evaluation.complete(backend, report, control)


@dataclass
class _Evaluation:
    """The jobs, the runs that are `done`, and the result as it was before any."""

    source: Source
    jobs: list[Job]
    empty: Result
    tolerances: Sequence[float]
    done: dict[RunKey, Run] = field(default_factory=dict)
    journal: Journal | None = None

    def continue_in(self, journal: Journal, resume: bool, scratch: bool) -> None:
        """Take the saved runs that still hold, and keep a copy of the others."""
        self.journal, saved = journal, journal.saved
        if not saved:
            return
        is_same = self.source.resumes(saved.heuristic)
        if is_same and resume and not (scratch and saved.complete):
            self.done = journal.reusable(self.empty, self.jobs)
        if not (scratch and is_same) and (backup := journal.back_up(self.done)):
            why = "" if is_same else ", as the heuristic or something that it read has changed"
            _log.warning(
                "%s held runs that are not reused%s; they are in %s", journal.path, why, backup
            )
        if len(self.done) == len(self.jobs):
            kept = {"created": saved.created, "workers": saved.workers}
            if saved.planned == len(self.jobs):  # so the control was about these very runs
                kept["control"] = saved.control
            self.empty = self.empty.model_copy(update=kept)

    def complete(
        self, backend: Callable[..., Generator[Run, None, None]], report: Progress, control: bool
    ) -> Result:
        """Make the runs that are not done, and then the control's."""
        jobs = [job for job in self.jobs if job_key(job) not in self.done]
        report(result := self._result(), None)
        backlog = Backlog(_with_references(jobs))  # all first: they must not compete for a core
        with closing(backend(self.source, backlog)) as runs:
            for run in islice(runs, len(jobs)):
                self.done[run_key(run)] = self._with_every_tolerance(run)
                self._save(result := self._result())
                report(result, next(x for x in result.runs if run_key(x) == run_key(run)))
            if control and not result.control and needs_control(result):
                verdict = _drive(control_steps(result, self.jobs), backlog, runs)
                result = result.model_copy(update={"control": verdict})
        self._save(result)
        return result

    def _with_every_tolerance(self, run: Run) -> Run:
        """So that all the rows of a result have the same keys."""
        if not isinstance(run, TimedRun):
            return run
        times = dict.fromkeys(map(label, self.tolerances)) | run.time_to_tolerance
        return run.model_copy(update={"time_to_tolerance": times})

    def _save(self, result: Result) -> None:
        if self.journal and result != self.journal.saved:
            self.journal.save(result)

    def _result(self) -> Result:
        """A run names its machine only if that is not the result's."""
        made = {job: self.done[job_key(job)] for job in self.jobs if job_key(job) in self.done}
        runs = list(made.values())
        for k, (job, run) in enumerate(made.items()):
            if not run.certified:
                runs[k] = without_refuted_claims(run, best_known_cost(job.instance, runs))
        machine = next((run.machine for run in runs if run.machine), self.empty.machine)
        for k, run in enumerate(runs):
            own = run.machine or self.empty.machine
            runs[k] = run.model_copy(update={"machine": None if own == machine else own})
        now = {"runs": runs, "machine": machine, "heuristic": self.source.record()}
        return self.empty.model_copy(update=now)


def _drive(steps: Steps, backlog: Backlog, runs: Iterator[Run]) -> Control:
    """Make the control's runs one by one, since each decides the next."""
    try:
        job = next(steps)
        while True:
            backlog.waiting.append(job)
            job = steps.send(next(runs))
    except StopIteration as end:
        return end.value


def _with_references(jobs: Sequence[Job]) -> Iterator[Job]:
    """It says so before it computes any."""
    scored = {job.instance for job in jobs if track_of(job.protocol).has_reference}
    if unknown := sum(known_prices(instance) is None for instance in scored):
        _log.info("Computing %s, off the clock.", counted(unknown, "reference bound"))
    for job in jobs:
        try:
            yield replace(job, reference=track_of(job.protocol).reference(job.instance))
        except InfeasibleError as error:
            yield replace(job, infeasible=str(error))


def _show_progress(bar: Bar | None, result: Result, run: Run | None) -> None:
    done = len(result.runs)
    text = f"{result.heuristic.name}: {done} of {counted(result.planned, 'run')}"
    if run:
        rules = result.protocols[run.track]
        text += f", last {run.instance}: {track_of(run).run_in_words(run, rules)}"
    if bar:
        bar.show(text, done, result.planned)
