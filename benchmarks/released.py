"""`core-fixing` against its released self, and the starter against `rmp-fixing`."""

import ast
import io
import subprocess
import sys
import tarfile
import tokenize
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from itertools import product
from pathlib import Path
from subprocess import PIPE
from typing import Any

import numpy as np

import ucbench
from benchmarks.figure import Figure, duration, speed_up
from ucbench.results.metrics import bootstrap_interval, checkpoint_gaps

RELEASE = "dcff0cd"
ROOT = Path(__file__).resolve().parents[1]
MOST_SLOWDOWN = 1.1
CHECKPOINT = 10.0
COUNTED = ("solvers", "search", "learn")
_EVALUATE = """
import pathlib, sys, ucbench
assert pathlib.Path(ucbench.__file__).resolve().parents[1] == pathlib.Path.cwd().resolve()
suite, track, seed, setting, out = sys.argv[1:]
setting = float(setting)
options = {"tolerances": [setting]} if track == "tolerance" else {"time_limit": setting}
options |= {"track": track, "seed": int(seed), "out": out, "control": False}
ucbench.evaluate("core-fixing", suite, "mini", **options)
"""
_RUN_ON_REQUEST = """
import pathlib, sys, ucbench
from ucbench.episode.protocol import make_protocol
from ucbench.harness.heuristic.loading import SuiteInfo
from ucbench.harness.heuristic.source import find_source
from ucbench.harness.run.referee import Referee
from ucbench.harness.run.scorecard import Job
assert pathlib.Path(ucbench.__file__).resolve().parents[1] == pathlib.Path.cwd().resolve()
suite, tolerance = sys.argv[1:]
protocol = make_protocol("tolerance", [float(tolerance)])
with Referee(find_source("core-fixing")) as referee:
    for name, seed in map(str.split, sys.stdin):
        job = Job(ucbench.load_instance(name), protocol, int(seed))
        run, _ = referee.run(job, SuiteInfo(suite, None))
        print(run.time_to_tolerance[tolerance] or protocol.time_limit, flush=True)
"""


def checkout(folder: Path) -> Path:
    """The released commit, from this repository's history. It runs on the same libraries."""
    target, unfinished = folder / RELEASE, folder / f"{RELEASE}.part"
    if not target.is_dir():
        done = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True)
        if done.returncode:
            raise ucbench.UcbenchError(f"this part needs a clone that has the commit {RELEASE}")
        with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)
            archive.extractall(unfinished)
        unfinished.rename(target)
    return target


def evaluated(
    folder: Path, version: str, suite: str, track: str, setting: float, seed: int = 0
) -> ucbench.Result:
    """The result of the release or of this tree, from a process of its own.

    The `setting` is the tolerance, or on the bound track the time limit.
    """
    tree = checkout(folder) if version == RELEASE else ROOT
    out = folder.resolve() / f"{suite}-{track}-{setting:g}-{version}-{seed}.json"
    command = [sys.executable, "-c", _EVALUATE, suite, track, str(seed), str(setting), str(out)]
    if subprocess.run(command, cwd=tree).returncode:
        raise ucbench.UcbenchError(f"core-fixing could not be evaluated in {tree}")
    return ucbench.load_result(out)


def _both(folder: Path, *run: Any) -> list[ucbench.Result]:
    return [evaluated(folder, version, *run) for version in ("now", RELEASE)]


def _seconds(result: ucbench.Result, tolerance: str) -> float:
    return result.summary["tolerance"]["tolerances"][tolerance]["mean_seconds"]


def _times_by_turns(folder: Path, suite: str, tolerance: float, seeds: int) -> np.ndarray:
    """Seconds to the tolerance: a row for each run, of this tree's and the release's.

    The machine's speed changes by a fifth within seconds. So each tree keeps its referee and its
    worker alive, and the two take turns at every run, and at going first.
    """
    command = [sys.executable, "-c", _RUN_ON_REQUEST, suite, str(tolerance)]
    orders = list(product(range(seeds), ucbench.load_suite(suite).names("mini")))
    times = np.empty((len(orders), 2))
    with ExitStack() as stack:
        start = partial(subprocess.Popen, command, stdin=PIPE, stdout=PIPE, text=True)
        sides = [stack.enter_context(start(cwd=tree)) for tree in (ROOT, checkout(folder))]
        for row, (seed, name) in enumerate(orders):
            for k in (row + seed) % 2, 1 - (row + seed) % 2:
                print(name, seed, file=sides[k].stdin, flush=True)
                if not (answer := sides[k].stdout.readline()):
                    raise ucbench.UcbenchError(f"core-fixing could not be run on {name}")
                times[row, k] = float(answer)
    return times


def speed(folder: Path) -> Iterator[Figure]:
    for suite, tolerance, seeds in (("gb200", 0.001, 8), ("gb1000", 0.001, 8), ("ucjl", 0.005, 2)):
        ours, theirs = _times_by_turns(folder, suite, tolerance, seeds).mean(axis=0)
        yield Figure(
            f"core-fixing to {tolerance:.1%}, {suite} mini, against {RELEASE}",
            f"{duration(ours)} against {duration(theirs)}",
            f"{ours / theirs:.2f} times as long",
            f"{MOST_SLOWDOWN}",
            ours <= MOST_SLOWDOWN * theirs,
        )


def cost(folder: Path) -> Iterator[Figure]:
    """It is worse only if the 95% interval of the paired differences lies above zero."""
    for suite in ("rts", "synth-grid"):
        results = _both(folder, suite, "bound", CHECKPOINT)
        runs = [sorted(x.runs, key=lambda run: run.instance) for x in results]
        ours, theirs = (checkpoint_gaps(x, CHECKPOINT) for x in runs)
        low, high = bootstrap_interval(ours - theirs, [run.instance for run in runs[0]])
        yield Figure(
            f"core-fixing, mean gap at {CHECKPOINT:g} s, {suite} mini, against {RELEASE}",
            f"{ours.mean():.4%} against {theirs.mean():.4%}",
            f"a difference of {low:+.4%} to {high:+.4%}",
            "no worse",
            low <= 0,
        )


def size(folder: Path) -> Iterator[Figure]:
    """Lines that hold code, which leaves out docstrings, comments and empty lines."""
    ours, theirs = (
        sum(_code_lines(x) for part in COUNTED for x in (tree / "ucbench" / part).rglob("*.py"))
        for tree in (ROOT, checkout(folder))
    )
    what = f"lines of code in {', '.join(COUNTED)}, against {RELEASE}"
    yield Figure(
        what, f"{ours:,} against {theirs:,}", f"{ours - theirs:+,}", "fewer", ours < theirs
    )


def _code_lines(path: Path) -> int:
    text, lines = path.read_text(), set()
    for token in tokenize.generate_tokens(io.StringIO(text).readline):
        if token.type != tokenize.COMMENT and token.string.strip():
            lines.update(range(token.start[0], token.end[0] + 1))
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            lines.difference_update(range(node.lineno, node.end_lineno + 1))
    return len(lines)


def starter(folder: Path) -> Iterator[Figure]:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "starter.py"
    path.unlink(missing_ok=True)
    ours, theirs = (
        ucbench.evaluate(x, "gb200", "mini", track="tolerance", tolerances=(0.0025,))
        for x in (ucbench.new(path), "rmp-fixing")
    )
    what = "the starter to 0.25%, gb200 mini, against rmp-fixing"
    yield speed_up(what, _seconds(ours, "0.0025"), _seconds(theirs, "0.0025"), 3)
