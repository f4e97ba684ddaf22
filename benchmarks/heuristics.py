"""`core-fixing` against the other baselines, through the harness."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ucbench
from benchmarks.figure import Figure, speed_up

OURS = "core-fixing"
LEARNED = ("network-fixing", "nearest-fixing")  # they need training rows, which PGLib-UC lacks


def _summary(name: str, suite: str, track: str, folder: Path, workers: int) -> dict[str, Any]:
    out = folder / f"{suite}-mini-{track}" / f"{name}.json"  # as in scripts/run_leaderboards.py
    result = ucbench.evaluate(name, suite, "mini", track=track, out=out, workers=workers)
    return result.summary[track]


def tolerance(folder: Path, workers: int) -> Iterator[Figure]:
    for suite, target in (("gb200", 3), ("gb1000", 2)):
        ours, theirs = (
            _summary(name, suite, "tolerance", folder, workers)["tolerances"]["0.001"]
            for name in (OURS, "rmp-fixing")
        )
        what = f"{OURS} to 0.1%, {suite} mini"
        seconds = ours["mean_seconds"], theirs["mean_seconds"]
        yield speed_up(f"{what}, against rmp-fixing", *seconds, target)
        solved = f"{ours['solved']} against {theirs['solved']}"
        yield Figure(f"{what}, solved", solved, f"{ours['solved']}", "10", ours["solved"] == 10)


def cost(folder: Path, workers: int) -> Iterator[Figure]:
    """A rival's mean is over the instances on which it found a schedule, which favours it."""
    for suite in ("gb200", "gb1000", "pglib-ferc"):
        names = [x for x in ucbench.list_baselines() if x not in LEARNED or suite != "pglib-ferc"]
        summaries = {name: _summary(name, suite, "bound", folder, workers) for name in names}
        rows = {name: summary["checkpoints"]["30"] for name, summary in summaries.items()}
        ours = rows.pop(OURS)
        gap, rival = min((row["mean_gap"], name) for name, row in rows.items() if row["found"])
        best = ours["found"] == summaries[OURS]["runs"] and ours["mean_gap"] < gap
        measured = f"{ours['mean_gap']:.4%} against {gap:.4%} ({rival})"
        what = f"{OURS}, mean gap at 30 s, {suite} mini"
        yield Figure(what, measured, "best" if best else "not best", "best", best)
