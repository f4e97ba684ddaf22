"""`core-fixing` and the starter, against `rmp-fixing` and the best known costs."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import ucbench
from benchmarks.figure import Figure, speed_up
from ucbench.formats import labels

OURS, RIVAL = "core-fixing", "rmp-fixing"
PGLIB_SECONDS, PGLIB_EXCESS = 30, 3e-4


def runs_of(heuristic: str | Path, suite: str, folder: Path, **options: Any) -> list[ucbench.Run]:
    """The runs on `mini`, in the order of their instances. They resume from `folder`."""
    name = "-".join([suite, Path(heuristic).stem, *map(str, options.values())])
    out = folder / f"{name}.json"
    result = ucbench.evaluate(heuristic, suite, "mini", out=out, control=False, **options)
    return sorted(result.runs, key=lambda run: int(run.instance.rpartition("/")[2]))


def _against_rival(
    heuristic: str | Path, suite: str, tolerance: float, target: float, folder: Path
) -> Figure:
    """A run of the rival's that ends unsolved counts with its own time, which favours it."""
    ours, theirs = (
        runs_of(each, suite, folder, track="tolerance", tolerances=(tolerance,))
        for each in (heuristic, RIVAL)
    )
    if unsolved := [run.instance for run in ours if run.status != "solved"]:
        raise RuntimeError(f"{heuristic} did not prove {tolerance:.2%} on {unsolved[0]}")
    what = f"{Path(heuristic).stem} to {100 * tolerance:g}%, {suite} mini, against {RIVAL}"
    seconds = (float(np.mean([run.seconds for run in runs])) for runs in (ours, theirs))
    return speed_up(what, *seconds, target)


def tolerance(folder: Path) -> Iterator[Figure]:
    yield _against_rival(OURS, "gb200", 0.001, 3, folder)
    yield _against_rival(OURS, "gb1000", 0.001, 2, folder)


def starter(folder: Path) -> Iterator[Figure]:
    yield _against_rival(ucbench.new(folder / "starter.py", force=True), "gb200", 0.0025, 3, folder)


def pglib() -> Iterator[Figure]:
    """One run on each case, with another seed than those of `scripts/best_known.py`."""
    excess = []
    for best in labels.read_labels(labels.shard_path(labels.SHIPPED / "pglib-rts", "test", 0)):
        name = f"pglib-rts/test/{best.index}"
        found = ucbench.solve_in_process(name, tolerance=None, time_limit=PGLIB_SECONDS, seed=10**6)
        excess.append((found.cost or np.inf) / best.cost - 1)
    what = f"{OURS} at {PGLIB_SECONDS} s on pglib-rts/test, against the best known costs"
    measured, mean = f"from {min(excess):+.4%} to {max(excess):+.4%}", float(np.mean(excess))
    yield Figure(what, measured, f"{mean:+.4%}", f"{PGLIB_EXCESS:+.2%}", mean <= PGLIB_EXCESS)
