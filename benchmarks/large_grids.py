"""The largest grids and the first run, mostly against the release."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import ucbench
from benchmarks import verdict
from benchmarks.figure import Figure, duration, peak_memory, speed_up, timed
from benchmarks.released import RELEASE, ROOT, checkout, evaluated
from benchmarks.runs import OURS
from ucbench.episode.protocol import relative_gap
from ucbench.results.metrics import checkpoint_gaps
from ucbench.suites.downloads import fetch
from ucbench.suites.ucjl import LARGE_FILES

TOLERANCE, LIMIT, LEAST_PROVEN = 0.001, 60, 17
SPEED_UP = 4
_SOLVE = """
import sys, ucbench
found = ucbench.solve(sys.argv[1], tolerance=0.005, time_limit=float(sys.argv[2]))
if found.schedule:
    ucbench.write_schedule(sys.argv[3], found.instance, found.schedule)
print(found.seconds if found.status == "solved" else "inf")
"""
_CHECK = """
import sys, timeit, ucbench
instance = ucbench.load_instance(sys.argv[1])
schedule = ucbench.read_schedule(sys.argv[2], instance)
print(min(timeit.repeat(lambda: ucbench.check(instance, schedule), number=1, repeat=3)))
"""


def parts(folder: Path, workers: int) -> dict[str, Callable[[], Iterator[Figure]]]:
    return {
        "large-proof": partial(proof, folder, workers),
        "large-speed": partial(speed, folder),
        "large-command": partial(command, folder),
        "congested": partial(congested, folder),
        "first-run": partial(first_run, folder),
        "verdict": verdict.verdict,
    }


def _python(tree: Path, *arguments: object, **env: str) -> str:
    """What Python prints when it runs on this tree's ucbench."""
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=tree,
        env=os.environ | env,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise ucbench.UcbenchError(f"a run in {tree} failed: {done.stderr or done.stdout}")
    return done.stdout


def proof(folder: Path, workers: int) -> Iterator[Figure]:
    options = {"track": "tolerance", "tolerances": (TOLERANCE,), "time_limit": LIMIT}
    runs = []
    for suite in "ucjl", "ucjl-large":
        out = folder / f"{suite}-proof.json"
        result = ucbench.evaluate(
            OURS, suite, "test", out=out, workers=workers, control=False, **options
        )
        runs += result.runs
    for run in runs:
        gap = (
            f"a gap of {relative_gap(run.cost, run.lower_bound):.3%}" if run.cost else "no schedule"
        )
        yield Figure(f"{OURS} to {TOLERANCE:.1%}, {run.instance}", gap, duration(run.seconds))
    proven = sum(run.status == "solved" for run in runs)
    what = f"{OURS} proves {TOLERANCE:.1%} within {LIMIT} s, ucjl and ucjl-large"
    count, target = f"{proven} of {len(runs)}", f"{LEAST_PROVEN} of {len(runs)}"
    yield Figure(what, "", count, target, proven >= LEAST_PROVEN)


def speed(folder: Path) -> Iterator[Figure]:
    """The release gets half as much again as the target's multiple of our time."""
    trees, answer = (ROOT, checkout(folder)), folder.resolve() / "schedule.json"
    for name in LARGE_FILES[:2]:
        case, label = fetch(name), name.split("/", 2)[2].removesuffix(".json.gz")
        solve = partial(_python, ROOT, "-c", _SOLVE, case, 2 * LIMIT, answer)
        peak, printed = peak_memory(solve, here=False)
        checks = [float(_python(tree, "-c", _CHECK, case, answer)) for tree in trees]
        ours = float(printed)
        limit = 1.5 * SPEED_UP * min(ours, LIMIT)
        theirs = float(_python(trees[1], "-c", _SOLVE, case, limit, answer))
        what = f"a proven 0.5%, {label}, against {RELEASE}" + ", at least" * (theirs > limit)
        yield speed_up(what, ours, min(theirs, limit), SPEED_UP)
        yield Figure("its peak memory", "all processes", f"{peak / 1e9:.2f} GB", "4 GB", peak < 4e9)
        yield speed_up(f"checking its schedule, against {RELEASE}", *checks, 5)


def _solve_command(tree: Path, instance: object, **env: str) -> float:
    return timed(partial(_python, tree, "-m", "ucbench", "solve", instance, **env))[0]


def command(folder: Path) -> Iterator[Figure]:
    trees = ROOT, checkout(folder)
    for tree in trees:  # so that both have been compiled
        _python(tree, "-m", "ucbench", "solve", "synth-grid/validation/0", "--tolerance", 0.05)
    for name in LARGE_FILES[2:]:
        what = f"the whole command solve, {name.split('/', 2)[2]}, against {RELEASE}"
        yield speed_up(what, *(_solve_command(tree, fetch(name)) for tree in trees), 2)


def congested(folder: Path) -> Iterator[Figure]:
    gaps = [
        checkpoint_gaps(evaluated(folder, name, "synth-grid", "bound", limit).runs, limit).mean()
        for name, limit in (("now", 10.0), (RELEASE, 30.0))
    ]
    what = f"{OURS}, mean gap at 10 s, synth-grid mini, against {RELEASE} at 30 s"
    measured = f"{gaps[0]:.3%} against {gaps[1]:.3%}"
    yield Figure(what, measured, f"{gaps[0] - gaps[1]:+.3%}", "no worse", gaps[0] <= gaps[1])


def first_run(folder: Path) -> Iterator[Figure]:
    """With an empty folder for compiled kernels. This needs two idle cores."""
    seconds = []
    for tree in ROOT, checkout(folder):
        _solve_command(tree, "synth200/test/0")  # which leaves the bytecode that pip would
        with tempfile.TemporaryDirectory() as empty:
            seconds.append(_solve_command(tree, "synth200/test/0", NUMBA_CACHE_DIR=empty))
    yield speed_up(f"the first solve after installing, against {RELEASE}", *seconds, 2)
