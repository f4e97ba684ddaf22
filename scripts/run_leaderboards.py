"""Make the baselines' leaderboards, one whole board at a time and the most important first.

A board's entries take turns on each instance. Times count, so leave the machine otherwise idle,
with a core for each worker. Stop it whenever you like: run again, it goes on from the last finished
run. At the end it retires the baselines' entries on boards that are not in the plan.
"""

import argparse
import hashlib
import logging
import shutil
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import fmean, median

import ucbench
from ucbench import leaderboard
from ucbench.cli.common.progress_bar import ProgressBar
from ucbench.display.table import counted
from ucbench.episode.protocol import HARNESS_VERSION, Protocol
from ucbench.files import write_atomic
from ucbench.harness.backends.local import suite_info
from ucbench.harness.evaluation import evaluate_in_turns
from ucbench.harness.heuristic.source import find_source
from ucbench.harness.journal import is_handicapped
from ucbench.leaderboard.adding import verified_entry
from ucbench.leaderboard.eligibility import least_repeats
from ucbench.leaderboard.entry import About, board_name, file_name
from ucbench.leaderboard.site import paper
from ucbench.leaderboard.site.links import STARTERS
from ucbench.results.calibration import NOMINAL_SECONDS, time_fixed_job
from ucbench.results.machine import this_machine
from ucbench.results.records import FAULTS
from ucbench.results.tracks import TRACKS

ROOT = Path(__file__).resolve().parents[1]
BASELINES = ucbench.list_baselines()
ATTEMPTS = 3  # at a run that failed, or was starved of its core


@dataclass(frozen=True)
class Planned:
    """A board to be made. The rules of the `tuned` entries were chosen on its instances."""

    suite: str
    split: str
    track: str
    names: tuple[str, ...]
    tuned: tuple[str, ...] = ()

    @property
    def protocol(self) -> Protocol:
        suite = ucbench.load_suite(self.suite)
        return TRACKS[self.track].protocol(suite.tolerances, suites=[suite])

    @property
    def name(self) -> str:
        return board_name(self.suite, self.split, self.protocol)

    @property
    def size(self) -> int:
        return ucbench.load_suite(self.suite).size(self.split)

    @property
    def repeats(self) -> int:
        return least_repeats(self.size)

    @property
    def turns(self) -> dict[str, str]:
        """What its entries say of each other, so that a changed file or plan is noticed."""
        return {name: file_hash(name) for name in self.names}

    def files(self, folder: Path) -> dict[str, Path]:
        return {name: folder / self.name / file_name(name) for name in self.names}


CORES = ("core-fixing", "learned-core")
OURS = (*CORES, "starter")
UNTRAINED = paper.FIVE[:3]  # the other two need many solved instances of one fleet
GENERAL = (*OURS, "rmp-fixing")  # these have a chance anywhere
ONE_FLEET = (*OURS, *paper.FIVE, "priority-list")
POLICIES = (*(x for x in BASELINES if find_source(x).is_policy), "starter-policy")
HEDGES = ("few-scenarios", "least-wind", "progressive-hedging")

PLAN = (
    Planned("synth-operation", "test", "operate", POLICIES),
    Planned("rts-operation", "test", "operate", (*POLICIES, "core-fixing", *UNTRAINED)),
    Planned("rts-operation-storage", "test", "operate", POLICIES),
    Planned("gb200", "mini", "tolerance", (*ONE_FLEET, "highs")),
    Planned("synth200", "mini", "tolerance", ONE_FLEET),
    Planned("gb1000", "mini", "tolerance", ONE_FLEET),
    Planned("pglib-rts", "test", "bound", (*OURS, *UNTRAINED, "highs")),
    Planned("rts-wind", "mini", "bound", (*GENERAL, *HEDGES)),
    Planned("gb200", "mini", "bound", ONE_FLEET),
    Planned("synth200", "mini", "bound", ONE_FLEET),
    Planned("gb1000", "mini", "bound", ONE_FLEET),
    # Where time is short, drop boards from the end.
    Planned("synth-wind", "mini", "bound", (*GENERAL, "few-scenarios")),
    Planned("synth-grid", "mini", "bound", GENERAL),
    Planned("ucjl", "mini", "bound", GENERAL, tuned=CORES),
    Planned("wecc", "mini", "tolerance", GENERAL),
    Planned("pglib-ca", "test", "tolerance", (*OURS, *UNTRAINED)),
)

# For the estimate, in calibrated seconds. A policy's week counts only until it has runs of its own.
WEEK_SECONDS = {"priority-policy": 0.3, "starter-policy": 4.0}
USUAL_WEEK_SECONDS = 11.0
AROUND_A_RUN = 1.5  # preparing, checking and entering it
AROUND_AN_ENTRY = 30.0  # starting its workers, and the control


