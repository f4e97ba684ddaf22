"""Make the baselines' leaderboard entries, the most important boards first.

Stop it whenever you like: run again, it goes on from the last finished run. Each heuristic, split
and track has its own result file in the work folder, and is entered as soon as it is complete.
Times count, so leave the machine otherwise idle, with a core for each worker.
"""

import argparse
import logging
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import ucbench
from ucbench import leaderboard
from ucbench.cli.common.progress import RunProgress
from ucbench.episode.protocol import HARNESS_VERSION, Protocol
from ucbench.harness.heuristic.source import find_source
from ucbench.leaderboard.eligibility import SPLITS
from ucbench.leaderboard.entry import board_name, file_name
from ucbench.results.records import FAULTS
from ucbench.results.tracks import TRACKS, make_protocol, track_of, tracks_for

ROOT = Path(__file__).resolve().parents[1]
STARTER = "starter"
_STARTER_FILE = ROOT / "ucbench" / "api" / "templates" / "starter.py"
_STARTER_DESCRIPTION = "The file that `ucbench new` writes, unchanged."

OURS = ("core-fixing", "learned-core", STARTER)
PAPERS = ("rmp-fixing", "column-combination", "feasibility-recovery")
LEARNED = ("network-fixing", "nearest-fixing")  # the paper's other two, which need one fleet's rows
HEDGES = ("few-scenarios", "least-wind", "progressive-hedging")
GENERAL = (*OURS, "rmp-fixing")  # these have a chance anywhere
PAPERS_SUITES = ("synth200", "gb200", "gb1000")

# Suites, track and heuristics, all on the split mini. The open boards come first.
# docs/leaderboards.md says why some baselines are left out on some suites.
PLAN = (
    (("rts-wind", "synth-wind", "rts-storage", "synth-grid"), "bound", GENERAL),
    (("rts-wind", "synth-wind"), "bound", HEDGES[:1]),
    (("ucjl",), "bound", GENERAL),
    (("rts-storage",), "bound", ("highs",)),
    (PAPERS_SUITES, "tolerance", (*OURS, "priority-list", *PAPERS, *LEARNED)),
    (PAPERS_SUITES, "bound", (*OURS, "priority-list", *PAPERS, *LEARNED)),
    (("rts-wind",), "bound", HEDGES[1:]),
    (("wecc", "ucjl-large"), "tolerance", GENERAL),
    (("pglib-ca", "pglib-ferc", "pglib-rts"), "tolerance", (*OURS, *PAPERS)),
    (("gb200",), "tolerance", ("highs",)),
)


@dataclass(frozen=True)
class Task:
    """What one entry takes."""

    suite: str
    split: str
    track: str
    heuristic: str

    def __str__(self) -> str:
        return f"{self.suite}/{self.split} {self.track} {self.heuristic}"

    @property
    def protocol(self) -> Protocol:
        suite = ucbench.load_suite(self.suite)
        return make_protocol(self.track, suite.tolerances, suites=[suite])

    @property
    def source(self) -> str | Path:
        return _STARTER_FILE if self.heuristic == STARTER else self.heuristic

    def file(self, folder: Path, split: str | None = None) -> Path:
        board = board_name(self.suite, split or self.split, self.protocol)
        return folder / board / file_name(self.heuristic)

    def is_current(self, made: ucbench.Result | leaderboard.Entry) -> bool:
        same_code = find_source(self.source).resumes(made.heuristic)
        return same_code and made.harness_version == HARNESS_VERSION

    def is_entered(self, folder: Path) -> bool:
        if not self.file(folder).is_file():
            return False
        entry = leaderboard.load_entry(self.file(folder))
        return self.is_current(entry) and entry.protocol == self.protocol

    def finished(self, work: Path, split: str) -> set[str]:
        """The instances that the result file of a split need not run again."""
        if not self.file(work, split).is_file():
            return set()
        result = ucbench.load_result(self.file(work, split))
        if not self.is_current(result) or self.protocol not in result.protocols.values():
            return set()
        return {run.instance for run in result.runs if not is_void(run)}

    def runs_left(self, work: Path) -> int:
        started = self.split if self.file(work).is_file() or self.split != "test" else "mini"
        names = ucbench.load_suite(self.suite).names(self.split)
        return len(set(names) - self.finished(work, started))


def is_void(run: ucbench.Run) -> bool:
    """Whether it failed, or would cost its entry the rank for want of a whole core."""
    return run.status in FAULTS or track_of(run).handicap([run]) is not None


