"""Evaluations under way: which runs are left, in which order they are made, and saving them."""

import logging
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import islice

from ucbench.display.table import counted
from ucbench.errors import InfeasibleError
from ucbench.harness.backends.backlog import Backlog
from ucbench.harness.control import Steps, control_steps
from ucbench.harness.heuristic.source import Source
from ucbench.harness.journal import Journal, RunKey, job_key, run_key
from ucbench.harness.run.scorecard import Job
from ucbench.results.claims import best_known_cost, without_refuted_claims
from ucbench.results.records import Control, Run, label
from ucbench.results.reference import known_prices
from ucbench.results.result import Result, needs_control
from ucbench.results.tracks import track_of
from ucbench.results.tracks.timed import TimedRun

_log = logging.getLogger("ucbench")
Progress = Callable[[Result, Run | None], None]
Backend = Callable[[Sequence[Source], Iterable[Job]], Generator[tuple[Job, Run], None, None]]


@dataclass
class Evaluation:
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

    def take(self, run: Run) -> Result:
        """Save a new run, and return the result so far."""
        self.done[run_key(run)] = self._with_every_tolerance(run)
        return self.save()

    def save(self) -> Result:
        """Write the result so far, if it has a file and is new, and return it."""
        result = self.result()
        if self.journal and result != self.journal.saved:
            self.journal.save(result)
        return result

    def _with_every_tolerance(self, run: Run) -> Run:
        """So that all the rows of a result have the same keys."""
        if not isinstance(run, TimedRun):
            return run
        times = dict.fromkeys(map(label, self.tolerances)) | run.time_to_tolerance
        return run.model_copy(update={"time_to_tolerance": times})

    def result(self) -> Result:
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


def complete(
    evaluations: Sequence[Evaluation], backend: Backend, report: Progress, control: bool
) -> list[Result]:
    """Make the runs that are not done, and then the controls'. All must have as many jobs."""
    jobs = [job for job in _in_turns(evaluations) if job_key(job) not in evaluations[job.side].done]
    for each in evaluations:
        report(each.result(), None)
    backlog = Backlog(_with_references(jobs))  # all first: they must not compete for a core
    with closing(backend([each.source for each in evaluations], backlog)) as ended:
        for job, run in islice(ended, len(jobs)):
            result = evaluations[job.side].take(run)
            report(result, next(x for x in result.runs if run_key(x) == run_key(run)))
        for side, each in enumerate(evaluations):
            if control and not each.empty.control and needs_control(result := each.result()):
                verdict = _drive(control_steps(result, each.jobs), side, backlog, ended)
                each.empty = each.empty.model_copy(update={"control": verdict})
    return [each.save() for each in evaluations]


def _in_turns(evaluations: Sequence[Evaluation]) -> Iterator[Job]:
    """Each one's first job, then each one's second, and so on. The first to go rotates."""
    count = len(evaluations)
    for k, jobs in enumerate(zip(*(each.jobs for each in evaluations), strict=True)):
        sides = ((k + turn) % count for turn in range(count))
        yield from (replace(jobs[side], side=side) for side in sides)


def _drive(steps: Steps, side: int, backlog: Backlog, ended: Iterator[tuple[Job, Run]]) -> Control:
    """Make the control's runs one by one, since each decides the next."""
    try:
        job = next(steps)
        while True:
            backlog.waiting.append(replace(job, side=side))
            job = steps.send(next(ended)[1])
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