def source_of(name: str) -> str | Path:
    return ROOT / "ucbench" / "api" / "templates" / STARTERS[name] if name in STARTERS else name


@cache
def file_hash(name: str) -> str:
    return hashlib.sha256(find_source(source_of(name)).path.read_bytes()).hexdigest()[:12]


def about(board: Planned, name: str) -> About:
    if name in STARTERS:
        option = " --policy" * find_source(source_of(name)).is_policy
        line = f"The file that ucbench new{option} writes, unchanged."
    else:
        line = BASELINES[name].replace("`", "")
    if not (TRACKS[board.track].timed or name in POLICIES):
        line += " Here it plans the coming hours in every hour."
    return About(name=name, description=line, tuned_on_test=name in board.tuned)


def is_entered(board: Planned, folder: Path) -> bool:
    files = board.files(folder).values()
    if not all(x.is_file() for x in files):
        return False
    wanted = board.turns, board.protocol, HARNESS_VERSION
    entries = map(leaderboard.load_entry, files)
    return all((x.turns, x.protocol, x.harness_version) == wanted for x in entries)


def retired(plan: Sequence[Planned], folder: Path) -> list[Path]:
    """The entries of the baselines and starters that the plan does not have. Others' stay."""
    planned = {path for board in plan for path in board.files(folder).values()}
    own = {file_name(name) for name in (*BASELINES, *STARTERS)}
    return sorted(x for x in folder.glob("*/*.json") if x.name in own and x not in planned)


def saved_results(board: Planned, work: Path) -> dict[str, ucbench.Result]:
    """The results from which the board goes on. There are none if it must be begun again.

    That is so if any is from another processor or harness. On a timed board it is also so if one
    heuristic is new or has changed, since that would run without its rivals.
    """
    saved = {name: ucbench.load_result(x) for name, x in board.files(work).items() if x.is_file()}
    here = this_machine().processor, HARNESS_VERSION
    for result in saved.values():
        machines = {(run.machine or result.machine).processor for run in result.runs}
        if any((processor, result.harness_version) != here for processor in machines):
            return {}
    same = {k: x for k, x in saved.items() if find_source(source_of(k)).resumes(x.heuristic)}
    return {} if TRACKS[board.track].timed and len(same) < len(board.names) else same


def sound_runs(result: ucbench.Result) -> list[ucbench.Run]:
    """Those that neither failed, nor would cost their entry the rank for want of a whole core."""
    return [x for x in result.runs if x.status not in FAULTS and not is_handicapped(x, result)]


def typical_seconds(board: Planned, name: str, runs: Sequence[ucbench.Run]) -> float:
    """The calibrated seconds of a run, going by earlier `runs` of the same suite and track."""
    limit = board.protocol.time_limit
    if runs:
        ranked = (TRACKS[board.track].as_ranked(run, board.protocol) for run in runs)
        return fmean(limit if x.status == "cut_short" else x.seconds for x in ranked)
    return WEEK_SECONDS.get(name, USUAL_WEEK_SECONDS) if name in POLICIES else limit


def work_left(board: Planned, work: Path, folder: Path) -> tuple[int, float]:
    """The runs that are left, and the calibrated seconds that the board will still take."""
    saved = {name: sound_runs(x) for name, x in saved_results(board, work).items()}
    where = board.suite, None, board.track
    earlier = leaderboard.boards(*where, folder=folder) if folder.is_dir() else []
    entered = {x.name: x.stored for each in earlier for x in each.contenders}
    total, seconds = 0, 0.0
    for name in board.names:
        total += (left := board.size * board.repeats - len(saved.get(name, ())))
        typical = typical_seconds(board, name, saved.get(name) or entered.get(name, ()))
        seconds += left * (typical + AROUND_A_RUN) + AROUND_AN_ENTRY * bool(left)
    return total, seconds


def print_plan(boards: Sequence[Planned], old: Sequence[Path], work: Path, folder: Path) -> None:
    speed, total = NOMINAL_SECONDS / median(time_fixed_job() for _ in range(10)), 0.0
    for board in boards:
        runs, seconds = work_left(board, work, folder)
        total += (hours := seconds / speed / 3600)
        size = f"{len(board.names):2} entries, {runs:3} runs left"
        print(f"{board.name:<35} {size}, {hours:4.2f} core-hours, {total:4.2f} so far")
    for name in dict.fromkeys(path.parent.name for path in old):
        print(f"{name:<35} to retire: {', '.join(x.stem for x in old if x.parent.name == name)}")
    if boards:
        print(
            f"{counted(len(boards), 'board')} to make, in about {total:.2f} core-hours at this "
            f"machine's speed of {speed:.1f}. Compiling and training the paper's models are extra."
        )


def train_models(board: Planned) -> None:
    """Their ``setup`` would do it while a rival is timed, and on that one's core too."""
    for kind in (x for x in ("network", "nearest") if f"{x}-fixing" in board.names):
        instance = ucbench.load_suite(board.suite).instance(board.split, 0)
        ucbench.learn.model_for(suite_info(instance), kind)


