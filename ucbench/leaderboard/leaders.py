"""The run of a board's leader that goes with a timed entry.

Calibration corrects only roughly for another machine. The leader's runs on the entry's own machine
show whether a lead is the heuristic's.
"""

import hashlib
import logging
import os
from collections.abc import Sequence

from ucbench.errors import InputError
from ucbench.files import PathLike, cache_dir
from ucbench.harness.evaluation import evaluate
from ucbench.harness.ongoing import Progress
from ucbench.leaderboard.board import boards
from ucbench.leaderboard.contender import Contender
from ucbench.leaderboard.eligibility import LEAST_RUNS, evaluate_options, least_repeats
from ucbench.leaderboard.entry import Entry
from ucbench.results.machine import this_machine, usable_cores
from ucbench.results.result import Result
from ucbench.results.settings import without_folders
from ucbench.results.tracks import track_of


def leaders_for(entry: Entry, folder: PathLike | None) -> list[Contender]:
    """Those whose run may go with `entry`: the ranked entries down to the first baseline.

    There are none if its board is not timed, or has no ranked baseline.
    """
    is_new = folder is not None and not os.path.isdir(folder)  # noqa: PTH112 (never raises)
    if is_new or not track_of(entry.protocol).timed:
        return []
    found = (x for x in boards(entry.suite, folder=folder) if x.name == entry.board)
    leaders = []
    for each in (x.contender for board in found for x in board.standings if x.ranked):
        if each.entry and each.entry.place != entry.place:
            leaders.append(each)
            if each.is_baseline:
                return leaders
    return []


def too_few_runs(entry: Entry, leaders: Sequence[Contender]) -> list[str]:
    """The problem of an entry that has fewer runs than a timed board asks, if it has."""
    if not leaders or len(entry.runs) >= min(LEAST_RUNS, len(leaders[-1].runs)):
        return []
    repeats = least_repeats(len(leaders[-1].instances))
    return [
        f"it has {len(entry.runs)} runs, but a timed board takes at least {LEAST_RUNS}: evaluate "
        f"it again with --repeats {repeats}, which reuses the saved runs"
    ]


def given_run(
    entry: Entry, leaders: Sequence[Contender], given: Sequence[Result]
) -> tuple[str, Result] | None:
    """The first of the `leaders` that one of the `given` results is of, with that result."""
    for each in leaders:
        for result in (x for x in given if entry.protocol.track in x.protocols):
            made = result.heuristic.name, without_folders(result.heuristic.params)
            if made == (each.heuristic.name, each.heuristic.params):
                return each.name, result
    return None


def require_same_machine(entry: Entry, baseline: Contender) -> None:
    """Refuse to run the `baseline` here for an entry from elsewhere, and say what to do."""
    if entry.processors == [this_machine().processor]:
        return
    protocol, repeats = entry.protocol, len({run.seed for run in entry.runs})
    options = evaluate_options(entry.suite, entry.split, protocol, repeats)
    raise InputError(
        f"a timed entry needs a run of the board's leader on its own machine, and the result is "
        f"from {' and '.join(entry.processors)}. There, run `ucbench evaluate {baseline.name} "
        f"{options} --out {protocol.track}-leader.json`, and give that file as --leader"
    )


def run_baseline(entry: Entry, baseline: Contender, progress: Progress | None) -> Result:
    """Evaluate ucbench's own `baseline` as `entry` was evaluated. The cache keeps the runs."""
    identity = ascii((entry.board, entry.created, entry.heuristic.sha256))
    digest = hashlib.sha256(identity.encode()).hexdigest()[:10]
    seeds = sorted({run.seed for run in entry.runs})
    logging.getLogger("ucbench").info(
        "Running %s, the best baseline of %s, on this machine. Keep the machine idle.",
        baseline.name,
        entry.board,
    )
    return evaluate(
        baseline.name,
        entry.suite,
        entry.split,
        out=cache_dir() / "results" / f"{baseline.name}-beside-{digest}.json",
        track=entry.protocol.track,
        protocol=entry.protocol.name,
        seed=seeds[0],
        repeats=len(seeds),
        workers=max(min(entry.workers, usable_cores()), 1),
        control=False,
        progress=progress,
    )