def descriptions() -> dict[str, str]:
    """As plain text, which is how a board shows them."""
    lines = ucbench.list_baselines() | {STARTER: _STARTER_DESCRIPTION}
    return {name: line.replace("`", "") for name, line in lines.items()}


def plan(options: argparse.Namespace) -> list[Task]:
    """A suite that is not in `PLAN` is run, if named, with every heuristic."""
    known = descriptions()
    if unknown := set(options.heuristic or ()) - set(known):
        raise ucbench.InputError(f"{min(unknown)} is none of {', '.join(known)}")
    planned = {suite for suites, *_ in PLAN for suite in suites}
    extra = [
        ([name], track.name, known)
        for name in options.suite or ()
        if name not in planned
        for track in tracks_for([ucbench.load_suite(name)])
    ]
    tasks = [
        Task(suite, split, track, heuristic)
        for suites, track, heuristics in (*PLAN, *extra)
        for suite in suites
        for split in options.split or ["mini"]
        for heuristic in heuristics
    ]
    wanted = {x: getattr(options, x) for x in ("suite", "split", "track", "heuristic")}
    return [
        task
        for task in dict.fromkeys(tasks)
        if all(values is None or getattr(task, key) in values for key, values in wanted.items())
    ]


def print_plan(tasks: list[Task], work: Path) -> None:
    total = 0.0
    for task in tasks:
        runs = task.runs_left(work)
        total += (seconds := runs * task.protocol.time_limit)
        print(f"{task!s:<48} {runs:3} runs left, at most {seconds / 60:4.1f} core-minutes")
    print(
        f"{len(tasks)} entries to make: at most {total / 3600:.2f} core-hours, if every run takes "
        "its whole limit. Start-up, training and reference bounds are extra."
    )


def make(task: Task, options: argparse.Namespace) -> None:
    """Evaluate and enter."""
    out, mini = task.file(options.work), task.file(options.work, "mini")
    if task.split == "test" and not out.exists() and mini.is_file():  # it has some of the runs
        out.parent.mkdir(exist_ok=True)
        shutil.copyfile(mini, scratch := out.with_suffix(".part"))
        scratch.replace(out)
    with RunProgress() as progress:
        result = ucbench.evaluate(
            task.source,
            task.suite,
            task.split,
            track=task.track,
            workers=options.workers,
            out=out,
            progress=progress,
        )
    if (failed := sum(map(is_void, result.runs))) and not options.keep_failed:
        raise ucbench.UcbenchError(
            f"{failed} runs failed or were starved. Run again to retry; --keep-failed enters them "
            "as they are"
        )
    description = descriptions()[task.heuristic]
    (path,) = leaderboard.add(result, options.dir, description=description, replace=True)
    flagged = sum(bool(run.flags) for run in result.runs)
    print(
        f"Entered {path}" + f", with {flagged} runs flagged for their use of cores" * bool(flagged)
    )


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--suite", nargs="+", action="extend", help="only these suites")
    add("--split", nargs="+", action="extend", choices=SPLITS, help="these splits, and not mini")
    add("--track", nargs="+", action="extend", choices=TRACKS, help="only these tracks")
    add("--heuristic", nargs="+", action="extend", help="only these baselines")
    add("--workers", type=int, default=1, help="runs at a time, each on one core")
    add("--work", type=Path, default=ROOT / "results" / "leaderboards", help="for result files")
    add("--dir", type=Path, default=ROOT / "leaderboards", help="for entries")
    add("--redo", action="store_true", help="replace entries; with a new --work, time them anew")
    add("--keep-failed", action="store_true", help="enter results that hold failed runs too")
    add("--dry-run", action="store_true", help="print what is left, and its worst-case time")
    options = parser.parse_args(arguments)
    try:
        tasks = [x for x in plan(options) if options.redo or not x.is_entered(options.dir)]
        if options.dry_run:
            print_plan(tasks, options.work)
            return 0
    except ucbench.InputError as error:
        parser.error(str(error))
    missing = []
    for k, task in enumerate(tasks, 1):
        if not options.redo and task.is_entered(options.dir):  # by another copy of this script
            continue
        print(f"== {k}/{len(tasks)} {task}", flush=True)
        try:
            make(task, options)
        except ucbench.UcbenchError as error:
            missing.append(f"Not entered: {task}: {error}")
            print(missing[-1], flush=True)
        except KeyboardInterrupt:
            print("\nStopped. Run the same command again to resume, and to rebuild the tables.")
            return 130
    if len(tasks) > len(missing):
        leaderboard.build(options.dir, site=False)
    print(f"{len(tasks) - len(missing)} of {len(tasks)} entries made.", *missing, sep="\n")
    return 1 if missing else 0


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")
    sys.exit(main())