def evaluate(board: Planned, work: Path, workers: int) -> list[ucbench.Result]:
    """The board's complete results, in the order of its names."""
    outs = {source_of(name): path for name, path in board.files(work).items()}
    done: dict[str, int] = {}
    with ProgressBar() as bar:

        def progress(result: ucbench.Result, run: ucbench.Run | None) -> None:
            done[result.heuristic.name] = len(result.runs)
            count, planned = sum(done.values()), len(outs) * result.planned
            if run:
                words = TRACKS[board.track].run_in_words(run, board.protocol)
                bar.show(f"{count}/{planned} {result.heuristic.name} {words}", count, planned)

        where = board.suite, board.split, board.track
        return evaluate_in_turns(
            outs, *where, repeats=board.repeats, workers=workers, progress=progress
        )


def make(board: Planned, options: argparse.Namespace) -> None:
    """Evaluate the board, and replace its baselines' entries once all the new ones are verified."""
    if not saved_results(board, options.work):
        shutil.rmtree(options.work / board.name, ignore_errors=True)
    train_models(board)
    for _ in range(ATTEMPTS):
        results = dict(
            zip(board.names, evaluate(board, options.work, options.workers), strict=True)
        )
        unsound = [name for name, x in results.items() if len(sound_runs(x)) < len(x.runs)]
        if not unsound:
            break
    if unsound and not options.keep_failed:
        raise ucbench.UcbenchError(
            f"runs of {', '.join(unsound)} failed or were starved. Their results are in "
            f"{options.work}. Run again to retry; --keep-failed enters them as they are"
        )
    texts = {}
    for name, path in board.files(options.dir).items():
        try:
            entry = verified_entry(results[name], board.protocol, about(board, name))
        except leaderboard.EntryRejected as error:
            raise ucbench.UcbenchError(f"{name}: {error}") from None
        texts[path] = entry.model_copy(update={"turns": board.turns}).to_text()
    for path, text in texts.items():
        write_atomic(path, text)
    retire([x for x in retired([board], options.dir) if x.parent.name == board.name])


def retire(paths: Sequence[Path]) -> None:
    for path in paths:
        path.unlink()
        print(f"Retired {path}")
        with suppress(OSError):  # unless it is empty
            path.parent.rmdir()


def main(arguments: list[str] | None = None, plan: Sequence[Planned] = PLAN) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add, suites = parser.add_argument, list(dict.fromkeys(x.suite for x in plan))
    add("--suite", nargs="+", choices=suites, metavar="SUITE", help="only these; retires no board")
    add("--track", nargs="+", choices=TRACKS, help="only these; retires no board")
    add("--workers", type=int, default=1, help="runs at a time, each on one core")
    add("--work", type=Path, default=ROOT / "results" / "leaderboards", help="for result files")
    add("--dir", type=Path, default=ROOT / "leaderboards", help="for entries")
    add("--redo", action="store_true", help="remake finished boards; a new --work times all anew")
    add("--keep-failed", action="store_true", help="enter results that hold failed runs too")
    add("--dry-run", action="store_true", help="print what is left, and about how long it takes")
    options = parser.parse_args(arguments)
    chosen = [x for x in plan if x.suite in (options.suite or suites)]
    chosen = [x for x in chosen if x.track in (options.track or TRACKS)]
    is_whole, missing = not (options.suite or options.track), []
    try:
        boards = [x for x in chosen if options.redo or not is_entered(x, options.dir)]
        if options.dry_run:
            print_plan(boards, retired(plan, options.dir) * is_whole, options.work, options.dir)
            return 0
    except ucbench.InputError as error:
        parser.error(str(error))
    for k, board in enumerate(boards, 1):
        print(f"== {k}/{len(boards)} {board.name}", flush=True)
        try:
            make(board, options)
            leaderboard.build(options.dir, site=False)
            print(f"Entered {options.dir / board.name}, and rebuilt the tables.", flush=True)
        except ucbench.UcbenchError as error:
            missing.append(f"Not entered: {board.name}: {error}")
            print(missing[-1], flush=True)
        except KeyboardInterrupt:
            print("\nStopped. Run the same command again to resume.")
            return 130
    if is_whole and not missing:
        retire(retired(plan, options.dir))
    if options.dir.is_dir():
        leaderboard.build(options.dir, site=False)
    print(f"{len(boards) - len(missing)} of {len(boards)} boards made.", *missing, sep="\n")
    if any(x.suite in paper.SUITES for x in boards):
        print(
            "Paste `python scripts/reproduce.py tolerance bound` into docs/reproduction.md, and "
            "check the findings there against the new tables."
        )
    return 1 if missing else 0


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")
    sys.exit(main())
