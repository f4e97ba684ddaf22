"""Saving an evaluation after every run, and picking it up again."""

import itertools
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

from ucbench.errors import InputError
from ucbench.files import PathLike, atomic_path, write_atomic
from ucbench.formats.outputs import require_output
from ucbench.harness.run.scorecard import Job
from ucbench.results.records import FAULTS, Run
from ucbench.results.result import RESULT_FILE, Result, load_result, rankable_runs
from ucbench.results.tracks import track_of

RunKey = tuple[str, str, str, int]


def job_key(job: Job) -> RunKey:
    return job.instance.name, job.instance.fingerprint, job.protocol.track, job.seed


def run_key(run: Run) -> RunKey:
    return run.instance, run.fingerprint, run.track, run.seed


class Journal:
    """The result file of an evaluation under way. Hold `exclusive` on it while in use.

    `inputs` gives the files that it must not replace, which grow in number as runs are made.
    """

    def __init__(self, path: PathLike, inputs: Callable[[], Iterable[object]], force: bool) -> None:
        self.path, self._inputs = Path(path), inputs
        self.saved: Result | None = None
        require_output(path, RESULT_FILE, inputs=inputs(), force=force)
        if RESULT_FILE.includes(self.path):
            try:
                self.saved = load_result(path)
            except InputError as error:
                if not force:
                    raise InputError(f"will not overwrite {error}") from None

    def reusable(self, plan: Result, jobs: list[Job]) -> dict[RunKey, Run]:
        """The saved runs that are among `jobs`, with the same rules and harness."""
        saved = self.saved
        if not saved or saved.harness_version != plan.harness_version:
            return {}
        wanted, seeks_rank = {job_key(job) for job in jobs}, saved.complete and rankable_runs(saved)
        return {
            run_key(run): run.model_copy(update={"machine": run.machine or saved.machine})
            for run in saved.runs
            if run_key(run) in wanted
            and run.status not in FAULTS
            and saved.protocols[run.track] == plan.protocols[run.track]
            and not (seeks_rank and is_handicapped(run, saved))
        }

    def back_up(self, kept: dict[RunKey, Run]) -> Path | None:
        """Copy the file aside, if it holds finished runs that will not be written back."""
        runs = self.saved.runs if self.saved else []
        if all(run_key(run) in kept or run.status in FAULTS for run in runs):
            return None
        names = (self.path.with_name(f"{self.path.name}.{n}.bak") for n in itertools.count(1))
        backup = next(name for name in names if not name.exists())
        with atomic_path(backup) as scratch:
            shutil.copyfile(self.path, scratch)
        return backup

    def save(self, result: Result) -> None:
        """Write the file. If that fails, it still holds the earlier runs."""
        require_output(self.path, RESULT_FILE, inputs=self._inputs(), force=True)
        try:
            write_atomic(self.path, result.to_text())
        except KeyboardInterrupt:
            write_atomic(self.path, result.to_text())
            raise
        except InputError as error:
            raise InputError(f"{error}. Mend that, and run the same command again") from None
        self.saved = result


def is_handicapped(run: Run, result: Result) -> bool:
    """Whether it keeps the result from a rank, by no fault of the heuristic."""
    track = track_of(run)
    return bool(track.handicap([track.as_ranked(run, result.protocols[run.track])]))
